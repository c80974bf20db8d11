"""Results folders open in later releases, and a failed job harms no earlier result."""

import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import foxabm
from foxabm import InputError
from foxabm.common.disk import write_csv
from foxabm.storage.folder import NewFolder, lock_folder
from foxabm.storage.results import rebuild_report

FIXTURES = Path(__file__).parent.parent / "fixtures"


def contents(folder):
    return {
        p: p.read_bytes() for p in folder.rglob("*") if p.is_file() and ".unfinished" not in p.parts
    }


def small_run(out, seed=1, **options):
    return foxabm.run("simple", 500, seed=seed, out=out, **options)


@pytest.mark.parametrize("stored", sorted(FIXTURES.glob("format-*/*")), ids=lambda p: p.name)
def test_every_released_format_opens_with_all_its_tables_and_figures(stored, tmp_path):
    findings = rebuild_report(shutil.copytree(stored, tmp_path / "copy"))
    assert findings.to_dict() == json.loads((stored / "run.json").read_text())
    assert set(findings.tables) == {path.stem for path in (stored / "tables").iterdir()}
    assert {p.stem for p in (findings.folder / "figures").glob("*.pdf")} == set(
        findings.figure_names
    )


def test_a_run_stored_by_an_earlier_release_is_reproduced_exactly():
    stored = FIXTURES / "format-1" / "run"
    foxes = pd.read_parquet(stored / "foxes.parquet")
    again = foxabm.simulate(foxabm.solve(stored / "scenario.toml"), len(foxes), seed=1).table
    pd.testing.assert_frame_equal(again, foxes)


def test_results_are_replaced_only_when_asked(no_figures, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    small_run(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="overwrite=True"):
        small_run(tmp_path, seed=2)
    assert contents(tmp_path) == before
    small_run(tmp_path, seed=2, overwrite=True)
    assert foxabm.open_results(tmp_path).summary["seed"] == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_full_disk_harms_no_earlier_result(no_figures, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    small_run(tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr("foxabm.report.page.write_report", full)
    with pytest.raises(OSError, match="No space"):
        small_run(tmp_path, seed=2, overwrite=True)
    assert contents(tmp_path) == before


def test_an_interrupted_run_looks_unfinished_and_resumes_with_its_seed(no_figures, tmp_path):
    def interrupt(stage, done, total):
        if stage == "report":
            raise KeyboardInterrupt

    out = NewFolder(tmp_path, "simple")
    with pytest.raises(KeyboardInterrupt):
        small_run(out, seed=77, progress=interrupt)
    (folder,) = tmp_path.iterdir()
    assert not contents(folder)
    with pytest.raises(InputError, match="no finished results"):
        foxabm.open_results(folder)
    resumed = small_run(out, seed=None)
    assert (resumed.folder, resumed.summary["seed"]) == (folder, 77)
    assert resumed.population.table.equals(small_run(None, seed=77).population.table)


def test_unrelated_files_are_never_overwritten(tmp_path):
    (tmp_path / "figures").mkdir()
    with pytest.raises(InputError, match="not a folder of results"):
        small_run(tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["figures"]


def test_a_check_never_replaces_its_own_table(no_figures, tmp_path):
    small_run(tmp_path)
    with pytest.raises(InputError, match="would replace"):
        foxabm.check("simple", tmp_path / "foxes.parquet", out=tmp_path, overwrite=True)


def test_a_failure_while_publishing_is_undone_and_the_job_resumes(
    no_figures, tmp_path, monkeypatch
):
    small_run(tmp_path)
    before, rename = contents(tmp_path), Path.rename

    def locked(source, target):
        if source.parts[-2:] == ("draft", "run.json"):
            raise PermissionError
        return rename(source, target)

    with monkeypatch.context() as patch, pytest.raises(PermissionError):
        patch.setattr(Path, "rename", locked)
        small_run(tmp_path, seed=2, overwrite=True)
    assert contents(tmp_path) == before
    assert len(small_run(tmp_path, seed=2, overwrite=True).population.table) == 500


def test_damaged_settings_of_an_unfinished_job_are_called_damaged(tmp_path):
    (tmp_path / ".unfinished").mkdir()
    (tmp_path / ".unfinished" / "request.json").write_text('{"request": {"comm')
    with pytest.raises(InputError, match="the record of its settings is damaged"):
        small_run(tmp_path)


def test_two_jobs_cannot_share_a_folder(tmp_path):
    with lock_folder(tmp_path, {}), pytest.raises(InputError, match="Another foxabm"):
        small_run(tmp_path)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("run.json", lambda data: data[:99], "damaged"),
        ("run.json", lambda data: b"[]", "damaged"),
        ("run.json", lambda data: data.replace(b'"policy": {', b'"p": {'), "damaged"),
        ("run.json", lambda data: data.replace(b'"format": 1', b'"format": 99'), "newer foxabm"),
        ("tables/beliefs.parquet", lambda data: data[:99], "damaged.*beliefs.parquet"),
    ],
)
def test_a_damaged_or_newer_folder_is_refused_and_left_alone(tmp_path, name, damage, message):
    folder = shutil.copytree(FIXTURES / "format-1" / "run", tmp_path / "copy")
    (folder / name).write_bytes(damage((folder / name).read_bytes()))
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        rebuild_report(folder)
    assert contents(folder) == before


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_csv(pd.DataFrame({"problem": ["=1+1", "fine"], "x": [-1, 2]}), tmp_path / "t.csv")
    mixed = pd.DataFrame({"@a": pd.Categorical(["+b", None]), "c": [" =d", -1.5]})
    write_csv(mixed, tmp_path / "mixed.csv")
    assert (tmp_path / "mixed.csv").read_text().splitlines() == ["'@a,c", "'+b,' =d", ",-1.5"]
    assert (tmp_path / "t.csv").read_text().split() == ["problem,x", "'=1+1,-1", "fine,2"]
