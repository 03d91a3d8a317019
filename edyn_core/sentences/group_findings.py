"""What is said of how groups differ."""

import math
from collections import Counter
from collections.abc import Mapping
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from edyn_core.base import thresholds
from edyn_core.base.arrays import TINY, Floats
from edyn_core.base.wording import Clock, abridged, counted, listed, number, roughly, two_digits
from edyn_core.data.covariates import column_of_split
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import partly_seen
from edyn_core.estimation.result import Fit
from edyn_core.inference.contrasts import RISKS, Contrasts, GroupDifference
from edyn_core.inference.groups import MOST_GROUPS
from edyn_core.inference.peaks import direction
from edyn_core.sentences.mean_finding import level_writer
from edyn_core.sentences.vocabulary import says_nothing, value_noun
from edyn_core.study.analysis import Analysis
from edyn_core.uncertainty.intervals import Size, size_at, transformed
from edyn_core.uncertainty.linearisation import Linearisation, welch_interval

_TOPICS = {
    "mean": "the mean",
    "change": "the change from the start",
    "spread": "how the spread changed",
    "carry": "how long a lead lasted",
}
_LEAST_LAG = 0.02  # of the window: a rule of thumb for how finely smoothing lets a peak be placed
_MOST_NAMED = 4  # groups, each with those that it differs from, that fit in a sentence
_COUNTING = ", counting those who were not seen,"
_WIDEST_FOLD = 1000  # rule of thumb: a looser bound on a ratio of means tells a reader nothing
_LONGEST_NAME = 40  # characters that fit in a sentence
NAME_END = 11  # rule of thumb: characters that are kept of the end of a longer one


class _Gap(NamedTuple):
    """A `GroupDifference` as it is told: with the higher group first."""

    high: str
    low: str
    size: Size  # for a spread, in logarithms
    start: float
    end: float
    time: float


class _PeakGap(NamedTuple):
    """The mean of group `high` less that of group `low`."""

    high: str
    low: str
    size: Size


def label(analysis: Analysis, name: str) -> str:
    """Return what to call a group. A long name is cut short.

    One that is only a number or a letter needs its column: "Diet = 2". So does a range: "age over 40".
    """
    name = abridged(name, _LONGEST_NAME, NAME_END)
    if column := column_of_split(analysis.group or ""):
        return f"{column} {name}"
    if sum(map(str.isalpha, name)) > 1:
        return name
    return f"group {name}" if says_nothing(analysis.group or "") else f"{analysis.group} = {name}"


def findings(analysis: Analysis) -> list[str]:
    """Return the sentences on the groups: their means, what differs between them, and what does not."""
    comparison = analysis.comparison
    contrasts = comparison.contrasts if len(comparison.fits) > 1 else None
    if not isinstance(contrasts, Contrasts):
        reason = contrasts or f"It takes two groups of {thresholds.SUBJECTS_IN_GROUP} or more subjects."
        return _untested(analysis, {}, f"The groups cannot be compared. {reason}")
    fit = next(iter(comparison.fits.values()))
    names = {name: label(analysis, name) for name in (*comparison.fits, *contrasts.sd)}
    if len(contrasts.means) == MOST_GROUPS:
        rule = f"Only the {MOST_GROUPS} largest groups are compared."
    else:
        fewest = thresholds.SUBJECTS_IN_GROUP
        rule = f"Only groups in which {fewest} or more subjects were seen twice are compared."
    return [
        _starts_and_ends(contrasts, names, fit),
        *_untested(analysis, contrasts.means, rule),
        *_on_differences(contrasts, names, fit),
        *_on_peaks(comparison.peaks, names, fit),
        *_on_no_difference(contrasts, fit),
    ]


def _on_differences(contrasts: Contrasts, names: Mapping[str, str], fit: Fit) -> list[str]:
    """Tell each difference of two groups. Of more, name all that differ and tell only the largest."""
    sentences = []
    for what, topic in _TOPICS.items():
        differences = [difference for difference in contrasts.differences if difference.what == what]
        told = [_higher_first(difference) for difference in differences]
        if differences and len(contrasts.sd) > 2:
            sentences.append(_standing_out(differences, names, topic, len(contrasts.sd)))
            told = [max(told, key=lambda gap: gap.size.value)]
        sentences += [_TELLERS[what](gap, names, fit, contrasts) for gap in told]
    return sentences


