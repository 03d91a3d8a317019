"""Linearity, drivers and the second order, on simulated processes: ``python -m benchmarks.extensions``."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

import edyn_core as edyn
from benchmarks.findings import COLUMNS
from benchmarks.messes import spoilt
from benchmarks.processes import GRID, INNER, STANDARD, Process
from benchmarks.report import heading, row
from edyn_core.base.arrays import Floats
from edyn_core.sentences.extensions import spans_of

FIRST_SEED = 2000
SUBJECTS, POINTS = 300, 10
OPTIONS = {**COLUMNS, "window": (0, 1), "grid_size": len(GRID)}


def _design(
    rng: np.random.Generator, subjects: int = SUBJECTS, points: int = POINTS
) -> tuple[Floats, pd.DataFrame]:
    t = np.sort(rng.random((subjects, points)))
    return t, pd.DataFrame({"id": np.repeat(np.arange(subjects), points), "t": t.ravel()})


def logistic(seed: int) -> pd.DataFrame:
    """X′ = 8 X (1 − X), with random timing."""
    t, frame = _design(rng := np.random.default_rng(seed))
    x = 1 / (1 + np.exp(-8 * (t - rng.normal(0.5, 0.12, (SUBJECTS, 1)))))
    return frame.assign(y=x.ravel() + 0.05 * rng.standard_normal(t.size))


def _drawn(process: Process, seed: int) -> pd.DataFrame:
    data = replace(process, subjects=SUBJECTS, points=(POINTS, POINTS)).draw(seed).data
    return pd.DataFrame({"id": data.owner, "t": data.time, "y": data.value})


def rejects(case: str, seed: int) -> bool:
    names = list(STANDARD)
    frames = {
        "Gaussian": lambda: _drawn(STANDARD[names[seed % len(names)]], seed),
        "Gaussian, with heavy-tailed noise": lambda: (
            spoilt(names[seed % len(names)], "heavy-tails", seed).frame
        ),
        "Gaussian, with drop-out": lambda: spoilt(names[seed % len(names)], "drop-out", seed).frame,
        "linear, but skewed": lambda: _drawn(
            Process(np.sin, lambda t: np.exp(-t)[:, None], 0, (0, 0), 0.2, scores="skewed"), seed
        ),
        "logistic": lambda: logistic(seed),
    }
    return bool(edyn.analyse(frames[case](), **OPTIONS).linearity.p_value < 0.05)


def free_curve_held(name: str, seed: int) -> float:
    """The share of the times at which the band holds the true expected speed at every level."""
    field = edyn.analyse(
        logistic(seed) if name == "logistic" else _drawn(STANDARD[name], seed), **OPTIONS
    ).linearity
    if name == "logistic":
        true = 8 * field.levels * (1 - field.levels)
    else:
        mean, speed, beta = (
            STANDARD[name].truth()[curve][:, None] for curve in ("mean", "mean_deriv", "beta")
        )
        true = speed + beta * (field.levels - mean)
    return float(1 - ((true < field.lower) | (true > field.upper)).any(axis=1)[INNER].mean())


def _loadings(t: Floats) -> tuple[Floats, Floats, Floats]:
    """Of X, of a measured driver and of a fixed one, on six independent scores."""
    zero, one = 0 * t, 1 + 0 * t
    x = [np.exp(-t), 1.2 * t, 0.5 * t**2, 0.3 * np.sin(3 * t), zero, 0.8 * t]
    return (
        np.stack(x, -1),
        np.stack([0.3 * one, one, t, zero, 0.5 * np.cos(3 * t), zero], -1),
        np.stack([zero] * 5 + [one], -1),
    )


def with_drivers(seed: int) -> pd.DataFrame:
    """The errors of y and u at one visit have a correlation of 0.6. `other` has nothing to do with y."""
    t, frame = _design(rng := np.random.default_rng(seed))
    scores, errors = rng.standard_normal((2, SUBJECTS, 1, 6)), rng.standard_normal((3, t.size))
    x, u, fixed = ((loadings * scores[0]).sum(-1).ravel() for loadings in _loadings(t))
    other = (_loadings(t)[1] * scores[1]).sum(-1).ravel()
    return frame.assign(
        y=x + 0.15 * errors[0],
        u=u + 0.2 * (0.6 * errors[0] + 0.8 * errors[1]),
        fixed=fixed,
        other=other + 0.2 * errors[2],
    )


def true_gamma(driver: str) -> Floats:
    x, *drivers = _loadings(GRID)
    speed = (_loadings(GRID + 1e-6)[0] - _loadings(GRID - 1e-6)[0]) / 2e-6
    if driver == "other":
        return 0 * GRID
    terms = np.stack([x, drivers[driver == "fixed"]], axis=1)
    return np.linalg.solve(terms @ terms.mT, terms @ speed[:, :, None])[:, 1, 0]


def driver_scores(driver: str, seed: int) -> list[float]:
    equation = edyn.analyse(with_drivers(seed), **OPTIONS, drivers=[driver]).equation
    true = true_gamma(driver)
    gamma = equation.coefficients[driver]
    error, held = (
        np.sqrt(np.mean((gamma.value - true)[INNER] ** 2)),
        (gamma.lower <= true) & (true <= gamma.upper),
    )
    return [error, held[INNER].all(), bool(spans_of(equation, driver))]


def oscillator(seed: int, subjects: int = 100) -> pd.DataFrame:
    """X″ = −40 X − 2 X′, from random starts, at 50 times."""
    t, frame = _design(rng := np.random.default_rng(seed), subjects, 50)
    a, b = rng.standard_normal((2, subjects, 1))
    x = np.exp(-t) * (a * np.cos(39**0.5 * t) + b * np.sin(39**0.5 * t))
    return frame.assign(y=x.ravel() + 0.05 * rng.standard_normal(t.size))


def oscillator_scores(seed: int) -> list[float]:
    coefficients = edyn.analyse(oscillator(seed), **OPTIONS, order=2).equation.coefficients
    pairs = [(coefficients[name], true) for name, true in (("level", -40), ("speed", -2))]
    errors = [np.sqrt(np.mean((band.value[INNER] - true) ** 2)) for band, true in pairs]
    return [*errors, *(((band.lower <= true) & (true <= band.upper))[INNER].all() for band, true in pairs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    draws = parser.parse_args().draws
    seeds = range(FIRST_SEED, FIRST_SEED + draws)
    with ProcessPoolExecutor() as pool:
        heading("curves", "line rejected at 5%")
        for case in (
            "Gaussian",
            "Gaussian, with heavy-tailed noise",
            "Gaussian, with drop-out",
            "linear, but skewed",
            "logistic",
        ):
            some = range(FIRST_SEED, FIRST_SEED + draws * (2 if case == "Gaussian" else 1))
            row(case, f"{sum(pool.map(rejects, [case] * len(some), some))} of {len(some)}")
        heading("curves", "times at which the free curve's band holds")
        for name in *STANDARD, "logistic":
            row(name, f"{np.mean(list(pool.map(free_curve_held, [name] * (draws // 2), seeds))):.0%}")
        heading("driver", "size of γ", "median RMSE", "band holds all of γ", "named")
        for driver in "u", "fixed", "other":
            errors, held, named = np.array(list(pool.map(driver_scores, [driver] * draws, seeds))).T
            size = np.sqrt(np.mean(true_gamma(driver)[INNER] ** 2))
            row(
                driver,
                f"{size:.2f}",
                f"{np.median(errors):.3f}",
                f"{held.mean():.0%}",
                f"{named.sum():.0f} of {draws}",
            )
        heading("oscillator", "median RMSE", "band holds all of it")
        scores = np.array(list(pool.map(oscillator_scores, seeds[: draws // 2])))
        for j, name in enumerate(("level, −40", "speed, −2")):
            row(name, f"{np.median(scores[:, j]):.2f}", f"{scores[:, 2 + j].mean():.0%}")


if __name__ == "__main__":
    main()
