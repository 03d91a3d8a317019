"""Whether `edyn.analyse`, given only the window, tells the truth about messy simulated data.

Run as ``python -m benchmarks.findings``. Nothing was tuned on its seeds.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import edyn_core as edyn
from benchmarks.messes import COMMON_KINDS, KINDS, spoilt
from benchmarks.processes import BY_NAME, GRID, INNER, STANDARD, STEADY
from benchmarks.report import heading, row
from benchmarks.rough import smooth
from benchmarks.rough import truth as true_sizes
from edyn_core.base.arrays import Floats
from edyn_core.inference.regimes import covered

FIRST_SEED = 2000
COLUMNS = {"id": "id", "time": "t", "value": "y"}


def rmse(estimate: Floats, truth: Floats) -> float:
    """A masked estimate is scored as 0, so that masking cannot hide an error."""
    return float(np.sqrt(np.mean((np.nan_to_num(estimate[::2]) - truth)[INNER] ** 2)))


def score(name: str, kind: str, seed: int) -> dict[str, object]:
    study, process = spoilt(name, kind, seed), BY_NAME.get(name, STEADY)
    result, truth = edyn.analyse(study.frame, **COLUMNS, window=(0, 1)), process.truth()
    beta, said = truth["beta"].round(6), np.zeros(len(GRID))
    for regime in result.regimes:
        said[covered(GRID, [(regime.start, regime.end)])] = regime.sign
    first_line, large = edyn.read(study.frame, **COLUMNS).lines.min(), np.abs(beta) > 1
    aside = np.isin(np.arange(len(study.frame)) + first_line, result.set_aside)
    scores = {
        "name": name,
        "kind": kind,
        "claims": bool(result.regimes or result.changes),
        "wrong": bool((said * beta < 0).any())
        or any(
            one.sign * np.log(true_sizes(smooth(name), *one[:2])["spread"]) < 0
            for one in result.changes
            if name in STANDARD
        ),
        "found": (said == np.sign(beta))[large].mean() if large.any() else np.nan,
        "beta": rmse(result.fit.beta, beta),
        "r2": rmse(result.fit.r2, truth["r2"]),
        "rows": len(aside),
        "innocent": (aside & ~study.outliers).sum(),
        "outliers": study.outliers.sum(),
        "caught": (aside & study.outliers).sum(),
    }
    for curve in ("beta", "r2", "var_drift", "mean", "mean_deriv") if result.bands else ():
        band, true = getattr(result.bands, curve), truth[curve].round(9)
        scores[f"held {curve}"] = ((band.lower[::2] <= true) & (true <= band.upper[::2]))[INNER].all()
    scores["r2 overstated"] = bool(
        result.bands and (result.bands.r2.lower[::2] > truth["r2"] + 1e-9)[INNER].any()
    )
    if kind == "clean":
        plain = edyn.fit(edyn.read(study.frame, **COLUMNS), method="likelihood", window=(0, 1))
        scores |= {"plain beta": rmse(plain.beta, beta), "plain r2": rmse(plain.r2, truth["r2"])}
    return scores


def typical(draws: pd.DataFrame, error: str) -> float:
    """The geometric mean over the processes of the median over the draws."""
    return float(np.exp(np.log(draws.groupby("name")[error].median()).mean()))


def report(every: pd.DataFrame) -> None:
    moving, steady, rough = (
        every[every["name"].isin(names)] for names in (STANDARD, ["steady"], ["stationary"])
    )
    clean = moving[moving["kind"] == "clean"]
    heading(
        "data",
        "a false change: smooth",
        "rough",
        "wrong sign",
        "large β found",
        "error of β",
        "of R²",
        "set aside wrongly",
        "outliers caught",
    )
    for kind in KINDS:
        own, null = moving[moving["kind"] == kind], steady[steady["kind"] == kind]
        both = pd.concat([own, null])
        row(
            kind,
            *(f"{one['claims'].sum()} of {len(one)}" for one in (null, rough[rough["kind"] == kind])),
            f"{own['wrong'].sum()} of {len(own)}",
            f"{own['found'].mean():.0%}",
            *(f"{typical(own, error) / typical(clean, error):.2f}×" for error in ("beta", "r2")),
            f"{1000 * both['innocent'].sum() / both['rows'].sum():.2f}‰",
            f"{both['caught'].sum() / both['outliers'].sum():.1%}" if both["outliers"].any() else "",
        )

    heading("clean data", "error of β", "of R²")
    for title, prefix in ("`analyse`", ""), ('`fit(method="likelihood")`', "plain "):
        row(title, *(f"{typical(clean, prefix + error):.3f}" for error in ("beta", "r2")))

    heading(
        "draws in which the band holds all of", "β", "R²", "V", "μ", "μ'", "R² lies wholly too high somewhere"
    )
    columns = [column for column in every if column.startswith("held")]
    for name, own in every[every["kind"].isin(COMMON_KINDS) & (every["name"] != "stationary")].groupby(
        "name"
    ):
        row(str(name), *(f"{own[column].mean():.0%}" for column in (*columns, "r2 overstated")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--draws",
        type=int,
        default=20,
        help="a quarter as many of the further kinds; twice as many with β = 0",
    )
    draws = parser.parse_args().draws
    counts = {
        (name, kind): draws if kind in COMMON_KINDS else draws // 4 for name in STANDARD for kind in KINDS
    }
    counts |= {(name, kind): 2 * draws for name in ("steady", "stationary") for kind in KINDS}
    jobs = [(*case, FIRST_SEED + seed) for case, count in counts.items() for seed in range(count)]
    with ProcessPoolExecutor() as pool:
        report(pd.DataFrame(pool.map(score, *zip(*jobs, strict=True), chunksize=4)))


if __name__ == "__main__":
    main()
