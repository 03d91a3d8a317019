"""Files from the Export dialog. They stream from a route, since a callback would hold them whole."""

import io
from itertools import chain

from flask import Flask, Response, abort, request, send_file

from callbacks import pipeline
from callbacks.tabs import report
from edyn_core.errors import DataError
from edyn_core.exports.snippet import snippet
from edyn_core.exports.spreadsheet import to_csv
from edyn_core.exports.tables import TABLES
from edyn_core.storage import Store
from edyn_core.web.datasets import file_content


def register(server: Flask, store: Store) -> None:
    @server.get("/export/<name>")
    def export(name: str) -> Response:
        if name not in (*TABLES, "report.html", "analysis.py", "data"):
            abort(404)
        try:
            return _respond(store, name, request.query_string.decode("ascii", "replace"))
        except DataError as error:
            return Response(str(error), 422, mimetype="text/plain")


def _respond(store: Store, name: str, query: str) -> Response:
    analysis = pipeline.checked_analysis_of(store, query)
    if name in TABLES:
        pieces = to_csv(TABLES[name].pieces(analysis))
        first = next(pieces, b"")  # a DataError must come before the status is sent
        headers = {"Content-Disposition": f"attachment; filename={name}"}
        return Response(chain([first], pieces), headers=headers, mimetype="text/csv")
    if name == "data":
        content, name = file_content(store, analysis.settings.dataset), analysis.name
    else:
        content = (report(analysis) if name == "report.html" else snippet(analysis, analysis.name)).encode()
    return send_file(io.BytesIO(content), "application/octet-stream", as_attachment=True, download_name=name)
