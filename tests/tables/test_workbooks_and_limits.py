"""Tests of cells that a workbook hides, and of refusing a file that is past a limit."""

import gzip
import signal
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

from foxabm import InputError
from foxabm.common import limits
from foxabm.tables import ReadingOptions, read_trials

HEADER = ["fox", "day", "cue", "dug", "outcome"]


def as_xlsx(path, **cells):
    book = openpyxl.Workbook()
    for row in [HEADER, *[["a", 1, 0.5, 1, -1]] * 3]:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    book.save(path)
    return book


def as_ods(path, *rows):
    """Write a minimal OpenDocument workbook. A cell is a text, a number or a piece of XML."""

    def as_xml(cell):
        if str(cell).startswith("<"):
            return cell
        kind = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell}"'
        return (
            f"<table:table-cell office:value-type={kind}><text:p>{cell}</text:p></table:table-cell>"
        )

    body = "".join(
        row
        if isinstance(row, str)
        else f"<table:table-row>{''.join(map(as_xml, row))}</table:table-row>"
        for row in [HEADER, *rows]
    )
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr(
            "content.xml",
            '<office:document-content><office:body><office:spreadsheet><table:table table:name="t">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path


@pytest.mark.parametrize("cell", ["#REF!", "#VALUE!", "=1+1"])
def test_errors_and_formulas_without_values_are_doubted(tmp_path, cell):
    as_xlsx(path := tmp_path / "t.xlsx", D3=cell)
    (caution,) = read_trials(path).log.cautions
    assert caution.startswith("In dug, blanks are read in place of")
    assert "first in row 3" in caution
    as_xlsx(path, C2=cell, C3=cell, C4=cell)
    assert "The column cue is not used" in read_trials(path).log.cautions[-1]
    assert read_trials(path, ReadingOptions({"cue": ""})).log.cautions == []


def test_errors_in_cells_that_are_not_read_are_not_doubted(tmp_path):
    book = as_xlsx(path := tmp_path / "t.xlsx", B2="#REF!", D3="#N/A")
    book.create_sheet("sums")["D3"] = "#DIV/0!"
    book.save(path)
    assert read_trials(path).log.cautions == []


def test_merged_cells_of_an_ods_file_are_doubted(tmp_path):
    covered = "<table:covered-table-cell/>"
    path = as_ods(tmp_path / "t.ods", ["a", 1, 0.5, 1, 1], ["a", covered, 0.5, 1, 1])
    assert read_trials(path).log.cautions == []
    (caution,) = read_trials(path, ReadingOptions(where={"day": 1})).log.cautions
    assert "merged cells (first in row 3)" in caution


def test_a_workbook_whose_zip_has_backslashes_is_known_as_one(tmp_path):
    as_xlsx(tmp_path / "t.xlsx")
    with zipfile.ZipFile(tmp_path / "t.xlsx") as old, zipfile.ZipFile(tmp_path / "u", "w") as new:
        for name in old.namelist():
            new.writestr(name.replace("/", "\\"), old.read(name))
    try:
        assert len(read_trials(tmp_path / "u").rows) == 3
    except InputError as error:  # older versions of Calamine cannot read it
        assert "this workbook is damaged" in str(error)


def test_an_impossible_time_is_a_clear_error(tmp_path):
    book = as_xlsx(path := tmp_path / "t.xlsx", B2=-1e12)
    book.active["B2"].number_format = "[h]:mm:ss"
    book.save(path)
    with pytest.raises(InputError, match="formatted as a date or time"):
        read_trials(path)


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded(tmp_path):
    as_xlsx(tmp_path / "t.xlsx", XFD1048576="x")
    gap = (
        '<table:table-row table:number-rows-repeated="999998"><table:table-cell/></table:table-row>'
    )
    as_ods(tmp_path / "t.ods", gap, ['<table:table-cell table:number-columns-repeated="999"/>', 1])
    for name, far in (
        ("t.xlsx", "1,048,576 and column 16,384"),
        ("t.ods", "1,000,000 and column 1,000"),
    ):
        with pytest.raises(InputError, match=f"{name}: .* 20,000,000 cells.* row {far}"):
            read_trials(tmp_path / name)


@pytest.mark.parametrize(
    ("limit", "name", "message"),
    [
        ("LINE_CHARACTERS", "t.csv", "a line has more than the limit of 2 characters"),
        ("OBSERVED_TRIALS", "t.csv", "this has more than the limit of 4 lines"),
        ("OBSERVED_TRIALS", "t.parquet", "the table has more than the limit of 2 rows"),
        ("TABLE_COLUMNS", "t.csv", "the header has more than the limit of 2 columns"),
        ("TABLE_ROWS", "t.parquet", "the table has more than the limit of 2 rows"),
        ("UNPACKED_BYTES", "t.csv.gz", "this unpacks to more than the limit"),
        ("UNPACKED_BYTES", "t.feather", "this unpacks to more than the limit"),
    ],
)
def test_each_limit_names_the_file(tmp_path, monkeypatch, limit, name, message):
    table = pd.DataFrame({"fox": 1, "dug": 1, "outcome": [1] * 60_000})
    save = {"t.parquet": table.to_parquet, "t.feather": table.to_feather}.get(name)
    save(tmp_path / name) if save else table.to_csv(tmp_path / name, index=False)
    monkeypatch.setattr(limits, limit, 2)
    monkeypatch.setattr(limits, "UNPACKED_RATIO", 20)
    with pytest.raises(InputError, match=f"{name}: {message}"):
        read_trials(tmp_path / name)


ENDED_WHILE_READING = """
import signal, sys, tempfile
from foxabm.tables import formats, read_trials
tempfile.tempdir = sys.argv[2]
formats._open_file = lambda *_: signal.raise_signal(signal.SIGTERM)
read_trials(sys.argv[1])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_sigterm_leaves_no_unpacked_copy(tmp_path):
    (path := tmp_path / "t.gz").write_bytes(gzip.compress(b"fox,dug,outcome\n1,1,1\n"))
    (scratch := tmp_path / "scratch").mkdir()
    ended = subprocess.run([sys.executable, "-c", ENDED_WHILE_READING, path, scratch], check=False)
    assert (ended.returncode, list(scratch.iterdir())) == (-signal.SIGTERM, [])
