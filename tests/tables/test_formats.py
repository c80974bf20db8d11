"""Tests that every supported file format is read alike, and that the others are refused clearly."""

import gzip
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from foxabm import InputError, load
from foxabm.common import limits
from foxabm.tables import ReadingOptions, read_foxes, read_simulated, read_trials
from tests.paths import not_on_windows, set_home

SIMPLE = load("simple")
TRIALS = pd.DataFrame(
    {
        "subject": ["007", "007", "07", "=1+1"],
        "trial": [1, 2, 1, 1],
        "cue": [0.25, -1.5, 1.234, 3.0],
        "choice": [True, False, True, True],
        "outcome": [-19.0, np.nan, 1.0, 1.0],
    }
)


def as_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            if cell.data_type == "f":
                cell.data_type = "s"
    book.save(path)
    return book


def rows_of(table):
    return [list(table), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]


def as_mac_zip(table, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("data/README.txt", "Our data")
        archive.writestr("data/trials.csv", table.to_csv())
        archive.writestr("__MACOSX/data/._trials.csv", b"\0\5")


def as_stream(table, path):
    arrow = pa.Table.from_pandas(table)
    with path.open("wb") as file, pa.ipc.new_stream(file, arrow.schema) as writer:
        writer.write(arrow)


SAVERS = {
    **dict.fromkeys(["csv.gz", "csv.bz2", "csv.xz", "zip", "tar.gz"], pd.DataFrame.to_csv),
    "csv.zst": lambda t, p: p.write_bytes(pa.compress(t.to_csv().encode(), "zstd", asbytes=True)),
    "mac.zip": as_mac_zip,
    "parquet": pd.DataFrame.to_parquet,
    "indexed.parquet": lambda t, p: t.set_index(["subject", "trial"]).to_parquet(p),
    "categorical.parquet": lambda t, p: t.astype("category").to_parquet(p),
    "feather": pd.DataFrame.to_feather,
    "arrows": as_stream,
    "dta": pd.DataFrame.to_stata,
    "new.dta": lambda t, p: t.to_stata(p, version=118),
    "dta.gz": pd.DataFrame.to_stata,
    "xlsx": lambda t, p: as_workbook(p, data=rows_of(t)),
}


@pytest.mark.parametrize("kind", SAVERS)
def test_every_format_gives_the_same_trials_whatever_its_name(tmp_path, kind):
    SAVERS[kind](TRIALS, path := tmp_path / f"trials.{kind}")
    rows = read_trials(path.rename(tmp_path / "trials.txt")).rows.sort_index()
    assert rows[["fox", "step", "cue", "dug"]].to_numpy().tolist() == [
        row[:4] for row in rows_of(TRIALS)[1:]
    ]
    assert np.array_equal(rows.outcome, TRIALS.outcome, equal_nan=True)


@pytest.mark.parametrize("kind", SAVERS)
def test_a_file_cut_short_is_refused(tmp_path, kind):
    SAVERS[kind](TRIALS, path := tmp_path / f"trials.{kind}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match=r"damaged|could not be unpacked"):
        read_trials(path)


@pytest.mark.parametrize(
    "name",
    [
        not_on_windows("run-14:30/t"),
        "cost=5/t",
        "~/t",
        "~draft/t",
        "a#b%20/t",
        not_on_windows("a#b?c%20/t"),
    ],
)
@pytest.mark.parametrize("kind", ["parquet", "feather", "dta", "xlsx", "csv.gz"])
def test_special_characters_in_a_path_are_not_read_as_a_uri(tmp_path, monkeypatch, name, kind):
    monkeypatch.chdir(tmp_path)
    set_home(monkeypatch, tmp_path / "home")
    SAVERS[kind](TRIALS, saved := tmp_path / f"saved.{kind}")
    target = tmp_path / name.replace("~/", "home/")
    target.parent.mkdir()
    saved.rename(target)
    assert len(read_trials(name).rows) == 4


def test_parquet_with_dotted_names_and_an_index_that_is_a_range(tmp_path):
    table = pd.DataFrame({"fox": 1, "key.pressed": [1, 0], "key": "x", "outcome": 1})
    table.set_axis(pd.RangeIndex(5, 3, -1, name="trial")).to_parquet(path := tmp_path / "t")
    rows = read_trials(path, ReadingOptions({"dug": "key.pressed"})).rows
    assert (rows.step.tolist(), rows.dug.tolist()) == ([4, 5], [False, True])


def test_a_workbook_with_titles_gaps_and_other_sheets(tmp_path):
    foxes = [
        [],
        [None, "Final belief, by world"],
        [],
        [None, "World", "Alive?", "Belief (%)", "payoff"],
        [None, "Good", True, 0.25, 1.234],
        [],
        [None, "bad ", "TRUE", "0,75", "-19,5"],
        [None, "bad", 0, None, 3],
        [],
        [None, "Summary"],
        [None, "mean", "sd"],
        [None, 0.5, 0.3],
    ]
    path = tmp_path / "foxes.xlsx"
    book = as_workbook(path, Notes=[["world and belief"]], Empty=[], Old=foxes[:5], Foxes=foxes)
    book["Foxes"]["D5"].number_format = "0%"
    book["Old"].sheet_state = "hidden"
    book.save(path)
    population, notes = read_foxes(SIMPLE, path)
    assert population.table.fillna({"belief": -1}).to_dict("list") == {
        "world": ["good", "bad", "bad"],
        "alive": [True, True, False],
        "belief": [0.25, 0.75, -1],
        "payoff": [1.234, -19.5, 3],
    }
    assert "Of 4 sheets, Foxes was read." in notes
    assert "Another table starts in row 10, and is not read." in notes

    book["Foxes"]["D7"] = "high"
    book.save(path)
    with pytest.raises(InputError, match=r"row 7: Belief \(%\) = 'high' is not a number"):
        read_foxes(SIMPLE, path)


def test_several_sheets_of_trials_need_a_choice(tmp_path):
    as_workbook(path := tmp_path / "t.xlsx", first=rows_of(TRIALS), second=rows_of(TRIALS[:2]))
    with pytest.raises(InputError, match=r'first, second.*where={"sheet": "first"}'):
        read_trials(path)
    assert len(read_trials(path, ReadingOptions(where={"sheet": "Second"})).rows) == 2
    with pytest.raises(InputError, match="first, second"):
        read_trials(path, ReadingOptions(where={"sheet": "third"}))


def test_stata_values_are_known_by_label_or_by_code(tmp_path):
    table = pd.DataFrame({"id": [1, 1, 2], "drug": [1, 1, 0], "choice": [1, 2, 1], "outcome": -1})
    labels = {
        "id": {1: "007", 2: "008"},
        "drug": {0: "placebo", 1: "active"},
        "choice": {1: "no", 2: "yes"},
        "outcome": {-1: "loss"},
    }
    table.to_stata(path := tmp_path / "t.dta", value_labels=labels)
    for drug, codes in ((1, {}), ("active", {"dug": 2, "passed": "no"})):
        trials = read_trials(path, ReadingOptions(where={"drug": drug}, **codes), extra=["drug"])
        assert trials.rows[["fox", "dug", "outcome"]].to_numpy().tolist() == [
            ["007", False, -1],
            ["007", True, -1],
        ]
        assert trials.extra.drug.tolist() == ["active"] * 2
        assert "In choice, dug is 2 (yes); passed is 1 (no)." in trials.log.notes

    foxes = pd.DataFrame({"world": pd.Categorical(["good", "bad"]), "belief": [0.25, 0.5]})
    foxes.to_stata(path)
    assert read_foxes(SIMPLE, path)[0].table.world.tolist() == ["good", "bad"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"$FL2@(#) IBM SPSS STATISTICS", "SPSS.*CSV"),
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1"), "R's own format.*write.csv"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "R's own format"),
        (b"MATLAB 5.0 MAT-file", "MATLAB.*writetable"),
        (pickle.dumps(TRIALS), "a pickle"),
        (TRIALS.to_json(orient="records").encode(), "JSON"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"x")))), "archive of archives"),
    ],
    ids=["sav", "rds", "RData", "mat", "pickle", "json", "nested"],
)
def test_an_unsupported_format_is_named_with_advice(tmp_path, content, message):
    (path := tmp_path / "t").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_trials(path)


