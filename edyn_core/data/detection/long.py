"""Readings of a table with a row for each measurement: the likely subjects, times and values."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from edyn_core.base.wording import quoted
from edyn_core.data import filters
from edyn_core.data.cells.times import kind_of
from edyn_core.data.detection import bids, candidates
from edyn_core.data.detection.behaviour import Curves, Sample, lag_correlation
from edyn_core.data.detection.evidence import Evidence
from edyn_core.data.detection.joined_times import joined_time
from edyn_core.data.detection.kinship import name_the_same, nests, same_clock
from edyn_core.data.detection.score import Proposal, Signs
from edyn_core.data.detection.structure import fullest, split
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.derived import MOST_PARTS, extended, joined_name, parts_of
from edyn_core.data.shapes.wide import families
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table

_JUDGED_ROWS = 30  # in fewer, only the likeliest subject and time are tried
_SUBJECTS, _TIMES = 6, 4  # candidates tried
_PLAIN = 4  # columns: the three parts, and a group


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A choice of columns, with the rows that it is judged by."""

    given: Reading
    sample: Sample
    subject: tuple[str, ...]  # the first is the column that was tried; any others complete it
    time: str
    value: str
    time_rank: int
    bidding: bids.Bidding | None = None
    measure: str | None = None  # the column that says on which of several scales each row is
    kept: filters.Where = ()  # the one level that is read, of a column that may as well be of the subject

    @property
    def table(self) -> Table:
        return self.sample.table

    @cached_property
    def evidence(self) -> Evidence:
        sample = self.sample
        return Evidence(Curves.of(sample.owner, sample.times(self.time), sample.values(self.value)))


def proposals(table: Table, given: Reading, also_taken: tuple[str | None, ...]) -> list[Proposal]:
    """Return each distinct reading once, judged by the rows that the filter keeps."""
    named = (given.id, given.time, given.value)
    table, taken = extended(table, given.id, given.time), (*named, *also_taken)
    if not all(name in table.data for name in named if name is not None):
        return []
    wanted = filters.matching(table, given.where) if given.where else None
    subjects = (
        [given.id] if given.id else candidates.distinct_subjects(table, taken, _tried(table, _SUBJECTS))
    )
    tried = [
        completed
        for subject in subjects
        for candidate in _by_subject(Sample.of(table, subject, wanted), subject, given, taken)
        for completed in _completed(candidate)
    ]
    # The year of a month is part of the time. With it in the subject, each year would be a curve of its own.
    years = {part for one in tried for part in parts_of(table, one.time) if names.unit_in(part) == "years"}
    tried = [one for one in tried if given.id or years.isdisjoint(one.subject)]
    measures = {one.measure for one in tried if one.measure and _proposal(one, set()).score > 0}
    scored = [(one, _proposal(one, measures)) for one in tried]
    distinct: dict[_Candidate, Proposal] = {}
    for one, proposal in sorted(scored, key=lambda pair: -pair[1].score):
        if not any(_is_variant(one, better) for better in distinct):
            distinct[one] = proposal
    return list(distinct.values())


def likeliest(table: Table, given: Reading) -> dict[str, str | None]:
    """Return the subject and the time, where some part has no column, so that a message can say which."""
    named = (given.id, given.time, given.value)
    subject, time = given.id or next(iter(candidates.subjects(table, named)), None), given.time
    if not time and subject and subject in table.data:
        time = next(iter(candidates.times(Sample.of(table, subject), (subject, *named))), None)
    return {"shape": "long", "id": subject, "time": time}


def _tried(table: Table, most: int) -> int:
    return most if table.n_rows >= _JUDGED_ROWS else 1


def _by_subject(
    sample: Sample, subject: str, given: Reading, taken: tuple[str | None, ...]
) -> list[_Candidate]:
    """Return a candidate for each clock. Of times that put the rows in one order, the likeliest stands."""
    times = [given.time] if given.time else candidates.times(sample, (subject, *taken))
    tried: list[_Candidate] = []
    for time in times[: _tried(sample.table, _TIMES)]:
        others = (subject, time, *taken)
        bidding = bids.bidding_in(sample, subject, time, given.value) if given.replay is not False else None
        amount = bidding.amount if bidding and bidding.is_sure else None
        if (value := given.value or amount or candidates.value(sample, time, others)) is None:
            continue
        rank = 2 if given.time else candidates.time_rank(sample, time)
        candidate = _Candidate(given, sample, (subject,), time, value, rank, bidding)
        if not any(_keeps_time_with(candidate, likelier) for likelier in tried):
            tried.append(candidate)
    return tried


