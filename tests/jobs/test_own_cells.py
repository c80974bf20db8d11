"""A sweep of the user's own table of cells."""

import json

import pandas as pd
import pytest

from foxabm import InputError, load, propagate, sweep
from foxabm.scenario.episodes import EPISODE_MEASURES

CELLS = pd.DataFrame(
    {
        "cost": [2, 0.5, 2, 1.25],
        "learner.rule": ["optimal", "myopic", "optimal", "optimal"],
        "learner.full_feedback": [False, False, False, True],
        "steps": [7, 20, 7, 4],
    },
    index=[9, 3, 3, 1],
)


def test_rows_come_back_in_order_with_their_own_results():
    base = load("simple", {"episodes.lasting": 2})
    table = sweep(base, cells=CELLS).table
    pd.testing.assert_frame_equal(
        table[list(CELLS)], CELLS.reset_index(drop=True), check_dtype=False
    )
    for cell, row in zip(CELLS.to_dict("records"), table.to_dict("records"), strict=True):
        shares = propagate(load(base, cell)).shares
        for name in ("undecided", *EPISODE_MEASURES):
            assert [row[f"{name}_in_good"], row[f"{name}_in_bad"]] == pytest.approx(
                list(shares[name])
            )
    assert list(table).index("problem") + 1 == list(table).index("undecided_in_good")


@pytest.mark.parametrize(
    "save",
    [
        lambda path: CELLS.to_csv(path),  # with row numbers
        lambda path: CELLS.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16"),
        lambda path: CELLS.rename(columns=lambda key: f" {key.upper()}").to_csv(path, sep="\t"),
        lambda path: path.write_text(f"My design\n\n{CELLS.to_csv(index=False)}\n"),
        lambda path: CELLS.to_parquet(path, index=False),
        lambda path: CELLS.to_excel(path, index=False),
    ],
)
def test_a_file_reads_as_the_data_frame_does(save, tmp_path):
    save(tmp_path / "cells.xlsx")  # the name does not decide the format
    found, expected = (sweep("simple", cells=x).table for x in (tmp_path / "cells.xlsx", CELLS))
    results = list(expected)[4:]
    pd.testing.assert_frame_equal(
        found[["cost", "steps", *results]], expected[["cost", "steps", *results]]
    )


def test_one_column_with_decimal_commas(tmp_path):
    (tmp_path / "cells.csv").write_text("cost\n0,5\n2\n")
    assert list(sweep("simple", cells=tmp_path / "cells.csv").table.cost) == [0.5, 2]


def test_a_blank_or_a_wrong_value_keeps_its_row_and_says_why():
    table = sweep(
        "simple", cells=pd.DataFrame({"cost": ["1", None, "many"], "prior": [0.5] * 3})
    ).table
    assert table.problem[0] == "" and table.problem[1] == "cost is blank."
    assert "many" in table.problem[2]


@pytest.mark.parametrize(
    ("cells", "vary", "message"),
    [
        (None, None, "needs something to vary"),
        (CELLS[:0], None, "no cells"),
        (CELLS.assign(label="a"), None, "must be a key. label: unknown key"),
        (CELLS.assign(Cost=1), None, "cost is varied twice"),
        (CELLS, {"cost": [1, 2]}, "cost is varied twice"),
        ([{"cost": 1}], None, "A table is"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(cells, vary, message):
    with pytest.raises(InputError, match=message):
        sweep("simple", vary, cells=cells)


def test_the_command_with_vary_and_foxes_and_its_repetition(cli, no_figures, tmp_path, monkeypatch):
    CELLS[:2].to_csv(tmp_path / "design.csv", index=False)
    line = "sweep simple --cells design.csv --vary episodes.lasting=1,2 --foxes 1000 --workers 1"
    first = json.loads(cli(f"{line} --out first --json")[1])
    assert [(x["cost"], x["episodes.lasting"]) for x in first["rows"]] == [
        (2, 1),
        (2, 2),
        (0.5, 1),
        (0.5, 2),
    ]
    assert (
        first["validation"]["verdict"] == "pass"
        and "simulated_relapsed_in_good" in first["rows"][0]
    )
    CELLS[1:3].to_csv(tmp_path / "design.csv", index=False)
    assert cli(f"{line} --out first")[0] == 2  # another table is another job
    monkeypatch.chdir(tmp_path / "first")
    again = cli(f"{first['repeat'].removeprefix('foxabm ')} --workers 1 --json")[1]
    assert json.loads(again)["rows"] == first["rows"]


def test_a_large_sweep_with_cues_agrees_with_a_small_one():
    large, small = (
        sweep("cues", {"cost": costs}, workers=1).table for costs in ("10:19:10", [10, 19])
    )
    pd.testing.assert_frame_equal(
        large.iloc[[0, 9]].reset_index(drop=True), small, atol=1e-6, rtol=0
    )