def test_an_archive_must_hold_one_table_within_the_limit(tmp_path, monkeypatch):
    with zipfile.ZipFile(path := tmp_path / "t.zip", "w") as archive:
        archive.writestr("a.csv", TRIALS.to_csv())
        archive.writestr("b.csv", TRIALS.to_csv())
    with pytest.raises(InputError, match=r"holds a\.csv, b\.csv"):
        read_trials(path)
    monkeypatch.setattr(limits, "TABLE_BYTES", 1000)
    path.write_bytes(gzip.compress(b"1,2\n" * 1000))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_trials(path)


@pytest.fixture
def foxes_in(tmp_path):
    def read(text):
        (path := tmp_path / "foxes.csv").write_text(text)
        return read_simulated(SIMPLE, path).population.table

    return read


@pytest.mark.parametrize("missing", [".", ".a", "NA", "#N/A", "NULL", " "])
def test_marks_for_a_missing_belief(foxes_in, missing):
    table = foxes_in(f"world,alive,belief\ngood,1,.25\nbad,0,{missing}\n")
    assert np.array_equal(table.belief, [0.25, np.nan], equal_nan=True)


def test_netlogos_export_world(foxes_in):
    table = foxes_in(
        '"export-world data (NetLogo 6.4.0)"\n"model.nlogo"\n"05/01/2024 10:00:00:000 +0100"\n\n'
        '"RANDOM STATE"\n"0 0 -17 5"\n\n"GLOBALS"\n"min-pxcor","ticks","prior"\n"0","20","0.5"\n\n'
        '"TURTLES"\n"who","breed","label","world","belief","steps-lived"\n'
        '"0","{breed foxes}","""""","""bad""","1.0E-4","20"\n'
        '"3","{breed foxes}","""""","""good""","0.25","20"\n\n'
        '"PATCHES"\n"pxcor","pycor","pcolor","plabel","a","b","c"\n"0","0","0","""""","1","2","3"\n\n'
        '"LINKS"\n"end1","end2"\n'
    )
    assert table.to_numpy().tolist() == [[0, "bad", 20, 1e-4], [3, "good", 20, 0.25]]


