"""Small simulated studies, and analyses of them."""

import numpy as np
import pandas as pd

from edyn_core.data.source import table_of
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Settings

DESIGNS = ["common", "jittered", "random"]
JITTER = 0.15  # of the gap between visits, either way: a day in weekly visits


def visit_times(design, rng, subjects, points):
    """Return subjects × points times from about 0 to 1. Random ones are in the order drawn."""
    if design == "random":
        return rng.random((subjects, points))
    planned = np.tile(np.linspace(0, 1, points), (subjects, 1))
    if design == "common":
        return planned
    return planned + rng.uniform(-JITTER, JITTER, planned.shape) / (points - 1)


def long_table(t, y):
    """From times and values that have a row for each subject."""
    subjects, points = t.shape
    return pd.DataFrame({"id": np.arange(subjects).repeat(points), "t": t.ravel(), "y": y.ravel()})


def retimed(frame, design, mean=np.zeros_like):
    """Move a study's evenly spaced visits to the design. Only its `mean` may depend on the time."""
    visits, visit = np.unique(frame["t"], return_inverse=True)
    times = np.sort(visit_times(design, np.random.default_rng(1), frame["id"].max() + 1, len(visits)))
    t = frame["t"] if design == "common" else visits[0] + np.ptp(visits) * times[frame["id"], visit]
    return frame.assign(t=t, y=frame["y"] + (mean(t) - mean(frame["t"])))


def trial(
    design,
    seed,
    *,
    subjects=120,
    points=6,
    noise=0.3,
    rise=0.0,
    widening=0.0,
    fading=0.0,
    shift=0.0,
    effect=0.0,
):
    """Two arms of one size, on times from 0 to 1, in which nothing happens unless it is asked for."""
    rng = np.random.default_rng(seed)
    t = np.sort(visit_times(design, rng, subjects, points))
    first, second = rng.normal(size=(2, subjects, 1))
    treated = (np.arange(subjects) >= subjects / 2)[:, None]
    level = (first * np.cos(fading * t) + second * np.sin(fading * t)) * (1 + widening * t)
    y = 10 + rise * t + treated * (shift + effect * t) + level + noise * rng.normal(size=t.shape)
    return long_table(t, y).assign(arm=np.where(treated, "treated", "control").repeat(points))


def gaussian(design, covariance, seed, subjects=200):
    """Curves of that covariance around a mean of t, each seen 8 times with noise of SD 0.3."""
    rng = np.random.default_rng(seed)
    t = np.sort(visit_times(design, rng, subjects, 8)).clip(0, 1)
    root = np.linalg.cholesky(covariance(t[:, :, None], t[:, None]) + 0.3**2 * np.eye(8))
    return long_table(t, t + np.matvec(root, rng.standard_normal(t.shape)))


def study(n=80, seed=0, growth=-1.0, points=8, design="random"):
    """Deviations from the mean scale as exp(growth · t), so β is near `growth`."""
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(n), points)
    t = visit_times(design, rng, n, points).ravel().round(4)
    level, tilt = rng.standard_normal((2, n))
    value = 10 + t + np.exp(growth * t) * (level[subject] + 0.3 * tilt[subject] * np.sin(3 * t))
    return pd.DataFrame(
        {
            "subject": [f"s{i}" for i in subject],
            "time": t,
            "value": (value + 0.05 * rng.standard_normal(len(t))).round(4),
            "arm": np.where(subject % 2, "odd", "even"),
        }
    )


def analyse(frame, **values):
    """By the rules of `edyn fit`, unless `edition=3` is given."""
    settings = Settings().replace(**values)
    return Analysis.of(table_of(frame, settings.reading), settings)


def auctions(n=60, seed=0):
    """Seven-day auctions of one item, whose bids come late and near its worth."""
    rng, rows = np.random.default_rng(seed), []
    for auction in range(n):
        opening, worth = float(rng.choice([10, 50, 100])), 200 * np.exp(0.08 * rng.standard_normal())
        days = np.sort(7 * rng.beta(1.5, 0.7, 14)).round(5)
        bids = (opening + (worth - opening) * np.sort(rng.random(14)) ** 0.7).round(2)
        rows += [
            (f"a{auction}", bid, day, f"b{i}", opening)
            for i, (day, bid) in enumerate(zip(days, bids, strict=True))
        ]
    return pd.DataFrame(rows, columns=["auction", "bid", "bid time (days)", "bidder", "opening bid"])


def as_upload(frame, name="study.csv"):
    return {"name": name, "mimeType": "text/csv", "buffer": frame.to_csv(index=False).encode()}


def skewed_study():
    """A study whose findings are made twice: as it is, and in logarithms."""
    table = study()
    return table.assign(value=np.exp(1.5 * table["value"] / table["value"].std()))
