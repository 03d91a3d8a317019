"""From the scores of a table's readings to the best, a question, or the news that it holds no curves."""

from dataclasses import replace

from edyn_core.base.cache import cached
from edyn_core.base.notes import Note, Remedy
from edyn_core.data import filters
from edyn_core.data.detection import long, matrix
from edyn_core.data.detection.score import Proposal
from edyn_core.data.reading import Reading
from edyn_core.data.tables.ambiguous import Chosen, NoCurves, UnclearColumns
from edyn_core.data.tables.table import Table

# Scores are log odds, against no curves at all or against the runner-up.
CONCEIVABLE = -1.5  # 1 to 4: a reading below it is not worth a question
LIKELY = -0.5  # about even: below it, even a reading without rivals is asked about
CLEAR = 1.0  # 3 to 1: a lead that needs no question
SURE = 2.5  # 12 to 1: one that needs no warning
_OFFERED = 4  # readings to choose among; a rule of thumb
_ROLES = ("shape", "id", "time", "value")


def best_reading(
    table: Table, reading: Reading, taken: tuple[str | None, ...]
) -> tuple[Proposal | None, list[Note]]:
    """Return the reading that clearly wins, with a warning if it is a guess.

    It is None if some part has no column at all. Whatever `reading` names is obeyed, and `taken` columns have
    other parts. Raises UnclearColumns or NoCurves.
    """
    proposals = ranked(table, reading, taken)
    if not proposals:
        return None, []
    best, *others = proposals
    by_user = bool(reading.id or reading.time)
    if best.score < CONCEIVABLE and not by_user:
        raise NoCurves.nearest(best.title, best.objection, best.settings)
    rivals = [other for other in others if other.score > max(CONCEIVABLE, best.score - SURE)]
    lead = best.score - rivals[0].score if rivals else SURE
    if lead < CLEAR or (best.score < LIKELY and not by_user):
        offered = [best, *(rivals or others[:1])][:_OFFERED]
        raise UnclearColumns.between(_settings_by_title(offered))
    if min(best.score, lead) >= SURE and best.can_be_sure:
        return best, []
    return best, [_doubt(best, rivals)]


def alternatives(table: Table, reading: Reading) -> dict[str, Chosen]:
    """Return the readings to look at beside a guess, with the guess first; none if it has no rival."""
    offered = [proposal for proposal in ranked(table, reading) if proposal.score > CONCEIVABLE][:_OFFERED]
    return _settings_by_title(offered) if len(offered) > 1 else {}


def _settings_by_title(proposals: list[Proposal]) -> dict[str, Chosen]:
    return {proposal.title: proposal.settings for proposal in proposals}


def _doubt(best: Proposal, rivals: list[Proposal]) -> Note:
    if rivals:
        runner_up = rivals[0]
        cleared = dict.fromkeys((*_ROLES, *best.settings, "window", "subject"))
        changes = cleared | dict(runner_up.settings)
        text = f"It is a guess that this table holds {best.title}. It could also be {runner_up.title}."
        return Note(text, "guess", Remedy("Read it that way", changes))
    if best.score < LIKELY:
        text = f"The table was read as {best.title}, but {best.objection}. Check the choice of columns."
    else:
        text = f"It is a guess that this table holds {best.title}. Check that it does."
    return Note(text, "guess", Remedy("Point at the columns", {"tab": "data"}))


def ranked(table: Table, reading: Reading, taken: tuple[str | None, ...] = ()) -> list[Proposal]:
    """Return the distinct readings that agree with what `reading` names, the best first."""
    where = None
    # A filter can also be on a column that only a shape makes.
    if reading.where and all(table.has(column) for column, _ in reading.where):
        where, _ = filters.spell_out(table, reading.where)
    roles = {name: getattr(reading, name) for name in _ROLES}
    replay = False if reading.replay is False else None
    given = Reading(where=where, replay=replay, **roles)
    return _ranked(table, given, tuple(name for name in taken if name))


@cached
def _ranked(table: Table, given: Reading, taken: tuple[str | None, ...]) -> list[Proposal]:
    proposals = long.proposals(table, given, taken)
    matrices = []
    if given.shape is None and not given.time:
        matrices += matrix.wide_proposals(table, given.id, given.value)
    if given.shape is None and not (given.id or given.value):
        matrices += matrix.column_proposals(table, given.time)
    # If the rows are subjects' visits, then like columns are items or features.
    best_timed = max((proposal.score for proposal in proposals if proposal.signs.time_named), default=0)
    rows_are_visits = min(max(best_timed / SURE, 0), 1)
    for proposal in matrices:
        proposals.append(replace(proposal, signs=replace(proposal.signs, rows_are_visits=rows_are_visits)))
    return sorted(proposals, key=lambda proposal: -proposal.score)
