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
    """The text, with an apostrophe wherever a spreadsheet would start to evaluate."""
    risky = _FORMULA.match(text) and not _NUMBER.fullmatch(text)
    return "'" * bool(risky) + _INNER_FORMULA.sub("'", text)


def to_csv(pieces: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    """UTF-8. It has the mark that Excel needs if the first piece has any text beyond ASCII."""
    for number, piece in enumerate(pieces):
        numeric = all(dtype == np.float64 for dtype in piece.dtypes.iloc[1:]) and not _is_numeric(
            piece.iloc[:, 0]
        )
        yield _named_numbers(piece) if numeric and number else _any(piece, header=number == 0)


def _is_numeric(column: "pd.Series[Any]") -> bool:
    return pd.api.types.is_numeric_dtype(column)


def _any(piece: pd.DataFrame, *, header: bool) -> bytes:
    texts = {
        str(name): column.map({text: inert(text) for text in column.unique()})
        for name, column in piece.items()
        if not _is_numeric(column)
    }
    text = piece.assign(**texts).to_csv(index=False, header=header, lineterminator="\r\n")
    return text.encode("utf-8-sig" if header and not text.isascii() else "utf-8")


def _named_numbers(piece: pd.DataFrame) -> bytes:
    """The same for a column of names and others of floats, many times faster: JSON spells the numbers."""
    codes, names = pd.factorize(piece.iloc[:, 0])
    cells = np.array([_cell(inert(name)).encode() + b"," for name in names], dtype=object)[codes]
    numbers = orjson.dumps(
        np.ascontiguousarray(piece.iloc[:, 1:].to_numpy()), option=orjson.OPT_SERIALIZE_NUMPY
    )
    rows = numbers[2:-2].replace(b"null", b"").split(b"],[")
    return b"\r\n".join(map(operator.add, cells.tolist(), rows)) + b"\r\n"


def _cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text
