"""Files from the Export dialog. They stream from a route, since a callback would hold them whole."""

import io
import tempfile
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import chain

from flask import Flask, Response, abort, request, send_file

from callbacks import pipeline
from callbacks.tabs import report
from edyn_core.errors import DataError
from edyn_core.exports.snippet import snippet
from edyn_core.exports.spreadsheet import to_csv
from edyn_core.exports.tables import TABLES, is_large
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
        return _table(
            name, to_csv(TABLES[name].pieces(analysis)), large=name == "subjects.csv" and is_large(analysis)
        )
    if name == "data":
        content, name = file_content(store, analysis.settings.dataset), analysis.name
    else:
        content = (report(analysis) if name == "report.html" else snippet(analysis, analysis.name)).encode()
    return send_file(io.BytesIO(content), "application/octet-stream", as_attachment=True, download_name=name)


def _table(name: str, pieces: Iterator[bytes], *, large: bool) -> Response:
    """A file that is cut off must be seen to fail: by its length, or by the missing end of its chunks."""
    response = Response(headers={"Content-Disposition": f"attachment; filename={name}"}, mimetype="text/csv")
    if not large:
        response.set_data(b"".join(pieces))
        return response
    pieces = chain([next(pieces)], pieces)  # a DataError must come before the status is sent
    if request.accept_encodings["gzip"]:
        pieces, response.content_encoding = _gzipped(pieces), "gzip"
        response.vary.add("Accept-Encoding")
    if request.environ["SERVER_PROTOCOL"] == "HTTP/1.0" and request.method == "GET":  # which has no chunks
        file = tempfile.TemporaryFile()  # noqa: SIM115
        response.call_on_close(file.close)
        file.writelines(pieces)
        response.content_length = file.tell()
        file.seek(0)
        pieces = iter(partial(file.read, 2**20), b"")
    response.response = pieces
    return response


def _gzipped(pieces: Iterator[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(level=1, wbits=zlib.MAX_WBITS | 16)
    yield from filter(None, map(packer.compress, pieces))
    yield packer.flush()
