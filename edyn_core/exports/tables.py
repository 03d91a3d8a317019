"""Results as tidy tables. Each comes in pieces, so that a large one is never whole in memory."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, rounded
from edyn_core.data.step_functions import values_at
from edyn_core.errors import DataError
from edyn_core.estimation.components import Modes
from edyn_core.estimation.near import near
from edyn_core.estimation.result import CURVES, Fit
from edyn_core.estimation.sampling import in_window, sampling_of
from edyn_core.inference.backtest import backtest
from edyn_core.inference.contrasts import GroupDifference
from edyn_core.inference.flow import solve
from edyn_core.inference.peaks import peaks
from edyn_core.inference.reference import asserted
from edyn_core.inference.spread_carry import Between
from edyn_core.study.analysis import Analysis
from edyn_core.study.sharing import topics
from edyn_core.uncertainty.intervals import Interval

_BANDED = ("mean", "mean_deriv", "beta", "r2", "var_drift")
_ROWS_A_PIECE = 50_000  # a limit on memory
# A limit on the size of subjects.csv: with more rows, it is rounded to so many decimals of the spread.
_LARGE_ROWS = 1_000_000
_DECIMALS = 5
# Rules of thumb: the bytes of one of its rows, without the subject's name.
_ROW_BYTES = 74
_ROUNDED_ROW_BYTES = 38
Pieces = Iterator[pd.DataFrame]


def _limits(name: str, band: object) -> dict[str, Floats]:
    return {f"{name}_{side}": np.ravel(getattr(band, side)) for side in ("lower", "upper")}


def curves(analysis: Analysis) -> Pieces:
    columns = analysis.fit.to_frame()
    if analysis.bands:
        for name in _BANDED:
            columns = columns.assign(**_limits(name, getattr(analysis.bands, name)))
    yield columns


def spread(analysis: Analysis) -> Pieces:
    summary = analysis.required_reference.summary
    columns = {
        "t": summary.t,
        "change": asserted(summary.t, summary.changes).astype(int),
        "mean": summary.mean,
    }
    plain = levels(analysis).drop(columns=["mean", "sd"]).reset_index(drop=True)
    yield pd.DataFrame(columns | _with_limits("sd", summary.sd)).join(plain)


def levels(analysis: Analysis) -> pd.DataFrame:
    """Return by time the mean and SD behind the findings, and the table's own near each time."""
    summary, window = analysis.required_reference.summary, analysis.fit.window
    rows = in_window(analysis.reference_study.data, window)
    columns = {"mean": summary.mean, "sd": summary.sd.value}
    if sampling_of(rows).step_valued:
        values = pd.DataFrame(values_at(rows, summary.t))
        plain = {"plain_mean": values.mean(), "plain_sd": values.std(), "subjects": values.count()}
    else:
        nearest = near(rows, tuple(summary.t.tolist()))
        plain = {
            "plain_mean": pd.Series(nearest.mean),
            "plain_sd": pd.Series(nearest.sd),
            "subjects": pd.Series(nearest.subjects),
        }
    return pd.DataFrame(columns | plain).set_axis(pd.Index(summary.t, name="t"))


def leads(analysis: Analysis) -> Pieces:
    summary = analysis.required_reference.summary
    first, last = np.triu_indices(len(summary.t))
    columns = {"start": summary.t[first], "end": summary.t[last]}
    for name in Between._fields:
        columns |= _with_limits(name, getattr(summary.pairs, name))
    yield pd.DataFrame(columns)[first < last]


def _with_limits(name: str, interval: Interval) -> dict[str, Floats]:
    return {name: interval.value} | _limits(name, interval)


def checked(analysis: Analysis) -> Pieces:
    reference = analysis.required_reference
    columns = {"t": reference.t, "regime": asserted(reference.t, reference.regimes).astype(int)}
    for name in _BANDED:
        columns |= {name: reference.curves[name]} | _limits(name, getattr(reference.bands, name))
    yield pd.DataFrame(columns)


def outliers(analysis: Analysis) -> Pieces:
    """Yield a row for each outlier, with what was expected and whether it is set aside."""
    if flagged := analysis.outliers:
        points = flagged.values
        yield pd.DataFrame(
            {
                "subject": points.subjects[points.owner],
                "line": points.lines,
                "t": points.time,
                "value": points.value,
                "expected": flagged.expected,
                "set_aside": analysis.set_aside,
            }
        )


