"""Foxes that differ give the mean and the luck by themselves, and a fault in them fails."""

import pytest

import foxabm
from foxabm.jobs.sensitivity import unlike_foxes
from foxabm.population.fox import Fox


def analysed(draw, foxes, scenario="simple", **options):
    return foxabm.sensitivity(scenario, draw, 64, foxes, seed=1, workers=1, **options).to_dict()


def test_each_draw_has_equal_weight_however_many_of_its_foxes_survive():
    # Foxes with the higher death rate are 20 times less likely to survive, and 3 times as anxious.
    values = {"death_rate": [0.02, 0.15], "prior": [0.2, 0.5]}
    scenario = foxabm.load("simple", {"episodes": {}})
    p = foxabm.sweep(scenario, values).table.wrong_in_good
    summary = analysed(values, 400_000, scenario)
    assert summary["validation"]["verdict"] == "pass"
    simulated = summary["measures"]["wrong_in_good"]["simulated"]
    luck = (p * (1 - p)).mean() / (p.mean() * (1 - p.mean()))
    assert simulated["mean"]["estimate"] == pytest.approx(p.mean(), abs=0.008)
    assert simulated["luck"]["estimate"] == pytest.approx(luck, abs=0.015)
    for name, measure in summary["measures"].items():
        if name not in ("value", "explores"):
            interval = measure["simulated"]["mean"]
            assert interval["low"] <= measure["mean"]["estimate"] <= interval["high"], name


def test_both_engines_give_the_same_estimates():
    mesa, fast = (analysed({"cost": "0.5:2"}, 1001, engine=x) for x in ("mesa", "fast"))
    assert mesa["measures"] == fast["measures"]


def test_with_cues_and_an_actual_world():
    actual = foxabm.load("cues").good.model_dump(exclude_none=True)
    scenario = foxabm.load("cues", {"steps": 4, "actual": actual})
    result = foxabm.sensitivity(scenario, {"actual.p_badger": "0:0.4"}, 8, 4000, seed=1, workers=1)
    assert result.summary["validation"]["verdict"] == "pass"
    assert "born in the actual world that believe bad" in repr(result)


def test_foxes_that_were_given_each_others_draws_fail(monkeypatch):
    call = unlike_foxes.GroupSimulator.__call__

    def mirrored(self, group):  # the same values in all, so the totals are right
        return call(self, group._replace(cell=(2.5 - group.cell[0],)))

    monkeypatch.setattr(unlike_foxes.GroupSimulator, "__call__", mirrored)
    validation = analysed({"cost": "0.5:2"}, 20_000, engine="fast")["validation"]
    assert validation["verdict"] == "fail"
    assert any("values of cost" in x["detail"] for x in validation["checks"] if not x["passed"])


def test_a_fault_in_a_step_fails(monkeypatch):
    monkeypatch.setattr(Fox, "decide", lambda self, cue: self.belief < 0.6)
    checks = analysed({"cost": "0.9:1.1"}, 1000)["validation"]["checks"]
    assert "all: steps against the reference" in [x["name"] for x in checks if not x["passed"]]


@pytest.mark.parametrize(
    ("draw", "foxes", "words"),
    [({"cost": "1:2"}, 40, "50 survivors"), ({"death_rate": [0.01, 1]}, 20_000, "hardly any fox")],
)
def test_too_few_survivors_are_inconclusive(draw, foxes, words):
    validation = analysed(draw, foxes, engine="fast")["validation"]
    assert validation["verdict"] == "inconclusive"
    assert words in validation["notes"][0]
