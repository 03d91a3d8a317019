"""What an estimator declares, and what it hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components
from edyn_core.estimation.design import Window
from edyn_core.estimation.model import Choice, Model
from edyn_core.estimation.series import JointCovariance, Series
from edyn_core.uncertainty.linearisation import Linearisation


@dataclass(frozen=True, eq=False)
class Estimate:
    """One method's answer for the rows in a window."""

    components: Components
    noise_var: float
    model: Model  # with every automatic choice written out
    notes: tuple[str, ...] = ()  # on what was chosen
    warnings: tuple[Note, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """A method. Its functions get the rows in the window, and a model with its window and no flips."""

    title: str
    advice: str  # on when to choose it
    smoothing: tuple[str, ...]  # the fields of `Model` that its main sliders set
    options: tuple[str, ...]  # the other fields that it alone reads
    estimate: Callable[[Observations, Model], Estimate]
    choices: Callable[[Observations, Model], dict[str, Choice]]
    resampler: Callable[[Observations, Model], Callable[[Floats], Components]]
    smoother: Callable[[Model, int], Model]  # a fit's model, so many steps smoother
    describe: Callable[[Model, str], str]  # for a methods section, given the unit of time
    undersmoothed: Callable[[Observations, Model], Estimate]  # see `Fit.undersmoothed`
    influence: Callable[[Observations, Model], Linearisation]
    # The influence on a fit with less smoothing, if smoothing only estimates the curves and does not define
    # them.
    lighter_influence: Callable[[Observations, Model], Linearisation] | None = None
    # From the rows and the model of a fit to other rows and their window, if that is quicker than `estimate`.
    moved: Callable[[Observations, Model, Observations, Window], Estimate] | None = None
    # The model with the choices that are made ahead of the tuning, if there are such.
    before_tuning: Callable[[Observations, Model], Model] | None = None
    multivariate: Callable[[Observations, Sequence[Series], Model], JointCovariance]
    band_warning: str
    contrast_warning: str = ""  # on the band for a difference in β
    equation_warning: str = ""
    resamples: str = ", two thirds of them smoothed less to allow for bias"  # for a methods section

    @property
    def settings(self) -> tuple[str, ...]:
        return (*self.smoothing, *self.options)
