"""Speed and memory of the core on simulated data: ``python -m benchmarks.speed [PALM_CSV]``.

PALM_CSV is the public eBay file. The first table needs fdars (``pip install fdars``).
"""

import itertools
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import edyn_core as edyn
from benchmarks.public import path_of
from benchmarks.report import heading, row
from edyn_core.data.observations import Observations
from edyn_core.estimation.fitting import choices, fit_model
from edyn_core.estimation.model import Model

_POINTS = {"sparse": 7, "dense": 1000}  # a subject, on average
_TURNS = 15
_SHIFTS = itertools.count(0, 1e-3)


def simulated(rows: int, points: int) -> Observations:
    """A process on [0, 1] with three cosine components, seen at uniform times."""
    rng, n = np.random.default_rng(0), rows // points
    counts = rng.integers(points - 3, points + 4, n)
    owner = np.repeat(np.arange(n), counts)
    t = np.sort(owner + rng.random(len(owner))) - owner
    x = (np.cos(np.pi * np.outer(t, range(3))) * rng.normal(0, [1, 0.85, 0.42], (n, 3))[owner]).sum(axis=1)
    return Observations(
        subjects=np.arange(n).astype(str).astype(object),
        offsets=np.append(0, np.cumsum(counts)),
        time=t,
        value=t + np.sin(2 * np.pi * t) + x + rng.normal(0, 0.2, len(t)),
        lines=np.arange(len(t)),
    )


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def cold(data: Observations, model: Model) -> object:
    return fit_model(replace(data), model).scores  # a copy is new to every cache


def as_frame(data: Observations) -> pd.DataFrame:
    return pd.DataFrame({"id": data.owner, "time": data.time, "value": data.value})


def from_frame(frame: pd.DataFrame, model: Model) -> object:
    """Through the public functions, and with new values each time, so that no cache answers."""
    data = edyn.read(frame.assign(value=frame["value"] + next(_SHIFTS)), id="id", time="time", value="value")
    return edyn.fit(data, **model.given()).derivatives


def fdars_fit(
    data: Observations, window: tuple[float, float], k: int, h: float, grid_size: int
) -> Callable[[], object]:
    from fdars.pace_fpca import irreg_fdata_from_lists, pace_fpca  # type: ignore[import-not-found]

    length = window[1] - window[0]
    columns = (data.time - window[0]) / length, data.value
    ragged = irreg_fdata_from_lists(*(np.split(column, data.offsets[1:-1]) for column in columns))
    grid = np.linspace(0, 1, grid_size).tolist()
    return lambda: pace_fpca(ragged, ncomp=k, bandwidth=h / length, work_grid=grid)


def against_fdars(name: str, data: Observations, model: Model) -> None:
    """The two take turns, so that a change in the host's load slows both."""
    fit = fit_model(data, model)
    inside = fit.data.keep_subjects(fit.data.counts > 1)  # fdars refuses subjects with one point
    peer = fdars_fit(inside, fit.window, fit.k, model.h_cov or 0, model.grid_size)
    own = partial(from_frame, as_frame(inside), model)
    ours, theirs = np.transpose([(seconds(own, 5), seconds(peer, 1)) for _ in range(_TURNS)])
    ratios = np.sort(theirs / ours)
    row(
        name,
        f"{len(inside.time):,}",
        str(model.grid_size),
        f"{1e3 * np.median(ours):.0f} ms",
        f"{1e3 * np.median(theirs):,.0f} ms",
        f"{np.median(ratios):.0f}× ({ratios[0]:.0f} to {ratios[-1]:.0f})",
    )


def analysis_against_fdars(data: Observations) -> None:
    """Everything that `analyse` does, reading included, against a fit with its bandwidth given."""
    frame = as_frame(data)
    peers = [fdars_fit(data, (0, 1), 3, 0.1, size) for size in (101, 51) if len(frame) < 1e5]
    works = [lambda: edyn.analyse(frame).findings, *peers]
    turns = _TURNS if peers else 3
    ours, *theirs = np.transpose([[seconds(work, 1) for work in works] for _ in range(turns)])
    row(f"{len(frame):,}", f"{np.median(ours):.1f} s", *(f"{np.median(ours / one):.2f}×" for one in theirs))


def scaling(design: str, model: Model) -> None:
    fits = [partial(cold, simulated(rows, _POINTS[design]), model) for rows in (100_000, 1_000_000)]
    (t1, t2), (m1, m2) = map(seconds, fits), map(megabytes, fits)
    row(
        model.method or "local",
        design,
        f"{t1:.2f} s",
        f"{t2:.2f} s",
        f"{t2 / t1:.1f}×",
        f"{m2:.0f} MB",
        f"{m2 / m1:.1f}×",
    )


def slider_moves(design: str) -> None:
    data = simulated(1_000_000, _POINTS[design])

    def move(**change: float) -> float:
        model = Model().replace(**change)
        return seconds(lambda: (choices(data, model), fit_model(data, model).scores), 1)

    move()
    h = choices(data, Model())["h_cov"].value
    bandwidth = np.median([move(h_cov=h * factor) for factor in (1.1, 1.2, 1.3, 1.4, 1.5)])
    row(design, *(f"{1e3 * t:.0f} ms" for t in (bandwidth, move(k=3), move(k=6), move(k=12))))


def main(palm_file: Path) -> None:
    heading("cold fit, bandwidths given", "rows", "grid", "edyn", "fdars", "ratio")
    paper = Model(window=(96, 168), k=3, h_mean=7, h_mean_deriv=15, h_cov=14.5, h_cov_deriv=18.2)
    given = Model(k=3, h_mean=0.1, h_mean_deriv=0.15, h_cov=0.1, h_cov_deriv=0.13)
    for size in 101, 51:  # our default and fdars'
        if palm_file.exists():
            against_fdars("Palm auctions", edyn.read(palm_file), paper.replace(grid_size=size))
        against_fdars("simulated", simulated(10_000, _POINTS["sparse"]), given.replace(grid_size=size))

    frames = [as_frame(simulated(rows, _POINTS["sparse"])) for rows in (100_000, 1_000_000)]
    small, large = (seconds(partial(from_frame, frame, given)) for frame in frames)
    print(
        f"\nThe same call on 100,000 rows: {small:.2f} s; on a million: {large:.2f} s, {large / small:.1f}×."
    )

    if palm_file.exists():
        heading("Palm auctions", "automatic fit", "200 replicates")
        palm = edyn.read(palm_file)
        for model in Model(), Model(method="likelihood"):
            times = (
                seconds(partial(cold, palm, model)),
                seconds(partial(edyn.bands, fit_model(palm, model)), 1),
            )
            row(model.method or "local", *(f"{time:.2f} s" for time in times))

    heading("analyse, rows", "time", "over fdars, grid 101", "grid 51")
    for rows in 10_000, 1_000_000:
        analysis_against_fdars(simulated(rows, _POINTS["sparse"]))

    heading("automatic fit", "design", "100,000 rows", "1,000,000 rows", "ratio", "peak memory", "ratio")
    for model in Model(), Model(method="likelihood"):
        for design in _POINTS:
            scaling(design, model)

    heading("1,000,000 rows, with all scores", "new bandwidth", "K = 3", "K = 6", "K = 12")
    for design in _POINTS:
        slider_moves(design)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else path_of("ebay_auctions.csv"))
