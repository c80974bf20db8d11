"""`BayesLearner` and `DeltaLearner`: the built-in learners, in a form that a user can extend.

Their methods hand the work to `BayesRule` and `DeltaRule`, which hold the formulas. A subclass is
called like any other custom learner, through `custom.py`. If it overrides nothing, it is not called
at all, and foxabm runs the built-in rule directly.
"""

from functools import cached_property
from typing import Any

import numpy as np

from foxabm.errors import InputError
from foxabm.learners.bayes import OCCUPANTS, BayesRule
from foxabm.learners.delta import DeltaRule, require_rates
from foxabm.scenario import Scenario
from foxabm.scenario.learner_interface import (
    BuiltInLearner,
    given_to,
    scenario_of,
    values_of,
)
from foxabm.scenario.sections import BAYES_KEYS, DELTA_KEYS

# A Bayesian's advantage within this fraction of a payoff is taken for rounding error, and is zero.
_ROUNDING_OF_ADVANTAGE = 1e-12


class BayesLearner(BuiltInLearner):
    """The paper's Bayesian learner, which you can extend by overriding any of its methods.

    Its state is the log-odds that the world is bad. It takes its settings from the scenario that it
    is given to: the worlds, the prior, and the keys `rule` ("optimal" or "myopic"), `optimism`,
    `badger_weight` and `rabbit_weight` of [learner]. Whatever you override, it plans as the
    scenario's built-in fox does, which expects to go on learning by Bayes' rule.

    Write your methods as `Learner` describes. A subclass that overrides nothing gives the results
    of the built-in fox, at the same speed.

    Parameters
    ----------
    **values : float
        Values for the subclass's `Parameter` attributes, by name.

    Examples
    --------
    This fox forgets: after each step, its log-odds shrink towards zero.

    >>> import foxabm
    >>> class Forgetful(foxabm.BayesLearner):
    ...     memory = foxabm.Parameter(0.9, low=0, high=1)
    ...
    ...     def learn(self, state, cue, dug, outcome):
    ...         return self.memory * super().learn(state, cue, dug, outcome)
    >>> policy = foxabm.solve("simple", learner=Forgetful(memory=0.95))
    >>> round(float(foxabm.propagate(policy).shares.believe_bad["good"]), 4)
    0.0245
    """

    _rules, _keys = ("optimal", "myopic"), BAYES_KEYS

    def start(self) -> Any:
        """Return the state of a newborn fox.

        Returns
        -------
        float
            The log-odds of the scenario's `prior`.
        """
        return self._built_in_rule.start()

    def advantage(self, state: Any, cue: Any, step: int | None = None) -> Any:
        """Return the expected payoff of a dig, plus the value of what the dig would teach.

        Parameters
        ----------
        state : float or array
            The log-odds that the world is bad, before the cue.
        cue : float or array
            The cue at this burrow.
        step : int, optional
            The step, counted from 1. It is needed only if the fox plans for a known end. Name it in
            your own method, and pass it on.

        Returns
        -------
        float or array
            The advantage of digging, in units of payoff.
        """
        rule, name = self._built_in_rule, type(self).__name__
        if self._solved_rule is None:
            raise InputError(
                f"This {name} has no plan yet, so it has no advantage. Solve its scenario, and "
                "call foxabm.solve(scenario, learner=...).learner.advantage(state, cue)."
            )
        if step is None and len(rule.futures) > 1:
            raise InputError(
                f"With learner.knows_end, the advantage depends on the step. Give {name}.advantage "
                "an argument called step, and pass it on: super().advantage(state, cue, step=step)."
            )
        advantage = rule.advantage(_one_number(self, state, "advantage"), cue, step or 1)
        return np.where(abs(advantage) > self._rounding, advantage, 0.0)[()]

    def learn(
        self,
        state: Any,
        cue: Any,
        dug: Any,
        outcome: Any,
        *,
        step: int | None = None,
        badger: Any = None,
    ) -> Any:
        """Return the log-odds after one step, by Bayes' rule.

            log-odds += ln(P(observation | bad world) / P(observation | good world))

        If worlds can switch, the result also allows for a switch in this step.

        Parameters
        ----------
        state : float or array
            The log-odds that the world is bad, before this step.
        cue : float or array
            The cue at this burrow.
        dug : bool or array of bool
            Whether the fox dug.
        outcome : float or array
            The occupant's payoff, or NaN if the fox did not see the occupant.
        step : int, optional
            The step. Bayes' rule does not depend on it.
        badger : bool or array of bool, optional
            Whether the occupant was a badger. By default this is inferred from the sign of
            `outcome`, which is refused if both occupants can pay 0. Pass it on if your method
            changes the sign of an outcome.

        Returns
        -------
        float or array
            The log-odds after the step.
        """
        state = _one_number(self, state, "learn")
        badger = _occupant(self, outcome) if badger is None else badger
        return self._built_in_rule.learn(state, cue, dug, outcome, badger)

    def belief(self, state: Any) -> Any:
        """Return the probability that the world is bad.

        Parameters
        ----------
        state : float or array
            The log-odds that the world is bad.

        Returns
        -------
        float or array
            1 / (1 + exp(-state)).
        """
        return self._built_in_rule.belief(_one_number(self, state, "belief"))

    @cached_property
    def _built_in_rule(self) -> BayesRule:
        """The rule with this learner's settings, and with its plan if that has been solved."""
        rule = BayesRule.of(scenario_of(self))
        if self._solved_rule is None:
            return rule
        return self._solved_rule.varied(
            **{key: getattr(rule, key) for key in ("prior", *BAYES_KEYS)}
        )

    @cached_property
    def _solved_rule(self) -> BayesRule | None:
        """The built-in fox's solution, once `with_plan` has set it. A new scenario clears it."""
        return None

    @cached_property
    def _rounding(self) -> float:
        """The largest advantage that counts as a tie between digging and passing."""
        scenario = self._built_in_rule.scenario
        reward, cost = (
            max(abs(scenario.payoff(world, badger)) for world in scenario.assumed_worlds)
            for badger in OCCUPANTS
        )
        return _ROUNDING_OF_ADVANTAGE * min(reward, cost)


