"""A Python script that repeats an analysis."""

from collections.abc import Mapping
from typing import Any

from edyn_core.estimation.model import BANDWIDTHS, PAPER_EDITION, Model
from edyn_core.study.analysis import Analysis
from edyn_core.study.sharing import topics
from edyn_core.version import __version__

# The settings of the study that change what `analyse` finds.
_QUESTIONS = ("slips", "restore", "within", "threshold", "linearity", "drivers", "order")


class _Code(str):
    """Text that goes into the script as it stands. Everything else goes through `repr`."""

    def __repr__(self) -> str:
        return str(self)


def snippet(analysis: Analysis, path: str | list[str]) -> str:
    """Return the script, with every automatic choice written out. It will look for the data at `path`."""
    fit = analysis.fit
    reading = fit.source.reading.given()
    model = _model_keywords(fit.model)
    questions = _questions(analysis)
    grouped = "groups" in topics(analysis)
    lines = [
        f"# Made by edyn {__version__}. Run it with the Python that has edyn, and the data file's "
        "path below.",
        "import edyn_core as edyn",
        "",
    ]

    # `read` and `fit` suffice for the paper's rules, unless something is asked that only `analyse` answers.
    needs_analyse = (
        fit.model.edition != PAPER_EDITION
        or any(name != "threshold" for name in questions)
        or (grouped and analysis.group not in fit.source.categories)
    )
    if needs_analyse:
        settings = reading | model | {"edition": fit.model.edition} | questions
        if grouped:
            settings["group"] = analysis.group
        lines += [
            f"analysis = {_call('edyn.analyse', path, settings)}",
            "fit = analysis.fit",
            'print(*analysis.findings, *analysis.warnings, sep="\\n")',
        ]
        comparison = "analysis.groups"
    else:
        lines += [
            f"data = {_call('edyn.read', path, reading)}",
            f"fit = {_call('edyn.fit', _Code('data'), model)}",
        ]
        comparison = f"edyn.compare(fit, {analysis.group!r})" if grouped else ""

    if analysis.settings.study.bands != "off":
        lines.append(f"bands = edyn.bands(fit, simultaneous={analysis.simultaneous})")
    if grouped:
        lines.append(f"groups = {comparison}")
    return "\n".join([*lines, "print(fit)", ""])


def _model_keywords(model: Model) -> dict[str, Any]:
    """Return the model's settings as keywords, with the bandwidths gathered into one."""
    given = model.given()
    keywords = {name: value for name, value in given.items() if name not in BANDWIDTHS}
    bandwidths = {name.removeprefix("h_"): given[name] for name in BANDWIDTHS if name in given}
    if bandwidths:
        keywords["bandwidths"] = _Code(_call("edyn.Bandwidths", None, bandwidths, indent=1))
    return keywords


def _questions(analysis: Analysis) -> dict[str, Any]:
    names = set(_QUESTIONS)
    if analysis.equation_failure:  # the page draws without these, and so must the script
        names -= {"drivers", "order"}
    return {name: value for name, value in analysis.settings.study.given().items() if name in names}


def _call(function: str, first: object, keywords: Mapping[str, Any], indent: int = 0) -> str:
    """Return the code of a call, with an argument on each line. `first` is a positional one, or None."""
    arguments = [] if first is None else [repr(first)]
    arguments += [f"{name}={value!r}" for name, value in keywords.items()]
    margin = "    " * indent
    return f"{function}(\n" + "".join(f"{margin}    {argument},\n" for argument in arguments) + f"{margin})"
