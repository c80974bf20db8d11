"""The sections of a scenario: one class for each table of its file.

The classes are pydantic models. Each kind of number has a type here, such as `Probability`, which
converts what the user wrote and checks its range. A failed check raises `ValueError` with part of a
sentence, and `error_messages.py` adds the key, the value and the line number.
"""

from collections.abc import Iterable
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from foxabm.common import limits
from foxabm.common.completion import offers
from foxabm.common.text import parse_number


def to_number(value: Any) -> float:
    """Return a number, or a string such as "1/4" or "25%", as a finite float."""
    number = parse_number(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, Real):
        raise ValueError("this must be a number")
    if not abs(number) <= limits.LARGEST_NUMBER:  # type: ignore[operator]
        raise ValueError(f"this must be a finite number, no larger than {limits.LARGEST_NUMBER:g}")
    return float(number)


def to_step(value: Any) -> int:
    """Return a step or a number of steps as an int, which must be 1 or more."""
    number = to_number(value)
    if number < 1 or not number.is_integer():
        raise ValueError("this must be a whole number of steps, from 1")
    return int(number)


def _to_probability(value: Any) -> float:
    number = to_number(value)
    if not 0 <= number <= 1:
        percentage = f'. For {number:g}%, write "{number:g}%"' if 1 < number <= 100 else ""
        raise ValueError(f"this must be from 0 to 1{percentage}")
    return number


def _to_payoff_size(value: Any) -> float:
    number = to_number(value)
    if number < 0:
        raise ValueError(f"rewards and costs are both positive numbers. Write {-number:g}")
    return number


def _to_non_negative(value: Any) -> float:
    number = to_number(value)
    if number < 0:
        raise ValueError("this must be 0 or more")
    return number


Number = Annotated[float, BeforeValidator(to_number)]
Probability = Annotated[float, BeforeValidator(_to_probability)]
PayoffSize = Annotated[float, BeforeValidator(_to_payoff_size)]
NonNegative = Annotated[float, BeforeValidator(_to_non_negative)]
Step = Annotated[int, BeforeValidator(to_step)]