class DeltaLearner(BuiltInLearner):
    """The delta (Rescorla-Wagner) learner, which you can extend by overriding any of its methods.

    Its state is its *value*, an estimate of the payoff of a dig. It takes its settings from the
    scenario that it is given to: the keys `rate` (or `badger_rate` and `rabbit_rate`) and
    `first_value` of [learner]. It sets `learner.rule` to "delta".

    Write your methods as `Learner` describes. A subclass that overrides nothing gives the results
    of the built-in fox, at the same speed.

    Parameters
    ----------
    **values : float
        Values for the subclass's `Parameter` attributes, by name. If the scenario gives no learning
        rate, a parameter called `rate`, `badger_rate` or `rabbit_rate` serves in its place.

    Examples
    --------
    This fox feels a loss twice as much as a gain of the same size.

    >>> import foxabm
    >>> import numpy as np
    >>> class LossAverse(foxabm.DeltaLearner):
    ...     def learn(self, state, cue, dug, outcome):
    ...         felt = np.where(outcome < 0, 2 * outcome, outcome)
    ...         return super().learn(state, cue, dug, felt)
    >>> keys = {"learner.rate": 0.5, "learner.first_value": 0.3}
    >>> scenario = foxabm.load("simple", keys, learner=LossAverse())
    >>> float(scenario.custom_learner.learn(0.0, cue=0.0, dug=True, outcome=-1.0))
    -1.0
    """

    _rules, _keys = ("delta",), DELTA_KEYS

    def start(self) -> Any:
        """Return the state of a newborn fox.

        Returns
        -------
        float
            `learner.first_value`, which by default is the mean payoff of a dig under the prior.
        """
        return self._built_in_rule.start()

    def advantage(self, state: Any, cue: Any, step: int | None = None) -> Any:
        """Return the value itself, since passing pays nothing.

        Parameters
        ----------
        state : float or array
            The value.
        cue : float or array
            The cue at this burrow, which this learner ignores.
        step : int, optional
            The step, which this learner ignores.

        Returns
        -------
        float or array
            The advantage of digging, in units of payoff.
        """
        return self._built_in_rule.advantage(_one_number(self, state, "advantage"), cue)

    def learn(
        self,
        state: Any,
        cue: Any,
        dug: Any,
        outcome: Any,
        *,
        step: int | None = None,
        badger: Any = None,
    ) -> Any:
        """Return value + rate * (outcome - value), or the same value if no occupant was seen.

        Parameters
        ----------
        state : float or array
            The value before this step.
        cue : float or array
            The cue at this burrow, which this learner ignores.
        dug : bool or array of bool
            Whether the fox dug.
        outcome : float or array
            The occupant's payoff, or NaN if the fox did not see the occupant.
        step : int, optional
            The step, which this learner ignores.
        badger : bool or array of bool, optional
            Whether the occupant was a badger, which matters only if the two rates differ. By
            default this is inferred from the sign of `outcome`, which is refused if both occupants
            can pay 0. Pass it on if your method changes the sign of an outcome.

        Returns
        -------
        float or array
            The value after the step.
        """
        rule = require_rates(self._built_in_rule, type(self).__name__)
        if badger is None:
            rates_differ = np.any(rule.badger_rate != rule.rabbit_rate)
            badger = _occupant(self, outcome) if rates_differ else False
        return rule.learn(_one_number(self, state, "learn"), cue, dug, outcome, badger)

    @cached_property
    def _built_in_rule(self) -> DeltaRule:
        """The rule with the scenario's settings, or with this learner's rates if it has none."""
        rule, own = DeltaRule.of(scenario_of(self)), values_of(self)
        missing = [key for key in ("badger_rate", "rabbit_rate") if getattr(rule, key) is None]
        return rule.varied(**{key: own.get(key, own.get("rate")) for key in missing})


