"""What the data support, whatever the sliders say.

The check is a smooth fit with every choice left to the data, its simultaneous bands, and the course of the
levels under a model that allows for shocks. Only the window and the grid are the user's.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note
from edyn_core.base.thresholds import LEVEL
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.data.skew import floored_logs
from edyn_core.errors import DataError
from edyn_core.estimation.agreement import critical_value
from edyn_core.estimation.components import spans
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
from edyn_core.estimation.sampling import sampling_of, within
from edyn_core.inference.bands import CURVES, Bands, assemble
from edyn_core.inference.guard import guarded
from edyn_core.inference.regimes import Regime, covered, inner, regimes
from edyn_core.inference.spread_carry import LOG_SPREAD, SpreadCarryFit
from edyn_core.inference.spread_carry_summary import Change, SpreadCarrySummary, shock_scale
from edyn_core.uncertainty.intervals import Interval, side_of_zero, transformed, widened
from edyn_core.uncertainty.linearisation import Linearisation
from edyn_core.uncertainty.simultaneous import DRAWS, simultaneous_band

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
    decisive: str | None = None  # a subject without whom the findings would be others

    @property
    def supported(self) -> Bools:
        return covered(self.t, [self.support])

    @property
    def regimes(self) -> list[Regime]:
        return regimes(self.t, self.signs)


def reference_model(data: Observations, window: Window, grid_size: int) -> Model:
    return Model(
        edition=LATEST_EDITION, method=sampling_of(data).checked_by, window=window, grid_size=grid_size
    )


@cached
@one_blas_thread()
def guarded_spread_carry(
    data: Observations, window: Window, noise: str | None, knots: str | None
) -> tuple[SpreadCarryFit, SpreadCarrySummary]:
    """Return the levels that findings rest on, and their course, given what a smooth fit has chosen."""
    inside, model = within(data, window), Model().replace(noise=noise, knots=knots)
    whole = bool((data.time[data.offsets[:-1]] >= window[0]).mean() > thresholds.COMPLETE)
    return guarded(SpreadCarryFit.of(inside, window, model, whole=whole), clock_of(inside, window))


@cached
@one_blas_thread()
def reference_fit(data: Observations, window: Window, grid_size: int) -> ReferenceFit:
    """Raises DataError if nothing can be checked."""
    model = reference_model(data, window, grid_size)
    found, suspect = _on_one_scale(data, model)
    if data.skewed:  # a few large values then set β and R², so what is said of those must hold in logarithms
        # Logarithms change the noise, but hardly how finely the curves vary: so the tuning is shared.
        tuning = {name: getattr(found.model, name) for name in ("knots", "basis_size", "smoothness")}
        logged, _ = _on_one_scale(_in_logs(data), model.replace(**tuning))
        signs, r2_least = (
            found.signs * (found.signs == logged.signs),
            np.minimum(found.r2_least, logged.r2_least),
        )
        found = replace(found, signs=signs, r2_least=r2_least, in_logs=logged.summary)
    if suspect is not None:
        with suppress(DataError):
            rest = _without(data, suspect)
            without = guarded_spread_carry(rest, window, found.model.noise, found.model.knots)[1]
            if _tells_otherwise(found.t, found.summary, without):
                return replace(found, decisive=suspect)
    return found


@cached_for_any_name
def _in_logs(data: Observations) -> Observations:
    return replace(data, value=floored_logs(data.value), opening=None)


@cached_for_any_name
def _without(data: Observations, subject: str) -> Observations:
    return data.keep_subjects(data.subjects != subject)


def asserted(t: Floats, named: Iterable[Regime | Change]) -> Floats:
    """The sign of the span that holds each time, or 0."""
    signs = np.zeros_like(t)
    for span in named:
        signs[covered(t, [(span.start, span.end)])] = span.sign
    return signs


def _tells_otherwise(t: Floats, one: SpreadCarrySummary, other: SpreadCarrySummary) -> bool:
    """Whether a direction that one asserts over much of the window is all but absent from the other."""
    signs = [asserted(t, summary.changes) for summary in (one, other)]
    shares = [[float((each == sign).mean()) for each in signs] for sign in (-1, 1)]
    return any(max(pair) > max(3 * min(pair), thresholds.NOTICEABLE) for pair in shares)


def _on_one_scale(data: Observations, model: Model) -> tuple[ReferenceFit, str | None]:
    """Also the subject, if any, that has so much say that the check should be repeated without it."""
    fit = fit_model(data, model)
    rows, settled = prepared(data, fit.model)
    if (paired := int((rows.counts > 1).sum())) < thresholds.SUBJECTS_TO_CHECK:
        raise DataError(
            f"It takes {thresholds.SUBJECTS_TO_CHECK} subjects with two or more observations to tell a "
            f"pattern from chance, and there are {paired}."
        )
    spread_carry, summary = guarded_spread_carry(data, fit.window, fit.model.noise, fit.model.knots)
    bands, suspect = _bands_and_suspect(fit, rows, settled)
    seen = ~covered(fit.t, spread_carry.gaps)
    plain = (
        not spread_carry.warnings and fit.data.censored is None
    )  # no limit bends the smooth fit or its bands
    if isinstance(spread_carry.as_seen, FittedLevels) and spread_carry.as_seen.is_of_sample:
        summary = replace(summary, mean=_mean_of_all(fit, spread_carry))
    checked = ReferenceFit(
        t=fit.t,
        curves={name: getattr(fit, name) for name in CURVES},
        bands=bands,
        signs=_borne_out(fit.t, side_of_zero(bands.beta) * seen, spread_carry),
        r2_least=np.nan_to_num(bands.r2.lower) * seen * plain,
        support=fit.support,
        model=fit.model,
        summary=summary,
        shock_scale=fit.model.h_cov or shock_scale(spread_carry, float(fit.var_deriv[inner(fit.t)].mean())),
        warnings=fit.warnings,
    )
    return checked, suspect


def _bands_and_suspect(fit: Fit, rows: Observations, model: Model) -> tuple[Bands, str | None]:
    """Return the fit's simultaneous bands, and any subject that has too much say in it."""
    estimator = estimator_of(model)
    influence = estimator.influence(rows, model)
    limits, suspect = _simultaneous_limits(influence, fit.stable), _leading(fit, rows, influence)
    del influence  # it has an entry for each subject and time, and so has the next
    if estimator.lighter_influence:
        lighter = _simultaneous_limits(estimator.lighter_influence(rows, model), fit.stable)
        for curve in CORRELATION, DRIFT_SD:  # smoothing overstates R² and understates V
            limits[curve] = widened(limits[curve], lighter[curve].lower, lighter[curve].upper)
    if direction := fit.sampling.direction:  # a price moves only one way
        limits[MEAN_DERIV] = transformed(
            limits[MEAN_DERIV], lambda x: direction * np.maximum(direction * x, 0)
        )
    return assemble(fit, limits, LEVEL, True, DRAWS, []), suspect


