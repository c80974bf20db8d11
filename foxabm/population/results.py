"""What a simulation, or another program's table, shows of a population."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common import disk, limits
from foxabm.common.belief_classes import wrong_index
from foxabm.common.log_odds import CLASSES
from foxabm.errors import InputError
from foxabm.population.records.fox_tables import COLUMNS
from foxabm.population.records.tally import Tally
from foxabm.scenario import Scenario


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
    trial_rows: pd.DataFrame | Path | None = None
    first_trials: pd.DataFrame | None = None  # those of the first foxes, kept by every simulation
    method: str | None = None  # that of the policy which the foxes followed

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each fox."""
        if self.rows is None:
            raise InputError(
                f"Rows were not kept. Past {limits.ROWS_BY_DEFAULT:,} foxes, ask with rows=True."
            )
        return _read(self.rows)

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A row for each fox and step."""
        if self.trial_rows is None:
            raise InputError("Trials were not kept. Ask for them with trials=True.")
        return _read(self.trial_rows)

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row for each world and step: the foxes that took it, and the share of them that dug."""
        tables = []
        for world, born in zip(self.scenario.true_worlds, self.tally.born, strict=True):
            if born:
                passes, digs = self.tally.choices[self.row_of(world), 1:].T
                steps = np.arange(1, len(digs) + 1)
                counts = {"world": world, "step": steps, "foxes": passes + digs, "digs": digs}
                tables.append(pd.DataFrame(counts))
        table = pd.concat(tables, ignore_index=True)
        return table.assign(dig_rate=table.digs / table.foxes)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """A row for each world in which foxes were born. A share of no survivors is NaN."""
        tally, classes = self.tally, self.tally.classes
        counts = {name: classes[:, :, CLASSES.index(name)].sum(axis=1) for name in CLASSES[::-1]}
        if "badgers" in self.columns:
            counts["believe_bad_unhurt"] = tally.unhurt
        if self.scenario.worlds_switch and "world_now" in self.columns:
            in_good_now, in_bad_now = classes[:, 0], classes[:, 1]
            counts["in_bad_now"] = in_bad_now.sum(axis=1)
            counts["wrong_in_good_now"] = in_good_now[:, wrong_index("good")]
            counts["wrong_in_bad_now"] = in_bad_now[:, wrong_index("bad")]
        table = pd.DataFrame(counts, pd.Index(list(self.scenario.true_worlds), name="world"))
        table = table.div(tally.alive, axis=0)
        if tally.choices.any():
            passes, digs = tally.choices[:, -1].T
            table["dig_rate"] = pd.Series(digs, table.index) / (passes + digs)
        if {"payoff", "alive"} <= self.columns:
            table["payoff"] = pd.Series(tally.payoffs[:, 0], table.index) / tally.born
        return table.assign(born=tally.born, alive=tally.alive)[tally.born > 0]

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


def _read(rows: pd.DataFrame | Path) -> pd.DataFrame:
    return disk.read_parquet(rows) if isinstance(rows, Path) else rows
