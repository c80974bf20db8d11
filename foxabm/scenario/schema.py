"""The `Scenario` class, and the checks that its settings agree with each other.

Two sets of worlds appear here. The *assumed* worlds are the two that the fox considers, good and
bad. The *true* worlds are those that foxes really live in. They are the same two, unless the
scenario has an [actual] world.

Each value is first checked alone, by its type in `sections.py`. The functions at the end of this
module then refuse combinations of values that make no sense.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, model_validator

from foxabm.common import limits
from foxabm.common.completion import offers
from foxabm.scenario.episodes import Episodes
from foxabm.scenario.learner_interface import (
    changes_nothing,
    given_to,
    keys_of,
    rules_of,
)
from foxabm.scenario.sections import (
    BAYES_KEYS,
    DELTA_KEYS,
    Cue,
    Exposure,
    LearnerKeys,
    PayoffSize,
    Probability,
    ScenarioSection,
    Switching,
    ViciousCircle,
    World,
    cue_distributions,
    to_number,
    to_step,
)


def _to_steps(value: Any) -> int | str:
    """Return the value of the key `steps`, which is a whole number or "lifespan"."""
    try:
        return value if value == "lifespan" else to_step(value)
    except ValueError as error:
        cause = error if "comma" in str(error) else "this must be a whole number from 1"
        raise ValueError(f'{cause}, or "lifespan"') from None


@offers(
    "prior",
    "death_rate",
    "discount",
    "reward",
    "cost",
    "steps",
    "good",
    "bad",
    "actual",
    "switching",
    "exposure",
    "vicious_circle",
    "learner",
    "episodes",
    "custom_learner",
    "has_cues",
    "is_bayesian",
    "to_dict",
    "to_toml",
)
class Scenario(ScenarioSection):
    """All the parameters of one version of the model.

    Make a scenario with `foxabm.load`. It is read-only, so use `load` to make a changed copy too.
    Its attributes are the keys of the scenario file, and each table of the file is a nested object,
    whose own keys `help` describes, as in ``help(scenario.learner)``.

    Calling ``Scenario(...)`` with the keys as keyword arguments makes the same checks, but raises
    pydantic's `ValidationError` where `load` raises `InputError`.

    Attributes
    ----------
    prior : float
        The probability of being born in the bad world, which is also the fox's first belief.
    death_rate : float
        The probability of dying in each step.
    discount : float
        The probability of surviving each step, 1 - death_rate. A file may give either one.
    reward, cost : float or None
        What a fox gains by digging up a rabbit, and loses by digging up a badger. Neither is
        negative. Either may be None if every world has its own.
    steps : int
        The number of steps after which results are measured. Under `learner.knows_end`, the fox
        also plans for its life to end then.
    good, bad : World
        The two worlds that the fox considers. Each has `p_badger`, and may have `badger_cue`,
        `rabbit_cue`, `reward` and `cost`.
    actual : World or None
        If given, the world in which every fox really lives, unknown to the fox. It never switches.
    switching : Switching
        The probabilities `to_bad` and `to_good` that a fox's world changes in a step. By default
        both are 0.
    exposure : Exposure or None
        The steps in which foxes are made to dig: `first_step`, `last_step` and `up_to_cue`.
    vicious_circle : ViciousCircle
        The `strength` with which believing bad brings more badgers. By default it is 0.
    learner : LearnerKeys
        How the fox learns and chooses: `rule`, `noise` and the other keys of [learner].
    episodes : Episodes or None
        If given, what counts as an episode of anxiety: `belief` and `lasting`.
    custom_learner : Learner or None
        The learner that was passed to `load`, which takes the place of `learner.rule`.
    has_cues : bool
        Whether the fox observes a cue before it chooses.
    is_bayesian : bool
        Whether the learner is the built-in "optimal" or "myopic" one.

    Examples
    --------
    >>> import foxabm
    >>> scenario = foxabm.load("cues")
    >>> scenario.cost, scenario.steps, scenario.bad.badger_cue.mean
    (19.0, 20, 1.0)
    >>> scenario.learner.rule
    'optimal'
    >>> foxabm.load(scenario, {"cost": 10}).cost
    10.0
    """

    prior: Probability
    death_rate: Probability
    reward: PayoffSize | None = None
    cost: PayoffSize | None = None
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
    episodes: Episodes | None = None
    _custom_learner: Any = PrivateAttr(None)
    _calls_custom_learner: bool = PrivateAttr(False)

    @model_validator(mode="before")
    @classmethod
    def _discount_as_death_rate(cls, data: Any) -> Any:
        """Replace the key `discount`, if it is given, with the equivalent `death_rate`.

        The subtraction is done in decimal, so that a discount of 0.95 gives exactly the same float
        as a death rate of 0.05.
        """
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
        """Attach the custom learner, if there is one, and check the scenario as a whole."""
        # Only `load` passes a learner, so a scenario file cannot run code.
        if info.context and (learner := info.context["custom_learner"]) is not None:
            self._custom_learner = given_to(learner, self)
            self._calls_custom_learner = not changes_nothing(learner)
        _check_consistency(self)
        return self

    @property
    def custom_learner(self) -> Any:
        """The user's `Learner` that takes the place of `learner.rule`, or None."""
        # This equals `self._custom_learner`, but avoids pydantic's slow lookup of private names.
        return self.__pydantic_private__["_custom_learner"]  # type: ignore[index]

    @property
    def calls_custom_learner(self) -> bool:
        """Whether foxes learn by calling the methods of `custom_learner`.

        They do not if it is a `BayesLearner` or `DeltaLearner` that overrides nothing. foxabm then
        uses its own, much faster, code for that rule.
        """
        return self.__pydantic_private__["_calls_custom_learner"]  # type: ignore[index]

    @property
    def is_bayesian(self) -> bool:
        """Whether the learner is the built-in "optimal" or "myopic" one."""
        return self.learner.rule != "delta" and not self.calls_custom_learner

    @property
    def uses_bayes_rule(self) -> bool:
        """Whether the learner is the built-in Bayesian, or a subclass of `BayesLearner`."""
        return self.is_bayesian or "optimal" in rules_of(self.custom_learner)

    def without_custom_learner(self) -> "Scenario":
        """Return a copy whose learner is the built-in one that `learner.rule` names."""
        scenario = self.model_copy()
        scenario._custom_learner, scenario._calls_custom_learner = None, False
        return scenario

    def without_episodes(self) -> "Scenario":
        """Return a copy without the table [episodes], for work that does not count them."""
        return self.model_copy(update={"episodes": None}) if self.episodes else self

    @property
    def has_belief(self) -> bool:
        """Whether the learner has a belief. If not, one is derived from its advantage."""
        return self.is_bayesian or hasattr(self.custom_learner, "belief")

    @property
    def steps(self) -> int:
        """The number of steps after which results are measured.

        If the file gives "lifespan", this is 1 / death_rate, rounded with halves going up.
        """
        if self.steps_as_given == "lifespan":
            return math.floor(1 / self.death_rate + 0.5)
        return self.steps_as_given

    @property
    def discount(self) -> float:
        """The probability of surviving each step, which is 1 - death_rate."""
        return 1 - self.death_rate

    @property
    def has_cues(self) -> bool:
        """Whether the fox observes a cue before it chooses."""
        return self.good.badger_cue is not None

    @property
    def distinct_cues(self) -> list[Cue]:
        """The distinct cue distributions of all the assumed and true worlds."""
        return cue_distributions([*self.assumed_worlds, *self.true_worlds.values()])

    def payoff(self, world: World, badger: bool) -> float:
        """Return the payoff of digging up a badger, or else a rabbit, in this world.

        A badger's payoff is minus the cost. A world's own reward or cost replaces the scenario's.
        """
        of_world, shared = (world.cost, self.cost) if badger else (world.reward, self.reward)
        size = (shared if of_world is None else of_world) or 0.0
        return -size if badger else size

    def mean_payoff(self, world: World) -> float:
        """Return the expected payoff of one dig in this world, before any cue is observed.

        It is exactly zero if the rabbits' and the badgers' terms cancel to within rounding error.
        """
        rabbit, badger = (world.chance(b) * self.payoff(world, b) for b in (False, True))
        cancels = abs(rabbit + badger) <= 1e-14 * rabbit
        return 0.0 if cancels else rabbit + badger

    # What the fox assumes.

    @property
    def assumed_worlds(self) -> tuple[World, World]:
        """The two worlds that the fox considers: good, then bad."""
        return self.good, self.bad

    @property
    def expects_switching(self) -> bool:
        """Whether the fox allows for its world changing."""
        return self.switching.to_bad > 0 or self.switching.to_good > 0

    @property
    def on_lattice(self) -> bool:
        """Whether the belief depends only on how many badgers and rabbits the fox has seen."""
        return self.is_bayesian and not self.has_cues and not self.expects_switching

    # What is really true.

    @property
    def true_worlds(self) -> dict[str, World]:
        """The worlds in which foxes are born, by the names that they have in results."""
        return {"actual": self.actual} if self.actual else {"good": self.good, "bad": self.bad}

    @property
    def true_payoffs(self) -> list[float]:
        """The payoffs of a rabbit and of a badger, for each true world in turn."""
        return [self.payoff(w, b) for w in self.true_worlds.values() for b in (False, True)]

    @property
    def worlds_switch(self) -> bool:
        """Whether a fox's world really can change. An [actual] world never does."""
        return self.expects_switching and self.actual is None

    @property
    def assumptions_hold(self) -> bool:
        """Whether the fox's assumptions are true: no [actual] world, and no vicious circle."""
        return self.actual is None and self.vicious_circle.strength == 0

    def lifespans(self) -> list[float]:
        """Return the probabilities that a fox takes exactly 0, 1, ... `steps` steps.

        Every fox takes step 1, so the first entry is 0. The last entry covers every fox that
        reaches the last step, whether or not it survives that step.
        """
        reaches = [self.discount**step for step in range(self.steps)]
        return [0.0, *(p * self.death_rate for p in reaches[:-1]), reaches[-1]]

    def forced_up_to(self, step: int) -> float:
        """Return the highest cue at which exposure makes a fox dig in this step.

        Steps are counted from 1. The result is -inf outside the exposure, and inf if the fox must
        dig at every cue.
        """
        exposure = self.exposure
        if exposure is None or not exposure.first_step <= step <= exposure.last_step:
            return -math.inf
        return math.inf if exposure.up_to_cue is None else exposure.up_to_cue

    # Writing the scenario out.

    def to_dict(self) -> dict[str, Any]:
        """Return the scenario as nested dictionaries, laid out like its file.

        Returns
        -------
        dict
            The keys that were given, without those left to their defaults. A `discount` appears as
            `death_rate`, and `steps` is always a number. A custom learner is not included. `load`
            accepts this dictionary.

        Examples
        --------
        >>> import foxabm
        >>> foxabm.load("simple").to_dict()["good"]
        {'p_badger': 0.25}
        """
        return self.model_dump(exclude_unset=True, exclude_none=True) | {"steps": self.steps}

    def to_toml(self) -> str:
        """Return the scenario as the text of a TOML file, which `load` can read back.

        Returns
        -------
        str
            The same keys and values as `to_dict` gives.

        Examples
        --------
        >>> import foxabm
        >>> foxabm.load("simple").to_toml().splitlines()[:2]
        ['prior = 0.5', 'death_rate = 0.05']
        """
        return tomli_w.dumps(self.to_dict())

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"

    __str__ = __repr__