def _on_no_difference(contrasts: Contrasts, fit: Fit) -> list[str]:
    """Return a sentence on the topics that were tested and showed no difference, if there are any."""
    tested = ["mean", "change"]
    if sum(np.isfinite(sd.value).sum() > 1 for sd in contrasts.sd.values()) >= 2:
        tested.append("spread")
    if contrasts.lead is not None:
        tested.append("carry")
    differing = {difference.what for difference in contrasts.differences}
    alike = [_TOPICS[what] for what in tested if what not in differing]
    if not alike:
        return []
    *others, last = alike
    topics = f"{', '.join(others)} or {last}" if others else last
    bound = "" if "mean" in differing else _bound(contrasts, fit)
    return [f"The groups showed no clear difference in {topics}.{bound}"]


def _mean_noun(data: Observations) -> str:
    return f"{'typical' if data.reading.log else 'mean'} {value_noun(data) or 'value'}"


def _starts_and_ends(contrasts: Contrasts, names: Mapping[str, str], fit: Fit) -> str:
    """Return a sentence on each group's first and last mean.

    A group that starts later or ends earlier than the others has its own times stated.
    """
    t, means = contrasts.t, contrasts.means
    ends = {name: np.flatnonzero(np.isfinite(mean))[[0, -1]] for name, mean in means.items()}
    earliest, latest = np.min(list(ends.values())), np.max(list(ends.values()))
    levels = [means[name][ends[name]] for name in means]
    changes_differ = any(difference.what == "change" for difference in contrasts.differences)
    shown = level_writer(np.concatenate(levels), fit.data, levels if changes_differ else ())

    among = _among_whom(contrasts, fit)
    parts = []
    for name, (first, last) in ends.items():
        asides = []
        if (first, last) != (earliest, latest):
            asides.append(fit.clock.from_to(t[first], t[last]))
        last_of_seen = contrasts.seen_means[name][last]
        if np.isfinite(last_of_seen) and shown(last_of_seen) != shown(means[name][last]):
            among = _COUNTING
            asides.append(f"{shown(last_of_seen)} among those seen")
        part = f"from {shown(means[name][first])} to {shown(means[name][last])} in {names[name]}"
        parts.append(f"{part} ({'; '.join(asides)})" if asides else part)
    span = fit.clock.between(t[earliest], t[latest])
    return f"{span[0].upper()}{span[1:]}, the {_mean_noun(fit.data)}{among} went {listed(parts)}."


def _among_whom(contrasts: Contrasts, fit: Fit) -> str:
    """Return the words that say whose the means are, where drop-out makes that matter."""
    if contrasts.among_seen:
        return " among those seen"
    if partly_seen(fit.data) > thresholds.DROP_OUT and not fit.sampling.step_valued:
        return _COUNTING
    return ""


def _untested(analysis: Analysis, tested: Mapping[str, Floats], rule: str) -> list[str]:
    """Name the groups that are not tested, with the means of their subjects' first and last values."""
    data, by = analysis.comparison.rows, analysis.comparison.by
    members = {name: data.categories[by] == name for name in sorted(set(data.categories[by]) - set(tested))}
    if not members:
        return []
    firsts, lasts = data.value[data.offsets[:-1]], data.value[data.offsets[1:] - 1]
    ends = {
        name: np.array([firsts[member].mean(), lasts[member].mean()])
        for name, member in list(members.items())[:MOST_GROUPS]
    }
    shown = level_writer(np.concatenate(list(ends.values())), data)
    parts = [
        f"{shown(first)} and {shown(last)} in {label(analysis, name)} "
        f"({counted(members[name].sum(), 'subject')})"
        for name, (first, last) in ends.items()
    ]
    more = f" Another {len(members) - len(ends):,} are not listed." if len(members) > len(ends) else ""
    return [f"{rule} Untested, the subjects' first and last values averaged {'; '.join(parts)}.{more}"]


