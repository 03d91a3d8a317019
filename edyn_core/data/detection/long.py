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
from edyn_core.data.detection.behaviour import Sample, lag_correlation
from edyn_core.data.detection.curve_statistics import CurveStatistics
from edyn_core.data.detection.joined_times import joined_time
from edyn_core.data.detection.kinship import name_the_same, nests, same_clock
from edyn_core.data.detection.score import Proposal, Signs
from edyn_core.data.detection.structure import Split, fullest_level, split
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.derived import MOST_PARTS, extended, joined_name, parts_of
from edyn_core.data.shapes.wide import families
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table

_JUDGED_ROWS = 30  # in fewer, only the likeliest subject and time are tried; a rule of thumb
# The candidates that are tried: limits on time.
_SUBJECTS = 6
_TIMES = 4

_PLAIN = 4  # columns: the three parts, and a group
_LONG_CURVE = 30  # times; by rule of thumb, a factor seldom has so many levels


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

    @property
    def sure_bidding(self) -> bids.Bidding | None:
        return self.bidding if self.bidding and self.bidding.is_sure else None

    @property
    def subject_rank(self) -> int:
        return 2 if self.given.id else candidates.subject_rank(self.table, self.subject[0])

    @cached_property
    def statistics(self) -> CurveStatistics:
        return CurveStatistics(self.sample.curves(self.time, self.value))


def proposals(table: Table, given: Reading, also_taken: tuple[str | None, ...]) -> list[Proposal]:
    """Return each distinct reading once, judged by the rows that the filter keeps."""
    named = (given.id, given.time, given.value)
    table = extended(table, given.id, given.time)
    if not all(name in table.data for name in named if name is not None):
        return []
    tried = _candidates(table, given, (*named, *also_taken))
    if not given.id:
        tried = _without_years_as_subjects(table, tried)
    return _distinct_proposals(tried)


def _candidates(table: Table, given: Reading, taken: tuple[str | None, ...]) -> list[_Candidate]:
    wanted = filters.matching(table, given.where) if given.where else None
    subjects = (
        [given.id] if given.id else candidates.distinct_subjects(table, taken, _n_tried(table, _SUBJECTS))
    )
    tried = []
    for subject in subjects:
        for candidate in _by_subject(Sample.of(table, subject, wanted), subject, given, taken):
            tried += _completed(candidate)
    return tried


def _without_years_as_subjects(table: Table, tried: list[_Candidate]) -> list[_Candidate]:
    """Return those whose subject has no year that is part of a time, or each year would be a curve."""
    time_parts = {part for candidate in tried for part in parts_of(table, candidate.time)}
    years = {part for part in time_parts if names.unit_in(part) == "years"}
    return [candidate for candidate in tried if years.isdisjoint(candidate.subject)]


def _distinct_proposals(tried: list[_Candidate]) -> list[Proposal]:
    """Return the candidates' proposals, the best first, without those that only vary a better one."""
    measures = {
        candidate.measure
        for candidate in tried
        if candidate.measure and _proposal(candidate, set()).score > 0
    }
    proposal_of = {candidate: _proposal(candidate, measures) for candidate in tried}
    distinct: list[_Candidate] = []
    for candidate in sorted(tried, key=lambda candidate: -proposal_of[candidate].score):
        if not any(_is_variant(candidate, better) for better in distinct):
            distinct.append(candidate)
    return [proposal_of[candidate] for candidate in distinct]


def likeliest(table: Table, given: Reading) -> dict[str, str | None]:
    """Return the subject and the time, where some part has no column, so that a message can say which."""
    named = (given.id, given.time, given.value)
    subject = given.id or next(iter(candidates.subjects(table, named)), None)
    time = given.time
    if not time and subject and subject in table.data:
        time = next(iter(candidates.times(Sample.of(table, subject), (subject, *named))), None)
    return {"shape": "long", "id": subject, "time": time}


def _n_tried(table: Table, most: int) -> int:
    return most if table.n_rows >= _JUDGED_ROWS else 1


def _by_subject(
    sample: Sample, subject: str, given: Reading, taken: tuple[str | None, ...]
) -> list[_Candidate]:
    """Return a candidate for each clock. Of times that put the rows in one order, the likeliest stands."""
    times = [given.time] if given.time else candidates.times(sample, (subject, *taken))
    tried: list[_Candidate] = []
    for time in times[: _n_tried(sample.table, _TIMES)]:
        bidding = None
        if given.replay is not False:
            bidding = bids.bidding_in(sample, subject, time, given.value)
        amount = bidding.amount if bidding and bidding.is_sure else None
        value = given.value or amount or candidates.value(sample, time, (subject, time, *taken))
        if value is None:
            continue
        rank = 2 if given.time else candidates.time_rank(sample, time)
        candidate = _Candidate(given, sample, (subject,), time, value, rank, bidding)
        if not any(_keeps_time_with(candidate, likelier) for likelier in tried):
            tried.append(candidate)
    return tried


