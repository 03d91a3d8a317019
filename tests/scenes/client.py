"""What the browser asks of the server, without a browser."""

import time

import numpy as np
import orjson

from tests.web import client

_PATIENCE_SECONDS = 600


def call(input, output, value):
    """The body of a request for a callback."""
    return {
        "output": f"{output}.data",
        "outputs": {"id": output, "property": "data"},
        "inputs": [{"id": input, "property": "data", "value": value}],
        "changedPropIds": [f"{input}.data"],
    }


class Client(client.Client):
    def __init__(self, url):
        super().__init__(url)
        self.places = []  # how many were ahead, each time that the server said so

    def scene(self, query):
        return orjson.loads(self._callback("request", "scene", {"serial": 1, "query": query}))

    def plots(self, query, names):
        """Some figures of the first screen by id, as the page asks for them while a slider moves."""
        request = {"serial": 1, "query": query, "plots": names}
        return orjson.loads(self._callback("request", "scene", request))["figures"]

    def step(self, query):
        return self._callback("step-request", "step", {"query": query})

    def _callback(self, input, output, value):
        ticket, deadline = "new", time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            response = self.session.post(
                f"{self.url}/_dash-update-component",
                json=call(input, output, value),
                headers={"X-Edyn-Turn": ticket},
                timeout=_PATIENCE_SECONDS,
            )
            response.raise_for_status()
            if response.status_code != 202:
                return response.json()["response"][output]["data"]
            ticket = response.headers["X-Edyn-Turn"]
            self.places.append(int(ticket.split()[1]))
            time.sleep(int(response.headers["Retry-After"]))
        raise TimeoutError(f"Still in line, behind {self.places[-1]}")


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
    """On the scale of the analysis, unless a link asks for the values' own."""
    figure = find(scene, graph)["figure"]
    factor = figure["scales"].get("y", {}).get("factor", 1)
    shown = np.array(figure["data"][trace]["y"], dtype=float) / factor
    unlogged = figure["scales"].get("y", {}).get("unlog") and "own_scale=true" not in scene["query"]
    return np.log(shown) if unlogged else shown
