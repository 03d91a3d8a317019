"""The check on simulated values that hold: ``python -m benchmarks.held``."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import edyn_core as edyn
from benchmarks.findings import COLUMNS
from benchmarks.report import heading, row
from edyn_core.base.arrays import Floats
from edyn_core.estimation.paths import LocalLine

FIRST_SEED = 5000
_RATE, _STEP, _STEP_SD, _TRAIT = 5, 0.3, 0.4, 0.5  # rows a subject; of a climb's steps; a lasting variance


def steps(climbing: bool, subjects: int, seed: int) -> pd.DataFrame:
    """At random moments a value either climbs by a random step, or is drawn afresh about a lasting level."""
    rng = np.random.default_rng(seed)
    owner = np.repeat(np.arange(subjects), 1 + rng.poisson(_RATE, subjects))
    first = np.diff(owner, prepend=-1) > 0
    t = np.sort(owner + np.where(first, 0, rng.random(len(owner)))) - owner
    if climbing:
        y = pd.Series(rng.normal(*np.where(first, [[0], [1]], [[_STEP], [_STEP_SD]]))).groupby(owner).cumsum()
    else:
        y = rng.normal(rng.normal(0, _TRAIT**0.5, subjects)[owner], (1 - _TRAIT) ** 0.5)
    return pd.DataFrame({"id": owner, "t": t, "y": y})


def _smoothed_beta(fit: edyn.Fit, growth: float) -> Floats:
    """Return the true β of the paths once they are smoothed, which is what the bandwidth defines."""
    assert fit.model.h_cov
    s = np.linspace(0, 1, 73)
    covariance = 1 + growth * np.minimum.outer(s, s)
    if not growth:
        covariance = _TRAIT + (1 - _TRAIT) * np.exp(-_RATE * np.abs(s - s[:, None]))
    level, slope = LocalLine.of(s, fit.t, "gaussian", fit.model.h_cov)
    return np.asarray(np.vecdot(slope @ covariance, level) / np.vecdot(level @ covariance, level))


def score(climbing: bool, subjects: int, seed: int) -> list[bool]:
    result = edyn.analyse(steps(climbing, subjects, seed), **COLUMNS, hold=True, window=(0, 1))
    t, growth = result.fit.t, _RATE * (_STEP**2 + _STEP_SD**2) * climbing
    truth = {
        "mean": _RATE * _STEP * climbing * t,
        "mean_deriv": _RATE * _STEP * climbing + 0 * t,
        "beta": _smoothed_beta(result.fit, growth),
    }
    bands = [getattr(result.bands, name) for name in truth]
    held = [
        bool(((band.lower <= true) & (true <= band.upper))[10:91].all())
        for band, true in zip(bands, truth.values(), strict=True)
    ]
    _, lower, upper = result.between(0.2, 0.6).carry
    carry = 1 if climbing else _TRAIT + (1 - _TRAIT) * np.exp(-0.4 * _RATE)
    wrong = any(span.sign < 0 or not climbing for span in (*result.changes, *result.regimes))
    return [*held, lower <= carry <= upper, wrong]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=60)
    draws = parser.parse_args().draws
    heading("values", "subjects", "band holds all of μ", "of μ′", "of β", "carry held", "a false change")
    with ProcessPoolExecutor() as pool:
        for climbing in False, True:
            for subjects in 50, 200:
                seeds = range(FIRST_SEED + subjects, FIRST_SEED + subjects + draws)
                *held, wrong = np.array(
                    list(pool.map(score, [climbing] * draws, [subjects] * draws, seeds))
                ).T
                shares = (f"{one.mean():.0%}" for one in held)
                row(
                    "climbing" if climbing else "stationary",
                    str(subjects),
                    *shares,
                    f"{wrong.sum()} of {draws}",
                )


if __name__ == "__main__":
    main()
