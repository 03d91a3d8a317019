"""What the browser asks of the server, without a browser."""

import numpy as np
import orjson

from tests.web import client


class Client(client.Client):
    def scene(self, query):
        call = {
            "output": "scene.data",
            "outputs": {"id": "scene", "property": "data"},
            "inputs": [{"id": "request", "property": "data", "value": {"serial": 1, "query": query}}],
            "changedPropIds": ["request.data"],
        }
        response = self.session.post(f"{self.url}/_dash-update-component", json=call)
        response.raise_for_status()
        return orjson.loads(response.json()["response"]["scene"]["data"])


def components(node):
    """The props of every component in a scene."""
    if isinstance(node, list):
        for child in node:
            yield from components(child)
    elif isinstance(node, dict) and "regions" in node:
        yield from components(list(node["regions"].values()))
    elif isinstance(node, dict):
        yield node["props"]
        yield from components(node["props"].get("children"))


def find(scene, id):
    return next((props for props in components(scene) if props.get("id") == id), None)


def curve(scene, graph, trace=0):
    return np.array(find(scene, graph)["figure"]["data"][trace]["y"], dtype=float)
