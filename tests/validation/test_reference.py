"""Test the reference model against hand calculations, against foxabm, and on planted bugs."""

import ast
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.special import logit

import foxabm
from foxabm.learners import BayesRule, DeltaRule
from foxabm.scenario import Scenario
from foxabm.validation import reference
from foxabm.validation.against_reference import ReferenceChecks
from foxabm.validation.recorded_trials import RecordedTrials
from tests.strategies import EXTREME, ORDINARY, scenarios

STEPS, PLAN = "all: steps against the reference", "all: plan against the reference"
SIMPLE = {"prior": 0.5, "death_rate": 0.05, "reward": 1, "cost": 1, "steps": "lifespan"}
SIMPLE |= {"good": {"p_badger": 0.25}, "bad": {"p_badger": 0.75}}
DELTA = {"learner.rule": "delta", "learner.badger_rate": 0.5, "learner.rabbit_rate": 0.05}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def failed(verdict):
    return set(verdict.checks.name[~verdict.checks.passed])


def test_it_imports_nothing_from_foxabm():
    nodes = list(ast.walk(ast.parse(Path(reference.__file__).read_text(encoding="utf-8"))))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    assert {"numpy", "scipy.special"} <= set(modules)
    assert not [name for name in modules if name is None or name.startswith("foxabm")]


def test_one_step_by_hand():
    """A badger is three times as likely in the bad world, so even odds become 3 to 1."""
    extras = {"learner": {"rule": "myopic", "noise": 0.5, "bias": 0.2, "lapse": 0.1}}
    extras |= {"switching": {"to_good": 0.2}, "vicious_circle": {"strength": 0.4}}
    fox, yes = reference.BayesianFox(SIMPLE | extras, plan=[]), np.array([True])
    with np.errstate(divide="ignore"):
        found, _ = fox.step(np.zeros(1), 1, np.array([1]), yes, np.zeros(1), yes)
    assert fox.steps == 20
    assert {name: float(np.ravel(x)[0]) for name, x in found.items()} == pytest.approx(
        {
            "chance of a badger": 0.75 + 0.4 * 0.5 * 0.25,
            "mean of the cue": 0,
            "sd of the cue": 1,
            "chance of digging": 0.05 + 0.9 / (1 + math.exp(-0.2 / 0.5)),
            "payoff": -1,
            "belief": 0.75 * 0.8,
            "chance of switching": 0.2,
            "chance of dying": 0.05,
        }
    )


def test_the_value_of_the_last_step_is_that_of_one_dig_or_zero():
    """At belief q a badger has probability 0.25 + q / 2, so a dig pays 0.5 - q on average."""
    scenario = SIMPLE | {"steps": 1, "learner": {"knows_end": True}}
    beliefs = np.array([0, 0.2, 0.5, 0.9])
    values = reference.BayesianFox(scenario, plan=[]).bellman(beliefs, step=1)
    assert values == pytest.approx(np.maximum(0.5 - beliefs, 0))


@pytest.mark.parametrize(
    ("values", "method"), [(ORDINARY, "auto"), (EXTREME, "auto"), (ORDINARY, "paper")]
)
def test_correct_foxes_match_it(values, method):
    @settings(max_examples=25)
    @given(scenarios(values, any_learner=method == "auto"))
    def holds(scenario):
        policy = foxabm.solve(scenario, method)
        trials = foxabm.simulate(policy, 200, seed=1).first_trials
        for lives in (RecordedTrials(scenario, trials), None):
            assert ReferenceChecks(policy, lives).explanation() == []

    holds()


@pytest.fixture(scope="module")
def vanishing_interval():
    """A policy whose interval of dig cues vanishes between two of the beliefs in its table."""
    changes = {"learner.rule": "myopic", "cost": 34.7, "prior": 0.4}
    changes |= {"good.p_badger": 0.1, "bad.p_badger": 0.6}
    changes |= {"good.badger_cue": {"mean": 1, "sd": 0.4}}
    changes |= {"bad.badger_cue": {"mean": 1.2, "sd": 1.9}}
    changes |= {"good.rabbit_cue": {"mean": -0.2, "sd": 1.3}}
    changes |= {"bad.rabbit_cue": {"mean": 0.5, "sd": 1.2}}
    return foxabm.solve(foxabm.load("cues", changes))


@pytest.mark.parametrize("seed", [4, 12, 14])  # in each, the table errs for one fox
def test_both_the_table_and_the_true_rule_pass_where_they_differ(vanishing_interval, seed):
    policy, scenario = vanishing_interval, vanishing_interval.scenario
    trials = foxabm.simulate(policy, 2000, seed=seed, engine="fast", trials=True).trials
    assert ReferenceChecks(policy, RecordedTrials(scenario, trials)).explanation() == []

    # Another program follows the true rule, and its table ends where that first differs.
    fox = reference.BayesianFox(scenario.to_dict(), plan=[])
    before = trials.groupby("fox").belief.shift(fill_value=scenario.prior).to_numpy()
    differs = trials.dug != (fox.advantage(logit(before), trials.cue.to_numpy(), 1) > 0)
    other = trials.assign(dug=trials.dug ^ differs).drop(columns=["belief", "alive"])
    other["outcome"] = np.where(other.dug, np.where(other.badger, -34.7, 1), np.nan)
    other = other[differs.groupby(trials.fox).cumsum() == differs]
    assert differs.any()
    assert foxabm.check(scenario, other).verdict.first_departure is None


