"""Which sliders a scenario has, and how far each one goes."""

import math
from typing import Any, NamedTuple

from foxabm.learners import DeltaRule
from foxabm.scenario import Scenario
from foxabm.scenario.keys import NUMERIC_KEYS
from foxabm.scenario.sections import BAYES_KEYS, DELTA_KEYS

RULES = ("optimal", "myopic", "delta")

_FIRST_RATE = 0.3  # of a delta learner that the page makes


class Span(NamedTuple):
    low: float
    high: float
    step: float


def numbers_of(scenario: Scenario) -> dict[str, float]:
    """Each numeric key that has an effect in this scenario, with its value."""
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
    unused = [] if scenario.has_cues else ["learner.cue_weight"]
    if not scenario.is_bayesian:
        unused += ["vicious_circle.strength", *(f"learner.{key}" for key in BAYES_KEYS)]
    return unused


def span_of(key: str, loaded: Scenario) -> Span:
    """A slider's ends and step, in the units of the scenario as it was loaded."""
    name = key.rpartition(".")[2]
    reward, cost = max(loaded.true_payoffs), -min(loaded.true_payoffs)
    stake = min(reward, cost) or max(reward, cost) or 1.0  # the scale on which choices turn
    sd = max(cue.sd for cue in loaded.sounds)
    means = [cue.mean for cue in loaded.sounds]
    match name:
        case "steps" | "first_step" | "last_step":
            return Span(1, max(60, loaded.steps), 1)
        case "reward" | "cost":
            size = numbers_of(loaded).get(key) or 1
            return Span(0, 4 * size, _round_size(size) / 10)
        case "mean" | "up_to_cue":
            return Span(min(means) - 4 * sd, max(means) + 4 * sd, sd / 10)
        case "sd":
            return Span(0, 4 * sd, sd / 10)
        case "optimism":
            return Span(-4, 4, 0.1)
        case "badger_weight" | "rabbit_weight":
            return Span(0, 3, 0.05)
        case "noise":
            return Span(0, 2 * stake, _round_size(stake) / 50)
        case "bias" | "first_value":
            return _either_way(2 * stake)
        case "cue_weight":
            return _either_way(stake / sd)
    return Span(0, 1, 0.01)  # a chance, or a rate


def _round_size(number: float) -> float:
    return 10.0 ** math.floor(math.log10(number))


def _either_way(reach: float) -> Span:
    """About `reach` to each side, with a notch at zero."""
    step = _round_size(reach) / 20
    end = step * round(reach / step)
    return Span(-end, end, step)


def changes_for_rule(scenario: Scenario, rule: str) -> dict[str, Any]:
    """Turn to another rule: drop the keys that it refuses, and give those that it needs."""
    if rule == scenario.learner.rule:
        return {}
    if rule != "delta":
        return {"learner.rule": rule} | {f"learner.{key}": None for key in DELTA_KEYS}
    return {f"learner.{key}": None for key in BAYES_KEYS} | {
        "vicious_circle": None,
        "learner.rule": rule,
        "learner.badger_rate": _FIRST_RATE,
        "learner.rabbit_rate": _FIRST_RATE,
        # Hopeful, since a delta fox that starts at zero or below never digs.
        "learner.first_value": max(scenario.true_payoffs) / 2,
    }
