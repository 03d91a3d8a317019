"""Differences between groups, and each subject's peak, on simulated data: ``python -m benchmarks.groups``."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import edyn_core as edyn
from benchmarks.findings import COLUMNS
from benchmarks.processes import BY_NAME
from benchmarks.public import path_of
from benchmarks.report import heading, row
from benchmarks.rough import ROUGH
from benchmarks.speed import seconds
from edyn_core.base.arrays import Floats

FIRST_SEED = 4000
ALIKE = [
    ("fan", (100, 100)),
    ("steady", (25, 150)),
    ("cosine", (15, 20, 30, 40, 60)),
    ("walk", (100, 100)),
    ("stationary", (20, 120)),
    ("jumps", (30, 30, 30, 30, 30)),
]


def drawn(name: str, subjects: int, seed: int) -> pd.DataFrame:
    if name in ROUGH:
        return ROUGH[name].draw(seed, subjects)
    data = BY_NAME[name].draw(seed, subjects).data
    return pd.DataFrame({"id": data.owner, "t": data.time, "y": data.value - BY_NAME[name].mean(data.time)})


def grouped(names: list[str], sizes: tuple[int, ...], seed: int) -> pd.DataFrame:
    """The groups have the same mean."""
    parts = [
        drawn(name, size, 10 * seed + j) for j, (name, size) in enumerate(zip(names, sizes, strict=True))
    ]
    return pd.concat([part.assign(id=part["id"] + 1000 * j, arm=f"arm {j}") for j, part in enumerate(parts)])


def differ(names: list[str], sizes: tuple[int, ...], seed: int) -> bool:
    result = edyn.analyse(grouped(names, sizes, seed), **COLUMNS, group="arm")
    return bool(result.groups.differences) or any(
        "peak" in text or "fastest at" in text for text in result.findings
    )


def logistic(seed: int, subjects: int = 100, *, common: bool = False) -> tuple[pd.DataFrame, Floats, Floats]:
    """Ten points a subject. Also each one's true time and speed at its peak."""
    rng = np.random.default_rng(seed)
    time, rate, height = rng.normal([0.5, 10, 1], [0.08, 1, 0.1], (subjects, 3)).T[..., None]
    t = np.tile(np.linspace(0, 1, 10), (subjects, 1)) if common else np.sort(rng.random((subjects, 10)))
    y = height / (1 + np.exp(-rate * (t - time))) + 0.03 * rng.standard_normal(t.shape)
    frame = pd.DataFrame({"id": np.repeat(np.arange(subjects), 10), "t": t.ravel(), "y": y.ravel()})
    return frame, time[:, 0], (rate * height / 4)[:, 0]


def peak_scores(common: bool, seed: int) -> list[float]:
    frame, time, speed = logistic(seed, common=common)
    peaks = (
        edyn.analyse(frame, **COLUMNS)
        .peaks.rename(int)
        .sort_index()
        .assign(true_time=time, true_speed=speed)
        .dropna()
    )
    held = [
        peaks[f"true_{name}"].between(peaks[f"{name}_lower"], peaks[f"{name}_upper"]).mean()
        for name in ("time", "speed")
    ]
    return [
        len(peaks) / len(time),
        np.sqrt(np.mean((peaks["time"] - peaks["true_time"]) ** 2)) / time.std(),
        *held,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=40)
    draws = parser.parse_args().draws
    with ProcessPoolExecutor() as pool:
        heading("groups", "subjects", "said to differ")
        cases = [*(([name] * len(sizes), sizes) for name, sizes in ALIKE), (["fan", "converge"], (100, 100))]
        for number, (names, sizes) in enumerate(cases):
            seeds = FIRST_SEED + 100 * number + np.arange(draws)
            count = sum(pool.map(differ, [names] * draws, [sizes] * draws, seeds.tolist()))
            row(" against ".join(dict.fromkeys(names)), ", ".join(map(str, sizes)), f"{count} of {draws}")
        heading(
            "logistic curves", "have a peak", "error of its time, over its spread", "time held", "speed held"
        )
        for common in True, False:
            seeds = range(FIRST_SEED, FIRST_SEED + draws // 2)
            placed, error, time, speed = np.mean(list(pool.map(peak_scores, [common] * draws, seeds)), axis=0)
            row(
                "common times" if common else "irregular times",
                f"{placed:.0%}",
                f"{error:.2f}",
                f"{time:.0%}",
                f"{speed:.0%}",
            )
    if (bids := path_of("ebay_auctions.csv")).is_file():
        first = seconds(lambda: edyn.analyse(bids).figures())
        both = seconds(
            lambda: (result := edyn.analyse(bids, group="item")).figures("groups") and result.findings
        )
        print(f"\nWith the Groups tab of the eBay items: {both / first:.1f} times the first screen alone.")


if __name__ == "__main__":
    main()