def with_plan(learner: BuiltInLearner, solved: BayesRule) -> BuiltInLearner:
    """Return a copy of a learner that takes its future values from this solved rule."""
    planned = given_to(learner, scenario_of(learner))
    vars(planned)["_solved_rule"] = solved
    return planned


def with_settings(learner: BuiltInLearner, values: dict[str, Any]) -> BuiltInLearner:
    """Return a copy of a learner whose scenario has new values for `prior` or keys of [learner].

    The values are not checked, and may be arrays, as they are in a fit.
    """
    scenario: Scenario = scenario_of(learner)
    keys = {key: value for key, value in values.items() if key != "prior"}
    update = {"prior": values.get("prior", scenario.prior)}
    update["learner"] = scenario.learner.model_copy(update=keys)
    changed = given_to(learner, scenario.model_copy(update=update))
    if isinstance(learner, BayesLearner) and learner._solved_rule is not None:
        return with_plan(changed, learner._solved_rule)  # the plan depends on none of these values
    return changed


def _one_number(learner: BuiltInLearner, state: Any, method: str) -> Any:
    """Return the state, or raise `InputError` if a subclass has made it a tuple."""
    if isinstance(state, tuple | list):
        name = type(learner).__name__
        raise InputError(
            f"The state of {name} is a tuple, but the built-in {method} takes one number. Override "
            f"{method} in {name}, and pass only that number to super().{method}."
        )
    return state


def _occupant(learner: BuiltInLearner, outcome: Any) -> Any:
    """Return whether each outcome was a badger's, for a subclass that does not pass `badger` on."""
    payoffs = scenario_of(learner).true_payoffs
    rabbit_pays_zero, badger_pays_zero = 0 in payoffs[::2], 0 in payoffs[1::2]
    if rabbit_pays_zero and badger_pays_zero:
        raise _occupant_needed(learner, "A rabbit and a badger can both pay 0 in this scenario")
    return outcome <= 0 if badger_pays_zero else outcome < 0


def require_occupants_to_follow_outcomes(
    learner: BuiltInLearner, outcome: Any, badger: Any
) -> None:
    """Raise `InputError` if the sign of some observed outcome does not show its occupant."""
    seen = ~np.isnan(outcome)
    if (_occupant(learner, outcome[seen]) != badger[seen]).any():
        raise _occupant_needed(learner, "These trials have a badger column that differs from it")


def _occupant_needed(learner: BuiltInLearner, reason: str) -> InputError:
    """Return the error for a subclass that must pass `badger` on, but does not."""
    return InputError(
        f"{type(learner).__name__}.learn infers the occupant from the sign of the outcome. "
        f"{reason}. Give the method an argument called badger, and pass it on: "
        "super().learn(state, cue, dug, outcome, badger=badger)."
    )
