import gc
import os

import pytest
from hypothesis import Phase, settings
from threadpoolctl import threadpool_limits

from benchmarks.public import path_of
from edyn_core.base.host import keep_free_memory

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")

# Tests run side by side, where idle BLAS threads only take time from the others. Servers inherit this.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)
keep_free_memory()  # as a server does


def pytest_collection_modifyitems(items):
    """Whatever drives a browser, or installs or deploys the product, is slow."""
    for item in items:
        if item.path.parent.name in ("browser", "platform"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def public():
    """The path of a public data set. A test that needs an absent one is skipped."""

    def found(name):
        if not (path := path_of(name)).is_file():
            pytest.skip(f"{name} is absent: see docs/validation.md#public-data")
        return path

    return found


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    """No test may reach the store of whoever runs it."""
    for name in [name for name in os.environ if name.startswith("EDYN_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("EDYN_DATA_DIR", str(tmp_path))


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'edyn.sqlite3'}"
    return request.getfixturevalue("postgres_url")


def pytest_collection_finish():
    """What the imports have made lasts to the end, so the garbage collector need not look at it again."""
    gc.freeze()
