"""Dynamics: the equation's coefficient, and how much it explains."""

from dash.development.base_component import Component

from edyn_core.study.analysis import Analysis
from layouts import cards, columns, sample, widgets
from layouts.figures import curves, dynamics
from layouts.figures.components import own_curve, slips
from layouts.ids import Control, Pickable


def build(analysis: Analysis, layers: dynamics.Layers) -> list[Component]:
    fit, study, chosen = analysis.fit, analysis.settings.study, analysis.chosen
    rows = sample.subjects(fit, chosen)
    pin = widgets.action("Pin this time", {"pin": analysis.at}, "link", id="pin")
    marked = [
        *slips(fit, analysis.slips, fit.data.value),
        *([] if chosen is None else [own_curve(fit, chosen)]),
    ]
    plots: list[Component] = [
        cards.plot(
            Pickable.DATA,
            "Your data",
            "A line a subject." + cards.some_of(fit.data, curves.MOST_SUBJECTS),
            curves.raw(fit.data, [curves.lines(fit.data, fit.t[-1]), *marked], fit.window),
            widgets.box(
                "columns",
                columns.choosers(analysis.table, fit.data.reading, fit.data.joined_subject),
                "fields compact",
            ),
        ),
        cards.plot(
            "graph-beta",
            "β(t): pull or push",
            "How level feeds back on speed. Blue: pulled toward the mean. Orange: driven apart.",
            dynamics.beta(fit, layers),
        ),
        cards.plot(
            "graph-r2",
            "R²(t): share explained",
            "With one component R² is 1 by construction. Raise K to learn anything from it."
            if fit.k == 1
            else f"Near 1, level tells how fast a curve moves. Green: surely above {study.threshold:g}.",
            dynamics.r2(fit, layers, study.threshold),
        ),
        cards.plot(
            "graph-variance",
            "Variance of speed, and of the drift",
            "V is the drift's variance. The gap up to var X′ is what level explains."
            + " An end runs off the scale." * bool(dynamics.variance_ceiling(fit)),
            dynamics.variances(fit, layers),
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
    return [cards.grid("dynamics-plots", plots, "thirds")]
