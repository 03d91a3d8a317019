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
    return list(
        dict.fromkeys([*_filtered(fit), *sorted(fit.source.categories, key=_rank), *_splits(table, fit)])
    )


def _rank(column: str) -> int:
    """Treatments come first and outcomes last: grouping by an outcome only shows that it is one."""
    return next((rank for rank, names in _RANKS.items() if not names.isdisjoint(words(column))), 0)


def _filtered(fit: Fit) -> list[str]:
    """The item and the duration of auctions, of which an analysis keeps one each."""
    reading = fit.source.reading
    columns = [column for column, _ in reading.where or () if column != reading.id] if reading.replay else []
    return sorted(columns, key=lambda column: column == reading.duration)


def _splits(table: Table, fit: Fit) -> dict[str, tuple[str, str]]:
    return {
        split_name(column, split): (column, split)
        for column, values in subject_covariates(table, fit.source).items()
        for split, parts in SPLITS.items()
        if len(np.unique(values[np.isfinite(values)])) >= parts
    }


def grouped(table: Table, settings: Settings, fit: Fit, by: str) -> tuple[Observations, Model]:
    """The data that have the category `by`, and the model with which to fit its groups."""
    if by in fit.source.categories or by not in groupings(table, fit):
        _refuse_changing(table, fit.source, by)
        require_category(fit.source, by)
        return fit.source, fit.model
    if by not in _filtered(fit):
        return with_split(table, fit.source, *_splits(table, fit)[by]), fit.model

    reading, model = fit.source.reading, fit.model
    reading = reading.replace(where=[pair for pair in reading.where or () if pair[0] != by])
    if by == reading.duration and fit.source.span:  # only on a common scale is one time the same stage in all
        length, reading = fit.source.span[1], reading.replace(rescale=True)
        widths = {name: h / length for name in BANDWIDTHS if (h := getattr(model, name))}
        model = model.replace(window=[end / length for end in fit.window], **widths)
    wider = Settings(settings.dataset, reading, model, settings.study)
    data = cleaned(observations(table, wider), wider)
    if by not in data.categories:
        raise DataError(
            f"With the other filters kept, {quoted(by)} does not sort the auctions into a few groups."
        )
    return data, model


def _refuse_changing(table: Table, data: Observations, by: str) -> None:
    """A column that would be a group but for a few subjects deserves to have them named."""
    subject = data.reading.id or ""
    if by in data.categories or data.reading.shape != "long" or not {by, subject} <= set(table.data):
        return
    owners, values = groups(table.data[subject]), groups(table.data[by]).codes
    known = (owners.codes >= 0) & (values >= 0)
    counts = pd.Series(values[known]).groupby(owners.codes[known]).nunique()
    if changing := [str(owners.names[code]) for code in counts.index[counts > 1]]:
        raise DataError(
            f"{quoted(by)} cannot sort the subjects into groups, because it changes within "
            f"{counted(len(changing), 'subject')}: {quoted_list(changing, 3)}. Give each subject one value, "
            "or make the subject of both columns."
        )
