"""A whole scenario, and the views of it that the rest of the package works from."""

import math
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, model_validator

from foxabm.common import limits
from foxabm.scenario.sections import (
    BAYES_KEYS,
    DELTA_KEYS,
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
        _check_consistency(self)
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


# Checks of settings that are valid one by one, but contradict each other.

_OCCUPANTS = {True: "badger", False: "rabbit"}


def _check_consistency(scenario: Scenario) -> None:
    worlds = {"good": scenario.good, "bad": scenario.bad} | scenario.true_worlds
    _check_stakes(scenario, worlds)
    _check_cues(worlds)
    _check_death(scenario)
    _check_steps(scenario)
    _check_exposure(scenario)
    _check_learner_keys(scenario)
    _check_vicious_circle(scenario)
    if scenario.is_bayesian and not scenario.fox_is_right:
        _check_surprises(scenario)


def _check_stakes(scenario: Scenario, worlds: dict[str, World]) -> None:
    for key in ("reward", "cost"):
        for name, world in worlds.items():
            if getattr(scenario, key) is None and getattr(world, key) is None:
                raise ValueError(f"{key} is missing. Add it above the first table, or in [{name}]")


def _check_cues(worlds: dict[str, World]) -> None:
    cues = {
        f"{name}.{key}": getattr(world, key)
        for name, world in worlds.items()
        for key in ("badger_cue", "rabbit_cue")
    }
    given = {key: cue for key, cue in cues.items() if cue is not None}
    if not given:
        return
    if missing := [key for key in cues if key not in given]:
        raise ValueError(
            f"{next(iter(given))} is given, but not {', '.join(missing)}. "
            "Give both cues in every world, or none at all"
        )
    sharpest = min(given, key=lambda key: given[key].sd)
    for key, cue in given.items():
        if max(abs(cue.mean), cue.sd) > limits.CUE_SPREAD * given[sharpest].sd:
            raise ValueError(
                f"{key} (mean = {cue.mean:g}, sd = {cue.sd:g}) is over {limits.CUE_SPREAD:g} times "
                f"{sharpest}.sd = {given[sharpest].sd:g}, which rounding would swamp. "
                "Shift the means towards 0, or widen that sd"
            )


def _check_death(scenario: Scenario) -> None:
    death_rate = scenario.death_rate
    if death_rate >= limits.SMALLEST_DEATH_RATE:
        return
    setting = f"death_rate = {death_rate:g} (discount = {scenario.discount:.12g})"
    if scenario.learner.knows_end:
        if scenario.steps_as_given == "lifespan":
            raise ValueError(f'steps = "lifespan" is too long with {setting}. Give a number')
    elif death_rate == 0:
        raise ValueError(
            f"{setting}: a fox that never dies has an infinite lifetime payoff, so no policy is "
            "best. Use a small rate, such as 0.001, or set learner.knows_end = true"
        )
    else:
        raise ValueError(f"{setting} is below the limit. Use {limits.SMALLEST_DEATH_RATE} or more")


def _check_steps(scenario: Scenario) -> None:
    keys = scenario.learner
    many_states = keys.changed(["full_feedback", "knows_end", "noise", "lapse"])
    if keys.knows_end and scenario.has_cues and scenario.is_bayesian:
        limit, kind = limits.STEPS_WITH_CUES_AND_AN_END, " with cues and learner.knows_end"
    elif many_states or scenario.exposure or not scenario.on_lattice:
        limit = limits.STEPS_WITH_MANY_STATES
        kind = " with cues, switching, exposure, full feedback, a known end or another learner"
    else:
        limit, kind = limits.STEPS, ""
    if scenario.steps > limit:
        raise ValueError(f"steps = {scenario.steps} is past the limit{kind}. Use {limit} or fewer")


def _check_learner_keys(scenario: Scenario) -> None:
    """A key that the learner would ignore is a mistake, unless it has its default value."""
    keys = scenario.learner
    ignored: tuple[str, ...]
    if scenario.custom_learner is not None:
        user, ignored = type(scenario.custom_learner).__name__, ("rule", *BAYES_KEYS, *DELTA_KEYS)
    else:
        user, ignored = f'rule = "{keys.rule}"', BAYES_KEYS if keys.rule == "delta" else DELTA_KEYS
    for key in keys.changed(ignored):
        other = ', or set learner.rule = "delta"' * (scenario.is_bayesian and key in DELTA_KEYS)
        raise ValueError(
            f"learner.{key} = {getattr(keys, key)!r} would be ignored by {user}. Remove it{other}"
        )
    if keys.rule != "delta":
        return
    missing = [key for key in ("badger_rate", "rabbit_rate") if getattr(keys, key) is None]
    if missing and keys.rate is None:
        raise ValueError(
            f'learner.rule = "delta" needs {" and ".join(missing)}. '
            "Give both, or learner.rate to set them at once"
        )
    if not missing and keys.rate is not None:
        raise ValueError(
            f"learner.rate = {keys.rate:g} would be ignored beside badger_rate and rabbit_rate. "
            "Remove it, or them"
        )


def _check_vicious_circle(scenario: Scenario) -> None:
    own, strength = scenario.custom_learner, scenario.vicious_circle.strength
    if strength and not scenario.is_bayesian and not hasattr(own, "belief"):
        cure = (
            "use a Bayesian rule" if own is None else f"give {type(own).__name__} a belief method"
        )
        raise ValueError(
            f"vicious_circle.strength = {strength:g} needs a belief, and this learner has only a "
            f"value. Remove it, or {cure}"
        )


def _check_exposure(scenario: Scenario) -> None:
    exposure = scenario.exposure
    if exposure is None:
        return
    if exposure.up_to_cue is not None and not scenario.has_cues:
        raise ValueError(
            f"exposure.up_to_cue = {exposure.up_to_cue:g} needs cues, and this scenario has none. "
            "Remove it, and foxes dig at every burrow"
        )
    if exposure.first_step > scenario.steps:
        raise ValueError(
            f"exposure.first_step = {exposure.first_step} comes after the last step "
            f"(steps = {scenario.steps}). Start earlier, or raise steps"
        )


def _check_surprises(scenario: Scenario) -> None:
    """Bayes' rule has no answer for a fox that sees what all its worlds rule out."""
    strength, switching = scenario.vicious_circle.strength, scenario.switching
    weights = (1 - scenario.prior, scenario.prior)
    credible = [w for w, weight in zip(scenario.assumed_worlds, weights, strict=True) if weight]
    # Switching that leaves both worlds possible lets a different world explain each burrow.
    forgets = 0 < switching.to_bad < 1 and 0 < switching.to_good < 1
    may_fear = strength > 0 and (scenario.prior > 0 or switching.to_bad > 0)
    for name, world in scenario.true_worlds.items():
        met = [b for b in _OCCUPANTS if world.chance(b) > 0 or (b and may_fear)]
        if scenario.expects_switching and not forgets:
            explained = all(w.chance(b) > 0 for w in scenario.assumed_worlds for b in met)
        elif forgets:
            explained = all(any(w.chance(b) > 0 for w in credible) for b in met)
        else:
            explained = any(all(w.chance(b) > 0 for b in met) for w in credible)
        born_here = name == "actual" or world in credible
        if born_here and not explained:
            cause = f"{name}.p_badger = {world.p_badger:g}"
            cause += f" and vicious_circle.strength = {strength:g}" if strength else ""
            raise ValueError(
                f"with {cause} a fox may meet {' and '.join(_OCCUPANTS[b] + 's' for b in met)}, "
                "which the worlds that it thinks possible rule out "
                f"(good.p_badger = {scenario.good.p_badger:g}, "
                f"bad.p_badger = {scenario.bad.p_badger:g}, prior = {scenario.prior:g}). "
                "Bayes' rule then has no answer. Move one of these away from 0 and 1"
            )
