"""Where a user's learner jumps, along the cue and along its state of one number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.learners import State
from foxabm.planning.cue_cells import CellsByState, CueCells
from foxabm.planning.policy import Policy
from foxabm.propagation.jumps import Jumps, find_jumps

# Intervals that are searched, for each different sound.
_CLOSE_SEARCH, _LEAST_SEARCH, _SEARCH_OF_ALL_STATES = 512, 4, 2**11
_STATES_SEARCHED = 65

Function = Callable[[State, Array], Array]  # of a state and a cue


@dataclass(frozen=True, eq=False)
class LearnerJumps:
    policy: Policy
    step: int
    learnings: Sequence[Function]  # the next state and its class of belief, for each outcome

    def at_cues(self, states: Array) -> Array:
        """Cues on either side of any jump in these few states. Even a narrow band is found."""
        return self._along_cue(states, self._cues(_CLOSE_SEARCH)).points

    def cut(self, cells: CueCells, states: Array, known: Array) -> CueCells:
        """The cells, cut for each state at its own jumps. They are cut at the `known` already."""
        each = int(np.clip(_SEARCH_OF_ALL_STATES // len(states), _LEAST_SEARCH, _CLOSE_SEARCH))
        sharpest = min(sound.sd for sound in self.policy.scenario.sounds)
        cues = np.union1d(self._cues(each), known)
        jumps = self._along_cue(states, cues, narrowest=1e-9 * sharpest)
        if not len(jumps.which):
            return cells
        found = np.unique(np.column_stack(jumps), axis=0)
        state = found[:, 0].astype(int)
        place = np.arange(len(state)) - np.searchsorted(state, state)
        # States with fewer jumps repeat a bound that they have, which makes empty cells.
        cuts = np.full((len(states), place.max() + 1, 2), cells.bounds[1])
        cuts[state, place] = found[:, 1:]
        bounds = np.c_[np.tile(cells.bounds, (len(states), 1)), cuts.reshape(len(states), -1)]
        return CellsByState(np.sort(bounds))

    def among(self, states: Array) -> Array:
        """Rising states, just above each of which the choice or the learning jumps at some cue."""
        cues = self._cues(_LEAST_SEARCH) if self.policy.scenario.has_cues else np.zeros(1)
        points = np.unique(np.quantile(states, np.linspace(0, 1, _STATES_SEARCHED)))

        def at_a_cue(function: Function, which: Array, state: Array) -> Array:
            return function(self._as_state(state), cues[which])

        chance: Function = partial(self.policy.dig_chance, step=self.step)
        functions = [chance, *self.learnings]
        found = [find_jumps(partial(at_a_cue, each), len(cues), points) for each in functions]
        return np.unique(Jumps.joined(found).low)

    def _along_cue(self, states: Array, cues: Array, narrowest: float = 0.0) -> Jumps:
        def in_a_state(function: Function, which: Array, cue: Array) -> Array:
            return function(self._as_state(states[which]), cue)

        advantage: Function = partial(self.policy.learner.advantage, step=self.step)
        functions = [advantage, *self.learnings]
        return Jumps.joined(
            [find_jumps(partial(in_a_state, f), len(states), cues, narrowest) for f in functions]
        )

    def _cues(self, each: int) -> Array:
        return CueCells.covering(self.policy.scenario.sounds, each).bounds[1:-1]

    def _as_state(self, numbers: Array) -> State:
        return (numbers,) if self._is_tuple else numbers

    @cached_property
    def _is_tuple(self) -> bool:
        return isinstance(self.policy.learner.start(), tuple)
