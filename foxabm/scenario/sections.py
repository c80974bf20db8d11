"""The tables of a scenario file."""

from collections.abc import Iterable
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from foxabm.common import limits
from foxabm.common.text import parse_number


def to_number(value: Any) -> float:
    number = parse_number(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, Real):
        raise ValueError("this must be a number")
    if not abs(number) <= limits.LARGEST_NUMBER:  # type: ignore[operator]
        raise ValueError(f"this must be a finite number, no larger than {limits.LARGEST_NUMBER:g}")
    return float(number)


def to_step(value: Any) -> int:
    number = to_number(value)
    if number < 1 or not number.is_integer():
        raise ValueError("this must be a whole number of steps, from 1")
    return int(number)


def _to_chance(value: Any) -> float:
    number = to_number(value)
    if not 0 <= number <= 1:
        percentage = f'. For {number:g}%, write "{number:g}%"' if 1 < number <= 100 else ""
        raise ValueError(f"this must be from 0 to 1{percentage}")
    return number


def _to_stake(value: Any) -> float:
    number = to_number(value)
    if number < 0:
        raise ValueError(f"rewards and costs are both positive numbers. Write {-number:g}")
    return number


def _to_size(value: Any) -> float:
    number = to_number(value)
    if number < 0:
        raise ValueError("this must be 0 or more")
    return number


Number = Annotated[float, BeforeValidator(to_number)]
Chance = Annotated[float, BeforeValidator(_to_chance)]
Stake = Annotated[float, BeforeValidator(_to_stake)]
Size = Annotated[float, BeforeValidator(_to_size)]
Step = Annotated[int, BeforeValidator(to_step)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True)


class Cue(Part):
    """A normal distribution of loudness."""

    mean: Number
    sd: Number = Field(ge=1 / limits.LARGEST_NUMBER)


SILENCE = Cue(mean=0, sd=1)


class World(Part):
    p_badger: Chance
    badger_cue: Cue | None = None
    rabbit_cue: Cue | None = None
    reward: Stake | None = None
    cost: Stake | None = None

    def chance(self, badger: bool) -> float:
        return self.p_badger if badger else 1 - self.p_badger

    def cue(self, badger: bool) -> Cue:
        """Without cues every burrow sounds alike, so one formula serves both models."""
        return (self.badger_cue if badger else self.rabbit_cue) or SILENCE


def cue_distributions(worlds: Iterable[World]) -> list[Cue]:
    return list(dict.fromkeys(world.cue(badger) for world in worlds for badger in (False, True)))


class Switching(Part):
    to_bad: Chance = 0.0
    to_good: Chance = 0.0


class Exposure(Part):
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


class ViciousCircle(Part):
    strength: Chance = 0.0


class LearnerKeys(Part):
    rule: Literal["optimal", "myopic", "delta"] = "optimal"
    full_feedback: bool = False
    knows_end: bool = False
    # The choice.
    noise: Size = 0.0
    bias: Number = 0.0
    lapse: Chance = 0.0
    cue_weight: Number = 0.0
    # A Bayesian's.
    optimism: Number = 0.0
    badger_weight: Size = 1.0
    rabbit_weight: Size = 1.0
    # The delta rule's.
    rate: Chance | None = None
    badger_rate: Chance | None = None
    rabbit_rate: Chance | None = None
    first_value: Number | None = None

    def changed(self, keys: Iterable[str]) -> list[str]:
        """Those of these keys that differ from their defaults."""
        return [key for key in keys if getattr(self, key) != _DEFAULTS[key]]


_DEFAULTS = {key: field.default for key, field in LearnerKeys.model_fields.items()}

CHOICE_KEYS = ("noise", "bias", "lapse", "cue_weight")
BAYES_KEYS = ("optimism", "badger_weight", "rabbit_weight")
DELTA_KEYS = ("rate", "badger_rate", "rabbit_rate", "first_value")
SHARED_KEYS = ("full_feedback", "knows_end", *CHOICE_KEYS)  # every learner takes these
