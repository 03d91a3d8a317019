"""The Python interface: plain arguments in, checked settings to the pipeline."""

import inspect
import re
from collections.abc import Callable
from itertools import chain
from textwrap import indent
from typing import Any, TypeVar, Unpack, get_args

import numpy as np

from edyn_core.data.observations import Observations, snapshot
from edyn_core.data.observe import observe
from edyn_core.data.reading import Reading
from edyn_core.data.source import Source, table_of
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_for_caller
from edyn_core.estimation.model import BANDWIDTHS, LATEST_EDITION, Bandwidths, Method, Model
from edyn_core.estimation.result import Fit
from edyn_core.inference import flow
from edyn_core.keywords import Keywords, ModelKeywords, ReadingKeywords
from edyn_core.result import AnalysisResult
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import SECTION_OF, Settings, declaration

_Function = TypeVar("_Function", bound=Callable[..., Any])
_GROUPS = {
    "reading": "How the table is read.",
    "model": "How the curves are estimated.",
    "questions": "What else is asked of the data.",
    "figures": "What the plots of `figures` show. No finding depends on these.",
}
_QUESTIONS = ("threshold", "slips", "restore", "linearity", "drivers", "order", "group", "within")


def _group_of(name: str) -> str:
    if SECTION_OF[name] in _GROUPS:
        return SECTION_OF[name]
    return "questions" if name in _QUESTIONS else "figures"


def _described(function: _Function) -> _Function:
    """Spell out the ``**`` keywords in the signature and the docstring, where help() looks for them."""
    signature = inspect.signature(function)
    docstring = inspect.getdoc(function) or ""  # there is none under python -OO
    first, *named, starred = signature.parameters.values()
    (typed_dict,) = get_args(starred.annotation)
    keywords = typed_dict.__annotations__

    # The few that matter are described by hand, and come first.
    leading = [name for name in _documented_parameters(docstring) if name in keywords]
    others: dict[str, list[str]] = {group: [] for group in _GROUPS}
    for name in keywords:
        if name not in leading:
            others[_group_of(name)].append(name)

    def parameter(name: str) -> inspect.Parameter:
        default = declaration(name).default
        if name == "edition" and function.__name__ == "analyse":
            default = LATEST_EDITION
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)

    parameters = [first, *map(parameter, leading), *named, *map(parameter, chain(*others.values()))]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    function.__doc__ = docstring.replace("Raises\n------", f"{_other_parameters(others)}Raises\n------")
    return function


def _documented_parameters(docstring: str) -> list[str]:
    """Return the names in lines such as "id, time, value : str"."""
    headings = re.findall(r"^\w[\w, ]*(?= : )", docstring, re.MULTILINE)
    return [name for heading in headings for name in heading.split(", ")]


def _other_parameters(names_by_group: dict[str, list[str]]) -> str:
    """Return the section of a docstring that lists these settings with their descriptions."""
    section = "Other Parameters\n----------------\n"
    for group, names in names_by_group.items():
        if names:
            listing = "\n".join(f"- {name}: {declaration(name).description}" for name in names)
            section += f"**{group}\n    {_GROUPS[group]}\n\n{indent(listing, '    ')}\n\n"
    return section


@_described
def analyse(
    source: Source,
    *,
    method: Method | None = None,
    window: tuple[float, float] | None = None,
    k: int | None = None,
    bandwidths: Bandwidths | None = None,
    **settings: Unpack[Keywords],
) -> AnalysisResult:
    """Say how the mean moves, whether subjects gather or spread, and whether a lead lasts.

    This is the analysis that the page shows. Outliers are set aside, the estimator is the one that suits the
    data, and the findings state only what their intervals support. Whatever is not given is chosen from the
    data.

    Parameters
    ----------
    source : path, DataFrame, or a list of them
        The table. Several with the same columns are one study.
    id, time, value : str, optional
        The columns of the subject, the time and the measurement.
    where : dict, optional
        Keep only the rows with these values, as in ``{"item": "Palm"}``.
    log : bool, optional
        Analyse the logarithm of the values.
    group : str, optional
        A column, such as the arm of a trial, whose groups are compared.
    window : (float, float), optional
        The first and last time.
    method, k, bandwidths : optional
        As for `fit`. They change the curves that are drawn, and not the findings.

    Returns
    -------
    AnalysisResult
        Start with its `findings` and `warnings`. A notebook shows them above the main plots.

    Raises
    ------
    DataError
        If the table cannot be read or fitted.

    References
    ----------
    Müller, H.-G. and Yao, F. (2010). Empirical dynamics for longitudinal data. *Annals of Statistics* 38,
    3458–3486.

    Examples
    --------
    Simulated weights, whose differences fade by 10% a week:

    >>> import numpy as np, pandas as pd
    >>> import edyn_core as edyn
    >>> rng = np.random.default_rng(0)
    >>> mouse, week = np.divmod(np.arange(600), 10)
    >>> weight = 20 + week + rng.normal(0, 3, 60)[mouse] * 0.9**week + rng.normal(0, 0.3, 600)
    >>> frame = pd.DataFrame({"mouse": mouse, "week": week, "weight": weight})
    >>> analysis = edyn.analyse(frame, id="mouse", time="week", value="weight")
    >>> [change.sign for change in analysis.changes]  # the mice draw together
    [-1]
    >>> round(analysis.between(0, 9).carry.value, 1)  # the share of a lead that is left: 0.9⁹
    0.4
    """
    given = {"edition": LATEST_EDITION, "method": method, "window": window, "k": k, **_spelt_out(bandwidths)}
    chosen = Settings().replace(**given | settings)
    analysis = Analysis.with_reference(table_of(source, chosen.reading), chosen)
    _ = analysis.equation  # computed now, and not when the result is first read
    return AnalysisResult(analysis)


