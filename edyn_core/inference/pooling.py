"""Groups whose means part make pooled subjects spread, with no dynamics among the subjects at all."""

from dataclasses import replace

import numpy as np
from scipy import special

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats, Texts
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import counted, quoted, quoted_list
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.design import Window, subsample
from edyn_core.estimation.levels.fitting import Specification, fitted_levels
from edyn_core.estimation.sampling import sampling_of, within
from edyn_core.inference.truncation import with_piles_censored

_NEAR = 0.1  # of the window: a subject's value that is this near a time stands for its level then


def between_groups(data: Observations, deviation: Floats, groups: Texts, time: float) -> tuple[float, float]:
    """The variance of the groups' means at a time, less what chance adds; and the p-value of their ANOVA."""
    distance = np.abs(data.time - time)
    nearest = np.lexsort((distance, data.owner))[data.offsets[:-1]]
    near = distance[nearest] <= _NEAR * np.ptp(data.time)
    names, member, sizes = np.unique(groups[near].astype(str), return_inverse=True, return_counts=True)
    x, df = deviation[nearest[near]], (len(names) - 1, int(near.sum()) - len(names))
    if min(df) < 1:
        return 0.0, 1.0
    means = np.bincount(member, x) / sizes
    between, residual = (
        float(sizes @ (means - x.mean()) ** 2),
        float(((x - means[member]) ** 2).sum()) / df[1],
    )
    return (between - df[0] * residual) / len(x), float(
        special.fdtrc(*df, between / df[0] / (residual + 1e-300))
    )


def _in_large_groups(data: Observations, by: str) -> Bools:
    """The subjects whose group is large enough to have a mean curve of its own."""
    _, member, sizes = np.unique(data.categories[by].astype(str), return_inverse=True, return_counts=True)
    return np.asarray(sizes[member] >= thresholds.SUBJECTS_ACROSS)


def can_centre(data: Observations, by: str) -> bool:
    return not sampling_of(data).exact and bool(_in_large_groups(data, by).mean() >= thresholds.COMPLETE)


@cached
def centred(data: Observations, by: str, window: Window) -> Observations:
    """With each group's mean curve replaced by that of all subjects."""
    if by not in data.categories:
        cure = (
            f"Choose from {quoted_list(list(data.categories))}."
            if data.categories
            else "This table has none."
        )
        raise DataError(f"The setting 'within' takes a column of groups, not {quoted(by)}. {cure}")
    if not can_centre(data, by):
        raise DataError(
            f"The analysis within {quoted(by)} needs groups of {thresholds.SUBJECTS_ACROSS} subjects or "
            "more, and values that do not hold. Keep one group with a filter instead."
        )
    few = ~_in_large_groups(data, by)
    small = sorted(set(data.categories[by][few]))
    data = data.keep_subjects(~few) if small else data
    data = with_piles_censored(data, data.value[:0])[0]  # shifted, a floor could no longer be seen
    names, member, sizes = np.unique(data.categories[by].astype(str), return_inverse=True, return_counts=True)
    shift = np.zeros(len(data.time))
    for group, size in enumerate(sizes):
        own = fitted_levels(
            subsample(within(data.keep_subjects(member == group), window)), window, Specification()
        )
        shift += own.mean_at(data.time) * (size / len(member) - (member == group)[data.owner])
    text = f"The analysis is within the {len(names)} groups of {quoted(by)}: each group's mean is taken out."
    if small:
        text += f" Too small for that, and left out: {quoted_list(small)} ({counted(few.sum(), 'subject')})."
    note = Note(text, "within", Remedy("Pool them again", {"within": None}))
    return replace(data, value=data.value + shift, skewed=False, warnings=(*data.warnings, note))
