"""The one score by which every reading of a table is judged.

A reading shows each sign to a degree from 0 to 1, and its score is the sum of the signs times their points.
No sign can overrule the others. The model is a conditional logit (McFadden 1974), in which "the table has no
curves" scores 0, so a difference of scores is a log odds. `python -m benchmarks.reading_points` fits the
points to labelled tables.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

_MUCH = 0.25  # of a table; a rule of thumb


def _sign(points: float, objection: str = "") -> Any:
    """Declare a sign. `objection` is what is said if it is bad and is there, or is good and is missing."""
    return field(default=0.0, metadata={"points": points, "objection": objection})


@dataclass(frozen=True)
class Signs:
    # The shape. These points are the log odds of a reading that shows no other sign.
    long: float = _sign(-10.0)
    wide: float = _sign(-7.0)
    columns: float = _sign(-7.5)
    tiny: float = _sign(15.0)  # too few values for their behaviour to count; set, not fitted
    nameless: float = _sign(1.0)  # the table has no header, so no name could have spoken for it
    plain: float = _sign(5.0)  # so few columns that none can look like curves by chance

    # The subjects
    subject_named: float = _sign(1.5)
    subject_misnamed: float = _sign(-3.5, "{subject} has the name of a time or a value")
    together: float = _sign(0.5)  # each subject's rows
    few_subjects: float = _sign(-5.5, "{subject} only sorts the rows into a few groups")
    subject_is_amount: float = _sign(-0.5, "{subject} behaves as one more measurement, not as a label")
    subject_is_graded: float = _sign(-2.5, "the values rise or fall with {subject}, as with a measurement")
    subject_is_measure: float = _sign(-6.5, "{subject} names measures on different scales, not subjects")
    rows_are_visits: float = _sign(-0.5, "the rows themselves behave as visits")
    needs_second_column: float = _sign(-1.0)
    balanced: float = _sign(3.0)  # the subjects have equally many rows
    seen_once: float = _sign(-4.0, "hardly any subject is seen at a second time")

    # The times
    time_named: float = _sign(3.0)
    time_misnamed: float = _sign(-5.0, "nothing in the name of {time} speaks of time")
    ordered: float = _sign(1.5)  # by time
    both_named: float = _sign(3.0)  # the subject and the time
    in_runs: float = _sign(1.5)  # each subject's rows stand together and in order; fully if they are 30
    scheduled: float = _sign(2.5)
    time_is_amount: float = _sign(
        -1.0, "{time} behaves as one more measurement: in no order, and on no schedule"
    )
    few_times: float = _sign(-2.0, "{time} has fewer than three values")
    time_only_counts: float = _sign(-0.5, "{time} may only number rows, replicates or items")

    # The values
    value_named: float = _sign(0.5)
    no_measurement: float = _sign(-2.5, "{value} is no measurement")
    persistence: float = _sign(6.5, "the values of one subject do not go together")
    nearness: float = _sign(1.5, "the order of {time} makes no difference to the values")
    trend: float = _sign(1.5)
    one_curve: float = _sign(-5.0, "the rows make one curve, whatever their {subject}")
    mixed_scales: float = _sign(-4.0, "those columns are on different scales")
    bids: float = _sign(2.5)

    # Columns as subjects
    many_columns: float = _sign(1.5)
    labelled_rows: float = _sign(-5.0, "the rows have names or groups, as individuals do")
    one_precision: float = _sign(3.5)
    serial: float = _sign(5.5, "rows that are near in {time} are no more alike than others")

    # What the reading loses
    merged: float = _sign(-1.5, "many rows have the same subject and time")
    merges_strangers: float = _sign(-2.5, "rows of one subject and time look like different individuals")
    dropped: float = _sign(-4.5, "many rows lack a subject or a time")
    unused: float = _sign(-1.5, "most of the like columns would go unused")
    narrow: float = _sign(-0.5, "those columns are a small part of the table")


POINTS: Mapping[str, float] = {sign.name: sign.metadata["points"] for sign in fields(Signs)}
_OBJECTIONS: Mapping[str, str] = {sign.name: sign.metadata["objection"] for sign in fields(Signs)}


@dataclass(frozen=True, eq=False)
class Proposal:
    """One way of reading a table."""

    settings: Mapping[str, Any]  # that choose it
    title: str  # such as "'weight' over 'day', by 'rat'"
    signs: Signs
    parts: Mapping[str, str]  # what an objection calls the subject, the time and the value

    @property
    def score(self) -> float:
        return sum(points * float(getattr(self.signs, name)) for name, points in POINTS.items())

    @property
    def can_be_sure(self) -> bool:
        """Whether it may go without a warning.

        It may not if it loses much of the table, nor if like columns or counted times may be something else.
        """
        signs = self.signs
        if max(signs.merges_strangers, signs.dropped, signs.unused) > _MUCH:
            return False
        if signs.columns:  # which may be different quantities
            return bool(signs.subject_named or signs.many_columns > 0.5)
        if signs.time_named or (signs.tiny and signs.long):
            return True
        return bool(signs.nearness > 0.5 or not (signs.wide or signs.time_only_counts))

    @property
    def objection(self) -> str:
        """The sign on which the reading loses the most points, as a clause."""

        def points_lost(name: str) -> float:
            return max(POINTS[name], 0) - POINTS[name] * float(getattr(self.signs, name))

        untested = "persistence" if self.signs.columns else "serial"
        names = [name for name in POINTS if _OBJECTIONS[name] and name != untested]
        return _OBJECTIONS[max(names, key=points_lost)].format(**self.parts)
