"""Test the audit of a simulation's first trials, and of a table of trials."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import foxabm
from analysis.false_alarms import Counting, rounded
from foxabm import load, propagate, simulate, solve, validate
from foxabm.validation import recorded_trials


@cache
def exact_of(name, method="auto", **changes):
    """Return the exact result of a bundled scenario. In a keyword, "__" stands for a dot."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return propagate(solve(load(name, changes), method), tolerance=1e-3)


def trials_of(exact, foxes=2000, changes=None, **options):
    """Simulate trials from the exact result's policy, or from its scenario with `changes`."""
    policy = solve(load(exact.scenario, changes)) if changes else exact.policy
    return simulate(policy, foxes, seed=1, trials=True, **options).trials.copy()


def failed(verdict):
    return set(verdict.checks.query("not passed").name)


CORRECT = {
    "cues": ("cues", {}),
    "the paper's grid": ("cues", {"method": "paper"}),
    "switching": ("cues", {"switching__to_bad": 0.1, "switching__to_good": 0.2, "bad__cost": 9}),
    "exposure": (
        "cues",
        {"exposure__first_step": 3, "exposure__last_step": 9, "exposure__up_to_cue": 0.84},
    ),
    "vicious circle": ("cues", {"vicious_circle__strength": 0.3}),
    "actual": ("simple", {"actual__p_badger": 0.5}),
    "weights and lapses": ("simple", {"learner__badger_weight": 2, "learner__lapse": 0.2}),
    "noise and a known end": ("simple", {"learner__noise": 0.3, "learner__knows_end": True}),
    "delta": (
        "cues",
        {
            "learner__rule": "delta",
            "learner__rate": 0.2,
            "learner__noise": 2,
            "learner__cue_weight": 1,
        },
    ),
    "near certainty": (
        "simple",
        {"learner__full_feedback": True, "steps": 60, "death_rate": 0.001},
    ),
}


@pytest.mark.parametrize("case", CORRECT)
def test_correct_trials_pass_however_they_were_saved(case):
    name, changes = CORRECT[case]
    exact = exact_of(name, **changes)
    trials = trials_of(exact, 1000)
    sparse = trials.drop(columns=["badger", "alive", "world_now"], errors="ignore")
    if not exact.scenario.learner.full_feedback:
        sparse["outcome"] = sparse.outcome * sparse.dug
    single = trials.astype(dict.fromkeys(trials.select_dtypes(float), "float32"))
    shuffled = rounded(trials, 2).sample(frac=1, random_state=1)
    for table in (trials, single, shuffled, rounded(sparse, 3), trials.round({"cue": 1})):
        verdict = validate(exact, table)
        assert verdict.outcome == "pass", verdict
        assert verdict.audited == {"foxes": 1000, "steps": len(trials)}


def test_cues_of_one_significant_digit_pass():
    exact = exact_of("cues")
    trials = trials_of(exact)
    verdict = validate(exact, trials.assign(cue=[float(f"{cue:.1g}") for cue in trials.cue]))
    assert verdict.outcome == "pass", verdict


def test_a_custom_learner_is_replayed_and_a_note_says_what_is_not_checked():
    exact = propagate(
        solve(load("simple", {"learner.noise": 0.2, "steps": 10}), learner=Counting())
    )
    verdict = validate(exact, simulate(exact.policy, 3000, seed=1))
    assert (verdict.outcome, verdict.audited["foxes"]) == ("pass", 2000)
    assert "cannot find a fault in its learn" in verdict.notes[0]
    assert (
        "not the built-in Bayesian" in verdict.left_out.set_index("name").reason["all: calibration"]
    )
    assert validate(exact, trials_of(exact, changes={"learner.noise": 0.3})).outcome == "fail"


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_program_that_holds_probabilities_passes(kind):
    """Applying Bayes' rule to probabilities, and not log-odds, loses digits near certainty."""
    exact = exact_of("cues")
    trials = trials_of(exact)
    # In `cues`, the cue has sd 0.5 and a mean of 0 for rabbits, 2 for the good world's badgers and
    # 1 for the bad world's. Rabbits are 0.8 / 0.2 = 4 times as common as badgers.
    rabbit, far, near = (0.5 * stats.norm.pdf(trials.cue, mean, 0.5) for mean in (0, 2, 1))
    rabbit *= 4 * ~(trials.dug & trials.badger).to_numpy()
    may_be_badger = (~trials.dug | trials.badger).to_numpy()
    in_good, in_bad = ((rabbit + may_be_badger * badger).astype(kind) for badger in (far, near))
    belief = np.zeros(len(trials), kind)
    for step in range(1, 21):
        rows = np.flatnonzero(trials.step == step)
        q = belief[rows - 1] if step > 1 else kind(0.5)
        belief[rows] = q * in_bad[rows] / (q * in_bad[rows] + (1 - q) * in_good[rows])
    assert validate(exact, trials.assign(belief=belief)).first_departure is None


