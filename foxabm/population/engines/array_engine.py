"""The fast engine for a custom learner: `Fox.step` in NumPy, for all the living foxes at once.

A custom learner is Python code that accepts arrays, so it cannot run in the compiled kernel.
"""

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.learners import State
from foxabm.planning.policy import Policy
from foxabm.population import random_streams
from foxabm.population.episodes import EpisodeArrays, add_living
from foxabm.population.habitat import WorldParameters
from foxabm.population.records.fox_tables import (
    COLUMNS,
    SimulatedChunk,
    by_fox,
    fox_table,
    joined,
    trial_table,
)
from foxabm.population.records.tally import Tally


def simulate_chunk(
    policy: Policy, seed: int, world: str | None, numbers: range, *, rows: bool, trials: int
) -> SimulatedChunk:
    """Simulate the foxes with these `numbers` in NumPy arrays.

    The result has their table if `rows` is true, and the trials of the first `trials` foxes.
    """
    scenario, foxes = policy.scenario, _FoxArrays(policy, seed, world, numbers)
    by_step, trials_by_step = Tally.empty(scenario), []
    choices = by_step.choices
    for step in range(1, scenario.steps + 1):
        living = np.flatnonzero(foxes.alive)
        if not len(living):
            break
        cue, badger, outcome = foxes.step(living, step)
        world_and_choice = 2 * foxes.world[living] + foxes.dug[living]
        choices[:, step] = np.bincount(world_and_choice, minlength=2 * len(choices)).reshape(-1, 2)
        if foxes.episodes:
            survivors = np.flatnonzero(foxes.alive)
            columns = foxes.episodes.columns(survivors)
            add_living(by_step.episodes, step, foxes.world[survivors], columns)
        if recorded := np.searchsorted(living, trials):
            burrows = {"cue": cue, "badger": badger, "outcome": outcome}
            trials_by_step.append(
                foxes.columns(living[:recorded])
                | {name: column[:recorded] for name, column in burrows.items()}
                | {"step": np.full(recorded, step)}
            )
    final = foxes.columns(np.arange(len(numbers)))
    table = fox_table(scenario, numbers.start, final)
    return SimulatedChunk(
        Tally.of(scenario, table) + by_step,
        table=table if rows else None,
        trials=trial_table(scenario, by_fox(joined(trials_by_step))) if trials else None,
        dug_last=foxes.dug if rows else None,
        in_episode=final.get("in_episode"),
    )


class _FoxArrays:
    """A chunk of foxes, living and dead, with an array in place of each attribute of `Fox`."""

    def __init__(self, policy: Policy, seed: int, world: str | None, numbers: range) -> None:
        self._policy, self._seed, self._worlds = policy, seed, WorldParameters.of(policy, world)
        count = len(numbers)
        self.fox = np.arange(numbers.start, numbers.stop)
        born_bad = random_streams.birth_draws(seed, self.fox) < self._worlds.born_bad
        self.world = born_bad.astype(np.int8)
        self.world_now = self.world.copy()
        self.alive, self.dug = np.ones(count, bool), np.zeros(count, bool)
        self.steps_lived, self.digs, self.badgers = np.zeros((3, count), np.int64)
        self.payoff, self.habit = np.zeros((2, count))
        first_state = policy.learner.start()
        self._state_is_tuple = isinstance(first_state, tuple)
        self._states = np.outer(first_state, np.ones(count))  # axes: (component of state, fox)
        definition = policy.scenario.episodes
        self.episodes = definition and EpisodeArrays(definition, count)

    def step(self, living: Array, step: int) -> tuple[Array, Array, Array]:
        """Take the foxes at the indices `living` through one step.

        Return the cue of each fox's burrow, whether it held a badger, and its occupant's payoff.
        """
        worlds, learner = self._worlds, self._policy.learner
        numbers, world, state = self.fox[living], self.world_now[living], self._state(living)
        occupant_draw, cue_draw, switch_draw, death_draw = random_streams.burrow_draws(
            self._seed, numbers, step
        )

        p_badger = np.take(worlds.p_badger, world)
        if worlds.vicious_circle:
            p_badger += worlds.vicious_circle * learner.belief(state) * (1 - p_badger)
        badger = occupant_draw < p_badger
        burrow = 2 * world + badger  # the flat index into a table by world and occupant
        cue, outcome = np.zeros(len(living)), np.take(worlds.payoffs, burrow)
        if worlds.has_cues:
            cue = np.take(worlds.cue_means, burrow) + np.take(worlds.cue_sds, burrow) * cue_draw

        choice, habit = self._policy.choice, self.habit[living]
        probability = self._policy.dig_chance(state, cue, step, habit)
        if choice.is_random:
            dug = random_streams.choice_draws(self._seed, numbers, step)[0] < probability
        else:
            dug = probability == 1
        dug |= cue <= worlds.forced_up_to[step]
        self.dug[living], self.habit[living] = dug, choice.next_habit(habit, dug)
        self.digs[living] += dug
        self.badgers[living] += dug & badger
        self.payoff[living] += np.where(dug, outcome, 0.0)

        seen = np.where(dug | self._policy.scenario.learner.full_feedback, outcome, np.nan)
        self._states[:, living] = learner.learn(state, cue, dug, seen, badger, step)
        self.steps_lived[living] = step
        if self.episodes:
            self.episodes.add_step(step, living, learner.belief(self._state(living)))
        self.world_now[living] = world != (switch_draw < np.take(worlds.p_leave, world))
        self.alive[living] = death_draw >= worlds.death_rate
        return cue, badger, outcome

    def columns(self, which: Array) -> dict[str, Array]:
        """Return the columns of the table of foxes, and `dug`, for the foxes at these indices."""
        found = {name: getattr(self, name)[which] for name in [*COLUMNS, "dug"] if name != "belief"}
        if self.episodes:
            found |= self.episodes.columns(which)
        return found | {"belief": self._policy.learner.belief(self._state(which))}

    def _state(self, which: Array) -> State:
        """Return these foxes' states for the learner, as an array or a tuple of arrays."""
        components = self._states[:, which]
        return tuple(components) if self._state_is_tuple else components[0]
