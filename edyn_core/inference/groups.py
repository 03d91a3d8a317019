"""The dynamics of each group of subjects, and the difference in β between two groups."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats, sample_rows
from edyn_core.base.brief import Brief
from edyn_core.base.cache import cached
from edyn_core.base.options import check_level
from edyn_core.base.thresholds import LEVEL
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.design import Window
from edyn_core.estimation.fitting import fit_model, prepared, window_for
from edyn_core.estimation.influence import BETA, banded
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import Model
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.estimation.sampling import in_window, readings
from edyn_core.inference.bands import Bands, assemble, resampling_warnings
from edyn_core.inference.bootstrap import Rng, plan, replicate, successes
from edyn_core.inference.contrasts import Contrasts, GroupDifference
from edyn_core.inference.guard import guarded_groups
from edyn_core.inference.peaks import peaks
from edyn_core.inference.reference import guarded_spread_carry
from edyn_core.uncertainty.intervals import Interval
from edyn_core.uncertainty.linearisation import Linearisation
from edyn_core.uncertainty.percentile import percentile_band
from edyn_core.uncertainty.simultaneous import simultaneous_band

MOST_GROUPS = 12  # more lines cannot be told apart in one plot
_MOST_PEAKS = 300  # of a group's subjects: more points cannot be told apart either


@dataclass(frozen=True, eq=False, repr=False)
class Difference(Interval):
    """One group's β less another's: `value`, `lower` and `upper` at each time, and `notes` on the band."""

    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Brief):
    """Groups of subjects, each fitted by itself.

    Attributes
    ----------
    fits : dict
        A `Fit` for each group, by its name.
    skipped : dict
        For each group that has no fit, the reason.
    """

    by: str
    fits: Mapping[str, Fit]
    skipped: Mapping[str, str]
    _pooled: Callable[[], tuple[Observations, Model]]  # all subjects and their model, on which findings rest

    @property
    def contrasts(self) -> Contrasts | str:
        """The contrasts between the groups, or the reason why there can be none."""
        data, model = self._pooled()
        return _contrasts(data, self.by, window_for(data, model), model.noise, model.knots)

    @property
    def rows(self) -> Observations:
        """The observations of all groups in the window."""
        data, model = self._pooled()
        return in_window(data, window_for(data, model))

    @property
    def differences(self) -> list[GroupDifference]:
        """What is established of the groups' means, their changes, spreads and leads, at one 5% risk."""
        contrasts = self.contrasts
        return list(contrasts.differences) if isinstance(contrasts, Contrasts) else []

    @property
    def peaks(self) -> dict[str, pd.DataFrame]:
        """The peaks of each group's subjects, or of a fixed sample of them, under the fit of all."""
        fit = fit_model(*self._pooled())
        return {name: _peaks_in(fit, self.by, name).copy() for name in self.fits}

    def difference(
        self,
        a: str,
        b: str,
        *,
        level: float = 0.95,
        replicates: int = 200,
        rng: Rng = 0,
        simultaneous: bool = False,
    ) -> Difference:
        """Return β of group `a` less β of group `b`, with a band. The options are those of `bands`."""
        check_level(level)
        indices, seed = plan(replicates, rng)
        draws = difference_draws(self, a, b, indices, seed)
        return summarise_difference(self, a, b, draws, level=level, simultaneous=simultaneous)


def compare(fit: Fit, by: str) -> Comparison:
    """Fit each group of subjects by itself.

    Every group takes the window, grid, smoothing and K of `fit`. Smoothing biases β and K moves R²,
    so groups that were tuned apart would differ for that reason alone.

    Parameters
    ----------
    fit : Fit
        The fit of all subjects together.
    by : str
        A column that has one value for each subject, such as sex.

    Returns
    -------
    Comparison
        The groups' fits, and the `differences` between them that are established.

    Raises
    ------
    DataError
        If there is no such column. A group that cannot be fitted is named in ``skipped``.

    References
    ----------
    Dümbgen, L. and Spokoiny, V. G. (2001). Multiscale testing of qualitative hypotheses. *Annals of
    Statistics* 29, 124–152. On testing all spans of time at once.

    Examples
    --------
    With the `frame` of `analyse`, where half of the mice are now made to gain more:

    >>> fed = frame.assign(diet=np.where(mouse < 30, "rich", "plain"), weight=weight + week * (mouse < 30))
    >>> both = edyn.fit(edyn.read(fed, id="mouse", time="week", value="weight"), method="likelihood")
    >>> first = edyn.compare(both, "diet").differences[0]
    >>> print(first.what, first.a, first.b, first.time, first.lower < -9 < first.upper)
    mean plain rich 9.0 True
    """
    if not isinstance(fit, Fit):
        raise DataError(f"compare() takes the result of fit(), not a {type(fit).__name__}. Call fit() first.")
    require_category(fit.source, by)
    return compare_within(fit.source, fit.model, by)


def require_category(data: Observations, by: str) -> None:
    columns = data.categories
    if not isinstance(by, str) or by not in columns:
        cure = f"Choose from: {', '.join(columns)}." if columns else "These data have no such column."
        raise DataError(f"{by!r:.80} is not a column that sorts the subjects into a few groups. {cure}")


