"""The Mesa model: a population of foxes, with the worlds, mind and luck that they share."""

from functools import partial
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
from foxabm.population.fox import Fox
from foxabm.population.habitat import chance_of_second_world, habitats, require_policy
from foxabm.population.learning import scalar_learner_for
from foxabm.population.records.custom_columns import custom_columns
from foxabm.population.records.fox_tables import COLUMNS, fox_table
from foxabm.population.scheduling import TurnTakingModel


class _Seeding(TypedDict, total=False):
    """Not a named parameter, because Mesa 3.5's `batch_run` would overwrite the user's seeds."""

    seed: int | None


class FoxModel(TurnTakingModel[Fox]):
    """Foxes numbered from `first_fox`, born by the prior or all in `world`.

    `seed`, or `rng` as Mesa calls it, fixes their luck.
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
        seed = _one_seed(rng, **seeding)
        super().__init__(seed, scenario.steps, fox_class)

        self.policy = policy
        self.learner = scalar_learner_for(policy)
        self.habitats = habitats(policy)
        self.other_habitat = {"good": self.habitats[-1], "bad": self.habitats[0]}
        self.death_rate = scenario.death_rate
        self.full_feedback = scenario.learner.full_feedback
        self.forced_up_to = [scenario.forced_up_to(step) for step in range(scenario.steps + 1)]
        self.burrow_draws = random_streams.RandomStream(
            random_streams.burrow_draws, seed, self.foxes
        )
        self.choice_draws = random_streams.RandomStream(
            random_streams.choice_draws, seed, self.foxes
        )
        self.datacollector = self._default_collector = _collector(list(scenario.true_worlds))

        numbers = np.arange(first_fox, first_fox + foxes)
        born_bad = random_streams.birth_draws(seed, numbers) < chance_of_second_world(
            scenario, world
        )
        with no_garbage_collection():
            for number, is_bad in zip(numbers.tolist(), born_bad.tolist(), strict=True):
                self.give_birth(number, self.habitats[is_bad])

    def step(self) -> None:
        """Every living fox meets one burrow. Past the scenario's last step, nothing happens."""
        if self.take_step() and self.datacollector is self._default_collector:
            self.datacollector.collect(self)

    def run_to_end(self) -> pd.DataFrame:
        """Take all remaining steps, and return the table."""
        self.run_model()
        return self.table()

    def table(self) -> pd.DataFrame:
        """A row for each fox, living or dead."""
        self.undo_interrupted_turn()
        index = {habitat.name: k for k, habitat in enumerate(self.habitats)}
        columns = {
            name: np.array(list(map(attrgetter(name), self.foxes)))
            for name in ("alive", "steps_lived", "belief", "digs", "badgers", "payoff")
        }
        columns["world"] = np.array([index[fox.world] for fox in self.foxes])
        columns["world_now"] = np.array([index[fox.habitat.name] for fox in self.foxes])
        table = fox_table(self.policy.scenario, self.foxes[0].number, columns)
        if self.fox_class is Fox:
            return table
        return table.join(pd.DataFrame([custom_columns(fox, COLUMNS) for fox in self.foxes]))


def _one_seed(rng: Any, seed: int | None = None) -> int:
    if rng is None:
        return random_streams.choose_seed(seed)
    if seed is not None:
        raise InputError(f"seed = {seed} and rng = {rng} are one setting. Keep one of them.")
    if isinstance(rng, Real | str):
        return random_streams.choose_seed(rng)  # type: ignore[arg-type]
    return int(np.random.default_rng(rng).integers(2**63))


def _collector(worlds: list[str]) -> mesa.DataCollector:
    """What `mesa.batch_run` reports, unless the model is given a collector of the user's."""
    reporters = {"steps_taken": "steps", "alive": _count_living}
    for world in worlds:
        reporters[f"believe_bad_in_{world}"] = partial(_share_believing_bad, world)
    return mesa.DataCollector(reporters)


def _count_living(model: FoxModel) -> int:
    return len(model.living())


def _share_believing_bad(world: str, model: FoxModel) -> float:
    foxes = [fox for fox in model.living() if fox.world == world]
    if not foxes:
        return np.nan
    if model.fox_class is Fox and model.policy.scenario.custom_learner is None:
        # A built-in learner can convert all the states at once, which is quicker.
        beliefs = model.policy.learner.belief(np.array([fox.learner_state for fox in foxes]))
    else:
        beliefs = np.array([fox.belief for fox in foxes])
    return float(np.mean(class_of(beliefs) == BELIEVES_BAD))


def trace(
    policy: Policy, *, seed: int, fox: int, world: str | None = None, fox_class: type[Fox] = Fox
) -> pd.DataFrame:
    """One fox's life: a row for its birth (step 0) and for each step that it lived."""
    model = FoxModel(policy, 1, seed=seed, world=world, fox_class=fox_class, first_fox=fox)
    (subject,) = model.foxes
    rows = [_trace_row(model, subject) | {"cue": None, "occupant": None}]
    while model.take_step():
        rows.append(_trace_row(model, subject))
    life = pd.DataFrame(rows)
    return life if policy.scenario.has_cues else life.drop(columns="cue")


def _trace_row(model: FoxModel, fox: Fox) -> dict[str, Any]:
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
