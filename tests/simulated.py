"""Small simulated studies, and analyses of them."""

import numpy as np
import pandas as pd

from edyn_core.data.source import table_of
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Settings


def study(n=80, seed=0, growth=-1.0, points=8):
    """Deviations from the mean scale as exp(growth · t), so β is near `growth`."""
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(n), points)
    t = rng.random(len(subject)).round(4)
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
