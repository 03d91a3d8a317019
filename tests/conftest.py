import os
from pathlib import Path

import pytest
from hypothesis import Phase, settings

from benchmarks.processes import shared_module

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference values that stands beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def scenarios(shared):
    """Simulated processes whose dynamics are known exactly."""
    return shared_module("scenarios")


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
