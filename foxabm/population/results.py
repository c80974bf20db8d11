"""`Population`: the result of a simulation, or a summary of another program's table of foxes."""

import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.common.belief_classes import wrong_index
from foxabm.common.completion import offers
from foxabm.common.log_odds import CLASSES, Array
from foxabm.errors import InputError
from foxabm.population.episodes import ALIVE, measures_of
from foxabm.population.records.fox_tables import COLUMNS
from foxabm.population.records.tally import Tally
from foxabm.scenario import Scenario


@offers(
    "engine",
    "first_trials",
    "fox_steps",
    "history",
    "method",
    "scenario",
    "seed",
    "shares",
    "table",
    "to_dict",
    "trials",
)
@dataclass(frozen=True, eq=False)
class Population:
    """A simulated population of foxes, with its summary and its tables.

    `foxabm.simulate` returns one, and you do not create it yourself. Shares are among the foxes
    that survive to the last step, and a fox's world is the one in which it was born, unless a name
    ends in `_now`. In a notebook, a population displays as its `shares`.

    Attributes
    ----------
    shares : pandas.DataFrame
        The main result: for each world, the shares of foxes that believe it bad or good.
    table : pandas.DataFrame
        A row for each fox. By default it is kept for up to a million foxes.
    history : pandas.DataFrame
        The share of foxes that dug, and any measures of episodes, by world and step.
    trials : pandas.DataFrame
        A row for each fox and step. It is kept only with `trials=True`.
    first_trials : pandas.DataFrame
        The trials of the first 2,000 foxes, or of fewer if those would exceed about a million rows.
        Every simulation keeps them, for the audit. The columns are those of `trials`.
    seed : int
        The seed that was given or drawn. Pass it to `simulate` to get the same foxes again.
    engine : str
        The engine that simulated the foxes: "mesa" or "fast".
    fox_steps : int
        The number of steps taken by all the foxes together.
    scenario : Scenario
        The scenario that was simulated.
    method : str
        The method by which the foxes' policy was solved.

    Notes
    -----
    A population that summarises another program's table has the engine "table" and no seed. Its
    `shares` lacks whatever that table's columns cannot give.

    Examples
    --------
    >>> import foxabm
    >>> population = foxabm.simulate(foxabm.solve("simple"), 500, seed=1)
    >>> population.engine, population.seed, len(population.table)
    ('mesa', 1, 500)
    >>> list(population.shares.index)
    ['good', 'bad']
    >>> round(float(population.shares.loc["good", "believe_bad"]), 4)
    0.0833
    """

    scenario: Scenario
    tally: Tally  # the counts and sums from which the shares and the checks are computed
    engine: str
    seed: int | None
    born_by_prior: bool  # whether worlds of birth were drawn from the prior
    rows: pd.DataFrame | Path | None = None  # the table of foxes or its file, if it was kept
    columns: frozenset[str] = frozenset(COLUMNS)  # those of the table that `tally` summarises
    # The next three allow for rounded numbers in another program's table.
    rounding: float = 0.0  # how far a recorded belief may be from the true one
    edge_tolerance: float = 1e-12  # a belief this near a boundary may be counted in either bin
    payoff_rounding: float = 0.0  # how far a recorded total payoff may be from the true one
    # By world and step, the most by which rounding may have changed any of `Tally.episodes`.
    episodes_in_doubt: Array | int = 0
    trial_rows: pd.DataFrame | Path | None = None  # the table of trials or its file, if kept
    first_trials: pd.DataFrame | None = None
    method: str | None = None
    row_numbers: pd.Index | None = None  # each fox's row in the table of foxes that it came from
    # The CRC-32 of each table that is in a file, under "foxes" or "trials".
    checksums: dict[str, str] = field(default_factory=dict)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each fox, living or dead.

        Returns
        -------
        pandas.DataFrame
            The columns are `fox` (its number), `world` (of birth), `alive`, `steps_lived`, `belief`
            (its last), `digs`, `badgers` (those that it dug up) and `payoff` (its total). With
            switching there is also `world_now`. With [episodes] there are `episodes` and `onset`
            (the step in which the first began, or NaN). Any columns that a subclass of `Fox` adds
            come last.

        Raises
        ------
        InputError
            If the rows were not kept. Simulate with `rows=True` to keep them. Also if they were
            kept in a file, which was replaced, damaged or removed before they were first used.
        """
        if self.rows is None:
            raise InputError(
                "The table of foxes was not kept. Ask for it with rows=True, which is the default "
                f"only up to {limits.ROWS_BY_DEFAULT:,} foxes."
            )
        return self._read(self.rows, "foxes")

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A row for each step that each fox took, in order of fox and step.

        Returns
        -------
        pandas.DataFrame
            The columns are `fox`, `step` (from 1), `world` (of birth), `cue` (only with cues),
            `dug`, `outcome` (the occupant's payoff, even if the fox passed) and `badger`. Then come
            `alive`, `belief` and, with switching, `world_now`, as they are after the step, and
            so are `in_episode` and `episodes` with [episodes]. The engines give the same trials,
            except for rounding in `belief` and `cue`.

        Raises
        ------
        InputError
            If the trials were not kept. Simulate with `trials=True` to keep them. More than 50
            million rows also need a `folder`. Also if they were kept in a file, which was replaced,
            damaged or removed before they were first used.
        """
        if self.trial_rows is None:
            raise InputError("Trials were not kept. Ask for them with trials=True.")
        return self._read(self.trial_rows, "trials")

    @cached_property
    def history(self) -> pd.DataFrame:
        """How many foxes took each step, and how many of them dug.

        Unlike `Distribution.history`, this has no beliefs. Use `trials=True` to keep those.

        Returns
        -------
        pandas.DataFrame
            A row for each world of birth and step. The columns are `world`, `step` (from 1),
            `foxes` (the number that took the step), `digs` and `dig_rate` (`digs / foxes`).
            With [episodes] there are also `alive`, the number that survived the step, and the four
            measures of episodes among those (see `shares`).
        """
        tables = []
        for world, born in zip(self.scenario.true_worlds, self.tally.born, strict=True):
            if born:
                passes, digs = self.tally.choices[self.row_of(world), 1:].T
                steps = np.arange(1, len(digs) + 1)
                counts = {"world": world, "step": steps, "foxes": passes + digs, "digs": digs}
                counts["dig_rate"] = pd.Series(digs) / (passes + digs)
                if self.has_episodes:
                    sums = self.tally.episodes[self.row_of(world), 1:]
                    counts |= {"alive": sums[:, ALIVE]} | measures_of(sums)
                tables.append(pd.DataFrame(counts))
        return pd.concat(tables, ignore_index=True)

    @property
    def has_episodes(self) -> bool:
        """Whether episodes were counted. That needs [episodes], and every step of every fox."""
        return self.scenario.episodes is not None and bool(self.tally.choices.any())

    @cached_property
    def shares(self) -> pd.DataFrame:
        """The shares of survivors that hold each belief, and other summaries, by world of birth.

        Returns
        -------
        pandas.DataFrame
            A row for each world in which foxes were born, indexed by its name. If no fox of a world
            survived, its shares are NaN. The columns are:

            - `believe_bad`, `undecided`, `believe_good`: the shares of survivors whose belief is
              above, at and below 0.5.
            - `believe_bad_unhurt`: the share of survivors that believe bad and never dug up a
              badger.
            - `in_bad_now` (with switching): the share of survivors whose world is now bad.
            - `wrong_in_good_now`, `wrong_in_bad_now` (with switching): the share of survivors
              that are now in the named world and believe that they are in the other. The
              denominator is all the row's survivors, whichever world they are now in.
            - `dig_rate`: the share that dug, among the foxes that took the last step.
            - `payoff`: the mean total payoff of all the foxes born, living or dead.
            - `born`, `alive`: the numbers of foxes born and surviving.
            - `prevalence`, `lifetime_prevalence`, `relapsed` (with [episodes]): the shares of
              survivors that are in an episode, have had one, and have had two or more.
            - `mean_episodes` (with [episodes]): the survivors' mean number of episodes.
        """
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
        of_episodes = measures_of(tally.episodes[:, -1]) if self.has_episodes else {}
        return table.assign(born=tally.born, alive=tally.alive, **of_episodes)[tally.born > 0]

    def row_of(self, world: str) -> int:
        """Return the index of a world on the first axis of the tally's arrays."""
        return list(self.scenario.true_worlds).index(world)

    @property
    def fox_steps(self) -> int:
        """The number of steps taken by all the foxes together."""
        return int(self.tally.lifespans.sum(axis=(0, 2)) @ np.arange(self.scenario.steps + 1))

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """Return `shares` as a dictionary.

        Returns
        -------
        dict
            For the name of each world, a dictionary of that world's row of `shares`.
        """
        return self.shares.to_dict("index")

    def _read(self, rows: pd.DataFrame | Path, name: str) -> pd.DataFrame:
        """Return a table. If it is in a file, check that the file still holds these foxes."""
        if not isinstance(rows, Path):
            return rows
        import pyarrow as pa
        import pyarrow.parquet as pq

        advice = f"To get them back, repeat the simulation with seed={self.seed}."
        try:
            content = rows.read_bytes()  # once, so that the bytes checked are the bytes used
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(
                f"{rows} held this result's {name}, but it has been moved or deleted, or its "
                f"folder's results were replaced. {advice}"
            ) from None
        if f"{zlib.crc32(content):08x}" != self.checksums[name]:
            raise InputError(
                f"{rows} no longer holds this result's {name}: it was replaced or damaged after "
                f"the simulation. {advice}"
            )
        return pq.ParquetFile(pa.BufferReader(content)).read().to_pandas()

    def __repr__(self) -> str:
        return f"{self.tally.born.sum():,} foxes, seed {self.seed}\n{self.shares.to_string()}"

    def _repr_html_(self) -> str:
        return self.shares.to_html()
