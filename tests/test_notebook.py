"""What an analyst meets in Python: tables, figures, reprs and help."""

import inspect
import sys

import numpy as np
import pytest
from plotly.graph_objects import Figure

import edyn_core as edyn
from edyn_core.figures.catalogue import PARTS
from edyn_core.study.settings import SECTIONS
from tests.platform import keywords
from tests.simulated import auctions, study


@pytest.fixture(scope="module")
def analysis():
    return edyn.analyse(study(), drivers=["arm"], linearity=True, contrast=False)


def test_the_frame_holds_the_curves_and_the_bands(analysis):
    frame = analysis.to_frame()
    np.testing.assert_array_equal(frame["beta"], analysis.fit.beta)
    np.testing.assert_array_equal(frame["r2_upper"], analysis.bands.r2.upper)
    assert set(frame["regime"]) == {-1, 0} or set(frame["regime"]) == {-1}


@pytest.mark.parametrize("part", PARTS)
def test_every_part_of_the_page_gives_titled_figures(analysis, part):
    path = list(sys.path)
    figures = analysis.figures(part)
    assert figures and sys.path == path
    assert all(
        isinstance(figure, Figure) and figure.data and figure.layout.title.text for figure in figures.values()
    )


def test_a_figure_draws_the_fit(analysis):
    np.testing.assert_array_equal(analysis.figures()["beta"].data[0].y, analysis.fit.beta)
    with pytest.raises(edyn.DataError, match="Choose from 'dynamics'"):
        analysis.figures("beta")


def test_logged_values_can_be_drawn_on_their_own_scale():
    found = edyn.analyse(auctions(), own_scale=True)
    mean = found.figures("components")["mean"]
    np.testing.assert_allclose(mean.data[1].y, np.exp(found.fit.mean))
    assert mean.layout.yaxis.title.text == "live price"
    np.testing.assert_array_equal(found.figures()["beta"].data[0].y, found.fit.beta)


def test_a_notebook_shows_the_answers_and_eight_plots_with_names_as_text_and_one_script(monkeypatch):
    monkeypatch.setattr("edyn_core.exports.notebook._script_sent", False)
    found = edyn.analyse(study(), value_name="<img src=x>")
    first, html = found._repr_html_(), found._repr_html_()
    assert len(first) > 1_000_000 and len(html) < 400_000
    assert "drew together" in html
    assert html.count('class="plotly-graph-div"') == 8
    assert html.index("They gather") < html.index("Eigenfunctions") < html.index("drew together")
    assert "<img src=x>" not in html and "&lt;img src=x&gt;" in html


def test_the_time_is_called_by_its_name_or_by_the_users():
    frame = study().rename(columns={"time": "age"})
    assert edyn.analyse(frame).figures()["beta"].layout.yaxis.title.text == "β, per unit of age"
    named = edyn.analyse(frame, time_name="Gestation", unit_name="weeks")
    layout = named.figures()["beta"].layout
    assert (layout.xaxis.title.text, layout.yaxis.title.text) == ("Gestation (weeks)", "β, per week")
    assert "weeks" in " ".join(named.findings)


def test_every_result_is_of_an_exported_type_and_has_a_short_repr(analysis):
    fit = analysis.fit
    prediction, groups = fit.predict(edyn.read(study(5, seed=1))), edyn.compare(fit, "arm")
    results = [
        *(analysis, fit, fit.data, analysis.bands, analysis.bands.beta, analysis.regimes[0]),
        *(analysis.equation, analysis.linearity, prediction, prediction.drift, groups),
        *(groups.difference("odd", "even", replicates=20), edyn.backtest(fit, 0.5)),
        *(edyn.flow(fit, 0.2), edyn.solve(fit, "s1", 0.2)),
    ]
    assert {type(result).__name__ for result in results} <= set(edyn.__all__)
    for result in *results, fit.drift_modes:
        assert "\n" not in repr(result) and len(repr(result)) < 600, repr(result)


@pytest.mark.parametrize(
    ("function", "sections"),
    [(edyn.read, ["reading"]), (edyn.fit, ["model"]), (edyn.analyse, ["reading", "model", "study"])],
)
def test_help_shows_every_setting(function, sections):
    names = {name for section in sections for name in SECTIONS[section].model_fields}
    assert names <= inspect.signature(function).parameters.keys()
    assert all(name in function.__doc__ for name in names)


def test_the_keywords_for_editors_are_those_declared():
    assert keywords.PATH.read_text("utf-8") == keywords.text(), "run python -m tests.platform.keywords"
