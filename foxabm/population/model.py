"""The Mesa model: a population of foxes, with the worlds, learner and seed that they share.

`trace` is here too, since it runs a model of one fox.
"""

from numbers import Real
from operator import attrgetter
from typing import Any, TypedDict, Unpack

import mesa
import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.common.belief_classes import BELIEVES_BAD, class_of
from foxabm.common.defaults import DEFAULT_FOXES
from foxabm.errors import InputError
from foxabm.parallel.memory import no_garbage_collection
from foxabm.planning.policy import Policy
from foxabm.population import random_streams
from foxabm.population.fox import Fox, episode_columns
from foxabm.population.habitat import habitats, probability_born_bad, require_policy
from foxabm.population.learning import scalar_learner_for
from foxabm.population.records.custom_columns import custom_columns
from foxabm.population.records.fox_tables import COLUMNS, fox_table
from foxabm.population.scheduling import TurnTakingModel


class _Seeding(TypedDict, total=False):
    """The keyword `seed` of `FoxModel`.

    It is taken through `**seeding`, because from Mesa 3.4 `batch_run` overwrites the user's seed in
    any model whose signature names a parameter `seed`.
    """

    seed: int | None


class FoxModel(TurnTakingModel[Fox]):
    """A Mesa model of foxes that all follow one policy.

    Use it to step foxes yourself, or with Mesa's own tools. If you want only the results,
    `foxabm.simulate` gives the same foxes.

    Parameters
    ----------
    policy : Policy
        The policy that the foxes follow, from `foxabm.solve`. It includes the scenario.
    foxes : int, default 20000
        The number of foxes, up to ten million.
    world : str, optional
        The world in which every fox is born: "good" or "bad". By default each is born in the bad
        world with probability `prior`. If the scenario has an actual world, all are born there.
    fox_class : type, default Fox
        `Fox`, or a subclass of it.
    first_fox : int, default 0
        The number of the first fox. The others are numbered consecutively after it.
    rng : int or numpy.random.Generator, optional
        Mesa's name for `seed`. If it is a generator, the seed is drawn from it.
    seed : int, optional
        The seed of all the random numbers, from 0 to 2**64 - 1. By default one is drawn at random.

    Attributes
    ----------
    foxes : list of Fox
        All the foxes, living and dead, in order of number. Mesa's `agents` has only the living.
    policy : Policy
        The policy that they follow.
    death_rate : float
        The probability that a fox dies in each step.
    running : bool
        Whether any fox has a step left to take. Set it to False to stop a loop early.
    steps_taken : int
        The number of steps that every living fox has taken.
    datacollector : mesa.DataCollector
        What `mesa.batch_run` reports: `steps_taken`, `alive`, `believe_bad_in_WORLD` for each
        world, `seed` (the one that was used, whether it was given or drawn) and `finished` (false
        while any fox has a step left, as when `batch_run` stops at its `max_steps`). If you replace
        it, you must call your own collector's `collect`, and before Mesa 3.5 `batch_run` may then
        leave out the last step.

    Raises
    ------
    InputError
        If an argument is invalid, or if both `seed` and `rng` are given.

    Notes
    -----
    A fox's random numbers depend only on the seed, its number and its own step. So `step()`,
    `run_model()`, `agents.do("step")`, `agents.shuffle_do("step")`, `fox.step()` and, from Mesa
    3.5, `run_for()` all give the same foxes. Stepping past the scenario's last step does nothing.

    After Ctrl-C in `step()` you can carry on, and the result is that of an uninterrupted run. The
    fox that was interrupted is simulated again from birth, so it loses any change that was made to
    it from outside. A model can be pickled or deep-copied in the middle of a run.

    A fox cannot be added to a model. Make another model, whose `first_fox` is above this model's
    highest fox number.

    Examples
    --------
    >>> import foxabm
    >>> model = foxabm.FoxModel(foxabm.solve("simple"), 100, seed=1)
    >>> model.step()
    >>> model.steps_taken
    1
    >>> table = model.run_to_end()
    >>> len(table), model.steps_taken, model.running
    (100, 20, False)
    """

    def __init__(
        self,
        policy: Policy,
        foxes: int = DEFAULT_FOXES,
        *,
        world: str | None = None,
        fox_class: type[Fox] = Fox,
        first_fox: int = 0,
        rng: Any = None,
        **seeding: Unpack[_Seeding],
    ) -> None:
        scenario = require_policy(policy).scenario
        foxes = limits.whole_number("foxes", foxes, 1, limits.FOXES["mesa"])
        first_fox = limits.whole_number("fox", first_fox, 0, random_streams.LAST_FOX - foxes)
        if not (isinstance(fox_class, type) and issubclass(fox_class, Fox)):
            raise InputError(f"fox_class = {fox_class!r} must be a subclass of foxabm.Fox.")
        seed = _resolve_seed(rng, **seeding)
        super().__init__(seed, scenario.steps, fox_class)

        self.policy = policy
        self.learner = scalar_learner_for(policy)
        self.habitats = habitats(policy)
        self.other_habitat = {"good": self.habitats[-1], "bad": self.habitats[0]}
        self.death_rate = scenario.death_rate
        self.episode_definition = scenario.episodes
        self.full_feedback = scenario.learner.full_feedback
        self.forced_up_to = [scenario.forced_up_to(step) for step in range(scenario.steps + 1)]
        self.burrow_draws = random_streams.RandomStream(
            random_streams.burrow_draws, seed, self.foxes
        )
        self.choice_draws = random_streams.RandomStream(
            random_streams.choice_draws, seed, self.foxes
        )
        self.datacollector = self._default_collector = _Collector(self)

        numbers = np.arange(first_fox, first_fox + foxes)
        born_bad = random_streams.birth_draws(seed, numbers) < probability_born_bad(scenario, world)
        with no_garbage_collection():
            for number, is_bad in zip(numbers.tolist(), born_bad.tolist(), strict=True):
                self.give_birth(number, self.habitats[is_bad])

    def step(self) -> None:
        """Take each living fox through one step. Past the scenario's last step, do nothing.

        If some foxes have been stepped separately, only those that are furthest behind move.
        """
        if self.take_step() and self.datacollector is self._default_collector:
            self.datacollector.collect(self)

    def run_to_end(self) -> pd.DataFrame:
        """Take all the remaining steps, and return the table of foxes.

        Returns
        -------
        pandas.DataFrame
            A row for each fox, as `table` returns.
        """
        self.run_model()
        return self.table()

    def table(self) -> pd.DataFrame:
        """Return the table of foxes as they are now.

        Returns
        -------
        pandas.DataFrame
            A row for each fox, living or dead. The columns are `fox` (its number), `world` (of
            birth), `alive`, `steps_lived`, `belief`, `digs`, `badgers` (those that it dug up) and
            `payoff` (its total). With switching there is also `world_now`. With [episodes] there
            are `episodes` and `onset` (the step in which the first began, or NaN). Any columns that
            a subclass of `Fox` adds come last.
        """
        self.undo_interrupted_turn()
        index = {habitat.name: k for k, habitat in enumerate(self.habitats)}
        columns = {
            name: np.array(list(map(attrgetter(name), self.foxes)))
            for name in ("alive", "steps_lived", "belief", "digs", "badgers", "payoff")
        }
        columns["world"] = np.array([index[fox.world] for fox in self.foxes])
        columns["world_now"] = np.array([index[fox.habitat.name] for fox in self.foxes])
        if self.episode_definition:
            columns |= episode_columns(self.episode_definition, self.foxes)
        table = fox_table(self.policy.scenario, self.foxes[0].number, columns)
        if self.fox_class is Fox:
            return table
        taken = {*COLUMNS, *table}
        return table.join(pd.DataFrame([custom_columns(fox, taken) for fox in self.foxes]))


