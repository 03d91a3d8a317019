"""CSV in which a spreadsheet finds no formula."""

import operator
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import orjson
import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
# Where the list separator is not a comma, a spreadsheet may start a new cell inside our text.
_INNER_FORMULA = re.compile(r"(?<=[;\t\r\n])(?=[\s\"]*[=+\-@])")


def inert(text: str) -> str:
    """Return the text with an apostrophe wherever a spreadsheet would start to evaluate."""
    escaped = _INNER_FORMULA.sub("'", text)
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        return f"'{escaped}"
    return escaped


def to_csv(pieces: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    """Yield the pieces as CSV in UTF-8, with the mark that Excel needs if the first has text beyond ASCII."""
    for position, piece in enumerate(pieces):
        if position > 0 and _is_names_and_floats(piece):
            yield _names_and_floats(piece)
        else:
            yield _any_table(piece, header=position == 0)


def _is_names_and_floats(piece: pd.DataFrame) -> bool:
    return all(dtype == np.float64 for dtype in piece.dtypes.iloc[1:]) and not _is_numeric(piece.iloc[:, 0])


def _is_numeric(column: "pd.Series[Any]") -> bool:
    return pd.api.types.is_numeric_dtype(column)


def _any_table(piece: pd.DataFrame, *, header: bool) -> bytes:
    texts = {
        str(name): column.map({text: inert(text) for text in column.unique()})
        for name, column in piece.items()
        if not _is_numeric(column)
    }
    text = piece.assign(**texts).to_csv(index=False, header=header, lineterminator="\r\n")
    return text.encode("utf-8-sig" if header and not text.isascii() else "utf-8")


def _names_and_floats(piece: pd.DataFrame) -> bytes:
    """Return what `_any_table` would for a column of names and others of floats, many times faster.

    JSON spells the numbers, as [[1.0,2.0],[3.0,null]], and is then cut into rows.
    """
    codes, names = pd.factorize(piece.iloc[:, 0])
    cells = np.array([_cell(inert(name)).encode() + b"," for name in names], dtype=object)[codes]
    numbers = orjson.dumps(
        np.ascontiguousarray(piece.iloc[:, 1:].to_numpy()), option=orjson.OPT_SERIALIZE_NUMPY
    )
    rows = numbers.removeprefix(b"[[").removesuffix(b"]]").replace(b"null", b"").split(b"],[")
    return b"\r\n".join(map(operator.add, cells.tolist(), rows)) + b"\r\n"


def _cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text
