"""Simulate a population in chunks, on either engine and any number of workers."""

import os
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm.common import limits, provenance
from foxabm.common.defaults import DEFAULT_FOXES
from foxabm.errors import InputError, require_choice
from foxabm.parallel import Progress, WorkerPool, count_workers, silent
from foxabm.planning.policy import Policy
from foxabm.population.habitat import chance_of_second_world, require_policy
from foxabm.population.records.fox_tables import SimulatedChunk
from foxabm.population.records.running_totals import RunningTotals, SavedRunningTotals
from foxabm.population.records.tally import Tally
from foxabm.population.results import Population
from foxabm.scenario import Scenario
from foxabm.scenario.learner_interface import fingerprint_of_learner

if TYPE_CHECKING:
    from foxabm.population.fox import Fox

MESA_UP_TO = 100_000
ENGINES = ("auto", "mesa", "fast")

# Fox-steps in a chunk: a fraction of a second, so that Ctrl-C is prompt.
_CHUNK_WORK = {"mesa": 2**18, "arrays": 2**22, "kernel": 2**24}
_LARGEST_CHUNK = {"mesa": 2**12, "arrays": 2**15, "kernel": 2**20}
_CHUNK_ROWS = 2**17
_CHUNK_TRIALS = 2**19

# Every simulation keeps the trials of its first foxes, for the audit.
FIRST_FOXES = 2_000
_MOST_FIRST_TRIALS = 10**6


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

    @property
    def _runner(self) -> str:
        """The fast engine is compiled for the built-in learners, and in NumPy for a user's."""
        if self.engine == "mesa":
            return "mesa"
        return "kernel" if self.policy.scenario.custom_learner is None else "arrays"

    @cached_property
    def interacts(self) -> bool:
        """Whether foxes affect one another, as those of a user's class may."""
        if self.fox_class is None:
            return False
        from foxabm.population.engines.interaction import foxes_interact

        return foxes_interact(self.policy, self.seed, self.world, self.fox_class)

    def live(self, numbers: range, *, rows: bool, trials_before: int = 0) -> SimulatedChunk:
        """These foxes' lives, with the trials of those whose number is below `trials_before`."""
        cohort = self.policy, self.seed, self.world, numbers
        trials = len(range(numbers.start, min(numbers.stop, trials_before)))
        if self._runner == "arrays":
            from foxabm.population.engines import array_engine

            return array_engine.live(*cohort, rows=rows, trials=trials)
        if self._runner == "kernel":
            from foxabm.population.engines import fast

            return fast.live(*cohort, rows=rows, trials=trials)
        from foxabm.population.engines import mesa_engine

        return mesa_engine.live(*cohort, rows=rows, trials=trials, fox_class=self.fox_class)

    def chunks(
        self,
        start: int,
        stop: int,
        size: int | None = None,
        *,
        rows: bool = False,
        trials: bool = False,
    ) -> Iterator[range]:
        """An even number of foxes keeps neighbours together, and a fixed one keeps sums equal.

        Chunks are smaller if the caller will work on their `rows`, or wants their `trials`. Foxes
        that interact all live in one chunk, unless a `size` is given.
        """
        is_given = size is not None
        if size is None:
            life = _mean_life(self.policy.scenario)
            size = max(int(_CHUNK_WORK[self._runner] / life), 256)
            size = min(size, _LARGEST_CHUNK[self._runner])
            if rows:
                size = min(size, _CHUNK_ROWS)
            if trials:
                size = min(size, int(_CHUNK_TRIALS / life))
        size += size % 2
        if size < stop - start and self.interacts:
            if is_given:
                warnings.warn(
                    f"These foxes affect one another, but each sees only its chunk of {size:,}. "
                    "Leave out `chunk`, and they will all live in one model.",
                    stacklevel=2,
                )
            else:
                size = stop - start
        return (range(first, min(first + size, stop)) for first in range(start, stop, size))

    def pool(self, workers: int | None, executor: Any) -> WorkerPool:
        """Mesa stays in this process unless asked: starting workers costs more than a usual run."""
        if self.engine == "mesa" and workers is None and executor is None:
            return WorkerPool()
        return WorkerPool(count_workers(workers), executor, threads=self.engine == "fast")


