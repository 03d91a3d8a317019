"""The page as a user works it, for tests and benchmarks."""

import shutil
import time
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

import numpy as np
from playwright.sync_api import sync_playwright

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# The headless shell takes a third less time to open a page.
CHROMIUM = shutil.which("chromium-headless-shell") or shutil.which("chromium")
_PATIENCE = 120  # seconds
_SETTLED = """() => window.dash_clientside?.edyn?.scene && !('busy' in document.body.dataset)
    && !document.querySelector('.dash-graph--pending') && document.querySelector('[role=slider]')
    && [...document.querySelectorAll('.graph')].every(graph => graph.querySelector('.main-svg'))"""
_TRACES = """id => document.querySelector(`#${id} .js-plotly-plot`).data.map(
    ({name, x, y, customdata}) => ({name, x, y, customdata}))"""

_SCALE = """id => (window.dash_clientside?.edyn.propsOf(id).figure
    ?? JSON.parse(document.querySelector(`#${id} [data-figure]`).dataset.figure)).scales.y"""


@contextmanager
def chromium(*flags):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=[*_QUIET, *flags])
        yield browser
        browser.close()


class Visitor:
    """One person, with a browser profile of their own."""

    def __init__(self, browser, width=1440, height=900, **options):
        self.context = browser.new_context(viewport={"width": width, "height": height}, **options)
        self.page = self.context.new_page()
        self.page.set_default_timeout(30_000)
        self.errors, self.hosts = [], set()
        self.page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", self._note_host)

    def _note_host(self, request):
        if request.url.startswith("http"):
            self.hosts.add(urlsplit(request.url).hostname)

    def open(self, url):
        self.page.goto(url)
        return self.settle()

    def settle(self):
        deadline = time.monotonic() + _PATIENCE
        while True:
            while not self.page.evaluate(_SETTLED):
                assert time.monotonic() < deadline, "the page did not settle"
                self.page.wait_for_timeout(25)
            self.page.wait_for_timeout(60)
            if self.page.evaluate(_SETTLED):
                return self

    @contextmanager
    def redrawing(self):
        """The block makes the page ask for a new scene; this waits until it is drawn."""
        with self.page.expect_response(
            lambda response: "scene.data" in (response.request.post_data or "")[:60]
        ):
            yield
        self.settle()

    def upload(self, file):
        with self.redrawing():
            self.page.locator("input[type=file]").first.set_input_files(file)

    def click(self, name, role="button"):
        with self.redrawing():
            self.page.get_by_role(role, name=name, exact=True).first.click()

    def tab(self, name):
        self.click(name, "tab")

    def press(self, slider, key, times=1, handle=0):
        with self.redrawing():
            for _ in range(times):
                self.page.locator(f"#{slider} [role=slider]").nth(handle).press(key)

    def type(self, box, text):
        with self.redrawing():
            self.page.locator(f"#{box}").fill(str(text))
            self.page.locator(f"#{box}").press("Enter")

    def choose(self, dropdown, option):
        self.page.locator(f"#{dropdown}").click()
        with self.redrawing():
            self.page.get_by_role("option", name=option, exact=True).click()
        self.page.keyboard.press("Escape")

    def share(self):
        self.page.get_by_role("button", name="Share", exact=True).click()
        self.page.locator("#share-status:not(:empty)").wait_for()
        link = self.page.locator("#share-link").input_value()
        self.page.keyboard.press("Escape")
        return link

    def await_bands(self):
        self.page.locator("#progress").wait_for(state="detached", timeout=180_000)
        self.settle()

    def findings(self):
        """The paragraph, as its button would copy it."""
        self.await_bands()
        return self.page.locator("#copy-findings").get_attribute("data-copy")

    def text(self, id):
        return self.page.locator(f"#{id}").inner_text()

    def traces(self, graph):
        return self.page.evaluate(_TRACES, graph)

    def curve(self, graph, trace=0):
        return np.array(self.traces(graph)[trace]["y"], dtype=float)

    def analysed(self, graph, trace=0):
        """A curve on the scale of the analysis."""
        scale = self.page.evaluate(_SCALE, graph) or {"factor": 1, "unlog": False}
        shown = self.curve(graph, trace) / scale["factor"]
        return np.log(shown) if scale["unlog"] else shown

    def legend(self, graph):
        """The names in the legend, or beside the lines."""
        return self.page.locator(f"#{graph} :is(.legendtext, .textpoint text)").all_text_contents()

    def readout(self, graph="graph-scatter"):
        return " ".join(self.page.locator(f"#{graph} .annotation-text .line").all_text_contents())

    def area(self, graph):
        """The box inside a plot's axes."""
        return self.page.locator(f"#{graph} .nsewdrag").bounding_box()

    def enlarge(self, graph):
        self.page.locator(f"#{graph}-card .enlarge").click()
        self.page.wait_for_timeout(300)
        self.settle()

    @property
    def query(self):
        return parse_qs(urlsplit(self.page.url).query)
