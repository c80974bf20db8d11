"""Worker pools limit BLAS threads, receive the user's code, and fail with clear errors."""

import importlib
import multiprocessing
import os
import subprocess
import sys
import threading
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from foxabm import InputError, sweep
from foxabm.parallel import WorkerPool, one_blas_thread


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        yield executor


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_blas_thread_limit_is_restored_whichever_task_ends_last():
    with threadpool_limits(2):
        before = blas_threads()
        first, second = one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() <= {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before
        with ThreadPoolExecutor(4) as executor:
            sweep("simple", {"cost": "0.5:2:800"}, executor=executor)
        assert blas_threads() == before


def test_any_executor_with_another_foxabm_is_refused(processes, monkeypatch):
    assert list(WorkerPool(executor=processes).map(abs, [-1, -2])) == [1, 2]
    monkeypatch.setattr("foxabm.common.provenance.fingerprint", lambda: "edited")
    with pytest.raises(InputError, match="another foxabm"):
        list(WorkerPool(executor=processes).map(abs, [-1]))


def test_a_users_code_is_pickled_by_value(processes, tmp_path, monkeypatch):
    (tmp_path / "travelling_gain.py").write_text("def gain():\n    return 3\n")
    (tmp_path / "travelling.py").write_text(
        "import travelling_gain\n"
        "class Scale:\n"
        "    def __call__(self, x):\n"
        "        return travelling_gain.gain() * x\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    scale = importlib.import_module("travelling").Scale()
    for file in tmp_path.glob("*.py"):
        file.unlink()
    assert list(WorkerPool(executor=processes).map(scale, [1, 2])) == [3, 6]


def test_an_object_that_cannot_be_pickled_gives_a_clear_error(processes):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to workers"):
        list(WorkerPool(executor=processes).map(lambda _: lock.locked(), [1]))


def test_a_worker_that_dies_is_a_clear_error():
    with pytest.raises(ConnectionError, match="workers were lost"):
        list(WorkerPool(2).map(os._exit, [1]))


@pytest.mark.filterwarnings("ignore:A worker (stopped|was restarted)")
def test_a_worker_that_leaks_memory_is_replaced_and_no_result_is_lost():
    def job(task):
        """A worker's second task keeps 320 MB. Each second, loky looks for a gain of 300 MB."""
        sys.tasks_done = getattr(sys, "tasks_done", 0) + 1
        if sys.tasks_done == 2 and task < 4:
            sys.leak = b"x" * 320_000_000
        time.sleep(1.1 if sys.tasks_done == 2 else 0)
        return task, hasattr(sys, "leak"), os.getpid()

    tasks, leaked, workers = zip(*WorkerPool(2).map(job, range(8)), strict=True)
    assert tasks == tuple(range(8))
    assert any(leaked)
    leaky = [worker for worker, has_leak in zip(workers, leaked, strict=True) if has_leak]
    assert len(leaky) == len(set(leaky))  # no worker took another task after its leak


def test_psutil_is_installed_without_any_extra():
    """The tests always have psutil, through Dask. Without it, loky never replaces a worker."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    assert any(name.startswith("psutil") for name in project["project"]["dependencies"])


def test_workers_do_not_outlive_a_parent_that_is_killed():
    code = (
        "import os, time; from foxabm.parallel import WorkerPool\n"
        "pool = WorkerPool(2)\n"
        "for pid in pool.map(lambda pause: time.sleep(pause) or os.getpid(), [0, 600, 600]):\n"
        "    print(pid, flush=True)"
    )
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        parent.communicate(timeout=60)  # its output ends only when all that share it have ended
    with suppress(psutil.NoSuchProcess):
        assert worker.status() == psutil.STATUS_ZOMBIE
