"""The built-in examples: two are simulated, and one is real and comes with plotly.

The CSV files are the simulated examples: links to them must show the same numbers in every release, whatever
becomes of NumPy's random streams. benchmarks/examples.py records how they were drawn.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources

from edyn_core.base.arrays import Floats
from edyn_core.data.examples import known


@dataclass(frozen=True)
class Example:
    title: str
    file_name: str
    truth: Callable[[Floats], Mapping[str, Floats]] | None = None  # a fit's curves, at the given times
    outside: Callable[[], bytes] | None = None  # gives the file, if it is not one of ours
    credit: str = ""

    def content(self) -> bytes:
        """Return the bytes of its file."""
        if self.outside:
            return self.outside()
        return resources.files(__name__).joinpath(self.file_name).read_bytes()


@cache
def _life_expectancy() -> bytes:
    from plotly.data import gapminder  # few visitors need it

    table = gapminder()[["country", "continent", "year", "lifeExp"]]
    text: str = table.rename(columns={"lifeExp": "life expectancy"}).to_csv(index=False, lineterminator="\n")
    return text.encode()


EXAMPLES: Mapping[str, Example] = {
    "example-auctions": Example("Simulated auctions", "simulated_auctions.csv"),
    "example-life-expectancy": Example(
        "Life expectancy (real)",
        "life_expectancy.csv",
        outside=_life_expectancy,
        credit="Free data from gapminder.org",
    ),
    "example-known": Example("Simulated process with known dynamics", "simulated_known.csv", known.truth),
}