def _keeps_time_with(one: _Candidate, other: _Candidate) -> bool:
    """Return whether their times are one clock, and neither is the other's measurement."""
    if one.time == other.value or one.value == other.time:
        return False
    if one.time == other.time or one.time in parts_of(one.table, other.time):
        return True
    return other.time in one.table.data and same_clock(one.sample, one.time, other.time)


def _completed(one: _Candidate) -> list[_Candidate]:
    """Return it with the further columns that its time and subject need: both ways, if that is open."""
    if one.bidding and one.bidding.is_sure:
        return [one]
    if not one.given.time and (time := joined_time(one.sample, one.time, one.value, one.subject)):
        table = extended(one.table, None, time)
        one = replace(one, time=time, sample=Sample(table, one.sample.rows, one.sample.owner))
    alternatives = []
    while len(one.subject) < MOST_PARTS:
        taken = (*one.subject, *parts_of(one.table, one.time))
        if (second := split(one.sample, one.time, one.value, taken)) is None:
            break
        if second.role != "subject":
            level = fullest(one.sample, second.column, one.time, one.value)
            narrowed = replace(one, sample=one.sample.having(second.column, level))
            if second.role == "measure":
                return [replace(narrowed, measure=second.column if second.other_scales else None)]
            if not (one.given.id or one.given.where):
                alternatives.append(replace(narrowed, kept=((second.column, level),)))
        varied = [part for part in one.subject if len(groups(one.table.data[part]).names) > 1]
        one = replace(one, subject=(*varied, second.column), sample=one.sample.regrouped(second.owner))
    return [*alternatives, one]


def _is_variant(one: _Candidate, better: _Candidate) -> bool:
    """Return whether it is the better reading again, or that with its subjects lumped or split."""
    if bool(one.kept) != bool(better.kept):
        return False
    pairs = [(a, b) for a in one.subject for b in better.subject]
    related = any(a == b or nests(one.table, a, b) or nests(one.table, b, a) for a, b in pairs)
    return related and _keeps_time_with(one, better)


def _proposal(one: _Candidate, measures: set[str]) -> Proposal:
    """`measures` are the columns that other readings have found to name measures on different scales."""
    subject = one.given.id or joined_name(*sorted(one.subject, key=one.table.columns.index))
    settings: dict[str, Any] = {"shape": "long", "id": subject, "time": one.time, "value": one.value}
    parts = {"subject": quoted(subject), "time": quoted(one.time), "value": quoted(one.value)}
    title = "{value} over {time}, by {subject}".format(**parts)
    if one.kept:
        settings["where"] = one.kept
        title += f", where {filters.describe(one.kept)}"
    if one.bidding and one.bidding.is_sure:
        settings |= one.bidding.settings
        title = f"bids of {title}"
    of_measures = not one.given.id and any(
        name_the_same(one.table, part, measure) for part in one.subject for measure in measures
    )
    return Proposal(settings, title, replace(_signs(one), subject_is_measure=of_measures), parts)


