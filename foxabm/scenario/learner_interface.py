"""What a learner is. Subclass `Learner` to put one of your own in a scenario."""

import copy
import math
from collections.abc import Mapping
from typing import Any, TypeVar

from foxabm.common import provenance
from foxabm.errors import InputError
from foxabm.scenario.sections import SHARED_KEYS, to_number

Kind = TypeVar("Kind", bound="Learner")


class Parameter:
    """A number of a learner that `--set`, `--vary` and `fit` can change, within its bounds."""

    def __init__(self, default: float, low: float = -math.inf, high: float = math.inf) -> None:
        self.low = -math.inf if low is None else float(low)
        self.high = math.inf if high is None else float(high)
        self.default = float(default)
        if not (self.low <= self.default <= self.high and self.low < self.high):
            raise InputError(
                f"Parameter({default}, low={low}, high={high}): low must be below high, and the "
                "default between them."
            )

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, learner: "Learner | None", owner: type | None = None) -> Any:
        return self if learner is None else vars(learner).get(self.name, self.default)

    def __set__(self, learner: "Learner", value: Any) -> None:
        try:
            number = to_number(value)
            if not self.low <= number <= self.high:
                raise ValueError(f"this must be from {self.low:g} to {self.high:g}")
        except ValueError as error:
            raise InputError(
                f"learner.{self.name} = {value!r} of {type(learner).__name__}: {error}."
            ) from None
        vars(learner)[self.name] = number


class Learner:
    """How a fox learns, and what it expects of a dig. The scenario's choice rule does the rest.

    A state is one number, or a tuple of numbers. Arguments and parameters may be NumPy arrays
    that broadcast, so write `np.where(dug, a, b)` in place of `if dug`.

    You may add `belief(state)`, the probability that the world is bad. Without it, a fox believes
    bad when its advantage at cue 0 is below zero.
    """

    def __init__(self, **values: Any) -> None:
        known = parameters_of(self)
        for name, value in values.items():
            if name not in known:
                raise InputError(
                    f"{type(self).__name__} has no parameter {name}. "
                    f"It has: {', '.join(known) or 'none'}."
                )
            setattr(self, name, value)

    def start(self) -> Any:
        """The state at birth."""
        raise NotImplementedError

    def advantage(self, state: Any, cue: Any) -> Any:
        """What digging gains over passing, in payoff units. Without cues, `cue` is 0."""
        raise NotImplementedError

    def learn(self, state: Any, cue: Any, dug: Any, outcome: Any) -> Any:
        """The next state. `outcome` is the occupant's payoff, or NaN if the fox did not see it."""
        raise NotImplementedError

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in values_of(self).items())
        return f"{type(self).__name__}({values})"


# These are functions, so that they take no name that a subclass might want.


def parameters_of(learner: Learner) -> dict[str, Parameter]:
    """Its parameters by name, in the order in which they were written."""
    attributes: dict[str, Any] = {}
    for kind in reversed(type(learner).__mro__):
        attributes |= vars(kind)
    return {name: item for name, item in attributes.items() if isinstance(item, Parameter)}


def values_of(learner: Learner) -> dict[str, Any]:
    return {name: getattr(learner, name) for name in parameters_of(learner)}


def with_values(learner: Kind, values: Mapping[str, Any]) -> Kind:
    """A copy with other values, each checked against its bounds. None restores the default."""
    changed, parameters = copy.copy(learner), parameters_of(learner)
    for name, value in values.items():
        setattr(changed, name, parameters[name].default if value is None else value)
    return changed


def require_learner(given: Any) -> Learner:
    """A usable learner. A class stands for its instance with the default values."""
    learner = given() if isinstance(given, type) and issubclass(given, Learner) else given
    if not isinstance(learner, Learner):
        raise InputError(
            f"learner = {given!r} is not a foxabm.Learner. Subclass that, or choose a built-in "
            "rule with the scenario's key learner.rule."
        )
    kind = type(learner)
    for method in ("start", "advantage", "learn"):
        if getattr(kind, method) is getattr(Learner, method):
            raise InputError(
                f"{kind.__name__} has no {method} method. It needs start, advantage and learn."
            )
    for name in parameters_of(learner):
        if name.lower() in ("rule", *SHARED_KEYS):
            raise InputError(
                f"{kind.__name__}.{name} has the name of the scenario's own key learner.{name}, "
                "which applies to every learner. Use that key, or rename the parameter."
            )
    return learner


def fingerprint_of_learner(learner: Learner | None) -> str | None:
    """Return text that changes with a custom learner's source code or with its values."""
    if learner is None:
        return None
    plain = {name: x for name, x in vars(learner).items() if isinstance(x, int | float | str)}
    values = sorted((plain | values_of(learner)).items())
    return f"{provenance.fingerprint_of_class(type(learner))} {values}"