def components(analysis: Analysis) -> Pieces:
    """Yield the eigenfunctions of the level, the drift and the speed, with a row for each time."""
    fit = analysis.fit
    families: dict[str, Fit | Modes] = {"level": fit, "drift": fit.drift_modes, "speed": fit.deriv_modes}
    for process, family in families.items():
        for k, eigenvalue in enumerate(family.eigenvalues):
            yield pd.DataFrame(
                {
                    "process": process,
                    "component": k + 1,
                    "eigenvalue": eigenvalue,
                    "fve": family.fve[k],
                    "t": fit.t,
                    "eigenfunction": family.eigenfunctions[:, k],
                    "eigenfunction_deriv": fit.eigenfunction_derivs[:, k] if family is fit else np.nan,
                }
            )


def scores(analysis: Analysis) -> Pieces:
    fit = analysis.fit
    yield pd.DataFrame(
        {"subject": fit.subjects, "points": fit.data.observed_counts}
        | {f"score_{k}": column for k, column in enumerate(fit.scores.T, 1)}
        | {f"drift_score_{k}": column for k, column in enumerate(fit.drift_scores.T, 1)}
        | {"drift_size": fit.drift_size, "residual_size": fit.residual_size}
    )


def subject_peaks(analysis: Analysis) -> Pieces:
    yield peaks(analysis.fit).reset_index()


def subjects(analysis: Analysis) -> Pieces:
    """Yield each subject's fitted level, speed and drift, a few subjects at a time."""
    fit = analysis.fit
    large = is_large(analysis)

    def column(values: Floats, variance: Floats) -> Floats:
        if large:
            values = rounded(values, float(np.sqrt(variance.max())), _DECIMALS)
        return values.ravel()

    t = column(fit.t, np.var(fit.t, keepdims=True))
    subjects_a_piece = _ROWS_A_PIECE // len(t)
    for first in range(0, len(fit.subjects), subjects_a_piece):
        rows = np.arange(first, min(first + subjects_a_piece, len(fit.subjects)))
        fitted = fit.curves(rows)
        yield pd.DataFrame(
            {
                "subject": pd.Series(np.repeat(fit.subjects[rows], len(t)), dtype=object),
                "t": np.tile(t, len(rows)),
                "trajectory": column(fitted.trajectories, fit.var_x),
                "derivative": column(fitted.derivatives, fit.var_deriv),
                "drift": column(fitted.drift, fit.var_deriv),
            }
        )


def is_large(analysis: Analysis) -> bool:
    """Return whether subjects.csv is so large that it is rounded, to about 1/100,000 of the spread."""
    return len(analysis.fit.subjects) * len(analysis.fit.t) > _LARGE_ROWS


def subjects_megabytes(analysis: Analysis) -> float:
    """Return about how large subjects.csv is."""
    fit = analysis.fit
    name_bytes = len(fit.subjects[-1])
    number_bytes = _ROUNDED_ROW_BYTES if is_large(analysis) else _ROW_BYTES
    return len(fit.subjects) * len(fit.t) * (name_bytes + number_bytes) / 1e6


def surfaces(analysis: Analysis) -> Pieces:
    fit = analysis.fit
    yield pd.DataFrame(
        {"t": np.repeat(fit.t, len(fit.t)), "s": np.tile(fit.t, len(fit.t))}
        | {name: getattr(fit, name).ravel() for name in ("covariance", "drift_covariance", "transfer")}
    )


def equation(analysis: Analysis) -> Pieces:
    solution = solve(analysis.fit, analysis.focus, analysis.solve_from)
    yield pd.DataFrame({"subject": analysis.fit.subjects[analysis.focus], **vars(solution)})


def coefficients(analysis: Analysis) -> Pieces:
    forward = analysis.equation
    if not forward:
        raise DataError(analysis.equation_failure or "No drivers and no second order were asked for.")
    for response, fitted in {analysis.data.labels.value: forward, **forward.reverse}.items():
        for term, band in fitted.coefficients.items():
            names = {"response": response, "order": fitted.order, "term": term, "t": fitted.t}
            yield pd.DataFrame(
                names | vars(band) | {"r2": fitted.r2, "r2_without_drivers": fitted.r2_without}
            )


