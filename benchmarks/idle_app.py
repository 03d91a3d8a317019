"""The floor for a redraw: a Dash app with one slider and four small graphs, which computes nothing."""

from dash import Dash, Input, Output, dcc, html

GRAPHS = ("graph-beta", "b", "c", "d")

app = Dash(__name__, update_title=None)
app.layout = html.Div(
    [
        dcc.Slider(0, 100, 1, value=50, id="slider-cov", marks=None, updatemode="drag"),
        html.Div(
            [dcc.Graph(id=id, style={"height": 270}, config={"displayModeBar": False}) for id in GRAPHS],
            style={"display": "grid", "gridTemplateColumns": "1fr 1fr"},
        ),
    ]
)
server = app.server


@app.callback([Output(id, "figure") for id in GRAPHS], Input("slider-cov", "value"))
def redraw(value: int) -> list[dict[str, object]]:
    return [{"data": [{"y": [(i * value) % 17 for i in range(101)], "mode": "lines"}]}] * len(GRAPHS)
