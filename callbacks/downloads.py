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
from edyn_core.data.examples import EXAMPLES
from edyn_core.errors import DataError
from edyn_core.exports.snippet import snippet
from edyn_core.exports.spreadsheet import to_csv
from edyn_core.exports.tables import TABLES, subjects_megabytes
from edyn_core.storage import Store
from edyn_core.study.links import from_query
from edyn_core.web.waiting import in_turn, limit_silence, piece_by_piece, streaming

_WHOLE_MEGABYTES = 10  # about the most that any other table can be
_BLOCK_BYTES = 2**20  # read at a time from a temporary file: a limit on memory
_GZIP_FORMAT = zlib.MAX_WBITS | 16  # zlib's code for a gzip header and trailer


def register(server: Flask, store: Store) -> None:
    @server.get("/export/<name>")
    def export(name: str) -> Response:
        if name not in (*TABLES, "report.html", "analysis.py", "data"):
            abort(404)
        query = request.query_string.decode("ascii", "replace")
        try:
            if name == "data":
                return _data(store, query)
            respond = partial(in_turn, partial(_respond, store, name, query))
            return streaming(respond) if name == "subjects.csv" else respond()
        except DataError as error:
            return Response(str(error), 422, mimetype="text/plain")


def _data(store: Store, query: str) -> Response:
    """Return the data file. It needs no analysis, so even a server that is too small for it gives it back."""
    settings, damage = from_query(query)
    if damage:
        raise damage
    if example := EXAMPLES.get(settings.dataset):
        return _attachment(example.content(), example.file_name)
    upload = store.about(settings.dataset)
    limit_silence()
    response = _attachment(b"", upload.name)
    response.response = store.stream(upload.id)
    response.content_length = upload.size
    return response


def _attachment(content: bytes, name: str) -> Response:
    file = io.BytesIO(content)
    return send_file(
        file, "application/octet-stream", as_attachment=True, download_name=name, conditional=False
    )


def _respond(store: Store, name: str, query: str) -> Response:
    analysis = pipeline.analysis_with_reference(store, query)
    if name in TABLES:
        large = name == "subjects.csv" and subjects_megabytes(analysis) > _WHOLE_MEGABYTES
        return _table(name, to_csv(TABLES[name].pieces(analysis)), large=large)
    text = report(analysis) if name == "report.html" else snippet(analysis, analysis.name)
    return _attachment(text.encode(), name)


def _table(name: str, pieces: Iterator[bytes], *, large: bool) -> Response:
    """Return a CSV file, which streams if it is large.

    A file that is cut off must be seen to fail: by its length, or by the missing end of its chunks.
    """
    response = Response(headers={"Content-Disposition": f"attachment; filename={name}"}, mimetype="text/csv")
    if not large:
        response.set_data(b"".join(pieces))
        return response
    pieces = chain([next(pieces)], pieces)  # a DataError must come before the status
    if request.accept_encodings["gzip"]:
        pieces = _gzipped(pieces)
        response.content_encoding = "gzip"
        response.vary.add("Accept-Encoding")
    if request.environ["SERVER_PROTOCOL"] == "HTTP/1.0" and request.method == "GET":  # which has no chunks
        file = tempfile.TemporaryFile()  # noqa: SIM115
        response.call_on_close(file.close)
        file.writelines(pieces)
        response.content_length = file.tell()
        file.seek(0)
        pieces = iter(partial(file.read, _BLOCK_BYTES), b"")
    else:
        pieces = piece_by_piece(pieces)
    response.response = pieces
    return response


def _gzipped(pieces: Iterator[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(level=1, wbits=_GZIP_FORMAT)
    for piece in pieces:
        if packed := packer.compress(piece):
            yield packed
    yield packer.flush()
