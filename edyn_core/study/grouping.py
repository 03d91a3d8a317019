"""The ways in which subjects can be sorted into groups, also those that a filter has hidden."""

import numpy as np
import pandas as pd

from edyn_core.base.wording import counted, quoted, quoted_list
from edyn_core.data.covariates import SPLITS, split_name, subject_covariates, with_split
from edyn_core.data.observations import Observations
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.names import words
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError
from edyn_core.estimation.model import BANDWIDTHS, Model
from edyn_core.estimation.result import Fit
from edyn_core.inference.groups import require_category
from edyn_core.study.cleaning import cleaned, observations
from edyn_core.study.settings import Settings

_RANKS = {
    1: {"status", "outcome", "event", "death", "dead", "died", "censored", "response", "relapse"},
    -2: {"treatment", "treat", "trt", "rx", "tx", "arm", "group", "diet", "drug", "dose", "condition"},
    -1: {"sex", "gender", "genotype", "strain"},
}


def groupings(table: Table, fit: Fit) -> list[str]:
    """Return the names of all the groupings, the likeliest to be wanted first."""
    names = [*_filtered(fit), *sorted(fit.source.categories, key=_rank), *_splits(table, fit)]
    return list(dict.fromkeys(names))


def _rank(column: str) -> int:
    """Return a column's place in the order: treatments first, and outcomes last.

    Grouping by an outcome only shows that it is one.
    """
    return next((rank for rank, names in _RANKS.items() if not names.isdisjoint(words(column))), 0)


def _filtered(fit: Fit) -> list[str]:
    """Return the columns of the item and the duration of auctions, of which an analysis keeps one each."""
    reading = fit.source.reading
    if not reading.replay:
        return []
    columns = [column for column, _ in reading.where or () if column != reading.id]
    return sorted(columns, key=lambda column: column == reading.duration)


def _splits(table: Table, fit: Fit) -> dict[str, tuple[str, str]]:
    """Return the column and the split behind each grouping that cuts a subject's number into parts."""
    return {
        split_name(column, split): (column, split)
        for column, values in subject_covariates(table, fit.source).items()
        for split, parts in SPLITS.items()
        if len(np.unique(values[np.isfinite(values)])) >= parts
    }


def grouped(table: Table, settings: Settings, fit: Fit, by: str) -> tuple[Observations, Model]:
    """Return the data that have the category `by`, and the model with which to fit its groups."""
    if by in fit.source.categories or by not in groupings(table, fit):
        _refuse_changing(table, fit.source, by)
        require_category(fit.source, by)
        return fit.source, fit.model
    if by in _filtered(fit):
        return _without_filter(table, settings, fit, by)
    column, split = _splits(table, fit)[by]
    return with_split(table, fit.source, column, split), fit.model


def _without_filter(table: Table, settings: Settings, fit: Fit, by: str) -> tuple[Observations, Model]:
    """Return the auctions read again with no filter on `by`, and the model for them."""
    reading, model = fit.source.reading, fit.model
    reading = reading.replace(
        where=[(column, level) for column, level in reading.where or () if column != by]
    )
    if by == reading.duration and fit.source.span:  # only on a common scale is one time the same stage in all
        _, length = fit.source.span
        reading = reading.replace(rescale=True)
        widths = {name: getattr(model, name) / length for name in BANDWIDTHS if getattr(model, name)}
        model = model.replace(window=[end / length for end in fit.window], **widths)
    wider = Settings(settings.dataset, reading, model, settings.study)
    data = cleaned(observations(table, wider), wider)
    if by not in data.categories:
        raise DataError(
            f"With the other filters kept, {quoted(by)} does not sort the auctions into a few groups."
        )
    return data, model


def _refuse_changing(table: Table, data: Observations, by: str) -> None:
    """Refuse a column that changes within some subjects, and name them: but for them it may be a group."""
    subject = data.reading.id or ""
    if by in data.categories or data.reading.shape != "long" or not {by, subject} <= set(table.data):
        return
    owners = groups(table.data[subject])
    values = groups(table.data[by]).codes
    known = (owners.codes >= 0) & (values >= 0)
    counts = pd.Series(values[known]).groupby(owners.codes[known]).nunique()
    if changing := [str(owners.names[code]) for code in counts.index[counts > 1]]:
        raise DataError(
            f"{quoted(by)} cannot sort the subjects into groups, because it changes within "
            f"{counted(len(changing), 'subject')}: {quoted_list(changing, 3)}. Give each subject one value, "
            "or make the subject of both columns."
        )
