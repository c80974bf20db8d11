"""Stored numbers that have changed are never returned as if they were the job's own."""

import json
import re
import shutil
import warnings
import zlib

import pytest

import foxabm
from foxabm import InputError
from foxabm.storage.results import rebuild_report


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("foxabm.report.page.write_report", lambda *_: None)
        return foxabm.run("simple", 400, seed=3, trials=True, out=tmp_path_factory.mktemp("run"))


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored.folder, tmp_path / "copy")


def flipped(content, position):
    return content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :]


def test_every_parquet_file_has_its_crc(folder):
    checksums = json.loads((folder / "checksums.json").read_text())
    del checksums["run.json"]
    assert {"foxes.parquet", "trials.parquet", "tables/beliefs.parquet"} <= set(checksums)
    assert checksums == {
        file.relative_to(folder).as_posix(): f"{zlib.crc32(file.read_bytes()):08x}"
        for file in folder.rglob("*.parquet")
    }


def test_a_flipped_bit_in_any_table_is_called_damage(folder):
    for file in (folder / "tables").iterdir():
        whole = file.read_bytes()
        for position in range(0, len(whole), len(whole) // 4):
            file.write_bytes(flipped(whole, position))
            with pytest.raises(InputError, match=f"damaged: tables/{file.name} does not match"):
                foxabm.open_results(folder)
        file.write_bytes(whole)


@pytest.mark.parametrize("content", [b"", b"{}", b"[]", b'{"run.json": "0', b"\xff\x00\xff"])
def test_unreadable_checksums_are_called_damage(folder, content):
    (folder / "checksums.json").write_bytes(content)
    with pytest.raises(InputError, match=r"damaged: checksums\.json cannot be read"):
        rebuild_report(folder)


def test_a_table_with_no_checksum_among_the_others_is_not_trusted(folder):
    file = folder / "checksums.json"
    file.write_text(file.read_text().replace("beliefs", "beliefr"))
    with pytest.raises(InputError, match=r"damaged: tables/beliefs\.parquet"):
        foxabm.open_results(folder)


def test_an_edited_summary_opens_with_one_warning(folder):
    summary = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(summary | {"seed": 4}))
    with pytest.warns(UserWarning, match=r"run\.json was edited or damaged") as caught:
        assert foxabm.open_results(folder).summary["seed"] == 4
    assert len(caught) == 1


def test_other_line_ends_and_a_redrawn_report_are_no_damage(no_figures, stored, folder):
    for file in folder.glob("*.json"):
        file.write_text(file.read_text(), newline="\r\n")
    with warnings.catch_warnings(action="error"):
        rebuild_report(folder)
        assert foxabm.open_results(folder).to_dict() == stored.to_dict()
    assert (folder / "checksums.json").exists()


@pytest.mark.parametrize("table", ["table", "trials"])
@pytest.mark.parametrize("trials", [True, False])
def test_a_result_never_gives_the_rows_of_a_later_job(no_figures, tmp_path, table, trials):
    first = foxabm.run("simple", 80, seed=1, trials=True, exact=False, out=tmp_path)
    foxabm.run("simple", 80, seed=2, trials=trials, exact=False, out=tmp_path, overwrite=True)
    with pytest.raises(InputError, match=r"\.parquet .*replaced.*seed=1"):
        getattr(first.population, table)


def test_a_simulation_never_gives_damaged_rows(simple, tmp_path):
    population = foxabm.simulate(simple.policy, 80, seed=1, folder=tmp_path)
    file = tmp_path / "foxes.parquet"
    file.write_bytes(flipped(file.read_bytes(), 100))
    with pytest.raises(InputError, match="replaced or damaged"):
        len(population.table)


def test_a_result_finds_its_own_rows_from_another_working_folder(no_figures, tmp_path, monkeypatch):
    results = {}
    for seed in (1, 2):
        (tmp_path / str(seed)).mkdir()
        monkeypatch.chdir(tmp_path / str(seed))
        results[seed] = foxabm.run("simple", 80, seed=seed, exact=False, out="results")
    in_memory = foxabm.run("simple", 80, seed=1, exact=False)
    assert results[1].population.table.equals(in_memory.population.table)


@pytest.mark.parametrize(("old", "new"), [(b"<i8", b"<i4"), (b"{'descr", b"['descr"), (b"PK", b"")])
def test_a_damaged_tally_is_never_resumed(simple, tmp_path, old, new):
    foxabm.simulate(simple.policy, 80, seed=1, rows=False, folder=tmp_path)
    file = tmp_path / "checkpoint.npz"
    whole = file.read_bytes()
    assert old in whole
    for found in re.finditer(re.escape(old), whole):
        file.write_bytes(whole[: found.start()] + new + whole[found.end() :])
        with pytest.raises(InputError, match=r"checkpoint\.npz is damaged"):
            foxabm.simulate(simple.policy, 80, seed=1, rows=False, folder=tmp_path)


def test_a_repeated_sweep_names_its_damaged_table(no_figures, tmp_path):
    foxabm.sweep("simple", {"cost": [1, 2]}, out=tmp_path)
    file = tmp_path / "tables" / "sweep.parquet"
    file.write_bytes(flipped(file.read_bytes(), 40))
    with pytest.raises(InputError, match=r"damaged: tables/sweep\.parquet"):
        foxabm.sweep("simple", {"cost": [1, 2]}, out=tmp_path)


def test_a_job_does_not_resume_with_a_damaged_seed(tmp_path):
    def interrupt(stage, done, total):
        if stage == "report":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        foxabm.sweep("simple", {"cost": [1]}, foxes=50, seed=6, out=tmp_path, progress=interrupt)
    file = tmp_path / ".unfinished" / "request.json"
    file.write_bytes(file.read_bytes().replace(b'"seed": 6', b'"seed": 7'))
    with pytest.raises(InputError, match="settings is damaged"):
        foxabm.sweep("simple", {"cost": [1]}, foxes=50, out=tmp_path)
