"""The routes that add and delete datasets."""

import errno
import tempfile
import threading
import unicodedata
from collections.abc import Iterator

from flask import Blueprint, Response, abort, jsonify, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import ClientDisconnected

from edyn_core.data.tables.limits import check_size, upload_bytes
from edyn_core.errors import DataError
from edyn_core.storage import NO_ROOM, Store, StoreFullError
from edyn_core.web.datasets import add_table
from edyn_core.web.owners import current_owner, new_owner, set_owner

_BLOCK_BYTES = 2**18
_NAME_LENGTH = 120
_SILENCE_SECONDS = 120
_NO_SPACE = (
    errno.ENOSPC,
    errno.EDQUOT,
    errno.EFBIG,
    errno.ENOENT,
)  # the last: no temporary folder takes a file
_CUT_SHORT = "The upload was cut short, and nothing was stored. Try again."


def routes(store: Store) -> Blueprint:
    blueprint = Blueprint("uploads", __name__)
    # Files arrive side by side on disk, but a worker holds and parses one at a time.
    parsing = threading.Lock()

    @blueprint.before_request
    def refuse_other_sites() -> None:
        # A page on another site cannot add a header without a permission that we never give.
        if request.headers.get("X-Edyn") != "1":
            abort(403, "This request needs the header X-Edyn: 1.")

    @blueprint.post("/owner")
    def claim() -> Response:
        """The page asks before its first upload, whose own answer may never arrive."""
        response = jsonify()
        set_owner(response, current_owner() or new_owner())
        return response

    @blueprint.post("/datasets")
    def add() -> ResponseReturnValue:
        owner = current_owner() or new_owner()
        try:
            with tempfile.TemporaryFile() as file:
                file.writelines(_body())
                file.seek(0)
                with parsing:
                    dataset = add_table(store, file.read(), _file_name(request.args.get("name", "")), owner)
        except DataError as error:
            return jsonify(error=str(error)), 507 if isinstance(error, StoreFullError) else 422
        except OSError as error:
            if error.errno not in _NO_SPACE:
                raise
            return jsonify(error=NO_ROOM), 507
        response = jsonify(dataset=dataset)
        set_owner(response, owner)
        return response

    @blueprint.delete("/datasets/<dataset>")
    def delete(dataset: str) -> Response:
        try:
            store.delete(dataset, current_owner() or new_owner())
        except DataError as error:
            abort(403, str(error))
        return jsonify(deleted=dataset)

    return blueprint


def _body() -> Iterator[bytes]:
    """The request's body in blocks. It is refused once it is known to be too long or cut short."""
    request.max_content_length = upload_bytes() + _BLOCK_BYTES  # so that check_size speaks first
    if connection := request.environ.get("gunicorn.socket"):
        connection.settimeout(_SILENCE_SECONDS)  # or a sender that vanished would keep its thread for ever
    received = 0
    try:
        check_size(request.content_length or 0)
        while block := request.stream.read(_BLOCK_BYTES):
            received += len(block)
            check_size(received)
            yield block
    except DataError as error:
        abort(413, str(error))
    except (ClientDisconnected, OSError):
        abort(400, _CUT_SHORT)
    if received < (request.content_length or 0):
        abort(400, _CUT_SHORT)


def _file_name(given: str) -> str:
    """No folders and no control characters. A long name keeps its end, which tells the format."""
    name = given.replace("\\", "/").rpartition("/")[2]
    name = "".join(letter for letter in name if unicodedata.category(letter) != "Cc").strip()
    if len(name) > _NAME_LENGTH:
        name = f"{name[: _NAME_LENGTH - 21]}…{name[-20:]}"
    return name or "data"
