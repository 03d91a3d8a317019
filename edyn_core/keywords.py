"""The settings as keyword arguments, for editors. Written by tests/platform/keywords.py."""

from collections.abc import Iterable, Mapping
from typing import Literal, TypedDict


class ReadingKeywords(TypedDict, total=False):
    sheet: str | None
    cells: str | None
    encoding: str | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["day-first", "month-first"] | None
    shape: Literal["long", "wide", "columns"] | None
    id: str | None
    time: str | None
    value: str | None
    where: Mapping[str, object] | Iterable[tuple[str, str]] | None
    replay: bool | None
    price_rule: Literal["proxy", "highest", "lowest"] | None
    bidder: str | None
    opening_bid: str | None
    closing_price: str | None
    settle: bool | None
    hold: bool | None
    duration: str | None
    log: bool | None
    time_unit: Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"] | None
    origin: Literal["calendar", "first", "start", "end"] | None
    start: str | None
    end: str | None
    epoch: str | None
    rescale: bool | None
    exclude: object
    value_name: str | None
    time_name: str | None
    unit_name: str | None


class ModelKeywords(TypedDict, total=False):
    edition: int
    grid_size: int
    k_rule: Literal["share", "aic", "bic"]
    share: float | None
    kernel: Literal["gaussian", "epanechnikov"]
    tuning: Literal["cv", "gcv"]
    h_mean: float | None
    h_mean_deriv: float | None
    h_cov: float | None
    h_cov_deriv: float | None
    paths: bool | None
    smoothness: float | None
    basis_size: int | None
    knots: Literal["even", "log"] | None
    noise: Literal["constant", "changing"] | None
    flip: Iterable[str]


class StudyKeywords(TypedDict, total=False):
    threshold: float
    slips: bool | None
    restore: Iterable[int]
    bands: Literal["off", "pointwise", "simultaneous"]
    linearity: bool
    drivers: Iterable[str]
    order: int
    own_scale: bool
    overlay: bool
    overlay_k: int | None
    at: float | None
    pin: float | None
    lead_from: float | None
    subject: str | None
    solve_from: float | None
    cutoff: float | None
    new_subject: str | None
    group: str | None
    within: str | None
    group_a: str | None
    group_b: str | None
    contrast: bool


class Keywords(ReadingKeywords, ModelKeywords, StudyKeywords):
    pass
