"""One fox. `Fox.step` is the whole model.

A fox lives in a good world or a bad one, and cannot see which. At each step it finds a burrow that
holds a rabbit, which feeds it, or a badger, which hurts it. Only by digging does it find out which,
so a fox that has come to fear its world also stops learning that it is wrong.

All foxes of a model share one `mind`, which is their way of learning and choosing. What a fox has
learned is its own `learner_state`. `TurnTaker` is a `mesa.Agent` that keeps count of its turns.
"""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

from foxabm.errors import InputError
from foxabm.population.habitat import Habitat
from foxabm.population.learning.base import ScalarLearner
from foxabm.population.random_streams import RandomStream
from foxabm.population.scheduling import TurnTaker, as_turn


class Fox(TurnTaker):
    """A Mesa agent that follows its model's policy. Override a method to make another kind."""

    model: "FoxContext"
    # The attributes that a subclass adds to tables. By default, all that hold a number or text.
    columns: ClassVar[Sequence[str] | None] = None

    def __init__(self, model: "FoxContext", number: int, habitat: Habitat) -> None:
        """The model calls this for each fox, with its number and the world of its birth."""
        super().__init__(model)
        self.number = number
        self.world = habitat.name  # of birth
        self.habitat = habitat  # where it lives now
        self.learner_state = model.learner.first_state  # all that it has learned
        self.alive = True
        self.steps_lived = self.digs = self.badgers = 0
        self.payoff = 0.0
        # The latest burrow.
        self.cue = 0.0
        self.badger = self.dug = False

    def step(self) -> None:
        """Come to a burrow, dig or pass by, learn from it, and perhaps die."""
        model = self.model
        step = self.steps_lived + 1
        if step > model.last_step or not self.alive:
            return
        # The step's random numbers, which the seed fixes for each fox.
        occupant_luck, cue_luck, switch_draw, death_draw = model.burrow_draws.of(self, step)

        cue = self.listen(occupant_luck, cue_luck)
        # It digs if it wants to, or if exposure therapy forces it to at a cue this quiet. In a
        # step without exposure, that limit is minus infinity.
        if self.decide(cue) or cue <= model.forced_up_to[step]:
            self.dig()
            self.learn(cue, self.badger)
        else:  # it passes, and does not see who was inside unless the scenario tells it
            self.dug = False
            self.learn(cue, self.badger if model.full_feedback else None)
        self.steps_lived = step

        if switch_draw < self.habitat.p_leave:  # good turns bad, or bad good, unseen by the fox
            self.habitat = model.other_habitat[self.habitat.name]
        if death_draw < model.death_rate:
            self.remove()

    def listen(self, occupant_luck: float, cue_luck: float) -> float:
        """Find a burrow, and return its cue: how loud it is, which hints at who is inside.

        The occupant's luck is uniform from 0 to 1, and the cue's is standard normal.
        """
        habitat = self.habitat
        p_badger = habitat.p_badger
        if habitat.vicious_circle:  # fear itself brings badgers
            p_badger += habitat.vicious_circle * self.belief * (1 - p_badger)
        self.badger = badger = occupant_luck < p_badger
        if habitat.paper_cues:  # `--method paper` allows only 200 different cues
            self.cue = habitat.cue_on_paper_grid(badger, cue_luck)
        else:
            mean, sd = habitat.cues[1 if badger else 0]
            self.cue = mean + sd * cue_luck
        return self.cue

    def decide(self, cue: float) -> bool:
        """Whether to dig, given the cue and what the fox has learned so far."""
        learner = self.model.learner
        if learner.dig_tables:  # a Bayesian that leaves nothing to chance follows a solved table
            where_to_dig_now = learner.dig_tables[self.steps_lived]
            return where_to_dig_now.contains(self.learner_state, cue)
        step = self.steps_lived + 1
        probability = learner.dig_chance(self.learner_state, cue, step)
        if probability in (0, 1):
            return probability == 1
        # A stream of its own, so that a noisy fox meets the same burrows as any other.
        return self.model.choice_draws.of(self, step)[0] < probability

    def dig(self) -> None:
        """Eat the rabbit, or be hurt by the badger."""
        from_rabbit, from_badger = self.habitat.payoffs
        self.dug = True
        self.digs += 1
        if self.badger:
            self.badgers += 1
            self.payoff += from_badger
        else:
            self.payoff += from_rabbit

    def learn(self, cue: float, badger: bool | None) -> None:
        """Take in the cue and the occupant. `badger` is None if the fox did not see who it was."""
        self.learner_state = self.model.learner.learn(
            self.learner_state, cue, badger, self.dug, self.habitat.payoffs
        )

    def remove(self) -> None:
        """Die."""
        self.alive = False
        super().remove()

    @property
    def belief(self) -> float:
        """The fox's probability that its world is the bad one."""
        return self.model.learner.belief(self.learner_state)

    @belief.setter
    def belief(self, belief: float) -> None:
        if not 0 <= belief <= 1:
            raise InputError(f"belief = {belief} is a probability. Keep it from 0 to 1.")
        self.learner_state = self.model.learner.state_at_belief(belief)

    @property
    def log_odds(self) -> float:
        """The same belief as ln(belief / (1 - belief)), which stays precise near certainty."""
        return self.model.learner.log_odds(self.learner_state)

    @log_odds.setter
    def log_odds(self, log_odds: float) -> None:
        self.learner_state = self.model.learner.state_at_log_odds(log_odds)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Whatever a subclass adds to a step gets the fox's own random numbers: see `turns.py`."""
        super().__init_subclass__(**kwargs)
        cls.step = as_turn(cls.step)  # type: ignore[method-assign]


class FoxContext(Protocol):
    """What a fox needs from its model, which is always a `FoxModel`.

    It is declared here so that this module need not import `model.py`, which imports this one.
    """

    learner: ScalarLearner  # the rule of learning and choosing that all the foxes share
    burrow_draws: RandomStream  # the random numbers for the occupant, the cue, switching and death
    choice_draws: RandomStream  # the random numbers for a choice with noise or lapses
    forced_up_to: list[float]  # for each step, the highest cue at which exposure forces a dig
    full_feedback: bool  # whether a fox also sees the occupant of a burrow that it passes
    other_habitat: dict[str, Habitat]  # for the name of each world, the one that it switches to
    death_rate: float  # the probability of dying in each step
    last_step: int  # the number of steps in the scenario

    def __getattr__(self, name: str) -> Any:
        """Let a subclass of `Fox` use the model's other attributes, such as `foxes` and `rng`."""
