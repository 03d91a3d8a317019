"""The settings that turn observations into a fit."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, field_validator

from edyn_core.base.options import Options

if TYPE_CHECKING:  # the command's help reads these settings, and has no use for NumPy
    from edyn_core.base.arrays import Floats

MAX_K = 12  # components; a limit on time
PAPER_EDITION = 1  # the edition of `fit`
LATEST_EDITION = 3  # the edition of `analyse` and of the page
BANDWIDTHS = ("h_mean", "h_mean_deriv", "h_cov", "h_cov_deriv")
# Bandwidths in this ratio smooth alike: the Epanechnikov kernel's half-width is √5 standard deviations.
WIDTH = {"gaussian": 1.0, "epanechnikov": 2.2}

Edition = Annotated[int, Field(ge=1, le=LATEST_EDITION)]
Method = Literal["local", "likelihood"]
Kernel = Literal["gaussian", "epanechnikov"]
Tuning = Literal["cv", "gcv"]
KRule = Literal["share", "aic", "bic"]


@dataclass(frozen=True)
class Rules:
    """What an edition means. The defaults are those of the latest. No estimator looks at the edition."""

    suit_method: bool = True  # choose the estimator by the design, rather than take the paper's
    test_noise: bool = True  # let the noise change over time if the data call for it
    sort_subjects: bool = True  # by their values, so that no fold or sample depends on their names
    count_all_columns: bool = True  # of L, in the covariance's allowance for its own error
    mask_by_error: bool = True  # show β wherever var X can be estimated, however far below its peak
    ignore_masked_ends: bool = True  # give no warning of a mask that only touches an end of the window
    retune_folds: bool = True  # in a backtest
    price_on_show: bool = True  # take a bid history as step-valued, and end on the closing price
    set_aside: bool = True  # outliers
    check_contrast: bool = True  # a difference in β gets a simultaneous band, with no resampling unless asked
    smooth_paths: bool = True  # of step-valued data, each by itself
    choose_knots: bool = True  # space them by the design if the data call for it
    standardise_scores: bool = True  # always, and not only where the penalty has pulled them far
    limit_to_visits: bool = True  # give speed no finer detail than the visits show
    agree_with_visits: bool = True  # smooth less where the fit would contradict the table
    mask_ends: bool = True  # β and R² are NaN where speed is extrapolated
    # The edition of the likelihood fit under which the errors of the local method's forecasts are taken.
    # It must let the noise change, which the paper's does not.
    forecast_error_edition: int = LATEST_EDITION


_SECOND_RULES = Rules(
    smooth_paths=False,
    choose_knots=False,
    standardise_scores=False,
    limit_to_visits=False,
    agree_with_visits=False,
    mask_ends=False,
    forecast_error_edition=2,
)
_PAPER_RULES = replace(
    _SECOND_RULES,
    suit_method=False,
    test_noise=False,
    sort_subjects=False,
    count_all_columns=False,
    mask_by_error=False,
    ignore_masked_ends=False,
    retune_folds=False,
    price_on_show=False,
    set_aside=False,
    check_contrast=False,
)
_RULES = {PAPER_EDITION: _PAPER_RULES, 2: _SECOND_RULES, LATEST_EDITION: Rules()}


class Model(Options):
    """How to estimate. A field left at ``None`` is chosen from the data."""

    edition: Edition = PAPER_EDITION
    """The rules for what is left open: 1 is the paper's method on the rows given, 3 that of the page."""
    method: Method | None = None
    """The paper's local polynomials, or penalised splines by maximum likelihood."""
    window: tuple[float, float] | None = None
    """First and last time of the analysis."""
    grid_size: int = Field(default=101, ge=11, le=301)
    """Number of times at which the curves are given."""
    k: int | None = Field(default=None, ge=1, le=1000)
    """Number of components."""
    k_rule: KRule = "share"
    """Local method: how K is chosen."""
    share: float | None = Field(default=None, gt=0, lt=1)
    """Local method: choose the smallest K with this share of the variance."""
    kernel: Kernel = "gaussian"
    """Local method: a bandwidth is the Gaussian's standard deviation or the Epanechnikov's half-width."""
    tuning: Tuning = "cv"
    """Local method: choose bandwidths by cross-validation over subjects, or by GCV."""
    h_mean: float | None = Field(default=None, gt=0)
    """Local method: bandwidth of the mean."""
    h_mean_deriv: float | None = Field(default=None, gt=0)
    """Local method: bandwidth of the mean's derivative."""
    h_cov: float | None = Field(default=None, gt=0)
    """Local method: bandwidth of the covariance."""
    h_cov_deriv: float | None = Field(default=None, gt=0)
    """Local method: bandwidth of the covariance's derivative."""
    paths: bool | None = None
    """Local method, for values that hold: smooth each path, not the pooled products as in the paper."""
    smoothness: float | None = Field(default=None, ge=-12, le=12)
    """Likelihood method: larger is smoother. It has no unit."""
    basis_size: int | None = Field(default=None, ge=4, le=40)
    """Likelihood method: number of cubic B-splines."""
    knots: Literal["even", "log"] | None = None
    """Likelihood method: space the knots evenly in time, or on a log scale that follows the design."""
    noise: Literal["constant", "changing"] | None = None
    """Likelihood method: whether the variance of the noise changes over time."""
    flip: tuple[Annotated[str, Field(pattern=r"^[xzd]\d{1,2}$")], ...] = Field(
        default=(), max_length=3 * MAX_K
    )
    """Eigenfunctions whose sign is reversed: x2 is the second of X, z1 the first of Z, d1 of X'."""

    @property
    def rules(self) -> Rules:
        return _RULES[self.edition]

    @field_validator("window")
    @classmethod
    def _forwards(cls, window: tuple[float, float] | None) -> tuple[float, float] | None:
        if window is not None:
            start, end = window
            if start >= end:
                raise ValueError("the window is empty; its start must come before its end")
        return window


@dataclass(frozen=True, kw_only=True)
class Bandwidths:
    """The local method's four bandwidths, in the data's time unit. ``None`` is automatic."""

    mean: float | None = None
    mean_deriv: float | None = None
    cov: float | None = None
    cov_deriv: float | None = None


@dataclass(frozen=True, eq=False)
class Choice:
    """The automatic value of one field of `Model`, and the evidence for it."""

    value: float
    low: float  # the range that the data support
    high: float
    how: str  # completes "chosen by ..."
    criterion: str  # the title of the axis on which `scores` are drawn
    candidates: "Floats"
    scores: "Floats"


def at_end(best: float, candidates: "Floats") -> str:
    """Return what to add to `Choice.how` where the criterion has no optimum among the candidates."""
    if candidates[0] < best < candidates[-1]:
        return ""
    end = "smallest" if best <= candidates[0] else "largest"
    return f" (with no clear optimum: it is the {end} tried)"
