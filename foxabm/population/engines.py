"""Simulate a population in chunks, on either engine and any number of workers."""

import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm import limits
from foxabm.defaults import DEFAULT_FOXES
from foxabm.errors import InputError, require_choice
from foxabm.parallel import Crew, Progress, count_workers, silent
from foxabm.policy import Policy
from foxabm.population.habitat import chance_of_second_world
from foxabm.population.luck import choose_seed
from foxabm.population.tally import Population, Tally

if TYPE_CHECKING:
    from foxabm.population.fox import Fox

MESA_UP_TO = 100_000
ENGINES = ("auto", "mesa", "fast")

# Fox-steps in a chunk: a fraction of a second, so that Ctrl-C is prompt.
_CHUNK_WORK = {"mesa": 2**18, "fast": 2**24}
_LARGEST_CHUNK = {"mesa": 2**12, "fast": 2**20}


def require_policy(policy: Any) -> Policy:
    if not isinstance(policy, Policy):
        raise InputError("Foxes follow a policy. Pass foxabm.solve(scenario), not the scenario.")
    return policy


def choose_engine(engine: str, foxes: int, fox_class: "type[Fox] | None" = None) -> tuple[str, int]:
    """The engine that will run, and the number of foxes once it is known to be within its limit."""
    require_choice("engine", engine, ENGINES)
    if engine == "fast" and fox_class is not None:
        raise InputError('The fast engine cannot run your own fox class. Use engine="mesa".')
    foxes = limits.whole_number("foxes", foxes, 1, limits.FOXES["fast"])
    if engine == "auto":
        engine = "mesa" if foxes <= MESA_UP_TO or fox_class is not None else "fast"
    cure = "That is the limit for Mesa; the fast engine takes more."
    return engine, limits.whole_number("foxes", foxes, 1, limits.FOXES[engine], cure)


@dataclass(frozen=True, eq=False)
class Cohort:
    """All that decides a fox's life but its number."""

    policy: Policy
    seed: int
    engine: str
    world: str | None = None
    fox_class: "type[Fox] | None" = None

    def live(self, numbers: range, *, rows: bool) -> tuple[Tally, pd.DataFrame | None]:
        if self.engine == "fast":
            from foxabm.population import fast

            return fast.live(self.policy, self.seed, self.world, numbers, rows=rows)
        from foxabm.population.fox import Fox
        from foxabm.population.model import FoxModel

        table = FoxModel(
            self.policy,
            len(numbers),
            seed=self.seed,
            world=self.world,
            fox_class=self.fox_class or Fox,
            first_fox=numbers.start,
        ).run_to_end()
        return Tally.of(self.policy.scenario, table), table if rows else None

    def chunks(self, start: int, stop: int, size: int | None = None) -> Iterator[range]:
        """An even number of foxes keeps neighbours together, and a fixed one keeps sums equal."""
        if size is None:
            scenario = self.policy.scenario
            life = min(scenario.steps, round(1 / scenario.death_rate))
            size = min(_LARGEST_CHUNK[self.engine], max(_CHUNK_WORK[self.engine] // life, 256))
        size += size % 2
        return (range(first, min(first + size, stop)) for first in range(start, stop, size))

    def crew(self, workers: int | None, executor: Any) -> Crew:
        """Mesa stays in this process unless asked: starting workers costs more than a usual run."""
        if self.engine == "mesa" and workers is None and executor is None:
            return Crew()
        return Crew(count_workers(workers), executor, threads=self.engine == "fast")


def simulate(
    policy: Policy,
    foxes: int = DEFAULT_FOXES,
    *,
    seed: int | None = None,
    world: str | None = None,
    engine: str = "auto",
    fox_class: "type[Fox] | None" = None,
    rows: bool | None = None,
    workers: int | None = None,
    executor: Any = None,
    chunk: int | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Population:
    """Let foxes follow a policy. No choice of engine, workers or chunk changes any fox.

    `executor` is a `concurrent.futures` executor or a Dask client. With a `folder`, rows stream
    to `foxes.parquet` there, and the same call resumes after an interruption.
    """
    scenario = require_policy(policy).scenario
    engine, foxes = choose_engine(engine, foxes, fox_class)
    born_bad = chance_of_second_world(scenario, world)
    cohort = Cohort(replace(policy, coarser=None), choose_seed(seed), engine, world, fox_class)
    rows = foxes <= limits.ROWS_BY_DEFAULT if rows is None else rows
    if chunk is not None:
        chunk = limits.whole_number("chunk", chunk, 1, limits.FOXES["mesa"])
    if rows and folder is None:
        limits.whole_number("foxes", foxes, 1, limits.ROWS_IN_MEMORY, "Give more rows a folder.")

    tally, ledger = Tally.empty(scenario), None
    tables: list[pd.DataFrame] = []
    if folder is not None:
        from foxabm.population.ledger import Ledger

        identity = (scenario, policy.method, cohort.seed, engine, born_bad, fox_class, foxes, rows)
        ledger = Ledger(Path(folder), repr(identity))
        tally = ledger.restore() or tally
    progress("simulate", int(tally.born.sum()), foxes)
    chunks = cohort.chunks(int(tally.born.sum()), foxes, chunk)
    with closing(
        cohort.crew(workers, executor).map(partial(cohort.live, rows=rows), chunks)
    ) as done:
        for counted, table in done:
            tally += counted
            if table is not None:
                (ledger.add_rows if ledger else tables.append)(table)
            if ledger:
                ledger.save(tally, now=table is not None or tally.born.sum() == foxes)
            progress("simulate", int(tally.born.sum()), foxes)

    kept = None
    if rows:
        kept = ledger.join_rows() if ledger else pd.concat(tables, ignore_index=True)
    by_prior = world is None and scenario.actual is None
    return Population(scenario, tally, engine, cohort.seed, by_prior, kept)