@pytest.mark.parametrize("what", ["belief", "decision", "outcome"])
def test_one_wrong_value_is_located(what, monkeypatch):
    monkeypatch.setattr(recorded_trials, "_FOXES_IN_A_BLOCK", 300)
    exact = exact_of("cues")
    trials = trials_of(exact)
    row = trials.query("fox > 1000 and step == 7 and dug and cue < -0.5").iloc[0]
    column, wrong = {
        "belief": ("belief", row.belief + 1e-7),
        "decision": ("dug", False),
        "outcome": ("outcome", 1.01),
    }[what]
    trials.loc[row.name, column] = wrong
    verdict = validate(exact, trials)
    assert (verdict.outcome, verdict.cause) == ("fail", None)
    assert verdict.to_dict()["first_departure"] == {
        "fox": row.fox,
        "step": 7,
        "what": what,
        "found": wrong,
        "expected": pytest.approx(row[column], abs=1e-9),
    }
    assert f"fox {row.fox}, step 7 (row " in verdict.notes[0]


def test_rounding_does_not_hide_a_drift_that_is_smaller_than_itself():
    """Each step's error is under the rounding, so a test of single steps would pass."""
    exact = exact_of("simple", learner__full_feedback=True, good__p_badger=0.45, bad__p_badger=0.55)
    trials = rounded(trials_of(exact, changes={"learner.badger_weight": 1.02}), 2)
    assert validate(exact, trials).first_departure.what == "belief"


def test_rounded_cues_do_not_widen_the_bounds_on_belief_as_a_life_goes_on():
    exact = exact_of("cues", steps=60, death_rate=0.001, bad__badger_cue__mean=1.9)
    trials = trials_of(exact, 200).round({"cue": 2, "belief": 4})
    assert validate(exact, trials).first_departure is None
    row = trials.query("step == 60 and 0.3 < belief < 0.7").index[0]
    trials.loc[row, "belief"] += 0.003
    assert validate(exact, trials).first_departure.step == 60


def test_a_decision_may_differ_only_within_the_stated_error_of_an_edge():
    exact = exact_of("cues")
    ((_, edge),), error = exact.policy.dig_cues(0.5), exact.policy.edge_error
    trials = trials_of(exact)
    # A rabbit's cue is the same in both worlds, so changing it does not change the belief.
    row = trials.query("step == 1 and dug and not badger").index[0]
    for errors, departs in ((0.9, False), (1.1, True)):
        trials.loc[row, "cue"] = edge + errors * error
        assert (validate(exact, trials).first_departure is not None) == departs


class LearnsOnlyFromDigs(foxabm.Fox):
    def learn(self, cue, badger):
        if badger is not None:
            super().learn(cue, badger)


@pytest.mark.parametrize("decimals", [15, 2])
@pytest.mark.parametrize(
    ("cause", "make"),
    [
        ("for the good world", lambda e: trials_of(e).eval("belief = 1 - belief")),
        (
            "before the step",
            lambda e: trials_of(e).assign(
                belief=lambda t: t.groupby("fox").belief.shift(fill_value=0.5)
            ),
        ),
        ("no learning from a pass", lambda e: trials_of(e, 500, fox_class=LearnsOnlyFromDigs)),
        ("threshold for digging", lambda e: trials_of(e, changes={"learner.rule": "myopic"})),
        (None, lambda e: trials_of(e, changes={"good.p_badger": 0.25})),
    ],
)
def test_a_cause_is_named_only_if_it_explains_every_departure(cause, make, decimals):
    verdict = validate(exact_of("cues"), rounded(make(exact_of("cues")), decimals))
    assert verdict.first_departure is not None
    assert cause in verdict.cause if cause else verdict.cause is None


def test_a_wrong_threshold_is_located():
    exact = exact_of("simple")
    verdict = validate(exact, trials_of(exact, changes={"learner.optimism": 0.5}))
    # Each badger triples the odds, so these are neighbouring beliefs: 9/10 and 27/28.
    assert verdict.cause.endswith("dig at beliefs up to 0.9, and do not dig at 0.9643 or above)")


