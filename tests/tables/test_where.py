"""Tests that --where keeps the rows of the comparison that was typed, or says why it cannot."""

import numpy as np
import pandas as pd
import pytest

from foxabm import InputError
from foxabm.cli.options import conditions
from foxabm.tables import ReadingOptions, read_trials

TABLE = pd.DataFrame(
    {
        "subject": "a",
        "trial": range(1, 13),
        "phase": ["warm-up"] * 2 + ["test"] * 7 + ["retest"] * 2 + [None],
        "rt": [0.1, 0.5, None] * 4,
        "age": ["<18", "18-30", ">30"] * 4,
        "rt>0.2": [0, 1, 0] * 4,
        "choice": 1,
        "outcome": 1,
    }
)


@pytest.mark.parametrize(
    ("typed", "query"),
    [
        (["phase!=warm-up"], "phase != 'warm-up'"),
        (["phase != Warm-Up", "phase!=retest"], "phase not in ['warm-up', 'retest']"),
        (["phase==test"], "phase == 'test'"),
        (["phase!="], "phase.notna()"),
        (["trial>=10"], "trial >= 10"),
        (["trial>2", "trial<=9"], "2 < trial <= 9"),
        (["trial<3", "phase=warm-up", "phase=test"], "trial < 3"),
        (["trial=1", "trial=9", "trial>4"], "trial == 9"),
        (["rt<0,3"], "rt < 0.3"),
        (["age=<18"], "age == '<18'"),
        (["age=>30"], "age == '>30'"),
        (["rt>0.2=1"], "rt > 0.2"),
    ],
)
def test_the_rows_are_those_that_pandas_selects(read, typed, query):
    reading = ReadingOptions(where=conditions(typed))
    again = ReadingOptions(where=conditions(reading.options()["where"]))
    for table in (read(TABLE.to_csv(), where=reading.where), read_trials(TABLE, again)):
        assert table.rows.step.tolist() == TABLE.query(query).trial.tolist()
        assert (len(table.rows) + table.log.left_out.total(), table.log.cautions) == (12, [])


def test_in_python_a_value_that_the_column_holds_is_no_comparison():
    assert read_trials(TABLE, ReadingOptions(where={"age": "<18"})).rows.step.tolist() == [
        1,
        4,
        7,
        10,
    ]


def test_a_bound_is_rounded_like_a_column_of_single_precision():
    table = TABLE.astype({"rt": np.float32})
    assert len(read_trials(table, ReadingOptions(where={"rt": "<=0.1"})).rows) == 4


@pytest.mark.parametrize("typed", ["phase~=test", "phase<>test", "phase^=test", "trial", "=2"])
def test_another_language_s_comparison_is_refused(typed):
    with pytest.raises(InputError, match="with !=, <, <=, > or >="):
        conditions([typed])


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (conditions(["trial=>2"]), "no row has trial = '>2'"),
        ({"phase!": "test"}, "no column is named phase!"),
        ({"trial >=": 2}, "Write a comparison as in"),
        ({"trial": ">two"}, "trial > two compares numbers only"),
        ({"phase": ">2"}, "row 1: phase = 'warm-up' is not a number"),
        ({"trial": ">99"}, "no row where trial > 99"),
    ],
)
def test_a_condition_that_cannot_be_met_as_typed_is_refused(where, message):
    with pytest.raises(InputError, match=message):
        read_trials(TABLE, ReadingOptions(where=where))


def test_a_value_to_leave_out_that_no_row_has_is_doubted():
    (caution,) = read_trials(TABLE, ReadingOptions(where={"phase": "!=warmup"})).log.cautions
    assert "leaves out nothing" in caution
    assert "warm-up" in caution


def test_a_column_that_is_filled_in_once_for_many_rows_is_doubted():
    table = TABLE.assign(day=[1] + [None] * 11)
    (caution,) = read_trials(table, ReadingOptions(where={"day": 1})).log.cautions
    assert "blank in 11 of 12 rows" in caution


def test_two_names_that_are_one_number_are_doubted():
    table = TABLE.assign(subject=["1.1", "1.10", "2"] * 4)
    (caution,) = read_trials(table, ReadingOptions(where={"subject": "!=1.1"})).log.cautions
    assert "takes 1.1 and 1.10 in subject for one number" in caution
