"""The learners that can be fitted, and what is free in each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from foxabm.common.defaults import LEARNERS
from foxabm.common.log_odds import Array
from foxabm.errors import InputError, require_choice
from foxabm.fitting.interpolated_plans import InterpolatedPlans, span_of
from foxabm.fitting.likelihood import Values
from foxabm.fitting.parameter_space import Free
from foxabm.learners import ChoiceRule, CustomRule, DeltaRule, Rule
from foxabm.learners.delta import mean_payoff_under_prior
from foxabm.learners.elementwise import require_elementwise
from foxabm.learners.rule import ValueAsBelief
from foxabm.planning import solve
from foxabm.scenario import Learner, Scenario, load
from foxabm.scenario.keys import NUMERIC_KEYS
from foxabm.scenario.learner_interface import parameters_of
from foxabm.scenario.loading import normal_key
from foxabm.scenario.sections import BAYES_KEYS, CHOICE_KEYS, DELTA_KEYS

_LEARNING = {  # what is free in each, beside the choice rule
    "constant": (),
    "delta": ("rate",),
    "delta-asymmetric": ("badger_rate", "rabbit_rate"),
    "myopic": (),
    "optimal": (),
    "optimal-asymmetric": ("badger_weight", "rabbit_weight"),
}
_FREE = {
    free.name: free
    for free in (
        Free("noise", 1, low=0),
        Free("bias", 0),
        Free("cue_weight", 0),
        Free("lapse", 0.05, low=0, high=1),
        Free("rate", 0.25, low=0, high=1),
        Free("badger_rate", 0.25, low=0, high=1),
        Free("rabbit_rate", 0.25, low=0, high=1),
        Free("first_value", 0),
        Free("badger_weight", 1, low=0),
        Free("rabbit_weight", 1, low=0),
        Free("optimism", 0),
        Free("prior", 0.5, low=0, high=1),
    )
}
_TAKEN = ("fox", "learner", "group", "log_likelihood", "log_evidence", "converged", "at_prior")


class Constant(Rule):
    """The yardstick. It learns nothing, so only the choice rule's keys make it dig."""

    def start(self) -> Any:
        return 0.0

    def advantage(self, state: Any, cue: Any, step: Any = 1) -> Array:
        return state

    def learn(self, state: Any, cue: Any, dug: Any, outcome: Any, badger: Any) -> Any:
        return state

    def belief(self, state: Any) -> Array:
        return state + 0.5


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    scenario: Scenario
    rule: Rule
    choice: ChoiceRule
    free: tuple[Free, ...]
    custom_learner: Learner | None = None

    @property
    def names(self) -> list[str]:
        return [free.name for free in self.free]

    def at(self, values: Values) -> tuple[Rule, ChoiceRule]:
        """The learner and its choice rule, at these values of the free parameters."""
        choosing = {name: value for name, value in values.items() if name in CHOICE_KEYS}
        learning = {name: value for name, value in values.items() if name not in CHOICE_KEYS}
        if isinstance(self.rule, DeltaRule) and "rate" in learning:
            learning["badger_rate"] = learning["rabbit_rate"] = learning.pop("rate")
        if isinstance(self.rule, DeltaRule) and "prior" in learning:
            learning["first_value"] = mean_payoff_under_prior(self.scenario, learning.pop("prior"))
        return self.rule.varied(**learning), replace(self.choice, **choosing)


def choose_candidates(
    scenario: Scenario,
    names: Sequence[str] | None,
    own: Learner | None,
    free: Sequence[str],
    *,
    has_cue: bool,
) -> list[Candidate]:
    """The named learners, or all, and then the user's. Each frees those keys that it uses."""
    keys = list(dict.fromkeys(_free_key(key, own) for key in free))
    if "learner.cue_weight" in keys and not has_cue:
        raise InputError("--free learner.cue_weight needs a cue: --column cue=YOURS.")
    extra = [key.removeprefix("learner.") for key in keys]
    found = [built_in(name, scenario, extra, has_cue=has_cue) for name in _names(names, own)]
    if own is not None:
        found.append(_own(own, scenario, extra, has_cue=has_cue))
    for key, name in zip(keys, extra, strict=True):
        if not any(name in map(str.lower, candidate.names) for candidate in found):
            raise InputError(
                f"--free {key} would change no choice by {', '.join(c.name for c in found)}. "
                "Leave it out, or add a learner that uses it."
            )
    return found


def built_in(name: str, scenario: Scenario, extra: Sequence[str], *, has_cue: bool) -> Candidate:
    """One of `LEARNERS`. It frees those of the `extra` keys that it uses."""
    if name == "constant":
        free = [each for each in _choosing(extra, has_cue) if each.name != "noise"]
        choice = replace(ChoiceRule.of(scenario), noise=1.0)
        return Candidate(name, scenario, Constant(), choice, tuple(free))
    if name.startswith("delta"):
        return _delta(name, scenario, extra, has_cue)
    return _bayesian(name, scenario, extra, has_cue)