def simulate(
    policy: Policy,
    foxes: int = DEFAULT_FOXES,
    *,
    seed: int | None = None,
    world: str | None = None,
    engine: str = "auto",
    fox_class: "type[Fox] | None" = None,
    rows: bool | None = None,
    trials: bool = False,
    workers: int | None = None,
    executor: Any = None,
    chunk: int | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Population:
    """Let foxes follow a policy. No choice of engine, workers or chunk changes any fox.

    `executor` is a `concurrent.futures` executor or a Dask client. With a `folder`, rows stream
    to `foxes.parquet` there and trials to `trials.parquet`, and the same call resumes after an
    interruption.
    """
    scenario = require_policy(policy).scenario
    engine, foxes = choose_engine(engine, foxes, fox_class)
    born_bad = chance_of_second_world(scenario, world)
    rows = foxes <= limits.ROWS_BY_DEFAULT if rows is None else rows
    if chunk is not None:
        chunk = limits.whole_number("chunk", chunk, 1, limits.FOXES["mesa"])
    if rows and folder is None:
        limits.whole_number("foxes", foxes, 1, limits.ROWS_IN_MEMORY, "Give more rows a folder.")
    if trials and folder is None:
        most = int(limits.ROWS_IN_MEMORY / _mean_life(scenario))
        limits.whole_number("foxes", foxes, 1, most, "Give more trials a folder.")

    streams = [name for name, wanted in (("foxes", rows), ("trials", trials)) if wanted]
    if folder is None:
        totals = RunningTotals(foxes, streams, Tally.empty(scenario), seed)
    else:
        job = {
            "scenario": scenario.to_dict(),
            "learner": fingerprint_of_learner(scenario.custom_learner),
            "method": policy.method,
            "engine": engine,
            "world": born_bad,
            "fox class": fox_class and provenance.fingerprint_of_class(fox_class),
        }
        totals = SavedRunningTotals(foxes, streams, Tally.empty(scenario), seed, folder, job)
    cohort = Cohort(replace(policy, coarser=None), totals.seed, engine, world, fox_class)
    pool = cohort.pool(workers, executor)
    first = _FirstTrials(cohort, foxes)
    chunks = (
        numbers
        for left in totals.to_do()
        for numbers in cohort.chunks(left.start, left.stop, chunk, trials=trials)
    )
    live = partial(cohort.live, rows=rows, trials_before=foxes if trials else first.foxes)
    if fox_class is not None or scenario.custom_learner is not None:
        totals.require_same_code(partial(pool.map, live))
    progress("simulate", totals.counted, foxes)
    with closing(pool.map(live, chunks)) as done:
        for lives in done:
            totals.add(lives)
            first.add(lives.trials)
            progress("simulate", totals.counted, foxes)

    kept = totals.finish()
    return Population(
        scenario,
        totals.tally,
        engine,
        cohort.seed,
        by_prior=world is None and scenario.actual is None,
        rows=kept.get("foxes"),
        trial_rows=kept.get("trials"),
        first_trials=first.table(),
        method=policy.method,
    )


def _mean_life(scenario: Scenario) -> float:
    """The steps that a fox takes, on average."""
    return sum(steps * chance for steps, chance in enumerate(scenario.lifespans()))


def foxes_to_audit(scenario: Scenario) -> int:
    """How many foxes have their trials kept. If lives are very long, there are fewer."""
    return min(FIRST_FOXES, int(_MOST_FIRST_TRIALS / _mean_life(scenario)))


class _FirstTrials:
    """Gathers the trials of the first foxes from the chunks as they pass."""

    def __init__(self, cohort: Cohort, foxes: int) -> None:
        self.foxes = min(foxes, foxes_to_audit(cohort.policy.scenario))
        self._cohort = cohort
        self._parts: list[pd.DataFrame] = []

    def add(self, trials: pd.DataFrame | None) -> None:
        if trials is not None and trials.fox.iloc[0] < self.foxes:
            self._parts.append(trials[trials.fox < self.foxes])

    def table(self) -> pd.DataFrame:
        """A resumed job has not seen them all, so they live again."""
        if sum(part.fox.nunique() for part in self._parts) < self.foxes:
            return self._cohort.live(range(self.foxes), rows=False, trials_before=self.foxes).trials
        return pd.concat(self._parts, ignore_index=True)