def _standing_out(
    differences: list[GroupDifference], names: Mapping[str, str], topic: str, groups: int
) -> str:
    """Name every pair that differs, starting with the group that is in most of them."""
    pairs = list(dict.fromkeys((difference.a, difference.b) for difference in differences))
    if len(pairs) == math.comb(groups, 2):
        return f"Every group differed from every other in {topic}."
    parts: list[str] = []
    while pairs and len(parts) < _MOST_NAMED:
        appearances = Counter(chain.from_iterable(pairs))
        name = max(appearances, key=appearances.__getitem__)
        others = [names[b if a == name else a] for a, b in pairs if name in (a, b)]
        parts.append(
            f"{names[name]} from {'all the others' if len(others) == groups - 1 else listed(others)}"
        )
        pairs = [pair for pair in pairs if name not in pair]
    if pairs:
        parts.append(f"and {counted(len(pairs), 'more pair')}")
    return f"Groups differed in {topic}: {'; '.join(parts)}."


def _higher_first(difference: GroupDifference) -> _Gap:
    size = Size(difference.value, difference.lower, difference.upper)
    if difference.what == "spread":
        size = transformed(size, np.log)
    high, low = difference.a, difference.b
    if size.value <= 0:
        high, low = low, high
        size = transformed(size, np.negative, decreasing=True)
    return _Gap(high, low, size, difference.start, difference.end, difference.time)


def _of_mean(gap: _Gap, names: Mapping[str, str], fit: Fit, contrasts: Contrasts) -> str:
    clock, logged = fit.clock, fit.data.reading.log
    value, lower, upper = two_digits(np.exp(gap.size) if logged else gap.size)
    size = f"{value}-fold ({lower} to {upper})" if logged else f"by {value} ({lower} to {upper})"
    higher = f"was higher in {names[gap.high]} than in {names[gap.low]}"
    if np.isnan(gap.time):
        return f"Averaged over time, the {_mean_noun(fit.data)} {higher}: {size}."
    if gap.start < gap.end:
        start = clock.start if gap.start == contrasts.t[0] else gap.start
        end = clock.end if gap.end == contrasts.t[-1] else gap.end
        higher += f" {clock.during(start, end)}"
    return f"The {_mean_noun(fit.data)} {higher}: {size} {clock.dated(gap.time)}."


def _of_change(gap: _Gap, names: Mapping[str, str], fit: Fit, contrasts: Contrasts) -> str:
    logged = fit.data.reading.log
    first, last = np.searchsorted(contrasts.t, [gap.start, gap.end])
    changes = np.array(
        [contrasts.means[name][last] - contrasts.means[name][first] for name in (gap.high, gap.low)]
    )
    if logged:
        sizes = [f"{size}%" for size in two_digits(100 * np.abs(np.expm1(changes)))]
    else:  # in the hundreds, as the levels themselves are written
        sizes = [number(size) if 100 <= size < 1000 else two_digits([size])[0] for size in np.abs(changes)]
    of_high, of_low = (
        f"{'rose' if change > 0 else 'fell'} by {size}" for change, size in zip(changes, sizes, strict=True)
    )
    value, lower, upper = two_digits(np.exp(gap.size) if logged else gap.size)
    return (
        f"The {_mean_noun(fit.data)} {of_high} in {names[gap.high]} and {of_low} in {names[gap.low]} "
        f"{fit.clock.from_to(gap.start, gap.end)}, a {'ratio' if logged else 'difference in change'} of "
        f"{value} ({lower} to {upper})."
    )


def _of_spread(gap: _Gap, names: Mapping[str, str], fit: Fit, contrasts: Contrasts) -> str:
    first, last = np.searchsorted(contrasts.t, [gap.start, gap.end])
    sds = [contrasts.sd[name].value for name in (gap.high, gap.low)]
    of_high, of_low = two_digits(sd[last] / sd[first] for sd in sds)
    value, lower, upper = two_digits(np.exp(gap.size))
    return (
        f"The spread was multiplied by {of_high} in {names[gap.high]} and by {of_low} in {names[gap.low]} "
        f"{fit.clock.from_to(gap.start, gap.end)}, a ratio of {value} ({lower} to {upper})."
    )


