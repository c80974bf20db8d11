"""`FoxModel` works as a Mesa model, and a traced fox follows Bayes' rule."""

import mesa
import pytest
from scipy.stats import norm

import foxabm
from foxabm import Fox, FoxModel, InputError, simulate, trace


class Reckless(Fox):
    def decide(self, cue):
        return True


def test_it_steps_like_any_mesa_model_and_works_with_a_data_collector(simple):
    model = FoxModel(simple.policy, 200, seed=1)
    collector = mesa.DataCollector({"alive": lambda m: len(m.agents)}, {"belief": "belief"})
    while model.running:
        model.step()
        collector.collect(model)
    assert model.steps == 20
    assert collector.get_model_vars_dataframe().alive.iloc[-1] == model.table().alive.sum()
    last = collector.get_agent_vars_dataframe().belief.xs(20)
    assert last.tolist() == model.table().query("alive").belief.tolist()


def test_a_subclass_always_runs_on_mesa(simple):
    foxes = simulate(simple.policy, 300, seed=1, fox_class=Reckless).table
    assert (foxes.digs == foxes.steps_lived).all()
    assert foxabm.population.simulation.choose_engine("auto", 10**6, Reckless)[0] == "mesa"
    with pytest.raises(InputError, match="your own fox class"):
        simulate(simple.policy, engine="fast", fox_class=Reckless)


def test_a_trace_is_that_fox_of_the_population_and_follows_bayes_rule(cues):
    """The probabilities, means and standard deviations below are those of `cues.toml`."""
    foxes = simulate(cues.policy, 200, seed=4).table
    for fox in [*foxes.nlargest(2, "badgers").fox, 0, 199]:
        life, belief = trace(cues.policy, seed=4, fox=fox), 0.5
        for step in life.iloc[1:].itertuples():
            rabbit = 0.8 * norm.pdf(step.cue, 0, 0.5) * (not step.dug or step.occupant == "rabbit")
            badger = (
                0.2 * norm.pdf(step.cue, [2, 1], 0.5) * (not step.dug or step.occupant == "badger")
            )
            good, bad = (rabbit + badger) * [1 - belief, belief]
            belief = bad / (good + bad)
            assert step.belief == pytest.approx(belief, abs=1e-9)
        assert (step.step, step.payoff, step.belief) == tuple(
            foxes.loc[fox, ["steps_lived", "payoff", "belief"]]
        )


def test_a_belief_that_rounds_to_one_can_come_back():
    """In `simple` a badger triples the odds and a rabbit divides them by 3, so the two cancel."""
    (fox,) = FoxModel(foxabm.solve("simple"), 1, seed=1).foxes
    for badger in [True] * 100 + [False] * 100:
        fox.learn(0, badger)
    assert fox.belief == pytest.approx(0.5)
