"""How soon the page follows the time window, and answers an upload: ``python -m benchmarks.window``.

It needs the test requirements, Chromium and the eBay file.
"""

import tempfile
import time
from itertools import cycle
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

from benchmarks.page import idle_page
from benchmarks.public import path_of
from benchmarks.report import heading, row
from tests.browser.driver import Visitor, chromium
from tests.servers import running

FILES = ("ebay_auctions.csv", "life_expectancy.csv", "pbcseq.csv")
_ROUNDS = 5

# Eight presses of a key in quick succession. The times run from the first
# to the frame that shows β for the last, and to the frame that shows findings again.
_EIGHT_STEPS = """async ([slider, key, idle]) => {
    const handle = document.querySelector(`#${slider} [role=slider]`);
    const plot = document.querySelector("#graph-beta .js-plotly-plot");
    const until = async (done) => {
        do await new Promise(requestAnimationFrame); while (!done());
        return performance.now() - start;
    };
    handle.focus();
    const start = performance.now();
    for (let step = 0; step < 8; step++) {
        if (step) await new Promise(resolve => setTimeout(resolve, 5));
        handle.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
    }
    await new Promise(resolve => setTimeout(resolve));
    const value = () => Number(handle.ariaValueNow);
    if (idle) return [await until(() => plot.data[0].y[1] === value() % 17)];
    const beta = await until(() => Math.abs(plot.data[0].x[0] - value()) < 1e-9);
    const answered = () => /\\d/.test(document.getElementById("findings").textContent);
    return [beta, await until(() => answered() && !("moving" in document.body.dataset))];
}"""
_FINDINGS_OF = """name => document.getElementById("overview").textContent.startsWith(name)
    && /\\d/.test(document.getElementById("findings").textContent)"""


def steps(page: Page, slider: str, key: str, *, idle: bool = False) -> list[float]:
    """Return the seconds from the first of eight presses."""
    page.wait_for_timeout(500)
    return [one / 1000 for one in page.evaluate(_EIGHT_STEPS, [slider, key, idle])]


def upload(user: Visitor, name: str, turn: int) -> float:
    """Each upload has a name and an end of its own, so that nothing is known of it."""
    content = path_of(name).read_bytes() + b"\n" * turn
    file = {"name": f"{turn}-{name}", "mimeType": "text/csv", "buffer": content}
    start = time.perf_counter()
    user.page.locator("input[type=file]").set_input_files(file)
    user.page.wait_for_function(_FINDINGS_OF, arg=file["name"])
    return time.perf_counter() - start


def main() -> None:
    heading("file", "idle app", "window to β", "window to findings", "upload to findings")
    keys = cycle(["ArrowRight", "ArrowLeft"])
    with (
        chromium() as browser,
        idle_page(browser) as idle,
        tempfile.TemporaryDirectory() as folder,
        running(Path(folder), workers=1, threads=8) as server,
    ):
        user = Visitor(browser, 1366, 650).open(server.url)
        for name in FILES:
            rounds = []
            for turn in range(_ROUNDS):
                user.await_bands()
                uploading = upload(user, name, turn)
                user.await_bands()
                moved = steps(user.page, "slider-window", "ArrowRight")
                user.await_bands()
                rounds.append([*steps(idle, "slider-cov", next(keys), idle=True), *moved, uploading])
            floor, *ours = np.median(rounds, axis=0)
            row(name, f"{floor:.2f} s", *(f"{one:.2f} s, {one / floor:.1f}×" for one in ours))


if __name__ == "__main__":
    main()
