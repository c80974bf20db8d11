"""Test the parts of the interactive page that need no browser."""

import io

import numpy as np
import pytest
from PIL import Image

from foxabm import load, propagate, simulate, solve
from foxabm.app.demonstration import Demonstration, Settings
from foxabm.app.panels import BeliefsPanel
from foxabm.app.sliders import (
    RULES,
    changes_for_rule,
    changes_for_slider,
    slider_range,
    slider_values,
)

STARTS = [
    load("simple"),
    load(
        "cues", {"learner.optimism": 1, "learner.badger_weight": 2, "vicious_circle.strength": 0.1}
    ),
    load("simple", {"learner.rule": "delta", "learner.rate": 0.2, "reward": 300, "cost": 0}),
]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("loaded", STARTS, ids=["simple", "cues", "delta"])
def test_any_rule_can_be_chosen_and_each_of_its_sliders_can_move_one_step(loaded, rule):
    scenario = load(loaded, changes_for_rule(loaded, rule))
    numbers = slider_values(scenario)
    assert scenario.learner.rule == rule
    assert ("learner.first_value" in numbers) == (rule == "delta")
    assert ("learner.optimism" in numbers) == (rule != "delta")
    assert ("learner.cue_weight" in numbers) == scenario.has_cues
    for key, value in numbers.items():
        low, high, step = slider_range(key, loaded)
        assert low <= value <= high
        assert 10 <= (high - low) / step <= 1000
        moved = value + step if value + step <= high else value - step
        assert slider_values(load(scenario, {key: moved}))[key] == pytest.approx(moved)


@pytest.mark.parametrize(
    ("name", "learner"),
    [("cues", {}), ("simple", {"knows_end": True, "noise": 0.2}), ("simple", {"optimism": 1})],
)
def test_a_policy_that_is_reused_gives_what_solving_afresh_does(name, learner):
    ignored_by_the_plan = {
        "steps": 7,
        "exposure": {"first_step": 3, "last_step": 4},
        "vicious_circle.strength": 0.2,
        "actual": load(name).to_dict()["bad"] | {"p_badger": 0.4, "cost": 3},
    }
    scenario = load(name, {"learner": learner} | ignored_by_the_plan)
    demonstration, afresh = Demonstration(Settings(scenario, foxes=200)), solve(scenario)
    assert demonstration.run_to_end().equals(simulate(afresh, 200, seed=1).table)
    assert demonstration.exact.shares.equals(propagate(afresh, tolerance=1e-4).shares)


def test_a_panel_keeps_nothing_of_earlier_steps():
    def pixels(png):
        return np.asarray(Image.open(io.BytesIO(png)))

    demonstration, used = (
        Demonstration(Settings(load("simple"), foxes=200)),
        BeliefsPanel(["good", "bad"]),
    )
    first = pixels(used.render(demonstration.current_results()[0]))
    demonstration.step()
    bars = demonstration.current_results()[0]
    second = pixels(used.render(bars))
    assert (second != first).any()
    assert (second == pixels(BeliefsPanel(["good", "bad"]).render(bars))).all()


@pytest.mark.parametrize(
    ("key", "value", "window"),
    [
        ("steps", 5, (5, 5)),
        ("steps", 12, (11, 12)),
        ("exposure.first_step", 18, (18, 18)),
        ("exposure.first_step", 50, (20, 20)),
        ("exposure.last_step", 3, (3, 3)),
    ],
)
def test_the_sliders_of_an_exposure_push_one_another_along(key, value, window):
    scenario = load("simple", {"exposure": {"first_step": 11, "last_step": 15}})
    exposure = load(scenario, changes_for_slider(scenario, key, value)).exposure
    assert (exposure.first_step, exposure.last_step) == window
