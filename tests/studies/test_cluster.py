"""A real scheduler and two workers on loopback, each in a folder of its own."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from support import case_of

import triwave
from triwave.studies.sweeps import executors


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def cluster(tmp_path):
    processes, card = [], tmp_path / "scheduler.json"

    def start(*arguments):
        folder = tmp_path / f"node{len(processes)}"
        folder.mkdir()
        line = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", card]
        processes.append(subprocess.Popen(line, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        yield json.loads(card.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_sweep_outlives_a_worker(cluster):
    address, workers = cluster
    Path("table.csv").write_text("0.5,1\n1,1\n")  # the workers cannot see this file
    case = case_of("test1-short", initial={"file": "table.csv"}, method={"tolerance": 1e-3})
    case["model"] = {"system": "smoluchowski", "kernel": 1}
    case["domain"], case["time"] = {"omega_max": 200.0}, {"end": 1.0}
    rates = np.linspace(1, 4, 16)
    with Client(address, set_as_default=False) as client, ThreadPoolExecutor(1) as background:
        client.wait_for_workers(2, timeout=120)
        running = background.submit(
            triwave.sweep, case, {"model.kernel": rates}, "s.nc", scheduler=address
        )
        wait_for(lambda: running.done() or list(Path("s.nc.members").glob("*.json")))
        assert all(client.processing().values())
        workers[0].kill()
        data = running.result(timeout=120)
    assert (data.status == "complete").all()
    np.testing.assert_allclose(data.moment[:, -1, 0], 1 / (2 + rates / 2), rtol=1e-3)


def test_a_sweep_without_workers_says_that_it_waits(monkeypatch, capsys):
    monkeypatch.setattr(executors, "_IDLE_SECONDS", 0.05)
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    case = case_of("golovin", method={"tolerance": 1e-2})
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **place) as idle,
        ThreadPoolExecutor() as pool,
    ):
        done = pool.submit(triwave.sweep, case, {"time.end": [2]}, scheduler=idle.scheduler_address)
        try:
            wait_for(lambda: "no workers" in capsys.readouterr().err)
        finally:
            idle.scale(1)
        assert done.result().status.item() == "complete"
