"""What a column's name says about its part in the analysis."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

TimeUnit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_NOUNS = _set(
    "subject patient participant person individual child infant animal mouse rat chick plant tree auction "
    "listing curve series trajectory case respondent student user customer unit firm company country entity "
    "well lesion eye ticker"
)
_OTHER_NOUNS = _set(
    "athlete baby bird city county cow district farm fish fly pig player plot region school site state "
    "station store worker"
)
_PLURALS = {"fish": "fish", "person": "people", "child": "children", "mouse": "mice", "series": "series"}
_SUBJECT = _NOUNS | _set("subj usubj pat pt sujet sujeto paciente proband")
_IDENTIFIER = _set("id ids identifier no nr num number code key name")
_TIME = _set("time times timestamp datetime date age elapsed zeit datum fecha tiempo temps jour tag")
_OCCASION = _set(
    "t visit wave occasion decade period session timepoint event round trial step cycle quarter "
    "beep prompt epoch iteration"
)
_VALUE = _set("value values val y measurement measure response outcome result price score wert valor valeur")
_MEASURE = _set(
    "param parameter paramcd variable measure measurement metric analyte test testcd indicator marker "
    "biomarker assay item what quantity trait channel signal"
)
_BIDS = _set("bid bids bidder bidders bidamount bidtime auction auctions auctionid offer offers tender")
_MONEY = _set("bid bids bidamount offer amount amt price cost usd eur gbp eth wei preis betrag prix montant")
_MADE_UP = re.compile(r"(column|col|var|v|x|)\d+|[a-z]")
_DOSE = _set("dose dosage amt")
_BOOKKEEPING = _set("seq sequence index row rownum flag complete instance evid mdv")
_BIRTH = _set("dob birth birthdate birthday born brthdtc")
_START = _set("start started begin baseline enrolled enrolment enrollment entry randomised randomized")
_END = re.compile(r"(auction)?(end|ends|ended|ending|close|closed|closing)(time|date|at|on|stamp)*")
_LEFT = re.compile(r"\w*(left|remaining|togo|toend|beforeend|toclose)\w{0,8}|remaining\w+")
_UNITS: dict[str, TimeUnit] = {
    **dict.fromkeys(_set("s sec secs second seconds"), "seconds"),
    **dict.fromkeys(_set("min mins minute minutes"), "minutes"),
    **dict.fromkeys(_set("h hr hrs hour hours"), "hours"),
    **dict.fromkeys(_set("d day days 日 天 일"), "days"),
    **dict.fromkeys(_set("w wk wks week weeks 周 週 주"), "weeks"),
    **dict.fromkeys(_set("mo mos month months 月 월"), "months"),
    **dict.fromkeys(_set("y yr yrs year years 年 년 г год"), "years"),
}


@lru_cache(maxsize=1024)
def words(name: str) -> tuple[str, ...]:
    """Return the words and numbers of a name: "BidTime (days)" → bid, time, days."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:200]))
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def squeezed(name: str) -> str:
    """Return the name without letter case, spaces and punctuation."""
    return "".join(words(name)) or name


def bare(name: str) -> str:
    """Return the name squeezed, and without a unit in brackets."""
    return squeezed(re.split(r"[(\[]", name)[0])


def _stems(whole: str) -> set[str]:
    """Return a bare name, and what is left of it without an affix such as "id" or "no"."""
    return {whole, whole.removeprefix("id"), *(whole.removesuffix(ending) for ending in _IDENTIFIER)}


def _last_word(name: str) -> str:
    parts = words(name)
    return parts[-1] if parts else ""


def subject_rank(name: str) -> int:
    """Return 2 for "patient_id" or "id", 1 for "site_id" or "name", otherwise 0."""
    whole = bare(name)
    if whole in ("id", "pid", "sid", "uid") or _stems(whole) & _SUBJECT:
        return 2
    if whole in _IDENTIFIER or _last_word(name) in ("id", "subject", "patient", "reference"):
        return 1
    return 0


