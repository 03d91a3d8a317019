"""The drawn curves against the tables that they came from: ``python -m benchmarks.curves``.

The plain figures are computed here, with none of the project's own code.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

import edyn_core as edyn
from benchmarks.public import path_of
from benchmarks.real_panels import HELD_OUT, TUNING, Panel, raw_and_logged
from benchmarks.report import heading, row
from edyn_core.base.arrays import Floats
from edyn_core.data.step_functions import values_at

_SMALL_NOISE = 0.1  # of the variance at a visit
_SD, _R2 = 0.15, 0.25  # the targets for panels
_FEWEST_AUCTIONS = 30


class Misses(NamedTuple):
    """The mean's are in units of its tolerance: 3%, or half a standard error if that is more."""

    mean_offset: float
    mean_at_worst: float
    sd_at_worst: float  # as a share of the plain SD, among the visits whose noise is small
    r2_excess: float  # over the highest of visits up to a fifth of the study apart, or two steps
    r2_excess_in_two_steps: float


def plain_r2(visits: Floats, y: Floats, t: Floats, steps: int) -> Floats:
    """Return at each time the highest corr(change, average)² of two visits around it, so many steps apart."""
    highest = np.zeros(len(t))
    for i, j in combinations(range(len(visits)), 2):
        if j - i <= steps:
            around = (t >= visits[i]) & (t <= visits[j])
            r2 = np.corrcoef(y[:, j] - y[:, i], y[:, j] + y[:, i])[0, 1] ** 2
            highest[around] = np.fmax(highest[around], r2)
    return highest


def misses(panel: Panel) -> Misses:
    """Outliers are kept, so that the fit and the columns are of the same values."""
    wide = panel.wide()
    visits, y = wide.columns.to_numpy(float), wide.to_numpy()
    fit = edyn.analyse(panel.long(), id="id", time="t", value="y", log=False, slips=False).fit
    mean, sd = y.mean(axis=0), y.std(axis=0, ddof=1)
    tolerance = np.maximum(0.03 * np.abs(mean), sd / np.sqrt(len(y)) / 2)
    off = (np.interp(visits, fit.t, fit.mean) - mean) / tolerance
    quiet = fit.noise_var * fit.relative_noise(visits) < _SMALL_NOISE * sd**2
    sd_off = np.abs(np.sqrt(np.interp(visits, fit.t, fit.var_x)) / sd - 1)[quiet]
    excess = (
        np.nanmax(fit.r2 - plain_r2(visits, y, fit.t, steps)) for steps in (max(2, len(visits) // 5), 2)
    )
    return Misses(abs(off.mean()), np.abs(off).max(), sd_off.max(initial=0), *excess)


def panels() -> None:
    targets = Misses(1, 1, _SD, _R2, _R2)
    titles = "mean: no offset", "at every visit", "SD within 15%", "R² under +0.25", "against two steps"
    heading("panels", "fits", *titles)
    failures = []
    with ProcessPoolExecutor() as pool:
        for name, half in ("tuning", TUNING), ("held out", HELD_OUT):
            each = raw_and_logged(half)
            measured = np.array(list(pool.map(misses, each)))
            met = measured <= targets
            row(f"{name}: {len(half)}", str(len(each)), *map(str, met.sum(axis=0)))
            failures += [
                f"{name}: {each[i]}: {Misses._fields[j]} is {measured[i, j]:.2f}"
                for i, j in np.argwhere(~met)
            ]
    print("", *failures, sep="\n")


def smoothed_directly(fit: edyn.Fit) -> tuple[Floats, Floats]:
    """Return R² and V from a least-squares line through each path near each time, at the fit's bandwidth."""
    assert fit.model.h_cov
    moments = np.linspace(*fit.window, 721)
    paths, r2, var_drift = values_at(fit.data, moments), [], []
    for time in fit.t:
        root_weights = np.exp(-(((moments - time) / fit.model.h_cov) ** 2) / 4)
        speed, level = np.polyfit(moments - time, paths.T, 1, w=root_weights)
        r2.append(np.corrcoef(level, speed)[0, 1] ** 2)
        var_drift.append(speed.var(ddof=1) * (1 - r2[-1]))
    return np.array(r2), np.array(var_drift)


def auctions() -> None:
    if not (file := path_of("ebay_auctions.csv")).exists():
        print("\nThe eBay file is absent: see docs/validation.md.")
        return
    heading("auctions", "number", "K", "largest gap in R²", "largest factor in V")
    sizes = pd.read_csv(file).groupby(["item", "auction_type"])["auctionid"].nunique()
    for item, length in sizes.index[sizes >= _FEWEST_AUCTIONS]:
        fit = edyn.analyse(file, where={"item": item, "auction_type": length}).fit
        r2, var_drift = smoothed_directly(fit)
        factor = np.exp(np.abs(np.log(fit.var_drift / var_drift)).max())
        gap = np.nanmax(np.abs(fit.r2 - r2))
        row(f"{item}, {length}", str(len(fit.subjects)), str(fit.k), f"{gap:.2f}", f"{factor:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["panels", "auctions"])
    only = parser.parse_args().only
    for part in panels, auctions:
        if only in (None, part.__name__):
            part()


if __name__ == "__main__":
    main()
