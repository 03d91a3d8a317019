"""A way in for newcomers: the page's four words, explained on the curves on show."""

import numpy as np
from dash import html

from edyn_core.base.wording import number, percent
from edyn_core.study.analysis import Analysis
from layouts.widgets import attributes, box


def build(analysis: Analysis) -> html.Div:
    fit, clock = analysis.fit, analysis.clock
    beta, r2 = (float(np.interp(analysis.at, fit.t, curve)) for curve in (fit.beta, fit.r2))
    known, when = np.isfinite(beta), clock.at(analysis.at, 1)
    words = {
        "β": "says whether a curve above the mean falls back (below 0) or pulls ahead (above 0)."
        + f" At {when} it is estimated at {number(beta, 2)} {clock.per}." * bool(known),
        "R²": "is how much of the differences in speed that explains"
        + (f": an estimated {percent(round(r2, 2))} then." if known and fit.k > 1 else "."),
        "Drift": "is the rest of a curve's speed, and V is its variance.",
        "K": f"is how many shapes make up each curve: here {fit.k}.",
    }
    parts = [
        html.P([html.Strong(word), " ", html.Span(text, id=f"primer-{i}", disable_n_clicks=True)])
        for i, (word, text) in enumerate(words.items())
    ]
    close = html.Button("Got it", className="link", **attributes(data_primer="hidden"))
    return box("primer", [*parts, close], "interactive", role="note")
