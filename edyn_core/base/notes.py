"""Notes and warnings: sentences that say of what kind they are, and what would deal with them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self


class Remedy(NamedTuple):
    label: str  # of its button
    changes: Mapping[str, Any]  # to the settings; None returns one to automatic


class Note(str):
    """To a user it is its text. The code goes by `kind`, so that any sentence can be reworded."""

    kind: str
    remedy: Remedy | None

    def __new__(cls, text: str, kind: str = "", remedy: Remedy | None = None) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.remedy = kind, remedy
        return note


def notes_of(kind: str, texts: Iterable[object]) -> tuple[Note, ...]:
    """Return the texts as notes. Those that are not yet notes get this kind."""
    return tuple(text if isinstance(text, Note) else Note(str(text), kind) for text in texts)
