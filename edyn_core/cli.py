"""The `edyn` command. The flags of `edyn analyse` and `edyn fit` are the settings, with hyphens."""

import argparse
import io
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import orjson

from edyn_core.data.source import table_of
from edyn_core.errors import DataError
from edyn_core.estimation.model import CAREFUL, LITERAL
from edyn_core.estimation.result import CURVES
from edyn_core.exports.snippet import snippet
from edyn_core.exports.spreadsheet import to_csv
from edyn_core.exports.tables import offered
from edyn_core.progress import reported
from edyn_core.result import AnalysisResult
from edyn_core.study import notices
from edyn_core.study.analysis import Analysis
from edyn_core.study.jobs import Results
from edyn_core.study.settings import SECTION_OF, SECTIONS, Settings, declaration, holds, literals
from edyn_core.version import __version__
from edyn_core.web.page import page_module

_JSON = (*CURVES, "eigenvalues", "fve", "eigenfunctions", "eigenfunction_derivs", "noise_var")
_ANALYSIS_JSON = ("findings", "regimes", "changes", "bands", "set_aside", "warnings", "notes")
_FLAG_GROUPS = {"reading": "reading the file", "model": "fitting", "study": "findings and exports"}


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console that has no β should still show the sentence
    options = _parser().parse_args(arguments)
    try:
        options.run(options)
    except (DataError, OSError) as error:
        print(f"edyn: {error}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="edyn", description="Empirical dynamics of longitudinal data.")
    parser.add_argument("--version", action="version", version=f"edyn {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    serve = commands.add_parser("serve", help="serve the page", allow_abbrev=False)
    serve.add_argument("--host", default="127.0.0.1", help="address to listen on (default: %(default)s)")
    serve.add_argument("--port", type=int, default=8050, help="(default: %(default)s)")
    serve.add_argument("--workers", type=int, default=1, help="number of processes (default: %(default)s)")
    serve.set_defaults(run=_serve)

    _add_fitting(
        commands.add_parser("analyse", help="analyse a file as the page does", allow_abbrev=False), CAREFUL
    )
    _add_fitting(commands.add_parser("fit", help="fit the rows of a file as they are", allow_abbrev=False), 1)
    return parser


def _add_fitting(fit: argparse.ArgumentParser, edition: int) -> None:
    fit.add_argument("file", type=Path)
    output = fit.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print the curves as JSON")
    output.add_argument("--out", type=Path, metavar="DIR", help="write the tables, a report and a script")
    for section, title in _FLAG_GROUPS.items():
        group = fit.add_argument_group(title)
        for name in SECTIONS[section].model_fields:
            described = (declaration(name).description or "").replace("%", "%%")
            group.add_argument(
                f"--{name.replace('_', '-')}", default=argparse.SUPPRESS, help=described, **_form(name)
            )
    fit.set_defaults(run=_fit, edition=edition)


def _form(name: str) -> dict[str, Any]:
    """How a setting is spelt as a flag. The settings check the values themselves."""
    if name == "window":
        return {"nargs": 2, "metavar": ("FROM", "TO")}
    if name == "where":
        return {"action": "append", "metavar": "COLUMN=VALUE"}
    if holds(name, bool):
        return {"action": argparse.BooleanOptionalAction}
    if holds(name, tuple):
        return {"action": "append"}
    return {"choices": literals(name) or None}


def _serve(options: argparse.Namespace) -> None:
    from edyn_core.web.serve import serve  # `edyn fit` has no use for a web server

    serve(options.host, options.port, options.workers)


def _fit(options: argparse.Namespace) -> None:
    with reported() as doing:
        _analyse(options, doing)


def _analyse(options: argparse.Namespace, doing: Callable[[str], None]) -> None:
    given = {name: value for name, value in vars(options).items() if name in SECTION_OF}
    if "where" in given:
        given["where"] = [_filter(text) for text in given["where"] if text]
    settings = Settings().replace(**given)
    doing("reading the file")
    table = table_of(options.file, settings.reading)
    doing("fitting the curves")
    analysis = Analysis.of(table, settings)
    doing("checking what the data support")
    literal = settings.model.edition == LITERAL
    if options.json and literal:  # the numbers alone, which need no check
        analysis = replace(analysis, results=Results(check=lambda job: None))
    result = AnalysisResult(analysis)
    for note in dict.fromkeys([*result.notes, *notices.warnings(analysis, resampled=bool(options.out))]):
        print(note, file=sys.stderr)

    if options.json:
        printed = {name: getattr(result.fit, name) for name in _JSON}
        if not literal:
            printed |= {name: getattr(result, name) for name in _ANALYSIS_JSON}
        if result.equation:
            printed["equation"] = result.equation
        if settings.study.linearity:
            printed["linearity"] = result.linearity
        print(orjson.dumps(printed, default=_plain).decode())
        return
    if options.out:
        doing("writing the results")
        _export(analysis, options.file, options.out)
    print(*result.findings, sep="\n")


def _plain(value: Any) -> Any:
    return value._asdict() if hasattr(value, "_asdict") else value.tolist()


def _filter(text: str) -> tuple[str, str]:
    column, equals, level = text.partition("=")
    if not equals:
        raise DataError(f"--where takes COLUMN=VALUE, such as item=Palm, not {text!r}.")
    return column, level


def _export(analysis: Analysis, source: Path, folder: Path) -> None:
    tables = offered(analysis)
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
    (folder / "analysis.py").write_text(snippet(analysis, str(source.resolve())), "utf-8")
    (folder / "report.html").write_text(page_module("callbacks.tabs").report(analysis), "utf-8")
