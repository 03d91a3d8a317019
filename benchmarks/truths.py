"""Whether the findings on each study of studies.py are its truth: ``python -m benchmarks.truths``.

Nothing was tuned on its seeds.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import edyn_core as edyn
from benchmarks import studies
from benchmarks.report import heading, row

FIRST_SEED = 8000
Result = edyn.AnalysisResult


def analysed(frame: pd.DataFrame) -> Result:
    return edyn.analyse(frame, id="id", time="t", value="y", group="arm" if "arm" in frame else None)


def guard_of(result: Result) -> str:
    reference = result._analysis.reference
    return reference.summary.guard if reference else ""


def _warned(result: Result, kind: str) -> bool:
    return any(warning.kind == kind for warning in result.warnings)


def _steady(result: Result) -> bool:
    return "no clear rise or fall" in result.findings[0] and not result.changes


def _found(result: Result, what: str, true: Callable[[edyn.GroupDifference], float]) -> bool:
    """Whether control is said to differ from treated in that way, by an interval that holds the truth."""
    return any(one.what == what and one.lower < true(one) < one.upper for one in result.groups.differences)


def _infusion(result: Result, frame: pd.DataFrame) -> bool:
    around_five = frame[frame["t"].between(4.4, 5.6)].groupby("id")["y"].mean().mean()
    mean = result.levels["mean"]
    late_spreading = any(one.sign > 0 and one.end > 40 for one in result.changes)
    return (
        abs(np.interp(5, mean.index, mean) / around_five - 1) < 0.12
        and mean.min() > -0.2
        and not late_spreading
    )


def _oral_dose(result: Result, frame: pd.DataFrame) -> bool:
    mean = result.levels["mean"]
    return mean.iloc[0] < 0.3 and mean.max() > 6.5 and "rose from 0" in result.findings[0]


def _sizes_times_season(result: Result, frame: pd.DataFrame) -> bool:
    by_time, fit = frame.groupby("t")["y"], result.fit
    drawn = (
        np.interp(by_time.mean().index, fit.t, fit.mean),
        np.interp(by_time.mean().index, fit.t, fit.var_x**0.5),
    )
    mean, sd = np.mean(drawn[0] / by_time.mean()), np.mean(drawn[1] / by_time.std())
    in_phase = all(abs((one.end - one.start + 0.5) % 1 - 0.5) < 0.05 for one in result.changes)
    return abs(mean - 1) < 0.03 and abs(sd - 1) < 0.15 and "cycle" in result.findings[0] and in_phase


def _cohort_effects(result: Result, frame: pd.DataFrame) -> bool:
    rise = np.ptp(result.levels["mean"].iloc[[0, -1]])
    return _warned(result, "cohorts") and rise < 1.2 and not result.changes


def _small_groups(result: Result, frame: pd.DataFrame) -> bool:
    text, firsts = " ".join(result.findings), frame[frame["t"] == 1].groupby("arm")["y"].mean()
    return all(f"{first:.0f} and" in text and f"in {arm} (" in text for arm, first in firsts.items())


def _alike(result: Result, frame: pd.DataFrame) -> bool:
    return not result.groups.differences and not any(
        "fastest at" in text or "peak" in text for text in result.findings
    )


TRUTHS: dict[str, Callable[[Result, pd.DataFrame], bool]] = {
    "infusion": _infusion,
    "oral_dose": _oral_dose,
    "sizes_times_season": _sizes_times_season,
    "stationary_counts": lambda result, frame: _steady(result) and len(result.set_aside) <= 1,
    "trial_with_tracking": lambda result, frame: _found(result, "change", lambda one: -one.end),
    "baseline_imbalance": lambda result, frame: _found(result, "change", lambda one: 2.5 * one.end),
    "cohort_effects": _cohort_effects,
    "same_peak": _alike,
    "warped_peaks": _alike,
    "small_groups": _small_groups,
    "lone_visit": lambda result, frame: "fell" not in result.findings[0] and 100 not in result.levels.index,
    "seasonal": lambda result, frame: (
        "repeats after 1 year, between" in result.findings[0] and not result.changes
    ),
    "mar_dropout": lambda result, frame: _steady(result),
    "visits_when_ill": lambda result, frame: _warned(result, "paced visits"),
    "responders": lambda result, frame: [(one.sign, one.start >= 4) for one in result.changes] == [(1, True)],
    "noisy_baseline": lambda result, frame: _warned(result, "noisy visit") and not result.changes,
    "shifted_arms": lambda result, frame: _found(result, "mean", lambda one: -5),
}


def judged(name: str, seed: int) -> tuple[bool, str]:
    frame = getattr(studies, name)(seed)
    result = analysed(frame)
    return bool(TRUTHS[name](result, frame)), guard_of(result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("names", nargs="*", default=list(TRUTHS))
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.draws)
    heading("study", "true, or warned", "guard: refitted", "overruled")
    with ProcessPoolExecutor() as pool:
        for name in options.names:
            true, guards = zip(*pool.map(judged, [name] * len(seeds), seeds), strict=True)
            row(
                name,
                f"{sum(true)} of {len(seeds)}",
                str(guards.count("refitted")),
                str(guards.count("overruled")),
            )


if __name__ == "__main__":
    main()