# The checks of a scenario as a whole.

_OCCUPANTS = {True: "badger", False: "rabbit"}


def _check_consistency(scenario: Scenario) -> None:
    """Raise `ValueError` if settings that are valid one by one contradict each other.

    Where one key is at fault, the message begins with it, so that `error_messages.py` can find its
    line in the file.
    """
    worlds = {"good": scenario.good, "bad": scenario.bad} | scenario.true_worlds
    _check_payoffs(scenario, worlds)
    _check_cues(worlds)
    _check_death(scenario)
    _check_steps(scenario)
    _check_exposure(scenario)
    _check_learner_keys(scenario)
    _check_vicious_circle(scenario)
    _check_episodes(scenario)
    if scenario.uses_bayes_rule and not scenario.assumptions_hold:
        _check_observations_are_possible(scenario)


def _check_payoffs(scenario: Scenario, worlds: dict[str, World]) -> None:
    """Require a reward and a cost for every world, either its own or the scenario's."""
    for key in ("reward", "cost"):
        for name, world in worlds.items():
            if getattr(scenario, key) is None and getattr(world, key) is None:
                raise ValueError(f"{key} is missing. Add it above the first table, or in [{name}]")


def _check_cues(worlds: dict[str, World]) -> None:
    """Require all the cues or none, on scales that floating-point numbers can represent."""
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
    narrowest = min(given, key=lambda key: given[key].sd)
    for key, cue in given.items():
        if max(abs(cue.mean), cue.sd) > limits.CUE_SPREAD * given[narrowest].sd:
            raise ValueError(
                f"{key} (mean = {cue.mean:g}, sd = {cue.sd:g}) is over {limits.CUE_SPREAD:g} times "
                f"{narrowest}.sd = {given[narrowest].sd:g}, so that sd would be lost in "
                "rounding error. Shift the means towards 0, or widen that sd"
            )


