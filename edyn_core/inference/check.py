"""What the data support, whatever the sliders say.

The check is a smooth fit with every choice left to the data, its simultaneous bands, and the course of the
levels under a model that allows for shocks. Only the window and the grid are the user's.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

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
from edyn_core.estimation.influence import Influence, hull
from edyn_core.estimation.levels.fitting import FittedLevels
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import CAREFUL, Model
from edyn_core.estimation.near import near
from edyn_core.estimation.plain import plain_levels
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.estimation.sampling import sampling_of, within
from edyn_core.inference import multiplier
from edyn_core.inference.bands import CURVES, Bands, assemble
from edyn_core.inference.course import Change, Course, shock_scale
from edyn_core.inference.guard import guarded
from edyn_core.inference.regimes import Regime, covered, inner, regimes, side_of_zero
from edyn_core.inference.tracking import LOG_SPREAD, Tracker


@dataclass(frozen=True, eq=False)
class Check:
    t: Floats
    curves: Mapping[str, Floats]  # those that have bands
    bands: Bands
    signs: Floats  # −1 or 1 where the sign of β is established, else 0
    r2_least: Floats  # what R² is established to exceed
    support: Window  # in which speeds are firm
    model: Model
    course: Course
    in_logs: Course | None = None  # of skewed values
    shock_scale: float | None = None  # if curves move by shocks, the span over which their speed is meant
    warnings: tuple[Note, ...] = ()
    decisive: str | None = None  # a subject without whom the findings would be others

    @property
    def supported(self) -> Bools:
        return covered(self.t, [self.support])

    @property
    def regimes(self) -> list[Regime]:
        return regimes(self.t, self.signs)


def checking_model(data: Observations, window: Window, grid_size: int) -> Model:
    return Model(edition=CAREFUL, method=sampling_of(data).checked_by, window=window, grid_size=grid_size)


@cached
@one_blas_thread()
def tracked(
    data: Observations, window: Window, noise: str | None, knots: str | None
) -> tuple[Tracker, Course]:
    """Return the levels that findings rest on, and their course, given what a smooth fit has chosen."""
    inside, model = within(data, window), Model().replace(noise=noise, knots=knots)
    whole = bool((data.time[data.offsets[:-1]] >= window[0]).mean() > thresholds.COMPLETE)
    return guarded(Tracker.of(inside, window, model, whole=whole), clock_of(inside, window))


@cached
@one_blas_thread()
def check(data: Observations, window: Window, grid_size: int) -> Check:
    """Raises DataError if nothing can be checked."""
    model = checking_model(data, window, grid_size)
    found, suspect = _on_one_scale(data, model)
    if data.skewed:  # a few large values then set β and R², so what is said of those must hold in logarithms
        # Logarithms change the noise, but hardly how finely the curves vary: so the tuning is shared.
        tuning = {name: getattr(found.model, name) for name in ("knots", "basis_size", "smoothness")}
        logged, _ = _on_one_scale(_in_logs(data), model.replace(**tuning))
        signs, r2_least = (
            found.signs * (found.signs == logged.signs),
            np.minimum(found.r2_least, logged.r2_least),
        )
        found = replace(found, signs=signs, r2_least=r2_least, in_logs=logged.course)
    if suspect is not None:
        with suppress(DataError):
            rest = _without(data, suspect)
            without = tracked(rest, window, found.model.noise, found.model.knots)[1]
            if _tells_otherwise(found.t, found.course, without):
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


def _tells_otherwise(t: Floats, one: Course, other: Course) -> bool:
    """Whether a direction that one asserts over much of the window is all but absent from the other."""
    signs = [asserted(t, course.changes) for course in (one, other)]
    shares = [[float((each == sign).mean()) for each in signs] for sign in (-1, 1)]
    return any(max(pair) > max(3 * min(pair), thresholds.NOTICEABLE) for pair in shares)


def _on_one_scale(data: Observations, model: Model) -> tuple[Check, str | None]:
    """Also the subject, if any, that has so much say that the check should be repeated without it."""
    fit = fit_model(data, model)
    rows, settled = prepared(data, fit.model)
    if (paired := int((rows.counts > 1).sum())) < thresholds.SUBJECTS_TO_CHECK:
        raise DataError(
            f"It takes {thresholds.SUBJECTS_TO_CHECK} subjects with two or more observations to tell a "
            f"pattern from chance, and there are {paired}."
        )
    tracker, course = tracked(data, fit.window, fit.model.noise, fit.model.knots)
    limits = partial(multiplier.banded_limits, defined=fit.stable, level=LEVEL)
    estimator = estimator_of(settled)
    own = estimator.influence(rows, settled)
    found, suspect = limits(own), _leading(fit, rows, own)
    del own  # it has an entry for each subject and time, and so has the next
    if estimator.lighter_influence:  # smoothing understates V and overstates R²
        found[1:3] = hull(found, limits(estimator.lighter_influence(rows, settled)))[1:3]
    if direction := fit.sampling.direction:
        found[-1] = direction * np.maximum(direction * found[-1], 0)
    bands = assemble(fit, found, LEVEL, True, multiplier.DRAWS, [])
    seen = ~covered(fit.t, tracker.gaps)
    plain = not tracker.warnings and fit.data.censored is None  # no limit bends the smooth fit or its bands
    if isinstance(tracker.as_seen, FittedLevels) and tracker.as_seen.is_of_sample:
        course = replace(course, mean=_mean_of_all(fit, tracker))
    checked = Check(
        t=fit.t,
        curves={name: getattr(fit, name) for name in CURVES},
        bands=bands,
        signs=_borne_out(fit.t, side_of_zero(bands.beta.lower, bands.beta.upper) * seen, tracker),
        r2_least=np.nan_to_num(bands.r2.lower) * seen * plain,
        support=fit.support,
        model=fit.model,
        course=course,
        shock_scale=fit.model.h_cov or shock_scale(tracker, float(fit.var_deriv[inner(fit.t)].mean())),
        warnings=fit.warnings,
    )
    return checked, suspect


def _mean_of_all(fit: Fit, tracker: Tracker) -> Floats:
    """Return the mean of all subjects, where the levels are those of a sample.

    The table's own is exact where all attended. Elsewhere the smooth fit allows for who is missing, and is
    taken if the sample's mean, which the guard has passed, bears it out.
    """
    smooth, sample = np.interp(tracker.t, fit.t, fit.mean), tracker.mean()
    smooth = np.where(np.abs(smooth - sample.value) <= critical_value(1) * sample.error, smooth, sample.value)
    if not (tracker.plain_mean or plain_levels(fit.readings).at_visits):
        return smooth
    plain = near(fit.readings, tuple(tracker.t.tolist()))
    return np.where(tracker.plain_mean | (plain.followed == 1), plain.mean, smooth)


def _borne_out(t: Floats, signs: Floats, tracker: Tracker) -> Floats:
    """A smooth fit can mistake shocks, or a limit, for a change. So the levels must agree with it."""
    if not (found := regimes(t, signs)):
        return signs
    early, late = np.array([(regime.start, regime.end) for regime in found]).T
    agreed = side_of_zero(*tracker.linear(early, late)[LOG_SPREAD].interval[1:])
    kept = [(one.start, one.end) for one, sign in zip(found, agreed, strict=True) if sign == one.sign]
    runs = [run for sign in (-1, 1) for run in spans(t, signs == sign)]
    return signs * covered(
        t, [(a, b) for a, b in runs if any(a <= (start + end) / 2 <= b for start, end in kept)]
    )


def _leading(fit: Fit, rows: Observations, own: Influence) -> str | None:
    """A wild subject bends the fit so far that its influence looks small, so its size is looked at too."""
    sizes = np.bincount(rows.owner, fit.deviations(rows) ** 2) / rows.counts
    if sizes.max() > thresholds.DECISIVE * sizes.sum():
        return str(rows.subjects[sizes.argmax()])
    squares = own.subjects[:, 0, fit.stable & inner(fit.t)] ** 2
    shares = (squares / np.maximum(squares.sum(axis=0), 1e-300)).max(axis=1, initial=0)
    return str(own.names[shares.argmax()]) if shares.max() > thresholds.DECISIVE else None
