"""Reading, refusing and exporting large simulated files: ``python -m benchmarks.files``."""

import io
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

import edyn_core as edyn
from benchmarks.report import heading, row
from benchmarks.speed import megabytes, seconds
from edyn_core.data.formats.files import load
from edyn_core.data.observe import observe
from edyn_core.data.reading import Reading
from edyn_core.exports.spreadsheet import to_csv
from edyn_core.exports.tables import subjects
from tests.simulated import analyse, study


def reading(content: bytes) -> Callable[[], None]:
    def read() -> None:
        with suppress(edyn.DataError):
            observe(load(content, "file"), Reading())

    return read


def main() -> None:
    frame = study(62_500)
    moments = pd.Timestamp("2020-01-01") + pd.to_timedelta(
        np.random.default_rng(0).integers(0, 10**8, len(frame)), "s"
    )
    dated = frame.assign(time=moments.strftime("%d/%m/%Y %H:%M:%S")).to_csv(index=False).encode()
    files = {
        "Read 500,000 rows of numbers": frame.to_csv(index=False).encode(),
        "Read 500,000 rows with distinct day-first dates": dated,
        "Refuse 99 MB on one line": b"1," * (99 * 2**19),
        "Refuse one row over the limit": b"id,t,y\n" + b"subject1234,12.345,678.90\n" * 3_000_001,
    }
    heading("What", "Time", "Peak allocation")
    for what, content in files.items():
        row(what, f"{seconds(reading(content), 1):.1f} s", f"{megabytes(reading(content)):.0f} MB")

    analysis, sink = analyse(study(100_000, points=4), k=4), io.BytesIO()
    time = seconds(lambda: sink.writelines(to_csv(subjects(analysis))), 1)
    row(f"Write subjects.csv of 100,000 subjects ({sink.tell() / 1e6:.0f} MB)", f"{time:.1f} s", "")


if __name__ == "__main__":
    main()
