"""A question about the data that only the user can answer."""

from collections.abc import Mapping
from typing import Any

from edyn_core.errors import DataError


class Ambiguous(DataError):
    """The data can be read in several ways, until `setting` is given one of the `answers`."""

    def __init__(self, message: str, setting: str, answers: Mapping[str, str]) -> None:
        super().__init__(message)
        self.setting = setting  # a field of Reading
        self.answers = answers  # a value of that field → what it would mean

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.setting, self.answers)
