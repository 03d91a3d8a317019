"""Groups whose means part make pooled subjects spread, with no dynamics among the subjects at all."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from edyn_core.base import thresholds
from edyn_core.base.arrays import TINY, Bools, Floats, Texts
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import counted, quoted, quoted_list
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.design import Window, subsample
from edyn_core.estimation.levels.fitting import Specification, fitted_levels
from edyn_core.estimation.sampling import in_window, sampling_of
from edyn_core.inference.truncation import with_piles_censored

_NEAR = 0.1  # rule of thumb: of the window; a subject's value so near a time stands for its level then


class BetweenGroups(NamedTuple):
    variance: float  # of the groups' means, less what chance adds
    p_value: float


def between_groups(data: Observations, deviation: Floats, groups: Texts, time: float) -> BetweenGroups:
    """Return the one-way analysis of variance of each subject's deviation nearest to a time."""
    distance = np.abs(data.time - time)
    nearest = np.lexsort((distance, data.owner))[data.offsets[:-1]]
    near = distance[nearest] <= _NEAR * np.ptp(data.time)
    names, member, sizes = np.unique(groups[near].astype(str), return_inverse=True, return_counts=True)
    x = deviation[nearest[near]]
    df_between, df_within = len(names) - 1, len(x) - len(names)
    if (sizes > 1).sum() < 2:  # one subject against the rest is no gap between groups
        return BetweenGroups(variance=0.0, p_value=1.0)
    means = np.bincount(member, x) / sizes
    squares_between = float(sizes @ (means - x.mean()) ** 2)
    variance_within = float(((x - means[member]) ** 2).sum()) / df_within
    f_ratio = squares_between / df_between / (variance_within + TINY)
    return BetweenGroups(
        variance=(squares_between - df_between * variance_within) / len(x),
        p_value=float(special.fdtrc(df_between, df_within, f_ratio)),
    )


def _in_large_groups(data: Observations, by: str) -> Bools:
    """Return the subjects whose group is large enough to have a mean curve of its own."""
    _, member, sizes = np.unique(data.categories[by].astype(str), return_inverse=True, return_counts=True)
    return np.asarray(sizes[member] >= thresholds.SUBJECTS_ACROSS)


def can_centre(data: Observations, by: str) -> bool:
    """Return whether the groups' means can be taken out, which needs nearly all subjects in large groups."""
    return not sampling_of(data).step_valued and bool(
        _in_large_groups(data, by).mean() >= thresholds.COMPLETE
    )


@cached
def centred(data: Observations, by: str, window: Window) -> Observations:
    """Return the data with each group's mean curve replaced by that of all subjects."""
    _require_centrable(data, by)
    in_small_group = ~_in_large_groups(data, by)
    small_groups = sorted(set(data.categories[by][in_small_group]))
    if small_groups:
        data = data.keep_subjects(~in_small_group)
    data, _ = with_piles_censored(data, outset=np.empty(0))  # shifted, a floor could no longer be seen

    names, member, sizes = np.unique(data.categories[by].astype(str), return_inverse=True, return_counts=True)
    shift = np.zeros(len(data.time))
    for group, size in enumerate(sizes):
        rows = subsample(in_window(data.keep_subjects(member == group), window))
        group_mean = fitted_levels(rows, window, Specification()).mean_at(data.time)
        # Every row gains this group's part of the overall mean, and the group's own rows lose its mean.
        share = size / len(member)
        shift += group_mean * np.where(member[data.owner] == group, share - 1, share)

    groups = counted(len(names), "group")
    text = f"The analysis is within the {groups} of {quoted(by)}: each group's mean is taken out."
    if small_groups:
        subjects = counted(in_small_group.sum(), "subject")
        text += f" Too small for that, and left out: {quoted_list(small_groups)} ({subjects})."
    note = Note(text, "within", Remedy("Pool them again", {"within": None}))
    return replace(data, value=data.value + shift, skewed=False, warnings=(*data.warnings, note))


def _require_centrable(data: Observations, by: str) -> None:
    if by not in data.categories:
        columns = list(data.categories)
        cure = f"Choose from {quoted_list(columns)}." if columns else "This table has none."
        raise DataError(f"The setting 'within' takes a column of groups, not {quoted(by)}. {cure}")
    if not can_centre(data, by):
        raise DataError(
            f"The analysis within {quoted(by)} needs groups of {thresholds.SUBJECTS_ACROSS} subjects or "
            "more, and values that do not hold. Keep one group with a filter instead."
        )
