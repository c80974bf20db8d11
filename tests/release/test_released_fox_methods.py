"""Subclasses written against 0.1.0 keep their meaning: one override of each `Fox` method."""

import math

import mesa
import pandas as pd
import pytest

import foxabm


@pytest.fixture(scope="module")
def policy():
    return foxabm.solve("simple")


def foxes(policy, fox_class=None):
    return foxabm.simulate(policy, 200, seed=1, fox_class=fox_class, workers=1).table


def test_listen_gets_the_luck_and_its_cue_is_the_one_decided_on():
    heard, decided = [], []

    class Muffled(foxabm.Fox):
        def listen(self, occupant_luck, cue_luck):
            heard.append((occupant_luck, cue_luck, super().listen(occupant_luck, cue_luck) / 2))
            return heard[-1][2]

        def decide(self, cue):
            decided.append(cue)
            return super().decide(cue)

    table = foxes(foxabm.solve("cues"), Muffled)
    luck = pd.DataFrame(heard, columns=["occupant", "cue", "heard"])
    assert len(luck) == table.steps_lived.sum()
    assert luck.heard.tolist() == decided
    assert luck.occupant.between(0, 1).all()
    assert (luck.occupant.mean(), luck.cue.mean()) == pytest.approx((0.5, 0), abs=0.07)
    assert luck.cue.std() == pytest.approx(1, abs=0.07)


def test_listen_settles_the_occupant(policy):
    class Charmed(foxabm.Fox):
        def listen(self, occupant_luck, cue_luck):
            return super().listen(0.999, cue_luck)

    table = foxes(policy, Charmed)
    assert (table.badgers == 0).all()
    assert (table.payoff == table.steps_lived).all()


def test_decide_chooses_and_exposure_overrules_it(policy):
    class Timid(foxabm.Fox):
        def decide(self, cue):
            return False

    assert (foxes(policy, Timid).digs == 0).all()
    treated = foxabm.load("simple", {"exposure.first_step": 1, "exposure.last_step": 3})
    table = foxes(foxabm.solve(treated), Timid)
    assert (table.digs == table.steps_lived.clip(upper=3)).all()


def test_dig_takes_the_payoff(policy):
    class Taxed(foxabm.Fox):
        def dig(self):
            super().dig()
            self.payoff -= 0.25

    plain = foxes(policy)
    assert (foxes(policy, Taxed).payoff == plain.payoff - 0.25 * plain.digs).all()


def test_learn_updates_the_log_odds_that_decide_reads(policy):
    class Counting(foxabm.Fox):
        def learn(self, cue, badger):
            if badger is not None:
                self.log_odds += math.log(3) if badger else -math.log(3)

    plain, counting = foxes(policy), foxes(policy, Counting)
    assert (counting.digs == plain.digs).all()
    assert counting.belief.to_numpy() == pytest.approx(plain.belief.to_numpy())


def test_learn_is_told_none_after_a_pass(policy):
    told = []

    class Brooding(foxabm.Fox):
        def learn(self, cue, badger):
            told.append(badger)
            super().learn(cue, badger)
            if badger:
                super().learn(cue, badger)

    table = foxes(policy, Brooding)
    assert told.count(None) == (table.steps_lived - table.digs).sum()
    assert told.count(True) == table.badgers.sum()
    log_odds = math.log(3) * (2 * table.badgers - (table.digs - table.badgers))
    assert table.belief.tolist() == pytest.approx([1 / (1 + math.exp(-x)) for x in log_odds])


def test_remove_is_death(policy):
    dead = []

    class Mourned(foxabm.Fox):
        def remove(self):
            dead.append(self.number)
            super().remove()

    class Immortal(foxabm.Fox):
        def remove(self):
            pass

    table = foxes(policy, Mourned)
    assert sorted(dead) == table.fox[~table.alive].tolist()
    assert (foxes(policy, Immortal).steps_lived == 20).all()


def test_a_constructor_and_a_step_can_be_extended(policy):
    class Diarist(foxabm.Fox):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            self.diary = []

        def step(self):
            super().step()
            self.diary.append(self.belief)

    model = foxabm.FoxModel(policy, 20, seed=1, fox_class=Diarist)
    while model.running:
        model.step()
    assert model.foxes[7].diary == foxabm.trace(policy, seed=1, fox=7).belief[1:].tolist()


def test_the_model_steps_as_any_mesa_model(policy):
    model = foxabm.FoxModel(policy, 30, seed=1, world="bad", fox_class=foxabm.Fox, first_fox=10)
    collector = mesa.DataCollector(agent_reporters={"belief": "belief", "world": "world"})
    while model.running:
        model.step()
        collector.collect(model)
    table = model.table()
    whole = foxabm.simulate(policy, 40, seed=1, world="bad").table
    pd.testing.assert_frame_equal(table, whole[10:].reset_index(drop=True))
    assert len(model.agents) == table.alive.sum()
    assert len(collector.get_agent_vars_dataframe()) == (table.steps_lived - ~table.alive).sum()
    assert [fox.number for fox in model.foxes] == table.fox.tolist()
    for name in ("world", "belief", "alive", "steps_lived", "digs", "badgers", "payoff"):
        assert [getattr(fox, name) for fox in model.foxes] == table[name].tolist()
    for fox in model.foxes:
        assert fox.belief == pytest.approx(1 / (1 + math.exp(-fox.log_odds)))
