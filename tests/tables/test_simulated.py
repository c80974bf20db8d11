"""Tests of reading another program's step-by-step output, and of inferring how it was rounded."""

import mesa
import numpy as np
import pandas as pd
import pytest

from foxabm import InputError, load, simulate, solve
from foxabm.tables import ReadingOptions, read_simulated
from foxabm.tables.rounding import outcome_rounding, rounding_of

SCENARIO = load("simple", {"steps": 4, "death_rate": 0.15, "cost": 1})


@pytest.fixture(scope="module")
def population():
    return simulate(solve(SCENARIO), 200, seed=1, engine="mesa", trials=True)


@pytest.fixture
def trials(population):
    return population.trials.copy()


def with_births(trials, **values):
    births = trials[trials.step == 1].assign(step=0, belief=0.5, alive=True, **values)
    return pd.concat([births, trials], ignore_index=True)


def with_the_dead_staying(trials):
    dead = trials[~trials.alive]
    later = [dead[dead.step < step].assign(step=step) for step in (2, 3, 4)]
    return pd.concat([trials, *later], ignore_index=True)


def survivors(foxes):
    return foxes[foxes.alive].drop(columns="alive").reset_index(drop=True)


def foxes_in(table, scenario=SCENARIO, **options):
    foxes = read_simulated(scenario, table, ReadingOptions(**options)).population.table
    return foxes.sort_values("fox", ignore_index=True) if "fox" in foxes else foxes


FORMS = {
    "shuffled": lambda t: t.sample(frac=1, random_state=1),
    "no steps": lambda t: t.drop(columns="step"),
    "no badgers": lambda t: t.drop(columns="badger"),
    "steps from 0": lambda t: t.assign(step=t.step - 1),
    "blank births": lambda t: with_births(t, dug=None, outcome=np.nan, badger=None),
    "births that pass": lambda t: with_births(t, dug=False, outcome=0.0),
    "the dead stay": with_the_dead_staying,
    "unseen outcomes": lambda t: t.assign(outcome=t.outcome.where(t.dug)),
    "usual names": lambda t: t.rename(columns={"fox": "who", "step": "time", "dug": "choice"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_table_of_foxes_is_derived_from_their_trials(population, trials, form):
    read = read_simulated(SCENARIO, FORMS[form](trials))
    pd.testing.assert_frame_equal(read.population.table, population.table)
    for name in ("step", "dug", "belief"):
        assert np.array_equal(read.trials.rows[name], trials[name])


def test_without_deaths_on_record_only_those_at_the_last_step_count(population, trials):
    foxes = population.table
    reached = foxes[foxes.steps_lived == 4].drop(columns="alive").reset_index(drop=True)
    pd.testing.assert_frame_equal(foxes_in(trials.drop(columns="alive")), reached)
    pd.testing.assert_frame_equal(foxes_in(trials[trials.alive]), survivors(foxes))


LIFE = pd.DataFrame(
    {"fox": 7, "step": [1, 2, 3, 4], "world": "bad", "dug": 1, "outcome": -1, "belief": 0.75}
).assign(alive=[True, True, True, False])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LIFE.drop(1), "row 2: fox 7 lacks step 2, which should come before"),
        (LIFE.drop(0), "row 1: fox 7 lacks step 1"),
        (LIFE.assign(step=LIFE.step - 1).drop(1), "row 2: fox 7 lacks step 1"),
        (pd.concat([LIFE.assign(fox=3), LIFE[:2]]), "row 6: fox 7 lacks step 3, .* come after"),
        (LIFE[:3], "row 3: .*steps.: 3"),
        (LIFE.iloc[[0, 1, 2, 3, 1]], "row 5 repeats step 2 of fox 7, which row 2"),
        (pd.concat([LIFE, LIFE[:1].assign(step=5)]).assign(alive=1), "row 5: .*steps.: 5"),
        (LIFE.assign(alive=[1, 0, 1, 0]), "row 3: alive = 'True' follows the death"),
        (LIFE.assign(alive=[1, 0, 0, 0], belief=[0.1, 0.2, 0.3, 0.3]), "row 3: belief .* after"),
        (LIFE.assign(dug=[1, None, 1, 1]), "row 2: dug is missing"),
        (LIFE.assign(belief=[0.7, None, 0.7, None]), "row 2: belief is missing"),
        (LIFE.assign(world=["bad", "bad", "good", "good"]), "row 3: world = 'good' differs"),
        (LIFE.drop(columns="outcome"), "one of trials, but no column is named outcome"),
    ],
)
def test_an_incomplete_or_inconsistent_life_is_named_by_its_row(table, message):
    with pytest.raises(InputError, match=message):
        read_simulated(SCENARIO, table)


