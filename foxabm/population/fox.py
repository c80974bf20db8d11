"""One fox. `Fox.step` is the whole model.

A fox lives in a good world or a bad one, and cannot see which. At each step it finds a burrow that
holds a rabbit, which feeds it, or a badger, which hurts it. Only by digging does it find out which,
so a fox that has come to fear its world may never find out that it is wrong.

All foxes of a model share one `model.learner`, which holds their learner and their choice rule (see
`learning/`). What a fox has learned is its own `learner_state`. The base class `TurnTaker` is a
`mesa.Agent` that deals with Mesa's scheduling, and you need not read it to follow the model.
"""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.population.episodes import EpisodeArrays, EpisodeRecord
from foxabm.population.habitat import Habitat
from foxabm.population.learning.base import ScalarLearner
from foxabm.population.random_streams import RandomStream
from foxabm.population.scheduling import TurnTaker, as_turn
from foxabm.scenario.episodes import Episodes


class Fox(TurnTaker):
    """A Mesa agent that meets one burrow in each step, and follows its model's policy.

    To make another kind of fox, override `step`, `listen`, `decide`, `dig`, `learn` or `remove` in
    a subclass, and pass the subclass as `fox_class`. A subclass always runs on the Mesa engine.

    A large population is usually split among several models. Foxes that affect one another are kept
    in one model and one process instead, and their report leaves out the lives of single foxes. To
    detect them, foxabm makes a test run of 64 foxes. They count as interacting if any of them reads
    `model.foxes`, `model.agents` or the like, or if the first 32 fare differently when simulated
    without the rest. If yours interact too rarely to be detected, read `self.model.foxes` in
    `step`.

    Parameters
    ----------
    model : FoxModel
        The model, which creates all its foxes itself. A subclass must pass these three arguments on
        to `super().__init__`.
    number : int
        The fox's number, which together with the seed fixes all its random numbers.
    habitat : Habitat
        The world in which the fox is born.

    Attributes
    ----------
    number : int
        The fox's number.
    world : str
        The name of its world of birth.
    habitat : Habitat
        The world that it lives in now, whose name is `habitat.name`.
    alive : bool
        Whether it is alive.
    steps_lived, digs, badgers : int
        The steps that it has taken, the burrows that it has dug, and the badgers that it dug up.
    payoff : float
        Its total payoff.
    cue, badger, dug : float, bool, bool
        The cue of the latest burrow, whether that held a badger, and whether the fox dug there.
    belief, log_odds : float
        Its probability that the world is bad, and the log-odds of that. Either can be set, unless
        the learner is a custom one.
    learner_state : float or tuple of float
        All that it has learned: a Bayesian's log-odds, the payoff that a delta learner expects from
        a dig, or a custom learner's state.
    habit : float
        The running average of its choices, from -1 (passing) to 1 (digging). A fox has this
        attribute only if `learner.stickiness` is not 0.
    random, rng : random.Random, numpy.random.Generator
        Generators that depend only on the seed and the fox's number. While its `__init__` or `step`
        runs, `model.random` and `model.rng` refer to these same generators.
    columns : sequence of str or None
        A class attribute that names the attributes or properties that a subclass adds to the table
        of foxes and to `trace`. With None, the default, they are all its own public attributes that
        hold a number or text. A name that the table already has is left out.

    Examples
    --------
    >>> import foxabm
    >>> class Gloomy(foxabm.Fox):
    ...     def __init__(self, model, number, habitat):
    ...         super().__init__(model, number, habitat)
    ...         self.gloom = self.random.uniform(0.9, 0.99)
    ...         self.belief = self.gloom
    >>> table = foxabm.simulate(foxabm.solve("simple"), 50, seed=1, fox_class=Gloomy).table
    >>> "gloom" in table.columns
    True
    """

    model: "FoxContext"
    columns: ClassVar[Sequence[str] | None] = None

    def __init__(self, model: "FoxContext", number: int, habitat: Habitat) -> None:
        """Create a newborn fox, which has met no burrow yet."""
        super().__init__(model)
        self.number = number
        self.world = habitat.name  # its world of birth
        self.habitat = habitat  # where it lives now
        self.learner_state = model.learner.first_state  # all that it has learned
        self.alive = True
        self.steps_lived = self.digs = self.badgers = 0
        self.payoff = 0.0
        # The latest burrow.
        self.cue = 0.0
        self.badger = self.dug = False
        if model.learner.stickiness:
            self.habit = 0.0
        if model.episode_definition:
            definition = model.episode_definition
            self._episode_record = EpisodeRecord(definition.anxious_above, definition.lasting)

    def step(self) -> None:
        """Come to a burrow, dig or pass by, learn from it, and perhaps die.

        Nothing happens if the fox is dead, or has already taken the scenario's last step.
        """
        model = self.model
        step = self.steps_lived + 1
        if step > model.last_step or not self.alive:
            return
        # The step's random numbers, which the seed fixes for each fox.
        occupant_draw, cue_draw, switch_draw, death_draw = model.burrow_draws.of(self, step)

        cue = self.listen(occupant_draw, cue_draw)  # this also draws the burrow's occupant
        # It digs if it chooses to, or if exposure therapy forces it to. Exposure applies to cues up
        # to a limit, which is minus infinity in a step without exposure.
        if self.decide(cue) or cue <= model.forced_up_to[step]:
            self.dig()
            self.learn(cue, self.badger)
        else:  # it passes, and sees the occupant only if the scenario gives full feedback
            self.dug = False
            self.learn(cue, self.badger if model.full_feedback else None)
        if model.learner.stickiness:  # its habit moves towards what it just did
            self.habit += model.learner.habit_rate * ((1 if self.dug else -1) - self.habit)
        self.steps_lived = step
        # A subclass may still change the belief, so its episodes are updated when its turn ends.
        if model.episode_definition and model.in_turn is not self:
            self._episode_record.add_step(step, self.belief)

        if switch_draw < self.habitat.p_leave:  # the world switches, unseen by the fox
            self.habitat = model.other_habitat[self.habitat.name]
        if death_draw < model.death_rate:
            self.remove()

    def listen(self, occupant_luck: float, cue_luck: float) -> float:
        """Draw the next burrow's occupant, and observe its cue. This sets `badger` and `cue`.

        Parameters
        ----------
        occupant_luck : float
            A uniform random number from 0 to 1. The burrow holds a badger if this is below the
            probability of a badger.
        cue_luck : float
            A standard normal random number, from which the cue is made.

        Returns
        -------
        float
            The cue, which hints at the occupant. Learners ignore it in a scenario without cues.
        """
        habitat = self.habitat
        p_badger = habitat.p_badger
        if habitat.vicious_circle:  # the more it believes bad, the more badgers it meets
            p_badger += habitat.vicious_circle * self.belief * (1 - p_badger)
        self.badger = badger = occupant_luck < p_badger
        if habitat.paper_cues:  # `--method paper` allows only 200 different cues
            self.cue = habitat.cue_on_paper_grid(badger, cue_luck)
        else:
            mean, sd = habitat.cues[1 if badger else 0]
            self.cue = mean + sd * cue_luck
        return self.cue

    def decide(self, cue: float) -> bool:
        """Choose whether to dig, given the cue and what the fox has learned so far.

        Parameters
        ----------
        cue : float
            The cue of the burrow.

        Returns
        -------
        bool
            Whether the fox chooses to dig. During exposure, `step` may make it dig anyway.
        """
        learner = self.model.learner
        if learner.dig_tables:  # a Bayesian without noise, lapses or a habit looks up its region
            where_to_dig_now = learner.dig_tables[self.steps_lived]
            return where_to_dig_now.contains(self.learner_state, cue)
        step = self.steps_lived + 1
        habit = self.habit if learner.stickiness else 0.0
        probability = learner.dig_chance(self.learner_state, cue, step, habit)
        if probability in (0, 1):
            return probability == 1
        # Choices have their own random stream, so that noise does not change the burrows.
        return self.model.choice_draws.of(self, step)[0] < probability

    def dig(self) -> None:
        """Dig the latest burrow, and take the rabbit's reward or the badger's cost.

        This sets `dug`, and adds to `digs`, `badgers` and `payoff`.
        """
        from_rabbit, from_badger = self.habitat.payoffs
        self.dug = True
        self.digs += 1
        if self.badger:
            self.badgers += 1
            self.payoff += from_badger
        else:
            self.payoff += from_rabbit

    def learn(self, cue: float, badger: bool | None) -> None:
        """Update `learner_state`, and so the belief, on what the fox observed in this step.

        The paper's update by Bayes' rule is in `foxabm/population/learning/bayesian.py`.

        Parameters
        ----------
        cue : float
            The cue of the burrow.
        badger : bool or None
            Whether the occupant was a badger, or None if the fox did not see the occupant.
        """
        self.learner_state = self.model.learner.learn(
            self.learner_state, cue, badger, self.dug, self.habitat.payoffs, self.steps_lived + 1
        )

    def remove(self) -> None:
        """Make the fox die. It leaves `model.agents`, but stays in `model.foxes` and the table."""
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
        """The belief as ln(belief / (1 - belief)), which stays precise near certainty."""
        return self.model.learner.log_odds(self.learner_state)

    @log_odds.setter
    def log_odds(self, log_odds: float) -> None:
        self.learner_state = self.model.learner.state_at_log_odds(log_odds)

    def _end_turn(self) -> None:
        """Update the episodes of a fox of a subclass, once all of its `step` has run."""
        if self.model.episode_definition:
            self._episode_record.add_step(self.turns_taken, self.belief)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Wrap a subclass's `step` so that it uses the fox's own random numbers.

        `scheduling.py` explains why.
        """
        super().__init_subclass__(**kwargs)
        cls.step = as_turn(cls.step)  # type: ignore[method-assign]


def episode_columns(definition: Episodes, foxes: Sequence[Fox]) -> dict[str, Array]:
    """Return `in_episode`, `episodes` and `onset` for these foxes, as they are now."""
    return EpisodeArrays.of(definition, [fox._episode_record for fox in foxes]).columns()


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
    episode_definition: Episodes | None  # the scenario's [episodes]

    def __getattr__(self, name: str) -> Any:
        """Let a subclass of `Fox` use the model's other attributes, such as `foxes` and `rng`."""
