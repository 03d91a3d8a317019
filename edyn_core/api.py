"""The Python interface: plain arguments in, checked settings to the pipeline."""

from typing import Any

import numpy as np

from edyn_core.data.observations import Observations, snapshot
from edyn_core.data.observe import observe
from edyn_core.data.reading import Reading
from edyn_core.data.source import Source, table_of
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.model import BANDWIDTHS, CAREFUL, Bandwidths, Method, Model
from edyn_core.estimation.result import Fit
from edyn_core.inference import flow
from edyn_core.study.analysis import Analysis
from edyn_core.study.drivers import check_names
from edyn_core.study.result import AnalysisResult
from edyn_core.study.settings import Settings


def analyse(source: Source, **settings: Any) -> AnalysisResult:
    """Analyse a table as a careful statistician would, and as the page does.

    Likely slips are set aside, the estimator is the one that suits the data, and the findings state only
    what simultaneous bands support.

    Parameters
    ----------
    source
        The path of a table, or a data frame.
    **settings
        Any setting of docs/reference.md, such as ``id``, ``time``, ``value`` and ``window``.

    Raises
    ------
    DataError
        If the table cannot be read or fitted. Doubts that do not prevent it go to ``warnings``.
    """
    chosen = Settings().replace(
        **{"edition": CAREFUL} | _spelt_out(settings.pop("bandwidths", None)) | settings
    )
    analysis = Analysis.of(table_of(source, chosen.reading), chosen)
    check_names(analysis.table, analysis.fit.source, chosen.study.drivers)
    _ = analysis.outcome, analysis.equation
    return AnalysisResult(analysis)


def read(source: Source, **options: Any) -> Observations:
    """Read longitudinal measurements. Whatever is not given is detected.

    Parameters
    ----------
    source
        The path of a table, or a data frame.
    id, time, value : str, optional
        The columns that hold the subject, the time and the measurement.
    log : bool, optional
        Analyse the logarithm. Off unless the table is a bid history.
    where : mapping, optional
        Keep the rows in which each column has the given value, or one of a list of values.
    **options
        The other reading settings of docs/reference.md.

    Raises
    ------
    DataError
        If the table cannot be read, or can be read in more than one way.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"child": ["a", "a", "b"], "age": [1, 2, 1], "height": [75, 86, 77]})
    >>> read(frame, id="child", time="age", value="height")
    <Observations: 3 of 2 subjects>
    """
    reading = Reading(**options)
    return observe(table_of(source, reading), reading)


def fit(
    data: Observations,
    *,
    method: Method = "local",
    window: tuple[float, float] | None = None,
    k: int | None = None,
    bandwidths: Bandwidths | None = None,
    **options: Any,
) -> Fit:
    """Estimate X' − μ' = β (X − μ) + Z. Whatever is not given is chosen from the data.

    Parameters
    ----------
    data
        The result of `read`.
    method
        ``"local"`` is the paper's estimator, ``"likelihood"`` the penalised-spline model.
    window
        First and last time. Observations outside are dropped before smoothing.
    k
        Number of components.
    bandwidths
        Any of the local method's four bandwidths.
    **options
        The other model settings of docs/reference.md, such as ``kernel`` and ``grid_size``.

    Raises
    ------
    DataError
        If the data do not support the fit. Doubts that do not prevent it go to ``notes``.
    """
    if not isinstance(data, Observations):
        raise DataError(f"fit() takes the result of read(), not a {type(data).__name__}. Call read() first.")
    options = _spelt_out(bandwidths) | options
    return fit_model(snapshot(data), Model(method=method, window=window, k=k, **options))


def solve(fit: Fit, subject: str, start: float) -> flow.Solution:
    """Follow a subject from its fitted level at `start`: with its drift, (9), and without, (11)."""
    rows = np.flatnonzero(fit.subjects == str(subject))
    if not len(rows):
        raise DataError(f"There is no subject {subject!r:.80} in the fit. Choose one of fit.subjects.")
    return flow.solve(fit, int(rows[0]), start)


def _spelt_out(bandwidths: Bandwidths | None) -> dict[str, Any]:
    if bandwidths is None:
        return {}
    if not isinstance(bandwidths, Bandwidths):
        raise DataError("Give the bandwidths as Bandwidths(mean=…, mean_deriv=…, cov=…, cov_deriv=…).")
    return {name: getattr(bandwidths, name.removeprefix("h_")) for name in BANDWIDTHS}