def test_only_a_table_with_dug_is_one_of_trials(population, trials):
    assert read_simulated(SCENARIO, population.table.assign(choice=1)).trials is None
    assert read_simulated(SCENARIO, trials.drop(columns="dug")).trials is None
    assert read_simulated(SCENARIO, trials, ReadingOptions({"dug": ""})).trials is None
    assert read_simulated(SCENARIO, LIFE.drop(columns="world"), world="bad").trials is not None


FINAL_COLUMNS = ["fox", "world", "alive", "belief"]


@pytest.mark.parametrize("step", ["Step", "time", "tick", "[step]"])
@pytest.mark.parametrize("fox", ["id", "AgentID", "who"])
def test_a_row_for_each_step_gives_the_survivors(population, trials, step, fox):
    living = with_births(trials[trials.alive])[["step", *FINAL_COLUMNS]]
    table = living.rename(columns={"step": step, "fox": fox})
    expected = survivors(population.table[FINAL_COLUMNS])
    for form in (table, table.drop(columns="alive").set_index([step, fox])):
        read = read_simulated(SCENARIO, form)
        pd.testing.assert_frame_equal(read.population.table, expected)
        assert f"The {len(expected)} survivors are the rows at {step} 4" in " ".join(read.log.notes)
    assert foxes_in(table.drop(columns=fox)).belief.equals(expected.belief)


@pytest.mark.parametrize(
    "form",
    [
        lambda t: t,
        with_births,
        with_the_dead_staying,
        lambda t: t.assign(step=t.step - 1),
        lambda t: t.groupby("fox").tail(1),
    ],
)
def test_the_dead_count_once_if_all_are_on_record(population, trials, form):
    table = form(trials[["step", *FINAL_COLUMNS]])
    pd.testing.assert_frame_equal(foxes_in(table), population.table[FINAL_COLUMNS])


def test_steps_must_reach_the_scenarios_last_and_may_exceed_it(trials):
    table = with_births(trials[trials.alive])[["fox", "step", "world", "belief"]]
    with pytest.raises(InputError, match=r"last step, 5: step runs from 0 to 4.*steps.: 4"):
        foxes_in(table, load(SCENARIO, {"steps": 5}))
    earlier = foxes_in(table, load(SCENARIO, {"steps": 2}))
    assert earlier.belief.tolist() == table.belief[table.step == 2].tolist()


def test_a_fox_may_repeat_only_in_another_run(population, trials):
    table = trials[trials.alive][["fox", "step", "world", "belief"]]
    both = pd.concat([table.assign(RunId=0), table.assign(RunId=1)])
    assert len(foxes_in(both)) == 2 * population.table.alive.sum()
    with pytest.raises(InputError, match="twice for one fox"):
        foxes_in(both.drop(columns="RunId"))
    unknown = read_simulated(SCENARIO, table.rename(columns={"step": "generation"}))
    assert 'columns={"step": "NAME"}' in unknown.log.notes[-1]


@pytest.mark.parametrize(
    "other",
    [
        {"time": np.linspace(0.1, 9, 200)},
        {"time": "2024-05-01 10:30"},
        {"time": np.arange(200)},
        {"trial": np.arange(200)},
        {"trial": np.arange(200) % 4 + 1},
    ],
)
def test_a_column_of_times_or_repetitions_is_not_mistaken_for_steps(population, other):
    for columns in (FINAL_COLUMNS, FINAL_COLUMNS[1:]):
        table = population.table[columns]
        pd.testing.assert_frame_equal(foxes_in(table.assign(**other)), table)


