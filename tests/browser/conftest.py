import shutil

import pytest

from tests.browser.driver import Visitor, chromium
from tests.servers import running


@pytest.fixture(scope="package")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("there is no chromium on PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def url(tmp_path_factory):
    """gunicorn with two workers."""
    with running(tmp_path_factory.mktemp("store"), workers=2) as server:
        yield server.url


@pytest.fixture
def visit(browser):
    """Opens an address in a fresh profile. No visit may log an error or reach another host."""
    visitors = []

    def open_page(address, **options):
        visitors.append(Visitor(browser, **options))
        return visitors[-1].open(address)

    yield open_page
    for visitor in visitors:
        visitor.context.close()
    assert [error for visitor in visitors for error in visitor.errors] == []
    assert {host for visitor in visitors for host in visitor.hosts} <= {"127.0.0.1"}


@pytest.fixture
def user(visit, url):
    return visit(url)
