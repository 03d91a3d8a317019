"""The table's own figures, as dots beside the curves that should agree with them."""

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.plain import plain_levels, plain_steps
from edyn_core.estimation.sampling import sampling_of
from edyn_core.figures import marks
from edyn_core.figures.theme import TABLE, Trace

# Rules of thumb.
_STEP_VALUED_STRIDE = 3  # step functions are read off at more times than dots can show
_STEP_VALUED_SPANS = 12  # over which their β is taken; each is then about a bandwidth long
_FEWEST_DOTS = 3
_CROWDED = 40  # dots, beyond which they are drawn small


def means(readings: Observations) -> list[Trace]:
    return _levels(readings, plain_levels(readings).mean)


def spreads(readings: Observations) -> list[Trace]:
    sd = plain_levels(readings).sd
    return _levels(readings, np.where(sd > 0, sd, np.nan))


def betas(readings: Observations) -> list[Trace]:
    """Return the table's own β over each span of time, as a dot at the middle of that span."""
    if sampling_of(readings).step_valued:
        steps = plain_steps(readings, _STEP_VALUED_SPANS)
    else:
        steps = plain_steps(readings)
    if not steps:
        return []
    return [_dots((steps.start + steps.end) / 2, steps.beta, steps.representative)]


def has_hollow_dots(trace: Trace) -> bool:
    """Return whether any of the dots is for a time at which many subjects are missing."""
    return "circle-open" in trace["marker"]["symbol"]


def caption(dots: list[Trace], what: str) -> str:
    """Return the sentence that says what the dots are, if there are any."""
    if not dots:
        return ""
    if any(map(has_hollow_dots, dots)):
        return f" Dots: {what}; hollow where many subjects are missing."
    return f" Dots: {what}."


def _levels(readings: Observations, values: Floats) -> list[Trace]:
    plain = plain_levels(readings)
    if len(plain.t) < _FEWEST_DOTS:
        return []
    shown = slice(None, None, _STEP_VALUED_STRIDE if sampling_of(readings).step_valued else 1)
    return [_dots(plain.t[shown], values[shown], plain.representative[shown])]


def _dots(t: Floats, values: Floats, representative: Bools) -> Trace:
    trace = marks.dots(t, values, "Table", colour=TABLE, size=5 if len(t) <= _CROWDED else 3)
    trace["marker"]["symbol"] = np.where(representative, "circle", "circle-open").tolist()
    return trace
