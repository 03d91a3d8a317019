"""The base of every group of settings: frozen, hashable and checked on the way in."""

from numbers import Real
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from edyn_core.errors import DataError


class Options(BaseModel):
    """A field is declared once, with its bounds and its description.

    Links, command-line flags and exports are derived from the declarations, so a field's name
    and meaning are public. ``None`` means "choose automatically".
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            problem = error.errors()[0]
            rule = problem["msg"].removeprefix("Value error, ").rstrip(".")
            name = f"The setting '{problem['loc'][0]}'" if problem["loc"] else "A setting"
            raise DataError(
                f"{name} cannot be {problem['input']!r:.80}: {rule[0].lower()}{rule[1:]}."
            ) from None

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed."""
        if not changes:
            return self
        return type(self)(**(vars(self) | changes))

    def given(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults."""
        return self.model_dump(exclude_defaults=True)


def check_level(level: float) -> None:
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise DataError(f"The level must be a number between 0 and 1, such as 0.95, not {level!r:.40}.")
