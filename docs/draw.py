"""Draw the manual's pictures: ``python -m docs.draw``. It needs Chromium and the worked examples' files.

Of outside data only estimates are drawn, never the measurements.
"""

import tempfile
from html import escape
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser
from plotly.graph_objects import Figure, Scatter
from plotly.offline import get_plotlyjs

from benchmarks.processes import BY_NAME, GRID
from benchmarks.public import path_of
from benchmarks.rough import reverting
from edyn_core.base.arrays import Floats
from edyn_core.figures.theme import BLUE, GREY, INK, ORANGE
from tests import manual
from tests.browser.driver import Visitor, chromium
from tests.servers import running

FOLDER = Path(__file__).resolve().parent / "pictures"
# By picture: the worked example, its variable, the tab, and the plots.
PLOTS = {
    "auctions": ("auctions", "analysis", "dynamics", ["spread", "beta", "lead", "r2"]),
    "growth": (
        "growth",
        "analysis",
        "groups",
        ["group-mean", "group-mean-deriv", "group-spread", "group-peaks"],
    ),
    "countries": ("countries", "analysis", "dynamics", ["spread", "lead"]),
    "continents": ("countries", "by_continent", "groups", ["group-mean", "group-spread"]),
}
_WIDTH, _HEIGHT = 900, 290


def save(browser: Browser, name: str, figures: list[Figure], columns: int = 2) -> None:
    cards = []
    for figure in figures:
        title = figure.layout.title.text
        figure.layout.title = None
        figure.update_layout(template="plotly_white", width=_WIDTH // columns, height=_HEIGHT, margin_t=36)
        plot = figure.to_html(include_plotlyjs=False, full_html=False, config={"staticPlot": True})
        cards.append(f"<div><p style='margin: 8px 16px 0'><b>{escape(title)}</b></p>{plot}</div>")
    page = browser.new_page(viewport={"width": _WIDTH, "height": _HEIGHT}, device_scale_factor=1.5)
    page.set_content(
        f"<script>{get_plotlyjs()}</script><body style='margin: 0; font: 14px Inter, sans-serif; "
        f"display: grid; grid-template-columns: repeat({columns}, 1fr)'>{''.join(cards)}"
    )
    page.wait_for_function(f"document.querySelectorAll('.cartesianlayer').length == {len(figures)}")
    page.screenshot(path=FOLDER / f"{name}.png", full_page=True)


def frame(title: str, x: str, y: str) -> Figure:
    margin = {"l": 50, "r": 12, "b": 44}
    return Figure().update_layout(title=title, xaxis_title=x, yaxis_title=y, showlegend=False, margin=margin)


def paths(title: str, curves: Floats) -> Figure:
    figure, order = frame(title, "time", "level"), np.argsort(curves[:, 0])
    for rows, colour, opacity in (order[:-5], GREY, 0.3), (order[-5:], ORANGE, 1):
        for curve in curves[rows]:
            figure.add_scatter(x=GRID, y=curve, line={"color": colour, "width": 1.2}, opacity=opacity)
    return figure


def leads() -> list[Figure]:
    normal = np.random.default_rng(4).standard_normal((40, len(GRID)))
    walk, stationary = (
        normal @ np.linalg.cholesky(covariance(GRID[:, None], GRID)).T
        for covariance in (reverting(0, 1, 3**0.5), reverting(3, 1, 6**0.5))
    )
    groups = {
        "Leads grow: carry 2": np.outer(normal[:, 0], 1 + GRID),
        "Leads last: carry 1": walk,
        f"Leads fade: carry {np.exp(-3):.2f}": stationary,
    }
    return [paths(title, curves).update_yaxes(range=[-5.5, 5.5]) for title, curves in groups.items()]


def beta(at: int = 27) -> list[Figure]:
    process = BY_NAME["converge"]
    sample, truth = process.draw(0, 40), {name: curve[at] for name, curve in process.truth().items()}
    level, speed = sample.trajectories[:, at] - truth["mean"], sample.derivatives[:, at] - truth["mean_deriv"]
    line = truth["beta"] * level
    one = np.argmax(speed - line)
    title = f"At the marked time: β = {truth['beta']:.1f}, R² = {truth['r2']:.2f}".replace("-", "−")
    scatter = frame(title, "level, less its mean", "speed, less its mean").add_traces(
        [
            Scatter(x=level, y=speed, mode="markers", marker_color=GREY),
            Scatter(x=level, y=line, mode="lines", line_color=INK),
            Scatter(x=level[[one, one]], y=[line[one], speed[one]], mode="lines", line_color=BLUE),
        ]
    )
    middle = (line[one] + speed[one]) / 2
    scatter.add_annotation(
        x=level[one], y=middle, text="drift ", xanchor="right", showarrow=False, font_color=BLUE
    )
    return [paths("Curves that gather", sample.trajectories).add_vline(GRID[at], line_dash="dot"), scatter]


def main() -> None:
    with chromium() as browser:
        save(browser, "concepts-leads", leads(), columns=3)
        save(browser, "concepts-beta", beta())
        variables = {example: manual.run(example, path_of)[0] for example in manual.FILES}
        for name, (example, variable, tab, plots) in PLOTS.items():
            figures = variables[example][variable].figures(tab)
            save(browser, name, [figures[plot] for plot in plots])
        with tempfile.TemporaryDirectory() as store, running(store, workers=1) as server:
            visitor = Visitor(browser, 1366, 650, device_scale_factor=1.5).open(server.url)
            visitor.await_bands()
            visitor.page.screenshot(path=FOLDER / "screenshot.png")


if __name__ == "__main__":
    main()
