"""Cells that only bound a value, as an assay reports them: <1.7, ≥ 400, BLQ, <LOD (0.5)."""

import re
from typing import NamedTuple

_LOWER = r"l?lo[dq]|l?ld|[ml]?dl|ql"
_UPPER = r"ulo[dq]"
_LIMIT = rf"(?:the )?(?:{_LOWER}|{_UPPER}|limit(?: of \w+)?|(?:detection|quanti\w+) limit|range|min|max)"
_BELOW = (
    rf"(?:<=?|=<|≤|⩽|less than|below)(?: ?{_LIMIT})?|bl?lo[dq]|bl[dq]|b[dq]l|l?lo[dq]"
    r"|n\.?[dq]\.?|tnd|(?:target )?no[tn][ -]?(?:detect|quantif)\w*|undetect\w*"
)
_ABOVE = rf"(?:>=?|=>|≥|⩾|(?:more|greater) than|above)(?: ?{_LIMIT})?|alo?q|aql|{_UPPER}"
_BOUND = re.compile(
    rf"(?:(?P<below>{_BELOW})|{_ABOVE})[ :,]*\(?(?:[<>≤≥]=? ?)?(?P<limit>[-−+$€£.,]*\d[^()]*)?\)?",
    re.IGNORECASE,
)
_LONGEST = 60  # characters; a limit on the time that the pattern takes


class Bound(NamedTuple):
    side: int  # −1 for "at most", 1 for "at least", 0 if the cell is no bound
    limit: str  # as it is written, if it is


def bound(cell: str) -> Bound:
    if len(cell) >= _LONGEST:
        return Bound(0, "")
    match = _BOUND.fullmatch(cell.replace("＜", "<").replace("＞", ">"))
    if not match:
        return Bound(0, "")
    return Bound(-1 if match["below"] else 1, match["limit"] or "")


def names_limit(name: str, side: int) -> bool:
    """Return whether a column is called after the limit on that side, as LLOQ and CDISC's PCLLOQ are."""
    pattern = r"(\w\w|a)?lloq|l?lo[dq]|detectionlimit" if side < 0 else rf"(\w\w|a)?{_UPPER}"
    return bool(re.fullmatch(pattern, name))
