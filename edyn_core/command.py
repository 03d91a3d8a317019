"""What `edyn analyse` and `edyn fit` do with their flags."""

import argparse
import shlex
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import orjson

from edyn_core.data.source import table_of
from edyn_core.data.tables.ambiguous import Chosen, NoCurves, UnclearColumns
from edyn_core.errors import DataError
from edyn_core.estimation.model import PAPER_EDITION
from edyn_core.estimation.result import CURVES
from edyn_core.exports.snippet import snippet
from edyn_core.exports.spreadsheet import to_csv
from edyn_core.exports.tables import offered
from edyn_core.progress import reported
from edyn_core.result import AnalysisResult
from edyn_core.sentences import notices
from edyn_core.study.analysis import Analysis
from edyn_core.study.jobs import Results
from edyn_core.study.settings import SECTION_OF, Settings
from edyn_core.web.page import page_module

_FIT_JSON = (*CURVES, "eigenvalues", "fve", "eigenfunctions", "eigenfunction_derivs", "noise_var")
_ANALYSIS_JSON = ("findings", "regimes", "changes", "bands", "set_aside", "warnings", "notes")


def run(options: argparse.Namespace) -> None:
    with reported() as doing:
        try:
            _analyse(options, doing)
        except UnclearColumns as question:
            raise UnclearColumns.between(question.readings, _as_flags) from None
        except NoCurves as refusal:
            raise NoCurves(refusal.verdict, refusal.settings, _as_flags) from None


def _as_flags(chosen: Chosen) -> str:
    """Return the settings as they would be typed on the command line."""
    flags = []
    for name, value in chosen.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            flags.append(flag)
        elif name == "where":
            flags += [f"{flag}={shlex.quote(f'{column}={level}')}" for column, level in value]
        else:
            flags.append(f"{flag}={shlex.quote(value)}")
    return " ".join(flags)


def _analyse(options: argparse.Namespace, doing: Callable[[str], None]) -> None:
    settings = _settings(options)
    doing("reading the file")
    table = table_of(options.file, settings.reading)
    doing("fitting the curves")
    analysis = Analysis.of(table, settings)
    doing("checking what the data support")
    if options.json and settings.model.edition == PAPER_EDITION:  # the curves alone need no reference fit
        analysis = replace(analysis, results=Results(reference=lambda job: None))
    result = AnalysisResult(analysis)
    for note in dict.fromkeys([*result.notes, *notices.warnings(analysis, resampled=bool(options.out))]):
        print(note, file=sys.stderr)

    if options.json:
        print(_as_json(result, settings))
        return
    if options.out:
        doing("writing the results")
        _export(analysis, options.file, options.out)
    print(*result.findings, sep="\n")


def _settings(options: argparse.Namespace) -> Settings:
    given = {name: value for name, value in vars(options).items() if name in SECTION_OF}
    if "where" in given:
        given["where"] = [_filter(text) for text in given["where"] if text]
    return Settings().replace(**given)


def _as_json(result: AnalysisResult, settings: Settings) -> str:
    fields = {name: getattr(result.fit, name) for name in _FIT_JSON}
    if settings.model.edition != PAPER_EDITION:
        fields |= {name: getattr(result, name) for name in _ANALYSIS_JSON}
    if result.equation:
        fields["equation"] = result.equation
    if settings.study.linearity:
        fields["linearity"] = result.linearity
    return orjson.dumps(fields, default=_plain).decode()


def _plain(value: Any) -> Any:
    """Return a named tuple as a dict and an array as a list, which JSON can write."""
    return value._asdict() if hasattr(value, "_asdict") else value.tolist()


def _filter(text: str) -> tuple[str, str]:
    column, equals, level = text.partition("=")
    if not equals:
        raise DataError(f"--where takes COLUMN=VALUE, such as item=Palm, not {text!r}.")
    return column, level


def _export(analysis: Analysis, sources: list[Path], folder: Path) -> None:
    tables = offered(analysis)
    for source in sources:
        if source.resolve() in [(folder / name).resolve() for name in tables]:
            raise DataError(f"The results would overwrite {source}. Choose another folder for --out.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, export in tables.items():
        try:
            with (folder / name).open("wb") as file:
                file.writelines(to_csv(export.pieces(analysis)))
        except DataError as error:
            (folder / name).unlink()
            print(f"{name} is not written. {error}", file=sys.stderr)
    paths = [str(source.resolve()) for source in sources]
    (folder / "analysis.py").write_text(snippet(analysis, paths if len(paths) > 1 else paths[0]), "utf-8")
    (folder / "report.html").write_text(page_module("callbacks.tabs").report(analysis), "utf-8")
