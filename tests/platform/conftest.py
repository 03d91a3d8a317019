import os

import pytest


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