def behaviorspace(layout, body):
    version = f',"{layout} version 2.0"' if layout else ""
    return (
        f'"BehaviorSpace results (NetLogo 6.4.0)"{version}\n"model.nlogo"\n"experiment"\n'
        '"05/01/2024 10:00:00:000 +0100"\n"min-pxcor","max-pxcor"\n"-16","16"\n' + body
    )


def test_behaviorspaces_table(foxes_in):
    a_fox_a_run = '"[run number]","world","[step]","belief"\n' + "".join(
        f'"{run}","""good""","{step}","{step / 100}"\n' for run in (1, 2) for step in range(21)
    )
    assert foxes_in(behaviorspace("Table", a_fox_a_run)).belief.tolist() == [0.2, 0.2]
    lists = (
        '"[run number]","world","[step]","[belief] of foxes"\n"1","good","19","[0.5 0.5 0.5]"\n'
        '"1","good","20","[0.25 1.0E-4]"\n"2","bad","20","[]"\n"3","bad","20","[0.75]"\n'
    )
    table = foxes_in(behaviorspace("Table", lists))
    assert table.to_numpy().tolist() == [["good", 0.25], ["good", 1e-4], ["bad", 0.75]]


SPREADSHEET = (
    '"[run number]","1","1"\n"world","good",\n"[reporter]","[step]","belief"\n'
    '"[final]","20","0.1"\n\n"[all run data]","[step]","belief"\n,"0","0.5"\n'
)
LISTS = '"[reporter]","[run number]","world","[step]","[0]","[1]"\n"belief","1","good","20",0.1,0.9'
SHUFFLED = '"[run number]","[world] of foxes","[belief] of foxes"\n"1","[good bad]","[0.9 0.1]"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (behaviorspace("Spreadsheet", SPREADSHEET), "spreadsheet layout.*Table output"),
        (behaviorspace(None, SPREADSHEET), "spreadsheet layout"),
        (behaviorspace("Lists", LISTS), "lists layout"),
        (LISTS, "lists layout"),
        (behaviorspace("Table", SHUFFLED), "random order.*export-world"),
        ('world,belief\ngood,"[0.1, 0.9]"\n', "row 2: .* is a list"),
        ("world,belief\ngood,0.1\n\nRun 2\nworld,belief\nbad,0.9\n", "row 4: world = 'Run 2'"),
    ],
)
def test_layouts_without_a_row_for_each_fox_are_refused(foxes_in, text, message):
    with pytest.raises(InputError, match=message):
        foxes_in(text)


def test_a_list_is_refused_as_a_cell_and_as_a_table():
    with pytest.raises(InputError, match=r"row 1: belief = .* is a list"):
        read_foxes(SIMPLE, pd.DataFrame({"world": ["good"], "belief": [[0.1, 0.9]]}))
    with pytest.raises(InputError, match="list of paths, and not a list of list"):
        read_trials([[1, 2]])


@pytest.mark.parametrize(
    ("world", "belief", "doubt"),
    [
        ("[[kind] of patch-here] of foxes", "[precision belief 6] of foxes", "random order"),
        ("sort [world] of foxes", "sort [belief] of foxes", "random order"),
        ("worlds", "beliefs", "paired item by item"),
        ("map [f -> [world] of f] sort foxes", "map [f -> [belief] of f] sort foxes", None),
    ],
)
def test_netlogos_lists_are_paired_only_if_they_may_share_an_order(tmp_path, world, belief, doubt):
    body = f'"[run number]","{world}","{belief}"\n"1","[good bad]","[0.9 0.1]"\n'
    (path := tmp_path / "foxes.csv").write_bytes(behaviorspace("Table", body).encode())
    try:
        said = read_simulated(
            SIMPLE, path, ReadingOptions({"world": world, "belief": belief})
        ).log.cautions
    except InputError as error:
        said = [str(error)]
    assert [doubt in sentence for sentence in said] == ([True] if doubt else [])
