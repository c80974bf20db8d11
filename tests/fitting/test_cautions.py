"""Tests that a fit says what it read, and cautions where a table is probably not what was meant."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import foxabm

NOISY = foxabm.load("simple", {"learner.noise": 0.5})
RNG = np.random.default_rng(1)
DUG, WON = RNG.random((2, 120)) < 0.6
CLEAN = pd.DataFrame(
    {
        "subject": np.repeat(["ann", "bob", "cy"], 40),
        "trial": np.tile(np.arange(1, 41), 3),
        "choice": DUG.astype(int),
        "outcome": DUG * np.where(WON, 1, -1),
    }
)


def cautions_of(table, scenario=NOISY, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        foxabm.log_likelihood(scenario, table, **options)
    assert {warning.filename for warning in caught} <= {__file__}
    return [str(warning.message) for warning in caught]


BY_ID = CLEAN.rename(columns={"subject": "pid"})


@pytest.mark.parametrize(
    ("table", "options", "words", "cure"),
    [
        (BY_ID.assign(id=range(120)), {}, "only one trial", {"fox": "pid"}),
        (BY_ID.rename(columns={"trial": "id"}), {}, "pid looks more like", {"fox": "pid"}),
        (CLEAN.assign(site=range(120)), {}, "every site has only one", {"site": ""}),
        (CLEAN.assign(cue=[1, 2, 3] * 40), {}, "only 3 whole values", {"site": "cue"}),
        (CLEAN.assign(cue=[1, 2, 3] * 40), {}, "only 3 whole values", {"site": ""}),
        (CLEAN.assign(outcome=CLEAN.outcome.where(DUG | WON)), {}, "fixations", None),
        (CLEAN.assign(choice=None), {}, "No trial is a dig, and 120 of 120", None),
        (CLEAN.assign(cue=np.nan), {}, "cue is not used", {"cue": ""}),
        (CLEAN.assign(outcome=np.where(DUG, CLEAN.outcome, 0.3)), {}, "passing to be safe", None),
        (CLEAN.assign(outcome=np.where(WON, 1, -1)), {}, "passing to be safe", None),
        (CLEAN.assign(dug=DUG, outcome=np.where(DUG, CLEAN.outcome, 1)), {}, "to be safe", None),
        (CLEAN.assign(outcome=1 * DUG, badger=~WON), {}, "Badgers pay as well", None),
        (CLEAN.assign(outcome=DUG * np.where(WON, 1, 3), badger=~WON), {}, "Badgers pay", None),
        (CLEAN.assign(outcome=1 * (DUG & WON), miss=~WON), {}, "No trial shows a badger", None),
        (
            CLEAN.assign(choice=np.where(DUG, "go", "None")),
            {"dug": "go"},
            "No trial is a pass",
            None,
        ),
    ],
)
def test_a_doubt_is_a_warning_and_its_advice_settles_it(table, options, words, cure):
    (caution,) = cautions_of(table, **options)
    assert words in caution
    if cure:
        assert f'"{next(iter(cure))}": ' in caution
        assert cautions_of(table, columns=cure) == []


@pytest.mark.parametrize(
    "table",
    [
        CLEAN,
        CLEAN.assign(deck=["A", "B"] * 60),
        CLEAN.assign(cue=[1, 2, 3] * 40, site=[1, 2] * 60),
        CLEAN.assign(outcome=1 * (DUG & WON), badger=~WON),
        CLEAN.assign(outcome=DUG * np.where(WON, 10, 8), badger=~WON),
    ],
)
def test_a_table_that_makes_sense_raises_no_doubt(table):
    assert cautions_of(table) == []


@pytest.mark.parametrize(
    ("name", "changes"),
    [("simple", {}), ("cues", {}), ("simple", {"steps": 1}), ("simple", {"good.p_badger": 0})],
)
def test_our_own_trials_raise_no_doubt(name, changes):
    scenario = foxabm.load(name, changes | {"learner.noise": 0.5})
    trials = foxabm.simulate(foxabm.solve(scenario), 60, seed=1, trials=True).trials
    for table in (trials, trials.drop(columns="badger")):
        assert cautions_of(table, scenario) == []
    assert foxabm.check(scenario, trials).to_dict()["cautions"] == []


def test_what_was_read_is_shown_before_the_fit_starts(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("foxabm.jobs.fit.estimate_all", interrupt)
    table = CLEAN.assign(deck=["A", "B"] * 60, choice=CLEAN.choice.where(CLEAN.subject != "cy"))
    table.to_csv("t.csv", index=False)
    _, _, shown = cli("fit simple t.csv --column site=deck --where 'trial>4'")
    assert shown.splitlines()[:3] == [
        "Read 2 subjects and 72 trials, with 2 sites for each subject and 18 trials at each site.",
        'Columns read: "subject" as the subject, "trial" as the order, "choice" as the choice, '
        '"outcome" as the outcome and "deck" as the site.',
        'Rows used: 72 of 120. Left out: 12 failing the condition "trial > 4"; 36 of subjects who '
        "made no choice.",
    ]


def test_cautions_come_first_and_are_stored(cli, tmp_path):
    CLEAN.assign(**{"<b>cue": [1, 2, 3] * 40}).to_csv("t.csv", index=False)
    with pytest.warns(UserWarning, match="--column site="):
        status, out, _ = cli("fit simple t.csv --column 'cue=<b>cue' --learners constant --out f")
    assert (status, out.startswith("CAUTION: <b>cue has only 3 whole values")) == (0, True)
    stored = foxabm.open_results(tmp_path / "f")
    assert len(json.loads((tmp_path / "f/run.json").read_bytes())["cautions"]) == 1
    assert repr(stored).startswith("CAUTION: ")
    page = (tmp_path / "f/report.html").read_text(encoding="utf-8")
    assert page.index("&lt;b&gt;cue has only") < page.index('class="question"')
