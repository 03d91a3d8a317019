"""Questions about the data that only the user can answer."""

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


class UnclearColumns(DataError):
    """Several readings are about as likely. Each of the `readings` is the settings that would choose it."""

    def __init__(self, message: str, readings: Mapping[str, Mapping[str, str]]) -> None:
        super().__init__(message)
        self.readings = readings  # by a description

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.readings)

    @classmethod
    def between(cls, readings: Mapping[str, Mapping[str, str]]) -> "UnclearColumns":
        ways = [
            f"{text} ({', '.join(f'{name}={value!r}' for name, value in chosen.items())})"
            for text, chosen in readings.items()
        ]
        return cls(
            f"This table can be read in more than one way. Choose one: {'; or '.join(ways)}.", readings
        )
