"""Every way of stepping, interrupting or copying a Mesa model gives the same foxes."""

import copy
import gc
import pickle
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest

from foxabm import Fox, FoxModel, InputError, load, simulate, solve, trace


class Moody(Fox):
    """A fox that draws from every generator that Mesa offers, at birth and in each step."""

    def __init__(self, model, number, habitat):
        super().__init__(model, number, habitat)
        self.nerve = self.random.random()
        self.size = model.rng.normal()
        self.history = []

    def step(self):
        self.mood = self.model.random.random() + self.rng.random()
        super().step()
        self.history.append(self.dug)
        self.turns = len(self.history)

    def decide(self, cue):
        return super().decide(cue) or self.mood < self.nerve


def assert_same(table, other):
    pd.testing.assert_frame_equal(table, other, check_exact=True)


def uninterrupted(policy, fox_class, foxes=60):
    return simulate(policy, foxes, seed=1, fox_class=fox_class).table


def one_fox_after_another(model):
    for fox in reversed(model.foxes):
        for _ in range(25):
            fox.step()


def some_then_all(model):
    model.agents.select(lambda fox: fox.number % 3 == 0).do("step")
    model.step()


def shuffle_then_step(model):
    for agents in (model.agents, model.agents_by_type[model.fox_class]):
        agents.shuffle(inplace=True)
        agents.select(lambda fox: fox.number < 30).shuffle()
    model.step()


WAYS_TO_STEP = {
    "step": lambda model: model.step(),
    "do": lambda model: model.agents.do("step"),
    "shuffle_do": lambda model: model.agents.shuffle_do("step"),
    "shuffle_do by type": lambda model: model.agents_by_type[model.fox_class].shuffle_do("step"),
    "shuffle, then step": shuffle_then_step,
    "run_model": lambda model: model.run_model(),
    "one fox after another": one_fox_after_another,
    "some, then all": some_then_all,
}


@pytest.mark.parametrize("fox_class", [Fox, Moody])
@pytest.mark.parametrize("stepping", WAYS_TO_STEP)
def test_every_way_of_stepping_gives_the_same_foxes_and_stops(cues, stepping, fox_class):
    model = FoxModel(cues.policy, 60, seed=1, fox_class=fox_class)
    for _ in range(20):
        if model.running:
            WAYS_TO_STEP[stepping](model)
    assert not model.running
    WAYS_TO_STEP[stepping](model)
    assert_same(model.table(), uninterrupted(cues.policy, fox_class))


def test_steps_past_the_end_do_nothing(simple):
    model = FoxModel(simple.policy, 60, seed=1)
    if hasattr(model, "run_for"):
        model.run_for(50)
    for _ in range(30):
        model.step()
    assert (model.steps, model.steps_taken) == (20, 20)
    assert_same(model.table(), uninterrupted(simple.policy, Fox))


def test_a_loop_can_be_stopped_early(simple):
    model = FoxModel(simple.policy, 60, seed=1)
    model.running = False
    assert model.run_to_end().steps_lived.max() == 0


def test_a_subclass_draws_by_seed_and_fox_alone(simple):
    table = simulate(simple.policy, 300, seed=1, fox_class=Moody, chunk=50).table
    assert table.nerve.nunique() == table["size"].nunique() == table.mood.nunique() == 300
    assert_same(table, uninterrupted(simple.policy, Moody, 300))
    other_seed = simulate(simple.policy, 300, seed=2, fox_class=Moody).table
    assert not set(table.nerve) & set(other_seed.nerve)
    last = trace(simple.policy, seed=1, fox=211, fox_class=Moody).iloc[-1]
    names = ["belief", "payoff", "nerve", "size", "mood", "turns"]
    assert last[names].tolist() == table.loc[211, names].tolist()


