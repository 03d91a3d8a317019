"""The points of the signs by which a reading is judged: ``python -m benchmarks.reading_points``.

They are fitted by conditional logit to the tables of reading_labels.csv, which include the simulated cases.
In each table the right reading competes with the others that were proposed, and with "no curves", which
scores 0. Tables count again without their header, and shuffled, so that behaviour carries weight.
"""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from benchmarks.reading import Label, is_right, labelled, table_of
from benchmarks.report import heading, row
from edyn_core.base.arrays import Bools, Floats
from edyn_core.data.detection.ranking import ranked
from edyn_core.data.detection.score import POINTS
from edyn_core.data.reading import Reading
from edyn_core.data.tables.table import Table

# The prior knows only the direction of each sign, and that most readings of a table are wrong.
_SHAPES, _OF_A_SHAPE, _OF_A_SIGN, _PRIOR_SD = ("long", "wide", "columns"), -6.0, 2.0, 3.0
_RARER = 0.5  # the weight of a table without its header, or shuffled
_WITH_CURVES = 2  # the weight of a table that has curves, as most uploads do


class Contest(NamedTuple):
    signs: Floats  # a row for each reading, and a last one of zeros for "no curves"
    right: Bools
    weight: float
    as_saved: bool


def contests(label: Label) -> list[Contest]:
    judged = []
    for table, truth, weight in _variants(table_of(label.table), label):
        proposals = ranked(table, Reading())
        signs = np.array([*(astuple(one.signs) for one in proposals), [0] * len(POINTS)], dtype=float)
        right = np.array([*(is_right(truth, one.settings) for one in proposals), label.shape == "none"])
        if right.any():
            judged.append(
                Contest(signs, right, weight * (1 if label.shape == "none" else _WITH_CURVES), weight == 1)
            )
    return judged


def _variants(table: Table, label: Label) -> Iterator[tuple[Table, Label, float]]:
    """Yield each with its label and its weight."""
    yield table, label, 1
    if label.shape == "long":
        rows = np.random.default_rng(0).permutation(table.n_rows)
        yield (
            replace(table, data={name: column.take(rows) for name, column in table.data.items()}),
            label,
            _RARER,
        )
    if label.shape in ("long", "none"):
        numbered = {name: f"column {position}" for position, name in enumerate(table.columns, 1)}

        def renamed(ways: str) -> str:
            return "|".join(
                "+".join(numbered.get(name, "") for name in way.split("+")) for way in ways.split("|")
            )

        bare = replace(table, data={numbered[name]: column for name, column in table.data.items()})
        yield bare, label._replace(subject=renamed(label.subject), time=renamed(label.time)), _RARER


def fitted(among: list[Contest]) -> Floats:
    """Return the posterior mode, to half a point. No sign may change its direction."""
    direction = np.sign(list(POINTS.values()))
    prior = np.where(np.isin(list(POINTS), _SHAPES), _OF_A_SHAPE, _OF_A_SIGN * direction)

    def loss(points: Floats) -> tuple[float, Floats]:
        value, gradient = np.sum((points - prior) ** 2) / (2 * _PRIOR_SD**2), (points - prior) / _PRIOR_SD**2
        for signs, right, weight, _ in among:
            scores = signs @ points
            of_all, of_right = logsumexp(scores), logsumexp(scores[right])
            value += weight * (of_all - of_right)
            gradient += weight * (
                np.exp(scores - of_all) @ signs - np.exp(scores[right] - of_right) @ signs[right]
            )
        return value, gradient

    bounds = [(0.5, None) if sign > 0 else (None, -0.5) for sign in direction]
    return np.asarray(np.round(2 * minimize(loss, prior, jac=True, bounds=bounds).x) / 2)


def main() -> None:
    with ProcessPoolExecutor() as pool:
        halves = {
            half: [one for some in pool.map(contests, labelled(half)) for one in some]
            for half in ("first", "second", "cases")
        }
    heading("Sign", "Points in use", "Fitted")
    for (name, in_use), points in zip(POINTS.items(), fitted([*chain(*halves.values())]), strict=True):
        if name != "tiny":  # too few of the tables are
            row(name, f"{in_use:g}", f"{points:g}")
    heading("Fitted without the half", "Tables of it", "The best score is right")
    for half, other in ("first", "second"), ("second", "first"):
        points = fitted(halves[other] + halves["cases"])
        as_saved = [one for one in halves[half] if one.as_saved]
        right = sum(one.right[np.argmax(one.signs @ points)] for one in as_saved)
        row(half, str(len(as_saved)), str(right))


if __name__ == "__main__":
    main()
