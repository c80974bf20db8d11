"""Find the discontinuities of a custom learner whose state is one number.

The learner's advantage, its next state and whether it then believes bad may each jump (change
discontinuously) as the cue or the state changes. The propagator puts a bound between cue cells at
each jump in the cue, and does not merge states that lie on opposite sides of a jump in the state.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.learners import State
from foxabm.planning.cue_cells import CellsByState, CueCells
from foxabm.planning.policy import Policy
from foxabm.propagation.jumps import Jumps, find_jumps

# How many intervals of the cue are searched, for each distinct cue distribution.
_MOST_PER_STATE = 512
_FEWEST_PER_STATE = 4
_FOR_ALL_STATES = 2**11  # shared equally among the states, within those two limits
_STATES_SEARCHED = 65  # a search along the state starts from this many quantiles of the states

Function = Callable[[State, Array], Array]  # called with a state and a cue


@dataclass(frozen=True, eq=False)
class LearnerJumps:
    """The searches for a custom learner's jumps in one step."""

    policy: Policy
    step: int
    # For each possible observation, one function that gives the next state, and one that gives
    # whether the fox then believes bad.
    updates: Sequence[Function]

    def cues_at_jumps(self, states: Array) -> Array:
        """Return the cues just below and just above every jump in any of these states.

        This uses the most intervals per state, so that it finds even a narrow band of cues between
        two jumps. It is therefore meant for only a few states.
        """
        return self._along_cue(states, self._cues(_MOST_PER_STATE)).points

    def cut(self, cells: CueCells, states: Array, known: Array) -> CueCells:
        """Return the cells with further bounds, for each state, at that state's own jumps.

        `known` lists the jumps that were found earlier, at which the cells are already cut.
        """
        each = int(np.clip(_FOR_ALL_STATES // len(states), _FEWEST_PER_STATE, _MOST_PER_STATE))
        sharpest = min(cue_dist.sd for cue_dist in self.policy.scenario.distinct_cues)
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

    def along_state(self, states: Array) -> Array:
        """Return a state just below each point where the choice or the update jumps, at some cue.

        The search covers the range of `states`, and the result is in rising order.
        """
        cues = self._cues(_FEWEST_PER_STATE) if self.policy.scenario.has_cues else np.zeros(1)
        points = np.unique(np.quantile(states, np.linspace(0, 1, _STATES_SEARCHED)))

        def at_a_cue(function: Function, which: Array, state: Array) -> Array:
            return function(self._as_state(state), cues[which])

        chance: Function = partial(self.policy.dig_chance, step=self.step)
        functions = [chance, *self.updates]
        found = [find_jumps(partial(at_a_cue, each), len(cues), points) for each in functions]
        return np.unique(Jumps.joined(found).low)

    def _along_cue(self, states: Array, cues: Array, narrowest: float = 0.0) -> Jumps:
        """Return the jumps of the advantage and the updates between these cues, in each state."""

        def in_a_state(function: Function, which: Array, cue: Array) -> Array:
            return function(self._as_state(states[which]), cue)

        advantage: Function = partial(self.policy.learner.advantage, step=self.step)
        functions = [advantage, *self.updates]
        return Jumps.joined(
            [find_jumps(partial(in_a_state, f), len(states), cues, narrowest) for f in functions]
        )

    def _cues(self, each: int) -> Array:
        """Return cues to search between, about `each` for every distinct cue distribution."""
        return CueCells.covering(self.policy.scenario.distinct_cues, each).bounds[1:-1]

    def _as_state(self, numbers: Array) -> State:
        return (numbers,) if self._is_tuple else numbers

    @cached_property
    def _is_tuple(self) -> bool:
        return isinstance(self.policy.learner.start(), tuple)
