"""What findings rest on: the reading, the window and the grid, and nothing else that a slider sets."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from edyn_core.data.observations import Observations
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError
from edyn_core.estimation.design import Window
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.model import LATEST_EDITION, Model
from edyn_core.estimation.sampling import sampling_of
from edyn_core.inference.equation import Equation
from edyn_core.inference.linearity import Linearity, linearity
from edyn_core.inference.reference import (
    ReferenceFit,
    begin_noise_test,
    begin_spread_carry,
    guarded_spread_carry,
    reference_fit,
    reference_model,
    suspect_decides,
)
from edyn_core.inference.spread_carry import SpreadCarryFit
from edyn_core.study import drivers, grouping
from edyn_core.study.cleaning import cleaned, observations, presumed_clean
from edyn_core.study.jobs import ReferenceJob, SuspectJob
from edyn_core.study.links import to_query
from edyn_core.study.settings import Settings, Study


@dataclass(frozen=True, eq=False)
class ReferenceStudy:
    """The settings and the data of the reference fit, and whatever else is asked of those."""

    table: Table
    settings: Settings
    read: Observations | None  # the analysis' own, where they serve

    @classmethod
    def of(cls, table: Table, settings: Settings, data: Observations, window: Window) -> Self:
        """Return the study behind an analysis.

        Outliers are set aside unless the user says not, even where the curves on show keep them.
        Of a bid history it takes the price on show, because bids come when a price is low or rising.
        """
        only_at_bids = sampling_of(data).name == "bids"
        reading = data.reading.replace(hold=True, settle=True) if only_at_bids else data.reading
        reference_settings = Settings(settings.dataset, reading).replace(
            edition=LATEST_EDITION,
            window=window,
            grid_size=settings.model.grid_size,
            slips=settings.study.slips,
            restore=settings.study.restore,
            within=settings.study.within,
        )
        return cls(table, reference_settings, None if only_at_bids else data)

    @cached_property
    def data(self) -> Observations:
        return cleaned(self.read or observations(self.table, self.settings), self.settings)

    @property
    def _window(self) -> Window:
        assert self.settings.model.window is not None
        return self.settings.model.window

    @property
    def _grid_size(self) -> int:
        return self.settings.model.grid_size

    @property
    def job(self) -> ReferenceJob:
        description = f"check {to_query(self.settings)}"
        return ReferenceJob(
            self.settings.dataset,
            description,
            lambda: reference_fit(self.data, self._window, self._grid_size),
        )

    def suspect_job(self, reference: ReferenceFit) -> SuspectJob:
        return SuspectJob(
            self.settings.dataset,
            f"suspect {to_query(self.settings)}",
            lambda: suspect_decides(reference, self.data, self._window),
        )

    @property
    def model(self) -> Model:
        return reference_model(self.data, self._window, self._grid_size)

    def begin_before_screening(self) -> None:
        """Begin on a second core the test of the noise, which serves if no outlier is then set aside.

        That is the usual case: of 29 public panels with 2,500 rows or more, 24 had none.
        """
        if self.read and (data := presumed_clean(self.read, self.settings)):
            begin_noise_test(data, reference_model(data, self._window, self._grid_size))

    def begin(self) -> None:
        """Begin on a second core the part of the reference fit that need not wait for its tuning."""
        with suppress(DataError):  # the job meets it again, and gives it as its outcome
            begin_spread_carry(self.data, self.model)

    def spread_carry(self, reference: ReferenceFit) -> SpreadCarryFit:
        fit, _ = guarded_spread_carry(self.data, self._window, reference.model.noise, reference.model.knots)
        return fit

    def grouped(self, by: str) -> tuple[Observations, Model]:
        fit = fit_model(self.data, self.model)
        return grouping.grouped(self.table, self.settings, fit, by)

    @property
    def linearity(self) -> Linearity:
        return linearity(self.data, self._window, self._grid_size)

    @property
    def possible_drivers(self) -> list[str]:
        return drivers.offered(self.table, self.data)

    def equation(self, study: Study) -> Equation:
        if study.drivers:
            drivers.check_names(study.drivers, self.possible_drivers)
        asked = self.settings.replace(drivers=study.drivers, order=study.order)
        return drivers.driven(self.table, self.data, asked)
