"""Simulated studies of kinds that invite a false finding. Each gives id, t, y and any arm."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

from edyn_core.base.arrays import Floats


def _long(t: Floats, y: Floats, arm: NDArray[np.str_] | None = None) -> pd.DataFrame:
    n, m = y.shape
    d = pd.DataFrame(
        {"id": np.repeat(np.arange(n), m), "t": np.broadcast_to(t, y.shape).ravel(), "y": y.ravel()}
    )
    if arm is not None:
        d["arm"] = np.repeat(arm, m)
    return d.dropna().reset_index(drop=True)


def _ar(r: Generator, n: int, m: int, rho: float) -> Floats:
    x = r.standard_normal((n, m))
    for j in range(1, m):
        x[:, j] = rho * x[:, j - 1] + np.sqrt(1 - rho**2) * x[:, j]
    return x


def _arms(n: int) -> NDArray[np.str_]:
    return np.where(np.arange(n) < n // 2, "control", "treated")


def infusion(seed: int) -> pd.DataFrame:
    """Positive concentrations that rise during a short infusion, then decay (as nlme::Remifentanil)."""
    r, rows = np.random.default_rng(seed), []
    for i in range(65):
        end, top, k = (
            r.choice([4, 5, 10, 15, 20]),
            45 * np.exp(0.5 * r.normal()),
            0.3 * np.exp(0.25 * r.normal()),
        )
        t = np.r_[
            np.arange(1.5, end, 1.0),
            end + np.array([0.5, 1, 2, 3, 4, 6, 8, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100]),
        ]
        t = np.round(t + r.uniform(0, 0.05, len(t)), 2)
        on, off = np.minimum(t, end), np.maximum(t - end, 0)
        y = top * (1 - np.exp(-0.6 * on)) * (0.9 * np.exp(-k * off) + 0.1 * np.exp(-0.04 * off))
        rows.append(pd.DataFrame({"id": i, "t": t, "y": y * np.exp(0.1 * r.standard_normal(len(t)))}))
    return pd.concat(rows, ignore_index=True)


def oral_dose(seed: int) -> pd.DataFrame:
    """Every concentration is 0 at time 0, and the mean peaks near 8 at 2 h (as datasets::Theoph)."""
    r, n = np.random.default_rng(seed), 12
    t = np.array([0, 0.27, 0.55, 1.05, 2, 3.5, 5, 7, 9, 12, 24]) * (1 + 0.03 * r.standard_normal((n, 11)))
    ka, ke, c = (
        m * np.exp(s * r.standard_normal((n, 1))) for m, s in ((1.6, 0.65), (0.085, 0.15), (10, 0.15))
    )
    y = c * (np.exp(-ke * t) - np.exp(-ka * t)) * np.exp(0.08 * r.standard_normal(t.shape))
    y[:3, 0] = 0.2  # a trace before the dose
    return _long(t.round(2), y)


def sizes_times_season(seed: int) -> pd.DataFrame:
    """46 cities of lognormal size share one season and trend; complete and balanced, so the mean curve is the
    column mean (as ggplot2::txhousing).
    """
    r, t = np.random.default_rng(seed), np.arange(60) / 12
    shape = np.exp(0.08 * t - 0.25 * np.cos(2 * np.pi * t) + 0.06 * r.standard_normal(60))
    size = 200 * np.exp(1.3 * r.standard_normal((46, 1)))
    return _long(t, r.poisson(size * shape * np.exp(0.05 * r.standard_normal((46, 60)))) + 1.0)


def stationary_counts(seed: int) -> pd.DataFrame:
    """Overdispersed counts (mean 3.7) with one distribution at all five waves; no value is an error (as
    COUNT::rwm5yr).
    """
    r, n = np.random.default_rng(seed), 500
    rate = 3.7 * r.gamma(1.0, 1.0, (n, 1)) * np.exp(0.9 * r.standard_normal((n, 5)) - 0.405)
    return _long(np.arange(5.0), np.where(r.random((n, 5)) < 0.7, r.poisson(rate), np.nan))


def trial_with_tracking(seed: int) -> pd.DataFrame:
    """Randomised; subjects differ a lot (SD 10) and keep their places; treatment adds 4 by the last visit. A
    t-test on the change from baseline has p < 0.001 (as MASS::Sitka).
    """
    r, n, t = np.random.default_rng(seed), 80, np.arange(5.0)
    arm = _arms(n)
    y = (
        50
        + 10 * r.standard_normal((n, 1))
        + t * (1 + (arm == "treated")[:, None] + 0.4 * r.standard_normal((n, 1)))
    )
    return _long(t, y + 1.5 * r.standard_normal((n, 5)), arm)


def baseline_imbalance(seed: int) -> pd.DataFrame:
    """'treated' starts 12 higher and falls by 10 while 'control' is flat: the arms differ in change."""
    r, n, t = np.random.default_rng(seed), 80, np.arange(5.0)
    arm = _arms(n)
    y = 50 + 8 * r.standard_normal((n, 1)) + (arm == "treated")[:, None] * (12 - 2.5 * t)
    return _long(t, y + 3 * _ar(r, n, 5, 0.5), arm)


def cohort_effects(seed: int) -> pd.DataFrame:
    """Accelerated cohorts, each followed 6 years. Everyone gains 0.09 a year while followed, but older
    cohorts lie lower, so the mean by age rises only by about 0.85 in all; the SD is 0.35-0.4 at all ages (as
    AER::PSID7682).
    """
    r, n = np.random.default_rng(seed), 300
    entry, wave = r.integers(1, 35, (n, 1)), np.arange(7)
    y = 6 + 0.01 * entry + 0.09 * wave + 0.33 * r.standard_normal((n, 1)) + 0.15 * _ar(r, n, 7, 0.5)
    return _long((entry + wave).astype(float), y)


def same_peak(seed: int) -> pd.DataFrame:
    """The arms are random halves of one population, and all subjects share one time and speed of fastest
    rise.
    """
    r, n = np.random.default_rng(seed), 60
    t = np.sort(r.uniform(0, 10, (n, 8)), axis=1)
    return _long(
        t,
        10 / (1 + np.exp(-(t - 5))) + r.standard_normal((n, 1)) + 0.5 * r.standard_normal(t.shape),
        _arms(n),
    )


def warped_peaks(seed: int) -> pd.DataFrame:
    """The arms are random halves of one population, whose logistic curves differ in timing (SD 0.5) and
    level.
    """
    r, n = np.random.default_rng(seed), 80
    t = np.sort(r.uniform(0, 10, (n, 5)), axis=1)
    y = 10 / (1 + np.exp(-(t - 5 - 0.5 * r.standard_normal((n, 1))))) + r.standard_normal((n, 1))
    return _long(t, y + 0.7 * r.standard_normal(t.shape), _arms(n))


def small_groups(seed: int) -> pd.DataFrame:
    """Diets of 8, 4 and 4 rats weigh 250, 450 and 500 (as nlme::BodyWeight)."""
    r, t = np.random.default_rng(seed), np.arange(1.0, 65, 7)
    arm, base = np.repeat(["one", "two", "three"], [8, 4, 4]), np.repeat([250, 450, 500], [8, 4, 4])[:, None]
    return _long(
        t, base * (1 + t / 600) + 25 * r.standard_normal((16, 1)) + 4 * r.standard_normal((16, len(t))), arm
    )


def lone_visit(seed: int) -> pd.DataFrame:
    """The mean rises steadily from 300 to 405. One animal has an extra weighing, which is 40 high."""
    r, n, t = np.random.default_rng(seed), 60, np.arange(1.0, 107, 7)
    level = 300 + 50 * r.standard_normal((n, 1))
    d = _long(t, level + t + 8 * _ar(r, n, len(t), 0.7))
    return pd.concat(
        [d, pd.DataFrame({"id": [0], "t": [100.0], "y": [level[0, 0] + 140]})], ignore_index=True
    )


def seasonal(seed: int) -> pd.DataFrame:
    """Five years of monthly values with a yearly cycle of amplitude 10, no trend and a constant spread."""
    r, n, t = np.random.default_rng(seed), 30, np.arange(60) / 12
    return _long(
        2015 + t, 20 - 10 * np.cos(2 * np.pi * t) + 3 * r.standard_normal((n, 1)) + 2 * _ar(r, n, 60, 0.5)
    )


def mar_dropout(seed: int) -> pd.DataFrame:
    """Stationary, mean 20 and SD 5 throughout; whoever is high tends to leave after that visit."""
    r, n = np.random.default_rng(seed), 200
    y = 20 + 3.5 * r.standard_normal((n, 1)) + 3.5 * _ar(r, n, 6, 0.6) + 2 * r.standard_normal((n, 6))
    gone = np.cumsum(r.random(y.shape) < 1 / (1 + np.exp(2 - (y - 20) / 3)), axis=1) > 0
    y[:, 1:][gone[:, :-1]] = np.nan
    return _long(np.arange(6.0), y)


def visits_when_ill(seed: int) -> pd.DataFrame:
    """Stationary, mean 0 and SD 1. All are seen at 0; later, the higher a subject is now, the likelier a
    visit.
    """
    r, n, m = np.random.default_rng(seed), 200, 101
    x = 0.6 * r.standard_normal((n, 1)) + 0.8 * _ar(r, n, m, 0.9)
    seen = r.random((n, m)) < 0.04 * np.exp(x)
    seen[:, 0] = True
    return _long(np.arange(m) / 10, np.where(seen, x + 0.3 * r.standard_normal((n, m)), np.nan))


def responders(seed: int) -> pd.DataFrame:
    """From time 4, a random 40% fall by 15. The spread grows only after 4, and carry is 1."""
    r, n, t = np.random.default_rng(seed), 120, np.arange(9.0)
    y = (
        50
        + 5 * r.standard_normal((n, 1))
        - 15 * (r.random((n, 1)) < 0.4) * (1 - np.exp(-np.maximum(t - 4, 0)))
    )
    return _long(t, y + 2 * r.standard_normal((n, 9)))


def noisy_baseline(seed: int) -> pd.DataFrame:
    """Parallel curves (carry 1, constant spread); the baseline is one reading (noise SD 6), later ones are
    means (SD 2).
    """
    r, n = np.random.default_rng(seed), 150
    return _long(
        np.arange(5.0),
        50 + 6 * r.standard_normal((n, 1)) + np.array([6, 2, 2, 2, 2]) * r.standard_normal((n, 5)),
    )


def shifted_arms(seed: int, gap: float = 5.0, jitter: float = 0.15) -> pd.DataFrame:
    """Two arms of 60 with parallel means, 'treated' 5 higher (one SD of the levels) at all times. Visits are
    jittered, as real ones are (as nlme::Dialyzer by flow).
    """
    r, n = np.random.default_rng(seed), 120
    t, arm = np.arange(1.0, 7) + jitter * r.uniform(-1, 1, (n, 6)), _arms(n)
    y = (
        50
        + 2 * t
        + gap * (arm == "treated")[:, None]
        + 5 * r.standard_normal((n, 1))
        + 2 * r.standard_normal((n, 6))
    )
    return _long(t, y, arm)
