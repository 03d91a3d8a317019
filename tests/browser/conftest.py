import pytest

from tests.browser.driver import CHROMIUM, Visitor, chromium
from tests.servers import running


@pytest.fixture(scope="session")
def browser():
    if not CHROMIUM:
        pytest.skip("there is no chromium on PATH")
    # A test's page does not live long enough to repay the optimising compiler.
    with chromium("--js-flags=--no-turbofan") as browser:
        yield browser


@pytest.fixture(scope="session")
def url(tmp_path_factory):
    """gunicorn with one worker, so that each fit is made once. Tests of several start their own."""
    with running(tmp_path_factory.mktemp("store"), workers=1) as server:
        yield server.url


def finish(visitors):
    """No visit may log an error or reach another host."""
    assert [error for visitor in visitors for error in visitor.errors] == []
    assert {host for visitor in visitors for host in visitor.hosts} <= {"127.0.0.1"}


@pytest.fixture
def visit(browser):
    """Opens an address in a fresh profile."""
    visitors = []

    def open_page(address, **options):
        visitors.append(Visitor(browser, **options))
        return visitors[-1].open(address)

    yield open_page
    for visitor in visitors:
        visitor.context.close()
    finish(visitors)


@pytest.fixture(scope="session")
def regular(browser, url):
    return Visitor(browser).open(url)


@pytest.fixture
def user(regular, url):
    """One browser tab for many tests, since a new one spends two seconds compiling the page's scripts.

    A test that alters the browser itself takes a profile of its own, from `visit`.
    """
    regular.page.evaluate("localStorage.clear()")
    regular.context.clear_cookies()
    regular.errors.clear()
    yield regular.open(url)
    finish([regular])
