"""The numbers in the findings against the real panels that they came from: ``python -m benchmarks.stated``.

The plain figures are computed here, with none of the project's own code.
"""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import edyn_core as edyn
from benchmarks.real_panels import HELD_OUT, TUNING, Panel, raw_and_logged
from benchmarks.report import heading, row
from benchmarks.truths import guard_of
from edyn_core.base.arrays import Floats

_CHANCE, _SLACK = 3.0, 0.05  # bootstrap standard errors; in a logarithm, or as a share of carry
_LEVEL = re.compile(r"(?:rose from|fell from|rose to|fell to| to|near) (−?\d[\d,]*(?:\.\d+)?)(?!\d| and)")


def _noise_shares(y: Floats) -> Floats:
    """Return at each visit the most of its variance that can be noise: what its best neighbour leaves."""
    beside = np.array([np.corrcoef(y[:, j], y[:, j + 1])[0, 1] for j in range(y.shape[1] - 1)]).clip(0) ** 2
    return np.asarray(1 - np.fmax(np.append(beside, 0), np.append(0, beside)))


def _is_a_mean(text: str, means: Floats, errors: Floats) -> bool:
    """Whether a written number is some visit's mean, to its last digit and half a standard error."""
    digits = text.replace(",", "").replace("−", "-")
    step = (
        10.0 ** -len(digits.partition(".")[2])
        if "." in digits
        else 10.0 ** (len(digits) - len(digits.rstrip("0")))
    )
    return bool((np.abs(means - float(digits)) <= step / 2 + errors / 2).any())


def contradicted(panel: Panel) -> tuple[int, list[str], str]:
    """Return how many numbers were checked, those that the table contradicts, and what the guard did."""
    wide = panel.wide()
    t, y = wide.columns.to_numpy(float), wide.to_numpy()
    result = edyn.analyse(panel.long(), id="id", time="t", value="y", log=False, slips=False)
    resamples = y[np.random.default_rng(0).integers(len(y), size=(400, len(y)))]
    means, errors, noise = y.mean(axis=0), y.std(axis=0, ddof=1) / np.sqrt(len(y)), _noise_shares(y)
    true: dict[str, bool] = {}

    def visit(time: float) -> int:
        return int(np.abs(t - time).argmin())

    for time, mean in result.levels["mean"].items():
        true[f"the mean at {time}"] = abs(mean - means[visit(time)]) <= errors[visit(time)] / 2
    if "cycle" not in result.findings[0]:
        for text in _LEVEL.findall(result.findings[0]):
            true[f"the stated mean {text}"] = _is_a_mean(text, means, errors)

    for start, end, sign, spread in result.changes:
        i, j = visit(start), visit(end)
        plain, *again = np.log([one[:, j].std() / one[:, i].std() for one in (y, *resamples)])
        reach, gap = _CHANCE * np.std(again) + _SLACK, np.log(spread.value) - plain
        possible = np.log1p(-noise[j]) / 2 - reach <= gap <= -np.log1p(-noise[i]) / 2 + reach
        true[f"the spread from {start} to {end}"] = possible and sign * plain > 0

    if (reference := result._analysis.reference) and reference.summary.lead:
        start, end = reference.summary.t[list(reference.summary.lead)]
        i, j, carry = visit(start), visit(end), result.between(start, end).carry.value
        plain, *again = (np.polyfit(one[:, i], one[:, j], 1)[0] for one in (y, *resamples))
        low, high = sorted([plain, plain / max(1 - noise[i], 1e-9)])
        reach = _CHANCE * np.std(again) + _SLACK * max(abs(plain), 1)
        true[f"the carry from {start} to {end}"] = low - reach <= carry <= high + reach
    return len(true), [what for what, held in true.items() if not held], guard_of(result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning-only", action="store_true")
    halves = (
        {"tuning": TUNING} if parser.parse_args().tuning_only else {"tuning": TUNING, "held out": HELD_OUT}
    )
    heading("panels", "fits", "numbers checked", "contradicted", "guard: refitted", "overruled")
    remarks = []
    with ProcessPoolExecutor() as pool:
        for name, half in halves.items():
            panels = raw_and_logged(half)
            counts, false, guards = zip(*pool.map(contradicted, panels), strict=True)
            figures = (
                len(panels),
                sum(counts),
                sum(map(len, false)),
                *map(guards.count, ("refitted", "overruled")),
            )
            row(f"{name}: {len(half)}", *map(str, figures))
            remarks += [
                f"{name}: {panel}: {guard} {own}"
                for panel, own, guard in zip(panels, false, guards, strict=True)
                if own or guard
            ]
    print("", *remarks, sep="\n")


if __name__ == "__main__":
    main()