class ScenarioSection(BaseModel):
    """The base of `Scenario` and its sections. They are read-only, and refuse unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True)


@offers("mean", "sd")
class Cue(ScenarioSection):
    """The normal distribution of the cue that one kind of occupant gives in one world.

    Attributes
    ----------
    mean : float
        The mean of the cue, in any units.
    sd : float
        The standard deviation of the cue, in the same units. It must be above 0.

    Examples
    --------
    >>> import foxabm
    >>> cue = foxabm.load("cues").good.badger_cue
    >>> cue.mean, cue.sd
    (2.0, 0.5)
    """

    mean: Number
    sd: Number = Field(ge=1 / limits.LARGEST_NUMBER)


# In a scenario without cues, every occupant is treated as having this one cue distribution. Such a
# cue carries no information, so the formulas for cues serve both kinds of scenario.
NO_CUE = Cue(mean=0, sd=1)


@offers("p_badger", "badger_cue", "rabbit_cue", "reward", "cost")
class World(ScenarioSection):
    """One world: the table [good], [bad] or [actual] of a scenario.

    Attributes
    ----------
    p_badger : float
        The probability that a burrow holds a badger. Otherwise it holds a rabbit.
    badger_cue, rabbit_cue : Cue or None
        The distribution of the cue for each occupant. Either every world has both, or none has
        either.
    reward, cost : float or None
        The size of the payoff for a rabbit and for a badger in this world. None, the default,
        means the scenario's `reward` or `cost`. The fox knows the payoffs of [good] and [bad], but
        does not use the size of a payoff as evidence about its world.

    Examples
    --------
    >>> import foxabm
    >>> foxabm.load("simple").bad.p_badger
    0.75
    """

    p_badger: Probability
    badger_cue: Cue | None = None
    rabbit_cue: Cue | None = None
    reward: PayoffSize | None = None
    cost: PayoffSize | None = None

    def chance(self, badger: bool) -> float:
        """Return the probability of a badger if `badger` is true, and otherwise of a rabbit."""
        return self.p_badger if badger else 1 - self.p_badger

    def cue(self, badger: bool) -> Cue:
        """Return the cue's distribution for a badger if `badger` is true, or else for a rabbit.

        In a scenario without cues this is `NO_CUE`.
        """
        return (self.badger_cue if badger else self.rabbit_cue) or NO_CUE


def cue_distributions(worlds: Iterable[World]) -> list[Cue]:
    """Return the distinct cue distributions of these worlds, in order of first appearance."""
    return list(dict.fromkeys(world.cue(badger) for world in worlds for badger in (False, True)))


@offers("to_bad", "to_good")
class Switching(ScenarioSection):
    """The table [switching], which lets a fox's world change during its life.

    The fox knows these probabilities, and allows for them in its belief.

    Attributes
    ----------
    to_bad : float, default 0
        The probability in each step that a good world turns bad.
    to_good : float, default 0
        The probability in each step that a bad world turns good.

    Examples
    --------
    >>> import foxabm
    >>> foxabm.load("simple", {"switching.to_bad": 0.02}).switching
    Switching(to_bad=0.02, to_good=0.0)
    """

    to_bad: Probability = 0.0
    to_good: Probability = 0.0


@offers("first_step", "last_step", "up_to_cue")
class Exposure(ScenarioSection):
    """The table [exposure], which makes foxes dig in some steps, as in exposure therapy.

    The fox does not foresee the exposure when it plans.

    Attributes
    ----------
    first_step, last_step : int
        The first and the last step of the exposure. Both are included, and steps count from 1.
    up_to_cue : float or None, default None
        The highest cue at which a fox is made to dig. At higher cues it chooses as usual. With
        None, it is made to dig at every burrow.

    Examples
    --------
    >>> import foxabm
    >>> foxabm.load("simple", {"exposure": {"first_step": 11, "last_step": 15}}).exposure
    Exposure(first_step=11, last_step=15, up_to_cue=None)
    """

    first_step: Step
    last_step: Step
    up_to_cue: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.first_step > self.last_step:
            raise ValueError(
                f"first_step = {self.first_step} comes after last_step = {self.last_step}. "
                "Swap them"
            )
        return self


@offers("strength")
class ViciousCircle(ScenarioSection):
    """The table [vicious_circle], in which believing bad makes a fox meet more badgers.

    The fox does not know of this effect.

    Attributes
    ----------
    strength : float, default 0
        A number from 0 to 1. If p is the world's `p_badger`, the true probability of a badger is
        p + strength * belief * (1 - p).

    Examples
    --------
    >>> import foxabm
    >>> foxabm.load("simple", {"vicious_circle.strength": 0.2}).vicious_circle
    ViciousCircle(strength=0.2)
    """

    strength: Probability = 0.0


# The keys of [learner], other than `rule`, grouped by the learners that use them.
CHOICE_KEYS = ("noise", "bias", "lapse", "cue_weight")
BAYES_KEYS = ("optimism", "badger_weight", "rabbit_weight")
RATE_KEYS = ("rate", "badger_rate", "rabbit_rate")
DELTA_KEYS = (*RATE_KEYS, "first_value")
SHARED_KEYS = ("full_feedback", "knows_end", *CHOICE_KEYS)  # every learner takes these
# Every learner takes these too, but a custom learner may have its own parameters with these names.
HABIT_KEYS = ("stickiness", "habit_rate")


@offers("rule", *SHARED_KEYS, *BAYES_KEYS, *DELTA_KEYS, *HABIT_KEYS)
class LearnerKeys(ScenarioSection):
    """The table [learner], which says how the fox learns and chooses.

    The defaults give the paper's fox. Every learner computes an advantage, which is how much more
    it expects from digging than from passing, and then digs with the probability

        net advantage = advantage + stickiness * habit + bias - cue_weight * cue
        probability = lapse / 2 + (1 - lapse) * logistic(net advantage / noise)

    A key that the chosen rule would ignore is refused, unless it has its default value.

    Attributes
    ----------
    rule : {"optimal", "myopic", "delta"}, default "optimal"
        The first two are Bayesian. The optimal fox maximises its expected lifetime payoff, and the
        myopic fox considers only the payoff of this dig. The delta fox keeps a running estimate of
        the payoff of a dig, called its *value*, which it updates by the Rescorla-Wagner rule.
    full_feedback : bool, default False
        Whether the fox sees the occupant even when it does not dig.
    knows_end : bool, default False
        Whether the fox plans for a life of at most `steps` steps. `death_rate` may then be 0.
    noise : float, default 0
        The randomness of the choice, in units of payoff. At 0, the fox digs if the net advantage
        is greater than zero.
    bias : float, default 0
        A fixed preference for digging, in units of payoff.
    lapse : float, default 0
        The probability that the fox tosses a fair coin instead of choosing.
    cue_weight : float, default 0
        An unlearned reluctance to dig at high cues, in units of payoff per unit of cue.
    optimism : float, default 0
        A Bayesian chooses as if the log-odds of its belief were lower by this much. The belief
        itself is unchanged.
    badger_weight, rabbit_weight : float, default 1
        A Bayesian that sees this occupant multiplies that step's whole log likelihood ratio by this
        weight. It plans as if both weights were 1.
    rate : float or None, default None
        A delta fox's learning rate, for each occupant that has no rate of its own.
    badger_rate, rabbit_rate : float or None, default None
        A delta fox's learning rate on seeing that occupant: value += rate * (outcome - value). A
        delta fox needs both rates, either from these keys or from `rate`.
    first_value : float or None, default None
        A delta fox's value at birth. None means the expected payoff of a dig under the prior.
    stickiness : float, default 0
        The strength of a habit, in units of payoff. Above 0, the fox tends to repeat its recent
        choices, and below 0 it tends to alternate. It plans as if it had no habit.
    habit_rate : float, default 1
        How quickly the habit follows the fox's choices. The habit is 0 at birth. After each step,
        habit += habit_rate * ((1 if the fox dug else -1) - habit). A forced dig counts.

    Examples
    --------
    >>> import foxabm
    >>> keys = foxabm.load("simple", {"learner.rule": "delta", "learner.rate": 0.3}).learner
    >>> keys.rule, keys.rate, keys.noise
    ('delta', 0.3, 0.0)
    """

    rule: Literal["optimal", "myopic", "delta"] = "optimal"
    full_feedback: bool = False
    knows_end: bool = False
    # For the choice rule.
    noise: NonNegative = 0.0
    bias: Number = 0.0
    lapse: Probability = 0.0
    cue_weight: Number = 0.0
    # For Bayesian learners only.
    optimism: Number = 0.0
    badger_weight: NonNegative = 1.0
    rabbit_weight: NonNegative = 1.0
    # For the delta rule only.
    rate: Probability | None = None
    badger_rate: Probability | None = None
    rabbit_rate: Probability | None = None
    first_value: Number | None = None
    # For the habit of any learner.
    stickiness: Number = 0.0
    habit_rate: Probability = 1.0

    def changed(self, keys: Iterable[str]) -> list[str]:
        """Return those of `keys` whose values differ from their defaults."""
        return [key for key in keys if getattr(self, key) != _DEFAULTS[key]]


_DEFAULTS = {key: field.default for key, field in LearnerKeys.model_fields.items()}
