"""The error of β and R² on simulated processes, with everything chosen automatically."""

import argparse

import numpy as np

from benchmarks.processes import FURTHER, GRID, INNER, STANDARD, UNTUNED, Process, fit
from benchmarks.report import heading, row
from edyn_core.base.arrays import Floats
from edyn_core.estimation.model import Method
from edyn_core.inference.flow import solve

# Median RMSE of β and R² from R's fdapace 0.6.0 (FPCA and FPCAder at their defaults), seeds 0-9.
FDAPACE = {
    "cosine": (0.42, 0.09),
    "converge": (0.42, 0.27),
    "fan": (0.30, 0.25),
    "many-components": (0.38, 0.34),
}


def errors(process: Process, method: Method, seed: int) -> Floats:
    """RMSE of β and of R² on [0.1, 0.9], and the typical gap between (9) and the fitted curve."""
    result, truth = fit(process.draw(seed), method), process.truth()
    # A masked estimate is scored as 0, so that masking cannot hide an error.
    rmse = [
        np.sqrt(np.mean((np.nan_to_num(getattr(result, name)) - truth[name])[INNER] ** 2))
        for name in ("beta", "r2")
    ]
    gaps = [solve(result, i, GRID[5]).with_drift - result.trajectories[i, 5:] for i in range(10)]
    return np.array([*rmse, np.median(np.nanmax(np.abs(gaps), axis=1)) / np.sqrt(result.var_x.mean())])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    draws = range(parser.parse_args().draws)
    methods: tuple[Method, Method] = "likelihood", "local"
    heading("process", "likelihood: RMSE of β", "of R²", "gap in (9)", "local: β", "R²", "gap")
    medians = {}
    for name, process in (STANDARD | FURTHER | UNTUNED).items():
        medians[name] = np.median([[errors(process, one, seed) for one in methods] for seed in draws], axis=0)
        row(name, *(cell for b, r, gap in medians[name] for cell in (f"{b:.3f}", f"{r:.3f}", f"{gap:.1g}")))
    ratios = {
        "over fdapace's, on the first four": [medians[name][:, :2] / FDAPACE[name] for name in FDAPACE],
        "over the local method's, on the last four": [medians[n][:, :2] / medians[n][1, :2] for n in UNTUNED],
    }
    for what, each in ratios.items():
        means = np.exp(np.log(each).mean(axis=0))
        row(what, *(cell for b, r in means for cell in (f"{b:.2f}×", f"{r:.2f}×", "")))


if __name__ == "__main__":
    main()
