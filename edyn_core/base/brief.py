"""A repr of one line for results that hold arrays."""

from collections.abc import Mapping

import numpy as np

from edyn_core.base.wording import number, quoted_list


class Brief:
    """A base that outlines each field in the repr. A dataclass that derives from it needs ``repr=False``."""

    def __repr__(self) -> str:
        parts = (
            f"{name} {_outline(value)}" for name, value in vars(self).items() if not name.startswith("_")
        )
        return f"<{type(self).__name__}: {', '.join(parts)}>"


def _outline(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"[{' × '.join(map(str, value.shape))}]"
    if isinstance(value, Mapping):
        return f"{{{quoted_list(list(value), 4)}}}"
    if isinstance(value, tuple):
        return f"[{len(value)}]"
    return number(value) if isinstance(value, float | int) else f"{value!r:.40}"