def test_the_output_of_mesas_data_collector_is_read(tmp_path):
    model = mesa.Model(rng=1)
    collector = mesa.DataCollector(agent_reporters={"belief": "belief", "world": "world"})
    for _ in range(6):
        agent = mesa.Agent(model)
        agent.belief, agent.world = 0.5, "good"
    collector.collect(model)
    for step in range(1, 5):
        model.step()
        next(iter(model.agents)).remove()
        model.agents.set("belief", step / 10)
        collector.collect(model)
    frame = collector.get_agent_vars_dataframe()
    frame.to_csv(tmp_path / "agents.csv")
    frame.to_parquet(tmp_path / "agents.parquet")
    frame.to_excel(tmp_path / "agents.xlsx")  # with each step in one merged cell
    # Mesa numbers the agents from 1, and one was removed in each of the four steps.
    for table in (frame, *tmp_path.iterdir()):
        assert foxes_in(table).to_numpy().tolist() == [[5, "good", 0.4], [6, "good", 0.4]]


def printed(form):
    return lambda numbers: np.array([float(form(number)) for number in numbers])


@pytest.mark.parametrize(
    ("save", "widest"),
    [
        (lambda x: x, 1e-10),
        (lambda x: x.round(1), 0.051),
        (lambda x: x.round(4), 5.4e-5),
        (printed("{:.3g}".format), 0.051),
        (printed("{:.15g}".format), 1e-10),
        (lambda x: x.astype("f4").astype(float), 1e-5),
        (lambda x: x.round(3).astype("f4").astype(float), 5.1e-4),
        (printed(lambda x: str(np.float32(x))), 1e-5),
    ],
)
def test_the_half_width_covers_the_rounding_and_little_more(save, widest):
    """`widest` is a little over half a unit of the last digit kept, with room for float32 error.

    Cues reach above 10, where three significant digits have a unit of 0.1.
    """
    rng = np.random.default_rng(1)
    beliefs, cues = 1 / (1 + np.exp(rng.normal(0, 5, 3000))), rng.normal(0, 4, 3000)
    for true, largest in ((beliefs, 1), (cues, np.inf)):
        saved = save(true)
        half_width = rounding_of(saved, largest).half_width(saved)
        assert (abs(saved - true) <= half_width).all()
        assert half_width.max() < widest


def test_significant_digits_are_finer_for_small_beliefs():
    saved = printed("{:.3g}".format)(10 ** np.random.default_rng(1).uniform(-8, 0, 500))
    widths = rounding_of(saved, largest=1).half_width(np.array([1.0, 0.123, 1.23e-5]))
    # Half a unit of the third digit. A belief of 1.0 has the unit of 0.999, since none exceeds 1.
    assert widths == pytest.approx([5e-4, 5e-4, 5e-8], rel=1e-3)


def test_one_edited_cell_does_not_hide_the_rounding():
    saved = np.random.default_rng(1).random(500).round(2)
    saved[7] = 1 / 3
    assert rounding_of(saved).decimals == 2


@pytest.mark.parametrize(
    ("outcomes", "payoffs", "half_width"),
    [([1, -1], [1, -1.4], 0), ([0.3, -2], [0.3, -2], 0), ([0.33, -2], [1 / 3, -2], 0.005)],
)
def test_outcomes_are_rounded_only_if_a_payoff_needs_more_decimals(outcomes, payoffs, half_width):
    outcomes = np.array(outcomes, float)
    found = outcome_rounding(outcomes, payoffs).half_width(outcomes)[0]
    assert found == pytest.approx(half_width, abs=1e-6)


def test_foxes_with_text_ids_are_distinct_but_have_no_number(population, trials):
    named = trials.assign(fox="fox " + trials.fox.astype(str))
    for table in (named, named[["step", *FINAL_COLUMNS]]):
        assert foxes_in(table).fox.tolist() == [-1] * len(population.table)
    living = named.loc[named.alive, ["step", *FINAL_COLUMNS]]
    with pytest.raises(InputError, match="twice for one fox"):
        foxes_in(pd.concat([living, living[living.step == 4].tail(1)]))
