"""Foxes reduced to counts and sums that merge, so memory does not grow with the population."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from foxabm import limits
from foxabm.errors import InputError
from foxabm.logodds import CLASS_EDGES, CLASSES, FINE_EDGES, Array
from foxabm.scenario import Scenario

COLUMNS: dict[str, type[np.generic]] = {
    "fox": np.int64,
    "world": np.int8,
    "alive": np.bool_,
    "steps_lived": np.int64,
    "belief": np.float64,
    "digs": np.int64,
    "badgers": np.int64,
    "payoff": np.float64,
    "world_now": np.int8,
}

_TAIL = np.arange(7.8, 24, 0.3)
EDGES = np.sort(np.r_[expit(-_TAIL), FINE_EDGES, CLASS_EDGES, expit(_TAIL)])


def fox_table(scenario: Scenario, first_fox: int, columns: dict[str, Array]) -> pd.DataFrame:
    """The table of foxes, from columns in which worlds are indices."""
    columns = columns | {"fox": first_fox + np.arange(len(columns["world"]))}
    table = {name: columns[name].astype(kind, copy=False) for name, kind in COLUMNS.items()}
    for name in ("world", "world_now"):
        table[name] = pd.Categorical.from_codes(table[name], list(scenario.true_worlds))
    if not scenario.worlds_switch:
        del table["world_now"]
    return pd.DataFrame(table, copy=False)


@dataclass(frozen=True, eq=False)
class Tally:
    """Counts and sums by world of birth, which is every array's first axis but the edges'."""

    edges: Array  # between the bins of belief
    born: Array
    lives: Array  # all foxes, by steps lived and class of last belief
    payoffs: Array  # all foxes: the sum, and the sum of squares
    beliefs: Array  # survivors, by present world and bin
    belief_sums: Array  # survivors, by bin
    digs: Array  # survivors, by number of digs
    unhurt: Array  # survivors that believe bad and never dug up a badger
    overlong: Array  # foxes with more steps or digs than the scenario has steps
    # Neighbours are foxes 2k and 2k + 1: how many pairs there are, and how many are alike.
    same_life: Array  # all pairs, in steps lived
    same_digs: Array  # pairs of survivors from one world, in digs

    @classmethod
    def empty(cls, scenario: Scenario, edges: Array = EDGES) -> "Tally":
        def counts(*shape: int) -> Array:
            return np.zeros((len(scenario.true_worlds), *shape), np.int64)

        steps, bins = scenario.steps + 1, len(edges) + 1
        return cls(
            edges=edges,
            born=counts(),
            lives=counts(steps, len(CLASSES)),
            payoffs=counts(2).astype(float),
            beliefs=counts(2, bins),
            belief_sums=counts(bins).astype(float),
            digs=counts(steps),
            unhurt=counts(),
            overlong=counts(),
            same_life=counts(2),
            same_digs=counts(2),
        )

    @classmethod
    def of(cls, scenario: Scenario, table: pd.DataFrame, edges: Array = EDGES) -> "Tally":
        """Count a table of foxes. What needs a column that the table lacks stays at zero."""
        tally = cls.empty(scenario, edges)
        column = {name: table[name].to_numpy() for name in table if not name.startswith("world")}
        world = table.world.cat.codes.to_numpy()
        now = table.get("world_now", table.world).cat.codes.to_numpy()
        alive = column.get("alive", np.ones(len(table), bool))
        home, belief = world[alive], column["belief"][alive]
        bins = np.searchsorted(edges, belief)
        _add(tally.born, [world])
        _add(tally.beliefs, [home, now[alive], bins])
        _add(tally.belief_sums, [home, bins], belief)
        counted = [name for name in ("steps_lived", "digs") if name in column]
        if counted:
            _add(tally.overlong, [world], table[counted].max(axis=1).to_numpy() > scenario.steps)
            column |= {name: np.minimum(column[name], scenario.steps) for name in counted}
        if "steps_lived" in column:
            last_class = np.searchsorted(tally.class_edges, column["belief"])
            _add(tally.lives, [world, column["steps_lived"], last_class])
        if "digs" in column:
            _add(tally.digs, [home, column["digs"][alive]])
        if "badgers" in column:
            _add(
                tally.unhurt,
                [home],
                (belief > tally.class_edges[1]) & (column["badgers"][alive] == 0),
            )
        if "payoff" in column:
            for power in (1, 2):
                _add(tally.payoffs[:, power - 1], [world], column["payoff"] ** power)
        if "fox" in column:
            order = np.argsort(column["fox"], kind="stable")
            numbers = column["fox"][order]
            paired = np.flatnonzero((numbers[:-1] % 2 == 0) & (np.diff(numbers) == 1))
            a, b = order[paired], order[paired + 1]
            kin = alive[a] & alive[b] & (world[a] == world[b])
            for name, pairs, one, other in (
                ("steps_lived", tally.same_life, a, b),
                ("digs", tally.same_digs, a[kin], b[kin]),
            ):
                if name in column:
                    _add(pairs[:, 0], [world[one]])
                    _add(pairs[:, 1], [world[one]], column[name][one] == column[name][other])
        return tally

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __add__(self, other: "Tally") -> "Tally":
        sums = {name: array + getattr(other, name) for name, array in self.arrays().items()}
        return replace(self, **sums | {"edges": self.edges})

    @property
    def alive(self) -> Array:
        return self.beliefs.sum(axis=(1, 2))

    @property
    def class_edges(self) -> Array:
        """The edges on either side of 0.5."""
        above = np.searchsorted(self.edges, 0.5)
        return self.edges[above - 1 : above + 1]

    @property
    def classes(self) -> Array:
        """Survivors by world of birth, present world and class."""
        undecided = int(np.searchsorted(self.edges, 0.5))
        return np.add.reduceat(self.beliefs, [0, undecided, undecided + 1], axis=2)


def _add(target: Array, indices: list[Array], weights: Array | None = None) -> None:
    cells = np.ravel_multi_index(indices, target.shape)
    target += np.bincount(cells, weights, target.size).reshape(target.shape).astype(target.dtype)


@dataclass(frozen=True, eq=False)
class Population:
    """Simulated foxes. Shares are among survivors, and worlds are those of birth."""

    scenario: Scenario
    tally: Tally
    engine: str
    seed: int | None
    by_prior: bool  # whether worlds of birth were drawn from the prior
    rows: pd.DataFrame | Path | None = None
    columns: frozenset[str] = frozenset(COLUMNS)  # those that the tally was made from
    rounding: float = 0.0  # how far a recorded belief may be from the true one
    blur: float = 1e-12  # how near an edge a belief must be for its bin to be in doubt
    payoff_rounding: float = 0.0

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each fox."""
        if self.rows is None:
            raise InputError(
                f"Rows were not kept. Past {limits.ROWS_BY_DEFAULT:,} foxes, ask with rows=True."
            )
        return pd.read_parquet(self.rows) if isinstance(self.rows, Path) else self.rows

    @cached_property
    def shares(self) -> pd.DataFrame:
        """A row for each world in which foxes were born. A share of no survivors is NaN."""
        tally, classes = self.tally, self.tally.classes
        counts = dict(zip(CLASSES[::-1], classes.sum(axis=1).T[::-1], strict=True))
        if "badgers" in self.columns:
            counts["believe_bad_unhurt"] = tally.unhurt
        if self.scenario.worlds_switch and "world_now" in self.columns:
            counts["in_bad_now"] = classes[:, 1].sum(axis=1)
            counts["wrong_in_good_now"] = classes[:, 0, -1]
            counts["wrong_in_bad_now"] = classes[:, 1, 0]
        table = pd.DataFrame(counts, pd.Index(list(self.scenario.true_worlds), name="world"))
        table = table.div(tally.alive, axis=0).assign(born=tally.born, alive=tally.alive)
        if {"payoff", "alive"} <= self.columns:
            table.insert(len(counts), "payoff", tally.payoffs[:, 0] / table.born)
        return table[tally.born > 0]

    def row_of(self, world: str) -> int:
        """A world's place on the first axis of the tally's arrays."""
        return list(self.scenario.true_worlds).index(world)

    @property
    def fox_steps(self) -> int:
        """The steps taken by living foxes."""
        return int(self.tally.lives.sum(axis=(0, 2)) @ np.arange(self.scenario.steps + 1))

    def to_dict(self) -> dict[str, dict[str, Any]]:
        return self.shares.to_dict("index")

    def __repr__(self) -> str:
        return f"{self.tally.born.sum():,} foxes, seed {self.seed}\n{self.shares.to_string()}"

    def _repr_html_(self) -> str:
        return self.shares.to_html()
