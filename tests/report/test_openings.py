"""Test that a report opens with what matters most, and describes its own scenario."""

from pathlib import Path

import pytest

import foxabm
from foxabm.jobs.options import Accuracy, Output
from foxabm.jobs.run import run_exact
from foxabm.report import labels
from foxabm.report.layouts.paper_claims import CLAIMS
from foxabm.scenario.keys import KEYS
from tests.report_text import words

FIXTURES = Path(__file__).parent.parent / "fixtures"


def exact(changes, name="simple"):
    return run_exact(foxabm.load(name, changes), Accuracy(), Output())


def headline(result):
    return result.layout.opening[0]


def test_every_key_of_a_scenario_has_a_plain_name_and_a_meaning():
    for key in KEYS:
        name, meaning = labels.setting(key)
        assert not {"_", "."} & set(name) and "custom" not in meaning


def test_the_model_is_told_with_the_scenarios_numbers_and_its_differences_from_the_paper():
    assert "paper's scenario with cues, unchanged" in words(exact({"learner.noise": 0}, "cues"))
    changes = {"cost": 1.5, "bad.cost": 2, "good.p_badger": 0.3, "learner.full_feedback": True}
    story, learner, differences = exact(changes).layout.model
    assert "In the bad world, a rabbit gains 1, a badger costs 2." in story
    assert "0.3 in the good world and 0.75 in the bad" in story
    assert "sees the occupant even if it passes" in learner
    assert "the cost of a badger is 1.5 (paper: 1)" in differences
    assert differences.count("(paper: ") == len(changes)


def test_a_failed_check_leads_with_the_wrong_row_and_says_which_file_it_needs(tmp_path, simple):
    trials = foxabm.simulate(simple.policy, 400, seed=1, trials=True).trials.copy()
    wrong = trials.index[(trials.step == 1) & (trials.outcome < 0)][5]
    trials.loc[wrong, "belief"] = 0.6  # one badger gives odds of 3 to 1
    trials.to_csv(tmp_path / "my trials.csv", index=False)
    result = foxabm.check("simple", tmp_path / "my trials.csv", out=tmp_path / "out")
    assert headline(result).startswith("FAIL: The table does not follow the model.")
    assert f"row {wrong + 2} (fox {trials.fox[wrong]}, step 1)" in headline(result)
    assert "the belief is 0.6, but should be 0.75" in headline(result)
    assert "Points" not in result.layout.figures["wrong"].caption  # none are drawn
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert page.index("departure.csv") < page.index("The model</h2>")
    assert "It needs the table &#39;../my trials.csv&#39;" in page


def test_the_opening_says_if_a_scenario_is_not_the_papers():
    assert "not the paper's" not in " ".join(exact({}).layout.opening)
    assert "not the paper's: it changes the cost of a badger." in exact({"cost": 2}).layout.lead[-1]


def test_the_opening_says_if_foxes_are_born_believing_bad():
    assert "at birth" in " ".join(exact({"prior": 0.6}).layout.opening)
    assert "at birth" not in " ".join(exact({"prior": 0.5}).layout.opening)


def test_too_few_foxes_are_the_headline():
    assert headline(foxabm.run("simple", 60, seed=1)).startswith("INCONCLUSIVE: No check failed")


@pytest.mark.parametrize("changes", [{"cost": 4}, {"learner.rule": "myopic"}])
def test_a_report_says_when_no_fox_ever_digs(changes):
    assert headline(exact(changes)).startswith("No fox ever digs, so none learns anything")
    forced = changes | {"exposure": {"first_step": 2, "last_step": 2}}
    assert "No fox ever digs" not in words(exact(forced))


