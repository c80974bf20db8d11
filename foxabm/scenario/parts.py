"""The tables of a scenario file."""

from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from foxabm import limits
from foxabm.text import parse_number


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


Number = Annotated[float, BeforeValidator(to_number)]
Chance = Annotated[float, BeforeValidator(_to_chance)]
Stake = Annotated[float, BeforeValidator(_to_stake)]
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


class Learner(Part):
    rule: Literal["optimal", "myopic"] = "optimal"
    optimism: Number = 0.0
    full_feedback: bool = False
