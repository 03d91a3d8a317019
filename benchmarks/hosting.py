"""Whether the server stays within a small host's memory, and answers in a crowd.

``python -m benchmarks.hosting`` needs Linux, the test extra and the eBay file; ``--help`` lists ways to make
it shorter. The large tables are simulated. It exits with 1 if a target is missed.
"""

import argparse
import io
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, combinations
from pathlib import Path

import numpy as np
import orjson
import pandas as pd
import psutil

import edyn_core
from benchmarks.public import path_of
from benchmarks.report import heading, row
from edyn_core.base.capacity import SMALL_ROWS, Capacity
from edyn_core.base.environment import MEGABYTE
from edyn_core.study.settings import literals
from tests.cases import CASES
from tests.scenes.client import Client
from tests.servers import Server, running
from tests.simulated import study

MEMORY_TARGET = 470 / 512  # of what the server is told that it has
ANSWER_TARGET = 1.0  # seconds that a bystander may wait
R_FILE_TARGET = 3.0  # seconds
R_FILES = {  # with the number of measurements in each
    "beside_deferred_strings.RData": 180,
    "beside_long_list.RData": 180,
    "beside_dendrogram.RData": 180,
    "declared_missing.rds": 177,
    "integer64_missing.rds": 178,
}


class Gauge:
    """The peak memory of a whole server, in MB, with what its processes share counted once.

    That is all that the first worker has resident, libraries included, and the private memory of every other
    process. It is sampled; between samples the kernel keeps the first worker's own peak.
    """

    def __init__(self, server: Server) -> None:
        self._master, self._peak = psutil.Process(server.process.pid), 0.0
        self._worker = self._master.children()[0]
        self._lock = threading.Lock()
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        while self._master.is_running():
            with suppress(psutil.Error, OSError, TypeError):  # a process has just ended
                self._sample()
            time.sleep(0.05)

    def _sample(self) -> None:
        with self._lock:
            own = Path(f"/proc/{self._worker.pid}")
            peak = int(re.search(r"VmHWM:\s*(\d+)", (own / "status").read_text())[1]) * 1024
            (own / "clear_refs").write_text("5")  # start the kernel's record afresh
            for other in {self._master, *self._master.children(recursive=True)} - {self._worker}:
                # Until it has started its own program, a parser shows the worker's memory as its own.
                if other.ppid() != self._worker.pid or other.cmdline() != self._worker.cmdline():
                    peak += other.memory_full_info().uss
            self._peak = max(self._peak, peak / MEGABYTE)

    def read(self) -> float:
        """Since the last reading. It fails if the worker has died."""
        self._sample()
        peak, self._peak = self._peak, 0.0
        return peak


def fitted(client: Client, query: str) -> None:
    if "link" not in client.scene(query):
        raise RuntimeError(f"No fit for {query}")


def move_window(client: Client, moves: int) -> str:
    """Each move is to a window not seen before, and is followed by its check, as on the page."""
    dataset = client.add(path_of("ebay_auctions.csv").read_bytes())
    for start, end in np.random.default_rng(0).uniform((0, 144), (96, 168), (moves, 2)).round(2):
        fitted(client, query := f"v=3&window={start}&window={end}&dataset={dataset}")
        client.step(query)
    return f"{moves} moves of the window on the eBay file"


def use(client: Client, what: str, content: bytes, *, thoroughly: bool = False) -> str:
    """Upload a table and see its findings. Thoroughly, also every tab, the largest model and the exports."""
    query = f"v=3&dataset={client.add(content)}"
    fitted(client, query)
    client.step(query)
    if thoroughly:
        largest = "method=likelihood&basis_size=40&k=12&grid_size=301&smoothness=0&tab=drift"
        for setting in [*(f"tab={tab}" for tab in literals("tab")), "method=local", largest]:
            scene = client.scene(f"{setting}&{query}")
            assert "link" in scene or (setting == largest and b"would not fit" in orjson.dumps(scene))
            client.step(f"{setting}&{query}")
        for name in "report.html", "subjects.csv":
            client.get(f"export/{name}?{query}").raise_for_status()
    described = f"{what}, {len(content) / MEGABYTE:.1f} MB"
    return f"{described}: every tab, the largest model, exports" if thoroughly else described


def csv(frame: pd.DataFrame) -> bytes:
    return frame.to_csv(index=False).encode()


def written(write: Callable[..., object], **options: bool) -> bytes:
    write(file := io.BytesIO(), **options)
    return file.getvalue()


def wide(subjects: int, times: int, digits: int) -> pd.DataFrame:
    """Return simulated growth curves with a column for each time."""
    rng, hours = np.random.default_rng(0), np.arange(times)
    midpoints = rng.normal(times / 2, times / 10, (subjects, 1))
    curves = 1 + 7 / (1 + np.exp((midpoints - hours) * 10 / times)) + rng.normal(0, 0.1, (subjects, times))
    frame = pd.DataFrame(curves.round(digits) if digits else curves.astype(int), columns=hours)
    return frame.add_prefix("t").rename_axis("id").reset_index()


