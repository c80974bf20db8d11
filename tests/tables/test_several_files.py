"""Tests of a table that is a folder, or a list of files."""

import gzip
import json
import shlex

import pandas as pd
import pytest

import foxabm
from foxabm import InputError
from foxabm.tables import ReadingOptions, read_trials

BY_FILE = ReadingOptions({"fox": "file"})


@pytest.fixture
def folder(tmp_path):
    """Three subjects' files, which differ in format and in the order of their columns."""
    (folder := tmp_path / "data").mkdir()
    (folder / "s2.csv").write_bytes(b"trial,choice,outcome,file\n1,1,-2,a.png\n2,0,,b.png\n")
    (folder / "s10.csv.gz").write_bytes(gzip.compress(b"Outcome;rt;Choice;Trial\n0,5;1;1;1\n"))
    pd.DataFrame({"choice": [1], "trial": [1], "outcome": [3]}).to_parquet(folder / "s3.v1.parquet")
    for other in ("s2.log", "s2.psydat", "README.txt", ".DS_Store", "~$s4.xlsx"):
        (folder / other).write_bytes(b"\0")
    return folder


def test_files_are_joined_by_column_name_and_give_their_names(folder):
    files = [folder / "s10.csv.gz", str(folder / "s3.v1.parquet"), folder / "s2.csv"]
    for table in (folder, files):
        rows = read_trials(table, BY_FILE).rows.fillna({"outcome": 0})
        assert rows[["fox", "step", "dug", "outcome"]].to_numpy().tolist() == [
            ["s2", 1, True, -2],
            ["s2", 2, False, 0],
            ["s3.v1", 1, True, 3],
            ["s10", 1, True, 0.5],
        ]
    notes = " ".join(read_trials(folder, BY_FILE).log.notes)
    assert "joins 3 files: s2.csv, s3.v1.parquet, s10.csv.gz" in notes
    assert "s2.log, s2.psydat" in notes


def test_one_file_keeps_a_column_of_its_own_called_file(folder):
    assert read_trials(folder / "s2.csv", BY_FILE).rows.fox.tolist() == ["a.png", "b.png"]
    assert read_trials(folder / "s10.csv.gz", BY_FILE).rows.fox.tolist() == ["s10"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("trial,choice,outcome\n1,1,1\n2,1,x\n", r"s5\.csv: row 3: outcome = 'x'"),
        ("trial,choice,outcome\n1,1,1\n2,1,\n", r"row 3 of \S*s5\.csv: outcome is missing"),
        ("trial,choice,outcome\n1,1,1\n2,up,1\n", r"first in row 3 of \S*s5\.csv"),
        (
            "trial,choice,outcome\n1,1,1\n1,0,\n",
            r"row 3 of \S*s5\.csv repeats .* row 2 of \S*s5\.csv",
        ),
        ("trial,cue,choice,outcome\n1,1,1,1\n", r"s5\.csv: .* only some have cue"),
        ("age,sex\n31,f\n", r"s5\.csv: no column is named dug"),
        ("", r"s5\.csv: the file is empty"),
    ],
)
def test_an_error_names_the_file_and_its_own_row(folder, content, message):
    (folder / "s4.csv").write_bytes(b"trial,choice,outcome\n")
    (folder / "s5.csv").write_bytes(content.encode())
    with pytest.raises(InputError, match=message):
        read_trials(folder, BY_FILE)


def test_a_subject_in_two_files_without_steps_is_doubted(tmp_path):
    for name in ("ann.csv", "ann copy.csv"):
        (tmp_path / name).write_bytes(b"subject,choice,outcome\nann,1,1\n")
    (caution,) = read_trials(tmp_path).log.cautions
    assert f"ann is in both {tmp_path / 'ann copy.csv'} and {tmp_path / 'ann.csv'}" in caution


@pytest.mark.filterwarnings("ignore:The outcomes are not the scenario's payoffs")
def test_lists_and_folders_without_distinct_tables_are_refused(folder, tmp_path):
    for table, message in [([], "is empty"), ([folder, folder / "s2.csv"], "named twice")]:
        with pytest.raises(InputError, match=message):
            read_trials(table, BY_FILE)
    with pytest.raises(InputError, match="holds no table"):
        read_trials(tmp_path)
    with pytest.raises(InputError, match="cannot hold the results too"):
        foxabm.fit("simple", folder, columns={"fox": "file"}, out=folder)


def test_the_repeat_command_names_every_file(cli, no_figures, tmp_path, monkeypatch, simple):
    trials = foxabm.simulate(simple.policy, 400, seed=1, trials=True).trials
    for world, rows in trials.groupby("world", observed=True):
        rows.to_csv(f"{world}.csv", index=False)
    status, out, _ = cli("check simple good.csv bad.csv --where 'fox>=0' --json --out checked")
    first = json.loads(out)
    assert (status, first["validation"]["verdict"], first["cautions"]) == (0, "pass", [])
    monkeypatch.chdir(tmp_path / "checked")
    words = [word.strip("'\"").replace("\\", "/") for word in first["repeat"].split()[1:]]
    assert json.loads(cli(shlex.join([*words, "--json"]))[1])["simulated"] == first["simulated"]


def test_two_files_cannot_give_one_id(folder):
    (folder / "s2.tsv").write_bytes(b"trial\tchoice\toutcome\n3\t1\t1\n")
    with pytest.raises(InputError, match="would give the same id, s2"):
        read_trials(folder, BY_FILE)
