"""Against a real scheduler and two worker processes, all on loopback."""

import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from foxabm import simulate, sweep


@pytest.fixture
def cluster():
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as scheduler:
        address = scheduler.scheduler_address
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
        ]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
                yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_results_equal_the_local_ones_even_if_a_worker_is_killed(cluster, cues, cli, no_figures):
    (client, workers), vary = cluster, {"cost": "0.5:2:30", "prior": "0.1:0.9:10"}
    local = sweep("simple", vary).table
    pd.testing.assert_frame_equal(
        sweep("simple", vary, executor=client).table, local, check_exact=True
    )
    assert cli(f"run simple --foxes 2e5 --seed 1 --scheduler {client.scheduler.address}")[0] == 0

    def kill_one(stage, done, total):
        if done >= total / 4:
            workers[0].kill()

    options = {"seed": 1, "chunk": 100_000}
    remote = simulate(cues.policy, 4_000_000, executor=client, progress=kill_one, **options).tally
    here = simulate(cues.policy, 4_000_000, **options).tally
    assert len(client.nthreads()) == 1
    assert all(
        np.array_equal(array, getattr(here, name)) for name, array in remote.arrays().items()
    )


def test_an_absent_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("foxabm.parallel._PATIENCE", 1)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        status, _, errors = cli(
            f"run simple --scheduler tcp://127.0.0.1:{unheard.getsockname()[1]}"
        )
    assert status == 2
    assert "No Dask scheduler" in errors


def test_a_missing_extra_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, errors = cli("run simple --scheduler tcp://127.0.0.1:1")
    assert status == 2
    assert "[cluster]" in errors
