"""What `analyse` returns."""

from edyn_core.estimation.result import Fit
from edyn_core.inference.bands import Bands
from edyn_core.inference.equation import Equation
from edyn_core.inference.groups import Comparison
from edyn_core.inference.linearity import Linearity
from edyn_core.inference.regimes import Regime
from edyn_core.study import beyond, cautions
from edyn_core.study.analysis import Analysis
from edyn_core.study.headline import headline


class AnalysisResult:
    """The analysis that the page shows."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    @property
    def fit(self) -> Fit:
        """The fit that the page draws."""
        return self._analysis.fit

    @property
    def bands(self) -> Bands | None:
        """The simultaneous 95% bands behind the findings. None if there can be none; the findings say why."""
        return self._analysis.check.bands if self._analysis.check else None

    @property
    def regimes(self) -> list[Regime]:
        """The spans that the findings assert, in order of time."""
        return self._analysis.check.regimes if self._analysis.check else []

    @property
    def findings(self) -> list[str]:
        """Those of the first screen, and then any on the terms or the test that were asked for."""
        found = headline(self._analysis) + (
            beyond.established(self.equation, self.fit) if self.equation else []
        )
        return found + (
            beyond.on_linearity(self.linearity, self.fit) if self._analysis.settings.study.linearity else []
        )

    @property
    def equation(self) -> Equation | None:
        """With `drivers` or `order=2`, the coefficients of each term. None if a warning says why not."""
        return self._analysis.equation

    @property
    def linearity(self) -> Linearity:
        """The expected speed by time and level, and the test of the straight line. Computed on first use."""
        return self._analysis.linearity

    @property
    def warnings(self) -> list[str]:
        """What to know before believing the findings."""
        return cautions.warnings(self._analysis)

    @property
    def notes(self) -> list[str]:
        """What was chosen, dropped or merged."""
        return cautions.notes(self._analysis)

    @property
    def set_aside(self) -> list[int]:
        """The line numbers of the observations that the fit is without, as likely slips."""
        slips = self._analysis.slips
        return sorted(slips.values.lines[self._analysis.set_aside].tolist()) if slips else []

    @property
    def groups(self) -> Comparison:
        """The groups of the setting `group`, each fitted by itself."""
        return self._analysis.comparison

    def __repr__(self) -> str:
        doubts = f" {len(self.warnings)} in .warnings" if self.warnings else ""
        return f"<Analysis: {' '.join(self.findings)}{doubts}>"