def refused_for_its_rows(client: Client, what: str, content: bytes) -> str:
    answer = client.post(content)
    said = answer.json() if not answer.ok else client.scene(f"v=3&dataset={answer.json()['dataset']}")
    assert b"EDYN_MEMORY_MB" in orjson.dumps(said), said
    return f"{what}, {len(content) / MEGABYTE:.1f} MB, refused for its size"


def awkward_tables(client: Client, limits: Capacity) -> Iterator[str]:
    """Small files that are long once stacked, and the costly extras one after another."""
    yield use(client, "A plate of 384 wells and 200 reads", csv(wide(384, 200, digits=3)))
    for subjects, times in (19_000, 100), (1000, 1900):
        if subjects * times > limits.rows:
            table = csv(wide(subjects, times, digits=0))
            yield refused_for_its_rows(client, f"A wide table of {subjects:,} × {times:,}", table)
    sheet = study(5000)
    codes = np.random.default_rng(0).integers(0, 5, (40 - sheet.shape[1], len(sheet)))
    sheet = sheet.assign(**{f"code{j}": column for j, column in enumerate(codes)})
    yield use(client, "A workbook of 40,000 × 40", written(sheet.to_excel, index=False))
    long = study(limits.rows // 8)
    noise = np.random.default_rng(0).normal(size=(3, len(long))).round(1)
    measured = long.assign(**{f"other{j}": (long["value"] + noise[j]).round(2) for j in range(3)})
    dataset = client.add(csv(measured))
    for count in 3, 2, 1:  # those that do not fit say so beside the plots
        drivers = "&".join(f"drivers=other{j}" for j in range(count))
        fitted(client, query := f"v=3&{drivers}&grid_size=301&dataset={dataset}")
        client.step(query)
    for name in "coefficients.csv", "report.html", "peaks.csv":
        client.get(f"export/{name}?{query}").raise_for_status()
    yield f"Drivers, the report and peaks.csv at 301 times, on {len(long):,} rows"


def r_files(client: Client) -> bool:
    """Each is uploaded twice at once, which would fill both places for quick requests."""
    heading("R files", "slowest upload", "measurements", "a bystander's longest wait")
    met = True
    for seed, (name, expected) in enumerate(R_FILES.items()):
        content = (CASES / name).read_bytes()
        with ThreadPoolExecutor(2) as pool:
            both = [pool.submit(seconds, Client(client.url).add, content) for _ in range(2)]
            waits = bystander(client, seed, lambda _, both=both: not all(one.done() for one in both))
        slowest = max(one.result() for one in both)
        fitted(client, f"v=3&dataset={client.add(content)}")
        rows = len(edyn_core.read(CASES / name).time)
        row(name, f"{slowest:.1f} s", f"{rows} of {expected}", f"{waits.max():.2f} s")
        met &= slowest < R_FILE_TARGET and rows == expected and waits.max() < ANSWER_TARGET
    return verdict(f"read rightly in {R_FILE_TARGET:g} s, beside answers in {ANSWER_TARGET:g} s", met)


def at_once(client: Client, tables: list[bytes]) -> str:
    with ThreadPoolExecutor(len(tables)) as pool:
        list(pool.map(lambda content: use(Client(client.url), "", content), tables))
    return f"{len(tables)} uploads at once, two of them at the limit"


def uploads(client: Client, limits: Capacity) -> Iterator[str]:
    """Tables at the limits that the page states, of the shapes that need most memory."""
    assert f"{limits.file_bytes // MEGABYTE} MB and {limits.rows:,} rows" in client.get("_dash-layout").text
    rows, size = limits.rows, limits.file_bytes

    long = study(rows // 8)
    digits = (size - len(csv(long)) - 10) // len(long) - 2
    full = long.assign(note=[f"n{i:0{digits}}" for i in range(len(long))])
    yield use(client, f"CSV, {len(full):,} rows", csv(full), thoroughly=True)
    sparse = study(limits.subjects, points=rows // limits.subjects)
    yield use(client, f"CSV, {limits.subjects:,} subjects", csv(sparse), thoroughly=True)
    small = [csv(study(int(n) // 8, seed)) for n in (limits.small_rows, SMALL_ROWS) for seed in range(2)]
    yield at_once(client, [csv(full)] * 2 + small)
    records = long.to_json(orient="records", lines=True).encode()
    yield use(client, "JSON", records[: records.rindex(b"\n", 0, size)])
    yield use(client, f"Parquet, {len(long):,} rows", written(long.to_parquet, index=False))
    yield use(client, f"xlsx, {len(long):,} rows", written(long.to_excel, index=False))
    yield use(client, f"Stata, {len(long):,} rows", written(long.to_stata, write_index=False))
    refusal = client.post(csv(study(rows // 8 + 1)))
    assert refusal.status_code == 422 and "EDYN_MEMORY_MB" in refusal.json()["error"]
    yield "A table of one subject more, refused"


def small_host(megabytes: int, moves: int) -> bool:
    heading(f"told that it has {megabytes} MB", "peak of the whole server")
    env = {"EDYN_MEMORY_MB": str(megabytes)}
    with tempfile.TemporaryDirectory() as folder, running(Path(folder), workers=None, env=env) as server:
        client, gauge, peaks = Client(server.url), Gauge(server), []

        def note(what: str) -> None:
            peaks.append(gauge.read())
            row(what, f"{peaks[-1]:.0f} MB")

        fitted(client, "")
        note("The example")
        note(move_window(client, moves))
        limits = Capacity(megabytes * MEGABYTE)
        for what in chain(uploads(client, limits), awkward_tables(client, limits)):
            note(what)
        read_rightly = r_files(client)
        note("The R files")
    most = MEMORY_TARGET * megabytes
    return verdict(f"under {most:.0f} MB", max(peaks) < most) and read_rightly


def seconds(action: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def bystander(client: Client, seed: int, goes_on: Callable[[int], bool]) -> np.ndarray:
    """The seconds of a health check, and of a move to a bandwidth not seen before, twice a second."""
    times = []
    for h in np.random.default_rng(seed).uniform(5, 15, 2000):
        health = seconds(lambda: client.get("health").raise_for_status())
        times.append((health, seconds(fitted, client, f"v=3&h_cov={h}&dataset=example-auctions")))
        if not goes_on(len(times)):
            break
        time.sleep(max(0.5 - sum(times[-1]), 0))
    return np.array(times)


def crowd(rows: int, requests: int) -> bool:
    """One worker, first before it has read the table and then after. Each request is for a new window."""
    heading(f"{requests} heavy requests on {rows:,} rows", "/health", "a slider on the example", "the heavy")
    with tempfile.TemporaryDirectory() as folder:
        with running(Path(folder), workers=1) as server:
            dataset = Client(server.url).add(study(rows // 8).to_csv(index=False).encode())
        with running(Path(folder), workers=1) as server:
            client = Client(server.url)
            fitted(client, "")
            row("None yet", *map(summary, bystander(client, 0, lambda count: count < 10).T), "")
            slowest = [
                rush(name, client, f"window={end}&dataset={dataset}", requests, seed)
                for seed, (name, end) in enumerate([("On a cold table", 1), ("On a warm one", 0.95)], 1)
            ]
    return verdict(f"within {ANSWER_TARGET:g} s", max(slowest) < ANSWER_TARGET)


def rush(name: str, client: Client, query: str, requests: int, seed: int) -> float:
    """The bystander's longest wait. `query` lacks the start of its window."""
    users, start = [Client(client.url) for _ in range(requests)], time.perf_counter()

    def ask(i: int) -> float:
        time.sleep(0.05 * i)  # so that they have an order
        fitted(users[i], f"v=3&window={0.01 * (i + 1):.2f}&{query}")
        return time.perf_counter() - start

    with ThreadPoolExecutor(requests) as pool:
        heavy = [pool.submit(ask, i) for i in range(requests)]
        beside = bystander(client, seed, lambda _: not all(one.done() for one in heavy))
    ends = [one.result() for one in heavy]
    row(
        name,
        *map(summary, beside.T),
        f"{len(ends)} finished, after {min(ends):.0f} to {max(ends):.0f} s; "
        f"{sum(bool(user.places) for user in users)} were told their place; "
        f"{sum(a > b for a, b in combinations(ends, 2))} pairs out of turn",
    )
    return float(beside.max())


def summary(times: np.ndarray) -> str:
    return f"median {1000 * np.median(times):.0f} ms, slowest {1000 * times.max():.0f} ms, of {len(times)}"


def verdict(target: str, met: bool) -> bool:
    print(f"\nTarget, {target}: {'met' if met else 'MISSED'}.")
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("memory", "crowd"))
    parser.add_argument("--memory", type=int, default=512, help="the MB that the server is told of")
    parser.add_argument("--moves", type=int, default=300, help="of the window, on the eBay file")
    parser.add_argument("--rows", type=int, default=500_000, help="of the crowd's table")
    parser.add_argument("--requests", type=int, default=12, help="heavy ones, in the crowd")
    options = parser.parse_args()
    met = [
        options.only == "crowd" or small_host(options.memory, options.moves),
        options.only == "memory" or crowd(options.rows, options.requests),
    ]
    sys.exit(not all(met))