def test_with_switching_a_fox_is_judged_by_the_world_that_it_is_in():
    scenario = foxabm.load("simple", {"switching.to_bad": 0.1})
    result = exact({"switching.to_bad": 0.1})
    born_good = result.exact.shares.loc["good"]
    assert born_good.wrong_in_good_now < 0.9**20 < 0.9 < born_good.believe_bad
    assert "born in the good world" in headline(result)
    assert f"{born_good.wrong_in_good_now:.2%} are now in a good world and fear" in headline(result)
    assert f"{1 - 0.9**20:.2%} of them are now in a bad world" in result.layout.opening[1]
    assert "wrongly" not in headline(foxabm.compare("simple", scenario, 300, seed=1))

    swept = foxabm.sweep("simple", {"switching.to_bad": [0, 0.1]}, workers=1)
    still_good = born_good.wrong_in_good_now / 0.9**20
    assert "now in the good world" in headline(swept)
    assert f"Of the rest, {still_good:.1%}"[:-1] in result.layout.opening[1]
    assert f"to {still_good:.1%}"[:-1] in headline(swept)
    all_turn_bad = foxabm.sweep("simple", {"switching.to_bad": [1], "cost": [0.5]}, workers=1)
    assert "as in the paper" not in " ".join(all_turn_bad.layout.opening)


def test_a_comparison_says_what_changed_and_whether_the_routes_agree():
    habit = foxabm.load("simple", {"learner.stickiness": 0.2})
    result = foxabm.compare("simple", habit, 2000, seed=1)
    assert "strength of habit from 0 to 0.2" in result.layout.question
    assert "2,000 simulated foxes agree with the exact result" in result.layout.assurance
    shares = result.layout.results.rows.query("measure != 'mean payoff'")
    assert shares["exact change"].str.endswith(" points").all()


def test_a_sweep_leads_with_its_range_unless_cells_have_no_result():
    result = foxabm.sweep("simple", {"cost": [0.5, 1, 2, 4]}, workers=1)
    low, _, high, never_digs = result.table.wrong_in_good
    assert never_digs == 0
    assert f"rises from {low:.2%} (at cost = 0.5) to {high:.2%} (at cost = 2)" in headline(result)
    broken = foxabm.sweep("simple", {"cost": [1, -1]}, workers=1)
    assert headline(broken).startswith("CAUTION: There is no result for 1 of the sweep's 2 cells")


def test_a_fit_from_before_the_tests_of_conclusions_makes_no_claim():
    stored = foxabm.open_results(FIXTURES / "format-2" / "fit")
    assert "did not test for misfit" in headline(stored)
    assert "luck" not in repr(stored)


def test_one_experiment_is_given_as_a_count_and_called_too_few():
    stored = foxabm.open_results(FIXTURES / "format-2" / "recover")
    assert "only 1 experiment for each learner, this study is too small" in headline(stored)
    assert stored.layout.results.rows["experiments won"].tolist() == ["1 of 1 (2% to 100%)"] * 2


@pytest.mark.parametrize("stored", ["format-1", "format-2"])
def test_the_paper_leads_with_its_counts_and_each_claim_has_its_own_words(stored):
    result = foxabm.open_results(FIXTURES / stored / "paper")
    claims = result.table
    assert headline(result).startswith("Of 37 claims")
    assert f", {(claims.judgement == 'agrees').sum()} agree" in headline(result)
    assert len(result.layout.results.rows) == (claims.judgement != "agrees").sum()
    assert "PASS" not in words(result)
    grid = claims.set_index("published").test  # the reasons quote these values
    assert "gives 0.39" in grid["0.2"] and "gives 0.08" in grid["0.11"]
    for published, wording in zip(claims.published, CLAIMS, strict=True):
        if published.replace(".", "").isdigit():
            assert published.removesuffix(".00") in wording.claim


def test_an_impossible_belief_in_a_table_of_foxes_is_named_by_its_row(tmp_path, simple):
    foxes = foxabm.simulate(simple.policy, 1000, seed=1).table.copy()
    wrong = foxes.index[foxes.alive][7]
    foxes.loc[wrong, "belief"] = 0.31  # beliefs in `simple` have odds that are powers of 3
    foxes.to_csv(tmp_path / "foxes.csv", index=False)
    assert f"0.31 in row {wrong + 2}" in headline(foxabm.check("simple", tmp_path / "foxes.csv"))
