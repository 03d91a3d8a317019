"""The table's own figures, as dots beside the curves that should agree with them."""

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.plain import plain_levels, plain_steps
from edyn_core.estimation.sampling import sampling_of
from edyn_core.figures import marks
from edyn_core.figures.theme import TABLE, Trace

_HELD_STRIDE = 3  # values that hold are read off at more times than dots can show
_HELD_STEPS = 12  # each is then about a bandwidth long
_CROWDED = 40  # dots, beyond which they are drawn small


def means(readings: Observations) -> list[Trace]:
    plain = plain_levels(readings)
    return _levels(readings, plain.mean)


def spreads(readings: Observations) -> list[Trace]:
    sd = plain_levels(readings).sd
    return _levels(readings, np.where(sd > 0, sd, np.nan))


def betas(readings: Observations) -> list[Trace]:
    steps = plain_steps(readings, _HELD_STEPS) if sampling_of(readings).exact else plain_steps(readings)
    return [_dots((steps.start + steps.end) / 2, steps.beta, steps.representative)] if steps else []


def caption(dots: list[Trace], what: str) -> str:
    """Return the sentence that says what the dots are, if there are any."""
    if not dots:
        return ""
    hollow = "circle-open" in dots[0]["marker"]["symbol"]
    return f" Dots: {what}{'; hollow where many subjects are missing' if hollow else ''}."


def _levels(readings: Observations, values: Floats) -> list[Trace]:
    plain = plain_levels(readings)
    if len(plain.t) < 3:
        return []
    shown = slice(None, None, _HELD_STRIDE if sampling_of(readings).exact else 1)
    return [_dots(plain.t[shown], values[shown], plain.representative[shown])]


def _dots(t: Floats, values: Floats, representative: Bools) -> Trace:
    trace = marks.dots(t, values, "Table", colour=TABLE, size=5 if len(t) <= _CROWDED else 3)
    trace["marker"]["symbol"] = np.where(representative, "circle", "circle-open").tolist()
    return trace
