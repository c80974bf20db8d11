"""A whole scenario, and the views of it that the rest of the package works from."""

import math
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, model_validator

from foxabm.scenario import consistency
from foxabm.scenario.sections import (
    Chance,
    Cue,
    Exposure,
    LearnerKeys,
    Part,
    Stake,
    Switching,
    ViciousCircle,
    World,
    cue_distributions,
    to_number,
    to_step,
)


def _to_steps(value: Any) -> int | str:
    try:
        return value if value == "lifespan" else to_step(value)
    except ValueError as error:
        cause = error if "comma" in str(error) else "this must be a whole number from 1"
        raise ValueError(f'{cause}, or "lifespan"') from None


class Scenario(Part):
    """A frozen scenario. Keys are those of the file; `load` reads one or changes one."""

    prior: Chance
    death_rate: Chance
    reward: Stake | None = None
    cost: Stake | None = None
    steps_as_given: Annotated[int | Literal["lifespan"], BeforeValidator(_to_steps)] = Field(
        alias="steps"
    )
    good: World
    bad: World
    actual: World | None = None
    switching: Switching = Switching()
    exposure: Exposure | None = None
    vicious_circle: ViciousCircle = ViciousCircle()
    learner: LearnerKeys = LearnerKeys()
    _custom_learner: Any = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _discount_as_death_rate(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "discount" not in data:
            return data
        data = dict(data)
        given = data.pop("discount")
        if "death_rate" in data:
            raise ValueError(
                f"death_rate = {data['death_rate']} and discount = {given} are one setting "
                "(discount is 1 - death_rate). Keep one of them"
            )
        try:
            death_rate = float(1 - Decimal(repr(to_number(given))))
        except ValueError as error:
            raise ValueError(f"discount = {given!r}: {error}") from None
        if not 0 <= death_rate <= 1:
            raise ValueError(f"discount = {given}: this must be from 0 to 1")
        return data | {"death_rate": death_rate}

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        if info.context:  # only `load` can attach a learner, so no file can name code
            self._custom_learner = info.context["own"]
        consistency.check(self)
        return self

    @property
    def custom_learner(self) -> Any:
        """The user's own `Learner`, if one takes the place of `learner.rule`."""
        return self.__pydantic_private__["_custom_learner"]  # type: ignore[index]  # `_custom_learner` is far slower

    @property
    def is_bayesian(self) -> bool:
        return self.learner.rule != "delta" and self.custom_learner is None

    @property
    def has_belief(self) -> bool:
        """If not, the learner's advantage is shown in the place of a belief."""
        return self.is_bayesian or hasattr(self.custom_learner, "belief")

    @property
    def steps(self) -> int:
        if self.steps_as_given == "lifespan":
            return math.floor(1 / self.death_rate + 0.5)
        return self.steps_as_given

    @property
    def discount(self) -> float:
        return 1 - self.death_rate

    @property
    def has_cues(self) -> bool:
        return self.good.badger_cue is not None

    @property
    def sounds(self) -> list[Cue]:
        """Each different cue of any world, assumed or true."""
        return cue_distributions([*self.assumed_worlds, *self.true_worlds.values()])

    def payoff(self, world: World, badger: bool) -> float:
        """What a dig brings in a world: its own stakes, or else the scenario's."""
        own, shared = (world.cost, self.cost) if badger else (world.reward, self.reward)
        stake = (shared if own is None else own) or 0.0
        return -stake if badger else stake

    def mean_payoff(self, world: World) -> float:
        """Of one dig at a burrow that was not listened to."""
        rabbit, badger = (world.chance(b) * self.payoff(world, b) for b in (False, True))
        cancels = abs(rabbit + badger) <= 1e-14 * rabbit
        return 0.0 if cancels else rabbit + badger

    # What the fox assumes.

    @property
    def assumed_worlds(self) -> tuple[World, World]:
        return self.good, self.bad

    @property
    def expects_switching(self) -> bool:
        return self.switching.to_bad > 0 or self.switching.to_good > 0

    @property
    def on_lattice(self) -> bool:
        """Whether belief depends only on the counts of badgers and rabbits seen."""
        return self.is_bayesian and not self.has_cues and not self.expects_switching

    # What is true.

    @property
    def true_worlds(self) -> dict[str, World]:
        """The worlds that foxes are born in, by the names that results carry."""
        return {"actual": self.actual} if self.actual else {"good": self.good, "bad": self.bad}

    @property
    def true_payoffs(self) -> list[float]:
        """Everything that one dig can bring."""
        return [self.payoff(w, b) for w in self.true_worlds.values() for b in (False, True)]

    @property
    def worlds_switch(self) -> bool:
        return self.expects_switching and self.actual is None

    @property
    def fox_is_right(self) -> bool:
        """Whether burrows behave as the fox assumes."""
        return self.actual is None and self.vicious_circle.strength == 0

    def lifespans(self) -> list[float]:
        """The chance of living through exactly 0, 1, ... `steps` steps."""
        reaches = [self.discount**step for step in range(self.steps)]
        return [0.0, *(chance * self.death_rate for chance in reaches[:-1]), reaches[-1]]

    def forced_up_to(self, step: int) -> float:
        """The loudest cue at which exposure makes a fox dig in this step, counted from 1."""
        exposure = self.exposure
        if exposure is None or not exposure.first_step <= step <= exposure.last_step:
            return -math.inf
        return math.inf if exposure.up_to_cue is None else exposure.up_to_cue

    # As a file.

    def to_dict(self) -> dict[str, Any]:
        """The scenario as resolved, in the file's shape."""
        return self.model_dump(exclude_unset=True, exclude_none=True) | {"steps": self.steps}

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict())

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"

    __str__ = __repr__
