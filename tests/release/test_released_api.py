"""Every function, argument and attribute that 0.1.0 documented. Later versions may add more."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure

import foxabm
from foxabm.report import figures

SHARES = {"believe_bad", "undecided", "believe_good", "believe_bad_unhurt"}
FOX_COLUMNS = {"fox", "world", "alive", "steps_lived", "belief", "digs", "badgers", "payoff"}
PNG = b"\x89PNG"


@pytest.fixture(scope="module")
def policy():
    return foxabm.solve(scenario="simple", method="auto")


@pytest.fixture(scope="module")
def result():
    return foxabm.run(foxabm.load("cues", {"steps": 4}), 400, seed=1)


def test_the_exports():
    assert set(foxabm.__all__) >= {
        *("Fox", "FoxModel", "InputError", "Scenario", "check", "compare", "load"),
        *("open_results", "propagate", "run", "simulate", "solve", "sweep", "trace", "validate"),
    }
    assert issubclass(foxabm.InputError, ValueError)
    with pytest.raises(foxabm.InputError):
        foxabm.load("simple", {"prior": 2})


def test_load_takes_a_name_a_path_a_mapping_or_a_scenario(tmp_path):
    scenario = foxabm.load("cues", changes={"bad.badger_cue.mean": 1.5})
    assert isinstance(scenario, foxabm.Scenario)
    (path := tmp_path / "mine.toml").write_text(scenario.to_toml())
    for source in (path, str(path), scenario.to_dict(), scenario):
        assert foxabm.load(source) == scenario
    assert (scenario.prior, scenario.death_rate, scenario.steps) == (0.5, 0.05, 20)
    assert (scenario.reward, scenario.cost, scenario.good.p_badger) == (1, 19, 0.2)
    assert (scenario.bad.badger_cue.mean, scenario.bad.rabbit_cue.sd) == (1.5, 0.5)


def test_every_key_of_a_scenario_is_an_attribute():
    changes = {
        "bad.cost": 3,
        "bad.reward": 2,
        "switching.to_bad": 0.1,
        "switching.to_good": 0.2,
        "exposure.first_step": 2,
        "exposure.last_step": 3,
        "exposure.up_to_cue": 1.0,
        "vicious_circle.strength": 0.1,
        "learner.rule": "myopic",
        "learner.optimism": 1.0,
        "learner.full_feedback": True,
    }
    scenario = foxabm.load("cues", changes)
    for key, value in changes.items():
        part, name = key.split(".")
        assert getattr(getattr(scenario, part), name) == value
    assert "exposure" not in foxabm.load(scenario, {"exposure": None}).to_dict()
    assert foxabm.load("simple", {"actual.p_badger": 0.4}).actual.p_badger == 0.4
    lifespan = foxabm.load("simple", {"discount": 0.9, "steps": "lifespan"})
    assert (lifespan.steps, lifespan.death_rate) == (10, pytest.approx(0.1))


def test_a_policy(policy, result):
    assert policy.converged
    assert policy.explores
    assert policy.value == pytest.approx(3.6687, abs=1e-4)
    assert 0 <= policy.value_error < 1e-6
    assert set(policy.table) >= {"belief", "value", "low_cue", "high_cue"}
    assert policy.to_dict()["belief_threshold"] == pytest.approx(0.884, abs=1e-3)
    assert (policy.dig_cues(0.5), policy.dig_cues(belief=0.95)) == ([(-np.inf, np.inf)], [])
    assert result.policy.dig_cues(0.5) == [(-np.inf, pytest.approx(0.28667, abs=1e-4))]


def test_a_distribution(policy, result):
    exact = foxabm.propagate(policy=policy, resolution=None)
    assert set(exact.shares) >= SHARES | {"payoff", "error"}
    anxious = exact.shares.believe_bad["good"]
    assert anxious == pytest.approx(0.1105, abs=5e-5)
    assert set(exact.history) >= SHARES | {"world", "step"}
    assert set(exact.history.step) == set(range(21))
    assert set(exact.histogram(step=3)) >= {"world", "low", "high", "share"}
    assert exact.histogram(3).share.sum() == pytest.approx(2)
    assert set(exact.beliefs(step=3)) >= {"world", "belief", "digs", "share"}
    assert exact.beliefs(3).digs.max() == 3
    below, _ = exact.cdf(world="good", beliefs=[0.6, 1])
    assert below == pytest.approx([1 - anxious, 1])
    coarse = foxabm.propagate(result.policy, resolution=256).shares.believe_bad
    assert coarse["good"] == pytest.approx(result.exact.shares.believe_bad["good"], abs=5e-3)


def test_a_population(policy, tmp_path):
    foxes = foxabm.simulate(policy=policy, foxes=300, seed=1, world="good")
    assert set(foxes.table) >= FOX_COLUMNS
    assert set(foxes.shares) >= SHARES | {"payoff", "born", "alive"}
    assert (foxes.seed, foxes.engine) == (1, "mesa")
    assert foxes.fox_steps == foxes.table.steps_lived.sum()
    with ThreadPoolExecutor(2) as executor:
        for options in (
            {"engine": "fast", "rows": False, "workers": 1},
            {"executor": executor, "chunk": 70},
            {"folder": tmp_path, "fox_class": foxabm.Fox},
        ):
            again = foxabm.simulate(policy, 300, seed=1, world="good", **options)
            assert again.shares.believe_bad["good"] == foxes.shares.believe_bad["good"]


def test_a_verdict(policy):
    exact, foxes = foxabm.propagate(policy), foxabm.simulate(policy, 1000, seed=1)
    for verdict in (foxabm.validate(exact, foxes, alpha=1e-4), foxabm.validate(exact, foxes.table)):
        assert verdict.outcome == "pass"
        assert set(verdict.checks) >= {"name", "p_value", "passed", "detail"}
        assert set(verdict.left_out) >= {"name", "reason"}
        assert set(verdict.detectable) == {"good", "bad"}
        assert isinstance(verdict.notes, list)


def test_a_trace(policy, result):
    columns = ["fox", "step", "world", "occupant", "dug", "payoff", "belief", "alive"]
    life = foxabm.trace(policy, seed=1, fox=248)
    assert list(life) == columns
    assert life.step.tolist() == list(range(21))
    assert life.belief.iloc[-1] == pytest.approx(0.9)
    life = foxabm.trace(result.policy, seed=1, fox=0, world="bad", fox_class=foxabm.Fox)
    assert list(life) == [*columns[:3], "cue", *columns[3:]]


def test_whole_jobs_store_and_reopen(policy, tmp_path, no_figures):
    foxes = foxabm.simulate(policy, 300, seed=1).table.rename(columns={"belief": "q"})
    shared = {"method": "auto", "overwrite": True}
    living = {"seed": 1, "engine": "mesa", "workers": 1} | shared
    results = [
        foxabm.run(
            scenario="simple",
            foxes=300,
            world="good",
            against="paper",
            alpha=0.01,
            rows=True,
            fox_class=foxabm.Fox,
            out=tmp_path / "run",
            **living,
        ),
        foxabm.check(
            scenario="simple", table=foxes, columns={"belief": "q"}, out=tmp_path / "c", **shared
        ),
        foxabm.sweep(
            scenario="simple",
            vary={"cost": [0.5, 1], "discount": "0.9:0.95:2"},
            foxes=100,
            alpha=0.01,
            out=tmp_path / "sweep",
            **living,
        ),
        foxabm.compare(
            first="simple",
            second=foxabm.load("simple", {"cost": 2}),
            foxes=100,
            world="good",
            out=tmp_path / "compare",
            **living,
        ),
    ]
    for job in results:
        stored = foxabm.open_results(folder=job.folder)
        assert stored.to_dict() == job.to_dict()
        assert list(stored.tables) == list(job.tables)
        assert stored.table.shape == job.table.shape
        assert stored.figure_names == job.figure_names
        assert "<table" in job._repr_html_()
    for job in results[:2]:
        assert set(job.table) >= SHARES | {"route", "world", "payoff"}
        assert job.verdict.outcome == job.to_dict()["validation"]["verdict"]
        assert job.policy.value == policy.value
        assert set(job.exact.shares) & set(job.population.shares) >= SHARES
    assert len(results[2].table) == 4
    assert set(results[3].table) >= {"world", "measure", "exact", "simulated", "low", "high"}


def test_a_result_names_its_tables_and_figures(result):
    assert result.folder is None
    assert set(result.tables) >= {
        *("shares", "policy", "history", "beliefs", "survival", "lives", "wrong_at_last_step")
    }
    names = {"beliefs", "policy", "cues", "lives", "wrong", "survival", "checks"}
    assert set(result.figure_names) >= names
    assert isinstance(result.figure(name="cues"), Figure)


def test_each_figure_is_a_function_of_tables(policy, result):
    tables, scenario = result.tables, result.to_dict()["scenario"]
    life = foxabm.trace(policy, seed=1, fox=248)
    two = tables["lives"][tables["lives"].fox.isin(tables["lives"].fox.unique()[:2])]
    cells = foxabm.sweep("simple", {"cost": [1, 2], "prior": [0.3, 0.5]}, workers=1).table
    change = foxabm.compare("simple", foxabm.load("simple", {"cost": 2}), 100, seed=1).table
    drawn = [
        figures.beliefs(table=tables["beliefs"], residuals=False, stacked=True),
        figures.checks(table=result.verdict.checks, alpha=0.001),
        figures.cues(scenario=scenario),
        figures.cues_and_policy(table=tables["policy"], scenario=scenario),
        figures.differences(table=change),
        figures.life(table=life, policy=policy.table, width=5, height=3, steps=20),
        figures.lives(table=tables["lives"]),
        figures.paper_beliefs(table=tables["beliefs"], joint=result.exact.beliefs(4)),
        figures.policy(table=tables["policy"], scenario=scenario, width=5, height=3),
        figures.survival(table=tables["survival"]),
        figures.sweep_lines(table=cells[cells.prior == 0.5], key="cost"),
        figures.sweep_maps(table=cells, x="cost", y="prior", labels=("a", "b"), title="c"),
        figures.two_lives(table=two, policy=policy.table),
        figures.wrong_over_time(history=tables["history"], simulated=tables["wrong_at_last_step"]),
    ]
    assert all(isinstance(figure, Figure) and figure.axes for figure in drawn)


def test_a_figure_of_ones_own_in_the_same_style(tmp_path):
    with figures.styled():
        figure, axes = figures.new_figure(rows=1, columns=2, height=2, width=4, sharey=True)
        axes[0, 0].plot([0, 1], color=figures.COLOURS["good"])
        figures.as_percent(axis=axes[0, 0].yaxis)
    assert set(figures.COLOURS) >= {"good", "bad", "actual", "rabbit", "badger", "dig", "pass"}
    assert axes[0, 0].yaxis.get_major_formatter()(0.5, 0) == "50%"
    assert figures.as_png(figure=figure, dpi=30).startswith(PNG)
    assert figures.save(figure=figure, stem=tmp_path / "mine").read_bytes().startswith(PNG)
    assert (tmp_path / "mine.pdf").read_bytes().startswith(b"%PDF")