@pytest.mark.parametrize("stepping", ["step", "shuffle_do"])
@pytest.mark.parametrize("method", ["listen", "dig", "learn", "remove"])
def test_after_ctrl_c_the_loop_gives_the_uninterrupted_result(cues, stepping, method):
    calls = iter(range(10**6))

    def interrupted(self, *args):
        result = getattr(Moody, method)(self, *args)
        if next(calls) in (3, 4, 30):  # the second may come while the first is being undone
            raise KeyboardInterrupt
        return result

    fox_class = type("Interrupted", (Moody,), {method: interrupted})
    model, interruptions = FoxModel(cues.policy, 60, seed=1, fox_class=fox_class), 0
    for _ in range(30):
        try:
            if model.running:
                WAYS_TO_STEP[stepping](model)
        except KeyboardInterrupt:
            interruptions += 1
    assert (interruptions, model.running) == (3, False)
    assert_same(model.table(), uninterrupted(cues.policy, Moody))
    assert sorted(model.agents.get("number")) == model.table().query("alive").fox.tolist()
    if stepping == "step":
        assert model.steps == getattr(model, "time", 20) == 20


@pytest.mark.parametrize("method", ["learn", "remove"])
def test_a_plain_fox_also_survives_ctrl_c(cues, monkeypatch, method):
    expected, calls, real = (
        uninterrupted(cues.policy, Fox),
        iter(range(10**6)),
        getattr(Fox, method),
    )

    def interrupted(*args):
        if next(calls) in (5, 25):
            raise KeyboardInterrupt
        real(*args)

    monkeypatch.setattr(Fox, method, interrupted)
    model = FoxModel(cues.policy, 60, seed=1)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            model.run_model()
    assert_same(model.run_to_end(), expected)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_model_can_be_copied_in_mid_run(cues, duplicate):
    model = FoxModel(cues.policy, 60, seed=1, fox_class=Moody)
    for _ in range(7):
        model.step()
    copied = duplicate(model)
    assert_same(copied.run_to_end(), uninterrupted(cues.policy, Moody))
    assert model.steps_taken == 7
    assert_same(model.run_to_end(), copied.table())
    assert_same(*(each.datacollector.get_model_vars_dataframe() for each in (model, copied)))


@pytest.mark.parametrize("steps", [0, 3, 20])
def test_models_are_freed(simple, steps):
    model = FoxModel(simple.policy, 10, seed=1, fox_class=Moody)
    for _ in range(steps):
        model.step()
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_an_added_fox_is_refused_and_another_kind_of_agent_is_not(simple):
    class Parent(Fox):
        def dig(self):
            Fox(self.model, 1000, self.habitat)

    model = FoxModel(simple.policy, 10, seed=1, fox_class=Parent)
    with pytest.raises(InputError, match="make another FoxModel"):
        model.step()
    mesa.Agent(model), mesa.Agent(model)
    assert model.agents.get("unique_id") == list(range(1, 13))


def test_shuffling_agents_that_a_fox_created_leaves_its_random_numbers_alone(simple):
    class Marking(Moody):
        def dig(self):
            mesa.Agent(self.model)
            super().dig()

    model = FoxModel(simple.policy, 60, seed=1, fox_class=Marking)
    while model.running:
        model.step()
        assert model.agents_by_type[mesa.Agent].random is model.random
        model.agents_by_type[mesa.Agent].shuffle()
    assert_same(model.table(), uninterrupted(simple.policy, Moody))


def batch(model_class, parameters, **options):
    rows = mesa.batch_run(model_class, parameters, display_progress=False, **options)
    return pd.DataFrame(rows)


def test_batch_run_reports_the_end_of_each_seed(simple):
    runs = batch(FoxModel, {"policy": simple.policy, "foxes": 200, "seed": [1, 2]}, max_steps=50)
    assert runs.steps_taken.tolist() == [20, 20]
    for run in runs.itertuples():
        shares = simulate(simple.policy, 200, seed=run.seed).shares
        assert (run.alive, run.believe_bad_in_good) == (shares.alive.sum(), shares.believe_bad.good)


