"""A subclass of `Fox` can add columns, set its belief and override its step."""

import pandas as pd
import pytest

from foxabm import Fox, FoxModel, InputError, simulate, trace


class Scarred(Fox):
    def __init__(self, model, number, habitat):
        super().__init__(model, number, habitat)
        self.state, self.fear, self.memories, self._secret = "calm", 0, [], 1

    def dig(self):
        super().dig()
        if self.badgers == 3 and self.badger:
            self.state, self.fear, self.scarred_at = "scarred", 0.5, self.steps_lived + 1

    @property
    def caution(self):
        return 1 - self.digs / max(self.steps_lived, 1)


def test_scalar_attributes_become_columns_whatever_the_chunks(simple, tmp_path):
    table = simulate(simple.policy, 80, seed=1, fox_class=Scarred).table
    assert list(table)[8:] == ["state", "fear", "scarred_at"]
    assert ((table.state == "scarred") == (table.badgers >= 3)).all()
    assert (table.scarred_at.notna() == (table.badgers >= 3)).all()
    for folder in (None, tmp_path):
        split = simulate(simple.policy, 80, seed=1, fox_class=Scarred, chunk=2, folder=folder)
        pd.testing.assert_frame_equal(split.table, table)
    fox = table.dropna().iloc[0]
    life = trace(simple.policy, seed=1, fox=fox.fox, fox_class=Scarred)
    assert life[life.state == "scarred"].step.min() == fox.scarred_at


def test_columns_can_be_named_and_may_be_properties(simple):
    def named(*columns):
        return type("Named", (Scarred,), {"columns": columns})

    table = simulate(simple.policy, 40, seed=1, fox_class=named("caution", "log_odds")).table
    assert list(table)[8:] == ["caution", "log_odds"]
    assert (table.caution == 1 - table.digs / table.steps_lived).all()
    for name, words in (("courage", "Give it a value"), ("memories", "is a list")):
        with pytest.raises(InputError, match=words):
            simulate(simple.policy, 4, fox_class=named(name))


def test_belief_can_be_set(simple):
    class Gloomy(Fox):
        def __init__(self, *args):
            super().__init__(*args)
            self.belief = 0.95

    table = simulate(simple.policy, 40, seed=1, fox_class=Gloomy).table
    assert table.digs.sum() == 0
    assert table.belief.tolist() == pytest.approx([0.95] * 40)
    (fox,) = FoxModel(simple.policy, 1, seed=1).foxes
    for belief in (0, 1):
        fox.belief = belief
        fox.learn(0.0, badger=not belief)
        assert fox.belief == belief
    for belief in (1.2, float("nan")):
        with pytest.raises(InputError, match="from 0 to 1"):
            fox.belief = belief


def test_a_fox_that_steps_twice_or_never_still_ends(simple):
    class Hasty(Fox):
        def step(self):
            super().step()
            super().step()

    class Asleep(Fox):
        def step(self):
            pass

    plain, hasty, asleep = (
        simulate(simple.policy, 40, seed=1, fox_class=kind).table for kind in (Fox, Hasty, Asleep)
    )
    pd.testing.assert_frame_equal(hasty, plain)
    assert asleep.steps_lived.sum() == 0


def test_a_class_that_is_not_a_fox_or_skips_its_constructor_is_refused(simple):
    class Unborn(Fox):
        def __init__(self, *args):
            pass

    with pytest.raises(InputError, match="must call super"):
        simulate(simple.policy, 4, fox_class=Unborn)
    with pytest.raises(InputError, match="subclass of foxabm"):
        simulate(simple.policy, 4, fox_class=dict)


def test_a_step_of_its_own_reaches_workers(simple):
    def paid(wage):
        class Paid(Fox):
            def step(self):
                super().step()
                self.payoff += wage + self.random.random()

        return Paid

    here, there = (
        simulate(simple.policy, 40, seed=1, fox_class=paid(1), workers=n, chunk=10).table
        for n in (1, 2)
    )
    pd.testing.assert_frame_equal(here, there)
