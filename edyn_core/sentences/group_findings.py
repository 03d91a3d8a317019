"""What is said of groups: how they differ, and whether pooling them makes a finding."""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import counted, listed, number, quoted, roughly, two_digits
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import partly_seen, subsample
from edyn_core.estimation.result import Fit
from edyn_core.inference.contrasts import RISKS, Contrasts, GroupDifference
from edyn_core.inference.groups import MOST_GROUPS
from edyn_core.inference.peaks import direction
from edyn_core.inference.pooling import between_groups, can_centre
from edyn_core.sentences.mean_finding import level_writer
from edyn_core.sentences.vocabulary import says_nothing, value_noun
from edyn_core.study.analysis import Analysis
from edyn_core.uncertainty.intervals import Size, entry, transformed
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
_MOST_COLUMNS = 20  # that are looked at: a limit on time

_LONGEST_NAME = 40  # its end is kept too, since long names often differ only there


def label(analysis: Analysis, name: str) -> str:
    """A group that is only a number or a letter needs its column: "Diet = 2". A long name is cut short."""
    name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 12]}…{name[-11:]}"
    if sum(map(str.isalpha, name)) > 1:
        return name
    return f"group {name}" if says_nothing(analysis.group or "") else f"{analysis.group} = {name}"


def findings(analysis: Analysis) -> list[str]:
    comparison = analysis.comparison
    contrasts = comparison.contrasts if len(comparison.fits) > 1 else None
    if not isinstance(contrasts, Contrasts):
        reason = contrasts or f"It takes two groups of {thresholds.SUBJECTS_IN_GROUP} or more subjects."
        return _untested(analysis, {}, f"The groups cannot be compared. {reason}")
    fit = next(iter(comparison.fits.values()))
    names = {name: label(analysis, name) for name in (*comparison.fits, *contrasts.sd)}
    rule = (
        f"Only groups in which {thresholds.SUBJECTS_IN_GROUP} or more subjects were seen twice are compared."
    )
    if len(contrasts.means) == MOST_GROUPS:
        rule = f"Only the {MOST_GROUPS} largest groups are compared."
    found = [_starts_and_ends(contrasts, names, fit), *_untested(analysis, contrasts.means, rule)]
    for what, topic in _TOPICS.items():
        if differences := [one for one in contrasts.differences if one.what == what]:
            if len(contrasts.sd) > 2:
                found.append(_standing_out(differences, names, topic, len(contrasts.sd)))
                differences = [max(differences, key=lambda one: _from_above(one)[1][0])]
            found += [_TOLD[what](*_from_above(one), names, fit, contrasts) for one in differences]
    found += _on_peaks(comparison.peaks, names, fit)
    told: set[str] = {one.what for one in contrasts.differences}
    if sum(np.isfinite(sd.value).sum() > 1 for sd in contrasts.sd.values()) < 2:  # it could not be tested
        told.add("spread")
    if contrasts.lead is None:
        told.add("carry")
    if silent := [topic for what, topic in _TOPICS.items() if what not in told]:
        bound = _bound(contrasts, fit) if _TOPICS["mean"] in silent else ""
        topics = " or ".join(filter(None, [", ".join(silent[:-1]), silent[-1]]))
        found.append(f"The groups showed no clear difference in {topics}.{bound}")
    return found


def _mean_noun(data: Observations) -> str:
    return f"{'typical' if data.reading.log else 'mean'} {value_noun(data) or 'value'}"


def _starts_and_ends(contrasts: Contrasts, names: Mapping[str, str], fit: Fit) -> str:
    """A group that starts later or ends earlier than the others has its own times stated."""
    t, clock, parts = contrasts.t, fit.clock, []
    ends = {name: np.flatnonzero(np.isfinite(mean))[[0, -1]] for name, mean in contrasts.means.items()}
    levels = [contrasts.means[name][own] for name, own in ends.items()]
    changes_differ = any(one.what == "change" for one in contrasts.differences)
    shown = level_writer(np.concatenate(levels), fit.data, levels if changes_differ else None)
    whole = [min(own[0] for own in ends.values()), max(own[1] for own in ends.values())]
    among = " among those seen" if contrasts.among_seen else ""
    if not among and partly_seen(fit.data) > thresholds.DROP_OUT and not fit.sampling.exact:
        among = _COUNTING
    for name, own in ends.items():
        (first, last), seen = map(shown, contrasts.means[name][own]), contrasts.seen_means[name][own[1]]
        asides = [] if own.tolist() == whole else [clock.from_to(*t[own])]
        if np.isfinite(seen) and shown(seen) != last:
            among = _COUNTING
            asides.append(f"{shown(seen)} among those seen")
        parts.append(
            f"from {first} to {last} in {names[name]}" + (f" ({'; '.join(asides)})" if asides else "")
        )
    span = clock.between(*t[whole])
    return f"{span[0].upper()}{span[1:]}, the {_mean_noun(fit.data)}{among} went {listed(parts)}."