def verdict_on_altered_draws(alter):
    """Validate altered trials of foxes that always dig and have nothing to learn.

    The two worlds are the same, so only the random draws can be wrong.
    """
    same_worlds = {"bad__badger_cue__mean": 2, "learner__full_feedback": True, "learner__bias": 99}
    exact = exact_of("cues", **same_worlds)
    return validate(exact, alter(trials_of(exact)))


@pytest.mark.parametrize(
    "cue",
    [
        lambda t, z: 0.5 * (z + 0.05),
        lambda t, z: 0.5 * z * 1.04,
        lambda t, z: 0.5 * 12**0.5 * (stats.norm.cdf(z) - 0.5),  # the right mean and sd
        lambda t, z: 0.5 * z.groupby(t.fox).transform("first"),
        lambda t, z: 0.5 * (z + np.where(t.step == 1, 0.3, 0)),
    ],
)
def test_cues_of_another_distribution_fail(cue):
    verdict = verdict_on_altered_draws(
        lambda t: t.assign(cue=2 * t.badger + cue(t, 2 * t.cue - 4 * t.badger))
    )
    assert failed(verdict) == {"all: cues"}


def test_occupants_that_come_in_runs_fail_though_their_share_is_right():
    def in_runs(t):
        badger = t.groupby(["fox", t.step // 2]).badger.transform("first")
        cue = t.cue + 2 * badger - 2 * t.badger
        return t.assign(badger=badger, outcome=np.where(badger, -19.0, 1.0), cue=cue)

    assert "all: occupants" in failed(verdict_on_altered_draws(in_runs))


def test_deaths_that_follow_badgers_fail_though_their_rate_is_right():
    def fatal_badgers(t):
        dies = t.badger & (np.random.default_rng(1).random(len(t)) < 0.25)
        return t.assign(alive=~dies)[dies.groupby(t.fox).cumsum() == dies]

    exact = exact_of("cues", bad__badger_cue__mean=2, learner__bias=99)
    immortal = (
        trials_of(exact, changes={"death_rate": 1e-4}).groupby("fox").filter(lambda t: len(t) == 20)
    )
    assert failed(validate(exact, fatal_badgers(immortal))) >= {"all: deaths"}


@pytest.mark.parametrize("changes", [{"learner.noise": 0.6}, {"learner.lapse": 0.05}])
def test_noisy_decisions_must_match_their_probabilities(changes):
    exact = exact_of("simple", learner__rule="myopic", learner__noise=0.2)
    verdict = validate(exact, trials_of(exact, changes=changes))
    assert "all: noisy decisions" in failed(verdict)
    assert verdict.first_departure is None


def test_switches_are_counted():
    exact = exact_of("simple", switching__to_bad=0.1, switching__to_good=0.1)
    trials = trials_of(exact, changes={"switching.to_bad": 0.13})
    assert "all: switches" in failed(validate(exact, trials))


def test_digs_are_counted_in_every_step():
    exact = exact_of("simple")
    foxes = simulate(exact.policy, 5000, seed=1)
    choices = foxes.tally.choices.copy()
    choices[0, 9] += [150, -150]
    verdict = validate(exact, replace(foxes, tally=replace(foxes.tally, choices=choices)))
    assert failed(verdict) == {"good: dig rate by step", "good: reported tables"}


def test_against_the_papers_grid_the_audit_is_left_out():
    verdict = foxabm.run("cues", 500, seed=1, against="paper").verdict
    assert verdict.audited is verdict.first_departure is verdict.better_policy_gain is None
    assert {"all: each belief", "all: best policy"} <= set(verdict.left_out.name)


def test_the_command_names_the_row_and_draws_the_life(cli, no_figures):
    trials = trials_of(exact_of("simple"), 300).assign(run="a")
    trials["fox"] = "$_" + trials.fox.astype(str).str.zfill(3)
    row = trials.query("step == 3").index[5]
    trials.loc[row, "belief"] = 0.123456
    table = pd.concat([trials, trials.assign(run="b")])
    table.assign(dug=table.dug.map({True: "go", False: "stay"})).to_csv("t.csv", index=False)
    status, out, _ = cli("check simple t.csv --where run=a --dug go --passed stay --out found")
    assert status == 3
    sentence = f"row {row + 2} (fox {trials.fox[row]}, step 3): the belief is 0.123456"
    assert sentence in " ".join(out.split())
    stored = foxabm.open_results("found")
    assert "--where run=a" in stored.summary["repeat"]
    found = stored.figure("departure").axes[0].lines[1].get_ydata()
    assert found.tolist() == pytest.approx(trials.belief[trials.fox == trials.fox[row]].tolist())
