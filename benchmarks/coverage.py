"""How often nominal 95% bands hold the truth on simulated processes, on [0.1, 0.9]."""

import argparse

import numpy as np

from benchmarks.processes import CONSTANT_VARIANCE, FURTHER, INNER, STANDARD, Process, fit
from benchmarks.report import heading, row
from edyn_core.base.arrays import Floats
from edyn_core.estimation.model import Method
from edyn_core.inference.bands import bands, draws, summarise
from edyn_core.uncertainty.intervals import Band, Interval

CURVES = {"beta": "β", "r2": "R²", "var_drift": "V", "mean": "μ", "mean_deriv": "μ'"}


def held(band: Band | Interval, truth: Floats) -> float:
    return float(np.mean(((band.lower <= truth) & (truth <= band.upper))[..., INNER]))


def coverage(process: Process, method: Method, seed: int, replicates: int) -> list[float]:
    result, truth = fit(process.draw(seed), method), process.truth()
    resampled = draws(result, range(replicates), seed)
    pointwise, whole = (summarise(result, resampled, level=0.95, simultaneous=s) for s in (False, True))
    new = process.draw(10_000 + seed)
    forecast = result.predict(new.data)
    return [
        *(held(getattr(pointwise, name), truth[name]) for name in CURVES),
        held(whole.beta, truth["beta"]) == 1,
        held(forecast.trajectories, new.trajectories),
        held(forecast.derivatives, new.derivatives),
    ]


def false_regime(method: Method, seed: int, replicates: int) -> bool:
    result = fit(CONSTANT_VARIANCE.draw(seed), method)
    band = bands(result, replicates=replicates, rng=seed, simultaneous=True).beta
    return bool(((band.lower > 0) | (band.upper < 0)).any())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--draws", type=int, default=20, help="of each process; three times as many with β = 0"
    )
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument(
        "--methods", nargs="+", default=["likelihood", "local"], choices=["likelihood", "local"]
    )
    arguments = parser.parse_args()
    for method in arguments.methods:
        heading(f"{method} method", *CURVES.values(), "whole β", "new X", "new X'")
        for name, process in (STANDARD | FURTHER).items():
            shares = [
                coverage(process, method, seed, arguments.replicates) for seed in range(arguments.draws)
            ]
            row(name, *(f"{share:.0%}" for share in np.mean(shares, axis=0)))
        alarms = [false_regime(method, seed, arguments.replicates) for seed in range(3 * arguments.draws)]
        print(f"\nWith β = 0, simultaneous bands leave out zero in {sum(alarms)} of {len(alarms)} draws.")


if __name__ == "__main__":
    main()