def _check_death(scenario: Scenario) -> None:
    """Refuse a death rate near zero, unless the fox plans for a fixed number of steps."""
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
    """Refuse more steps than the limit for this kind of scenario."""
    keys = scenario.learner
    many_states = keys.changed(["full_feedback", "knows_end", "noise", "lapse", "stickiness"])
    if keys.knows_end and scenario.has_cues and scenario.uses_bayes_rule:
        limit, kind = limits.STEPS_WITH_CUES_AND_AN_END, " with cues and learner.knows_end"
    elif many_states or scenario.exposure or not scenario.on_lattice:
        limit = limits.STEPS_WITH_MANY_STATES
        kind = (
            " with cues, switching, exposure, full feedback, noise, lapses, a habit, a known end "
            "or a learner that is not Bayesian"
        )
    else:
        limit, kind = limits.STEPS, ""
    if scenario.steps > limit:
        raise ValueError(f"steps = {scenario.steps} is past the limit{kind}. Use {limit} or fewer")


def _check_learner_keys(scenario: Scenario) -> None:
    """Require a delta rule's rates, and refuse any non-default value that would be ignored."""
    keys, custom = scenario.learner, scenario.custom_learner
    ignored: Sequence[str]
    if custom is not None:
        learner_name = type(custom).__name__
        used = {*keys_of(custom), *["rule"] * (keys.rule in rules_of(custom))}
        ignored = [key for key in ("rule", *BAYES_KEYS, *DELTA_KEYS) if key not in used]
    else:
        learner_name = f'rule = "{keys.rule}"'
        ignored = BAYES_KEYS if keys.rule == "delta" else DELTA_KEYS
    for key in keys.changed(ignored):
        other = ', or set learner.rule = "delta"' * (custom is None and key in DELTA_KEYS)
        raise ValueError(
            f"learner.{key} = {getattr(keys, key)!r} would be ignored by {learner_name}. "
            f"Remove it{other}"
        )
    if keys.rule != "delta":
        if "delta" in rules_of(custom):
            raise ValueError(
                f'learner.rule = "{keys.rule}" would be ignored by {learner_name}. Remove it'
            )
        return
    missing = [key for key in ("badger_rate", "rabbit_rate") if getattr(keys, key) is None]
    # A subclass of `DeltaLearner` may need no rates, so it asks for them only when it uses them.
    if missing and keys.rate is None and custom is None:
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
    """Refuse a vicious circle if the learner has no belief to drive it."""
    custom_learner, strength = scenario.custom_learner, scenario.vicious_circle.strength
    if strength and not scenario.is_bayesian and not hasattr(custom_learner, "belief"):
        advice = (
            "use a Bayesian rule"
            if custom_learner is None
            else f"give {type(custom_learner).__name__} a belief method"
        )
        raise ValueError(
            f"vicious_circle.strength = {strength:g} needs a belief, and this learner has none. "
            f"Remove the vicious circle, or {advice}"
        )


