"""Dynamics: the equation's coefficient, and how much it explains."""

from dash.development.base_component import Component

from edyn_core.study.analysis import Analysis
from layouts import cards, sample, widgets
from layouts.figures import dynamics
from layouts.ids import Control, Pickable


def build(analysis: Analysis, layers: dynamics.Layers) -> list[Component]:
    fit, study, chosen = analysis.fit, analysis.settings.study, analysis.chosen
    rows = sample.subjects(fit, chosen)
    pin = widgets.action("Pin this time", {"pin": analysis.at}, "link", id="pin")
    plots = [
        cards.plot(
            "graph-beta",
            "β(t): how level feeds back on speed",
            "Blue: surely pulled toward the mean. Orange: surely driven apart.",
            dynamics.beta(fit, layers),
        ),
        cards.plot(
            "graph-r2",
            "R²(t): the share that level explains",
            "With one component R² is 1 by construction. Raise K to learn anything from it."
            if fit.k == 1
            else "Near 1, a curve's level tells how fast it moves. Green where it is surely above "
            f"{study.threshold:g}.",
            dynamics.r2(fit, layers, study.threshold),
        ),
        cards.plot(
            "graph-variance",
            "Variance of speed, and of the drift",
            "V is the drift's variance. The gap up to var X′ is what level explains."
            + " An end runs off the scale." * bool(dynamics.variance_ceiling(fit)),
            dynamics.variances(fit, layers),
            wide=study.pin is not None,  # so that the two scatter plots share a row
        ),
        cards.plot(
            Pickable.SCATTER,
            "Speed against level at one time",
            "Points are shrunken predictions; the line and R² come from the model."
            + cards.sampled(fit, len(rows)),
            dynamics.scatter(fit, rows, analysis.at, chosen),
            widgets.time_slider(Control.AT, "Time", "at", analysis.clock, analysis.at, pin),
        ),
    ]
    if study.pin is not None:
        pinned = cards.plot(
            Pickable.PINNED,
            "The same at the pinned time",
            "Compare the slope and the scatter with those at the other time.",
            dynamics.scatter(fit, rows, analysis.clock.pick(study.pin, 0), chosen),
            widgets.action("Unpin", {"pin": None}, "link interactive"),
        )
        plots.append(pinned)
    return [cards.grid("dynamics-plots", plots)]
