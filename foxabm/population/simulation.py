"""Simulate a whole population, on either engine and any number of workers.

The foxes are numbered, and are simulated in chunks of consecutive numbers. A fox's random numbers
depend only on the seed and its own number, so the division into chunks changes no fox.
"""

import os
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm.common import limits, provenance
from foxabm.common.arguments import require_path, require_type, true_or_false
from foxabm.common.defaults import DEFAULT_FOXES
from foxabm.common.progress import Progress, progress_from
from foxabm.errors import InputError, require_choice
from foxabm.parallel import WorkerPool, count_workers
from foxabm.planning.policy import Policy
from foxabm.population.habitat import probability_born_bad, require_policy
from foxabm.population.records.fox_tables import SimulatedChunk
from foxabm.population.records.running_totals import RunningTotals, SavedRunningTotals
from foxabm.population.records.tally import Tally
from foxabm.population.results import Population
from foxabm.scenario import Scenario
from foxabm.scenario.learner_interface import fingerprint_of_learner

if TYPE_CHECKING:
    from foxabm.population.fox import Fox

MESA_UP_TO = 100_000  # the most foxes for which the engine "auto" chooses Mesa
ENGINES = ("auto", "mesa", "fast")

# The number of steps in a chunk, summed over its foxes, for each value of `Simulator._runner`. That
# many take under a second, so Ctrl-C acts promptly.
_CHUNK_WORK = {"mesa": 2**18, "arrays": 2**22, "kernel": 2**24}
# These three bound the memory of a chunk. They limit its number of foxes, the rows in its table of
# foxes, and the rows in its table of trials.
_LARGEST_CHUNK = {"mesa": 2**12, "arrays": 2**15, "kernel": 2**20}
_CHUNK_ROWS = 2**17
_CHUNK_TRIALS = 2**19

# Every simulation keeps the trials of its first foxes, for the audit.
FIRST_FOXES = 2_000
_MOST_FIRST_TRIALS = 10**6


def choose_engine(engine: str, foxes: int, fox_class: "type[Fox] | None" = None) -> tuple[str, int]:
    """Return the engine that will run, and the number of foxes once it has been checked."""
    require_choice("engine", engine, ENGINES)
    require_type("fox_class", fox_class, type | None, "a subclass of foxabm.Fox")
    if engine == "fast" and fox_class is not None:
        raise InputError('The fast engine cannot run your own fox class. Use engine="mesa".')
    foxes = limits.whole_number("foxes", foxes, 1, limits.FOXES["fast"])
    if engine == "auto":
        engine = "mesa" if foxes <= MESA_UP_TO or fox_class is not None else "fast"
    advice = "That is the limit for Mesa; the fast engine takes more."
    return engine, limits.whole_number("foxes", foxes, 1, limits.FOXES[engine], advice)


def keeps_rows(rows: bool | None, foxes: int) -> bool:
    """Return whether a row is kept for each fox. By default it is, unless there are very many."""
    return foxes <= limits.ROWS_BY_DEFAULT if rows is None else true_or_false("rows", rows)


