"""The table of trials agrees between the engines, and with the other results of a simulation."""

import numpy as np
import pandas as pd
import pytest

import foxabm
from foxabm import Fox, InputError, simulate, trace
from foxabm.population import Tally
from tests.population.engine_pairs import assert_same_lives

SWITCHING = {"switching.to_bad": 0.2, "switching.to_good": 0.1, "bad.cost": 3}


@pytest.fixture(scope="module")
def switching():
    return foxabm.solve(foxabm.load("simple", SWITCHING))


def test_both_engines_give_the_same_trials(cues, switching):
    with_cues = assert_same_lives(cues.policy, 1, range(5, 1200)).trials
    assert " ".join(with_cues) == "fox step world cue dug outcome badger alive belief"
    without = assert_same_lives(switching, 1, range(1100)).trials
    assert " ".join(without) == "fox step world dug outcome badger alive belief world_now"


@pytest.mark.parametrize("engine", ["mesa", "fast"])
def test_trials_add_up_to_the_table_and_the_history(switching, engine):
    foxes = simulate(switching, 900, seed=2, engine=engine, trials=True, chunk=250)
    trials, table = foxes.trials, foxes.table
    by_fox = trials.assign(
        taken=trials.outcome * trials.dug, hurt=trials.dug & trials.badger
    ).groupby("fox")
    assert (trials.step == by_fox.cumcount() + 1).all()
    assert by_fox.size().tolist() == table.steps_lived.tolist()
    assert by_fox.taken.sum().tolist() == table.payoff.tolist()
    assert by_fox.hurt.sum().tolist() == table.badgers.tolist()
    last = by_fox.tail(1)
    for name in ("world", "alive", "belief", "world_now"):
        assert last[name].tolist() == table[name].tolist()
    assert trials.drop(last.index).alive.all()

    rates = trials.groupby(["world", "step"], observed=True).dug.mean()
    assert foxes.history.set_index(["world", "step"]).dig_rate.to_dict() == rates.to_dict()
    assert foxes.shares.dig_rate.to_dict() == rates.xs(20, level="step").to_dict()
    counted = Tally.empty(switching.scenario)
    counted.count_trials(trials)
    assert np.array_equal(counted.choices, foxes.tally.choices)


def test_a_trace_shows_the_same_life(cues):
    trials = simulate(cues.policy, 20, seed=3, trials=True).trials.query("fox == 7")
    life = trace(cues.policy, seed=3, fox=7).iloc[1:]
    for name in ("step", "cue", "dug", "belief", "alive"):
        assert life[name].tolist() == trials[name].tolist()


def test_trials_show_what_a_subclass_really_did(simple):
    class Odd(Fox):
        def decide(self, cue):
            return self.steps_lived % 2 == 0

        def dig(self):
            super().dig()
            self.payoff -= 0.25

        def step(self):
            super().step()
            self.belief = 0.3

    trials = simulate(simple.policy, 50, seed=1, fox_class=Odd).first_trials
    assert (trials.dug == (trials.step % 2 == 1)).all()
    # In `simple`, the reward and the cost are both 1.
    assert (trials.outcome == np.where(trials.badger, -1, 1) - 0.25 * trials.dug).all()
    assert np.allclose(trials.belief, 0.3)


def test_only_the_first_trials_are_kept_unless_asked(simple):
    foxes = simulate(simple.policy, 5000, seed=1, engine="fast", chunk=700, rows=False)
    whole = simulate(simple.policy, 5000, seed=1, engine="fast", trials=True)
    pd.testing.assert_frame_equal(foxes.first_trials, whole.trials.query("fox < 2000"))
    with pytest.raises(InputError, match="trials=True"):
        _ = foxes.trials
    with pytest.raises(InputError, match="Give more trials a folder"):
        simulate(simple.policy, 1e7, trials=True)


def test_long_lives_keep_about_a_million_first_trials():
    policy = foxabm.solve(foxabm.load("simple", {"death_rate": 0.001, "steps": 2000}))
    assert 0.9e6 < len(simulate(policy, 2000, seed=1, engine="fast").first_trials) < 1.1e6


@pytest.mark.parametrize("trials", [False, True])
def test_trials_stream_to_a_folder_and_resume(cues, tmp_path, trials):
    def interrupt(stage, done, total):
        if done >= 1500:
            raise KeyboardInterrupt

    options = {"seed": 1, "engine": "fast", "chunk": 500, "trials": trials}
    with pytest.raises(KeyboardInterrupt):
        simulate(cues.policy, 3000, folder=tmp_path, progress=interrupt, **options)
    resumed = simulate(cues.policy, 3000, folder=tmp_path, **options)
    whole = simulate(cues.policy, 3000, **options)
    pd.testing.assert_frame_equal(resumed.first_trials, whole.first_trials, check_exact=True)
    pd.testing.assert_frame_equal(resumed.history, whole.history)
    assert (tmp_path / "trials.parquet").exists() == trials
    if trials:
        pd.testing.assert_frame_equal(resumed.trials, whole.trials, check_exact=True)
