"""Small simulated studies, and analyses of them."""

import numpy as np
import pandas as pd

from edyn_core.data.source import read_source
from edyn_core.estimation.fitting import fit_model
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
    settings = Settings().replace(**values)
    return Analysis(settings, "study.csv", fit_model(read_source(frame, settings.reading), settings.model))


def as_upload(frame, name="study.csv"):
    return {"name": name, "mimeType": "text/csv", "buffer": frame.to_csv(index=False).encode()}