def _keeps_time_with(candidate: _Candidate, other: _Candidate) -> bool:
    """Return whether their times are one clock, and neither is the other's measurement."""
    if candidate.time == other.value or candidate.value == other.time:
        return False
    if candidate.time == other.time or candidate.time in parts_of(candidate.table, other.time):
        return True
    return other.time in candidate.table.data and same_clock(candidate.sample, candidate.time, other.time)


def _completed(candidate: _Candidate) -> list[_Candidate]:
    """Return it with the further columns that its time and subject need: both ways, if that is open."""
    if candidate.sure_bidding:
        return [candidate]
    given = candidate.given
    if not given.time:
        candidate = _with_joined_time(candidate)
    alternatives = []
    while len(candidate.subject) < MOST_PARTS:
        taken = (*candidate.subject, *parts_of(candidate.table, candidate.time))
        further = split(candidate.sample, candidate.time, candidate.value, taken)
        if further is None:
            break
        if further.role != "subject":
            level = fullest_level(candidate.sample, further.column, candidate.time, candidate.value)
            narrowed = replace(candidate, sample=candidate.sample.having(further.column, level))
            if further.role == "measure":
                return [replace(narrowed, measure=further.column if further.other_scales else None)]
            if not (given.id or given.where):
                alternatives.append(replace(narrowed, kept=((further.column, level),)))
        candidate = _with_split_subjects(candidate, further)
    return [*alternatives, candidate]


def _with_joined_time(candidate: _Candidate) -> _Candidate:
    sample = candidate.sample
    time = joined_time(sample, candidate.time, candidate.value, candidate.subject)
    if not time:
        return candidate
    table = extended(sample.table, None, time)
    return replace(candidate, time=time, sample=Sample(table, sample.rows, sample.owner))


def _with_split_subjects(candidate: _Candidate, further: Split) -> _Candidate:
    varied = [part for part in candidate.subject if len(groups(candidate.table.data[part]).names) > 1]
    return replace(
        candidate, subject=(*varied, further.column), sample=candidate.sample.regrouped(further.owner)
    )


def _is_variant(candidate: _Candidate, better: _Candidate) -> bool:
    """Return whether it is the better reading again, or that with its subjects lumped or split."""
    if bool(candidate.kept) != bool(better.kept):
        return False
    pairs = [(a, b) for a in candidate.subject for b in better.subject]
    related = any(a == b or nests(candidate.table, a, b) or nests(candidate.table, b, a) for a, b in pairs)
    return related and _keeps_time_with(candidate, better)


def _proposal(candidate: _Candidate, measures: set[str]) -> Proposal:
    """Return its settings, title and signs.

    `measures` are the columns that, in other readings, name measures on different scales.
    """
    table, time, value = candidate.table, candidate.time, candidate.value
    subject = candidate.given.id or joined_name(*sorted(candidate.subject, key=table.columns.index))
    settings: dict[str, Any] = {"shape": "long", "id": subject, "time": time, "value": value}
    parts = {"subject": quoted(subject), "time": quoted(time), "value": quoted(value)}
    title = "{value} over {time}, by {subject}".format(**parts)
    if candidate.kept:
        settings["where"] = candidate.kept
        title += f", where {filters.describe(candidate.kept)}"
    if bidding := candidate.sure_bidding:
        settings |= bidding.settings
        title = f"bids of {title}"
    subject_is_measure = not candidate.given.id and any(
        name_the_same(table, part, measure) for part in candidate.subject for measure in measures
    )
    return Proposal(settings, title, replace(_signs(candidate), subject_is_measure=subject_is_measure), parts)


def _signs(candidate: _Candidate) -> Signs:
    """Return what speaks for and against reading the table as long, with the candidate's columns."""
    table, sample, statistics = candidate.table, candidate.sample, candidate.statistics
    subject = candidate.subject[0]
    tiny = _is_tiny(candidate)
    if len(statistics.curves.time) < 2:
        return Signs(long=1, tiny=tiny, plain=tiny, subject_named=candidate.subject_rank / 2, seen_once=1)

    signs = _with_subject_signs(statistics.signs, candidate)
    signs = _with_time_signs(signs, candidate)
    without_time = candidates.lacking(sample.times(candidate.time), sample.values(candidate.value))
    signs = replace(
        signs,
        long=1,
        tiny=tiny,
        plain=1 - signs.time_is_amount if len(table.columns) <= _PLAIN else 0,
        nameless=names.is_made_up(subject) and names.is_made_up(candidate.time),
        both_named=candidate.subject_rank * candidate.time_rank / 4,
        in_runs=signs.ordered * _length_of_curves(statistics) if signs.together else 0,
        value_named=names.is_value(candidate.value),
        # Without a clock it counts for half, since the members of a group go together too.
        persistence=signs.persistence * (1 - signs.time_is_amount / 2),
        dropped=max(candidates.gaps(table, subject), without_time),
    )
    if candidate.sure_bidding:  # of bids at one moment the last counts, so none is lost
        return replace(signs, bids=1, merged=0, merges_strangers=0)
    if not _is_measurement(candidate):  # a count of the rows is as smooth as any curve
        return replace(signs, no_measurement=1, persistence=signs.persistence / 2, nearness=0)
    return signs