def _untested(analysis: Analysis, tested: Mapping[str, Floats], rule: str) -> list[str]:
    """Name the groups that are not tested, with the means of their subjects' first and last values."""
    data, by = analysis.comparison.rows, analysis.comparison.by
    members = {name: data.categories[by] == name for name in sorted(set(data.categories[by]) - set(tested))}
    if not members:
        return []
    firsts, lasts = data.value[data.offsets[:-1]], data.value[data.offsets[1:] - 1]
    ends = {
        name: np.array([firsts[own].mean(), lasts[own].mean()])
        for name, own in list(members.items())[:MOST_GROUPS]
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
    pairs = list(dict.fromkeys((one.a, one.b) for one in differences))
    if len(pairs) == groups * (groups - 1) // 2:
        return f"Every group differed from every other in {topic}."
    parts = list[str]()
    while pairs and len(parts) < _MOST_NAMED:
        ((name, count),) = Counter(name for pair in pairs for name in pair).most_common(1)
        others = [names[b if a == name else a] for a, b in pairs if name in (a, b)]
        parts.append(f"{names[name]} from {'all the others' if count == groups - 1 else listed(others)}")
        pairs = [pair for pair in pairs if name not in pair]
    more = [f"and {counted(len(pairs), 'more pair')}"] if pairs else []
    return f"Groups differed in {topic}: {'; '.join([*parts, *more])}."


def _from_above(one: GroupDifference) -> tuple[GroupDifference, Size]:
    """Return the same with the higher group first, and its size, which for a spread is in logarithms."""
    size = Size(one.value, one.lower, one.upper)
    if one.what == "spread":
        size = transformed(size, np.log)
    if size.value > 0:
        return one, size
    return one._replace(a=one.b, b=one.a), transformed(size, np.negative, decreasing=True)


def _of_mean(
    one: GroupDifference, ends: Size, names: Mapping[str, str], fit: Fit, contrasts: Contrasts
) -> str:
    clock, logged = fit.clock, fit.data.reading.log
    value, lower, upper = two_digits(np.exp(ends) if logged else ends)
    size = f"{f'{value}-fold' if logged else f'by {value}'} ({lower} to {upper})"
    higher = f"was higher in {names[one.a]} than in {names[one.b]}"
    if np.isnan(one.time):
        return f"Averaged over time, the {_mean_noun(fit.data)} {higher}: {size}."
    start = clock.start if one.start == contrasts.t[0] else one.start
    when = clock.during(start, clock.end if one.end == contrasts.t[-1] else one.end)
    when = f" {when}" * (one.start < one.end)
    return f"The {_mean_noun(fit.data)} {higher}{when}: {size} {clock.dated(one.time)}."


def _of_change(
    one: GroupDifference, ends: Size, names: Mapping[str, str], fit: Fit, contrasts: Contrasts
) -> str:
    times, logged = np.searchsorted(contrasts.t, [one.start, one.end]), fit.data.reading.log
    changes = np.array([np.diff(contrasts.means[name][times])[0] for name in (one.a, one.b)])
    value, lower, upper = two_digits(np.exp(ends) if logged else ends)
    sizes = (
        [f"{size}%" for size in two_digits(100 * np.abs(np.expm1(changes)))]
        if logged
        else [number(size) if 100 <= size < 1000 else two_digits([size])[0] for size in np.abs(changes)]
    )
    a, b = (
        f"{'rose' if change > 0 else 'fell'} by {size}" for change, size in zip(changes, sizes, strict=True)
    )
    return (
        f"The {_mean_noun(fit.data)} {a} in {names[one.a]} and {b} in {names[one.b]} "
        f"{fit.clock.from_to(one.start, one.end)}, a {'ratio' if logged else 'difference in change'} of "
        f"{value} ({lower} to {upper})."
    )


def _of_spread(
    one: GroupDifference, ends: Size, names: Mapping[str, str], fit: Fit, contrasts: Contrasts
) -> str:
    (value, lower, upper), times = (
        two_digits(np.exp(ends)),
        np.searchsorted(contrasts.t, [one.start, one.end]),
    )
    a, b = two_digits(
        np.array([np.divide(*contrasts.sd[name].value[times[::-1]]) for name in (one.a, one.b)])
    )
    return (
        f"The spread was multiplied by {a} in {names[one.a]} and by {b} in {names[one.b]} "
        f"{fit.clock.from_to(one.start, one.end)}, a ratio of {value} ({lower} to {upper})."
    )


def _of_carry(
    one: GroupDifference, ends: Size, names: Mapping[str, str], fit: Fit, contrasts: Contrasts
) -> str:
    steps = int(np.ptp(np.searchsorted(contrasts.t, [one.start, one.end])))
    a, b, lower, upper = (
        number(round(100 * x))
        for x in (*(contrasts.carry[name].value[steps] for name in (one.a, one.b)), ends.lower, ends.upper)
    )
    return (
        f"Of a lead {fit.clock.dated(one.start)}, {a}% was left {fit.clock.dated(one.end)} "
        f"in {names[one.a]} and {b}% in {names[one.b]}, a gap of {lower} to {upper} points."
    )


_TOLD = {"mean": _of_mean, "change": _of_change, "spread": _of_spread, "carry": _of_carry}


def _bound(contrasts: Contrasts, fit: Fit) -> str:
    largest = max(float(np.nanmax(np.abs([gap.lower, gap.upper]))) for gap in contrasts.gaps.values())
    size = f"{number(np.exp(largest), 2)}-fold" if fit.data.reading.log else roughly(largest)
    return f" Any gap between their means was at most about {size}."


def _on_peaks(peaks: Mapping[str, pd.DataFrame], names: Mapping[str, str], fit: Fit) -> list[str]:
    """Of the groups in which most subjects have one. The clearest difference in time, and in speed."""
    kept = {name: found.dropna() for name, found in peaks.items() if found["time"].count() > len(found) / 2}
    pairs = list(combinations([name for name in kept if len(kept[name]) >= thresholds.SUBJECTS_IN_GROUP], 2))
    way, clock, sentences = direction(fit), fit.clock, []
    for column in ("time", "speed") * bool(pairs):
        values = {
            name: found[column].to_numpy() * (way if column == "speed" else 1) for name, found in kept.items()
        }
        means, tail = (
            {name: Linearisation.of_mean(values[name]) for name in set().union(*pairs)},
            RISKS["peak"] / 4 / len(pairs),
        )
        gaps = {(a, b): entry(welch_interval(means[a], means[b], tail), 0) for a, b in pairs}
        pair = max(
            gaps, key=lambda pair: abs(gaps[pair].value) / (gaps[pair].upper - gaps[pair].lower or 1e-300)
        )
        if gaps[pair].lower <= 0 <= gaps[pair].upper:
            continue
        (high, low), gap = pair, gaps[pair]
        if gap.value < 0:
            high, low, gap = low, high, transformed(gap, np.negative, decreasing=True)
        size, least, most = two_digits(gap)
        sizes = f"({least} to {most})"
        if column == "time":
            early, late = (clock.at(float(values[name].mean())) for name in (low, high))
            if early == late or gap.value < _LEAST_LAG * (clock.end - clock.start):
                continue
            lag = f"{size} {clock.unit}".rstrip()
            sentences.append(
                f"Subjects in {names[low]} {'rose' if way > 0 else 'fell'} fastest at {early} on average, "
                f"and those in {names[high]} at {late}: later by {lag} {sizes}."
            )
        else:
            sentences.append(
                f"At their peak, those in {names[high]} were faster than those in {names[low]}, by "
                f"{size} {sizes} {clock.per}."
            )
    return sentences


def on_pooling(analysis: Analysis) -> Note | None:
    """Where the gaps between some groups' means make up much of the largest change in variance."""
    changes = [
        one
        for one in (analysis.reference.summary.changes if analysis.reference else ())
        if np.isfinite(one.spread.value)
    ]
    if not (analysis.reference and changes) or analysis.settings.study.within or analysis.fit.sampling.exact:
        return None
    summary = analysis.reference.summary
    sd = summary.sd.value
    ends: list[list[int]] = [np.searchsorted(summary.t, [one.start, one.end]).tolist() for one in changes]
    narrow, wide = sorted(
        max(ends, key=lambda pair: float(np.ptp(sd[list(pair)]))), key=lambda i: float(sd[i])
    )
    found = _explained(
        analysis.fit.data,
        analysis.reference.t.tobytes(),
        analysis.reference.curves["mean"].tobytes(),
        float(summary.t[narrow]),
        float(summary.t[wide]),
    )
    column = max(found, key=found.__getitem__, default=None)
    if column is None or (share := found[column] / np.ptp(sd[[narrow, wide]] ** 2)) < thresholds.POOLING:
        return None
    amount = "Nearly all" if share > 0.9 else f"About {5 * round(20 * share)}%"
    text = f"{amount} of the change in variance comes from the gaps between the groups of {quoted(column)}."
    return Note(
        text,
        "pooled",
        Remedy("Analyse within them", {"within": column})
        if can_centre(analysis.fit.source, column)
        else None,
    )


@cached
def _explained(data: Observations, t: bytes, mean: bytes, narrow: float, wide: float) -> dict[str, float]:
    """By column, how much more its groups' means vary at one time than at another, if they surely differ."""
    few, columns = subsample(data), list(data.categories)[:_MOST_COLUMNS]
    deviation, found = few.value - np.interp(few.time, np.frombuffer(t), np.frombuffer(mean)), {}
    for column in columns:
        (before, _), (after, p) = (
            between_groups(few, deviation, few.categories[column], time) for time in (narrow, wide)
        )
        if p < thresholds.ASIDE_RISK:
            found[column] = after - max(before, 0)
    return found