def _signs(one: _Candidate) -> Signs:
    table, sample, subject = one.table, one.sample, one.subject[0]
    times = sample.times(one.time)
    subject_rank = 2 if one.given.id else candidates.subject_rank(table, subject)
    tiny = candidates.is_tiny(table) and bool(one.evidence.subjects or (subject_rank and not families(table)))
    if len(one.evidence.curves.time) < 2:
        return Signs(long=1, tiny=tiny, plain=tiny, subject_named=subject_rank / 2, seen_once=1)
    together = candidates.is_together(table, subject)
    ordered = sample.order(times)
    behaviour = one.evidence.signs
    no_clock = 1 - max(ordered, behaviour.scheduled, min(2 * behaviour.nearness, 1))
    if one.time_rank == 2 and "age" not in names.words(one.time):  # any survey has an age, but few a day
        no_clock /= 2
    signs = replace(
        behaviour,
        persistence=behaviour.persistence * (1 - no_clock / 2),  # the members of a group go together too
        few_subjects=behaviour.few_subjects and subject_rank < 2,
        time_is_amount=no_clock,
        long=1,
        tiny=tiny,
        plain=1 - no_clock if len(table.columns) <= _PLAIN else 0,
        subject_named=max(subject_rank, names.is_noun_for_subjects(subject)) / 2,
        subject_misnamed=not subject_rank
        and bool(names.time_rank(subject) or names.is_value(subject) or _holds_years(sample, subject)),
        together=together,
        subject_is_amount=not (subject_rank or together) and kind_of(table.data[subject]) == "number",
        subject_is_graded=0 if subject_rank else _gradedness(one),
        balanced=one.evidence.balance,
        needs_second_column=len(one.subject) > 1 or bool(one.kept or one.measure),
        time_named=one.time_rank / 2,
        time_misnamed=not one.time_rank and _is_named_otherwise(one.time),
        ordered=ordered,
        both_named=subject_rank * one.time_rank / 4,
        in_runs=ordered * _length_of_curves(one.evidence) if together else 0,
        nameless=names.is_made_up(subject) and names.is_made_up(one.time),
        time_only_counts=not one.time_rank and _only_counts(one),
        value_named=names.is_value(one.value),
        dropped=max(candidates.gaps(table, subject), candidates.lacking(times, sample.values(one.value))),
    )
    if one.bidding and one.bidding.is_sure:  # of bids at one moment the last counts, so none is lost
        return replace(signs, bids=1, merged=0, merges_strangers=0)
    if not _is_measurement(one):  # a count of the rows is as smooth as any curve
        return replace(signs, no_measurement=1, persistence=signs.persistence / 2, nearness=0)
    return signs


def _gradedness(one: _Candidate) -> float:
    """Return how alike the values are of subjects with near numbers. Under a mere label they are not."""
    if kind_of(one.table.data[one.subject[0]]) != "number":
        return 0.0
    curves = one.evidence.distinct
    means = (
        pd.Series(curves.deviations)
        .groupby(one.sample.values(one.subject[0])[curves.order])
        .mean()
        .to_numpy()
    )
    return (
        max(lag_correlation(means - means.mean(), np.ones(len(means) - 1, dtype=bool)), 0)
        if len(means)
        else 0
    )


def _length_of_curves(evidence: Evidence) -> float:
    """Return 0 for two times a subject and 1 for 30, on a log scale: a factor seldom has so many levels."""
    length = len(evidence.distinct.time) / len(pd.unique(evidence.distinct.owner))
    return float(np.clip(np.log(length / 2) / np.log(15), 0, 1))


def _holds_years(sample: Sample, name: str) -> bool:
    return kind_of(sample.column(name)) == "number" and candidates.are_years(sample.values(name))


def _is_named_otherwise(time: str) -> bool:
    return any(
        says(time) for says in (names.is_value, names.is_money, names.is_identifier, names.is_no_measurement)
    )


def _only_counts(one: _Candidate) -> bool:
    """Return whether the times are 1, 2, 3, …, as of replicates, or whole numbers that never come twice."""
    times = one.evidence.curves.time
    distinct = np.sort(pd.unique(times))
    if (distinct % 1).any():
        return False
    serial = len(distinct) > 0.9 * len(times) and np.ptp(distinct) < 3 * one.table.n_rows
    return bool(serial or (np.diff(distinct) == 1).all())


def _is_measurement(one: _Candidate) -> bool:
    if one.given.value:
        return True
    # A time can be measured, such as that of a race, but hardly over something that is no time.
    swapped = names.time_rank(one.value) > one.time_rank or _holds_years(one.sample, one.value)
    misnamed = not names.is_value(one.value) and (swapped or names.is_identifier(one.value))
    return not misnamed and candidates.is_measurement(one.sample, one.value, one.time)
