"""Foxes take turns, so that a fox lives the same life however Mesa is asked to step it.

A turn is one call of a fox's `step`, a subclass's own code included. During it, Mesa's random
numbers come from that fox's own streams. A fox whose life is over gets no more turns, and a turn
that is cut short is undone. `Fox` itself draws nothing and knows when its life is over, so only
its subclasses pay for a wrapper.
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
    """Make the `step` of a subclass of `Fox` a turn."""
    if hasattr(step, "is_turn"):
        return step

    @wraps(step)
    def take_turn(fox: "TurnTaker", *args: Any, **kwargs: Any) -> Any:
        model = fox.model
        previous = model.in_turn
        if previous is fox:  # a further subclass is calling super().step()
            return step(fox, *args, **kwargs)
        model.undo_interrupted_turn()
        if not fox.alive or fox.turns_taken >= model.last_step:
            return None
        try:
            model.in_turn = fox
            result = step(fox, *args, **kwargs)
            fox.turns_taken += 1
        except BaseException:
            model.interrupted = fox, fox.turns_taken
            raise
        finally:
            model.in_turn = previous
        return result

    take_turn.is_turn = True  # type: ignore[attr-defined]
    return take_turn


class TurnTaker(mesa.Agent):  # type: ignore[misc]
    """The part of `Fox` that deals with Mesa."""

    number: int
    alive: bool
    steps_lived: int

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.turns_taken = 0

    @property
    def random(self) -> Random:
        """Random numbers that depend only on the seed and the fox's number."""
        if not hasattr(self, "_random"):  # Random hashes text with SHA-512
            self._random = Random(f"fox {self.number} of seed {self.model.stream_seed}")
        return self._random

    @property
    def rng(self) -> np.random.Generator:
        """The same, from NumPy."""
        if not hasattr(self, "_rng"):
            seed = np.random.SeedSequence(self.model.stream_seed, spawn_key=[self.number])
            self._rng = np.random.default_rng(seed)
        return self._rng


AgentType = TypeVar("Taker", bound=TurnTaker)


class TurnTakingModel(mesa.Model, Generic[AgentType]):  # type: ignore[misc]
    """The part of `FoxModel` that deals with Mesa, and knows nothing of burrows or beliefs."""

    def __init__(self, seed: int, last_step: int, fox_class: type[AgentType]) -> None:
        self.fox_class = fox_class
        # A subclass may take no step in a turn, or two.
        self._turns = "turns_taken" if hasattr(fox_class.step, "is_turn") else "steps_lived"
        self.stream_seed = seed
        self.last_step = last_step
        self.foxes: list[AgentType] = []  # living and dead
        self._living = self.foxes  # and those that have died since the model's last step
        self._rounds = 0  # of `take_step`: an end even for foxes whose `step` takes no turn
        self.in_turn: AgentType | None = None
        self.interrupted: tuple[AgentType, int] | None = None  # with the turns that it had finished
        self._birthplaces: dict[int, Habitat] = {}
        self._being_born: AgentType | None = None
        self._other_agents = 0
        super().__init__(rng=seed)

    # Birth.

    def give_birth(self, number: int, habitat: Habitat) -> None:
        fox = self.fox_class.__new__(self.fox_class)
        self.foxes.append(fox)
        self._birthplaces[number] = habitat
        self._begin_life(fox, number)

    def _begin_life(self, fox: AgentType, number: int) -> None:
        """Run a fox's constructor, as a turn of its own."""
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
        """Give ids that do not depend on how a population is split among models."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # where Mesa 3.3 holds models for ever
        if self._being_born is not None and agent is self._being_born:
            unique_id = agent.number + 1
        elif isinstance(agent, TurnTaker):
            raise InputError(
                "A fox cannot be added to a model: luck, tables and exact results are those of "
                "foxes born together. For a next generation, make another FoxModel, with "
                "first_fox past this one's numbers."
            )
        else:
            self._other_agents += 1
            unique_id = self.foxes[-1].number + 1 + self._other_agents
        super().register_agent(agent)
        agent.unique_id = unique_id

    # Mesa's random numbers are those of the fox whose turn it is, and between turns the model's.

    @property
    def random(self) -> Random:
        return self._model_random if self.in_turn is None else self.in_turn.random

    @random.setter
    def random(self, random: Random) -> None:
        self._model_random = random

    @property
    def rng(self) -> np.random.Generator:
        return self._model_rng if self.in_turn is None else self.in_turn.rng

    @rng.setter
    def rng(self, rng: np.random.Generator) -> None:
        self._model_rng = rng

    # Time.

    @property
    def running(self) -> bool:
        """Whether any fox has a step left to take. Set it to False to stop a loop early."""
        if self._stopped or self._rounds >= self.last_step:
            return False
        self.undo_interrupted_turn()
        return any(fox.alive and self.turns_of(fox) < self.last_step for fox in self._living)

    @running.setter
    def running(self, running: bool) -> None:
        self._stopped = not running

    def living(self) -> list[AgentType]:
        return [fox for fox in self._living if fox.alive]

    def turns_of(self, fox: AgentType) -> int:
        return getattr(fox, self._turns, 0)

    def turns_of_each(self, foxes: list[AgentType]) -> list[int]:
        if self._turns == "steps_lived":
            return [fox.steps_lived for fox in foxes]
        return [self.turns_of(fox) for fox in foxes]

    @property
    def steps_taken(self) -> int:
        """The steps that every living fox has taken."""
        living = self.turns_of_each(self.living())
        return min(living) if living else max(map(self.turns_of, self.foxes))

    def take_step(self) -> list[AgentType]:
        """Give a turn to the foxes that have had fewest, and return them.

        They are usually all the living. After Ctrl-C they are those that the step did not reach.
        """
        self.undo_interrupted_turn()
        due = self._living = self.living()
        turns = set(self.turns_of_each(due))
        fewest = min(turns, default=self.last_step)
        if max(fewest, self._rounds) >= self.last_step:
            self.steps = self.steps_taken  # Mesa has counted a step that is not taken
            return []
        if len(turns) > 1:
            due = [fox for fox in due if self.turns_of(fox) == fewest]
        self.steps = fewest + 1
        fox = due[0]
        try:
            for fox in due:
                fox.step()
        except BaseException:
            self.interrupted = fox, fewest
            raise
        self._rounds += 1
        return due

    def undo_interrupted_turn(self) -> None:
        """Replay a half-stepped fox from birth, up to the turn that was cut short."""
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

    def _advance_time(self, until: float) -> None:
        """Mesa 3.5 books each step as the last one ends, so an interrupted step stops its clock."""
        try:
            super()._advance_time(until)
        except BaseException:
            self.time = float(self.interrupted[1] if self.interrupted else self.steps_taken)
            clock = self._default_schedule
            clock._current_event.cancel()
            clock._schedule_next(self.time + 1)
            raise
