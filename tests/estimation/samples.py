"""Simulated observations for the tests of estimation."""

import numpy as np

from edyn_core.data.observations import Observations


def observations(ids, time, value, **more):
    ids, time, value = np.asarray(ids), np.asarray(time, float), np.asarray(value, float)
    order = np.lexsort((time, ids))
    subjects, counts = np.unique(ids, return_counts=True)
    return Observations(
        subjects=subjects.astype(str).astype(object),
        offsets=np.concatenate([[0], np.cumsum(counts)]),
        time=time[order],
        value=value[order],
        lines=order + 2,
        **more,
    )
