"""Whether users of one worker push each other's results out of its cache: ``python -m benchmarks.sharing``.

The large tables are simulated. It needs the test extra.
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.page import answer, peak_megabytes
from benchmarks.report import heading, row
from tests.scenes.client import Client
from tests.servers import running
from tests.simulated import study

TURNS = 40


def take_turns(rows: list[int]) -> None:
    """A user for each table, and one on the example. Every move is to a setting not seen before."""
    with tempfile.TemporaryDirectory() as folder, running(Path(folder), workers=1) as server:
        client = Client(server.url)
        datasets = [
            client.add(study(size // 8, seed).to_csv(index=False).encode()) for seed, size in enumerate(rows)
        ]
        users = [*((dataset, 0.05) for dataset in datasets), ("example-auctions", 10)]
        times = np.array(
            [
                [
                    answer(
                        client, f"method=local&h_cov={h * (1 + turn / 20)}&k={2 + turn % 3}&dataset={dataset}"
                    )
                    for dataset, h in users
                ]
                for turn in range(1 + TURNS)
            ]
        )[1:]  # the first turn reads and tunes
        row(
            " and ".join(f"{size:,}" for size in rows),
            f"{np.median(times):.0f} ms",
            f"{times.max():.0f} ms",
            f"{peak_megabytes(server.process.pid):.0f} MB",
        )


if __name__ == "__main__":
    heading("rows, beside the example", "median answer", "slowest answer", "peak memory")
    take_turns([1_000_000, 1_000_000])
    take_turns([3_000_000])
