"""Scheduling that gives the same foxes however Mesa is asked to step them.

A *turn* is one call of a fox's `step` method, including any code that a subclass adds. Three rules
hold for turns:

- During a turn, `model.random` and `model.rng` are the fox's own generators, so the order in which
  foxes are stepped does not matter.
- A fox that is dead, or has had a turn for every step of the scenario, gets no more turns.
- A turn that is interrupted, as by Ctrl-C, is undone.

`as_turn` wraps a `step` method so that it keeps these rules. The wrapper takes extra time, so it is
applied only to subclasses. `Fox.step` does not need it: it never uses Mesa's generators, it checks
for the end of a life itself, and `take_step` notes when it is interrupted. So the turn of a plain
`Fox` is undone only if the model was stepping it, and not after a direct call of `fox.step()`.
"""

from collections.abc import Callable
from functools import wraps
from random import Random
from typing import Any, Generic, TypeVar

import mesa
import numpy as np

from foxabm.errors import InputError
from foxabm.population.habitat import Habitat


def as_turn(step: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap the `step` of a subclass of `Fox` so that it keeps the rules for turns."""
    if hasattr(step, "is_turn"):
        return step

    @wraps(step)
    def take_turn(fox: "TurnTaker", *args: Any, **kwargs: Any) -> Any:
        model = fox.model
        previous = model.in_turn
        if previous is fox:  # this is a call of super().step(), within a turn that has begun
            return step(fox, *args, **kwargs)
        model.undo_interrupted_turn()
        if not fox.alive or fox.turns_taken >= model.last_step:
            return None
        try:
            model.in_turn = fox
            result = step(fox, *args, **kwargs)
            fox.turns_taken += 1
            fox._end_turn()
        except BaseException:
            model.interrupted = fox, fox.turns_taken
            raise
        finally:
            model.in_turn = previous
        return result

    take_turn.is_turn = True  # type: ignore[attr-defined]
    return take_turn


class TurnTaker(mesa.Agent):  # type: ignore[misc]
    """The base class of `Fox`: a Mesa agent with a count of turns and its own random generators."""

    number: int
    alive: bool
    steps_lived: int

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.turns_taken = 0

    def _end_turn(self) -> None:
        """Do whatever must follow all of a subclass's `step`. `Fox` overrides this."""

    @property
    def random(self) -> Random:
        """The fox's own `random.Random`, which depends only on the seed and the fox's number."""
        if not hasattr(self, "_random"):  # a text seed is hashed with SHA-512, so it is repeatable
            self._random = Random(f"fox {self.number} of seed {self.model.stream_seed}")
        return self._random

    @property
    def rng(self) -> np.random.Generator:
        """The fox's own NumPy generator, which depends only on the seed and the fox's number."""
        if not hasattr(self, "_rng"):
            seed = np.random.SeedSequence(self.model.stream_seed, spawn_key=[self.number])
            self._rng = np.random.default_rng(seed)
        return self._rng


AgentType = TypeVar("AgentType", bound=TurnTaker)


class TurnTakingModel(mesa.Model, Generic[AgentType]):  # type: ignore[misc]
    """The base class of `FoxModel`: it creates the foxes, and gives them their turns.

    It holds all that concerns Mesa's scheduling, and nothing about burrows or beliefs.
    """

    def __init__(self, seed: int, last_step: int, fox_class: type[AgentType]) -> None:
        self.fox_class = fox_class
        # The name of the attribute that counts a fox's turns. For `Fox` itself every turn is one
        # step, but a subclass's `step` may call `Fox.step` twice, or not at all.
        self._turns = "turns_taken" if hasattr(fox_class.step, "is_turn") else "steps_lived"
        self.stream_seed = seed
        self.last_step = last_step
        self.foxes: list[AgentType] = []  # living and dead
        # The living foxes, and any that have died since the latest `take_step` began.
        self._living = self.foxes
        # The number of finished calls of `take_step`. A run ends when it reaches `last_step`, even
        # if the foxes' own counts of turns have failed to advance.
        self._rounds = 0
        self.in_turn: AgentType | None = None  # the fox whose turn it is
        # A fox whose turn was interrupted, with the number of turns that it had finished.
        self.interrupted: tuple[AgentType, int] | None = None
        self._birthplaces: dict[int, Habitat] = {}
        self._being_born: AgentType | None = None
        self._other_agents = 0
        super().__init__(rng=seed)

    # Birth.

    def give_birth(self, number: int, habitat: Habitat) -> None:
        """Create the fox with this number in this habitat, and add it to `foxes`."""
        fox = self.fox_class.__new__(self.fox_class)
        self.foxes.append(fox)
        self._birthplaces[number] = habitat
        self._begin_life(fox, number)

    def _begin_life(self, fox: AgentType, number: int) -> None:
        """Run a fox's constructor, during which Mesa's generators are the fox's own."""
        fox.model, fox.number = self, number
        previous = self.in_turn
        try:
            self.in_turn = self._being_born = fox
            constructor: Callable[..., None] = type(fox).__init__
            constructor(fox, self, number, self._birthplaces[number])
        finally:
            self.in_turn, self._being_born = previous, None
        if not hasattr(fox, "turns_taken"):
            raise InputError(
                f"{type(fox).__name__}.__init__ must call super().__init__(model, number, habitat)."
            )

    def register_agent(self, agent: mesa.Agent) -> None:
        """Register an agent with Mesa, and refuse any fox that the model did not create.

        A fox's `unique_id` is its number plus 1, so it does not depend on how a population is split
        among models. Other kinds of agent are numbered after the model's last fox.
        """
        # Mesa 3.3 keeps every model as a key of `Agent._ids`, which would stop it from being freed.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        if self._being_born is not None and agent is self._being_born:
            unique_id = agent.number + 1
        elif isinstance(agent, TurnTaker):
            raise InputError(
                "A fox cannot be added to a model, because the random numbers, the tables and the "
                "exact results all assume that the foxes are born together. For a next generation, "
                "make another FoxModel, with first_fox above this model's highest fox number."
            )
        else:
            self._other_agents += 1
            unique_id = self.foxes[-1].number + 1 + self._other_agents
        # Mesa gives `self.random` to the set in `agents_by_type` when the first agent of a class is
        # registered. That must be the model's own generator, and not that of the fox being born.
        in_turn = self.in_turn
        try:
            self.in_turn = None
            super().register_agent(agent)
        finally:
            self.in_turn = in_turn
        agent.unique_id = unique_id

    # Mesa's random generators.

    @property
    def random(self) -> Random:
        """The `random.Random` of the fox whose turn it is, or between turns the model's own."""
        return self._model_random if self.in_turn is None else self.in_turn.random

    @random.setter
    def random(self, random: Random) -> None:
        self._model_random = random

    @property
    def rng(self) -> np.random.Generator:
        """The NumPy generator of the fox whose turn it is, or between turns the model's own."""
        return self._model_rng if self.in_turn is None else self.in_turn.rng

    @rng.setter
    def rng(self, rng: np.random.Generator) -> None:
        self._model_rng = rng

    # Stepping.

    @property
    def running(self) -> bool:
        """Whether any fox has a step left to take. Set it to False to stop a loop early."""
        return not self._stopped and self._has_steps_left()

    @running.setter
    def running(self, running: bool) -> None:
        self._stopped = not running

    def _has_steps_left(self) -> bool:
        if self._rounds >= self.last_step:
            return False
        self.undo_interrupted_turn()
        return any(fox.alive and self.turns_of(fox) < self.last_step for fox in self._living)

    def living(self) -> list[AgentType]:
        """Return a list of the living foxes, in order of number."""
        return [fox for fox in self._living if fox.alive]

    def turns_of(self, fox: AgentType) -> int:
        """Return the number of turns that a fox has finished."""
        return getattr(fox, self._turns, 0)

    def turns_of_each(self, foxes: list[AgentType]) -> list[int]:
        """Return the number of turns that each of these foxes has finished."""
        if self._turns == "steps_lived":
            return [fox.steps_lived for fox in foxes]
        return [self.turns_of(fox) for fox in foxes]

    @property
    def steps_taken(self) -> int:
        """The number of steps that every living fox has taken, or the longest life if all died."""
        living = self.turns_of_each(self.living())
        return min(living) if living else max(map(self.turns_of, self.foxes))

    def take_step(self) -> list[AgentType]:
        """Give a turn to the living foxes that have had the fewest, and return those foxes.

        They are usually all the living foxes. After Ctrl-C, they are those that the interrupted
        step did not reach. The list is empty once the run is over.
        """
        self.undo_interrupted_turn()
        waiting = self._living = self.living()
        turns = set(self.turns_of_each(waiting))
        fewest = min(turns, default=self.last_step)
        if max(fewest, self._rounds) >= self.last_step:
            self.steps = self.steps_taken  # undo Mesa's count of this call, which takes no step
            return []
        if len(turns) > 1:
            waiting = [fox for fox in waiting if self.turns_of(fox) == fewest]
        self.steps = fewest + 1
        fox = waiting[0]
        try:
            for fox in waiting:
                fox.step()
        except BaseException:
            self.interrupted = fox, fewest
            raise
        self._rounds += 1
        return waiting

    def undo_interrupted_turn(self) -> None:
        """If a fox's turn was interrupted, simulate that fox again from birth up to that turn."""
        if not self.interrupted:
            return
        fox, turns = self.interrupted
        number, turns = fox.number, max(turns, self.turns_of(fox))
        try:
            self.interrupted = None
            fox.__dict__ = {"model": self, "number": number}
            self._begin_life(fox, number)
            for _ in range(turns):
                fox.step()
        except BaseException:
            self.interrupted = fox, turns
            raise

    def _wrapped_step(self, *args: Any, **kwargs: Any) -> None:
        """Call `step` as Mesa does, and put Mesa's clock back if the step is interrupted.

        Mesa 3.4 adds 1 to `time` before each call, so an interrupted step would count twice.
        """
        before = getattr(self, "time", None)  # Mesa 3.3 has no clock
        try:
            super()._wrapped_step(*args, **kwargs)
        except BaseException:
            if mesa.__version__.startswith("3.4."):
                self.time: Any = before
            raise

    def _advance_time(self, until: float) -> None:
        """Advance Mesa's clock, and restart it if a step is interrupted.

        Mesa 3.5 schedules each step when the one before it ends. An interrupted step never ends, so
        without this no later step would run.
        """
        try:
            super()._advance_time(until)
        except BaseException:
            self.time = float(self.interrupted[1] if self.interrupted else self.steps_taken)
            clock = self._default_schedule
            clock._current_event.cancel()
            clock._schedule_next(self.time + 1)
            raise