def _resolve_seed(rng: Any, seed: int | None = None) -> int:
    """Return the seed as an integer, whether it was given as `rng`, as `seed` or not at all."""
    if rng is None:
        return random_streams.choose_seed(seed)
    if seed is not None:
        raise InputError(f"seed = {seed} and rng = {rng} are one setting. Keep one of them.")
    if isinstance(rng, Real | str):
        return random_streams.choose_seed(rng)  # type: ignore[arg-type]
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise InputError("rng must be a whole number or a NumPy generator.") from None


class _Collector(mesa.DataCollector):  # type: ignore[misc]
    """The default data collector, whose values `mesa.batch_run` reports."""

    def __init__(self, model: FoxModel) -> None:
        reporters: dict[str, Any] = {"steps_taken": "steps", "alive": _count_living}
        for world in model.policy.scenario.true_worlds:
            # This is Mesa's form for a function with arguments. Some versions refuse a `partial`.
            reporters[f"believe_bad_in_{world}"] = [_share_believing_bad, [world, model]]
        # From these two, a user can tell that `batch_run` dropped a seed or stopped a run early.
        super().__init__(reporters | {"seed": "stream_seed", "finished": _is_finished})

    def collect(self, model: FoxModel) -> None:
        """Record the model as it is now, where `mesa.batch_run` will look for it.

        In Mesa 3.4.1 and 3.4.2, `batch_run` takes the record of time n - 1 as the result of n
        steps, and so would miss the last step. Each record is therefore dated one step earlier.
        """
        super().collect(model)
        if mesa.__version__ in ("3.4.1", "3.4.2"):
            self._collection_steps[-1] -= 1


