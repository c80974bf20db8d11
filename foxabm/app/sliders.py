"""Decide which sliders a scenario has, and the range of each."""

import math
from typing import Any, NamedTuple

from foxabm.learners import DeltaRule
from foxabm.scenario import Scenario
from foxabm.scenario.keys import NUMERIC_KEYS
from foxabm.scenario.sections import BAYES_KEYS, DELTA_KEYS

RULES = ("optimal", "myopic", "delta")

_EXPOSURE_STEPS = ("exposure.first_step", "exposure.last_step")
_DEFAULT_RATE = 0.3  # both learning rates, when the visitor changes to the delta rule


class SliderRange(NamedTuple):
    """The two ends of a slider, and the size of its steps."""

    low: float
    high: float
    step: float


def slider_values(scenario: Scenario) -> dict[str, float]:
    """Return the value of each numeric key, such as "good.p_badger", that has an effect here."""
    everything: dict[str, Any] = scenario.model_dump() | {"steps": scenario.steps}
    found, unused = {}, _unused_keys(scenario)
    if not scenario.is_bayesian:
        everything["learner"]["first_value"] = DeltaRule.of(scenario).first_value
    for key in NUMERIC_KEYS:
        value: Any = everything
        for name in key.split("."):
            value = value and value.get(name)
        if value is not None and key not in unused:
            found[key] = value
    return found


def _unused_keys(scenario: Scenario) -> list[str]:
    """Return the keys that have a value in this scenario but no effect, and so get no slider."""
    unused = ["episodes.belief", "episodes.lasting"]  # the app does not show episodes
    if not scenario.has_cues:
        unused.append("learner.cue_weight")
    if not scenario.learner.stickiness:
        unused.append("learner.habit_rate")
    if not scenario.is_bayesian:
        unused += ["vicious_circle.strength", *(f"learner.{key}" for key in BAYES_KEYS)]
    return unused


def slider_range(key: str, loaded: Scenario) -> SliderRange:
    """Return the range of a key's slider, scaled to the scenario as it was loaded."""
    name = key.rpartition(".")[2]
    reward, cost = max(loaded.true_payoffs), -min(loaded.true_payoffs)
    # The smaller of reward and cost sets the scale on which noise and bias change choices.
    payoff_size = min(reward, cost) or max(reward, cost) or 1.0
    sd = max(cue.sd for cue in loaded.distinct_cues)
    means = [cue.mean for cue in loaded.distinct_cues]
    match name:
        case "steps" | "first_step" | "last_step":
            return SliderRange(1, max(60, loaded.steps), 1)
        case "reward" | "cost":
            size = slider_values(loaded).get(key) or 1
            return SliderRange(0, 4 * size, _power_of_ten_below(size) / 10)
        case "mean" | "up_to_cue":
            return SliderRange(min(means) - 4 * sd, max(means) + 4 * sd, sd / 10)
        case "sd":
            return SliderRange(sd / 10, 4 * sd, sd / 10)
        case "optimism":
            return SliderRange(-4, 4, 0.1)
        case "badger_weight" | "rabbit_weight":
            return SliderRange(0, 3, 0.05)
        case "noise":
            return SliderRange(0, 2 * payoff_size, _power_of_ten_below(payoff_size) / 50)
        case "bias" | "first_value" | "stickiness":
            return _symmetric_range(2 * payoff_size)
        case "cue_weight":
            return _symmetric_range(payoff_size / sd)
    return SliderRange(0, 1, 0.01)  # a probability, or a rate


def _power_of_ten_below(number: float) -> float:
    """Return the largest power of ten that does not exceed the number."""
    return 10.0 ** math.floor(math.log10(number))


def _symmetric_range(extent: float) -> SliderRange:
    """Return a range from about -`extent` to `extent`, in which zero is a slider position."""
    step = _power_of_ten_below(extent) / 20
    end = step * round(extent / step)
    return SliderRange(-end, end, step)


def changes_for_rule(scenario: Scenario, rule: str) -> dict[str, Any]:
    """Return the changes that give the scenario's learner another rule.

    They remove the keys that are invalid for the new rule, and supply those that it needs.
    """
    if rule == scenario.learner.rule:
        return {}
    if rule != "delta":
        return {"learner.rule": rule} | {f"learner.{key}": None for key in DELTA_KEYS}
    return {f"learner.{key}": None for key in BAYES_KEYS} | {
        "vicious_circle": None,
        "learner.rule": rule,
        "learner.badger_rate": _DEFAULT_RATE,
        "learner.rabbit_rate": _DEFAULT_RATE,
        # Start above zero, because without noise or bias a delta fox would otherwise never dig.
        "learner.first_value": max(scenario.true_payoffs) / 2,
    }


def changes_for_slider(scenario: Scenario, key: str, value: Any) -> dict[str, Any]:
    """Return the change of one key, with any that are needed to keep an exposure possible.

    The start of an exposure cannot come after its end or after the last step, so these three
    sliders push one another along.
    """
    if scenario.exposure is None or key not in ("steps", *_EXPOSURE_STEPS):
        return {key: value}
    first, last = scenario.exposure.first_step, scenario.exposure.last_step
    if key == "steps":
        first, last = min(first, value), min(last, value)
    elif key == "exposure.first_step":
        first = min(value, scenario.steps)
        last = max(last, first)
    else:
        first, last = min(first, value), value
    return {key: value} | dict(zip(_EXPOSURE_STEPS, (first, last), strict=True))
