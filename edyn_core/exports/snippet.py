"""A Python script that repeats an analysis."""

from collections.abc import Mapping
from typing import Any

from edyn_core.estimation.model import BANDWIDTHS, PAPER_EDITION
from edyn_core.study.analysis import Analysis
from edyn_core.study.sharing import topics
from edyn_core.version import __version__

_OF_ANALYSE = ("slips", "restore", "within", "threshold", "linearity", "drivers", "order")


class _Code(str):
    """Text that goes into the script as it stands. Everything else goes through `repr`."""

    def __repr__(self) -> str:
        return str(self)


def snippet(analysis: Analysis, path: str | list[str]) -> str:
    """Every automatic choice is written out. `path` is where the script will look for the data."""
    fit, study = analysis.fit, analysis.settings.study
    lines = [
        f"# Made by edyn {__version__}. Run it with the Python that has edyn, and the data file's "
        "path below.",
        "import edyn_core as edyn",
        "",
    ]
    grouped, reading, model = "groups" in topics(analysis), fit.source.reading.given(), fit.model.given()
    if bandwidths := {name.removeprefix("h_"): model.pop(name) for name in BANDWIDTHS if name in model}:
        model["bandwidths"] = _Code(_call("edyn.Bandwidths", None, bandwidths, indent=1))
    asked: dict[str, Any] = {name: value for name, value in study.given().items() if name in _OF_ANALYSE}
    if analysis.equation_failure:  # the page draws without them, and so must the script
        asked = {name: value for name, value in asked.items() if name not in ("drivers", "order")}
    careful = (
        fit.model.edition != PAPER_EDITION
        or asked.keys() - {"threshold"}
        or (grouped and analysis.group not in fit.source.categories)
    )
    if careful:
        asked |= {"group": analysis.group} if grouped else {}
        settings = reading | model | {"edition": fit.model.edition} | asked
        lines += [f"analysis = {_call('edyn.analyse', path, settings)}", "fit = analysis.fit"]
        lines.append('print(*analysis.findings, *analysis.warnings, sep="\\n")')
    else:
        lines += [
            f"data = {_call('edyn.read', path, reading)}",
            f"fit = {_call('edyn.fit', _Code('data'), model)}",
        ]
    if study.bands != "off":
        lines.append(f"bands = edyn.bands(fit, simultaneous={analysis.simultaneous})")
    if grouped:
        lines.append(
            "groups = analysis.groups" if careful else f"groups = edyn.compare(fit, {analysis.group!r})"
        )
    return "\n".join([*lines, "print(fit)", ""])


def _call(function: str, first: object, keywords: Mapping[str, Any], indent: int = 0) -> str:
    arguments = [repr(first)] * (first is not None) + [
        f"{name}={value!r}" for name, value in keywords.items()
    ]
    margin = "    " * indent
    return f"{function}(\n" + "".join(f"{margin}    {argument},\n" for argument in arguments) + f"{margin})"
