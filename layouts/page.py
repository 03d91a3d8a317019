"""The frame of the page. Its regions are filled by each scene."""

from dash import dcc, html
from dash.development.base_component import Component

from edyn_core.base.capacity import UNLIMITED
from edyn_core.base.environment import MEGABYTE, environment
from edyn_core.data.tables.limits import max_rows, upload_bytes
from edyn_core.estimation.model import LATEST_EDITION
from layouts import header
from layouts.ids import Id
from layouts.widgets import attributes, box


def build(lifetime: str) -> html.Div:
    """Return the empty page. `lifetime` says when this server's links stop working, if they do."""
    stores = [dcc.Store(id=name) for name in (Id.REQUEST, Id.SCENE, Id.QUERY, Id.STEP_REQUEST, Id.STEP)]
    results = [
        box("offline", None, "message error", role="alert"),
        box("waiting", None, "message warning", role="status"),
        box(Id.SUMMARY, html.P("Fitting…", className="caption")),
        box(Id.CONTENT, None, role="tabpanel", tabIndex=-1, **attributes(aria_label="Plots")),
    ]
    return html.Div(
        [
            html.Button("Skip to the plots", className="skip", **attributes(data_focus=Id.CONTENT)),
            header.build(),
            html.Aside(
                box("settings", [_upload(), box(Id.SIDEBAR, None)], tabIndex=-1),
                **attributes(aria_label="Data and settings"),
            ),
            html.Main(results),
            _share_dialog(lifetime),
            _dialog(
                "export-dialog",
                "Take the results away",
                box(Id.EXPORTS, None),
                box("export-waiting", None, "message warning", role="status"),
                box("export-problem", None, "message error", role="alert"),
            ),
            *stores,
        ],
        className="page",
        **attributes(data_root=f"{environment().url_prefix}/", data_link_format=LATEST_EDITION),
    )


def _upload() -> html.Div:
    """Return the drop zone. Dash has no streaming file input, so assets/upload.js puts one into its slot."""
    limit = upload_bytes()
    megabytes = round(limit / MEGABYTE, 3)
    refusal = f"this file is over the limit of {megabytes:.6g} MB. Remove what you do not need."
    rows = f" and {max_rows():,} rows" if max_rows() < UNLIMITED.rows else ""
    zone = html.Label(
        [
            html.Strong("Upload your data"),
            html.Span(f"CSV, Excel and more, up to {megabytes:.6g} MB{rows}"),
            box("upload-slot", None, **attributes(data_limit=limit, data_refusal=refusal)),
        ],
        className="drop",
        title="One file, or several with the same columns",
    )
    return html.Div([zone, box("upload-status", None, role="status")], className="upload")


def _share_dialog(lifetime: str) -> html.Dialog:
    return _dialog(
        "share-dialog",
        "Share this analysis",
        html.Textarea(
            id="share-link", readOnly="readonly", rows=4, **attributes(aria_label="Link to this analysis")
        ),
        box("share-status", None, "caption", role="status"),
        html.P(
            "Anyone with the link can see and download the whole uploaded table.", className="message warning"
        ),
        box("share-lifetime", lifetime or None, "message warning"),
        html.P(
            "The link fixes every setting, the automatic ones too, so a visitor sees these numbers. "
            "What a visitor changes does not alter what you see."
        ),
    )


def _dialog(id: str, title: str, *parts: Component) -> html.Dialog:
    close = html.Form(html.Button("Close", className="button"), method="dialog")
    return html.Dialog(
        [html.H2(title), *parts, close], id=id, disable_n_clicks=True, **attributes(aria_label=title)
    )
