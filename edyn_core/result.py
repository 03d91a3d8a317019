"""What `analyse` returns."""

from contextlib import suppress
from typing import TYPE_CHECKING

import pandas as pd

from edyn_core.base.notes import Note
from edyn_core.base.wording import quoted_list
from edyn_core.errors import DataError
from edyn_core.estimation.result import Fit
from edyn_core.exports import tables
from edyn_core.figures.catalogue import PARTS, Part, as_analysed
from edyn_core.figures.dashboard import tiles
from edyn_core.inference.bands import Bands
from edyn_core.inference.equation import Equation
from edyn_core.inference.groups import Comparison
from edyn_core.inference.linearity import Linearity
from edyn_core.inference.peaks import peaks
from edyn_core.inference.regimes import Regime
from edyn_core.inference.spread_carry import Between
from edyn_core.inference.spread_carry_summary import Change
from edyn_core.sentences import extensions, group_findings, notices
from edyn_core.sentences.answers import answers
from edyn_core.sentences.findings import findings
from edyn_core.study.analysis import Analysis
from edyn_core.study.drivers import check_names

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class AnalysisResult:
    """The analysis that the page shows. Each part is computed when it is first asked for."""

    def __init__(self, analysis: Analysis) -> None:
        if drivers := analysis.settings.study.drivers:
            check_names(drivers, analysis.reference_study.possible_drivers)
        self._analysis = analysis

    @property
    def fit(self) -> Fit:
        """The fit that the page draws."""
        return self._analysis.fit

    @property
    def bands(self) -> Bands | None:
        """The simultaneous 95% bands behind the findings. None if there can be none; the findings say why."""
        return self._analysis.reference.bands if self._analysis.reference else None

    @property
    def regimes(self) -> list[Regime]:
        """The spans in which β is established to differ from zero, in order of time."""
        return self._analysis.reference.regimes if self._analysis.reference else []

    @property
    def changes(self) -> list[Change]:
        """The spans over which the findings say that the spread changes. They share one 5% risk."""
        return list(self._analysis.reference.summary.changes) if self._analysis.reference else []

    @property
    def levels(self) -> pd.DataFrame:
        """By time, the `mean` and `sd` that the findings rest on, and the table's own figures beside them.

        `plain_mean` and `plain_sd` are those of the values of so many `subjects`, at that visit or nearest to
        that time. Unlike `sd`, the latter includes the noise. `sd` is NaN where nothing is said of the
        spread, and the frame is empty if nothing could be checked.
        """
        if not self._analysis.reference:
            columns = ["mean", "sd", "plain_mean", "plain_sd", "subjects"]
            return pd.DataFrame(index=pd.Index([], name="t", dtype=float), columns=columns, dtype=float)
        return tables.levels(self._analysis)

    def between(self, start: float, end: float) -> Between:
        """What becomes of the differences between subjects from one time to a later one.

        Parameters
        ----------
        start, end : float
            Two times in the window.

        Returns
        -------
        Between
            The `spread`, `correlation` and `carry` of the true levels, each with `value`, `lower` and
            `upper` (95%). They are NaN inside a gap in the data, and the last two are NaN for times so far
            apart that hardly any subject was followed from one to the other.

        Raises
        ------
        DataError
            If the times are out of order or outside the window, or if nothing could be checked.
        """
        return self._analysis.between(start, end)

    @property
    def findings(self) -> list[str]:
        """Those of the first screen, then any on the terms, the test or the groups that were asked for."""
        sentences = findings(self._analysis) + extensions.findings(self._analysis)
        if self._analysis.settings.study.group:
            with suppress(DataError):  # `groups` raises it
                sentences += group_findings.findings(self._analysis)
        return sentences

    @property
    def equation(self) -> Equation | None:
        """With `drivers` or `order=2`, the coefficients of each term. None if a warning says why not."""
        return self._analysis.equation

    @property
    def linearity(self) -> Linearity:
        """The expected speed by time and level, and the test of the straight line. Computed on first use."""
        return self._analysis.reference_study.linearity

    @property
    def warnings(self) -> list[Note]:
        """What to know before believing the findings."""
        return notices.warnings(self._analysis, resampled=False)

    @property
    def notes(self) -> list[Note]:
        """What was chosen, dropped or merged."""
        return notices.notes(self._analysis)

    @property
    def set_aside(self) -> list[int]:
        """The lines of the file whose values were left out as outliers.

        The rows of a data frame count from 1, whatever its index: line n is ``frame.iloc[n - 1]``.
        """
        outliers = self._analysis.outliers
        return sorted(outliers.values.lines[self._analysis.set_aside].tolist()) if outliers else []

    @property
    def groups(self) -> Comparison:
        """The groups of the setting `group`, each fitted by itself."""
        return self._analysis.comparison

    @property
    def peaks(self) -> pd.DataFrame:
        """By subject, the `time` and `speed` of its fastest rise, or fall where the mean falls.

        Each has `_lower` and `_upper` (95%). They are NaN for a subject with no peak inside the window, or
        with too few points to place it.
        """
        return peaks(self.fit)

    def to_frame(self) -> pd.DataFrame:
        """Return by time the curves of `fit`, the limits of `bands`, and the `regime` (−1, 0 or 1)."""
        frame = self.fit.to_frame()
        if not self.bands:
            return frame
        reference = next(tables.checked(self._analysis))
        new_columns = reference.columns.difference(frame.columns, sort=False)
        return frame.join(reference[new_columns])

    def figures(self, part: Part = "dynamics") -> dict[str, "Figure"]:
        """Return the Plotly figures of one part of the page, by name: a tab, ``"theory"`` or ``"beyond"``.

        They are on the scale of `fit`, whereas the page chooses units that are easy to read.
        """
        from edyn_core.exports import notebook  # Plotly is slow to import

        if part not in PARTS:
            raise DataError(f"The page has no part {part!r:.40}. Choose from {quoted_list(list(PARTS))}.")
        return {plot.name: notebook.figure(plot) for plot in as_analysed(self._analysis, part)}

    def _repr_html_(self) -> str:
        """Return what a notebook shows: the first screen of the page, and then the findings in full."""
        from edyn_core.exports import notebook

        return notebook.summary(answers(self._analysis), self.warnings, tiles(self._analysis), self.findings)

    def __repr__(self) -> str:
        warned = f" {len(self.warnings)} in .warnings" if self.warnings else ""
        return f"<Analysis: {' '.join(self.findings)}{warned}>"
