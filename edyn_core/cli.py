"""The `edyn` command. The flags of `edyn analyse` and `edyn fit` are the settings, with hyphens."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from edyn_core.errors import DataError
from edyn_core.estimation.model import LATEST_EDITION, PAPER_EDITION
from edyn_core.study.settings import SECTIONS, declaration, holds, literals
from edyn_core.version import __version__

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

    analyse = commands.add_parser("analyse", help="analyse a file as the page does", allow_abbrev=False)
    _add_fitting(analyse, LATEST_EDITION)

    fit = commands.add_parser("fit", help="fit the rows of a file as they are", allow_abbrev=False)
    _add_fitting(fit, PAPER_EDITION)
    return parser


def _add_fitting(command: argparse.ArgumentParser, edition: int) -> None:
    """Give `analyse` or `fit` its arguments. The two differ only in their default edition."""
    command.add_argument("file", type=Path, nargs="+", help="a table, or several with the same columns")
    output = command.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print the curves as JSON")
    output.add_argument("--out", type=Path, metavar="DIR", help="write the tables, a report and a script")
    for section, title in _FLAG_GROUPS.items():
        group = command.add_argument_group(title)
        for name in SECTIONS[section].model_fields:
            described = (declaration(name).description or "").replace("%", "%%")
            group.add_argument(
                f"--{name.replace('_', '-')}", default=argparse.SUPPRESS, help=described, **_form(name)
            )
    command.set_defaults(run=_fit, edition=edition)


def _form(name: str) -> dict[str, Any]:
    """Return argparse's options for a setting's flag. The settings validate the values themselves."""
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
    from edyn_core import command  # the help has no use for the numerics

    command.run(options)
