"""Carry on simulated curves, rough and smooth: ``python -m benchmarks.leads``."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import edyn_core as edyn
from benchmarks.findings import COLUMNS
from benchmarks.messes import spoilt
from benchmarks.report import heading, row
from benchmarks.rough import ROUGH, UNSEEN, smooth, truth
from edyn_core.base.arrays import Floats

STARTS, ENDS = np.array([0.1, 0.1, 0.4, 0.7, 0.24]), np.array([0.9, 0.34, 0.64, 0.96, 0.76])
PEER_SEEDS, FIRST_SEED = range(8), 6000
# By process and times: the RMSE of carry over those spans and seeds, from nlme and from lme4 (peers/mixed.R).
PEERS = {
    ("walk", "common"): (0.147, 0.349),
    ("walk", "irregular"): (0.117, 0.200),
    ("tight-start", "common"): (0.160, 0.593),
    ("tight-start", "irregular"): (0.124, 0.322),
    ("stationary", "common"): (0.045, 0.236),
    ("stationary", "irregular"): (0.055, 0.188),
    ("trait-and-state", "common"): (0.066, 0.301),
    ("trait-and-state", "irregular"): (0.050, 0.213),
    ("jumps", "common"): (0.060, 0.146),
    ("crisis", "common"): (0.086, 0.155),
    ("fan", "irregular"): (0.253, 0.068),
    ("converge", "irregular"): (0.179, 0.019),
    ("cosine", "irregular"): (0.137, 0.046),
    ("steady", "irregular"): (0.105, 0.080),
    ("fractional", "common"): (0.090, 0.110),
    ("fractional", "irregular"): (0.068, 0.087),
    ("two-speeds", "common"): (0.065, 0.203),
    ("two-speeds", "irregular"): (0.056, 0.164),
    ("slopes-and-state", "common"): (0.065, 0.161),
    ("slopes-and-state", "irregular"): (0.046, 0.118),
    ("wide-start", "common"): (0.051, 0.030),
    ("wide-start", "irregular"): (0.046, 0.040),
}


def drawn(name: str, times: str, seed: int) -> pd.DataFrame:
    rough = (ROUGH | UNSEEN).get(name)
    return rough.draw(seed, common=times == "common") if rough else spoilt(name, "clean", seed).frame


def true_sizes(name: str) -> dict[str, Floats]:
    rough = (ROUGH | UNSEEN).get(name)
    return truth(rough.covariance if rough else smooth(name), STARTS, ENDS)


def score(name: str, times: str, seed: int) -> list[float]:
    """The mean squared error of carry; how often each interval holds; whether leads are said to grow."""
    result, true = (
        edyn.analyse(drawn(name, times, seed), **COLUMNS),
        np.array(list(true_sizes(name).values())),
    )
    value, lower, upper = np.array([result.between(*span) for span in zip(STARTS, ENDS, strict=True)]).T
    held = ((lower <= true) & (true <= upper)).mean(axis=1)
    return [np.mean((value - true)[2] ** 2), *held, "leads grew" in " ".join(result.findings).lower()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=24)
    parser.add_argument("--write", type=Path, metavar="DIR", help="only write the files for peers/mixed.R")
    options = parser.parse_args()
    if options.write:
        for name, times in PEERS:
            for seed in PEER_SEEDS:
                drawn(name, times, seed).to_csv(options.write / f"{name}_{times}_{seed}.csv", index=False)
        return
    heading(
        "process",
        "times",
        "spread held",
        "correlation",
        "carry",
        "leads said to grow",
        "error of carry",
        "over the better peer's",
    )
    ratios, held = {}, []
    with ProcessPoolExecutor() as pool:
        for number, ((name, times), peers) in enumerate(PEERS.items()):
            seeds = [
                *PEER_SEEDS,
                *range(FIRST_SEED + 100 * number, FIRST_SEED + 100 * number + options.draws),
            ]
            scores = np.array(list(pool.map(score, [name] * len(seeds), [times] * len(seeds), seeds)))
            error, fresh = np.sqrt(scores[: len(PEER_SEEDS), 0].mean()), scores[len(PEER_SEEDS) :]
            ratios[name, times] = error / min(peers)
            held.append(fresh[:, 1:4].mean(axis=0))
            pushed = f"{fresh[:, 4].sum():.0f} of {len(fresh)}"
            row(
                name,
                times,
                *(f"{one:.0%}" for one in held[-1]),
                pushed,
                f"{error:.3f}",
                f"{ratios[name, times]:.2f}×",
            )
    overall = np.exp(np.log(list(ratios.values())).mean())
    row("**all**", "", *(f"**{one:.0%}**" for one in np.mean(held, axis=0)), "", "", f"**{overall:.2f}×**")


if __name__ == "__main__":
    main()
