"""The observations that an analysis uses: those of the table, less what would mislead."""

from dataclasses import dataclass, replace

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note
from edyn_core.base.wording import quoted_list
from edyn_core.data.observations import Observations
from edyn_core.data.observe import observe, resolve
from edyn_core.data.reading import NAMES, Reading
from edyn_core.data.renaming import cached_for_any_name, renamed
from edyn_core.data.tables.table import Table
from edyn_core.data.tables.tally import Tally
from edyn_core.estimation.design import Window, supported_window
from edyn_core.estimation.fitting import window_for
from edyn_core.estimation.sampling import sampling_of
from edyn_core.inference.openings import outweighing
from edyn_core.inference.outliers import Screen, screen_for
from edyn_core.inference.pooling import centred
from edyn_core.study.settings import Settings


@dataclass(frozen=True, eq=False)
class Outliers:
    """The outliers among some observations, whether or not they are set aside."""

    screen: Screen | None
    positions: Ints
    values: Observations
    expected: Floats  # on the scale of the analysis


@dataclass(frozen=True, eq=False)
class _ScreenOf:
    """Stands for the screen of some data, which is fitted when it is needed and not in the cache."""

    data: Observations
    window: Window

    def __call__(self, new: Observations) -> Bools:
        screen = screen_for(self.data, self.window)
        return screen(new) if screen else np.zeros(len(new.time), dtype=bool)


def observations(table: Table, settings: Settings) -> Observations:
    """Return the table's observations.

    Under the rules of the page, a bid history gives the price on show, unless told otherwise.
    """
    # The names are put on last, so that a new name does not read the table again.
    names = {name: getattr(settings.reading, name) for name in NAMES}
    unnamed = settings.reading.replace(**dict.fromkeys(NAMES))
    data = _observations(table, unnamed, settings.model.rules.price_on_show)
    if not any(names.values()):
        return data
    return renamed(data, data.labels.named(settings.reading), data.reading.replace(**names))


@cached
def _observations(table: Table, reading: Reading, price_on_show: bool) -> Observations:
    if price_on_show and resolve(table, reading).replay:
        reading = reading.replace(
            **{name: True for name in ("hold", "settle") if getattr(reading, name) is None}
        )
    return observe(table, reading)


def outliers_in(data: Observations, settings: Settings) -> Outliers:
    """Return the outliers among these observations, whether or not they are set aside."""
    return _outliers_in(data, _screened_window(data, settings))


def sets_aside(settings: Settings) -> bool:
    """Return whether outliers are set aside: as the user says, or else as the edition does."""
    return settings.model.rules.set_aside if settings.study.slips is None else settings.study.slips


def cleaned(data: Observations, settings: Settings) -> Observations:
    """Return the data less what is set aside, and less the groups' means if the settings ask for that."""
    kept = _without_errors(data, settings)
    if settings.study.within is None:
        return kept
    return centred(kept, settings.study.within, window_for(kept, settings.model))


def presumed_clean(data: Observations, settings: Settings) -> Observations | None:
    """Return at once the very object that `cleaned` will return if a screen passes every value.

    Return None if there is no screen to wait for, or if `cleaned` changes the data anyway.
    """
    if not sets_aside(settings) or _has_jumps(data) or settings.study.within is not None:
        return None
    return _passed_whole(data, _screened_window(data, settings))


def _without_errors(data: Observations, settings: Settings) -> Observations:
    if not sets_aside(settings):
        return data
    if sampling_of(data).step_valued:
        return _without_tokens(data, window_for(data, settings.model))
    return _without_outliers(data, _screened_window(data, settings), frozenset(settings.study.restore))


def _screened_window(data: Observations, settings: Settings) -> Window:
    """Return all that the data support, so that moving the window within it does not screen again."""
    start, end = supported_window(data)
    if settings.model.window is not None:
        asked_start, asked_end = settings.model.window
        start = min(start, max(asked_start, float(data.time.min())))
        end = max(end, min(asked_end, float(data.time.max())))
    return start, end


def _has_jumps(data: Observations) -> bool:
    return bool(sampling_of(data).step_valued or data.reading.bidder or data.reading.opening_bid)


@cached_for_any_name
def _outliers_in(data: Observations, window: Window) -> Outliers:
    """Return the outliers. A jump is never one, so neither bids nor step functions are screened."""
    screen = None if _has_jumps(data) else screen_for(data, window)
    expected = screen.expected(data) if screen else np.full(len(data.time), np.nan)
    outlier = np.isfinite(expected)
    return Outliers(screen, np.flatnonzero(outlier), data.keep(outlier), expected[outlier])


@cached_for_any_name
def _passed_whole(data: Observations, window: Window) -> Observations:
    return replace(data, screen=_ScreenOf(data, window))


@cached_for_any_name
def _without_outliers(data: Observations, window: Window, restored: frozenset[int]) -> Observations:
    outliers = _outliers_in(data, window)
    unwanted = np.zeros(len(data.time), dtype=bool)
    unwanted[outliers.positions] = ~np.isin(outliers.values.lines, list(restored))
    if outliers.screen and not unwanted.any():
        return _passed_whole(data, window)
    if unwanted.any():
        noun = "row" if data.reading.shape == "long" else "cell"
        tally = Tally.of("set aside: the value is an outlier", data.lines[unwanted], noun)
        data = replace(data.keep(~unwanted), tallies=(*data.tallies, tally))
    return replace(data, screen=outliers.screen)


@cached
def _without_tokens(data: Observations, window: Window) -> Observations:
    unwanted = outweighing(data, window)
    if not unwanted.any():
        return data
    names = quoted_list(data.subjects[unwanted].tolist(), 5)
    warning = Note(
        f"Set aside, because an unbid token opening would outweigh the other auctions: {names}.",
        "token opening",
    )
    tally = Tally.of("set aside: the auction stood at a token opening bid", data.lines[unwanted[data.owner]])
    return replace(
        data.keep_subjects(~unwanted), tallies=(*data.tallies, tally), warnings=(*data.warnings, warning)
    )