def _is_tiny(candidate: _Candidate) -> bool:
    """Return whether the table is too small to judge by its behaviour, and yet looks like a long one."""
    if not candidates.is_tiny(candidate.table):
        return False
    if candidate.statistics.n_subjects > 0:
        return True
    return candidate.subject_rank > 0 and not families(candidate.table)


def _with_subject_signs(signs: Signs, candidate: _Candidate) -> Signs:
    table, subject, rank = candidate.table, candidate.subject[0], candidate.subject_rank
    together = candidates.is_together(table, subject)
    signs = replace(
        signs,
        subject_named=max(rank, names.is_noun_for_subjects(subject)) / 2,
        together=together,
        few_subjects=signs.few_subjects and rank < 2,
        balanced=candidate.statistics.balance,
        needs_second_column=len(candidate.subject) > 1 or bool(candidate.kept or candidate.measure),
    )
    if rank > 0:  # its name clears it of the suspicions below
        return signs
    named_otherwise = names.time_rank(subject) > 0 or names.is_value(subject)
    return replace(
        signs,
        subject_misnamed=named_otherwise or _has_years(candidate.sample, subject),
        subject_is_amount=not together and kind_of(table.data[subject]) == "number",
        subject_is_graded=_gradedness(candidate),
    )


def _with_time_signs(signs: Signs, candidate: _Candidate) -> Signs:
    time, rank = candidate.time, candidate.time_rank
    ordered = candidate.sample.order(candidate.sample.times(time))
    like_a_clock = max(ordered, signs.scheduled, min(2 * signs.nearness, 1))
    time_is_amount = 1 - like_a_clock
    if rank == 2 and "age" not in names.words(time):  # any survey has an age, but few a day
        time_is_amount /= 2
    return replace(
        signs,
        time_named=rank / 2,
        time_misnamed=rank == 0 and _is_named_otherwise(time),
        ordered=ordered,
        time_is_amount=time_is_amount,
        time_only_counts=rank == 0 and _only_counts(candidate),
    )


def _gradedness(candidate: _Candidate) -> float:
    """Return how alike the values are of subjects with near numbers. Under a mere label they are not."""
    subject = candidate.subject[0]
    if kind_of(candidate.table.data[subject]) != "number":
        return 0.0
    curves = candidate.statistics.distinct
    subject_numbers = candidate.sample.values(subject)[curves.order]
    means = pd.Series(curves.deviations).groupby(subject_numbers).mean().to_numpy()
    if not len(means):
        return 0.0
    every_step = np.ones(len(means) - 1, dtype=bool)
    return max(lag_correlation(means - means.mean(), every_step), 0)


def _length_of_curves(statistics: CurveStatistics) -> float:
    """Return 0 for two times a subject and 1 for a long curve, on a log scale."""
    length = len(statistics.distinct.time) / len(pd.unique(statistics.distinct.owner))
    return float(np.clip(np.log(length / 2) / np.log(_LONG_CURVE / 2), 0, 1))


def _has_years(sample: Sample, name: str) -> bool:
    return kind_of(sample.column(name)) == "number" and candidates.are_years(sample.values(name))


def _is_named_otherwise(time: str) -> bool:
    return (
        names.is_value(time)
        or names.is_money(time)
        or names.is_identifier(time)
        or names.is_no_measurement(time)
    )


def _only_counts(candidate: _Candidate) -> bool:
    """Return whether the times are 1, 2, 3, …, as of replicates, or whole numbers that never come twice."""
    times = candidate.statistics.curves.time
    distinct = np.sort(pd.unique(times))
    if (distinct % 1).any():
        return False
    serial = len(distinct) > 0.9 * len(times) and np.ptp(distinct) < 3 * candidate.table.n_rows
    return bool(serial or (np.diff(distinct) == 1).all())


def _is_measurement(candidate: _Candidate) -> bool:
    if candidate.given.value:
        return True
    value = candidate.value
    # A time can be measured, such as that of a race, but hardly over something that is no time.
    swapped = names.time_rank(value) > candidate.time_rank or _has_years(candidate.sample, value)
    misnamed = not names.is_value(value) and (swapped or names.is_identifier(value))
    return not misnamed and candidates.is_measurement(candidate.sample, value, candidate.time)
