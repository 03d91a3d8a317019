import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from tests.scenes.client import Client, curve
from tests.servers import running
from tests.simulated import study

BANDWIDTHS = (0.15, 0.2, 0.3)


@pytest.mark.slow
def test_twenty_simultaneous_users_each_get_their_own_results(tmp_path):
    frames = [study(60, seed=seed, growth=seed / 10 - 1, design="common") for seed in range(20)]
    files = [frame.to_csv(index=False).encode() for frame in frames]
    with running(tmp_path, workers=2) as server:

        def work(content):
            client = Client(server.url)
            dataset = client.add(content)
            return [curve(client.scene(f"h_cov={h}&dataset={dataset}"), "graph-beta") for h in BANDWIDTHS]

        with ThreadPoolExecutor(len(files)) as pool:
            seen = list(pool.map(work, files))

    for content, curves in zip(files, seen, strict=True):
        data = edyn.read(pd.read_csv(io.BytesIO(content)))
        for h, beta in zip(BANDWIDTHS, curves, strict=True):
            np.testing.assert_allclose(
                beta, edyn.fit(data, bandwidths=edyn.Bandwidths(cov=h)).beta, rtol=1e-6
            )
