"""Turn the learners and the free keys that a user asks for into candidates.

`built_in.py` defines the built-in candidates. A custom learner becomes one more, here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from foxabm.common.defaults import LEARNERS
from foxabm.errors import InputError, option, require_choice
from foxabm.fitting.built_in import (
    PARAMETERS,
    bayesian_candidate,
    built_in_candidate,
    choice_parameters,
    delta_candidate,
)
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.interpolated_plans import InterpolatedPlans
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.parameter_space import FreeParameter
from foxabm.learners import ChoiceRule, CustomRule, Rule
from foxabm.learners.custom import optional_arguments
from foxabm.learners.elementwise import require_elementwise
from foxabm.learners.extendable import require_occupants_to_follow_outcomes
from foxabm.learners.rule import ValueAsBelief
from foxabm.scenario import Learner, Scenario
from foxabm.scenario.keys import NUMERIC_KEYS
from foxabm.scenario.learner_interface import (
    BuiltInLearner,
    changes_nothing,
    given_to,
    parameters_of,
    rules_of,
    scenario_of,
)
from foxabm.scenario.loading import normal_key
from foxabm.scenario.sections import BAYES_KEYS, DELTA_KEYS, HABIT_KEYS, to_number

# Columns of the results, which a custom learner's parameters must not share a name with.
_RESERVED_NAMES = (
    "fox",
    "learner",
    "group",
    "log_likelihood",
    "log_evidence",
    "converged",
    "at_prior",
    "no_better_than_constant",
    "effective_sample_size",
)


def choose_candidates(
    scenario: Scenario,
    names: Sequence[str] | None,
    custom: Learner | None,
    free: Sequence[str],
    *,
    has_cue: bool,
) -> list[Candidate]:
    """Return the built-in learners in `names`, followed by the custom learner if there is one.

    `names` of None means all the built-in learners. `free` lists further scenario keys to estimate.
    Each becomes a free parameter of the learners that use it, and a key that no learner uses raises
    InputError. `has_cue` says whether the trials have a cue.
    """
    keys = list(dict.fromkeys(_free_key(key, custom) for key in free))
    if "learner.cue_weight" in keys and not has_cue:
        raise InputError(
            f"{option('free', 'learner.cue_weight')} needs a cue: "
            f"{option('column', 'YOURS', key='cue')}."
        )
    asked = [key.removeprefix("learner.") for key in keys]
    # If a custom learner has a parameter with the name of a habit's key, the name means that one.
    own = [] if custom is None else [name.lower() for name in parameters_of(custom)]
    extra = [name for name in asked if not (name in HABIT_KEYS and name in own)]
    if "habit_rate" in extra and not ("stickiness" in extra or scenario.learner.stickiness):
        raise InputError(
            f"{option('free', 'learner.habit_rate')} would change no choice, because "
            "learner.stickiness is 0. Set it in the scenario or, unless your learner has a "
            "parameter of that name, free learner.stickiness too."
        )
    candidates = [
        built_in_candidate(name, scenario, extra, has_cue=has_cue)
        for name in _built_in_names(names, custom)
    ]
    if custom is not None:
        candidates.append(_custom_candidate(custom, scenario, extra, has_cue=has_cue))
    for key, name in zip(keys, asked, strict=True):
        if not any(name in map(str.lower, candidate.names) for candidate in candidates):
            raise InputError(
                f"{option('free', key)} would change no choice by "
                f"{', '.join(c.name for c in candidates)}. Leave it out, or add a learner that "
                "uses it."
            )
    return candidates


def held_values(
    fix: Mapping[str, Any], free: Sequence[str], custom: Learner | None
) -> dict[str, float]:
    """Check the keys and values given to `--fix`, and return them by the parameter's name."""
    values, freed = {}, {_free_key(key, custom) for key in free}
    for given, value in fix.items():
        key, asked = _free_key(given, custom, "fix"), option("fix", value, key=given)
        if key in freed:
            raise InputError(f"{asked} contradicts {option('free', given)}. Leave one out.")
        try:
            values[key.removeprefix("learner.")] = to_number(value)
        except (ValueError, TypeError):
            raise InputError(f"{asked}: the value must be a finite number.") from None
    return values


def unused_keys(
    scenario: Scenario, names: Sequence[str] | None, custom: Learner | None, free: Sequence[str]
) -> list[str]:
    """Return the keys of [learner] that the scenario changes, but whose value no learner would use.

    Such a key is estimated by each learner that has it, or belongs to none of them. The arguments
    are those of `choose_candidates`.
    """
    learners = _built_in_names(names, custom)
    used = {"full_feedback", "knows_end", "lapse", *HABIT_KEYS}
    if rules_of(custom):  # it takes its settings from the scenario
        used |= {"rule", *BAYES_KEYS, *DELTA_KEYS}
    if {"myopic", "optimal"} & set(learners):
        used |= set(BAYES_KEYS)
    if "optimal-asymmetric" in learners:
        used.add("optimism")
    if scenario.has_cues and "optimism" in used:  # such a Bayesian has no free cue weight
        used.add("cue_weight")
    used -= {_free_key(key, custom).removeprefix("learner.") for key in free}
    if scenario.learner.first_value is not None and {"delta", "delta-asymmetric"} & set(learners):
        used |= {"rule", *DELTA_KEYS}  # a scenario with a first value must have the rest too
    changed = scenario.learner.changed(type(scenario.learner).model_fields)
    return [f"learner.{key}" for key in changed if key not in used]


