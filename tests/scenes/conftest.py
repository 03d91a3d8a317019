from functools import partial

import pytest
from flask import Flask
from orjson import loads

from callbacks.scene import compose
from edyn_core.storage import Store
from layouts.wire import to_json


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture(scope="module")
def store(folder):
    store = Store(f"sqlite:///{folder / 'edyn.sqlite3'}")
    yield store
    store.close()


@pytest.fixture(scope="module")
def draw(store):
    return partial(scene_of, store)


def scene_of(store, query):
    """The scene of a query string, as the browser gets it."""
    with Flask(__name__).test_request_context():
        return loads(to_json(compose(store, query)))