def compare_within(source: Observations, model: Model, by: str) -> Comparison:
    """Fit each group with a model that has its window and its smoothing written out."""
    groups, left_out = _split(in_window(source, window_for(source, model)), by)
    absent = sorted(set(source.categories[by]) - groups.keys() - left_out.keys())
    skipped = left_out | dict.fromkeys(absent, "It has no observations in the window.")
    fits = {}
    for name, data in groups.items():
        try:
            fits[name] = fit_model(data, model.replace(flip=()))
        except DataError as error:
            skipped[name] = str(error)
    return Comparison(by, fits, skipped, partial(_as_given, source, model))


def _as_given(source: Observations, model: Model) -> tuple[Observations, Model]:
    """Return both, for `Comparison._pooled`. Unlike a lambda, a partial of this can be pickled."""
    return source, model


@cached
@one_blas_thread()
def _contrasts(
    data: Observations, by: str, window: Window, noise: str | None, knots: str | None
) -> Contrasts | str:
    try:
        groups, _ = _split(in_window(data, window), by)
        pooled, _ = guarded_spread_carry(data, window, noise, knots)
        by_group = {
            name: pooled.of_group(group)
            for name, group in groups.items()
            if (readings(group, window).counts > 1).sum() >= thresholds.SUBJECTS_IN_GROUP
        }
    except DataError as error:
        return str(error)
    if len(by_group) < 2:
        return (
            f"It takes two groups of {thresholds.SUBJECTS_IN_GROUP} subjects with two or more observations."
        )
    return Contrasts.of(guarded_groups(by_group))


@cached
def _peaks_in(fit: Fit, by: str, name: str) -> pd.DataFrame:
    rows = np.flatnonzero(fit.data.categories[by] == name)
    return peaks(fit, rows[sample_rows(len(rows), _MOST_PEAKS)])


@cached
@one_blas_thread()
def _influence(fit: Fit) -> Linearisation:
    return estimator_of(fit.model).influence(*prepared(fit.source, fit.model))


@cached
def pointwise_bands(fit: Fit) -> Bands:
    """Return pointwise bands from the subjects' influence, with no resampling."""
    curves = replace(_influence(fit), value=banded(fit))
    limits = [curves[curve].interval() for curve in range(len(curves.value))]
    return assemble(fit, limits, level=LEVEL, simultaneous=False, replicates=0)


@cached
@one_blas_thread()
def influence_difference(a: Fit, b: Fit) -> Difference:
    """Return the difference in β with a simultaneous band, from the two groups' influence."""
    value = a.beta - b.beta
    if not np.isfinite(value).any():
        return Difference(value, value, value)
    difference = replace(_influence(a)[BETA].less_independent(_influence(b)[BETA]), value=value)
    band = simultaneous_band(difference, np.isfinite(value))
    warning = estimator_of(a.model).contrast_warning
    return Difference(value, band.lower, band.upper, (warning,) if warning else ())


def difference_draws(comparison: Comparison, a: str, b: str, indices: range, seed: int = 0) -> Floats:
    """Return some of the replicates that `summarise_difference` takes: len(indices) × grid."""
    _check_pair(comparison, a, b)

    def replicates_of_beta(name: str) -> Floats:
        stream = list(comparison.fits).index(name)  # so that the groups are resampled independently
        return replicate(comparison.fits[name], lambda fit: fit.slope, indices, seed, stream)

    return replicates_of_beta(a) - replicates_of_beta(b)


def summarise_difference(
    comparison: Comparison, a: str, b: str, draws: Floats, *, level: float, simultaneous: bool
) -> Difference:
    """Return the difference in β, with the percentile band that these replicates give."""
    first, second = comparison.fits[a], comparison.fits[b]
    value = first.beta - second.beta
    smaller = min(first, second, key=lambda fit: len(fit.subjects))
    kept = successes(draws)
    band = percentile_band(value, kept, len(smaller.subjects), level, simultaneous=simultaneous)
    notes = resampling_warnings(
        smaller, len(draws), len(kept), level, estimator_of(smaller.model).contrast_warning
    )
    return Difference(value, band.lower, band.upper, tuple(notes))


def _check_pair(comparison: Comparison, a: str, b: str) -> None:
    for name in a, b:
        if name in comparison.skipped:
            raise DataError(f"The group {name} was not fitted. {comparison.skipped[name]}")
        if name not in comparison.fits:
            names = ", ".join(map(repr, comparison.fits))
            raise DataError(f"There is no group {name!r:.80}. The fitted groups are: {names}.")
    if a == b:
        raise DataError("Choose two different groups to compare.")


@cached
def _split(data: Observations, by: str) -> tuple[dict[str, Observations], dict[str, str]]:
    """Return the groups to fit, and for each other group the reason why not.

    The groups are the same objects each time, so that their stages stay cached.
    """
    names, member, sizes = np.unique(data.categories[by].astype(str), return_inverse=True, return_counts=True)
    largest = np.argsort(-sizes, kind="stable")[:MOST_GROUPS]
    groups, skipped = {}, {}
    for group, name in enumerate(names.tolist()):
        if sizes[group] < thresholds.SUBJECTS_IN_GROUP:
            skipped[name] = (
                f"A group needs {thresholds.SUBJECTS_IN_GROUP} subjects in the window, "
                f"and it has {sizes[group]}."
            )
        elif group not in largest:
            skipped[name] = (
                f"Only the {MOST_GROUPS} largest groups are fitted. Filter the rows to see others."
            )
        else:
            groups[name] = data.keep_subjects(member == group)
    return groups, skipped
