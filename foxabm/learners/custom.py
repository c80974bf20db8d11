"""A user's own learner, behind checks that name the method and the inputs of any fault."""

import copy
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.learners.rule import Rule, State, ValueAsBelief
from foxabm.scenario import Learner, Scenario

Inputs = dict[str, Any]


@dataclass(frozen=True, eq=False)
class CustomRule(Rule):
    learner: Learner
    as_belief: ValueAsBelief
    varying: tuple[str, ...] = ()  # the parameters that have been given arrays

    @classmethod
    def of(cls, scenario: Scenario) -> "CustomRule":
        return cls(scenario.custom_learner, ValueAsBelief.of(scenario))

    def start(self) -> State:
        state = self._call("start", {})
        if not isinstance(state, tuple | list):
            return self._checked("start", {}, state)
        if not state:
            self._refuse("start", {}, "returned an empty tuple")
        return tuple(self._checked("start", {}, part) for part in state)

    def advantage(self, state: State, cue: Any, step: Any = 1) -> Array:
        inputs = {"state": state, "cue": cue}
        return self._checked("advantage", inputs, self._call("advantage", inputs))

    def learn(self, state: State, cue: Any, dug: Any, outcome: Any, badger: Any) -> State:
        inputs = {"state": state, "cue": cue, "dug": dug, "outcome": outcome}
        after = self._call("learn", inputs)
        if not isinstance(state, tuple):
            return self._checked("learn", inputs, after)
        if not isinstance(after, tuple | list) or len(after) != len(state):
            fault = f"returned the wrong shape: the state is a tuple of {len(state)} numbers"
            self._refuse("learn", inputs, fault)
        return tuple(self._checked("learn", inputs, part) for part in after)

    def belief(self, state: State) -> Array:
        if not hasattr(self.learner, "belief"):
            return self.as_belief(self.advantage(state, 0.0))
        inputs = {"state": state}
        return self._checked("belief", inputs, self._call("belief", inputs))

    def varied(self, **values: Any) -> Self:
        learner = copy.copy(self.learner)
        vars(learner).update(values)
        return replace(self, learner=learner, varying=tuple({*self.varying, *values}))

    def _call(self, method: str, inputs: Inputs) -> Any:
        # Copies, so that `state += ...` harms nothing.
        arguments = [
            _copied(value, bool if name == "dug" else float) for name, value in inputs.items()
        ]
        try:
            with np.errstate(all="ignore"):  # an unseen outcome is NaN on purpose
                return getattr(self.learner, method)(*arguments)
        except MemoryError:
            raise
        except Exception as error:
            fault = f"raised {type(error).__name__} ({error})"
            if "truth value" in str(error) or "scalar" in str(error):
                fault += ". Its inputs may be arrays, so use np.where and NumPy's functions"
            self._refuse(method, inputs, fault, cause=error)

    def _checked(self, method: str, inputs: Inputs, result: Any) -> Array:
        """One number for each fox: finite, or an infinite advantage, or a belief from 0 to 1."""
        try:
            if result is None or isinstance(result, tuple | list | str):
                raise TypeError
            numbers = np.asarray(result, float)
        except (TypeError, ValueError):
            fault = f"returned {result!r:.60}, which has the wrong shape: one number is due"
            self._refuse(method, inputs, fault)
        shape = self._shape(inputs)
        if numbers.shape != shape:
            try:
                numbers = np.broadcast_to(numbers, shape)
            except ValueError:
                self._refuse(method, inputs, f"returned shape {numbers.shape} where {shape} is due")
        numbers = numbers[()]
        if method == "belief":
            sound = (numbers >= 0) & (numbers <= 1)
        else:
            sound = ~np.isnan(numbers) if method == "advantage" else np.isfinite(numbers)
        if not (sound.all() if shape else sound):
            index = int(np.argmin(sound))
            found = numbers.flat[index]
            fault = "returned NaN" if np.isnan(found) else f"returned {found:g}"
            if method == "belief":
                fault += ", which is not from 0 to 1"
            elif method == "learn" and np.isnan(found):
                fault += ". Mind that outcome is NaN when the fox did not see it"
            self._refuse(method, inputs, fault, index)
        return numbers

    def _shape(self, inputs: Inputs) -> tuple[int, ...]:
        parts = [getattr(self.learner, name) for name in self.varying]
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
        """`index` picks the fox whose inputs are shown."""
        shape = self._shape(inputs)

        def one(value: Any) -> str:
            if isinstance(value, tuple):
                return f"({', '.join(map(one, value))})"
            picked = np.broadcast_to(value, shape).flat[index] if 0 not in shape else value
            return str(picked) if isinstance(picked, np.bool_ | np.ndarray) else f"{picked:.6g}"

        shown = ", ".join(f"{name}={one(value)}" for name, value in inputs.items())
        among = f", among arrays of shape {shape}," if shape else ""
        values = ", ".join(f"{name}={one(getattr(self.learner, name))}" for name in self.varying)
        raise InputError(
            f"{type(self.learner).__name__}.{method}({shown}){f' at {values}' if values else ''}"
            f"{among} {fault}."
        ) from cause


def _copied(value: Any, kind: type) -> Any:
    if isinstance(value, tuple):
        return tuple(_copied(part, kind) for part in value)
    return np.array(value, kind)[()]
