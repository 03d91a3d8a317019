"""The words that depend on how the values were sampled. The defaults are for noisy samples."""

import re
from dataclasses import dataclass, replace

from edyn_core.data.observations import Observations
from edyn_core.data.reading import PriceRule
from edyn_core.data.tables.names import subjects_called
from edyn_core.estimation.sampling import sampling_of

_NO_NAME = re.compile(r"column \d+|[vxy]\d*|val(ue)?s?|dv|aval", re.IGNORECASE)
SPREAD_VERBS = {-1: "gather", 1: "spread"}  # what subjects do, by the sign of β or of a change in spread


@dataclass(frozen=True)
class Words:
    rows: str = "observations"
    points: str = "Observed"  # in a legend
    reading: str = ""  # under the findings
    preparation: str = ""  # in a methods section
    levels: str = (
        "Spread, correlation and carry between two times come from a penalised likelihood fit of smooth "
        "components, a Gauss–Markov process and noise, with sandwich standard errors."
    )
    subjects: str = ""  # by default they are named after their column
    value: str = ""  # of a new subject; by default the value's name
    low_and_high: tuple[str, str] = ("low curves", "high curves")
    faster: str = "rises faster"
    slower: str = "rises more slowly or falls"
    mean: str = "One line for each subject, and the average curve of all."
    subject: str = "Its observations and its curve, given them and the fitted model."
    forecast: str = "The band is for the smooth curve; single observations scatter further."
    pasting: str = ""
    carried: str = "the last deviation carried forward"
    tested: str = "{points:,} hidden observations of {subjects:,} subjects"
    band: str = "95% band, widened by the noise,"


_OF_STEPS = Words(
    reading="Each value holds until the next.",
    preparation="Each value was taken to hold until the next, and was read off at evenly spaced times.",
    levels="Spread, correlation and carry are those of the values in force, with jackknife standard errors.",
    mean="One line of steps for each subject, and the average of the values in force at each time.",
    subject="Its value at every moment, and the rows that set it.",
    forecast="From the fitted subjects that stood nearest to it at that time.",
    pasting=" The last line is now: repeat the value if it has not changed.",
    carried="the value so far",
    tested="{points:,} values at the end of the window",
    band="95% band",
)


def _of_auctions(words: Words, reading: str) -> Words:
    return replace(
        words,
        rows="bids",
        points="Bids",
        reading=reading,
        subjects="auctions",
        value="the price on show",
        low_and_high=("cheap auctions", "dear auctions"),
        slower="rises more slowly",
    )


_WORDS = {
    "samples": Words(),
    "steps": _OF_STEPS,
    "bids": _of_auctions(Words(), "Prices only at the bids."),
    "prices": _of_auctions(_OF_STEPS, "Prices at every moment."),
}
_REPLAYS: dict[PriceRule, str] = {
    "proxy": "Proxy bids were first replayed to the prices on show.",
    "highest": "The price on show was taken to be the highest bid so far.",
    "lowest": "The price on show was taken to be the lowest bid so far.",
}


def words_for(data: Observations) -> Words:
    sampling = sampling_of(data)
    words = _WORDS[sampling.name]
    if data.reading.replay:
        replay = _REPLAYS[data.reading.price_rule or "proxy"]
        words = replace(words, preparation=f"{replay} {words.preparation}".strip())
    if sampling.direction < 0:
        words = replace(words, faster="falls more slowly", slower="falls faster")
    return words


def subjects_noun(data: Observations) -> str:
    """Return what to call the subjects, such as "patients" for a column "PatientID".

    A name that is no known noun is no use in a sentence.
    """
    noun = subjects_called(data.labels.subject, 2)
    return words_for(data).subjects or ("curves" if noun == "subjects" else noun)


def value_noun(data: Observations) -> str:
    """Return the name of the value's column, or "" if that says nothing."""
    return "" if says_nothing(data.labels.value) else data.labels.value


def says_nothing(column: str) -> bool:
    return bool(_NO_NAME.fullmatch(column))
