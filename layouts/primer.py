"""A way in for newcomers: the page's four words, explained on the curves on show."""

import math

import numpy as np
from dash import html

from edyn_core.base.wording import number
from edyn_core.study.analysis import Analysis
from layouts.widgets import attributes, box


def build(analysis: Analysis) -> html.Div:
    fit, clock, check = analysis.fit, analysis.clock, analysis.check
    beta = r2 = ""
    if check:  # only what is established is put into words
        (low, high), (least, most) = (
            [float(np.interp(analysis.at, check.t, end)) for end in (band.lower, band.upper)]
            for band in (check.bands.beta, check.bands.r2)
        )
        if np.isfinite([low, high, least, most]).all():
            beta = f" At {clock.at(analysis.at, 1)} it lies between {number(low, 2)} and {number(high, 2)}."
            r2 = f": {math.floor(100 * least)}–{math.ceil(100 * most)}% then"
    words = {
        "β": f"says whether a curve above the mean falls back (below 0) or pulls ahead (above 0).{beta}",
        "R²": f"is the share of the differences in speed that this explains{r2}.",
        "Drift": "is the rest of a curve's speed, and V is its variance.",
        "K": f"is how many shapes make up each curve: here {fit.k}.",
    }
    parts = [
        html.P([html.Strong(word), " ", html.Span(text, id=f"primer-{i}", disable_n_clicks=True)])
        for i, (word, text) in enumerate(words.items())
    ]
    close = html.Button("Got it", className="link", **attributes(data_primer="hidden"))
    return box("primer", [*parts, close], "interactive", role="note")