@_described
def read(source: Source, **options: Unpack[ReadingKeywords]) -> Observations:
    """Read longitudinal measurements. Whatever is not given is detected.

    Parameters
    ----------
    source : path, DataFrame, or a list of them
        The table: long, wide, or with a column for each subject. Several are stacked, with their names in
        the column ``file``.
    id, time, value : str, optional
        The columns of the subject, the time and the measurement.
    where : dict, optional
        Keep only the rows with these values, as in ``{"item": "Palm"}``.
    log : bool, optional
        Take the logarithm of the values.

    Returns
    -------
    Observations
        The data, with `notes` on what was chosen, dropped or merged.

    Raises
    ------
    DataError
        If the table cannot be read, or can be read in more than one way.

    References
    ----------
    Wickham, H. (2014). Tidy data. *Journal of Statistical Software* 59(10). On long and wide tables.

    Examples
    --------
    >>> import pandas as pd
    >>> import edyn_core as edyn
    >>> children = pd.DataFrame({"child": ["a", "a", "b"], "age": [1, 2, 1], "height": [75, 86, 77]})
    >>> edyn.read(children, id="child", time="age", value="height")
    <Observations: 3 of 2 subjects>
    """
    reading = Reading().replace(**options)
    return observe(table_of(source, reading), reading)


@_described
def fit(
    data: Observations,
    *,
    method: Method = "local",
    window: tuple[float, float] | None = None,
    k: int | None = None,
    bandwidths: Bandwidths | None = None,
    **options: Unpack[ModelKeywords],
) -> Fit:
    """Estimate X' − μ' = β (X − μ) + Z from the rows as they are. Whatever is not given is chosen.

    Unlike `analyse`, this sets nothing aside and tests nothing.

    Parameters
    ----------
    data : Observations
        The result of `read`.
    method : {"local", "likelihood"}
        The paper's local polynomials, or penalised splines fitted by maximum likelihood.
    window : (float, float), optional
        The first and last time. Observations outside are dropped before smoothing.
    k : int, optional
        The number of principal components.
    bandwidths : Bandwidths, optional
        Any of the local method's four bandwidths.

    Returns
    -------
    Fit
        The curves on a grid of times, and each subject's scores, level, speed and drift.

    Raises
    ------
    DataError
        If the data do not support the fit.

    References
    ----------
    Müller, H.-G. and Yao, F. (2010). Empirical dynamics for longitudinal data. *Annals of Statistics* 38,
    3458–3486. Equations (7), (10), (13) and (21) to (23).

    Examples
    --------
    With the simulated `frame` of `analyse`, whose β is log 0.9:

    >>> data = edyn.read(frame, id="mouse", time="week", value="weight")
    >>> fit = edyn.fit(data, method="likelihood")
    >>> print(fit.t[50], fit.beta[50].round(1))
    4.5 -0.1
    """
    if not isinstance(data, Observations):
        raise DataError(f"fit() takes the result of read(), not a {type(data).__name__}. Call read() first.")
    given: dict[str, Any] = {**_spelt_out(bandwidths), **options}
    return fit_for_caller(snapshot(data), Model(method=method, window=window, k=k, **given))


def solve(fit: Fit, subject: str, start: float) -> flow.Solution:
    """Follow one subject through the equation, with its drift and without.

    Parameters
    ----------
    fit : Fit
        The result of `fit`.
    subject : str
        One of ``fit.subjects``.
    start : float
        The time at which both solutions leave from the subject's fitted level.

    Returns
    -------
    Solution
        The two paths from `start` to the end of the window.

    Raises
    ------
    DataError
        If there is no such subject, or `start` is outside the window.

    References
    ----------
    Müller and Yao (2010), equations (9) and (11).

    Examples
    --------
    With the `fit` of the example of `fit`. Its drift takes a subject along its own curve:

    >>> path = edyn.solve(fit, "0", start=0)
    >>> print(np.allclose(path.with_drift, fit.trajectories[0], atol=0.01))
    True
    """
    rows = np.flatnonzero(fit.subjects == str(subject))
    if not len(rows):
        raise DataError(f"There is no subject {subject!r:.80} in the fit. Choose one of fit.subjects.")
    return flow.solve(fit, int(rows[0]), start)


def _spelt_out(bandwidths: Bandwidths | None) -> dict[str, Any]:
    """Return the bandwidths as the model's settings `h_mean`, `h_cov` and so on."""
    if bandwidths is None:
        return {}
    if not isinstance(bandwidths, Bandwidths):
        raise DataError("Give the bandwidths as Bandwidths(mean=…, mean_deriv=…, cov=…, cov_deriv=…).")
    return {name: getattr(bandwidths, name.removeprefix("h_")) for name in BANDWIDTHS}
