"""Questions about the data that only the user can answer."""

from collections.abc import Callable, Mapping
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


Chosen = Mapping[str, Any]  # the settings that choose a reading
Spelling = Callable[[Chosen], str]


def as_arguments(chosen: Chosen) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in chosen.items())


class UnclearColumns(DataError):
    """No reading clearly wins. Each of the `readings` is the settings that would choose it."""

    def __init__(self, message: str, readings: Mapping[str, Chosen]) -> None:
        super().__init__(message)
        self.readings = readings  # by a description

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.readings)

    @classmethod
    def between(cls, readings: Mapping[str, Chosen], spelt: Spelling = as_arguments) -> "UnclearColumns":
        ways = "".join(f"\n  {title}\n    {spelt(chosen)}" for title, chosen in readings.items())
        return cls(f"It is not clear how this table is to be read. Choose one:{ways}", readings)


class NoCurves(DataError):
    """No reading comes close. The `settings` would choose the nearest all the same."""

    def __init__(self, verdict: str, settings: Chosen, spelt: Spelling = as_arguments) -> None:
        super().__init__(f"{verdict} To read it so all the same, give {spelt(settings)}")
        self.verdict, self.settings = verdict, settings

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.verdict, self.settings)

    @classmethod
    def nearest(cls, title: str, objection: str, settings: Chosen) -> "NoCurves":
        return cls(
            "This table seems to hold no repeated measurements. edyn needs several subjects, each measured "
            "at three times or more: say, a row for each child at each visit, with its name, age and "
            f"height. The nearest here is {title}, but {objection}.",
            settings,
        )