@dataclass(frozen=True, eq=False)
class Simulator:
    """Simulates any chunk of the foxes of one simulation, from the settings that they all share.

    Together with a fox's number, the settings determine its whole life. They are the arguments of
    `simulate` with these names, except that `engine` cannot be "auto".
    """

    policy: Policy
    seed: int
    engine: str
    world: str | None = None
    fox_class: "type[Fox] | None" = None

    @property
    def _runner(self) -> str:
        """Which code runs: "mesa", the compiled "kernel", or "arrays" for a custom learner."""
        if self.engine == "mesa":
            return "mesa"
        return "arrays" if self.policy.scenario.calls_custom_learner else "kernel"

    @cached_property
    def interacts(self) -> bool:
        """Whether foxes affect one another, as those of a user's class may."""
        if self.fox_class is None:
            return False
        from foxabm.population.engines.interaction import foxes_interact

        return foxes_interact(self.policy, self.seed, self.world, self.fox_class)

    def simulate_chunk(
        self, numbers: range, *, rows: bool, trials_before: int = 0
    ) -> SimulatedChunk:
        """Simulate one chunk, and keep the trials of the foxes numbered below `trials_before`."""
        arguments = self.policy, self.seed, self.world, numbers
        trials = len(range(numbers.start, min(numbers.stop, trials_before)))
        if self._runner == "arrays":
            from foxabm.population.engines import array_engine

            return array_engine.simulate_chunk(*arguments, rows=rows, trials=trials)
        if self._runner == "kernel":
            from foxabm.population.engines import fast

            return fast.simulate_chunk(*arguments, rows=rows, trials=trials)
        from foxabm.population.engines import mesa_engine

        return mesa_engine.simulate_chunk(
            *arguments, rows=rows, trials=trials, fox_class=self.fox_class
        )

    def chunks(
        self,
        start: int,
        stop: int,
        size: int | None = None,
        *,
        rows: bool = False,
        trials: bool = False,
    ) -> Iterator[range]:
        """Divide the fox numbers from `start` to `stop` into chunks.

        The size does not depend on the workers, so sums are always added in the same order. It is
        even, because a check of independence compares foxes 2k and 2k + 1 within a chunk. If
        `rows` or `trials` is true, the size is limited to keep each chunk's table of foxes or of
        trials small. Foxes that interact all go into one chunk, unless a `size` is given.
        """
        is_given = size is not None
        if size is None:
            mean_life = _mean_life(self.policy.scenario)
            size = max(int(_CHUNK_WORK[self._runner] / mean_life), 256)
            size = min(size, _LARGEST_CHUNK[self._runner])
            if rows:
                size = min(size, _CHUNK_ROWS)
            if trials:
                size = min(size, int(_CHUNK_TRIALS / mean_life))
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
        """Return the pool of workers that will simulate the chunks.

        By default the Mesa engine runs in this process, because a typical run takes less time than
        starting other processes would.
        """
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
    progress: Progress | bool | None = None,
) -> Population:
    """Simulate a population of foxes that follow a policy.

    This is the simulation route. For a given seed, no choice of engine, workers or chunk size
    changes any fox, apart from rounding in the last digits of `belief` and `cue`.

    Parameters
    ----------
    policy : Policy
        What `foxabm.solve` returns. It includes the scenario.
    foxes : int, default 20,000
        How many foxes are born.
    seed : int, optional
        Fixes all random numbers. Without it a seed is drawn, and is given in the result.
    world : {"good", "bad"}, optional
        The world in which all foxes are born. By default each is born in the bad world with
        probability `prior`.
    engine : {"auto", "mesa", "fast"}, default "auto"
        "auto" chooses Mesa for up to 100,000 foxes. The fast engine is compiled on first use, and
        refuses to run under NUMBA_DISABLE_JIT. For a custom learner it uses NumPy arrays instead.
    fox_class : subclass of Fox, optional
        Your own kind of fox. It always runs on Mesa.
    rows : bool, optional
        Whether to keep a table with a row for each fox. By default it is kept for up to 1,000,000
        foxes. Counts and shares are kept in any case.
    trials : bool, default False
        Whether to keep a table with a row for each fox and step. A table of more than 50 million
        rows needs a `folder`.
    workers : int, optional
        How many cores to use. By default Mesa uses one, and the fast engine uses all.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Does the work in place of local workers. Its workers need an identical copy of foxabm.
    chunk : int, optional
        The number of foxes in each task. Leave it out if your foxes interact, so that they all
        live in one model.
    folder : str or path, optional
        Where to save finished chunks. If the simulation is interrupted, repeating the call resumes
        it with the same seed, but is refused if your learner or fox class has changed. The tables
        are written there as `foxes.parquet` and `trials.parquet`.
    progress : bool or callable, optional
        Whether to print the progress of a long job. By default it is printed only in a notebook. A
        function is called instead, as ``progress(stage, done, total)``.

    Returns
    -------
    Population
        The `shares` of foxes with each belief, and the `table` of foxes.

    Examples
    --------
    >>> import foxabm
    >>> policy = foxabm.solve("simple")
    >>> population = foxabm.simulate(policy, 1000, seed=1, world="good")
    >>> len(population.table), population.engine
    (1000, 'mesa')
    """
    scenario = require_policy(policy).scenario
    engine, foxes = choose_engine(engine, foxes, fox_class)
    born_bad = probability_born_bad(scenario, world)
    rows = keeps_rows(rows, foxes)
    trials = true_or_false("trials", trials)
    if folder is not None:
        require_path("folder", folder)
    if chunk is not None:
        chunk = limits.whole_number("chunk", chunk, 1, limits.FOXES["mesa"])
    if rows and folder is None:
        limits.whole_number(
            "foxes", foxes, 1, limits.ROWS_IN_MEMORY, "Give more rows a folder to be saved in."
        )
    if trials and folder is None:
        most = int(limits.ROWS_IN_MEMORY / _mean_life(scenario))
        limits.whole_number("foxes", foxes, 1, most, "Give more trials a folder to be saved in.")

    table_names = [name for name, wanted in (("foxes", rows), ("trials", trials)) if wanted]
    if folder is None:
        totals = RunningTotals(foxes, table_names, Tally.empty(scenario), seed)
    else:
        job = {
            "scenario": scenario.to_dict(),
            "learner": fingerprint_of_learner(scenario.custom_learner),
            "method": policy.method,
            "engine": engine,
            "world": born_bad,
            "fox class": fox_class and provenance.fingerprint_of_class(fox_class),
        }
        totals = SavedRunningTotals(foxes, table_names, Tally.empty(scenario), seed, folder, job)
    # The coarser solution serves only to estimate errors, so the workers are not sent it.
    simulator = Simulator(replace(policy, coarser=None), totals.seed, engine, world, fox_class)
    pool = simulator.pool(workers, executor)
    first_trials = _FirstTrials(simulator, foxes)
    chunks = (
        numbers
        for remaining in totals.to_do()
        for numbers in simulator.chunks(remaining.start, remaining.stop, chunk, trials=trials)
    )
    simulate_chunk = partial(
        simulator.simulate_chunk, rows=rows, trials_before=foxes if trials else first_trials.foxes
    )
    if fox_class is not None or scenario.calls_custom_learner:
        totals.require_same_code(partial(pool.map, simulate_chunk))
    progress = progress_from(progress)
    progress("simulate", totals.counted, foxes)
    with closing(pool.map(simulate_chunk, chunks)) as done:
        for finished in done:
            totals.add(finished)
            first_trials.add(finished.trials)
            progress("simulate", totals.counted, foxes)

    kept = totals.finish()
    return Population(
        scenario,
        totals.tally,
        engine,
        simulator.seed,
        born_by_prior=world is None and scenario.actual is None,
        rows=kept.get("foxes"),
        trial_rows=kept.get("trials"),
        checksums=totals.checksums,
        first_trials=first_trials.table(),
        method=policy.method,
    )


