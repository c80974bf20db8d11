"""Recorded steps, in the form that the audit and the reference checks read.

A *life* is all the steps of one fox. The lives lie end to end in flat arrays, with each fox's steps
in order. An array therefore has an entry either for each *row* (one step of one fox) or for each
fox. A world is given as its index among the scenario's true worlds.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.scenario import Scenario
from foxabm.tables import Rounding, Trials
from foxabm.validation.check_results import LeftOut

# A block of lives ends when it reaches either of these sizes, which limits the audit's memory.
_FOXES_IN_A_BLOCK = 2**15
_ROWS_IN_A_BLOCK = 2**21


@dataclass(frozen=True, eq=False)
class RecordedTrials:
    """Complete lives. `rows` is a table of trials, sorted by fox and step, with no step missing."""

    scenario: Scenario
    rows: pd.DataFrame
    has_every_occupant: bool = True  # if false, only occupants that were dug up are known
    rounding: dict[str, Rounding] = field(default_factory=dict)  # how each column was rounded
    counts_from: int = 1  # the table's own number for step 1

    @classmethod
    def of_table(cls, scenario: Scenario, trials: Trials) -> "RecordedTrials":
        """Return the lives in another program's table, or raise `LeftOut` if it lacks data."""
        rows, has_badger = trials.rows, "badger" in trials.headings
        if scenario.has_cues and "cue" not in rows:
            raise LeftOut("the trials have no cue column")
        if not has_badger and 0 in scenario.true_payoffs[1::2]:
            raise LeftOut("a badger costs nothing, and the table has no badger column")
        if scenario.learner.full_feedback and not rows.occupant_given.all():
            raise LeftOut("feedback is full, but the table lacks the outcome of some passes")
        # If the badger column is never true in a pass, it may only mean "dug up a badger", and then
        # it says nothing about the burrows that were passed.
        covers_passes = (rows.badger & ~rows.dug).any() or rows.dug.all()
        has_every_occupant = has_badger and rows.occupant_given.all() and covers_passes
        has_every_occupant = bool(has_every_occupant or scenario.learner.full_feedback)
        return cls(scenario, rows, has_every_occupant, trials.rounding, trials.counts_from)

    def rounding_error(self, column: str) -> Array:
        """Return how far rounding may have moved each value of a column."""
        if column not in self.rounding:
            return np.zeros(len(self))
        return self.rounding[column].half_width(getattr(self, column))

    @property
    def from_table(self) -> bool:
        """Whether the rows are from another program's table. If so, the index is the row number."""
        return bool(self.rounding)

    def __len__(self) -> int:
        return len(self.rows)

    def blocks(self) -> Iterator["RecordedTrials"]:
        """Yield the lives in blocks, so that memory use does not grow with the table."""
        bounds, first = np.r_[self.starts, len(self)], 0
        while first < len(self.starts):
            fitting = int(np.searchsorted(bounds, bounds[first] + _ROWS_IN_A_BLOCK))
            stop = min(fitting, first + _FOXES_IN_A_BLOCK, len(self.starts))
            yield self._of_rows(self.rows.iloc[bounds[first] : bounds[stop]])
            first = stop

    def first(self, foxes: int) -> "RecordedTrials":
        """Return the lives of the first `foxes` foxes."""
        return self._of_rows(self.rows.iloc[: self.lengths[:foxes].sum()])

    def life_at(self, position: int) -> tuple["RecordedTrials", int]:
        """Return the life that holds the row at this position, and the row's position in it."""
        fox = np.searchsorted(self.starts, position, side="right") - 1
        start = int(self.starts[fox])
        return self._of_rows(self.rows.iloc[start : start + self.lengths[fox]]), position - start

    @property
    def only_survivors(self) -> bool:
        """Whether the table omits the dead: it has no `alive` column, and no life ends early."""
        return "alive" not in self.rows and self.lengths.min() >= self.scenario.steps

    def _of_rows(self, rows: pd.DataFrame) -> "RecordedTrials":
        return replace(self, rows=rows)

    # Arrays with an entry for each fox.

    @cached_property
    def starts(self) -> Array:
        """The position of each fox's first row."""
        return np.flatnonzero(self.rows.step.to_numpy() == 1)

    @cached_property
    def lengths(self) -> Array:
        """The number of steps that each fox took."""
        return np.diff(self.starts, append=len(self))

    def count(self, flags: Array) -> Array:
        """Return how many of each fox's rows are true in `flags`."""
        return np.add.reduceat(flags, self.starts, dtype=int)

    # Arrays with an entry for each row.

    @cached_property
    def step(self) -> Array:
        """The number of the step, counted from 1."""
        return self.rows.step.to_numpy(int)

    def before(self, values: Array, at_birth: Array | float) -> Array:
        """Return the value that the same fox had one step earlier, or `at_birth` in step 1."""
        return np.where(self.step == 1, at_birth, np.roll(values, 1))

    def any_before(self, flags: Array) -> Array:
        """Return whether `flags` is true in any earlier step of the same fox."""
        earlier = flags.cumsum() - flags
        return earlier > np.repeat(earlier[self.starts], self.lengths)

    @cached_property
    def dug(self) -> Array:
        """Whether the fox dug."""
        return self.rows.dug.to_numpy(bool)

    def habits(self, next_habit: Callable[[Array, Array], Array]) -> Array:
        """Return the habit with which the step began, by the rule `next_habit(habit, dug)`."""
        habits = np.zeros(len(self))
        if self.scenario.learner.stickiness:
            for step in range(1, self.lengths.max()):
                rows = self.starts[self.lengths > step] + step
                habits[rows] = next_habit(habits[rows - 1], self.dug[rows - 1])
        return habits

    @cached_property
    def cue(self) -> Array:
        """The recorded cue, or 0 in a scenario without cues."""
        return self.rows.cue.to_numpy(float) if self.scenario.has_cues else np.zeros(len(self))

    @cached_property
    def cue_range(self) -> tuple[Array, Array]:
        """The lowest and highest true cues that round to the recorded one.

        The range may be asymmetric. To two significant digits, 1.0 stands for 0.995 to 1.05.
        """
        if "cue" not in self.rounding or not self.scenario.has_cues:
            return self.cue, self.cue
        half_width, nudge = self.rounding["cue"].half_width, 1e-6 * abs(self.cue)
        return self.cue - half_width(self.cue - nudge), self.cue + half_width(self.cue + nudge)

    @cached_property
    def belief(self) -> Array:
        """The recorded belief after the step, or NaN if the table gives no beliefs."""
        if "belief" not in self.rows:
            return np.full(len(self), np.nan)
        return self.rows.belief.to_numpy(float)

    @cached_property
    def outcome(self) -> Array:
        """The recorded outcome, which should be the occupant's payoff if the fox saw it."""
        return self.rows.outcome.to_numpy(float)

    @cached_property
    def seen(self) -> Array:
        """Whether the fox saw the occupant."""
        return self.dug | self.scenario.learner.full_feedback

    @cached_property
    def badger(self) -> Array:
        """Whether the occupant is known to be a badger."""
        return self.rows.badger.to_numpy(bool) & (self.dug | self.has_every_occupant)

    @cached_property
    def born_in(self) -> Array:
        """The fox's world of birth."""
        return self.rows.world.cat.codes.to_numpy()

    @cached_property
    def world_after(self) -> Array:
        """The fox's world after the step, or its world of birth if `world_now` is not recorded."""
        return self.rows.get("world_now", self.rows.world).cat.codes.to_numpy()

    @cached_property
    def world(self) -> Array:
        """The world in which the step was taken. It is valid only where `world_is_known`."""
        return self.before(self.world_after, self.born_in)

    @cached_property
    def world_is_known(self) -> Array:
        """Whether the world is known. If switches are not recorded, it is known only in step 1."""
        hidden = self.scenario.worlds_switch and "world_now" not in self.rows
        return self.step == 1 if hidden else np.ones(len(self), bool)

    @cached_property
    def payoff(self) -> Array:
        """The occupant's payoff according to the scenario.

        Where the world is not known, it is whichever world's payoff is nearer the recorded outcome.
        """
        payoffs = np.reshape(self.scenario.true_payoffs, (-1, 2))  # by world and occupant
        occupant = self.badger.astype(int)
        expected = payoffs[self.world, occupant]
        other = payoffs[::-1][self.world, occupant]
        nearer = ~self.world_is_known & (abs(self.outcome - other) < abs(self.outcome - expected))
        return np.where(nearer, other, expected)

    @cached_property
    def outcome_departs(self) -> Array:
        """Whether the outcome seen differs from the occupant's payoff, allowing for rounding."""
        wrong = ~(abs(self.outcome - self.payoff) <= self.rounding_error("outcome"))
        return wrong & (self.dug | (self.seen & ~np.isnan(self.outcome)))

    @cached_property
    def dies(self) -> Array:
        """Whether the fox died in this step.

        Without an `alive` column, a life that ends early is a death, and a death in the scenario's
        last step cannot be detected.
        """
        if "alive" in self.rows:
            return ~self.rows.alive.to_numpy(bool)
        return (np.roll(self.step, -1) == 1) & (self.step < self.scenario.steps)
