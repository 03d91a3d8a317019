"""How a step makes its choices without overruling the user."""

from typing import Any

from edyn_core.data.reading import Reading


def fill_open(reading: Reading, **choices: Any) -> Reading:
    """Return the reading with those of the choices whose fields are still None."""
    still_open = {field: choice for field, choice in choices.items() if getattr(reading, field) is None}
    return reading.replace(**still_open)
