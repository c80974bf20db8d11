"""Tests that a fit says what it read, and cautions where a table is probably not what was meant."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import foxabm
from foxabm.jobs.fit.outcomes import far_outside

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
    ],
)
def test_a_table_that_makes_sense_raises_no_doubt(table):
    assert cautions_of(table) == []


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("simple", {}),
        ("cues", {}),
        ("simple", {"steps": 1}),
        ("simple", {"good.p_badger": 0}),
        ("simple", {"good.reward": 3, "bad.cost": 0.25}),
        ("simple", {"actual.p_badger": 0.02, "actual.cost": 999}),
        ("simple", {"reward": 0, "learner.full_feedback": True}),
    ],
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

    monkeypatch.setattr("foxabm.jobs.fit.Fitter", interrupt)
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


DIGS = np.flatnonzero(DUG)
SPREAD = np.random.default_rng(2).normal(0, 0.3, 120)


def paying(rabbit, badger):
    return CLEAN.assign(outcome=DUG * np.where(WON, rabbit, badger), badger=~WON)


def mistyped(table, values):
    table = table.astype({"outcome": float})
    table.loc[DIGS[: len(values)], "outcome"] = values
    return table


def with_advice(caution, scenario=NOISY):
    settings = re.findall(r'{"([\w.]+)": ([\d.]+)}', caution)
    return foxabm.load(scenario, {key: float(value) for key, value in settings})


@pytest.mark.parametrize(
    "values", [[-999], [999], [-99], [10], [-10], [9999, -99, 100], [-999] * 30]
)
def test_a_far_outcome_gives_one_caution_that_names_its_row(values):
    table = mistyped(CLEAN, values)
    (caution,) = cautions_of(table)
    assert f"outcome is {values[0]} in row {DIGS[0] + 1} (subject ann)" in caution
    assert ("25 more rows" in caution) == (len(values) == 30)
    assert f'where={{"outcome": "!={values[0]}"}}' in caution
    assert cautions_of(table, where={"outcome": [f"!={value}" for value in set(values)]}) == []


def test_a_far_outcome_is_named_by_its_own_file_and_row(tmp_path):
    table, last = CLEAN.copy(), DIGS[-1]
    table.loc[last, "outcome"] = -999
    for name, part in table.groupby("subject"):
        part.to_csv(tmp_path / f"{name}.csv", index=False)
    (caution,) = cautions_of(tmp_path)
    # The two earlier files have 80 trials, and the first trial of a file is in its row 2.
    assert re.search(rf"-999 in row {last - 80 + 2} of \S*cy.csv \(subject cy\)", caution)


def far_among(outcomes):
    seen = pd.DataFrame({"outcome": outcomes, "badger": outcomes < 0})
    return np.flatnonzero(far_outside(seen, NOISY)).tolist()


@pytest.mark.parametrize("values", [[-99], [999], [523.0], [-999, 9999, 480.0]])
def test_far_outcomes_are_found_among_continuous_ones(values):
    outcomes = np.append(values, np.random.default_rng(3).normal(50, 10, 500))
    assert far_among(outcomes) == list(range(len(values)))


@pytest.mark.parametrize("count", [30, 1000])
@pytest.mark.parametrize(
    ("family", "shape"),
    [("normal", [0]), ("exponential", [1]), ("lognormal", [0, 1.5]), ("geometric", [0.3])],
)
def test_skewed_outcomes_are_rarely_taken_for_mistakes(family, shape, count):
    draw = getattr(np.random.default_rng(4), family)
    alarms = sum(bool(far_among(draw(*shape, size=count))) for _ in range(200))
    assert alarms <= 4  # 2% of the tables


def test_a_rare_large_loss_is_a_payoff_and_not_a_mistake():
    table = mistyped(CLEAN.assign(outcome=1 * DUG), [-50, -50])
    (caution,) = cautions_of(table)
    assert "not the scenario's payoffs" in caution
    assert cautions_of(table, with_advice(caution)) == []
    once = mistyped(CLEAN.assign(outcome=1 * DUG), [-999])
    assert cautions_of(once, foxabm.load(NOISY, {"cost": 999})) == []


@pytest.mark.parametrize("changes", [{}, {"bad.cost": 3, "good.reward": 5}])
@pytest.mark.parametrize(("rabbit", "badger"), [(1, 0), (100, -50), (1, -2), (0.05, -1 / 3)])
def test_other_payoffs_give_a_caution_whose_advice_settles_it(rabbit, badger, changes):
    table, scenario = paying(rabbit, badger), foxabm.load(NOISY, changes)
    (caution,) = cautions_of(table, scenario)
    advised = with_advice(caution, scenario)
    assert advised.true_payoffs == pytest.approx([rabbit, badger] * 2, rel=1e-3)
    assert cautions_of(table, advised) == []


def test_unmarked_outcomes_of_0_and_1_give_a_delta_learner_a_cost_of_0():
    table = CLEAN.assign(outcome=1 * (DUG & WON))
    scenario = foxabm.load(NOISY, {"learner.rule": "delta", "learner.rate": 0.3})
    (caution,) = cautions_of(table, scenario)
    assert with_advice(caution, scenario).cost == 0
    assert cautions_of(table, with_advice(caution, scenario)) == []


def test_outcomes_that_vary_are_settled_by_their_means_and_no_bayesian():
    table = paying(3 + SPREAD, -2 + SPREAD)
    (caution,) = cautions_of(table)
    advised = with_advice(caution)
    assert advised.reward == pytest.approx(table.outcome[DUG & WON].mean(), rel=1e-3)
    (caution,) = cautions_of(table, advised)
    assert 'learners="constant,delta"' in caution
    fitted = foxabm.fit(advised, table, learners="constant,delta", seed=1).to_dict()
    assert fitted["cautions"] == []


def test_badgers_that_bring_a_gain_need_a_shift():
    (caution,) = cautions_of(paying(10, 8))
    assert "Subtract 8 from each outcome" in caution


def test_swapped_codes_give_one_caution():
    (caution,) = cautions_of(CLEAN, dug=0, passed=1)
    assert "If the codes are swapped" in caution


def test_a_few_ties_are_counted_in_a_note():
    fitted = foxabm.fit(NOISY, mistyped(CLEAN, [0] * 8), learners="constant", seed=1).to_dict()
    assert fitted["cautions"] == []
    assert f"payoffs: 8 of {DUG.sum()}, in which outcome is 0." in " ".join(fitted["notes"])
