"""A paragraph for the methods section of a paper."""

from edyn_core.base.thresholds import LEVEL
from edyn_core.base.wording import counted, listed, number
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.sentences.vocabulary import words_for
from edyn_core.study.analysis import Analysis
from edyn_core.study.jobs import REPLICATES
from edyn_core.version import __version__


def paragraph(analysis: Analysis) -> str:
    return " ".join(
        [
            *_on_data(analysis),
            *_on_fit(analysis.fit, analysis.clock.unit),
            *_on_reference_fit(analysis),
            *_on_extras(analysis),
            f"Computations used edyn {__version__}.",
        ]
    )


def _on_data(analysis: Analysis) -> list[str]:
    fit, clock = analysis.fit, analysis.clock
    value = fit.data.labels.value
    if fit.data.reading.log:
        value = f"the natural logarithm of {value}"
    sentences = [
        f"We analysed {value} in {len(fit.subjects):,} subjects ({fit.data.observed.sum():,} observations) "
        f"between {clock.at(clock.start, 2)} and {clock.at(clock.end, 2)} with the empirical differential "
        "equation X′(t) − μ′(t) = β(t){X(t) − μ(t)} + Z(t) of Müller and Yao "
        "(2010, Annals of Statistics 38, 3458–3486)."
    ]
    if preparation := words_for(fit.data).preparation:
        sentences.append(preparation)
    if aside := int(analysis.set_aside.sum()):
        sentences.append(
            f"We set aside {counted(aside, 'isolated value')} whose leave-one-out residuals were far "
            "likelier under a gross error than under the t distribution fitted to the noise."
        )
    return sentences


def _on_fit(fit: Fit, time_unit: str) -> list[str]:
    if fit.model.paths:
        how = "by projecting their smoothed paths on those"
    else:
        how = f"by conditional expectation with a noise variance of {number(fit.noise_var)}"
    sentences = [
        estimator_of(fit.model).describe(fit.model, time_unit),
        f"β, the variance of the drift Z and R² were computed from K = {fit.k} principal components "
        f"({fit.fve.sum():.1%} of the estimated variance), and subjects' curves {how}.",
    ]
    if fit.data.censored is not None:
        sentences.append("Values beyond a limit were taken as censored, and imputed once for the curves.")
    return sentences


def _on_reference_fit(analysis: Analysis) -> list[str]:
    reference = analysis.reference
    if not reference:
        return []
    return [
        f"Simultaneous {LEVEL:.0%} bands for the curves come from a multiplier bootstrap of the "
        f"subjects' influence on a fit by the {reference.model.method} method with automatic smoothing.",
        words_for(analysis.reference_study.data).levels,
        f"Changes in the spread were tested over all spans between {len(reference.summary.t)} "
        "times at once, with a multiscale correction (Dümbgen and Spokoiny 2001).",
        "Subjects were taken as independent.",
    ]


def _on_extras(analysis: Analysis) -> list[str]:
    """Return a sentence for each that was asked for: more terms, the test of linearity, resampled bands."""
    sentences = []
    if equation := analysis.equation:
        terms = listed([*equation.coefficients])
        sentences.append(
            f"The {'first' if equation.order == 1 else 'second'} derivative was also regressed on {terms} "
            "at each time, from their estimated joint covariance."
        )
    if analysis.settings.study.linearity:
        sentences.append(
            "Linearity was tested by a score test for a change over time in the skewness and kurtosis of "
            "the values."
        )
    if analysis.bands:
        kind = analysis.settings.study.bands.capitalize()
        sentences.append(
            f"{kind} {LEVEL:.0%} bands come from {REPLICATES} resamples of subjects"
            f"{estimator_of(analysis.fit.model).resamples}."
        )
    return sentences
