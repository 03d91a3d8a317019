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
from edyn_core.sentences.group_findings import on_pooling
from edyn_core.study.analysis import Analysis

_CURVES = {"beta": "β", "r2": "R²"}
_LINES = 4  # that are named in a sentence


def warnings(analysis: Analysis, *, resampled: bool = True) -> list[Note]:
    """Those on the `resampled` bands take the resampling to know."""
    fit = analysis.fit
    subject = analysis.settings.study.subject
    reference = analysis.reference
    overlay = analysis.overlay
    found = [
        *fit.data.warnings,
        *(reference.summary.warnings if reference else ()),
        *filter(
            None, (on_outliers(analysis), on_subject(analysis), on_pooling(analysis), on_departure(analysis))
        ),
        *fit.warnings,
        *(analysis.bands.notes if resampled and analysis.bands else ()),
    ]
    kinds = {note.kind for note in found}  # two fits' warnings of one kind differ only in their figures
    found += _of(
        "check", (note for note in (reference.warnings if reference else ()) if note.kind not in kinds)
    )
    found += filter(None, [analysis.equation_failure, on_group(analysis)])
    found += _of("overlay", [note for note in (overlay.warnings if overlay else ()) if note not in found])
    if subject is not None and analysis.chosen is None:
        found.append(Note(f"The subject {subject} has no observations in this analysis.", "no subject"))
    return [*found, *filter(None, [analysis.bands_failure] if resampled else []), *analysis.failures]


def _of(part: str, found: Iterable[Note]) -> list[Note]:
    return [Note(f"In the {part}: {note}", note.kind) for note in found]


def notes(analysis: Analysis) -> list[Note]:
    of_equation = notes_of("equation", analysis.equation.notes if analysis.equation else ())
    return list(
        dict.fromkeys(
            [
                *filter(None, [on_method(analysis), on_noise(analysis), on_shocks(analysis)]),
                *analysis.fit.notes,
                *of_equation,
            ]
        )
    )


def on_group(analysis: Analysis) -> Note | None:
    """Why the groups that were asked for are missing from the findings."""
    if (by := analysis.settings.study.group) is None or by in analysis.groupings:
        return None
    try:
        _ = analysis.comparison
    except DataError as error:
        return Note(f"No groups were compared. {error}", "no groups", Remedy("Forget it", {"group": None}))
    return None


def on_noise(analysis: Analysis) -> Note | None:
    """Where so much is taken for noise that the findings are far from what the values themselves give."""
    if not (analysis.reference and noisiest(analysis.reference.summary)):
        return None
    text = (
        "Much of the variance is taken for noise. The findings are about the levels beneath it, so the "
        "values themselves can show another change in spread, and less of a lead left."
    )
    return Note(text, "noise share")


def on_method(analysis: Analysis) -> Note | None:
    """Why the estimator was chosen, if the data chose it."""
    fit = analysis.fit
    if not fit.model.rules.suit_method:
        return None
    method, reason, _ = fit.sampling.suitable(fit.data, fit.window)
    text = f"The {method} method suits these data, because {reason}."
    return Note(text, "method") if method == fit.model.method else None


def on_shocks(analysis: Analysis) -> Note | None:
    if not (analysis.reference and analysis.reference.shock_scale):
        return None
    text = (
        "The curves move by shocks, so they have no speed of their own: speed, R² and V are those of changes "
        f"{on_scale(analysis.reference, analysis.clock)}."
    )
    unseen = " Shocks that fade between one visit and the next cannot be told from noise."
    return Note(text + unseen * (not analysis.fit.sampling.exact), "shocks")


def on_outliers(analysis: Analysis) -> Note | None:
    if not analysis.outliers or not len(lines := analysis.outliers.values.lines):
        return None
    aside, review = analysis.set_aside, Remedy("Review", {"tab": "data"})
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
    distinct = np.unique(lines)
    more = [f"{len(distinct) - _LINES:,} more"] * (len(distinct) > _LINES)
    return f"line{'s' * (len(distinct) > 1)} {listed([*map(str, distinct[:_LINES]), *more])}"


def on_subject(analysis: Analysis) -> Note | None:
    if not (analysis.reference and analysis.reference.decisive):
        return None
    name = analysis.reference.decisive
    text = f"One subject, {quoted(name)}, decides the findings: without it, those on the spread differ."
    return Note(
        text,
        "decisive",
        Remedy(f"Leave out {quoted(name)}", {"exclude": [*analysis.settings.reading.exclude, name]}),
    )


def on_departure(analysis: Analysis) -> Note | None:
    if not (reference := analysis.reference):
        return None
    if not (departed := [name for curve, name in _CURVES.items() if departs(analysis.fit, reference, curve)]):
        return None
    verb = "departs" if len(departed) == 1 else "depart"
    text = f"The {listed(departed)} on show {verb} from the checked estimate, on which the findings rest."
    automatic = dict.fromkeys(
        (*BANDWIDTHS, "smoothness", "basis_size", "knots", "noise", "paths", "k", "flip")
    )
    same = automatic | {
        "method": reference.model.method,
        "hold": analysis.reference_study.settings.reading.hold,
    }
    if (
        edition := analysis.settings.model.edition
    ) == PAPER_EDITION:  # whose data may be other than the check's
        return Note(text, "departure")
    newer = {"edition": reference.model.edition} if edition != reference.model.edition else {}
    return Note(text, "departure", Remedy("Show the checked one", same | newer))
