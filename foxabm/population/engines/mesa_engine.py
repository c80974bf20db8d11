"""The Mesa engine: run a `FoxModel` to its end, and record what its foxes do in each step."""

from typing import Any

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.parallel.memory import no_garbage_collection
from foxabm.planning.policy import Policy
from foxabm.population.episodes import add_living
from foxabm.population.fox import Fox, episode_columns
from foxabm.population.model import FoxModel
from foxabm.population.records.fox_tables import (
    TRIAL_COLUMNS,
    SimulatedChunk,
    by_fox,
    joined,
    trial_table,
)
from foxabm.population.records.tally import Tally


@no_garbage_collection()
def simulate_chunk(
    policy: Policy,
    seed: int,
    world: str | None,
    numbers: range,
    *,
    rows: bool,
    trials: int,
    fox_class: type[Fox] | None,
) -> SimulatedChunk:
    """Simulate the foxes with these `numbers` in one Mesa model.

    The result has their table if `rows` is true, and the trials of the first `trials` foxes.
    """
    model = FoxModel(
        policy,
        len(numbers),
        seed=seed,
        world=world,
        fox_class=fox_class or Fox,
        first_fox=numbers.start,
    )
    worlds, recorder = (
        list(policy.scenario.true_worlds),
        _TrialRecorder(model, model.foxes[:trials]),
    )
    digs = np.zeros((len(worlds), model.last_step + 1), np.int64)
    definition, episodes = model.episode_definition, Tally.empty(policy.scenario).episodes
    while stepped := model.take_step():
        diggers = [fox.world for fox in stepped if fox.dug]
        digs[:, model.steps] = [diggers.count(name) for name in worlds]
        recorder.record_step(model.steps)
        if definition:
            living = model.living()
            born_in = np.array([worlds.index(fox.world) for fox in living], int)
            add_living(episodes, model.steps, born_in, episode_columns(definition, living))
    table = model.table()
    tally = Tally.of(policy.scenario, table)
    tally.choices[:, 1:] = np.dstack([_took_step(model, table) - digs, digs])[:, 1:]
    tally.episodes[:] = episodes
    return SimulatedChunk(
        tally,
        table=table if rows else None,
        trials=recorder.table() if trials else None,
        dug_last=np.array([fox.dug for fox in model.foxes], bool) if rows else None,
        in_episode=episode_columns(definition, model.foxes)["in_episode"] if definition else None,
    )


def _took_step(model: FoxModel, table: pd.DataFrame) -> Array:
    """Return how many foxes took each step, with the axes (world of birth, step)."""
    ended = np.zeros((len(table.world.cat.categories), model.last_step + 1), np.int64)
    np.add.at(ended, (table.world.cat.codes, model.turns_of_each(model.foxes)), 1)
    return ended[:, ::-1].cumsum(axis=1)[:, ::-1]


class _TrialRecorder:
    """Records trials by reading the foxes' attributes after each step.

    The trials therefore show what a subclass of `Fox` really did, whichever methods it overrides.
    """

    def __init__(self, model: FoxModel, foxes: list[Fox]) -> None:
        self._scenario = model.policy.scenario
        self._worlds = {habitat.name: k for k, habitat in enumerate(model.habitats)}
        self._rows: list[tuple[Any, ...]] = []
        self._episodes: list[dict[str, Array]] = []  # further columns, for each step
        self._remember(foxes)

    def _remember(self, foxes: list[Fox]) -> None:
        """Keep the living foxes, with their habitats and total payoffs before the next step."""
        self._living = [fox for fox in foxes if fox.alive]
        self._habitats = [fox.habitat for fox in self._living]
        self._payoffs = [fox.payoff for fox in self._living]

    def record_step(self, step: int) -> None:
        """Add a row for each fox that was alive when this step began."""
        before = zip(self._living, self._habitats, self._payoffs, strict=True)
        for fox, habitat, earlier_payoff in before:
            outcome = habitat.payoffs[1 if fox.badger else 0]
            if fox.dug and fox.payoff != earlier_payoff + outcome:  # a subclass altered the payoff
                outcome = fox.payoff - earlier_payoff
            self._rows.append(
                (  # in the order of TRIAL_COLUMNS
                    fox.number,
                    step,
                    self._worlds[fox.world],
                    fox.cue,
                    fox.dug,
                    outcome,
                    fox.badger,
                    fox.alive,
                    fox.belief,
                    self._worlds[fox.habitat.name],
                )
            )
        if self._scenario.episodes:
            self._episodes.append(episode_columns(self._scenario.episodes, self._living))
        self._remember(self._living)

    def table(self) -> pd.DataFrame:
        """Return the table of the trials recorded so far."""
        rows = np.array(self._rows, list(TRIAL_COLUMNS.items()))
        columns = {name: rows[name] for name in TRIAL_COLUMNS}
        if self._episodes:
            columns |= joined(self._episodes)
        return trial_table(self._scenario, by_fox(columns))