def _simultaneous_limits(curves: Linearisation, defined: Bools) -> list[Interval]:
    """Return the band of each `banded` curve. An SD errs by a factor, so that of √V reaches further up."""
    limits = [simultaneous_band(curves[curve], defined) for curve in range(len(curves.value))]
    drift_sd = limits[DRIFT_SD]
    relative_half_width = (drift_sd.upper - drift_sd.value) / np.maximum(drift_sd.value, 1e-300)
    factor = np.exp(np.minimum(relative_half_width, np.log(_MOST_FACTOR)))
    limits[DRIFT_SD] = widened(drift_sd, drift_sd.lower, drift_sd.value * factor)
    return limits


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
    """A smooth fit can mistake shocks, or a limit, for a change. So the levels must agree with it."""
    if not (found := regimes(t, signs)):
        return signs
    early, late = np.array([(regime.start, regime.end) for regime in found]).T
    agreed = side_of_zero(spread_carry.linearised(early, late)[LOG_SPREAD].interval())
    kept = [(one.start, one.end) for one, sign in zip(found, agreed, strict=True) if sign == one.sign]
    runs = [run for sign in (-1, 1) for run in spans(t, signs == sign)]
    return signs * covered(
        t, [(a, b) for a, b in runs if any(a <= (start + end) / 2 <= b for start, end in kept)]
    )


def _leading(fit: Fit, rows: Observations, own: Linearisation) -> str | None:
    """A wild subject bends the fit so far that its influence looks small, so its size is looked at too."""
    sizes = np.bincount(rows.owner, fit.deviations(rows) ** 2) / rows.counts
    if sizes.max() > thresholds.DECISIVE * sizes.sum():
        return str(rows.subjects[sizes.argmax()])
    squares = own.sandwich[:, BETA, fit.stable & inner(fit.t)] ** 2
    shares = (squares / np.maximum(squares.sum(axis=0), 1e-300)).max(axis=1, initial=0)
    assert own.subjects is not None
    return str(own.subjects[shares.argmax()]) if shares.max() > thresholds.DECISIVE else None
