"""Everything that describes an analysis. The controls, links, flags and exports are views of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import Field, field_validator
from pydantic.fields import FieldInfo

from edyn_core.base.options import Options
from edyn_core.data.reading import Reading
from edyn_core.errors import DataError
from edyn_core.estimation.model import Model

Tab = Literal["dynamics", "shapes", "components", "drift", "subjects", "forecast", "groups", "checks", "data"]
Ranking = Literal["subject", "points", "drift", "residual"]
MOST_DRIVERS = 3  # the joint fit's work grows as the fourth power of the number of series


class Study(Options):
    """What is asked of a fit."""

    threshold: float = Field(0.9, gt=0, lt=1)
    """The R² above which level is said to explain speed."""
    slips: bool | None = None
    """Set aside values that are outliers, and auctions at a token opening bid."""
    restore: tuple[int, ...] = Field(default=(), max_length=300)
    """Lines whose values are kept although they look like outliers."""
    bands: Literal["off", "pointwise", "simultaneous"] = "off"
    """Resample subjects for 95% bands around the curves on show."""
    linearity: bool = False
    """Test whether speed is a straight line in level."""
    drivers: tuple[str, ...] = Field(default=(), max_length=MOST_DRIVERS)
    """Columns that join the level in the equation."""
    order: int = Field(1, ge=1, le=2)
    """With 2, the second derivative is explained by level and speed."""
    own_scale: bool = False
    """Draw logged values unlogged, on a linear axis."""
    overlay: bool = False
    """Draw the other method as a cross-check."""
    overlay_k: int | None = Field(None, ge=1, le=1000)
    """Number of components of the other method."""
    at: float | None = None
    """Time of the cursor, and so of the plot of X' against X."""
    pin: float | None = None
    """A second time to show beside it."""
    lead_from: float | None = None
    """Time from which a lead is followed."""
    subject: str | None = None
    """Subject to highlight, explore and forecast."""
    solve_from: float | None = None
    """Time from which the equation is solved for that subject."""
    cutoff: float | None = None
    """Time after which observations are hidden from a forecast."""
    new_subject: str | None = Field(None, max_length=2000)
    """Observations of a new subject to forecast: a time and a value on each line."""
    group: str | None = None
    """Category column whose groups are compared."""
    within: str | None = None
    """Category column within whose groups the subjects are analysed: each group's mean is taken out."""
    group_a: str | None = None
    """First group of the difference in β."""
    group_b: str | None = None
    """Second group of the difference in β."""
    contrast: bool = True
    """Draw a band on that difference."""

    @field_validator("drivers", mode="before")
    @classmethod
    def _distinct(cls, drivers: Any) -> Any:
        return [drivers] if isinstance(drivers, str) else list(dict.fromkeys(drivers or ()))


class View(Options):
    """What the page shows."""

    tab: Tab = "dynamics"
    truth: bool = False
    theory: bool = False
    beyond: bool = False
    mode: int = Field(1, ge=1, le=1000)
    rank: Ranking = "drift"
    ascending: bool = False


SECTIONS: Mapping[str, type[Options]] = {"reading": Reading, "model": Model, "study": Study, "view": View}
SECTION_OF = {name: section for section, options in SECTIONS.items() for name in options.model_fields}


@dataclass(frozen=True)
class Settings:
    """A dataset and four groups of settings, whose field names never collide."""

    dataset: str = "example-auctions"
    reading: Reading = field(default_factory=Reading)
    model: Model = field(default_factory=Model)
    study: Study = field(default_factory=Study)
    view: View = field(default_factory=View)

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed, whichever groups they are in."""
        sections = {section: getattr(self, section) for section in SECTIONS}
        for name, value in changes.items():
            if name not in SECTION_OF:
                raise DataError(f"There is no setting called {name!r:.40}. The reference lists them all.")
            sections[SECTION_OF[name]] = sections[SECTION_OF[name]].replace(**{name: value})
        return type(self)(self.dataset, **sections)

    def given(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults."""
        return {name: value for section in SECTIONS for name, value in getattr(self, section).given().items()}


def declaration(name: str) -> FieldInfo:
    """Return the type, the default and the limits of the setting with this name."""
    return SECTIONS[SECTION_OF[name]].model_fields[name]


def _alternatives(name: str) -> tuple[Any, ...]:
    annotation = declaration(name).annotation
    return (annotation, *get_args(annotation))


def holds(name: str, kind: type) -> bool:
    """Return whether a setting's values are of a kind, such as bool or tuple."""
    return any(kind in (option, get_origin(option)) for option in _alternatives(name))


def literals(name: str) -> tuple[str, ...]:
    """Return the words that a setting can be; none if it is not a choice of words."""
    return next((get_args(option) for option in _alternatives(name) if get_origin(option) is Literal), ())
