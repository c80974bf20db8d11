"""`Learner` and `Parameter`, from which a user makes a custom learner.

They are in this package because a scenario carries its custom learner, and the learner's parameters
become keys of the scenario. The rest of foxabm calls a custom learner through the adapter in
`foxabm/learners/custom.py`.
"""

import copy
import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from foxabm.common import provenance
from foxabm.errors import InputError
from foxabm.scenario.sections import RATE_KEYS, SHARED_KEYS, to_number

LearnerType = TypeVar("LearnerType", bound="Learner")


class Parameter:
    """A number in a custom learner that can be set, varied in a sweep, or fitted.

    Assign it to a class attribute of your `Learner`, and read it as ``self.NAME`` in the methods.
    It becomes the scenario key `learner.NAME`, which `load`, `sweep`, ``--set`` and ``--vary`` can
    change, and which `fit` can estimate. During a fit, ``self.NAME`` may be a NumPy array.

    The name may not be `rule`, nor that of a key which applies to every learner: `full_feedback`,
    `knows_end`, `noise`, `bias`, `lapse` or `cue_weight`.

    Parameters
    ----------
    default : float
        The value that the parameter has unless it is set.
    low : float, default -inf
        The lowest value allowed.
    high : float, default inf
        The highest value allowed.
    scale : float, optional
        The typical size of a parameter that lacks a bound, in its own units. It sets the vague
        prior in `fit` and the default range in `recover`, so that neither depends on the units.
        With no bounds, it is the prior's standard deviation, which is otherwise the larger of 1
        and the size of the parameter's value. With one bound, the prior is centred at this distance
        from the bound, and otherwise on the parameter's value.

    Attributes
    ----------
    default, low, high : float
        The arguments above. Read them from the class, as in ``MyLearner.rate.high``.
    scale : float or None
        The argument above, or None if it was not given.
    name : str
        The name of the class attribute.

    Raises
    ------
    InputError
        If `low` is not below `high`, or `default` is outside them. Setting the parameter to a value
        outside its bounds raises the same error. So does a `scale` that is not a positive finite
        number, or that is given with two bounds.

    Examples
    --------
    >>> import foxabm
    >>> class Averaging(foxabm.Learner):
    ...     rate = foxabm.Parameter(0.3, low=0, high=1)
    >>> Averaging().rate, Averaging(rate=0.5).rate, Averaging.rate.high
    (0.3, 0.5, 1.0)

    A bonus of some hundreds of points, which may have either sign:

    >>> foxabm.Parameter(0, scale=200).scale
    200.0
    """

    def __init__(
        self,
        default: float,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        scale: float | None = None,
    ) -> None:
        try:
            self.low = -math.inf if low is None else float(low)
            self.high = math.inf if high is None else float(high)
            self.default = float(default)
        except (TypeError, ValueError):
            raise InputError("A Parameter's default, low and high must each be a number.") from None
        if not (self.low <= self.default <= self.high and self.low < self.high):
            raise InputError(
                f"Parameter({default}, low={low}, high={high}): low must be below high, and the "
                "default between them."
            )
        self.scale = None if scale is None else self._checked_scale(scale)

    def _checked_scale(self, scale: Any) -> float:
        """Return a declared scale as a float, or raise InputError if it cannot be used."""
        if math.isfinite(self.low) and math.isfinite(self.high):
            raise InputError(
                f"Parameter({self.default:g}, low={self.low:g}, high={self.high:g}, "
                f"scale={scale!r}): two bounds already give the size of a parameter. Remove scale, "
                "or one of the bounds."
            )
        with suppress(TypeError, ValueError, OverflowError):
            if not isinstance(scale, bool) and 0 < float(scale) < math.inf:
                return float(scale)
        raise InputError(
            f"Parameter({self.default:g}, scale={scale!r}): scale must be a positive finite "
            "number. Give the typical size of the parameter, in its own units."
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
    """The base class for a learning rule of your own.

    A learner keeps a *state*, which is all that one fox has learned. It is one number, or a tuple
    of numbers. Define `start`, `advantage` and `learn` in a subclass, and pass an instance as
    ``learner=`` to `load`, `solve` or a job such as `run`. The scenario's choice rule, which
    ``help(scenario.learner)`` gives, turns the advantage into a choice. So `noise`, `bias`,
    `lapse`, `cue_weight`, a habit, `full_feedback` and exposure apply as they do to the built-in
    learners.

    You may also define ``belief(self, state)``, which returns the probability that the world is
    bad. Without it, a fox believes bad when its advantage at cue 0 (in step 1) is below zero, and a
    scenario with a vicious circle is refused.

    `advantage` and `learn` may name a further argument `step`, which is counted from 1. `learn` may
    also name `badger`, which is true if the fox saw a badger. Each is passed if it is named.

    To change only part of a built-in learner, subclass `BayesLearner` or `DeltaLearner` instead.

    Parameters
    ----------
    **values : float
        Values for the subclass's `Parameter` attributes, by name. The others keep their defaults.

    Attributes
    ----------
    scenario : Scenario
        The scenario that the learner was given to, as in ``self.scenario.cost``. foxabm sets it on
        its own copy of the learner, so it can be read in the methods but not in ``__init__``.

    Raises
    ------
    InputError
        If a name is not one of the learner's parameters, or a value is outside its bounds.

    Notes
    -----
    foxabm often calls a method for many foxes at once. The arguments and parameters are then NumPy
    arrays that broadcast, with a different fox in each entry. Therefore:

    - Write ``np.where(dug, a, b)`` in place of ``if dug``.
    - Never sum or normalise over an array, since that would mix different foxes.
    - Keep all memory in the state, not on ``self``, and draw no random numbers.

    When foxabm changes a parameter, it copies the learner and does not call ``__init__`` again. So
    compute anything that depends on a parameter in a method or a property, and not in ``__init__``.

    Both routes call your methods, so the verdict cannot find a mistake in them.

    Examples
    --------
    This learner keeps a running average of the payoffs that it has seen.

    >>> import foxabm
    >>> import numpy as np
    >>> class Averaging(foxabm.Learner):
    ...     rate = foxabm.Parameter(0.3, low=0, high=1)
    ...
    ...     def start(self):
    ...         return 0.1
    ...
    ...     def advantage(self, state, cue):
    ...         return state
    ...
    ...     def learn(self, state, cue, dug, outcome):
    ...         return np.where(np.isnan(outcome), state, state + self.rate * (outcome - state))
    >>> learner = Averaging(rate=0.5)
    >>> round(float(learner.learn(0.1, cue=0.0, dug=True, outcome=-1.0)), 4)
    -0.45
    >>> foxabm.load("simple", {"learner.rate": 0.2}, learner=learner).custom_learner
    Averaging(rate=0.2)
    """

    scenario: Any  # `given_to` sets this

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
        """Return the state of a newborn fox. A subclass must define this.

        Returns
        -------
        float or tuple of float
            The first state. Every later state must have the same form.
        """
        raise NotImplementedError

    def advantage(self, state: Any, cue: Any) -> Any:
        """Return how much more the fox expects from digging than from passing.

        A subclass must define this.

        Parameters
        ----------
        state : float, array, or tuple of them
            The fox's state before this step.
        cue : float or array
            The cue at this burrow. It is 0 in a scenario without cues.

        Returns
        -------
        float or array
            The advantage of each fox, in units of payoff. With the default choice rule, the fox
            digs if it is above zero. It may be infinite, but not NaN.
        """
        raise NotImplementedError

    def learn(self, state: Any, cue: Any, dug: Any, outcome: Any) -> Any:
        """Return the fox's state after one step. A subclass must define this.

        It is called in every step, whether or not the fox dug.

        Parameters
        ----------
        state : float, array, or tuple of them
            The fox's state before this step.
        cue : float or array
            The cue at this burrow. It is 0 in a scenario without cues.
        dug : bool or array of bool
            Whether the fox dug.
        outcome : float or array
            The occupant's payoff: the reward for a rabbit, or minus the cost for a badger. It is
            NaN if the fox did not see the occupant. With `full_feedback` the fox always sees it.

        Returns
        -------
        float, array, or tuple of them
            The next state, in the same form as `state`. Its numbers must be finite.
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in values_of(self).items())
        return f"{type(self).__name__}({values})"


class BuiltInLearner(Learner):
    """The base of `BayesLearner` and `DeltaLearner`, which are in `learners/extendable.py`.

    It tells a scenario which of its keys the learner uses.
    """

    _rules: ClassVar[tuple[str, ...]]  # the values that `learner.rule` may have, default first
    _keys: ClassVar[tuple[str, ...]]  # the keys of [learner] that hold its settings


# These are functions and not methods, so that their names cannot clash with a subclass's own.


def parameters_of(learner: Learner) -> dict[str, Parameter]:
    """Return a learner's `Parameter` objects by name, in the order in which they were defined."""
    attributes: dict[str, Any] = {}
    for kind in reversed(type(learner).__mro__):
        attributes |= vars(kind)
    return {name: item for name, item in attributes.items() if isinstance(item, Parameter)}


def values_of(learner: Learner) -> dict[str, Any]:
    """Return the current values of a learner's parameters, by name."""
    return {name: getattr(learner, name) for name in parameters_of(learner)}


def with_values(learner: LearnerType, values: Mapping[str, Any]) -> LearnerType:
    """Return a copy of a learner with new values for some of its parameters.

    Each value is checked against its bounds, and None restores the default.
    """
    changed, parameters = copy.copy(learner), parameters_of(learner)
    for name, value in values.items():
        setattr(changed, name, parameters[name].default if value is None else value)
    return changed


def rules_of(learner: Learner | None) -> tuple[str, ...]:
    """Return the values of `learner.rule` that a learner extends. Most learners extend none."""
    return learner._rules if isinstance(learner, BuiltInLearner) else ()


def keys_of(learner: Learner | None) -> tuple[str, ...]:
    """Return the keys of [learner] from which a learner's built-in parent takes its settings."""
    return learner._keys if isinstance(learner, BuiltInLearner) else ()


def changes_nothing(learner: Learner) -> bool:
    """Return whether a learner is a built-in one, with no method or learning rate of its own."""
    if not isinstance(learner, BuiltInLearner):
        return False
    parent = next(kind for kind in type(learner).__mro__ if BuiltInLearner in kind.__bases__)
    own_rates = parameters_of(learner).keys() & set(RATE_KEYS) & set(learner._keys)
    return not own_rates and all(
        getattr(type(learner), name, None) is getattr(parent, name, None)
        and name not in vars(learner)
        for name in ("start", "advantage", "learn", "belief")
    )


def given_to(learner: LearnerType, scenario: Any) -> LearnerType:
    """Return a copy of a learner, whose attribute `scenario` is this scenario.

    An attribute of that name that is the learner's own is left alone. Cached properties are
    cleared, because they may come from an earlier scenario.
    """
    attached = copy.copy(learner)
    earlier = vars(learner).get("_given_scenario", scenario)
    if not hasattr(type(learner), "scenario") and vars(learner).get("scenario", earlier) is earlier:
        vars(attached)["scenario"] = scenario
    vars(attached)["_given_scenario"] = scenario
    for name in vars(learner):
        if isinstance(getattr(type(learner), name, None), cached_property):
            vars(attached).pop(name, None)
    return attached


def scenario_of(learner: Learner) -> Any:
    """Return the scenario that a learner was given to, or raise `InputError` if there is none."""
    if "_given_scenario" not in vars(learner):
        raise InputError(
            f"This {type(learner).__name__} has no scenario yet. The copy that "
            "foxabm.load(scenario, learner=...).custom_learner gives has one."
        )
    return vars(learner)["_given_scenario"]


def require_learner(given: Any) -> Learner:
    """Return `given` as a usable `Learner`, or raise `InputError` if it is not one.

    A subclass of `Learner` is accepted, and gives an instance with the default values.
    """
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
    """Return text that changes with a custom learner's source code, values, bounds or scales."""
    if learner is None:
        return None
    plain = {name: x for name, x in vars(learner).items() if isinstance(x, int | float | str)}
    values = sorted((plain | values_of(learner)).items())
    # The source of a class in a notebook does not include its `Parameter` lines.
    declared = [(name, p.low, p.high, p.scale) for name, p in parameters_of(learner).items()]
    return f"{provenance.fingerprint_of_class(type(learner))} {values} {declared}"
