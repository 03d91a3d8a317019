"""Time to the findings on awkward simulated tables: ``python -m benchmarks.first_answer [FILE ...]``."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.files import as_rds, clinical
from benchmarks.public import path_of
from benchmarks.report import heading, row
from benchmarks.speed import seconds
from edyn_core.data.source import table_of
from edyn_core.estimation.model import LATEST_EDITION
from edyn_core.sentences.findings import findings
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Settings
from tests.simulated import study


def weights(people: int, visits: int) -> pd.DataFrame:
    """People of all ages, each followed for four years. One weight in 200 is in pounds."""
    rng, owner = np.random.default_rng(0), np.repeat(np.arange(people), visits)
    age = rng.uniform(0, 60, people)[owner] + rng.uniform(0, 4, len(owner))
    weight = (3.5 + 70 * np.tanh(age / 15) ** 1.5) * rng.lognormal(0, 0.2, people)[owner]
    weight *= rng.lognormal(0, 0.02, len(owner)) * np.where(rng.random(len(owner)) < 0.005, 2.2, 1)
    return pd.DataFrame({"id": owner, "agedays": (365.25 * age).round(), "weight": weight.round(1)})


def answers(people: int, visits: int) -> pd.DataFrame:
    rng, owner = np.random.default_rng(0), np.repeat(np.arange(people), visits)
    day = np.tile(np.arange(visits), people)
    yes = rng.standard_normal(people)[owner] + day / visits > rng.logistic(size=len(owner))
    return pd.DataFrame({"id": owner, "day": day, "value": yes.astype(int)})


def command_time(path: Path, repeats: int = 1) -> float:
    command = [sys.executable, "-m", "edyn_core", "analyse", str(path)]
    return seconds(partial(subprocess.run, command, check=True, capture_output=True), repeats)


def renaming() -> tuple[float, float]:
    """The first answer, and the next one under other names."""
    settings = Settings().replace(edition=LATEST_EDITION)
    table = table_of(study(125_000), settings.reading)
    first, renamed = (
        seconds(lambda chosen=chosen: findings(Analysis.of(table, chosen)), 1)
        for chosen in (settings, settings.replace(value_name="Weight", time_name="Age", unit_name="weeks"))
    )
    return first, renamed


def main() -> None:
    contents = {
        "35,100 weights of all ages, with errors.csv": weights(2700, 13).to_csv(index=False).encode(),
        "934,000 answers of yes or no.csv": answers(46_700, 20).to_csv(index=False).encode(),
        "24,000 rows with 150 text columns.rds": as_rds(clinical(3000, 150)),
    }
    base = command_time(path_of("chick_weight.csv"), 3)
    heading("edyn analyse", "size", "time", f"over the {base:.1f} s of the 578 chick weights")
    with tempfile.TemporaryDirectory() as folder:
        for name, content in contents.items():
            Path(folder, name).write_bytes(content)
        for path in [*(Path(folder, name) for name in contents), *map(Path, sys.argv[1:])]:
            time = command_time(path)
            row(path.name, f"{path.stat().st_size / 2**20:.1f} MB", f"{time:.1f} s", f"{time / base:.1f}×")
    first, renamed = renaming()
    print(f"\nNew names for a million rows take {renamed:.2f} s, {renamed / first:.1%} of the first answer.")


if __name__ == "__main__":
    main()
