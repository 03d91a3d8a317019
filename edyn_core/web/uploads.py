"""The routes that add and delete datasets."""

import errno
import io
import logging
import tempfile
import threading
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import chain
from typing import IO

from flask import Blueprint, Response, abort, jsonify, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import ClientDisconnected, RequestEntityTooLarge
from werkzeug.formparser import MultiPartParser

from edyn_core.base.wording import abridged
from edyn_core.data.formats.files import MOST_FILES
from edyn_core.data.tables.limits import check_size, upload_bytes
from edyn_core.data.tables.table import unique_names
from edyn_core.errors import DataError
from edyn_core.storage import Store, StoreFullError
from edyn_core.web.datasets import add_table
from edyn_core.web.owners import current_owner, new_owner, set_owner
from edyn_core.web.waiting import in_turn, limit_silence

_BLOCK_BYTES = 2**18  # read at a time: a limit on memory
# Rules of thumb: the characters that are kept of a file's name, and how many of them come from its end.
_NAME_LENGTH = 120
_NAME_END = 20
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOENT)  # the last: no folder takes a file
_CUT_SHORT = "The upload was cut short, and nothing was stored. Try again."
_ONE_AT_A_TIME = "The server's disk is so full that it takes one upload at a time. Try again in a minute."
_in_memory = threading.Lock()


def routes(store: Store) -> Blueprint:
    blueprint = Blueprint("uploads", __name__)

    @blueprint.before_request
    def refuse_other_sites() -> None:
        # A page on another site cannot add a header without a permission that we never give.
        if request.headers.get("X-Edyn") != "1":
            abort(403, "This request needs the header X-Edyn: 1.")

    @blueprint.post("/owner")
    def claim() -> Response:
        """Set the owner's cookie. The page asks before its first upload, whose answer may never arrive."""
        response = jsonify()
        set_owner(response, current_owner() or new_owner())
        return response

    @blueprint.post("/datasets")
    def add() -> ResponseReturnValue:
        owner = current_owner() or new_owner()
        try:
            with _received() as file:
                dataset = _add_in_turn(store, file, _file_name(request.args.get("name", "")), owner)
        except StoreFullError as error:
            return jsonify(error=str(error)), 507
        except DataError as error:
            return jsonify(error=str(error)), 422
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


def _add_in_turn(store: Store, file: IO[bytes], name: str, owner: str) -> str:
    size = file.tell()
    several = request.mimetype == "multipart/form-data"
    boundary = request.mimetype_params.get("boundary", "")

    @cache
    def content() -> bytes:
        with file:  # closed at once, since the store may need its room on the disk
            file.seek(0)
            return _as_archive(file, boundary) if several else file.read()

    def add() -> str:
        check_size(size)  # a large file waits for its turn on disk
        return add_table(store, content(), name, owner)

    return in_turn(add)


def _as_archive(body: IO[bytes], boundary: str) -> bytes:
    """Return the files of a form as a zip archive, so that they are stored and shared as one upload."""
    parser = MultiPartParser(stream_factory=lambda *_, **__: io.BytesIO(), max_form_parts=MOST_FILES)
    try:
        _, files = parser.parse(body, boundary.encode(), None)
    except RequestEntityTooLarge:
        raise DataError(f"At most {MOST_FILES:,} files can be stacked. Join some of them first.") from None
    except ValueError:
        raise DataError(_CUT_SHORT) from None
    parts = [part for _, part in files.items(multi=True)]
    names = unique_names(_file_name(part.filename or "") for part in parts)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in zip(names, parts, strict=True):
            undated = zipfile.ZipInfo(name)  # so that the same files give the same archive
            with part.stream:
                archive.writestr(undated, part.stream.read())
    return packed.getvalue()


@contextmanager
def _received() -> Iterator[IO[bytes]]:
    """Yield the body in a temporary file, or in memory if the disk is full: the store may yet have room."""
    blocks = _body()
    block = b""  # the last one read, which a full disk may have refused
    written = 0
    with ExitStack() as stack:
        file: IO[bytes] = io.BytesIO()
        try:
            file = stack.enter_context(tempfile.TemporaryFile(buffering=0))
            for block in blocks:
                if file.write(block) < len(block):
                    raise OSError(errno.ENOSPC, "Only part of a block was written")
                written += len(block)
        except OSError as error:
            if error.errno not in _NO_SPACE:
                raise
            logging.getLogger(__name__).warning("The temporary folder is full: %s", error)
            if not _in_memory.acquire(blocking=False):
                raise StoreFullError(_ONE_AT_A_TIME) from None
            stack.callback(_in_memory.release)
            with file as partial:
                partial.seek(0)
                file = io.BytesIO()
                file.writelines(chain([partial.read(written), block], blocks))
        yield file


def _body() -> Iterator[bytes]:
    """Yield the request's body in blocks. It is refused once it is known to be too long or cut short."""
    request.max_content_length = upload_bytes() + _BLOCK_BYTES  # so that check_size speaks first
    limit_silence()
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
    """Return the name without folders or control characters. A long one keeps its end, for the format."""
    _folders, _, name = given.replace("\\", "/").rpartition("/")
    name = "".join(letter for letter in name if unicodedata.category(letter) != "Cc").strip()
    name = abridged(name, _NAME_LENGTH, _NAME_END)
    return name or "data"
