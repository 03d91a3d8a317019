"""The warning that a change in spread comes from pooling groups whose means part or meet."""

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import abridged, quoted
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import subsample
from edyn_core.inference.pooling import between_groups, can_centre
from edyn_core.inference.spread_carry_summary import SpreadCarrySummary
from edyn_core.study.analysis import Analysis

_LONGEST_NAME = 16  # characters of a column's name that fit on a button
_MOST_COLUMNS = 20  # that are looked at: a limit on time
_NEARLY_ALL = 0.9  # what those words are taken to mean


def on_pooling(analysis: Analysis) -> Note | None:
    """Warn if the gaps between some groups' means make up much of the largest change in variance."""
    reference = analysis.reference
    if reference is None or analysis.settings.study.within or analysis.fit.sampling.step_valued:
        return None
    summary = reference.summary
    ends = _ends_of_largest_change(summary)
    if ends is None:
        return None
    narrow, wide = ends
    explained = _explained(
        analysis.fit.data,
        reference.t.tobytes(),
        reference.curves["mean"].tobytes(),
        float(summary.t[narrow]),
        float(summary.t[wide]),
    )
    if not explained:
        return None
    column = max(explained, key=explained.__getitem__)
    share = explained[column] / np.ptp(summary.sd.value[[narrow, wide]] ** 2)
    if np.isnan(share) or share < thresholds.POOLING:  # NaN where the guard withholds the spread
        return None
    amount = "Nearly all" if share > _NEARLY_ALL else f"About {5 * round(20 * share)}%"
    text = f"{amount} of the change in variance comes from the gaps between the groups of {quoted(column)}."
    if not can_centre(analysis.fit.source, column):
        return Note(text, "pooled")
    remedy = Remedy(f"Analyse within {abridged(column, _LONGEST_NAME)}", {"within": column})
    return Note(text, "pooled", remedy)


def _ends_of_largest_change(summary: SpreadCarrySummary) -> tuple[int, int] | None:
    """Return the positions of the narrow and the wide end of the change over which the SD moves most."""
    sd = summary.sd.value
    spans = [
        np.searchsorted(summary.t, [change.start, change.end])
        for change in summary.changes
        if np.isfinite(change.spread.value)
    ]
    if not spans:
        return None
    first, last = max(spans, key=lambda span: float(np.ptp(sd[span]))).tolist()
    return (last, first) if sd[last] < sd[first] else (first, last)


@cached
def _explained(data: Observations, t: bytes, mean: bytes, narrow: float, wide: float) -> dict[str, float]:
    """Return by column how much more its groups' means vary at the wide time, if they surely differ then.

    The mean curve and its times come as bytes, so that they can key the cache.
    """
    sample = subsample(data)
    deviation = sample.value - np.interp(sample.time, np.frombuffer(t), np.frombuffer(mean))
    explained = {}
    for column in list(data.categories)[:_MOST_COLUMNS]:
        at_narrow = between_groups(sample, deviation, sample.categories[column], narrow)
        at_wide = between_groups(sample, deviation, sample.categories[column], wide)
        if at_wide.p_value < thresholds.ASIDE_RISK:
            explained[column] = at_wide.variance - max(at_narrow.variance, 0)
    return explained