def _is_finished(model: FoxModel) -> bool:
    return not model._has_steps_left()


def _count_living(model: FoxModel) -> int:
    return len(model.living())


def _share_believing_bad(world: str, model: FoxModel) -> float:
    """Return the share that believe bad among the living foxes born in `world`, or NaN if none."""
    foxes = [fox for fox in model.living() if fox.world == world]
    if not foxes:
        return np.nan
    if model.fox_class is Fox and not model.policy.scenario.calls_custom_learner:
        # A built-in learner can convert all the states at once, which is quicker.
        beliefs = model.policy.learner.belief(np.array([fox.learner_state for fox in foxes]))
    else:
        beliefs = np.array([fox.belief for fox in foxes])
    return float(np.mean(class_of(beliefs) == BELIEVES_BAD))


def trace(
    policy: Policy, *, seed: int, fox: int, world: str | None = None, fox_class: type[Fox] = Fox
) -> pd.DataFrame:
    """Simulate one fox, and return its life step by step.

    The fox lives the same life as the one with that number in `foxabm.simulate`, given the same
    policy, seed, world and class, unless foxes of that class affect one another.

    Parameters
    ----------
    policy : Policy
        The policy that the fox follows, from `foxabm.solve`.
    seed : int
        The seed of the population that the fox belongs to.
    fox : int
        The fox's number, counted from 0.
    world : str, optional
        The world of birth: "good" or "bad". By default it is bad with probability `prior`.
    fox_class : type, default Fox
        `Fox`, or a subclass of it.

    Returns
    -------
    pandas.DataFrame
        A row for the fox's birth (step 0), and one for each step that it took. The columns are
        `fox`, `step`, `world`, `cue` (only with cues), `occupant` ("rabbit" or "badger", even if
        the fox passed), `dug`, `payoff` (the total so far), `belief` and `alive`, and then `habit`
        if the fox has one, and any that a subclass adds. `world`, `belief`, `alive` and `habit` are
        as they are after the step. At birth, `cue` and `occupant` are missing.

    Examples
    --------
    >>> import foxabm
    >>> life = foxabm.trace(foxabm.solve("simple"), seed=1, fox=0)
    >>> list(life.columns)
    ['fox', 'step', 'world', 'occupant', 'dug', 'payoff', 'belief', 'alive']
    >>> round(float(life.belief[0]), 4)
    0.5
    """
    model = FoxModel(policy, 1, seed=seed, world=world, fox_class=fox_class, first_fox=fox)
    (subject,) = model.foxes
    rows = [_trace_row(model, subject) | {"cue": None, "occupant": None}]
    while model.take_step():
        rows.append(_trace_row(model, subject))
    life = pd.DataFrame(rows)
    return life if policy.scenario.has_cues else life.drop(columns="cue")


def _trace_row(model: FoxModel, fox: Fox) -> dict[str, Any]:
    """Return the row of a trace that describes the fox as it is now."""
    row = {
        "fox": fox.number,
        "step": model.turns_of(fox),
        "world": fox.habitat.name,
        "cue": fox.cue,
        "occupant": "badger" if fox.badger else "rabbit",
        "dug": fox.dug,
        "payoff": fox.payoff,
        "belief": fox.belief,
        "alive": fox.alive,
    }
    return row | custom_columns(fox, row)
