"""What the data support, whatever the sliders say.

The reference fit, which users know as the checked fit, is a smooth fit with every choice left to the data.
It comes with simultaneous bands, and with a summary of spread and carry under a model that allows for
shocks. Only the window and the grid are the user's.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from edyn_core.base import ahead, thresholds
from edyn_core.base.arrays import TINY, Bools, Floats
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note
from edyn_core.base.thresholds import LEVEL
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.data.skew import floored_logs
from edyn_core.errors import DataError
from edyn_core.estimation.agreement import critical_value
from edyn_core.estimation.components import runs
from edyn_core.estimation.design import Window, clock_of
from edyn_core.estimation.fitting import fit_model, prepared
from edyn_core.estimation.influence import BETA, CORRELATION, DRIFT_SD, MEAN_DERIV
from edyn_core.estimation.levels.fitting import FittedLevels
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import LATEST_EDITION, Model
from edyn_core.estimation.near import near
from edyn_core.estimation.plain import plain_levels
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.estimation.sampling import in_window, sampling_of
from edyn_core.inference.bands import BANDED_CURVES, Bands, assemble
from edyn_core.inference.guard import guarded
from edyn_core.inference.regimes import Regime, covered, inner, regimes
from edyn_core.inference.spread_carry import LOG_SPREAD, SmoothChoices, SpreadCarryFit
from edyn_core.inference.spread_carry_summary import Change, SpreadCarrySummary, shock_scale
from edyn_core.uncertainty.intervals import Interval, side_of_zero, transformed, widened
from edyn_core.uncertainty.linearisation import Linearisation
from edyn_core.uncertainty.simultaneous import DRAWS, simultaneous_band

# Rules of thumb.
_ALL_BUT_ABSENT = 3  # a direction that is asserted for so many times less of the window is all but absent
_MOST_FACTOR = 3.0  # by which the upper limit of √V is stretched; near V = 0 the factor has no bound


@dataclass(frozen=True, eq=False)
class ReferenceFit:
    t: Floats
    curves: Mapping[str, Floats]  # those that have bands
    bands: Bands
    signs: Floats  # −1 or 1 where the sign of β is established, else 0
    r2_least: Floats  # what R² is established to exceed
    support: Window  # in which speeds are firm
    model: Model
    summary: SpreadCarrySummary
    in_logs: SpreadCarrySummary | None = None  # of skewed values
    shock_scale: float | None = None  # if curves move by shocks, the span over which their speed is meant
    warnings: tuple[Note, ...] = ()
    suspect: str | None = None  # a subject with so much say that the findings should be tried without it

    @property
    def supported(self) -> Bools:
        return covered(self.t, [self.support])

    @property
    def regimes(self) -> list[Regime]:
        return regimes(self.t, self.signs)


def reference_model(data: Observations, window: Window, grid_size: int) -> Model:
    """Return the model of the reference fit, which leaves all smoothing to the data."""
    return Model(
        edition=LATEST_EDITION, method=sampling_of(data).checked_by, window=window, grid_size=grid_size
    )


@cached
@one_blas_thread()
def guarded_spread_carry(
    data: Observations, window: Window, noise: str | None, knots: str | None
) -> tuple[SpreadCarryFit, SpreadCarrySummary]:
    """Return the fit of spread and carry that findings rest on, and its summary.

    `noise` and `knots` are what a smooth fit has chosen. They come by themselves so that the cache serves
    every smooth fit that chose alike.
    """
    inside = in_window(data, window)
    window_start, _ = window
    from_entry = bool((data.time[data.offsets[:-1]] >= window_start).mean() > thresholds.COMPLETE)
    fit = SpreadCarryFit.of(inside, window, SmoothChoices(noise, knots), from_entry=from_entry)
    return guarded(fit, clock_of(inside, window))


def begin_noise_test(data: Observations, model: Model) -> None:
    """Begin on a second thread the first thing that this smooth fit needs: its test of constant noise."""
    if estimator_of(model).before_tuning and ahead.thread_is_worthwhile(len(data.time)):
        ahead.begin(_before_tuning, data, model.replace(knots="even"))


def begin_spread_carry(data: Observations, model: Model) -> None:
    """Begin on a second core the fit of spread and carry that goes with this smooth fit.

    It needs the smooth fit's knots and noise, but not its tuning, so the two can be made side by side.
    """
    if estimator_of(model).before_tuning and ahead.is_worthwhile(len(data.time)):
        chosen = _before_tuning(data, model)
        ahead.begin(guarded_spread_carry, data, chosen.window, chosen.noise, chosen.knots)


@one_blas_thread()
def _before_tuning(data: Observations, model: Model) -> Model:
    """Return the model with its window, its knots and its noise written out."""
    before_tuning = estimator_of(model).before_tuning
    assert before_tuning is not None
    rows, settled = prepared(data, model)
    _require_subjects(rows)
    return before_tuning(rows, settled)


@cached
@one_blas_thread()
def reference_fit(data: Observations, window: Window, grid_size: int) -> ReferenceFit:
    """Return the reference fit, or raise DataError if the data allow none."""
    model = reference_model(data, window, grid_size)
    return _confirmed_in_logs(data, model) if data.skewed else _on_one_scale(data, model)


def suspect_decides(reference: ReferenceFit, data: Observations, window: Window) -> bool:
    """Return whether the findings on the spread would be others without the reference fit's suspect."""
    assert reference.suspect is not None
    try:
        rest = _without(data, reference.suspect)
        _, summary_of_rest = guarded_spread_carry(rest, window, reference.model.noise, reference.model.knots)
    except DataError:
        return False
    return _tells_otherwise(reference.t, reference.summary, summary_of_rest)