def is_noun_for_subjects(name: str) -> bool:
    """Return whether it is a word such as "plot" or "state", which may also name a group."""
    return bare(name) in _OTHER_NOUNS


def is_identifier(name: str) -> bool:
    """Return whether it would name or number something, as "pupilNR" does."""
    return subject_rank(name) > 0 or _last_word(name) in ("id", "nr", "code")


def subjects_called(name: str, count: int) -> str:
    """Return "patients" for a column "PATIENT_ID", and "subjects" where its name gives no noun."""
    noun = min(_stems(bare(name)) & (_NOUNS | _OTHER_NOUNS), default="subject")
    if count == 1:
        return noun
    return _PLURALS.get(noun, re.sub("y$", "ie", noun) + "s")


def time_rank(name: str) -> int:
    """Return 2 for "age" or "days", 1 for "visit", otherwise 0."""
    before_brackets = name.partition("(")[0].partition("[")[0]
    parts = set(words(before_brackets))
    if parts & _TIME or any(map(_joined_unit, parts)) or any(map(_is_surely_a_unit, parts)):
        return 2
    if parts & _OCCASION or bare(name).endswith(("time", "date")):
        return 1
    return 0


def _is_surely_a_unit(word: str) -> bool:
    """Return whether it is a unit of time, and neither an abbreviation nor "min", which may be a minimum."""
    return word in _UNITS and word != "min" and len(word.encode()) > 2


def is_value(name: str) -> bool:
    return not _VALUE.isdisjoint(words(name))


def speaks_of_bids(name: str) -> bool:
    return not _BIDS.isdisjoint(words(name))


def is_money(name: str) -> bool:
    return not _MONEY.isdisjoint(words(name))


def is_made_up(name: str) -> bool:
    """Return whether a program gave the name, as it gives "column 3", "V3" or "c" to any column."""
    return _MADE_UP.fullmatch(squeezed(name)) is not None


def names_measures(name: str) -> bool:
    """Return whether the column would say what each row measures."""
    return not _MEASURE.isdisjoint(words(name))


def is_no_measurement(name: str) -> bool:
    """Return whether it names a dose, which is given and not measured, or bookkeeping.

    Sequence numbers, flags and a survey's duration are bookkeeping.
    """
    return (
        not (_DOSE | _BOOKKEEPING).isdisjoint(words(name))
        or bare(name).endswith("seq")
        or bare(name) == "duration"
    )


def is_birth(name: str) -> bool:
    return not _BIRTH.isdisjoint(words(name)) or "birth" in bare(name)


def is_end(name: str) -> bool:
    return _END.fullmatch(bare(name)) is not None


def is_time_left(name: str) -> bool:
    return _LEFT.fullmatch(squeezed(name)) is not None and bool(time_rank(name) or unit_in(name))


def is_start(name: str) -> bool:
    return not _START.isdisjoint(words(name)) or bare(name).startswith("start")


def as_unit(word: str) -> TimeUnit | None:
    return _UNITS.get(word.casefold().rstrip("."))


def _joined_unit(word: str) -> TimeUnit | None:
    """Return the unit in a compound such as "agedays" or "dayno"."""
    match = re.fullmatch(r"(?:age|time|study|visit|elapsed|followup|fu)(\w{2,})|(\w{3,})(?:no|nr|num)", word)
    return _UNITS.get(match[1] or match[2]) if match else None


def unit_in(name: str) -> TimeUnit | None:
    """Return the unit of "hours", "Age (yr)" or "time_s".

    A single letter counts only as the last of several words.
    """
    parts = words(name)
    for position, word in enumerate(parts):
        is_letter = len(word) == 1 and len(word.encode()) <= 2  # a sign such as 年 is a whole word
        is_last_of_several = position > 0 and position == len(parts) - 1
        if word in _UNITS and (not is_letter or is_last_of_several):
            return _UNITS[word]
    for word in parts:
        if unit := _joined_unit(word):
            return unit
    return None
