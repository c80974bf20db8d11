"""The adapter through which foxabm calls a custom learner (a user's subclass of `Learner`).

Every result of the user's methods is checked. If a method raises an exception or returns something
unusable, the adapter raises an `InputError` that names the method and shows the inputs of one fox.
"""

import inspect
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.learners.extendable import BayesLearner, with_settings
from foxabm.learners.rule import Rule, State, ValueAsBelief
from foxabm.scenario import Learner, Scenario
from foxabm.scenario.learner_interface import BuiltInLearner, given_to, parameters_of, scenario_of

Inputs = dict[str, Any]  # the arguments of one call to a user's method, by name and in order

# For each method, the number of arguments that it always takes, and those that it may name as well.
_ARGUMENTS = {"advantage": (2, ("step",)), "learn": (4, ("step", "badger"))}
_OPTIONAL = ("step", "badger")


def optional_arguments(learner: Learner, method: str) -> list[str]:
    """Return which of `step` and `badger` a learner's method names after its usual arguments."""
    usual, optional = _ARGUMENTS[method]
    try:
        parameters = list(inspect.signature(getattr(learner, method)).parameters.values())
    except (TypeError, ValueError):  # a compiled function may have no signature
        return []
    return [
        each.name
        for position, each in enumerate(parameters)
        if each.name in optional and (position >= usual or each.kind is each.KEYWORD_ONLY)
    ]


