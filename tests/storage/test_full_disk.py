"""If the disk is full, the error names the place, and no half of a file is left."""

import errno
import os
from pathlib import Path

import pytest

import foxabm
from foxabm.report import figures


class FullFile:
    """An open file that takes ten bytes, and then fails as a full disk does: with no file name."""

    def __init__(self, file):
        self.file = file

    def __getattr__(self, name):
        return getattr(self.file, name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()

    def write(self, content):
        self.file.write(content[:10])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture
def fill_disk(monkeypatch):
    """Return a function that makes writing fail for every file whose name holds a given text."""
    open_file = Path.open

    def fill(text):
        def open_full(path, mode="r", *arguments, **options):
            file = open_file(path, mode, *arguments, **options)
            return FullFile(file) if text in path.name and mode[0] in "wa" else file

        monkeypatch.setattr(Path, "open", open_full)

    return fill


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "name",
    [
        "request",
        "foxes.draft",
        "checkpoint",
        "foxes.parquet",
        "beliefs",
        ".toml",
        "run.json",
        "checksums",
    ],
)
def test_a_run_names_its_folder_and_publishes_nothing(no_figures, fill_disk, tmp_path, name):
    fill_disk(name)
    with pytest.raises(OSError, match="No space") as error:
        foxabm.run("simple", 60, seed=1, out=tmp_path)
    assert Path(error.value.filename).is_relative_to(tmp_path)
    assert not files_in(tmp_path)


def test_a_sweep_names_its_folder_and_resumes_later(no_figures, fill_disk, tmp_path):
    fill_disk("tasks")
    with pytest.raises(OSError, match="No space") as error:
        foxabm.sweep("simple", {"cost": [1, 2]}, out=tmp_path)
    assert Path(error.value.filename).is_relative_to(tmp_path)
    fill_disk("no such file")
    assert foxabm.sweep("simple", {"cost": [1, 2]}, out=tmp_path).table.cost.tolist() == [1, 2]


@pytest.mark.parametrize("earlier", [{}, {"mine.toml": b"prior = 0.3"}])
def test_init_leaves_no_half_of_a_scenario(cli, fill_disk, tmp_path, earlier):
    for name, content in earlier.items():
        (tmp_path / name).write_bytes(content)
    fill_disk("mine")
    status, _, errors = cli("init --out mine.toml --overwrite")
    assert status == 2
    assert "(mine.toml)" in errors
    assert "Free some space" in errors
    assert files_in(tmp_path) == earlier


@pytest.mark.parametrize("name", ["plot.png", "plot.pdf"])
def test_a_saved_figure_is_whole_or_as_it_was(fill_disk, tmp_path, name):
    (tmp_path / name).write_bytes(b"earlier")
    fill_disk(name)
    with pytest.raises(OSError, match="No space") as error:
        figures.save(figures.new_figure(height=1, width=1)[0], tmp_path / "plot")
    assert error.value.filename == str(tmp_path / name)
    assert files_in(tmp_path)[name] == b"earlier"
    assert set(files_in(tmp_path)) <= {"plot.png", "plot.pdf"}
