"""What plots and sentences call the subject, the time and the value."""

import re
from dataclasses import dataclass

from edyn_core.base.wording import Clock
from edyn_core.data.reading import Reading

_SHORT_NAME = re.compile(r"[^\W\d]{2,16}( [^\W\d]{1,8})?")  # one or two words without digits


@dataclass(frozen=True)
class Labels:
    """The user's own words for the axes, as plain text."""

    subject: str = "subject"
    time: str = "time"  # an axis title, with the unit where one is known
    value: str = "value"  # without "log", which `Reading.log` tells
    unit: str = ""  # of time, such as "hours"; empty where unknown

    def named(self, reading: Reading) -> "Labels":
        """Return the labels with the names that the user prefers."""
        unit = reading.unit_name or self.unit
        time = self.time
        if reading.time_name or reading.unit_name:
            time = reading.time_name or time.removesuffix(f" ({self.unit})")
            says_its_unit = unit.removesuffix("s").lower() in time.lower()
            if not says_its_unit:
                time += f" ({unit})"
        return Labels(self.subject, time, reading.value_name or self.value, unit)

    def clock(self, start: float, end: float) -> Clock:
        """Return the clock of a window. A plain, short name of the time stands in for an unknown unit."""
        has_telling_name = _SHORT_NAME.fullmatch(self.time) and self.time.lower() != "time"
        return Clock(start, end, self.unit, self.time if has_telling_name else "")