def _confirmed_in_logs(data: Observations, model: Model) -> ReferenceFit:
    """Return the reference fit of skewed values, with only what holds of β and R² in logarithms too.

    Otherwise a few large values would set both.
    """
    # Logarithms change the noise, but hardly how finely the curves vary: so the tuning is shared.
    tuned = fit_model(data, model).model
    for_logs = model.replace(knots=tuned.knots, basis_size=tuned.basis_size, smoothness=tuned.smoothness)
    begin_spread_carry(_in_logs(data), for_logs)
    reference = _on_one_scale(data, model)
    logged = _on_one_scale(_in_logs(data), for_logs)
    return replace(
        reference,
        signs=np.where(reference.signs == logged.signs, reference.signs, 0),
        r2_least=np.minimum(reference.r2_least, logged.r2_least),
        in_logs=logged.summary,
    )


@cached_for_any_name
def _in_logs(data: Observations) -> Observations:
    return replace(data, value=floored_logs(data.value), opening=None)


@cached_for_any_name
def _without(data: Observations, subject: str) -> Observations:
    return data.keep_subjects(data.subjects != subject)


def asserted(t: Floats, named: Iterable[Regime | Change]) -> Floats:
    """Return for each time the sign of the span that it lies in, or 0."""
    signs = np.zeros_like(t)
    for span in named:
        signs[covered(t, [(span.start, span.end)])] = span.sign
    return signs


def _tells_otherwise(t: Floats, one: SpreadCarrySummary, other: SpreadCarrySummary) -> bool:
    """Return whether a direction that either asserts for much of the time is all but absent in the other."""
    for sign in -1, 1:
        less, more = sorted(float((asserted(t, summary.changes) == sign).mean()) for summary in (one, other))
        if more > max(_ALL_BUT_ABSENT * less, thresholds.NOTICEABLE):
            return True
    return False


def _on_one_scale(data: Observations, model: Model) -> ReferenceFit:
    """Return the reference fit of the values as they are."""
    fit = fit_model(data, model)
    rows, settled = prepared(data, fit.model)
    _require_subjects(rows)
    bands, suspect = _bands_and_suspect(fit, rows, settled)
    spread_carry, summary = guarded_spread_carry(data, fit.window, fit.model.noise, fit.model.knots)
    seen = ~covered(fit.t, spread_carry.gaps)
    # A limit, or another trap in the design, bends the smooth fit and its bands.
    unbent = not spread_carry.warnings and fit.data.censored is None
    if isinstance(spread_carry.as_seen, FittedLevels) and spread_carry.as_seen.is_of_sample:
        summary = replace(summary, mean=_mean_of_all(fit, spread_carry))
    return ReferenceFit(
        t=fit.t,
        curves={name: getattr(fit, name) for name in BANDED_CURVES},
        bands=bands,
        signs=_borne_out(fit.t, np.where(seen, side_of_zero(bands.beta), 0), spread_carry),
        r2_least=np.where(seen & unbent, np.nan_to_num(bands.r2.lower), 0),
        support=fit.support,
        model=fit.model,
        summary=summary,
        shock_scale=fit.model.h_cov or shock_scale(spread_carry, float(fit.var_deriv[inner(fit.t)].mean())),
        warnings=fit.warnings,
        suspect=suspect,
    )


