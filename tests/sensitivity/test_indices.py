"""Sobol's indices, the mean and luck, against their definitions and against SALib."""

import numpy as np
import pytest
from SALib.analyze import sobol as salib
from scipy import stats

import foxabm
from foxabm.jobs.sensitivity.draws import read_draws, saltelli_design
from foxabm.jobs.sensitivity.sobol import interval, statistics_of


def covers(found, truth):
    return found["low"] <= truth <= found["high"]


def measures_of(*arguments, **options):
    return foxabm.sensitivity(*arguments, seed=1, workers=1, **options).to_dict()["measures"]


def test_against_every_combination_of_listed_values():
    values = {"cost": [0.5, 1, 2], "prior": [0.3, 0.55]}
    table, measures = foxabm.sweep("simple", values).table, measures_of("simple", values, 4096)
    assert set(measures) == set(table) - {*values, "error", "problem"}
    for name in ("wrong_in_good", "wrong_in_bad", "payoff_in_good", "value"):
        f, measure = table[name].to_numpy().reshape(3, 2), measures[name]
        assert covers(measure["mean"], f.mean())
        assert measure["spread"]["sd"] == pytest.approx(f.std(), rel=0.01)
        for axis, key in enumerate(values):
            first, total = f.mean(axis=1 - axis).var() / f.var(), f.var(axis=axis).mean() / f.var()
            assert covers(measure["first"][key], first) and covers(measure["total"][key], total)
            assert measure["total"][key]["estimate"] == pytest.approx(total, abs=0.01)
    p = table.wrong_in_good
    luck = (p * (1 - p)).mean() / (p.mean() * (1 - p.mean()))
    assert measures["wrong_in_good"]["luck"]["estimate"] == pytest.approx(luck, abs=1e-3)
    assert measures["payoff_in_good"]["luck"] is None


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_against_salib():
    draws = {"cost": "0.5:2", "prior": stats.beta(4, 4), "steps": "5:30"}
    result = foxabm.sensitivity("simple", draws, 256, seed=1, workers=1)
    a, b, *mixed = result.tables["sweep"].wrong_in_good.to_numpy().reshape(5, 256)
    problem = {"num_vars": 3, "names": list(draws), "bounds": [[0, 1]] * 3}
    in_salibs_order = np.column_stack([a, *mixed, b]).ravel()
    theirs = salib.analyze(problem, in_salibs_order, False, num_resamples=1000, seed=1)
    for index, name in (("first", "S1"), ("total", "ST")):
        ours = result.table[result.table.measure == "wrong_in_good"]
        assert list(ours[index]) == pytest.approx(theirs[name].clip(0, 1), abs=1e-3)
        widths = (ours[f"{index}_high"] - ours[f"{index}_low"])[:2]
        assert list(widths) == pytest.approx(2 * theirs[f"{name}_conf"][:2], rel=0.15)


def test_the_ishigami_function():
    # For f = sin x + 7 sin² y + 0.1 z⁴ sin x on (-π, π)³, the variances are known in closed form.
    of_x, of_y, of_xz = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22500
    variance, ends = of_x + of_y + of_xz, f"{-np.pi}:{np.pi}"
    draws = read_draws(dict.fromkeys(("cost", "reward", "prior"), ends), None)
    x, y, z = saltelli_design(draws, 2**15, 1).to_numpy().T
    f = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    found = statistics_of(1e6 + 1e-2 * f.reshape(5, -1), 1)  # the units must not matter
    for estimates, truths in (
        (found.first, [of_x, of_y, 0]),
        (found.total, [of_x + of_xz, of_y, of_xz]),
    ):
        assert estimates[0] == pytest.approx(np.array(truths) / variance, abs=0.01)
        assert all(map(covers, map(interval, estimates.T), np.array(truths) / variance))


def test_one_key_from_a_distribution_against_quadrature():
    beta = stats.beta(4, 4)
    priors = beta.ppf((np.arange(2000) + 0.5) / 2000)
    p = foxabm.sweep("simple", {"prior": priors}, workers=1).table.wrong_in_good
    measure = measures_of("simple", {"prior": beta})["wrong_in_good"]
    assert measure["mean"]["estimate"] == pytest.approx(p.mean(), abs=1e-3)
    assert covers(measure["luck"], (p * (1 - p)).mean() / (p.mean() * (1 - p.mean())))
    assert (
        measure["first"]["prior"] == measure["total"]["prior"] == dict.fromkeys(measure["mean"], 1)
    )


def test_a_key_without_effect_and_a_measure_that_does_not_vary():
    result = foxabm.sensitivity(
        "simple", {"learner.habit_rate": "0:1", "cost": "0.5:2"}, 64, seed=1
    )
    measures = result.to_dict()["measures"]
    assert set(measures["wrong_in_good"]["total"]["learner.habit_rate"].values()) == {0}
    assert set(measures["unhurt_in_good"]["total"]["cost"].values()) == {None}
    assert "most on the cost of a badger" in repr(result)
    assert "little or not at all on the habit rate" in repr(result)
    assert "too few" not in repr(result)


def test_too_few_samples_are_said_to_be():
    result = foxabm.sensitivity("simple", {"cost": "0.5:2", "prior": "0.3:0.7"}, 10, seed=1)
    assert "CAUTION: 10 base samples are too few to rank" in repr(result)
    assert "depends most" not in repr(result)
    assert "power of 2" in result.summary["notes"][0]
    # Only the ratio of these two matters, so they matter about equally.
    result = foxabm.sensitivity("simple", {"cost": "0.8:1.25", "reward": "0.8:1.25"}, 256, seed=1)
    assert "too few to rank them" in repr(result)


def test_a_variance_from_a_few_extreme_draws_is_not_ranked():
    # In a few draws no fox digs, and then every fox of the bad world is wrong.
    draws = {"cost": "0.5:2.6", "prior": "0.4:0.49", "death_rate": "0.02:0.1"}
    result = foxabm.sensitivity("simple", draws, 64, seed=1)
    measure = result.summary["measures"]["wrong_in_bad"]
    assert not measure["reliable"] and len(measure["too_few_to_rank"]) == 2
    assert "a few draws make most of its variance" in result.layout.notes[0]
    assert "of the draws no fox ever digs" in repr(result)


def test_the_design_follows_each_kind_of_distribution():
    given = {"steps": "3:5", "cost": "lognorm(0.5, scale=2)", "learner.rule": "optimal,Myopic"}
    design = saltelli_design(read_draws(given | {"reward": stats.poisson(3)}, None), 1024, 1)[:1024]
    assert design.steps.value_counts().to_dict() == pytest.approx(
        dict.fromkeys([3, 4, 5], 341), abs=2
    )
    assert stats.kstest(design.cost, stats.lognorm(0.5, scale=2).cdf).statistic < 0.002
    assert design["learner.rule"].value_counts().to_dict() == {"optimal": 512, "myopic": 512}
    assert design.reward.mean() == pytest.approx(3, abs=0.01)
