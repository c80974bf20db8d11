"""Jobs on a Dask cluster, tested with real schedulers and workers on the loopback address."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, Event, LocalCluster

import foxabm
from foxabm import InputError, simulate, sweep
from foxabm.parallel import WorkerPool

PACKAGE = Path(foxabm.__file__).parent
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard"]


@pytest.fixture
def launch(tmp_path):
    """Start one of Dask's programs, with `home` first on its path."""
    with ExitStack() as processes:

        def start(program, *arguments, home=PACKAGE.parent):
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
            environment = os.environ | {"PYTHONPATH": str(home)}
            process = subprocess.Popen(
                command + LOOPBACK, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL
            )
            processes.callback(process.wait)
            processes.callback(process.kill)
            return process

        yield start


@pytest.fixture
def client():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster.scheduler_address, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def add_worker(client, launch):
    def add(**options):
        present = len(client.nthreads())
        arguments = [client.scheduler.address, "--nthreads", "1", "--no-nanny"]
        worker = launch("worker", *arguments, **options)
        client.wait_for_workers(present + 1, timeout=120)
        return worker

    return add


@pytest.fixture
def short_timeouts(monkeypatch):
    monkeypatch.setattr("foxabm.parallel.cluster._SECONDS_OF_SILENCE", 3)
    monkeypatch.setattr("foxabm.parallel.cluster._SECONDS_BETWEEN_CHECKS", 0.2)


def test_results_equal_the_local_ones_even_if_a_worker_is_killed(
    client, add_worker, cues, cli, no_figures
):
    workers, vary = [add_worker(), add_worker()], {"cost": "0.5:2:30", "prior": "0.1:0.9:10"}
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


@pytest.mark.filterwarnings("ignore:The Dask scheduler at .* has no workers yet")
@pytest.mark.parametrize("way", ["executor", "--scheduler"])
def test_an_adaptive_cluster_starts_its_first_worker_for_the_job(way, cli, no_figures):
    with LocalCluster(
        n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        cluster.adapt(minimum=0, maximum=1)
        if way == "executor":
            with Client(cluster.scheduler_address, set_as_default=False) as client:
                sweep("simple", {"cost": [1, 3]}, executor=client, out="out")
        else:
            line = f"sweep simple --vary cost=1,3 --out out --scheduler {cluster.scheduler_address}"
            status, _, errors = cli(line)
            assert status == 0, errors
    local = sweep("simple", {"cost": [1, 3]}, out="local")
    pd.testing.assert_frame_equal(
        foxabm.open_results("out").table, foxabm.open_results(local.folder).table, check_exact=True
    )


def test_a_cluster_that_never_gets_a_worker_gives_one_warning_and_then_an_error(
    client, cli, short_timeouts, monkeypatch
):
    monkeypatch.setattr("foxabm.parallel.cluster._SECONDS_BEFORE_WARNING", 0)
    monkeypatch.setattr("foxabm.parallel.cluster._SECONDS_FOR_FIRST_WORKER", 4)
    address = client.scheduler.address
    with pytest.warns(UserWarning, match="no workers yet") as caught:
        status, _, errors = cli(f"sweep simple --vary cost=1,2 --scheduler {address}")
    assert sum("no workers yet" in str(warning.message) for warning in caught) == 1
    assert status == 2
    assert "none came in 4 seconds" in errors
    assert f"dask worker {address}" in errors


def test_workers_that_join_get_tasks_while_the_first_task_is_still_running(client, launch):
    def job(task):
        """The first task cannot end before the twelfth, which one thread would not be sent yet."""
        if task == 0:
            return Event("twelfth").wait(timeout=120)
        if task == 11:
            Event("twelfth").set()
        return True

    def tasks():
        yield 0
        launch("worker", client.scheduler.address, "--nthreads", "4", "--no-nanny")
        yield from range(1, 30)

    assert list(WorkerPool(executor=client).map(job, tasks())) == [True] * 30


def test_a_worker_with_another_foxabm_is_refused_though_it_joins_late(client, add_worker, tmp_path):
    skip = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(PACKAGE, tmp_path / "other" / "foxabm", ignore=skip)
    with (copy / "population" / "random_streams.py").open("a") as file:
        file.write("ROUNDS = 9\n")
    ours = add_worker()
    results = WorkerPool(executor=client).map(abs, range(1000))
    assert next(results) == 0
    add_worker(home=copy.parent)
    ours.kill()
    with pytest.raises(InputError, match="another foxabm"):
        list(results)


def test_a_worker_that_cannot_import_foxabm_ends_the_job(client, add_worker, cli, tmp_path):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "foxabm.py").write_text("import numba_that_is_absent")
    add_worker(home=tmp_path / "broken")
    status, _, errors = cli(f"sweep simple --vary cost=1,2 --scheduler {client.scheduler.address}")
    assert status == 2
    assert "cannot import foxabm (No module named 'numba_that_is_absent')" in errors