def _check_episodes(scenario: Scenario) -> None:
    """Refuse a threshold other than 0.5 if the learner has no belief to compare with it."""
    if scenario.episodes and scenario.episodes.belief != 0.5 and not scenario.has_belief:
        raise ValueError(
            f"episodes.belief = {scenario.episodes.belief:g} needs a belief, and this learner has "
            "none. Use 0.5, which counts a fox as anxious while it expects a dig to bring a loss"
        )


def _check_exposure(scenario: Scenario) -> None:
    """Refuse an exposure that starts too late, or that needs cues where there are none."""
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


def _check_observations_are_possible(scenario: Scenario) -> None:
    """Refuse a scenario in which a Bayesian could see what its assumed worlds rule out.

    Bayes' rule has no answer after an observation of probability zero. That can happen only if an
    assumed world has a `p_badger` of 0 or 1, and the fox's assumptions are false.
    """
    strength, switching = scenario.vicious_circle.strength, scenario.switching
    weights = (1 - scenario.prior, scenario.prior)
    possible = [w for w, weight in zip(scenario.assumed_worlds, weights, strict=True) if weight]
    # If switching always leaves both worlds possible, a different one may explain each burrow.
    always_uncertain = 0 < switching.to_bad < 1 and 0 < switching.to_good < 1
    circle_adds_badgers = strength > 0 and (scenario.prior > 0 or switching.to_bad > 0)
    for name, world in scenario.true_worlds.items():
        met = [b for b in _OCCUPANTS if world.chance(b) > 0 or (b and circle_adds_badgers)]
        if scenario.expects_switching and not always_uncertain:
            explained = all(w.chance(b) > 0 for w in scenario.assumed_worlds for b in met)
        elif always_uncertain:
            explained = all(any(w.chance(b) > 0 for w in possible) for b in met)
        else:
            explained = any(all(w.chance(b) > 0 for b in met) for w in possible)
        born_here = name == "actual" or world in possible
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
