"""Jobs run and resume, with one warning, on a drive that cannot lock files."""

import errno
import os
import warnings

import filelock
import pytest

import foxabm
from foxabm.storage.folder import NewFolder, lock_folder
from foxabm.storage.results import rebuild_report

pytestmark = pytest.mark.usefixtures("no_figures")


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.fixture(
    params=["flock ENOLCK", "flock ENOSYS", "flock EOPNOTSUPP", "filelock ENOLCK", "filelock"]
)
def no_locks(request, monkeypatch):
    """Make locking fail in the system call, or in filelock, which is all that Windows uses."""
    place, _, name = request.param.partition(" ")
    code = getattr(errno, name, None)
    error = OSError(code, os.strerror(code)) if name else NotImplementedError()
    if place == "flock":
        monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", raising(error))
    else:
        monkeypatch.setattr(filelock.FileLock, "acquire", raising(error))


def test_a_job_runs_with_one_warning(no_locks, tmp_path):
    with pytest.warns(UserWarning, match="cannot lock files") as caught:
        foxabm.run("simple", 200, seed=3, out=tmp_path)
    assert len(caught) == 1
    assert not (tmp_path / ".unfinished").exists()
    with pytest.warns(UserWarning, match="cannot lock files"):
        assert rebuild_report(tmp_path).summary["seed"] == 3


def test_a_repeated_job_finds_its_unfinished_folder(no_locks, tmp_path):
    out, request = NewFolder(tmp_path, "job"), {"foxes": 200}
    with pytest.warns(UserWarning, match="cannot lock files") as caught:
        with pytest.raises(KeyboardInterrupt), lock_folder(out, request, seed=41) as (first, _):
            raise KeyboardInterrupt
        with lock_folder(out, request) as (second, seed):
            assert (second.path, seed) == (first.path, 41)
    assert len(caught) == 2  # one for each attempt


def test_where_locks_work_a_running_job_keeps_its_folder_and_nothing_warns(tmp_path):
    out = NewFolder(tmp_path, "job")
    with (
        warnings.catch_warnings(action="error"),
        lock_folder(out, {}) as (first, _),
        lock_folder(out, {}) as (second, _),
    ):
        assert first.path != second.path
