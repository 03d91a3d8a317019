"""The user's own data as lines: the one picture in which a wrong reading is obvious."""

import numpy as np

from edyn_core.base.arrays import Floats, sample_rows
from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations
from layouts.figures import marks, theme
from layouts.figures.theme import BLUE, Figure, Trace

MOST_SUBJECTS = 60
_MOST_POINTS = 2400


@cached
def drawn(data: Observations) -> Observations:
    """A fixed sample of the subjects, with long records thinned."""
    few = data.take(sample_rows(len(data.subjects), MOST_SUBJECTS))
    stride = np.repeat(-(-few.counts * len(few.subjects) // _MOST_POINTS), few.counts)
    from_last = np.repeat(few.offsets[1:] - 1, few.counts) - np.arange(len(few.time))
    return few.keep(from_last % stride == 0)


def lines(data: Observations, end: float | None = None) -> Trace:
    """Values that hold are drawn as steps, up to `end`."""
    few = drawn(data)
    breaks, last = few.offsets[1:], few.offsets[1:] - 1
    held = few.reading.hold and end is not None

    def broken(column: Floats, closing: Floats | float) -> Floats:
        ends = np.column_stack([np.broadcast_to(closing, len(last)), np.full(len(last), np.nan)])[
            :, 1 - bool(held) :
        ]
        return np.insert(column, np.repeat(breaks, ends.shape[1]), ends.ravel())

    trace = marks.line(
        broken(few.time, end or 0), broken(few.value, few.value[last]), colour=theme.tint(BLUE, 0.45), width=1
    )
    trace = marks.pickable(trace, np.repeat(few.subjects, few.counts + 1 + bool(held)))
    if few.reading.hold:
        return marks.stepped(trace)
    return trace | {"mode": "lines+markers", "marker": {"size": 3}} if len(few.time) < 700 else trace


def raw(data: Observations, traces: list[Trace], window: tuple[float, float] | None = None) -> Figure:
    x = theme.axis(theme.time_title(data), zeroline=False, **({"range": list(window)} if window else {}))
    return theme.figure(traces, x, theme.axis(theme.level_title(data), zeroline=False))
