"""Every learner gives the same foxes on both engines, and those foxes follow its formulas."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from randomgen import Philox
from scipy.special import expit, logit

import foxabm
from foxabm import Fox, FoxModel, InputError, Learner, Parameter, simulate
from tests.population.engine_pairs import assert_same_lives

DELTA = {"learner.rule": "delta", "learner.first_value": 0.5}
DELTA |= {"learner.badger_rate": 0.3, "learner.rabbit_rate": 0.1}
NOISY = {"learner.noise": 0.4, "learner.bias": 0.2, "learner.lapse": 0.1}
EVENTFUL = {"switching.to_bad": 0.1, "switching.to_good": 0.2, "bad.cost": 2.5}
EVENTFUL |= {"exposure.first_step": 3, "exposure.last_step": 4}
KEYS = {
    "an end": {"learner.knows_end": True, "death_rate": 0},
    "weights": {"learner.badger_weight": 2.0, "learner.rabbit_weight": 0.5, "learner.bias": 0.3},
    "lapses": {"learner.lapse": 0.3},
    "noise": {"learner.noise": 0.3, "learner.optimism": 0.5, "vicious_circle.strength": 0.2},
    "noise and an end": NOISY | EVENTFUL | {"learner.knows_end": True},
    "noise and certainty": NOISY | {"good.p_badger": 0, "learner.rule": "myopic"},
    "delta": DELTA | {"learner.bias": 0.1},
    "noisy delta": DELTA | NOISY | EVENTFUL,
    "delta that sees all": DELTA | {"learner.full_feedback": True, "learner.lapse": 1},
}


def policy_of(name, keys, learner=None):
    cue_weight = {"learner.cue_weight": 0.5} if name == "cues" and "learner.bias" in keys else {}
    return foxabm.solve(foxabm.load(name, {"steps": 8} | keys | cue_weight, learner=learner))


class Fading(Learner):
    rate = Parameter(0.3, low=0, high=1)

    def start(self):
        return 0.1

    def advantage(self, state, cue):
        return state - 0.1 * cue

    def learn(self, state, cue, dug, outcome):
        return np.where(dug, state + self.rate * (outcome - state), 0.95 * state)


class Counting(Learner):
    def start(self):
        return 1, 2

    def advantage(self, state, cue):
        return 1 - 2 * self.belief(state)

    def learn(self, state, cue, dug, outcome):
        return state[0] + (outcome < 0), state[1] + (outcome >= 0)

    def belief(self, state):
        return state[0] / (state[0] + state[1])


@pytest.mark.parametrize("name", ["simple", "cues"])
@pytest.mark.parametrize("keys", KEYS)
def test_both_engines_choose_and_learn_as_the_exact_route_says(name, keys):
    policy = policy_of(name, KEYS[keys])
    trials = assert_same_lives(policy, 5, range(3, 603)).trials
    scenario, learner = policy.scenario, policy.learner
    draw = [
        Philox(key=5, counter=(1 << 96) + (step << 64) + fox - 1, number=4, width=32).random_raw()
        for fox, step in zip(trials.fox.tolist(), trials.step.tolist(), strict=True)
    ]
    trials["draw"], states = (np.array(draw) + 0.5) / 2**32, np.full(603, learner.start())
    for step, rows in trials.groupby("step"):
        state, cue = states[rows.fox], np.asarray(rows.get("cue", 0.0))
        dug = (rows.draw < policy.dig_chance(state, cue, step)) | (
            cue <= scenario.forced_up_to(step)
        )
        assert (rows.dug == dug).all()
        seen = rows.outcome.where(dug | scenario.learner.full_feedback).to_numpy()
        states[rows.fox] = learner.learn(state, cue, dug.to_numpy(), seen, rows.badger.to_numpy())
        assert np.allclose(rows.belief, learner.belief(states[rows.fox]), rtol=0, atol=1e-9)


def test_a_noisy_delta_fox_digs_at_the_derived_long_run_rate():
    """Check the long-run rate of digging against a closed form.

    The value changes only at a dig. With rate a and independent payoffs r_k, it tends to v = sum
    over k of a (1 - a)^k r_k. The mean wait for the next dig is 1 + exp(-(v + bias) / noise), and
    averaging that over v gives:

        1 / dig_rate = 1 + exp(-bias / noise) * product over k of E[exp(-a (1 - a)^k r / noise)]
    """
    keys = {"learner.rule": "delta", "learner.rate": 0.4, "learner.noise": 0.5, "learner.bias": 0.2}
    policy = policy_of("simple", keys | {"steps": 150, "death_rate": 0, "learner.knows_end": True})
    p_badger, share = policy.scenario.good.p_badger, 0.4 * 0.6 ** np.arange(80) / 0.5
    product = np.prod(p_badger * np.exp(share) + (1 - p_badger) * np.exp(-share))
    expected = 1 / (1 + np.exp(-0.2 / 0.5) * product)
    found = simulate(policy, 200_000, seed=1, world="good", rows=False).shares.dig_rate.good
    assert abs(found - expected) < 4 * np.sqrt(expected * (1 - expected) / 200_000)


@pytest.mark.parametrize(
    ("name", "keys", "learner"),
    [
        ("simple", {}, Fading(rate=0.2)),
        ("cues", NOISY | EVENTFUL, Fading()),
        ("simple", NOISY | {"vicious_circle.strength": 0.3}, Counting()),
        ("cues", {"learner.full_feedback": True, "death_rate": 0.9}, Counting()),
    ],
)
def test_a_custom_learner_gives_the_same_foxes_on_both_engines(name, keys, learner):
    assert_same_lives(policy_of(name, keys, learner), 2, range(11, 211))


def test_the_delta_rule_written_by_a_user_gives_the_built_in_foxes():
    class DeltaRule(Fading):
        def advantage(self, state, cue):
            return state

        def learn(self, state, cue, dug, outcome):
            return np.where(dug, state + self.rate * (outcome - state), state)

    keys = {"learner.rule": "delta", "learner.rate": 0.3, "learner.first_value": 0.1}
    ours, theirs = (
        simulate(policy, 3000, seed=1, engine="fast").table
        for policy in (policy_of("cues", NOISY | keys), policy_of("cues", NOISY, DeltaRule()))
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=0, atol=1e-12)


def test_a_learner_runs_on_workers_and_its_folder_refuses_another_learner(tmp_path):
    policy = policy_of("simple", NOISY, Counting())
    alone = simulate(policy, 200, seed=1, engine="fast", workers=1, folder=tmp_path).table
    with ThreadPoolExecutor(2) as threads:
        for options in ({"engine": "fast", "executor": threads}, {"engine": "mesa", "workers": 2}):
            shared = simulate(policy, 200, seed=1, chunk=50, **options).table
            pd.testing.assert_frame_equal(shared, alone)
    with pytest.raises(InputError, match="learner is not the same"):
        simulate(policy_of("simple", NOISY, Fading()), 200, engine="fast", folder=tmp_path)


@pytest.mark.parametrize("engine", ["mesa", "fast"])
def test_a_fault_in_a_learner_is_named(engine):
    class Careless(Fading):
        def learn(self, state, cue, dug, outcome):
            return state + outcome

    with pytest.raises(InputError, match=r"Careless.learn\(.*outcome=nan.*NaN"):
        simulate(policy_of("simple", {}, Careless()), 50, seed=1, engine=engine)


def test_a_subclass_can_set_the_belief_of_a_delta_fox_but_not_of_a_custom_learner():
    (fox,) = FoxModel(policy_of("cues", DELTA), 1, seed=1).foxes
    for belief in (0.2, 0.5, 0.7):
        fox.belief = belief
        assert (fox.belief, expit(fox.log_odds)) == pytest.approx((belief, belief))
        assert np.sign(fox.learner_state) == -np.sign(logit(belief))
    (fox,) = FoxModel(policy_of("simple", {}, Counting()), 1, seed=1, fox_class=Fox).foxes
    with pytest.raises(InputError, match="learner_state"):
        fox.belief = 0.7