def linearity(analysis: Analysis) -> Pieces:
    field = analysis.reference_study.linearity
    grid = {"t": np.repeat(field.t, len(field.levels)), "level": np.tile(field.levels, len(field.t))}
    table = pd.DataFrame(
        grid | {"speed": field.speed.ravel()} | _limits("speed", field) | {"p_value": field.p_value}
    )
    yield table[table["speed"].notna()]


def forecast(analysis: Analysis) -> Pieces:
    prediction = analysis.prediction
    columns = {"subject": prediction.subjects[0], "t": prediction.t}
    intervals = {
        "trajectory": prediction.trajectories,
        "derivative": prediction.derivatives,
        "drift": prediction.drift,
    }
    for name, interval in intervals.items():
        columns |= {name: interval.value[0]} | _limits(name, interval)
    yield pd.DataFrame(columns)


def backtest_errors(analysis: Analysis) -> Pieces:
    tested = backtest(analysis.fit, analysis.cutoff)
    for name, errors in tested.by_time.items():
        yield pd.DataFrame(
            {
                "forecast": name,
                "cutoff": tested.cutoff,
                "overall_rmse": tested.rmse[name],
                "t": tested.times,
                "rmse": errors,
            }
        )


def groups(analysis: Analysis) -> Pieces:
    for name, fit in analysis.comparison.fits.items():
        yield fit.to_frame().assign(group=name)[["group", *CURVES]]


def differences(analysis: Analysis) -> Pieces:
    yield pd.DataFrame(analysis.comparison.differences, columns=list(GroupDifference._fields))


def difference(analysis: Analysis) -> Pieces:
    if not analysis.pair:
        return
    a, b = analysis.pair
    fits = analysis.comparison.fits
    columns = {"group": a, "less_group": b, "t": fits[a].t, "beta_difference": fits[a].beta - fits[b].beta}
    if analysis.difference:
        columns |= _limits("beta_difference", analysis.difference)
    yield pd.DataFrame(columns)


@dataclass(frozen=True)
class Export:
    pieces: Callable[[Analysis], Pieces]
    description: str
    topic: str | None = None  # what asks for it; None if it is always offered


TABLES: Mapping[str, Export] = {
    "curves.csv": Export(curves, "μ, μ′, β, R² and the variances over time, with resampled bands if on"),
    "checked.csv": Export(checked, "The checked curves and their bands"),
    "spread.csv": Export(spread, "The mean and the spread over time, and the changes that the findings name"),
    "leads.csv": Export(leads, "Spread, correlation and carry between each two times"),
    "slips.csv": Export(outliers, "The outliers, with what was expected in their place"),
    "components.csv": Export(components, "Eigenvalues and eigenfunctions of X, Z and X′"),
    "scores.csv": Export(scores, "Each subject's scores, drift size and residual"),
    "peaks.csv": Export(subject_peaks, "When each subject moves fastest, and how fast"),
    "subjects.csv": Export(subjects, "Each subject's X, X′ and Z over time"),
    "surfaces.csv": Export(surfaces, "The covariance, the drift's covariance and the transfer surface"),
    "coefficients.csv": Export(coefficients, "Each term of the extended equation, with its band", "terms"),
    "linearity.csv": Export(
        linearity, "The expected speed by time and level, and the test of the line", "linearity"
    ),
    "equation.csv": Export(equation, "The chosen subject, solved with and without its drift", "subjects"),
    "forecast.csv": Export(forecast, "The forecast and its bands, on the scale of the analysis", "forecast"),
    "backtest.csv": Export(backtest_errors, "Forecast errors of the model and the baselines", "forecast"),
    "groups.csv": Export(groups, "Each group's curves", "groups"),
    "contrasts.csv": Export(
        differences, "What is established of the groups' means, spreads and leads", "groups"
    ),
    "difference.csv": Export(difference, "The difference in β between two groups, with its band", "groups"),
}


def offered(analysis: Analysis) -> dict[str, Export]:
    """Return the tables that are always offered, and those of what the settings ask for."""
    asked: set[str] = set(topics(analysis))
    if analysis.equation:
        asked.add("terms")
    if analysis.settings.study.linearity:
        asked.add("linearity")
    return {name: export for name, export in TABLES.items() if export.topic is None or export.topic in asked}
