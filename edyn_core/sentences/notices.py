"""What a reader should know before believing the findings, and what was chosen on the way."""

from collections.abc import Iterable

import numpy as np

from edyn_core.base.arrays import Ints
from edyn_core.base.notes import Note, Remedy, notes_of
from edyn_core.base.wording import counted, listed, quoted
from edyn_core.errors import DataError
from edyn_core.estimation.model import BANDWIDTHS, PAPER_EDITION
from edyn_core.sentences.contradictions import departs
from edyn_core.sentences.findings import noisiest, on_scale
from edyn_core.sentences.pooling_warning import on_pooling
from edyn_core.study.analysis import Analysis

_CURVES = {"beta": "β", "r2": "R²"}
# The settings that the reference fit leaves to the data.
_TUNING = (*BANDWIDTHS, "smoothness", "basis_size", "knots", "noise", "paths", "k", "flip")
_LINES = 4  # that are named in a sentence


def warnings(analysis: Analysis, *, resampled: bool = True) -> list[Note]:
    """Return all warnings, in the order in which they are shown.

    Those on the resampled bands take the resampling to know, and are left out unless `resampled`.
    """
    fit, reference = analysis.fit, analysis.reference
    gathered = list(fit.data.warnings)
    if reference:
        gathered += reference.summary.warnings
    gathered += _given(
        on_outliers(analysis), on_subject(analysis), on_pooling(analysis), on_departure(analysis)
    )
    gathered += fit.warnings
    if resampled and analysis.bands:
        gathered += analysis.bands.notes
    if reference:
        # Two fits' warnings of one kind differ only in their figures.
        kinds = {note.kind for note in gathered}
        gathered += _in_part("check", [note for note in reference.warnings if note.kind not in kinds])
    gathered += _given(analysis.equation_failure, on_group(analysis))
    if analysis.overlay:
        gathered += _in_part("overlay", [note for note in analysis.overlay.warnings if note not in gathered])
    gathered += _given(_on_absent_subject(analysis), analysis.bands_failure if resampled else None)
    return gathered + analysis.failures


def _given(*notes: Note | None) -> list[Note]:
    return [note for note in notes if note is not None]


def _in_part(part: str, notes: Iterable[Note]) -> list[Note]:
    return [Note(f"In the {part}: {note}", note.kind) for note in notes]


def _on_absent_subject(analysis: Analysis) -> Note | None:
    subject = analysis.settings.study.subject
    if subject is None or analysis.chosen is not None:
        return None
    return Note(f"The subject {subject} has no observations in this analysis.", "no subject")


def notes(analysis: Analysis) -> list[Note]:
    """Return what was chosen on the way, each note once."""
    gathered = _given(on_method(analysis), on_noise(analysis), on_shocks(analysis))
    gathered += analysis.fit.notes
    if analysis.equation:
        gathered += notes_of("equation", analysis.equation.notes)
    return list(dict.fromkeys(gathered))


def on_group(analysis: Analysis) -> Note | None:
    """Return why the groups that were asked for are missing from the findings, if they are."""
    by = analysis.settings.study.group
    if by is None or by in analysis.groupings:
        return None
    try:
        _ = analysis.comparison
    except DataError as error:
        return Note(f"No groups were compared. {error}", "no groups", Remedy("Forget it", {"group": None}))
    return None


def on_noise(analysis: Analysis) -> Note | None:
    """Return a note if so much is taken for noise that the findings are far from the values' own."""
    if not (analysis.reference and noisiest(analysis.reference.summary)):
        return None
    text = (
        "Much of the variance is taken for noise. The findings are about the levels beneath it, so the "
        "values themselves can show another change in spread, and less of a lead left."
    )
    return Note(text, "noise share")


def on_method(analysis: Analysis) -> Note | None:
    """Return why the estimator was chosen, if the data chose it."""
    fit = analysis.fit
    if not fit.model.rules.suit_method:
        return None
    suitable = fit.sampling.suitable(fit.data, fit.window)
    if suitable.method != fit.model.method:
        return None
    return Note(f"The {suitable.method} method suits these data, because {suitable.reason}.", "method")


def on_shocks(analysis: Analysis) -> Note | None:
    if not (analysis.reference and analysis.reference.shock_scale):
        return None
    text = (
        "The curves move by shocks, so they have no speed of their own: speed, R² and V are those of changes "
        f"{on_scale(analysis.reference, analysis.clock)}."
    )
    if not analysis.fit.sampling.step_valued:
        text += " Shocks that fade between one visit and the next cannot be told from noise."
    return Note(text, "shocks")


def on_outliers(analysis: Analysis) -> Note | None:
    """Return the warning that says which outliers are set aside or kept, or None if there are none."""
    if not analysis.outliers or not len(analysis.outliers.positions):
        return None
    lines, aside = analysis.outliers.values.lines, analysis.set_aside
    review = Remedy("Review", {"tab": "data"})
    if aside.any():
        back = f" Put back: {(~aside).sum():,}." if not aside.all() else ""
        verb = "is an outlier and was" if aside.sum() == 1 else "are outliers and were"
        text = f"{counted(aside.sum(), 'value')} {verb} set aside ({_lines(lines[aside])}).{back}"
        return Note(text, "outliers", review)
    study = analysis.settings.study
    whose = "curves on show" if study.slips is None and not study.restore else "curves and the findings"
    verb = "is an outlier" if len(lines) == 1 else "are outliers"
    text = f"{counted(len(lines), 'value')} {verb} ({_lines(lines)}), which the {whose} include."
    return Note(text, "outliers", review)


def _lines(lines: Ints) -> str:
    """Return words such as "lines 3, 8, 9, 20 and 2 more"."""
    distinct = np.unique(lines)
    named = [str(line) for line in distinct[:_LINES]]
    if len(distinct) > _LINES:
        named.append(f"{len(distinct) - _LINES:,} more")
    return f"{'lines' if len(distinct) > 1 else 'line'} {listed(named)}"


def on_subject(analysis: Analysis) -> Note | None:
    name = analysis.reference.suspect if analysis.reference else None
    if name is None or not analysis.suspect_decides:
        return None
    text = f"One subject, {quoted(name)}, decides the findings: without it, those on the spread differ."
    return Note(
        text,
        "decisive",
        Remedy(f"Leave out {quoted(name)}", {"exclude": [*analysis.settings.reading.exclude, name]}),
    )


def on_departure(analysis: Analysis) -> Note | None:
    """Warn if β or R² on show leaves the band of the reference fit, and offer to show that fit."""
    reference = analysis.reference
    if reference is None:
        return None
    departed = [name for curve, name in _CURVES.items() if departs(analysis.fit, reference, curve)]
    if not departed:
        return None
    verb = "departs" if len(departed) == 1 else "depart"
    text = f"The {listed(departed)} on show {verb} from the checked estimate, on which the findings rest."
    edition = analysis.settings.model.edition
    if edition == PAPER_EDITION:  # whose data may be other than the reference fit's
        return Note(text, "departure")
    changes: dict[str, object] = dict.fromkeys(_TUNING)
    changes["method"] = reference.model.method
    changes["hold"] = analysis.reference_study.settings.reading.hold
    if edition != reference.model.edition:
        changes["edition"] = reference.model.edition
    return Note(text, "departure", Remedy("Show the checked one", changes))
