"""Users' learners and foxes: what is refused, how they are run, and whose results are shown."""

import numpy as np
import pytest

import foxabm
from foxabm.scenario import loading
from tests.report_text import words


class Normalising(foxabm.Learner):
    def start(self):
        return 0.5

    def advantage(self, state, cue):
        return 0.8 - state

    def learn(self, state, cue, dug, outcome):
        chances = np.array([1 - state, state * np.where(outcome < 0, 3, 1 / 3) ** dug])
        return (chances / chances.sum())[1]


class Centring(Normalising):
    def advantage(self, state, cue):
        return 0.1 + np.mean(state) - state

    def learn(self, state, cue, dug, outcome):
        return state + (outcome < 0)


@pytest.mark.parametrize(("learner", "method"), [(Normalising, "learn"), (Centring, "advantage")])
def test_a_learner_that_mixes_foxes_is_refused(learner, method):
    trials = foxabm.simulate(foxabm.solve("simple"), 5, seed=1, trials=True).trials
    for job in (
        lambda: foxabm.run("simple", 100, learner=learner),
        lambda: foxabm.fit("simple", trials, learner=learner),
    ):
        with pytest.raises(foxabm.InputError, match=rf"\.{method} gives .* for one fox alone"):
            job()


class Counter(foxabm.Fox):
    def step(self):
        self.company = len(self.model.foxes)
        super().step()


class Gossip(foxabm.Fox):
    """It reads no other fox, but all write to the model."""

    def step(self):
        self.model.steps_in_all = getattr(self.model, "steps_in_all", 0) + 1
        super().step()
        self.payoff = self.model.steps_in_all


def test_foxes_that_interact_live_in_one_model():
    scenario = foxabm.load("simple", {"steps": 2})
    policy = foxabm.solve(scenario)
    for fox_class in (Counter, Gossip):
        in_one = foxabm.FoxModel(policy, 5000, seed=1, fox_class=fox_class).run_to_end()
        result = foxabm.run(scenario, 5000, seed=1, fox_class=fox_class)
        assert result.population.table.equals(in_one)
        assert "one Mesa model" in words(result)
    with pytest.warns(UserWarning, match="Leave out `chunk`"):
        foxabm.simulate(policy, 100, fox_class=Counter, chunk=50)


class Timid(foxabm.Fox):
    def decide(self, cue):
        return self.belief < 0.6


def test_the_headline_is_about_the_users_foxes():
    """A timid fox stops for good at one more badger than rabbits: nearly 1 in 3, not 11%."""
    result = foxabm.run("simple", 3000, seed=1, fox_class=Timid)
    share = result.population.shares.believe_bad.good
    assert share == pytest.approx(1 / 3, abs=0.06)
    assert f"your Timid foxes that survive 20 steps, {share:.2%}" in result.layout.lead[0]

    other = foxabm.load("simple", {"steps": 5})
    compared = foxabm.compare("simple", other, 3000, seed=1, fox_class=Timid)
    first = compared.table.simulated_first[0]
    assert "your Timid foxes" in compared.layout.lead[0]
    assert f"believes it bad goes from {first:.2%}" in compared.layout.lead[0]

    swept = foxabm.sweep("simple", {"cost": [1]}, 3000, seed=1, fox_class=Timid, workers=1)
    assert swept.layout.results.rows["wrong in the good world"][0] == f"{share:.3%}"
    assert swept.layout.results.terms["wrong in the good world"].startswith("the simulated share")


def test_the_report_distinguishes_expected_payoff_from_earned_payoff():
    """Its plan assumes true Bayes' rule, so overweighting badgers costs it what it expects."""
    scenario = foxabm.load("simple", {"learner.badger_weight": 3, "steps": 200})
    text = words(foxabm.run(scenario, 100, seed=1))
    assert "By its own model of the world, a newborn fox expects a total payoff of 3.6687" in text
    assert "really earns in 200 steps, which is 1.5428" in text
    swept = foxabm.sweep(scenario, {"learner.badger_weight": [1, 3]})
    lines = {line.get_label(): line.get_ydata() for line in swept.figure("sweep").axes[1].lines}
    assert np.ptp(lines["What the fox expects at birth"]) == 0
    assert np.ptp(lines["Earned, born in the good world"]) > 1


@pytest.mark.parametrize(
    "changes", [{"cost": "1/4"}, {"learner.rule": "myopic"}, {"discount": 0.9}]
)
def test_a_change_that_loading_drops_is_detected(monkeypatch, changes):
    monkeypatch.setattr(loading, "_changed", lambda table, path, value: table)
    with pytest.raises(RuntimeError, match=f"{next(iter(changes))} was given as"):
        foxabm.load("simple", changes)