def test_a_job_that_loses_its_last_worker_ends_and_then_resumes(
    client, add_worker, short_timeouts, no_figures, tmp_path
):
    worker, vary = add_worker(), {"cost": "0.5:2:100", "prior": "0.1:0.9:10"}

    def kill(stage, done, total):
        if done:
            worker.kill()

    with pytest.raises(ConnectionError, match="no workers"):
        sweep("simple", vary, executor=client, out=tmp_path / "out", progress=kill)
    assert (tmp_path / "out/.unfinished/progress/tasks.jsonl").stat().st_size
    resumed = sweep("simple", vary, out=tmp_path / "out")
    pd.testing.assert_frame_equal(resumed.table, sweep("simple", vary).table, check_exact=True)


@pytest.mark.skipif(os.name != "posix", reason="it stops a process with a signal")
def test_a_worker_that_falls_silent_ends_the_job(client, add_worker, short_timeouts):
    add_worker().send_signal(signal.SIGSTOP)
    with pytest.raises(ConnectionError, match="silent"):
        list(WorkerPool(executor=client.get_executor()).map(abs, [1]))


def test_a_task_that_kills_its_workers_ends_the_job(client, add_worker):
    add_worker(), add_worker()
    with pytest.raises(ConnectionError, match="died"):
        list(WorkerPool(executor=client).map(os._exit, [1]))


@pytest.mark.skipif(os.name != "posix", reason="it stops a process with a signal")
@pytest.mark.parametrize("fate", ["SIGKILL", "SIGSTOP"])
def test_a_scheduler_that_is_lost_ends_the_job(launch, short_timeouts, tmp_path, fate):
    file = str(tmp_path / "scheduler.json")
    ports = ["--port", "0", "--dashboard-address", "127.0.0.1:0"]
    scheduler = launch("scheduler", "--scheduler-file", file, *ports)
    launch("worker", "--scheduler-file", file, "--nthreads", "1", "--no-nanny")
    with Client(scheduler_file=file, timeout=120, set_as_default=False) as first:
        first.wait_for_workers(1, timeout=120)
    with (
        pytest.raises(ConnectionError, match="scheduler"),
        foxabm.parallel.connect(json.loads(Path(file).read_text())["address"]) as client,
    ):
        for _ in WorkerPool(executor=client).map(abs, range(1000)):
            scheduler.send_signal(getattr(signal, fate))


def test_an_absent_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("foxabm.parallel.cluster._SECONDS_TO_CONNECT", 1)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        status, _, errors = cli(
            f"run simple --scheduler tcp://127.0.0.1:{unheard.getsockname()[1]}"
        )
    assert status == 2
    assert "No Dask scheduler" in errors


def test_a_missing_extra_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        status, _, errors = cli(
            f"run simple --scheduler tcp://127.0.0.1:{unheard.getsockname()[1]}"
        )
    assert status == 2
    assert "[cluster]" in errors