def test_mesas_name_for_the_seed_is_honoured(simple):
    parameters, seeds = {"policy": simple.policy, "foxes": 200}, [1, np.int64(2)]
    if "rng" in mesa.batch_run.__code__.co_varnames:
        runs = batch(FoxModel, parameters, rng=seeds)
    else:
        runs = batch(FoxModel, parameters | {"rng": seeds})
    assert runs.alive.tolist() == [
        simulate(simple.policy, 200, seed=seed).shares.alive.sum() for seed in seeds
    ]
    first, second = (FoxModel(simple.policy, 9, rng=np.random.default_rng(5)) for _ in range(2))
    assert_same(first.run_to_end(), second.run_to_end())
    with pytest.raises(InputError, match="one setting"):
        FoxModel(simple.policy, 9, seed=1, rng=2)


def test_batch_run_uses_the_collector_of_a_subclass(simple):
    class Watched(FoxModel):
        def __init__(self, seed=None, rng=None):
            super().__init__(simple.policy, 30, seed=1)
            self.datacollector = mesa.DataCollector({"n": "steps"}, {"lived": "steps_lived"})
            self.datacollector.collect(self)

        def step(self):
            super().step()
            self.datacollector.collect(self)

    rows = batch(Watched, {}, data_collection_period=1)
    assert rows.Step.max() >= 19  # before 3.5, Mesa leaves out the last step
    assert ((rows.lived == rows.Step) & (rows.n == rows.Step)).all()


def test_batch_run_and_the_collector_report_every_step(cues):
    model, alive = FoxModel(cues.policy, 80, seed=4), []
    while model.running:
        model.step()
        alive.append(len(model.agents))
    assert model.datacollector.get_model_vars_dataframe().alive.tolist() == alive
    parameters = {"policy": cues.policy, "foxes": 80, "seed": 4}
    rows = batch(FoxModel, parameters, data_collection_period=1)
    assert rows.steps_taken.tolist() == list(range(1, 21))
    assert rows.alive.tolist() == alive


@pytest.mark.parametrize("seeding", [{}, {"seed": None}, {"rng": [7]}, {"seed": 2**64 - 1}])
def test_batch_run_reports_the_seed_that_was_really_used(cues, seeding):
    """From Mesa 3.4, `batch_run` replaces an `rng` among the parameters with None."""
    parameters = {"policy": cues.policy, "foxes": 300} | seeding
    (row,) = mesa.batch_run(FoxModel, parameters, display_progress=False)
    assert seeding.get("seed") in (None, row["seed"])
    shares = simulate(cues.policy, 300, seed=row["seed"]).shares
    assert (row["alive"], row["believe_bad_in_bad"]) == (shares.alive.sum(), shares.believe_bad.bad)


def test_batch_run_shows_that_it_stopped_a_run_early():
    policy = solve(load("simple", {"steps": 1005, "death_rate": 1e-4, "learner.rule": "myopic"}))
    parameters = {"policy": policy, "foxes": 5, "seed": 1}
    (stopped,) = batch(FoxModel, parameters).itertuples()
    assert not stopped.finished
    assert stopped.steps_taken in (1000, 1001)  # before 3.5, Mesa takes one more than `max_steps`
    (whole,) = batch(FoxModel, parameters, max_steps=1005).itertuples()
    assert (whole.finished, whole.steps_taken) == (True, 1005)


def test_batch_run_calls_a_run_finished_when_every_fox_has_died():
    policy = solve(load("simple", {"death_rate": 0.8}))
    (row,) = batch(FoxModel, {"policy": policy, "foxes": 5, "seed": 1}).itertuples()
    longest = simulate(policy, 5, seed=1).table.steps_lived.max()
    assert (row.finished, row.alive, row.steps_taken) == (True, 0, longest)
