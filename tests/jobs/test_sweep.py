"""Sweeps match the exact route, refuse bad values, survive failing cells, and resume."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from foxabm import InputError, load, propagate, sweep

GRID = {"cost": "0.5:2:20", "good.p_badger": "0.1:0.4:15"}


def test_cells_without_cues_match_the_general_propagator():
    base = load("simple", {"steps": "lifespan"})
    vary = {"good.p_badger": [0, 0.31, 0.9], "bad.p_badger": [0.6, 1], "prior": [0, 0.5, 0.8, 1]}
    vary |= {"discount": [0.5, 0.93], "cost": [0.1, 1.3]}
    for cell in sweep(base, vary).table.to_dict("records"):
        exact = propagate(load(base, {key: cell[key] for key in vary}))
        good, bad = exact.shares.loc["good"], exact.shares.loc["bad"]
        expected = {
            "value": exact.policy.value,
            "wrong_in_good": good.believe_bad,
            "wrong_in_bad": bad.believe_good,
            "unhurt_in_good": good.believe_bad_unhurt,
            "payoff_in_good": good.payoff,
            "payoff_in_bad": bad.payoff,
            "undecided_in_good": good.undecided,
            "undecided_in_bad": bad.undecided,
        }
        assert {name: cell[name] for name in expected} == pytest.approx(expected, abs=1e-11), cell
        assert cell["explores"] == exact.policy.explores


def test_a_sweep_with_cues_and_foxes_runs_on_worker_processes():
    base = load("cues", {"steps": 3})
    result = sweep(base, {"cost": "5,19"}, 50_000, seed=1, workers=2, engine="fast")
    assert result.summary["validation"]["cells"] == {"pass": 2, "fail": 0, "inconclusive": 0}
    assert result.table.wrong_in_good[1] == pytest.approx(
        propagate(base, tolerance=1e-4).shares.believe_bad["good"]
    )


def test_each_cell_gets_its_part_of_alpha(monkeypatch):
    from foxabm.jobs.sweep import cells

    levels, real = [], cells.validate
    monkeypatch.setattr(cells, "validate", lambda *a: levels.append(a[2]) or real(*a))
    sweep("simple", {"cost": "1:2:4"}, 100, alpha=0.02, seed=1, workers=1)
    assert levels == [0.005] * 4


def test_invalid_and_failing_cells_get_a_reason_and_stop_nothing(monkeypatch):
    monkeypatch.setattr("foxabm.jobs.sweep.cells.propagate_quickly", lambda *_, **__: 1 / 0)
    table = sweep("simple", {"good.p_badger": [1.5, 0.9, 0.25]}).table
    assert "from 0 to 1" in table.problem[0]
    assert "ZeroDivisionError" in table.problem[1]
    assert table.wrong_in_good.notna().tolist() == [False, False, True]


def test_an_interrupted_sweep_resumes_and_refuses_another(no_figures, tmp_path, monkeypatch):
    def interrupt(stage, done, total):
        if done == 150:
            raise KeyboardInterrupt

    sweep("simple", GRID, out=tmp_path / "whole")
    out = tmp_path / "broken"
    with pytest.raises(KeyboardInterrupt):
        sweep("simple", GRID, out=out, progress=interrupt)
    with (out / ".unfinished/progress/tasks.jsonl").open("a") as log:
        log.write('[{"explores": tr')  # as a kill would leave it
    with pytest.raises(InputError, match="different job"):
        sweep("simple", GRID | {"cost": "1,2"}, out=out)

    with ThreadPoolExecutor(2) as executor:
        submitted, submit = [], executor.submit
        monkeypatch.setattr(
            executor, "submit", lambda job, cells: submitted.extend(cells) or submit(job, cells)
        )
        resumed = sweep("simple", GRID, out=out, executor=executor)
    assert len(submitted) == 100
    assert (out / "sweep.csv").read_bytes() == (tmp_path / "whole/sweep.csv").read_bytes()
    pd.testing.assert_frame_equal(sweep("simple", GRID, out=out).table, resumed.table)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"cost": "1:2:1e9"}, "count"),
        ({"cost": "1:2:2000", "prior": "0:1:2000"}, "cells = 4,000,000"),
        ({"cots": "1,2"}, "Did you mean cost"),
        ({"cost": "1,000"}, "thousands"),
        ({"cost": "1:2"}, "three parts"),
        ({"learner.rule": "1"}, "not a number"),
        ({"discount": "0.9", "death_rate": "0.1"}, "twice"),
    ],
)
def test_a_bad_grid_is_refused_at_once(vary, message):
    with pytest.raises(InputError, match=message):
        sweep("simple", vary)


def test_cells_without_foxes_meet_the_tolerance_whatever_the_workers():
    base, vary = load("cues", {"steps": 8}), {"cost": "4:20:16"}
    alone, shared = (sweep(base, vary, workers=n).table for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared, check_exact=True)
    assert (alone.error <= 1e-4).all()
    for cell in alone.iloc[[0, -1]].itertuples():
        good = propagate(load(base, {"cost": cell.cost}), tolerance=5e-6).shares.loc["good"]
        assert cell.wrong_in_good == pytest.approx(good.believe_bad, abs=1e-4)
        assert cell.dig_rate_in_good == pytest.approx(good.dig_rate, abs=1e-4)


def test_a_cells_error_holds_when_two_coarse_thresholds_agree_by_chance():
    """Here they fall in one gap between beliefs, and the true threshold in the next."""
    changes = {
        "death_rate": 0.0505033,
        "steps": 12,
        "good.p_badger": 0.2065565,
        "bad.p_badger": 0.5324199,
        "switching": {"to_bad": 0.0947617, "to_good": 0.0598051},
        "exposure": {"first_step": 3, "last_step": 5},
    }
    scenario = load("simple", changes | {"cost": 1.1404639})
    (cell,) = sweep(scenario, {"cost": [scenario.cost]}).table.itertuples()
    fine = propagate(scenario).shares
    assert cell.dig_rate_in_good == pytest.approx(fine.dig_rate["good"], abs=cell.error)
    assert cell.dig_rate_in_bad == pytest.approx(fine.dig_rate["bad"], abs=cell.error)
