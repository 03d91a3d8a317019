"""What real studies do to simulated draws. None of it changes the true dynamics."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.processes import GRID, JITTERY, shared_module, shared_processes
from edyn_core.base.arrays import Bools

SHARED_KINDS = ("clean", "one-slip", "slips", "noise-grows", "drop-out", "small")  # those of messy.py
OWN_KINDS = ("heavy-tails", "rounded", "fragments", "noise-with-level", "four-points")
DESIGNS = {
    "five-visits": {"times": "visits", "points": (5, 5)},
    "dense": {"points": (25, 35), "subjects": 80},
    "heavy-subjects": {"scores": "heavy"},
    "twelve-subjects": {"subjects": 12},
}
KINDS = (*SHARED_KINDS, *OWN_KINDS, *DESIGNS)


@dataclass(frozen=True)
class Study:
    frame: pd.DataFrame
    slips: Bools


def spoilt(name: str, kind: str, seed: int) -> Study:
    """`name` is that of a process of messy.py, or "jittery", which is only drawn clean."""
    process = JITTERY if name == "jittery" else shared_processes(name)[name]
    if kind in SHARED_KINDS and name != "jittery":
        owner, t, y, slips = shared_module("messy").spoil(name, kind, seed)
        return Study(pd.DataFrame({"id": owner, "t": t, "y": y}), slips.astype(bool))
    rng, spread = np.random.default_rng([seed, 2]), np.sqrt((process.loadings(GRID) ** 2).sum(1).mean())
    data = replace(process, noise_sd=0, **DESIGNS.get(kind, {})).draw(seed).data
    owner, t, x = data.owner, data.time, data.value
    noise, keep = process.noise_sd * rng.standard_normal(len(t)), np.ones(len(t), dtype=bool)
    if kind == "heavy-tails":  # t with 3 degrees of freedom, of the same variance
        noise = process.noise_sd * rng.standard_t(3, len(t)) / np.sqrt(3)
    if kind == "noise-with-level":  # it doubles with every 1.4 standard deviations of all values
        noise *= np.exp(0.5 * (x - x.mean()) / x.std())
    if kind == "fragments":  # each subject is followed for half of the window
        start = rng.uniform(-0.25, 0.75, len(data.subjects))[owner]
        keep = (t >= start) & (t <= start + 0.5)
    if kind == "four-points":
        keep = pd.Series(rng.random(len(t))).groupby(owner).rank().to_numpy() <= 4
    y = np.round((x + noise) / (spread / 2)) * spread / 2 if kind == "rounded" else x + noise
    return Study(pd.DataFrame({"id": owner, "t": t, "y": y})[keep], np.zeros(keep.sum(), dtype=bool))