def _custom_candidate(
    custom: Learner, scenario: Scenario, extra: Sequence[str], *, has_cue: bool
) -> Candidate:
    """Return the candidate for a custom learner. Each `Parameter` of its class is free."""
    name, parameters = type(custom).__name__, parameters_of(custom)
    if name in LEARNERS:
        raise InputError(f"{name} is the name of a built-in learner. Rename your class.")
    if rules_of(custom):
        candidate = _as_its_parent(custom, scenario, extra, has_cue)
    else:
        free = tuple(choice_parameters(extra, has_cue))
        candidate = Candidate(
            name, scenario, _adapted(custom, scenario), ChoiceRule.of(scenario), free
        )
    if not changes_nothing(custom):  # otherwise no method reads its parameters
        own = [own_parameter(custom, key) for key in parameters]
        inherited = [free for free in candidate.free if free.name not in parameters]
        candidate = replace(candidate, free=(*inherited, *own))
    # Each estimate has columns for its interval, and a pair of rates has one for their gap.
    taken = {f"{free}_{end}" for free in candidate.names for end in ("low", "high")}
    taken |= {free.replace("badger_", "gap_in_") for free in candidate.names if "badger_" in free}
    for reserved in sorted(parameters.keys() & {*_RESERVED_NAMES, *taken}):
        raise InputError(f"{name}.{reserved} has the name of a column of the results. Rename it.")
    return replace(candidate, name=name, custom_learner=custom)


def own_parameter(custom: Learner, name: str) -> FreeParameter:
    """Return one of a custom learner's parameters, with its prior centred on its present value.

    One called `first_value` is taken to be in payoff units, unless it has a scale or a bound.
    """
    declared = parameters_of(custom)[name]
    free = FreeParameter(
        name, getattr(custom, name), declared.low, declared.high, typical_size=declared.scale
    )
    if name == "first_value" and free.is_of_unknown_size:
        return replace(PARAMETERS[name], default=free.default)
    return free


def _as_its_parent(
    custom: Learner, scenario: Scenario, extra: Sequence[str], has_cue: bool
) -> Candidate:
    """Return a candidate that calls a subclass, with the free parameters of its built-in parent.

    A delta learner has one free rate, or two if the scenario or the class gives separate rates.
    """
    settings = scenario.learner
    if "delta" not in rules_of(custom):
        rule = "myopic" if settings.rule == "myopic" else "optimal"
        return bayesian_candidate(rule, scenario, extra, has_cue, custom)
    rates, own = ("badger_rate", "rabbit_rate"), parameters_of(custom)
    two_rates = "rate" not in own and (settings.changed(rates) or own.keys() & set(rates))
    parent = delta_candidate("delta-asymmetric" if two_rates else "delta", scenario, extra, has_cue)
    return parent if changes_nothing(custom) else replace(parent, rule=_adapted(custom, scenario))


def _adapted(custom: Learner, scenario: Scenario) -> CustomRule:
    """Return the rule that calls a custom learner, unless it mixes up the foxes in an array."""
    rule = CustomRule(given_to(custom, scenario), ValueAsBelief.of(scenario))
    require_elementwise(rule, scenario)
    return rule


def require_occupants(rule: Rule, observed: ObservedTrials, free: Sequence[str] = ()) -> None:
    """Raise InputError if a subclass of a built-in learner would mistake an observed occupant.

    That can happen only if its `learn` does not take `badger`, so that its parent must infer the
    occupant from the outcome. `free` names the parameters that will be fitted.
    """
    rule = rule.rules[0] if isinstance(rule, InterpolatedPlans) else rule
    if not (isinstance(rule, CustomRule) and isinstance(rule.learner, BuiltInLearner)):
        return
    settings = scenario_of(rule.learner).learner
    two_rates = "badger_rate" in free or settings.badger_rate != settings.rabbit_rate
    matters = two_rates or "delta" not in rules_of(rule.learner)
    if matters and "badger" not in optional_arguments(rule.learner, "learn"):
        require_occupants_to_follow_outcomes(rule.learner, observed.outcome, observed.badger)


def _built_in_names(given: Sequence[str] | None, custom: Learner | None) -> list[str]:
    """Return the built-in learners that were asked for, in lower case and without repeats."""
    if given is None:
        return list(LEARNERS)
    custom_name = "" if custom is None else type(custom).__name__.lower()
    names = [word.lower() for word in given]
    names = [name for name in dict.fromkeys(names) if name != custom_name]
    for name in names:
        require_choice("learners", name, LEARNERS)
    if not names and custom is None:
        raise InputError(f"The list of learners is empty. Choose from: {', '.join(LEARNERS)}.")
    return names


def _free_key(given: str, custom: Learner | None, flag: str = "free") -> str:
    """Return the full scenario key for a key given to `--free` or `--fix`, or raise InputError."""
    short = given.strip().lower()
    key = normal_key(f"learner.{short}" if f"learner.{short}" in NUMERIC_KEYS else short, custom)
    name = key.removeprefix("learner.")
    is_custom_parameter = custom is not None and name in map(str.lower, parameters_of(custom))
    parts = ("actual.", "exposure.", "vicious_circle.", "episodes.")
    describes_task = key == "steps" or key.startswith(parts)
    if describes_task or not (key in NUMERIC_KEYS or is_custom_parameter):
        raise InputError(
            f"{option(flag, key)}: only a learner's parameter, or a number that it assumes about "
            "the task, can be fitted, such as learner.lapse or prior. Set this key in the scenario."
        )
    return key
