"""Settings as the query string of a link, and back.

A tuple repeats its key (``window=96&window=168``). A filter is ``where.COLUMN=VALUE``, and a bare
``where=`` says that there is none. The dataset comes last, so that a link that was cut short
is refused, not opened with some settings missing. A link leaves out its defaults, so ``v`` says
whose they are: it is the setting `edition`.
"""

from typing import Any
from urllib.parse import parse_qsl, urlencode

from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError
from edyn_core.estimation.model import LATEST_EDITION
from edyn_core.study.settings import SECTION_OF, Settings, holds

_FORMATS = {str(edition): edition for edition in range(1, LATEST_EDITION + 1)}
MAX_LENGTH = 3800  # servers refuse a request line beyond about 4,094 bytes
_MOST_PARSED = 4 * MAX_LENGTH  # a limit on time, with room to rescue a link that is too long
_TRACKING_KEYS = ("utm_", "fbclid", "gclid", "mc_", "msclkid")  # mail and chat programs append these


def to_query(settings: Settings) -> str:
    """Return the query string that opens these settings."""
    pairs = [("v", str(settings.model.edition))]
    for name, value in settings.given().items():
        if name != "edition":
            pairs += _pairs(name, value)
    return urlencode([*pairs, ("dataset", settings.dataset)])


def _pairs(name: str, value: Any) -> list[tuple[str, str]]:
    """Return the keys and texts that stand for one setting."""
    if name == "where":
        return [(f"where.{column}", level) for column, level in value] if value else [("where", "")]
    if isinstance(value, tuple):
        return [(name, _text(item)) for item in value]
    return [(name, _text(value))]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def from_query(query: str) -> tuple[Settings, DataError | None]:
    """Return the settings that can be made out, and the first thing that is wrong with the rest."""
    values = _gather(query[:_MOST_PARSED])
    fresh = Settings().replace(edition=LATEST_EDITION)
    if not values:
        return fresh, None
    version = " ".join(values.pop("v", ["1"]))  # joined, so that two versions are no version
    edition = _FORMATS.get(version)
    if edition is None:
        return fresh, DataError(
            "This link is damaged, or was made by a newer edyn. Ask for it again, or upgrade this server."
        )
    if "dataset" not in values:
        return fresh, DataError(
            "This link is incomplete: its end, which names the data, is missing. Copy the whole link again."
        )
    settings = Settings(values.pop("dataset")[-1]).replace(edition=edition)
    problems = []
    for name, texts in values.items():
        try:
            settings = _apply(settings, name, texts)
        except DataError as error:
            problems.append(error)
    if len(query) > MAX_LENGTH:
        settings = settings.replace(exclude=(), new_subject=None)
        problems.append(
            DataError(
                f"These settings do not fit in a link of {MAX_LENGTH:,} characters. "
                "Leave out fewer subjects, or paste fewer observations."
            )
        )
    return settings, next(iter(problems), None)


def _gather(query: str) -> dict[str, list[Any]]:
    """Return the texts that a query gives for each setting."""
    values: dict[str, list[Any]] = {}
    for key, text in parse_qsl(query.removeprefix("?"), keep_blank_values=True):
        if key.startswith("where."):
            values.setdefault("where", []).append((key.removeprefix("where."), text))
        elif key == "where" and not text:
            values.setdefault("where", [])
        elif not key.startswith(_TRACKING_KEYS):
            values.setdefault(key, []).append(text)
    return values


def _apply(settings: Settings, name: str, texts: list[Any]) -> Settings:
    if name not in SECTION_OF:
        raise DataError(
            f"This link is damaged: edyn has no setting called {name!r:.40}. Copy the link again."
        )
    if holds(name, tuple):
        return settings.replace(**{name: texts})
    if len(set(texts)) > 1:
        raise DataError(f"This link is damaged: it gives '{name}' more than one value. Copy the link again.")
    return settings.replace(**{name: texts[0]})


def with_present_names(settings: Settings, table: Table) -> Settings:
    """Return the settings with the columns of groups and drivers as the table now calls them."""
    study = settings.study
    columns = {"group": study.group, "within": study.within}
    renamed = {name: table.present_name(column) for name, column in columns.items() if column}
    return settings.replace(**renamed, drivers=tuple(map(table.present_name, study.drivers)))