def require_cue(scenario: Scenario, *, has_cue: bool, is_bayesian: bool) -> None:
    """Refuse trials without a cue, if the learner would listen to one."""
    if has_cue:
        return
    if is_bayesian and scenario.has_cues:
        cause, other_cure = "The scenario has cues", "use a scenario without cues"
    elif scenario.learner.cue_weight:
        cause, other_cure = "learner.cue_weight is not 0", "remove that key"
    elif scenario.exposure and scenario.exposure.up_to_cue is not None:
        cause, other_cure = "Exposure depends on the cue", "remove exposure.up_to_cue"
    else:
        return
    raise InputError(
        f"{cause}, but the trials have no cue. Name it with --column cue=YOURS, or {other_cure}."
    )


def rule_of(scenario: Scenario) -> Rule:
    """The scenario's own learner."""
    if scenario.custom_learner is not None:
        require_elementwise(own := CustomRule.of(scenario), scenario)
        return own
    if not scenario.is_bayesian:
        return DeltaRule.of(scenario)
    return solve(_planner(scenario, scenario.learner.rule)).learner


def _planner(scenario: Scenario, rule: str) -> Scenario:
    """A Bayesian with none of the delta rule's keys. The choice rule plays no part in its plan."""
    dropped = {f"learner.{key}": None for key in (*DELTA_KEYS, *CHOICE_KEYS)}
    return load(scenario, dropped | {"learner.rule": rule})


def _choosing(extra: Sequence[str], weighs_cue: bool) -> list[Free]:
    names = ["noise", "bias"]
    if weighs_cue or "cue_weight" in extra:
        names.append("cue_weight")
    if "lapse" in extra:
        names.append("lapse")
    return [_FREE[name] for name in names]


def _delta(name: str, scenario: Scenario, extra: Sequence[str], has_cue: bool) -> Candidate:
    rule = DeltaRule.of(scenario)  # its rates are always free
    learning = [_FREE[key] for key in _LEARNING[name]]
    if "first_value" in extra:
        learning.append(Free("first_value", float(rule.first_value)))
    elif "prior" in extra and scenario.learner.first_value is None:
        learning.append(_FREE["prior"])
    free = (*_choosing(extra, has_cue), *learning)
    return Candidate(name, scenario, rule, ChoiceRule.of(scenario), free)


def _bayesian(name: str, scenario: Scenario, extra: Sequence[str], has_cue: bool) -> Candidate:
    require_cue(scenario, has_cue=has_cue, is_bayesian=True)
    planner = _planner(scenario, name.removesuffix("-asymmetric"))
    keys = [*_LEARNING[name], *(key for key in extra if key in (*BAYES_KEYS, "prior"))]
    learning = [_FREE[key] for key in dict.fromkeys(keys)]

    replanned = [key for key in extra if key in NUMERIC_KEYS and key not in _FREE]
    if name == "myopic":  # it does not look ahead
        replanned = [key for key in replanned if key not in ("death_rate", "discount")]
    if len(replanned) > 1:
        raise InputError(
            f"--free {' and '.join(replanned)} each change the learner's plan, and only one such "
            "key can be free. Hold the others in the scenario."
        )
    rule: Rule
    if replanned:
        learning.append(span_of(planner, replanned[0]))
        rule = InterpolatedPlans.of(planner, learning[-1])
    else:
        rule = solve(planner).learner
    free = (*_choosing(extra, has_cue and not scenario.has_cues), *learning)
    return Candidate(name, scenario, rule, ChoiceRule.of(scenario), free)


def _own(own: Learner, scenario: Scenario, extra: Sequence[str], *, has_cue: bool) -> Candidate:
    name, parameters = type(own).__name__, parameters_of(own)
    for taken in set(parameters) & set(_TAKEN):
        raise InputError(f"{name}.{taken} has the name of a column of the results. Rename it.")
    if name in LEARNERS:
        raise InputError(f"{name} is the name of a built-in learner. Rename your class.")
    learning = [Free(key, getattr(own, key), p.low, p.high) for key, p in parameters.items()]
    free = (*_choosing(extra, has_cue), *learning)
    rule = CustomRule(own, ValueAsBelief.of(scenario))
    require_elementwise(rule, scenario)
    return Candidate(name, scenario, rule, ChoiceRule.of(scenario), free, own)


def _names(given: Sequence[str] | None, own: Learner | None) -> list[str]:
    if given is None:
        return list(LEARNERS)
    own_name = "" if own is None else type(own).__name__.lower()
    names = [word.lower() for word in given]
    names = [name for name in dict.fromkeys(names) if name != own_name]
    for name in names:
        require_choice("learners", name, LEARNERS)
    if not names and own is None:
        raise InputError(f"learners names none. Choose from: {', '.join(LEARNERS)}.")
    return names


def _free_key(given: str, own: Learner | None) -> str:
    short = given.strip().lower()
    key = normal_key(f"learner.{short}" if f"learner.{short}" in NUMERIC_KEYS else short, own)
    name = key.removeprefix("learner.")
    is_own = own is not None and name in map(str.lower, parameters_of(own))
    describes_task = key == "steps" or key.startswith(("actual.", "exposure.", "vicious_circle."))
    if describes_task or not (key in NUMERIC_KEYS or is_own):
        raise InputError(
            f"--free {key}: only a number that a learner holds or assumes can be fitted, such as "
            "prior or learner.lapse. Set this key in the scenario."
        )
    return key
