"""The `EDYN_*` variables. All are read and checked here; docs/deployment.md says what they do."""

import difflib
import os
import re
from functools import lru_cache
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from edyn_core.errors import DataError

MEGABYTE = 2**20

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Origin = Annotated[str, Field(pattern=r"^https?://(\*\.)?[A-Za-z0-9.-]+(:[0-9]+)?$")]
_MEGABYTES = "a positive number of megabytes, such as 512"


class Environment(BaseModel):
    """A field `name` is the variable `EDYN_NAME`. Its description completes "must be ..."."""

    model_config = ConfigDict(frozen=True)

    memory_mb: _Positive | None = Field(None, description=_MEGABYTES)
    cache_mb: float | None = Field(None, ge=0, allow_inf_nan=False, description="a number of megabytes")
    max_upload_mb: _Positive | None = Field(None, description=_MEGABYTES)
    max_rows: int | None = Field(None, gt=0, description="a positive whole number, such as 500000")
    quota_mb: float = Field(5000, gt=0, description=_MEGABYTES)
    expire_days: float = Field(float("inf"), gt=0, description="a positive number of days")
    data_dir: str | None = None
    database_url: str | None = Field(
        None, repr=False, description="of the form postgresql://user:password@host/database"
    )
    ephemeral: bool | None = Field(None, description="yes or no")
    password: str = Field("", repr=False)
    url_prefix: str = Field("", pattern=r"^[A-Za-z0-9_.~/-]*$", description="a plain path such as /edyn")
    frame_origins: tuple[_Origin, ...] = Field(
        (), description="a list of origins without paths, such as https://lab.example.org"
    )

    @field_validator("url_prefix")
    @classmethod
    def _as_the_browser_sees_it(cls, given: str) -> str:
        """Return the prefix without a final slash: '/edyn', or '' at the root."""
        path = given.strip("/")
        return f"/{path}" if path else ""

    @field_validator("frame_origins", mode="before")
    @classmethod
    def _split(cls, given: str) -> list[str]:
        return [origin.removesuffix("/") for origin in re.findall(r"[^\s,]+", given)]

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, given: str) -> str:
        before_host, _, _ = given.partition("//")
        database, _, _driver = urlsplit(before_host).scheme.partition("+")
        if "://" not in given or database not in ("postgres", "postgresql", "sqlite"):
            raise ValueError
        return given


_FIELDS = {f"EDYN_{name.upper()}": name for name in Environment.model_fields}


def environment() -> Environment:
    """Return the variables as they are now. One that is empty counts as unset."""
    return _checked(tuple(map(os.environ.get, _FIELDS)))


@lru_cache(maxsize=1)
def _checked(texts: tuple[str | None, ...]) -> Environment:
    given = {}
    for name, text in zip(_FIELDS.values(), texts, strict=True):
        if text and name != "password":  # whose spaces count
            text = text.strip()
        if text:
            given[name] = text
    try:
        return Environment.model_validate(given)
    except ValidationError as error:
        wrong = dict.fromkeys(str(problem["loc"][0]) for problem in error.errors())
        raise DataError(" ".join(_complaint(name, given[name]) for name in wrong)) from None


def _complaint(name: str, text: str) -> str:
    field = Environment.model_fields[name]
    instead = f", not {text!r}" if field.repr else ""  # the others may hold a password
    return f"EDYN_{name.upper()} must be {field.description}{instead}."


def misspellings() -> list[str]:
    """Return warnings of variables that are nearly ours. Others are no fault: Kubernetes sets `EDYN_PORT`."""
    warnings = []
    for name in sorted(os.environ.keys() - _FIELDS.keys()):
        if not name.startswith("EDYN_"):
            continue
        if alike := difflib.get_close_matches(name, _FIELDS, n=1, cutoff=0.8):
            warnings.append(f"{name} is not a setting, and has no effect. Did you mean {alike[0]}?")
    return warnings