def _of_carry(gap: _Gap, names: Mapping[str, str], fit: Fit, contrasts: Contrasts) -> str:
    def points(share: float) -> str:
        return number(float(f"{round(100 * share):.3g}"))  # 12,200%, and not 12,216%

    first, last = np.searchsorted(contrasts.t, [gap.start, gap.end])
    of_high, of_low = (points(contrasts.carry[name].value[last - first]) for name in (gap.high, gap.low))
    return (
        f"Of a lead {fit.clock.dated(gap.start)}, {of_high}% was left {fit.clock.dated(gap.end)} "
        f"in {names[gap.high]} and {of_low}% in {names[gap.low]}, "
        f"a gap of {points(gap.size.lower)} to {points(gap.size.upper)} points."
    )


_TELLERS = {"mean": _of_mean, "change": _of_change, "spread": _of_spread, "carry": _of_carry}


def _bound(contrasts: Contrasts, fit: Fit) -> str:
    """Return a sentence on the largest gap between means that the limits allow, if that says anything."""
    limits = np.abs([[gap.lower, gap.upper] for gap in contrasts.gaps.values()])
    largest = float(np.fmax.reduce(limits, axis=None))
    if not largest < (np.log(_WIDEST_FOLD) if fit.data.reading.log else np.inf):
        return ""
    size = f"{number(np.exp(largest), 2)}-fold" if fit.data.reading.log else roughly(largest)
    return f" Any gap between their means was at most about {size}."


def _on_peaks(peaks: Mapping[str, pd.DataFrame], names: Mapping[str, str], fit: Fit) -> list[str]:
    """Tell the clearest gaps in the time and the speed of peaks, among groups in which most have one."""
    compared = {
        name: table.dropna()
        for name, table in peaks.items()
        if table["time"].count() > len(table) / 2 and len(table.dropna()) >= thresholds.SUBJECTS_IN_GROUP
    }
    if len(compared) < 2:
        return []
    sign = direction(fit)
    times = {name: table["time"].to_numpy() for name, table in compared.items()}
    speeds = {name: sign * table["speed"].to_numpy() for name, table in compared.items()}
    sentences = _on_peak_times(times, names, fit.clock, "rose" if sign > 0 else "fell")
    if gap := _clearest_gap(speeds):
        value, lower, upper = two_digits(gap.size)
        sentences.append(
            f"At their peak, those in {names[gap.high]} were faster than those in {names[gap.low]}, by "
            f"{value} ({lower} to {upper}) {fit.clock.per}."
        )
    return sentences


def _on_peak_times(
    times: Mapping[str, Floats], names: Mapping[str, str], clock: Clock, verb: str
) -> list[str]:
    gap = _clearest_gap(times)
    if gap is None:
        return []
    early, late = (clock.at(float(times[name].mean())) for name in (gap.low, gap.high))
    if early == late or gap.size.value < _LEAST_LAG * (clock.end - clock.start):
        return []
    value, lower, upper = two_digits(gap.size)
    lag = f"{value} {clock.unit}".rstrip()
    return [
        f"Subjects in {names[gap.low]} {verb} fastest at {early} on average, "
        f"and those in {names[gap.high]} at {late}: later by {lag} ({lower} to {upper})."
    ]


def _clearest_gap(samples: Mapping[str, Floats]) -> _PeakGap | None:
    """Return the gap between two groups' means that is largest for its interval, if it is established."""
    means = {name: Linearisation.of_mean(sample) for name, sample in samples.items()}
    pairs = list(combinations(means, 2))
    tail = RISKS["peak"] / 4 / len(pairs)  # Bonferroni: two tails, of time and of speed, for every pair
    gaps = {(a, b): size_at(welch_interval(means[a], means[b], tail), 0) for a, b in pairs}
    a, b = max(gaps, key=lambda pair: abs(gaps[pair].value) / (gaps[pair].upper - gaps[pair].lower or TINY))
    gap = gaps[a, b]
    if gap.lower <= 0 <= gap.upper:
        return None
    if gap.value < 0:
        return _PeakGap(high=b, low=a, size=transformed(gap, np.negative, decreasing=True))
    return _PeakGap(high=a, low=b, size=gap)
