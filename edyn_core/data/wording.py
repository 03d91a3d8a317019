"""Users' text, fitted into sentences."""

from collections.abc import Sequence

_LONGEST = 60


def quoted(text: str) -> str:
    """On one line, and cut short if it is long."""
    text = "".join(letter if letter.isprintable() else " " for letter in text[: _LONGEST + 1])
    return f"'{text[:_LONGEST]}…'" if len(text) > _LONGEST else f"'{text}'"


def listed(texts: Sequence[str], most: int = 12) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more