@dataclass(frozen=True, eq=False)
class CustomRule(Rule):
    """A user's `Learner`, with the interface of a `Rule`.

    `as_belief` converts the advantage to a belief if the learner has no `belief` method. `varying`
    holds the values that `varied` has set, which may be arrays.
    """

    learner: Learner
    as_belief: ValueAsBelief
    varying: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario) -> "CustomRule":
        """Return the adapter for a scenario's custom learner."""
        return cls(scenario.custom_learner, ValueAsBelief.of(scenario))

    @property
    def state_is_log_odds(self) -> bool:
        """Whether the learner extends `BayesLearner`, and keeps the meaning of its state."""
        belief = getattr(type(self.learner), "belief", None)
        return belief is BayesLearner.belief and not isinstance(self.start(), tuple)

    def start(self) -> State:
        """Return the learner's state at birth, which is a number or a tuple of numbers."""
        state = self._call("start", {})
        if not isinstance(state, tuple | list):
            return self._checked("start", {}, state)
        if not state:
            self._refuse("start", {}, "returned an empty tuple")
        return tuple(self._checked("start", {}, part) for part in state)

    def advantage(self, state: State, cue: Any, step: Any = 1) -> Array:
        """Return the learner's advantage."""
        inputs = {"state": state, "cue": cue}
        if "step" in self._named["advantage"]:
            inputs["step"] = step
        return self._checked("advantage", inputs, self._call("advantage", inputs))

    def learn(
        self, state: State, cue: Any, dug: Any, outcome: Any, badger: Any, step: int = 1
    ) -> State:
        """Return the learner's next state. It is never told of a badger that it did not see."""
        inputs = {"state": state, "cue": cue, "dug": dug, "outcome": outcome}
        if "step" in self._named["learn"]:
            inputs["step"] = step
        if "badger" in self._named["learn"]:
            inputs["badger"] = np.logical_and(badger, ~np.isnan(outcome))
        after = self._call("learn", inputs)
        if not isinstance(state, tuple):
            return self._checked("learn", inputs, after)
        if not isinstance(after, tuple | list) or len(after) != len(state):
            fault = f"returned the wrong shape: the state is a tuple of {len(state)} numbers"
            self._refuse("learn", inputs, fault)
        return tuple(self._checked("learn", inputs, part) for part in after)

    def belief(self, state: State) -> Array:
        """Return the learner's belief, or else the one that stands for its advantage.

        That advantage is taken at a cue of 0, in step 1.
        """
        if not hasattr(self.learner, "belief"):
            return self.as_belief(self.advantage(state, 0.0))
        inputs = {"state": state}
        return self._checked("belief", inputs, self._call("belief", inputs))

    def varied(self, **values: Any) -> Self:
        """Return a copy with new values for the named parameters. Bounds are not checked.

        For a subclass of a built-in learner, they may include settings of its parent.
        """
        own, learner = parameters_of(self.learner), self.learner
        if isinstance(learner, BuiltInLearner):
            learner = with_settings(learner, {k: x for k, x in values.items() if k not in own})
        else:
            learner = given_to(learner, scenario_of(learner))
        vars(learner).update({name: x for name, x in values.items() if name in own})
        return replace(self, learner=learner, varying=self.varying | values)

    @cached_property
    def _named(self) -> dict[str, list[str]]:
        """The optional arguments that each of the learner's methods takes."""
        return {method: optional_arguments(self.learner, method) for method in _ARGUMENTS}

    def _call(self, method: str, inputs: Inputs) -> Any:
        """Call one of the user's methods, and report any exception as an `InputError`."""
        # The method gets copies, so that a line such as `state += 1` cannot change the inputs.
        copies = {
            name: int(value)
            if name == "step"
            else _copied(value, bool if name in ("dug", "badger") else float)
            for name, value in inputs.items()
        }
        by_name = {name: copies.pop(name) for name in _OPTIONAL if name in copies}
        try:
            with np.errstate(all="ignore"):  # an unseen outcome is NaN on purpose
                return getattr(self.learner, method)(*copies.values(), **by_name)
        except (MemoryError, InputError):  # the built-in learners explain their own refusals
            raise
        except Exception as error:
            fault = f"raised {type(error).__name__} ({error})"
            if "truth value" in str(error) or "scalar" in str(error):
                fault += ". Its inputs may be arrays, so use np.where and NumPy's functions"
            self._refuse(method, inputs, fault, cause=error)

    def _checked(self, method: str, inputs: Inputs, result: Any) -> Array:
        """Return a method's result as one float for each fox, or raise `InputError`.

        A state must be finite, and a belief must be from 0 to 1. An advantage may be infinite,
        but not NaN.
        """
        try:
            if result is None or isinstance(result, tuple | list | str):
                raise TypeError
            numbers = np.asarray(result, float)
        except (TypeError, ValueError):
            fault = f"returned {result!r:.60}, which has the wrong shape: it must be one number"
            self._refuse(method, inputs, fault)
        shape = self._shape(inputs)
        if numbers.shape != shape:
            try:
                numbers = np.broadcast_to(numbers, shape)
            except ValueError:
                self._refuse(method, inputs, f"returned shape {numbers.shape} instead of {shape}")
        numbers = numbers[()]  # an array with no axes becomes a scalar
        if method == "belief":
            valid = (numbers >= 0) & (numbers <= 1)
        else:
            valid = ~np.isnan(numbers) if method == "advantage" else np.isfinite(numbers)
        if not (valid.all() if shape else valid):
            index = int(np.argmin(valid))
            found = numbers.flat[index]
            fault = "returned NaN" if np.isnan(found) else f"returned {found:g}"
            if method == "belief":
                fault += ", which is not from 0 to 1"
            elif method == "learn" and np.isnan(found):
                fault += ". Remember that outcome is NaN when the fox did not see it"
            self._refuse(method, inputs, fault, index)
        return numbers

    def _shape(self, inputs: Inputs) -> tuple[int, ...]:
        """Return the shape to which the inputs and the varying parameters broadcast."""
        parts = list(self.varying.values())
        for value in inputs.values():
            parts += value if isinstance(value, tuple) else [value]
        return np.broadcast(0, *parts).shape

    def _refuse(
        self,
        method: str,
        inputs: Inputs,
        fault: str,
        index: int = 0,
        cause: Exception | None = None,
    ) -> NoReturn:
        """Raise an `InputError` that shows the call of `method` and then describes its `fault`.

        The inputs shown are those of one fox, whose position in the flattened arrays is `index`.
        """
        shape = self._shape(inputs)

        def of_one_fox(value: Any) -> str:
            """Return that fox's entry of an input or parameter, as text."""
            if isinstance(value, tuple):
                return f"({', '.join(map(of_one_fox, value))})"
            picked = np.broadcast_to(value, shape).flat[index] if 0 not in shape else value
            return str(picked) if isinstance(picked, np.bool_ | np.ndarray) else f"{picked:.6g}"

        shown = ", ".join(f"{name}={of_one_fox(value)}" for name, value in inputs.items())
        among = f", among arrays of shape {shape}," if shape else ""
        values = ", ".join(f"{name}={of_one_fox(value)}" for name, value in self.varying.items())
        raise InputError(
            f"{type(self.learner).__name__}.{method}({shown}){f' at {values}' if values else ''}"
            f"{among} {fault}."
        ) from cause


def _copied(value: Any, kind: type) -> Any:
    """Return a NumPy copy of a number, an array or a tuple of them, with the dtype `kind`."""
    if isinstance(value, tuple):
        return tuple(_copied(part, kind) for part in value)
    return np.array(value, kind)[()]
