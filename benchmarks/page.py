"""How fast a slider is answered: in Chromium, with a million simulated rows, and with ten users at once.

Run as ``python -m benchmarks.page``. It needs the test extra, Chromium and the eBay file.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle, islice, product
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, Page

from benchmarks.public import path_of
from edyn_core.figures.dashboard import NAMES
from edyn_core.study.settings import literals
from tests.browser.driver import Visitor, chromium
from tests.scenes.client import Client
from tests.servers import free_port, running
from tests.simulated import study

ROOT = Path(__file__).resolve().parents[1]
MOVES = 21

# From the key press to the frame that shows the plot redrawn.
_TIME_ONE_MOVE = """([slider, graph, key]) => new Promise(resolve => {
    const start = performance.now();
    document.querySelector(`#${graph} .js-plotly-plot`).once("plotly_afterplot", () =>
        requestAnimationFrame(() => resolve(performance.now() - start)));
    const handle = document.querySelector(`#${slider} [role=slider]`);
    handle.focus();
    handle.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
})"""


def redraw(
    page: Page, idle: Page, slider: str = "slider-cov", graph: str = "graph-beta", key: str = "ArrowRight"
) -> str:
    """Medians. Every move is to a value not seen before, so no fit is cached.

    The page and the idle app take turns, so that a change in the host's load slows both.
    """

    def move(where: Page, *what: str) -> float:
        where.wait_for_timeout(400)
        return float(where.evaluate(_TIME_ONE_MOVE, what))

    back_and_forth = islice(cycle(["ArrowRight", "ArrowLeft"]), MOVES)
    times = [
        (move(page, slider, graph, key), move(idle, "slider-cov", "graph-beta", to)) for to in back_and_forth
    ]
    ours, floor = np.median(times, axis=0)
    return f"{ours:.0f} ms, {ours / floor:.2f}× the idle app's {floor:.0f}"


@contextmanager
def idle_page(browser: Browser) -> Iterator[Page]:
    address = f"127.0.0.1:{free_port()}"
    command = [
        sys.executable,
        "-m",
        "gunicorn",
        "-b",
        address,
        "--threads",
        "4",
        "benchmarks.idle_app:server",
    ]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as server:
        try:
            time.sleep(4)
            page = Visitor(browser).page
            page.goto(f"http://{address}")
            page.locator("#graph-beta .scatterlayer .trace").wait_for()
            yield page
            page.close()
        finally:
            server.terminate()


def answer(client: Client, query: str) -> float:
    start = time.perf_counter()
    scene = client.scene(query)
    if "link" not in scene:
        raise RuntimeError(f"No fit for {query}")
    return 1000 * (time.perf_counter() - start)


def moving(client: Client, query: str) -> float:
    """Return the wait for β. The other plots are then asked for too, as often as the page ever does."""
    start = time.perf_counter()
    if not client.plots(query, ["beta"]):
        raise RuntimeError(f"No fit for {query}")
    wait = 1000 * (time.perf_counter() - start)
    client.plots(query, [name for name in NAMES if name != "beta"])
    return wait


def peak_megabytes(master: int) -> float:
    statuses = [
        Path(f"/proc/{worker.pid}/status").read_text() for worker in psutil.Process(master).children()
    ]
    return max(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) / 1000


def measure(browser: Browser, folder: Path) -> Iterator[tuple[str, str]]:
    with idle_page(browser) as idle, running(folder, workers=1, threads=8) as server:
        user = Visitor(browser, 1366, 650).open(server.url)
        user.upload(path_of("ebay_auctions.csv"))
        user.await_bands()
        user.press("slider-cov", "Home")
        yield "Slider to redrawn β, Palm", redraw(user.page, idle)
        yield "Slider to all eight plots, Palm", redraw(user.page, idle, graph="graph-scatter")
        yield (
            "Time slider to redrawn X′ against X",
            redraw(user.page, idle, "slider-at", "graph-scatter", "ArrowLeft"),
        )

        user.upload(path_of("pbcseq.csv"))
        user.await_bands()
        user.press("slider-smoothness", "End")
        for what, graph in (("redrawn β", "graph-beta"), ("all eight plots", "graph-scatter")):
            yield (
                f"Smoothness slider to {what}, pbcseq",
                redraw(user.page, idle, "slider-smoothness", graph, "ArrowLeft"),
            )

        study(125_000).to_csv(folder / "million.csv", index=False)
        start = time.perf_counter()
        user.upload(folder / "million.csv")
        yield "A million rows: upload to first plots", f"{time.perf_counter() - start:.1f} s"
        user.await_bands()
        yield "A million rows: upload to checked findings", f"{time.perf_counter() - start:.1f} s"
        yield (
            "A million rows: smoothness slider to redrawn β",
            redraw(user.page, idle, "slider-smoothness", key="ArrowLeft"),
        )
        user.click("Local")
        user.press("slider-cov", "Home")
        yield "A million rows: bandwidth slider to redrawn β", redraw(user.page, idle)
        client, dataset = Client(server.url), f"v=3&dataset={user.query['dataset'][0]}"
        user.context.close()
        changes = {
            "bandwidth": [f"method=local&h_cov={h}" for h in np.linspace(0.05, 0.2, MOVES)],
            "K": [f"method=local&h_cov=0.02&k={k}" for k in range(2, 13)],
            "smoothness (likelihood)": [f"method=likelihood&smoothness={s}" for s in np.linspace(-3, 0, 7)],
        }
        for name, queries in changes.items():
            times = [answer(client, f"{query}&{dataset}") for query in queries]
            # The first request also fits what the others share.
            measured = f"median {np.median(times[1:]):.0f} ms, at most {max(times[1:]):.0f} ms"
            yield f"A million rows: a new {name}, on the server", measured
        for method, tab in product(("local", "likelihood"), literals("tab")):
            answer(client, f"method={method}&tab={tab}&{dataset}")
        times = [answer(client, f"window={start}&window=1&{dataset}") for start in (0.05, 0.1, 0.15)]
        yield "A million rows: a new window, on the server", f"{np.median(times):.0f} ms"
        yield (
            "A million rows: the worker's peak memory, after every tab of both methods",
            f"{peak_megabytes(server.process.pid):.0f} MB",
        )

    for what, ask in (("β", moving), ("a whole page", answer)):
        with running(folder, workers=2) as server:
            time.sleep(4)  # or the first worker to start would take every user, and keep them
            yield f"Ten users moving sliders without pause, two workers: {what}", ten_users(server.url, ask)


def ten_users(url: str, ask: Callable[[Client, str], float]) -> str:
    dataset = Client(url).add(path_of("ebay_auctions.csv").read_bytes())

    def move(seed: int) -> list[float]:
        client, widths = Client(url), np.random.default_rng(seed).uniform(5, 15, 42)
        times = [ask(client, f"v=3&h_cov={h}&dataset={dataset}") for h in widths]
        return times[2:]  # the first ones read the file

    with ThreadPoolExecutor(10) as pool:
        times = np.concatenate(list(pool.map(move, range(10))))
    median, high = np.percentile(times, [50, 95])
    return f"median {median:.0f} ms, 95th percentile {high:.0f} ms, no error in {len(times)} moves"


if __name__ == "__main__":
    print("| What | Measured |\n|---|---|")
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        for what, measured in measure(browser, Path(folder)):
            print(f"| {what} | {measured} |", flush=True)
