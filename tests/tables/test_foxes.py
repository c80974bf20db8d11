"""Tests of reading another program's table of foxes, and of validating rounded beliefs."""

import csv

import numpy as np
import pandas as pd
import pytest

from foxabm import InputError, load, propagate, simulate, validate
from foxabm.tables import read_foxes


@pytest.fixture(scope="module")
def foxes(cues):
    return simulate(cues.policy, 300, seed=2).table


def as_csv(table, **options):
    return table.to_csv(**{"index": False} | options)


FORMS = {
    "semicolons and decimal commas": lambda t: as_csv(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: as_csv(t, decimal=","),
    "tabs": lambda t: as_csv(t, sep="\t"),
    "a title": lambda t: "My foxes, by world and belief\n\n" + as_csv(t),
    "a title above spaces": lambda t: "Final belief by world\n" + as_csv(t, sep=" "),
    "empty rows": lambda t: as_csv(t).replace("\n", "\n\n,,,,,,,\n"),
    "trailing delimiters": lambda t: as_csv(t).replace("\n", ",\n"),
    "old Mac line ends": lambda t: as_csv(t, lineterminator="\r"),
    "R's write.csv": lambda t: as_csv(t, index=True, quoting=csv.QUOTE_NONNUMERIC),
    "R's write.table": lambda t: as_csv(
        t, index=True, index_label=False, sep=" ", quoting=csv.QUOTE_ALL
    ),
    "upper case": lambda t: as_csv(t).upper(),
    "padding": lambda t: as_csv(t).replace(",", " , "),
    "extra columns": lambda t: as_csv(t.assign(note="caf\u00e9, =1+1\nmore").iloc[:, ::-1]),
    "percent signs": lambda t: as_csv(t.assign(belief=(100 * t.belief).astype(str) + "%")),
    "bare percentages": lambda t: as_csv(t.assign(belief=100 * t.belief)),
    "ones and zeros": lambda t: as_csv(t.astype({"alive": float, "digs": float})),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", FORMS)
def test_every_style_of_text_file_gives_the_same_foxes(cues, foxes, tmp_path, form, encoding):
    (path := tmp_path / "foxes.csv").write_bytes(FORMS[form](foxes).encode(encoding))
    read = read_foxes(cues.scenario, path)[0].table[foxes.columns]
    assert read.drop(columns="belief").equals(foxes.drop(columns="belief"))
    assert np.allclose(read.belief, foxes.belief, rtol=1e-14, atol=0)


@pytest.mark.parametrize(
    "row", ["1,002;0.5;-1,900.5", "1.002;0,5;-1.900,5", "1 002;50%;(1 900,5)", "1002.0;0.5;-1900.5"]
)
def test_grouped_digits(cues, tmp_path, row):
    (path := tmp_path / "foxes.csv").write_text(f"world;fox;belief;payoff\ngood;{row}\n")
    fox = read_foxes(cues.scenario, path)[0].table.iloc[0]
    assert (fox.fox, fox.belief, fox.payoff) == (1002, 0.5, -1900.5)


def test_parquet_with_other_names_and_one_world(cues, foxes, tmp_path):
    good = foxes[foxes.world == "good"]
    good[["belief"]].rename(columns={"belief": "P(bad)"}).to_parquet(path := tmp_path / "f")
    population, _ = read_foxes(cues.scenario, path, {"belief": "P(bad)"}, "good")
    assert population.shares.alive.to_dict() == {"good": len(good)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("world,belief\n", "no foxes"),
        ("world,q\ngood,0.1\n", "no column is named belief.*columns="),
        ("world,belief,Belief\ngood,0.1,0.2\n", "2 columns"),
        ("title\nworld,belief\ngood,0.1\n\nugly,0.2\n", "row 5: world = 'ugly'"),
        ("world,belief\ngood,0.1\nbad,\n", "row 3: belief is missing"),
        ("world,belief\ngood,0.1\nbad,high\n", "row 3: belief = 'high' is not a number"),
        ("world,belief\ngood,0.1\nbad,1.5\n", "row 3: .* not from 0 to 1"),
        ("world,belief\ngood,0,1\nbad,0,9\n", "row 2 has more fields"),
        ("world,belief\ngood,0.1\nbad,0.9,1,2,3,4\n", "row 3 has more fields"),
        ('world,belief\ngood,0.1\n"bad,0.9\ngood,0.2\n', "row 3 opens a quote"),
        ("world,belief,alive\ngood,0.1,maybe\n", "row 2: alive = 'maybe'"),
        ("world,belief,digs\ngood,0.1,2.5\n", "row 2: digs = '2.5'"),
        ("world,belief,steps_lived\ngood,0.1,3\n", "row 2: .* without an alive column"),
        ("id,belief,world\n1,0,5,good\n2,0,25,bad\n3,1,0,bad\n", "row 2 has more fields"),
        ("PAR1 and no more", "damaged"),
    ],
)
def test_an_unreadable_row_is_named_and_never_dropped(cues, tmp_path, text, message):
    (path := tmp_path / "foxes.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_foxes(cues.scenario, path)


@pytest.mark.parametrize("model", ["simple", "cues"])
def test_rounded_beliefs_cause_no_false_failure_and_hide_no_fault(request, model):
    exact = request.getfixturevalue(model)
    table = simulate(exact.policy, 400_000, seed=5).table
    significant = table.belief.map(lambda belief: float(f"{belief:.3g}"))
    for belief in (
        *(table.belief.round(k) for k in (1, 2, 3, 4, 8)),
        significant,
        table.belief.astype("f4"),
    ):
        assert validate(exact, table.assign(belief=belief)).outcome == "pass"
    assert validate(exact, table.assign(belief=(table.belief**1.1).round(2))).outcome == "fail"


def test_significant_digits_and_rounded_payoffs():
    changes = {"good.p_badger": 0, "bad.p_badger": 0.1, "reward": "1/3", "steps": 5}
    exact = propagate(load("simple", changes))
    table = simulate(exact.policy, 5000, seed=1).table.query("alive").drop(columns="alive")
    assert read_foxes(exact.scenario, table.assign(belief=table.belief**3))[1] == []
    table = table.assign(belief=table.belief.map("{:.2g}".format), payoff=table.payoff.round(2))
    assert validate(exact, table).outcome == "pass"


def test_two_significant_digits_where_no_belief_reaches_one():
    exact = propagate(load("cues", {"bad.badger_cue.mean": 1.8, "steps": 5}), resolution=256)
    table = simulate(exact.policy, 20_000, seed=1, engine="fast").table
    assert validate(exact, table.assign(belief=table.belief.map("{:.2g}".format))).outcome == "pass"


def test_equal_groups_are_accepted_and_other_splits_are_tested_against_the_prior():
    exact = propagate(load("simple", {"prior": 0.3}))
    groups = [
        simulate(exact.policy, 9000, seed=k, world=w).table for k, w in enumerate(("good", "bad"))
    ]
    table = pd.concat(groups).drop(columns="fox")
    assert validate(exact, table).outcome == "pass"
    assert validate(exact, table.query("alive").drop(columns="alive")).outcome == "pass"
    assert validate(exact, table.iloc[3000:]).outcome == "fail"


def test_beliefs_given_as_the_probability_of_the_good_world_are_recognised(cues, foxes):
    verdict = validate(cues, foxes.assign(belief=1 - foxes.belief))
    assert verdict.outcome == "fail"
    assert "probability of the good world" in verdict.notes[0]