def swap_the_rates(patch):
    right = DeltaRule.of

    def swapped(scenario):
        rule = right(scenario)
        return rule.varied(badger_rate=rule.rabbit_rate, rabbit_rate=rule.badger_rate)

    patch.setattr(DeltaRule, "of", swapped)


def start_exposure_early(patch):
    right = Scenario.forced_up_to
    patch.setattr(Scenario, "forced_up_to", lambda s, t: max(right(s, t), right(s, t + 1)))


def ignore_up_to_cue(patch):
    right = Scenario.forced_up_to
    patch.setattr(Scenario, "forced_up_to", lambda s, t: math.inf * np.sign(right(s, t)))


def ignore_own_rewards(patch):
    patch.setattr(Scenario, "payoff", lambda s, world, badger: -s.cost if badger else s.reward)


def change_the_first_value(patch):
    patch.setattr("foxabm.learners.delta.mean_payoff_under_prior", lambda scenario, prior: 0.5)


def forget_the_future(patch):
    patch.setattr(BayesRule, "future", lambda self, step: foxabm.learners.curve.ZERO)


def plan_for_a_shorter_life(patch):
    patch.setattr(Scenario, "discount", property(lambda s: 1 - 1.2 * s.death_rate))


def lengthen_the_lifespan(patch):
    patch.setattr(Scenario, "steps", property(lambda s: round(1 / s.death_rate) + 1))


EXPOSURE = {"exposure.first_step": 5, "exposure.last_step": 6}
# Each case has a function that plants a bug, a scenario, its changes, and words of the verdict.
PLANTED_BUGS = [
    (swap_the_rates, "simple", DELTA | {"prior": 0.4}, "step 1: its belief"),
    (start_exposure_early, "simple", EXPOSURE, "step 4: it dug"),
    (ignore_up_to_cue, "cues", EXPOSURE | {"exposure.up_to_cue": 0.9}, "it dug"),
    (ignore_own_rewards, "simple", {"bad.reward": 1.1, "learner.rule": "myopic"}, "step 1"),
    (change_the_first_value, "simple", DELTA | {"prior": 0.4}, "step 1: its belief"),
    (forget_the_future, "simple", {"learner.noise": 0.3}, "step 1: its chance of digging"),
    (plan_for_a_shorter_life, "cues", {"learner.optimism": 0.5}, "the plan's value at belief"),
    (lengthen_the_lifespan, "simple", {"steps": "lifespan"}, "there are 21 steps"),
]


@pytest.mark.parametrize(("plant", "name", "changes", "words"), PLANTED_BUGS)
def test_a_bug_in_shared_code_fails_and_is_named(monkeypatch, plant, name, changes, words):
    scenario = foxabm.load(name, {"steps": 8} | changes)
    assert foxabm.run(scenario, 1000, seed=1).verdict.outcome == "pass"
    plant(monkeypatch)
    verdict = foxabm.run(scenario, 1000, seed=1).verdict
    assert verdict.outcome == "fail"
    assert failed(verdict) & {STEPS, PLAN}
    assert words in repr(verdict)


def test_every_job_with_foxes_is_checked_against_it(monkeypatch):
    scenario = foxabm.load("simple", EXPOSURE | {"steps": 8})

    def verdicts():
        foxes = foxabm.simulate(foxabm.solve(scenario), 1000, seed=1, trials=True)
        results = [
            foxabm.compare("simple", scenario, 1000, seed=1),
            foxabm.sweep(scenario, {"cost": [1]}, 1000, seed=1, workers=1),
            foxabm.check(scenario, foxes.trials),
            foxabm.check(scenario, foxes.table),
        ]
        return [result.to_dict()["validation"]["verdict"] for result in results]

    assert verdicts() == ["pass"] * 4
    start_exposure_early(monkeypatch)
    assert verdicts() == ["fail"] * 4


def test_foxes_with_no_exact_result_can_still_fail(monkeypatch, tmp_path):
    class Five(foxabm.Learner):
        def start(self):
            return 0.2, 0.0, 0.0, 0.0, 0.0

        def advantage(self, state, cue):
            return state[0] - state[1]

        def learn(self, state, cue, dug, outcome):
            return state[0], state[1] + 0.1 * cue, *state[2:]

    scenario = foxabm.load("cues", EXPOSURE | {"steps": 8}, learner=Five())
    assert foxabm.run(scenario, 300, seed=1).verdict.outcome == "pass"
    start_exposure_early(monkeypatch)
    result = foxabm.run(scenario, 100, seed=1, out=tmp_path / "run")
    assert result.verdict.first_departure.step == 4
    assert "FAIL" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_the_plan_for_a_long_life_passes_with_a_very_narrow_cue_inside_a_wide_one():
    wide, far = {"mean": -40, "sd": 0.5}, {"mean": 1000, "sd": 0.5}
    good = {"p_badger": 0.5, "badger_cue": wide, "rabbit_cue": far, "reward": 19}
    bad = {"p_badger": 1, "badger_cue": far, "rabbit_cue": wide | {"sd": 0.001}}
    policy = foxabm.solve(foxabm.load("cues", {"good": good, "bad": bad, "death_rate": 1e-4}))
    assert ReferenceChecks(policy, None).explanation() == []
