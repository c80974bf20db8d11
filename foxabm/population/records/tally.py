"""Counts and sums that summarise a population, and whose size does not grow with it.

The tallies of two chunks of foxes add up to the tally of both, so a simulation need not keep any
fox. The shares and the statistical checks of a population are computed from its tally.

A *survivor* is a fox that is alive after the last step. A *class* of belief is one of `CLASSES`:
believes good, undecided or believes bad. A *bin* is a much finer interval of belief. *Neighbours*
are the foxes numbered 2k and 2k + 1. If they have equal lifespans or numbers of digs more often
than chance allows, their random numbers are not independent.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from scipy.special import expit

from foxabm.common.belief_classes import BELIEVES_BAD
from foxabm.common.log_odds import CLASS_EDGES, CLASSES, FINE_EDGES, Array
from foxabm.population.episodes import SUMS
from foxabm.scenario import Scenario

# The bins are 0.001 wide, with a separate bin for undecided beliefs. Near 0 and 1 they are instead
# 0.3 wide in log-odds, out to log-odds of about 24.
_TAIL = np.arange(7.8, 24, 0.3)
EDGES = np.sort(np.r_[expit(-_TAIL), FINE_EDGES, CLASS_EDGES, expit(_TAIL)])


@dataclass(frozen=True, eq=False)
class Tally:
    """Counts and sums of a population's foxes, by world of birth.

    The world of birth is the first axis of every array except `edges`. The comment on each field
    gives its other axes.
    """

    edges: Array  # the beliefs that separate the bins
    born: Array  # the number of foxes
    lifespans: Array  # the number of foxes, by steps lived and class of last belief
    payoffs: Array  # the sum of all foxes' total payoffs, and the sum of their squares
    beliefs: Array  # the number of survivors, by the world that they are now in and by bin
    belief_sums: Array  # the sum of the survivors' beliefs, by bin
    digs: Array  # the number of survivors, by number of digs
    choices: Array  # the number of trials, by step (index 0 is unused) and whether the fox dug
    unhurt: Array  # the number of survivors that believe bad and never dug up a badger
    impossible_counts: (
        Array  # the number of foxes with more steps or digs than the scenario has steps
    )
    # Each of these holds two counts of pairs of neighbours: those compared, and those that match.
    same_lifespan: Array  # all pairs, and those that lived equally long
    same_digs: Array  # pairs of survivors born in the same world, and those with equal digs
    # The sums of `episodes.py`, by step (index 0 is unused). Without [episodes] it has no steps.
    episodes: Array

    @classmethod
    def empty(cls, scenario: Scenario, edges: Array = EDGES) -> "Tally":
        """Return the tally of no foxes."""

        def counts(*shape: int) -> Array:
            return np.zeros((len(scenario.true_worlds), *shape), np.int64)

        steps, bins = scenario.steps + 1, len(edges) + 1
        return cls(
            edges=edges,
            born=counts(),
            lifespans=counts(steps, len(CLASSES)),
            payoffs=counts(2).astype(float),
            beliefs=counts(2, bins),
            belief_sums=counts(bins).astype(float),
            digs=counts(steps),
            choices=counts(steps, 2),
            unhurt=counts(),
            impossible_counts=counts(),
            same_lifespan=counts(2),
            same_digs=counts(2),
            episodes=counts(steps if scenario.episodes else 0, len(SUMS)),
        )

    @classmethod
    def of(cls, scenario: Scenario, table: pd.DataFrame, edges: Array = EDGES) -> "Tally":
        """Return the tally of a table of foxes.

        A count stays at zero if the table lacks a column that it needs. So do `choices` and
        `episodes`, which need every step.
        """
        tally = cls.empty(scenario, edges)
        foxes = _FoxColumns.of(table, tally.class_edges)
        tally._count_all(foxes, scenario.steps)
        tally._count_survivors(foxes, scenario.steps)
        if "fox" in table:
            tally._count_neighbours(foxes, scenario.steps)
        return tally

    def _count_all(self, foxes: "_FoxColumns", steps: int) -> None:
        """Add to the counts that include the dead as well as the survivors."""
        table, world = foxes.table, foxes.world
        _add(self.born, [world])
        if "steps_lived" in table:
            _add(self.lifespans, [world, foxes.count("steps_lived", steps), foxes.belief_class])
        if "payoff" in table:
            payoff = table.payoff.to_numpy()
            _add(self.payoffs[:, 0], [world], payoff)
            _add(self.payoffs[:, 1], [world], payoff**2)
        impossible_counts = np.zeros(len(table), bool)
        for name in ("steps_lived", "digs"):
            if name in table:
                impossible_counts |= table[name].to_numpy() > steps
        _add(self.impossible_counts, [world], impossible_counts)

    def _count_survivors(self, foxes: "_FoxColumns", steps: int) -> None:
        table, alive = foxes.table, foxes.alive
        world, belief = foxes.world[alive], table.belief.to_numpy()[alive]
        bins = np.searchsorted(self.edges, belief)
        _add(self.beliefs, [world, foxes.world_now[alive], bins])
        _add(self.belief_sums, [world, bins], belief)
        if "digs" in table:
            _add(self.digs, [world, foxes.count("digs", steps)[alive]])
        if "badgers" in table:
            unhurt = (foxes.belief_class == BELIEVES_BAD) & (table.badgers.to_numpy() == 0)
            _add(self.unhurt, [world], unhurt[alive])

    def _count_neighbours(self, foxes: "_FoxColumns", steps: int) -> None:
        table, world = foxes.table, foxes.world
        order = np.argsort(table.fox.to_numpy(), kind="stable")
        numbers = table.fox.to_numpy()[order]
        paired = np.flatnonzero((numbers[:-1] % 2 == 0) & (np.diff(numbers) == 1))
        even, odd = order[paired], order[paired + 1]
        if "steps_lived" in table:
            lived = foxes.count("steps_lived", steps)
            _add(self.same_lifespan[:, 0], [world[even]])
            _add(self.same_lifespan[:, 1], [world[even]], lived[even] == lived[odd])
        if "digs" in table:
            comparable = foxes.alive[even] & foxes.alive[odd] & (world[even] == world[odd])
            even, odd, digs = even[comparable], odd[comparable], foxes.count("digs", steps)
            _add(self.same_digs[:, 0], [world[even]])
            _add(self.same_digs[:, 1], [world[even]], digs[even] == digs[odd])

    def count_trials(self, trials: pd.DataFrame) -> None:
        """Add a table of trials to `choices`, leaving out any past the scenario's last step."""
        step = trials.step.to_numpy()
        kept = step < self.choices.shape[1]
        world, dug = trials.world.cat.codes.to_numpy(), trials.dug.to_numpy(np.int8)
        _add(self.choices, [world[kept], step[kept], dug[kept]])

    def arrays(self) -> dict[str, Array]:
        """Return all the arrays, by the names of their fields."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __add__(self, other: "Tally") -> "Tally":
        sums = {name: array + getattr(other, name) for name, array in self.arrays().items()}
        return replace(self, **sums | {"edges": self.edges})

    @property
    def alive(self) -> Array:
        """The number of survivors, by world of birth."""
        return self.beliefs.sum(axis=(1, 2))

    @property
    def class_edges(self) -> Array:
        """The two bin edges on either side of 0.5, between which a belief is undecided."""
        above = np.searchsorted(self.edges, 0.5)
        return self.edges[above - 1 : above + 1]

    @property
    def classes(self) -> Array:
        """The number of survivors, with the axes (world of birth, world now, class)."""
        undecided = int(np.searchsorted(self.edges, 0.5))
        return np.add.reduceat(self.beliefs, [0, undecided, undecided + 1], axis=2)


@dataclass(frozen=True)
class _FoxColumns:
    """A table of foxes, with the columns that several counts need as plain arrays."""

    table: pd.DataFrame
    world: Array
    world_now: Array
    alive: Array
    belief_class: Array

    @classmethod
    def of(cls, table: pd.DataFrame, class_edges: Array) -> "_FoxColumns":
        """Extract the arrays. Without an `alive` column, every fox counts as a survivor."""
        return cls(
            table=table,
            world=table.world.cat.codes.to_numpy(),
            world_now=table.get("world_now", table.world).cat.codes.to_numpy(),
            alive=table.alive.to_numpy() if "alive" in table else np.ones(len(table), bool),
            belief_class=np.searchsorted(class_edges, table.belief.to_numpy()),
        )

    def count(self, name: str, most: int) -> Array:
        """Return a column of counts, capped at `most` so that it can index the tally's arrays."""
        return np.minimum(self.table[name].to_numpy(), most)


def _add(target: Array, indices: list[Array], weights: Array | None = None) -> None:
    """Add each weight, or else 1, to an element of `target`. `indices` has an array per axis."""
    cells = np.ravel_multi_index(indices, target.shape)
    target += np.bincount(cells, weights, target.size).reshape(target.shape).astype(target.dtype)
