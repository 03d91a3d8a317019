"""CSV in which a spreadsheet finds no formula."""

import re
from collections.abc import Iterable, Iterator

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
        texts = {
            str(name): column.map({text: inert(text) for text in column.unique()})
            for name, column in piece.items()
            if not pd.api.types.is_numeric_dtype(column)
        }
        text = piece.assign(**texts).to_csv(index=False, header=number == 0, lineterminator="\r\n")
        yield text.encode("utf-8-sig" if number == 0 and not text.isascii() else "utf-8")