def _require_subjects(rows: Observations) -> None:
    paired = int((rows.counts > 1).sum())
    if paired < thresholds.SUBJECTS_FOR_REFERENCE:
        raise DataError(
            f"It takes {thresholds.SUBJECTS_FOR_REFERENCE} subjects with two or more observations to tell a "
            f"pattern from chance, and there are {paired}."
        )


def _bands_and_suspect(fit: Fit, rows: Observations, model: Model) -> tuple[Bands, str | None]:
    """Return the fit's simultaneous bands, and any subject that has too much say in it."""
    estimator = estimator_of(model)
    influence = estimator.influence(rows, model)
    limits = [_simultaneous_limits(influence, curve, fit.stable) for curve in range(len(influence.value))]
    suspect = _leading_subject(fit, rows, influence)
    del influence  # it has an entry for each subject and time, and so has the next
    if estimator.lighter_influence:
        lighter_influence = estimator.lighter_influence(rows, model)
        for curve in CORRELATION, DRIFT_SD:  # smoothing overstates R² and understates V
            lighter = _simultaneous_limits(lighter_influence, curve, fit.stable)
            limits[curve] = widened(limits[curve], lighter.lower, lighter.upper)
    if direction := fit.sampling.direction:  # a price moves only one way
        limits[MEAN_DERIV] = transformed(
            limits[MEAN_DERIV], lambda x: direction * np.maximum(direction * x, 0)
        )
    return assemble(fit, limits, level=LEVEL, simultaneous=True, replicates=DRAWS), suspect


def _simultaneous_limits(curves: Linearisation, curve: int, defined: Bools) -> Interval:
    """Return the band of one `banded` curve. An SD errs by a factor, so that of √V reaches further up."""
    band = simultaneous_band(curves[curve], defined)
    if curve != DRIFT_SD:
        return band
    relative_half_width = (band.upper - band.value) / np.maximum(band.value, TINY)
    factor = np.exp(np.minimum(relative_half_width, np.log(_MOST_FACTOR)))
    return widened(band, band.lower, band.value * factor)


def _mean_of_all(fit: Fit, spread_carry: SpreadCarryFit) -> Floats:
    """Return the mean of all subjects, where the levels are those of a sample.

    The table's own is exact where all attended. Elsewhere the smooth fit allows for who is missing, and is
    taken if the sample's mean, which the guard has passed, bears it out.
    """
    smooth, sample = np.interp(spread_carry.t, fit.t, fit.mean), spread_carry.mean()
    smooth = np.where(np.abs(smooth - sample.value) <= critical_value(1) * sample.error, smooth, sample.value)
    if not (spread_carry.plain_mean or plain_levels(fit.readings).at_visits):
        return smooth
    plain = near(fit.readings, tuple(spread_carry.t.tolist()))
    return np.where(spread_carry.plain_mean | (plain.followed == 1), plain.mean, smooth)


def _borne_out(t: Floats, signs: Floats, spread_carry: SpreadCarryFit) -> Floats:
    """Return the signs of β, but 0 for each run over which the spread of the levels does not agree.

    A smooth fit can mistake shocks, or a limit, for a change.
    """
    claimed = regimes(t, signs)
    if not claimed:
        return signs
    early, late = np.array([(regime.start, regime.end) for regime in claimed]).T
    signs_of_spread = side_of_zero(spread_carry.linearised(early, late)[LOG_SPREAD].interval())
    agreed = signs_of_spread == [regime.sign for regime in claimed]
    # A regime is a run shortened to round times, so its middle tells which run it came from.
    middles = ((early + late) / 2)[agreed]
    signed = [*runs(t, signs == -1), *runs(t, signs == 1)]
    kept = [(start, end) for start, end in signed if ((start <= middles) & (middles <= end)).any()]
    return np.where(covered(t, kept), signs, 0)


def _leading_subject(fit: Fit, rows: Observations, influence: Linearisation) -> str | None:
    """Return the subject, if any, that has most of the say in β.

    A wild subject bends the fit so far that its influence looks small, so its size is looked at too.
    """
    sizes = np.bincount(rows.owner, fit.deviations(rows) ** 2) / rows.counts
    if sizes.max() > thresholds.DECISIVE * sizes.sum():
        return str(rows.subjects[sizes.argmax()])
    squares = influence.sandwich[:, BETA, fit.stable & inner(fit.t)] ** 2
    shares = (squares / np.maximum(squares.sum(axis=0), TINY)).max(axis=1, initial=0)
    assert influence.subjects is not None
    return str(influence.subjects[shares.argmax()]) if shares.max() > thresholds.DECISIVE else None