def _mean_life(scenario: Scenario) -> float:
    """Return the mean number of steps that a fox takes."""
    return sum(steps * chance for steps, chance in enumerate(scenario.lifespans()))


def foxes_to_audit(scenario: Scenario) -> int:
    """Return how many foxes have their trials kept for the audit: fewer if lives are long."""
    return min(FIRST_FOXES, int(_MOST_FIRST_TRIALS / _mean_life(scenario)))


class _FirstTrials:
    """Collects the trials of the first foxes, for the audit, as their chunks are finished."""

    def __init__(self, simulator: Simulator, foxes: int) -> None:
        self.foxes = min(foxes, foxes_to_audit(simulator.policy.scenario))
        self._simulator = simulator
        self._parts: list[pd.DataFrame] = []

    def add(self, trials: pd.DataFrame | None) -> None:
        """Keep those of a chunk's trials that belong to the first foxes."""
        if trials is not None and trials.fox.iloc[0] < self.foxes:
            self._parts.append(trials[trials.fox < self.foxes])

    def table(self) -> pd.DataFrame:
        """Return the trials, simulating them again if a resumed run skipped any of their chunks."""
        if sum(part.fox.nunique() for part in self._parts) < self.foxes:
            return self._simulator.simulate_chunk(
                range(self.foxes), rows=False, trials_before=self.foxes
            ).trials
        return pd.concat(self._parts, ignore_index=True)
