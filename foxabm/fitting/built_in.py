"""Make the candidates for the built-in learners, with the free parameters of each.

The built-in learners are:

    constant            learns nothing
    delta               moves its value of a dig towards each outcome, by the fraction `rate`
    delta-asymmetric    does the same, with one rate after a badger and another after a rabbit
    myopic              updates its belief by Bayes' rule, and maximises only the next payoff
    optimal             updates its belief by Bayes' rule, and maximises its lifetime payoff
    optimal-asymmetric  does the same, but weights the evidence from badgers and rabbits separately
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from foxabm.common.log_odds import Array
from foxabm.errors import InputError, option
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.interpolated_plans import InterpolatedPlans, bounded_parameter
from foxabm.fitting.parameter_space import FreeParameter
from foxabm.learners import ChoiceRule, CustomRule, DeltaRule, Rule
from foxabm.learners.delta import require_rates
from foxabm.learners.elementwise import require_elementwise
from foxabm.planning import solve
from foxabm.scenario import Learner, Scenario, load
from foxabm.scenario.keys import NUMERIC_KEYS
from foxabm.scenario.sections import BAYES_KEYS, CHOICE_KEYS, DELTA_KEYS, HABIT_KEYS

# The free parameters of each built-in learner, apart from those of the choice rule.
_LEARNING_PARAMETERS = {
    "constant": (),
    "delta": ("rate",),
    "delta-asymmetric": ("badger_rate", "rabbit_rate"),
    "myopic": (),
    "optimal": (),
    "optimal-asymmetric": ("badger_weight", "rabbit_weight"),
}
# Each parameter's bounds, and the default value on which its vague prior is centred. For `noise`,
# `ParameterSpace` replaces this centre with one that suits the units of the data.
PARAMETERS = {
    free.name: free
    for free in (
        FreeParameter("noise", 1, low=0),
        FreeParameter("bias", 0, in_advantages=2),
        FreeParameter("cue_weight", 0, in_advantages=2),
        FreeParameter("lapse", 0.05, low=0, high=1),
        # At the noise on which its prior is centred, this sd is 1.5 in the log-odds of a choice.
        FreeParameter("stickiness", 0, in_advantages=0.75),
        FreeParameter("habit_rate", 0.5, low=0, high=1),
        FreeParameter("rate", 0.25, low=0, high=1),
        FreeParameter("badger_rate", 0.25, low=0, high=1),
        FreeParameter("rabbit_rate", 0.25, low=0, high=1),
        FreeParameter("first_value", 0, in_advantages=2),
        FreeParameter("badger_weight", 1, low=0),
        FreeParameter("rabbit_weight", 1, low=0),
        FreeParameter("optimism", 0),
        FreeParameter("prior", 0.5, low=0, high=1),
    )
}


class ConstantRule(Rule):
    """The baseline model, which learns nothing.

    Its advantage is always 0 and its belief is always 0.5, so its choices depend only on the
    parameters of the choice rule.
    """

    def start(self) -> Any:
        """Return the state, which is 0 and never changes."""
        return 0.0

    def advantage(self, state: Any, cue: Any, step: Any = 1) -> Array:
        """Return an advantage of 0, whatever the cue and the step."""
        return state

    def learn(
        self, state: Any, cue: Any, dug: Any, outcome: Any, badger: Any, step: int = 1
    ) -> Any:
        """Return the state unchanged."""
        return state

    def belief(self, state: Any) -> Array:
        """Return a belief of 0.5."""
        return state + 0.5


def built_in_candidate(
    name: str, scenario: Scenario, extra: Sequence[str], *, has_cue: bool
) -> Candidate:
    """Return the candidate for one of the built-in learners, which `LEARNERS` lists.

    `extra` lists further keys to estimate, without the prefix "learner.". Those that this learner
    does not use are ignored. The noise of `constant` is fixed at 1, because its choices depend only
    on the ratios of its bias and cue weight to the noise.
    """
    if name == "constant":
        free = [each for each in choice_parameters(extra, has_cue) if each.name != "noise"]
        choice = replace(ChoiceRule.of(scenario), noise=1.0)
        return Candidate(name, scenario, ConstantRule(), choice, tuple(free))
    if name.startswith("delta"):
        return delta_candidate(name, scenario, extra, has_cue)
    return bayesian_candidate(name, scenario, extra, has_cue)


def require_cue(scenario: Scenario, *, has_cue: bool, is_bayesian: bool) -> None:
    """Raise InputError if the learner or the exposure needs a cue, and the trials have none."""
    if has_cue:
        return
    if is_bayesian and scenario.has_cues:
        cause, alternative = "The scenario has cues", "use a scenario without cues"
    elif scenario.learner.cue_weight:
        cause, alternative = "learner.cue_weight is not 0", "remove that key"
    elif scenario.exposure and scenario.exposure.up_to_cue is not None:
        cause, alternative = "Exposure depends on the cue", "remove exposure.up_to_cue"
    else:
        return
    raise InputError(
        f"{cause}, but the trials have no cue. Name it with "
        f"{option('column', 'YOURS', key='cue')}, or {alternative}."
    )


def learning_rule_of(scenario: Scenario) -> Rule:
    """Return the learning rule that the scenario specifies, solving for its policy if need be."""
    if scenario.uses_bayes_rule:
        return solve(_planning_scenario(scenario, scenario.learner.rule)).learner
    if scenario.calls_custom_learner:
        require_elementwise(rule := CustomRule.of(scenario), scenario)
        return rule
    return require_rates(DeltaRule.of(scenario), "A delta learner")


def _planning_scenario(scenario: Scenario, rule: str) -> Scenario:
    """Return a copy of the scenario whose learner is Bayesian, with `rule` as its rule.

    The keys of the delta rule are removed, because they are invalid for a Bayesian learner. Those
    of the choice rule are removed because they play no part in its dynamic program.
    """
    dropped = {f"learner.{key}": None for key in (*DELTA_KEYS, *CHOICE_KEYS, *HABIT_KEYS)}
    planning = load(scenario.without_custom_learner(), dropped | {"learner.rule": rule})
    return load(planning, learner=scenario.custom_learner)


def choice_parameters(extra: Sequence[str], weighs_cue: bool) -> list[FreeParameter]:
    """Return the free parameters of the choice rule. `noise` and `bias` are always among them."""
    names = ["noise", "bias"]
    if weighs_cue or "cue_weight" in extra:
        names.append("cue_weight")
    names += [name for name in ("lapse", *HABIT_KEYS) if name in extra]
    return [PARAMETERS[name] for name in names]


def first_value_parameter(scenario: Scenario) -> FreeParameter:
    """Return a delta learner's first value as a free parameter, centred on the scenario's."""
    return replace(PARAMETERS["first_value"], default=float(DeltaRule.of(scenario).first_value))


def delta_candidate(
    name: str, scenario: Scenario, extra: Sequence[str], has_cue: bool
) -> Candidate:
    """Return the candidate for `delta` or `delta-asymmetric`."""
    rule = DeltaRule.of(scenario)  # the fit always replaces this rule's learning rates
    learning = [PARAMETERS[key] for key in _LEARNING_PARAMETERS[name]]
    if "first_value" in extra:
        learning.append(first_value_parameter(scenario))
    elif "prior" in extra and scenario.learner.first_value is None:
        learning.append(PARAMETERS["prior"])
    free = (*choice_parameters(extra, has_cue), *learning)
    return Candidate(name, scenario, rule, ChoiceRule.of(scenario), free)


def bayesian_candidate(
    name: str,
    scenario: Scenario,
    extra: Sequence[str],
    has_cue: bool,
    subclass: Learner | None = None,
) -> Candidate:
    """Return the candidate for `myopic`, `optimal` or `optimal-asymmetric`.

    The dynamic program is solved once, unless it depends on a free parameter such as `discount`.
    Then it is solved at several values and interpolated, so only one such parameter can be free.
    If a `subclass` of `BayesLearner` is given, the candidate's rule calls it.
    """
    require_cue(scenario, has_cue=has_cue, is_bayesian=True)
    planning_scenario = load(
        _planning_scenario(scenario, name.removesuffix("-asymmetric")), learner=subclass
    )
    keys = [*_LEARNING_PARAMETERS[name], *(key for key in extra if key in (*BAYES_KEYS, "prior"))]
    learning = [PARAMETERS[key] for key in dict.fromkeys(keys)]

    policy_keys = [key for key in extra if key in NUMERIC_KEYS and key not in PARAMETERS]
    if name == "myopic":  # a myopic learner ignores the future, so these keys have no effect
        policy_keys = [key for key in policy_keys if key not in ("death_rate", "discount")]
    if len(policy_keys) > 1:
        raise InputError(
            f"{' and '.join(policy_keys)} each change the learner's policy, and only one "
            "such key can be free. Set the others in the scenario."
        )
    rule: Rule
    if policy_keys:
        learning.append(bounded_parameter(planning_scenario, policy_keys[0]))
        rule = InterpolatedPlans.of(planning_scenario, learning[-1])
    else:
        rule = solve(planning_scenario).learner
    free = (*choice_parameters(extra, has_cue and not scenario.has_cues), *learning)
    return Candidate(name, scenario, rule, ChoiceRule.of(scenario), free)
