"""A sweep of 200 members on one worker and on two, local and through Dask."""

from functools import partial

import numpy as np
from distributed import LocalCluster

import triwave
from benchmarks.common import duration, timed, times
from scripts.pages import table
from tests.support import case_of


def measure(_):
    case = case_of("test1") | {"method": {"tolerance": 1e-3}}
    sweep = partial(triwave.sweep, case, {"model.theta": np.linspace(0.5, 1, 200)}, progress=False)

    def on_dask(workers):
        options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
        with LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster:
            return timed(partial(sweep, scheduler=cluster.scheduler_address))[0]

    found = {
        "local processes": [timed(partial(sweep, workers=n))[0] for n in (1, 2)],
        "Dask on loopback": [on_dask(n) for n in (1, 2)],
    }
    rows = [[name, duration(a), duration(b), times(a / b)] for name, (a, b) in found.items()]
    return table(["200 members of Test I at 1e-3", "one worker", "two workers", "faster"], rows)
