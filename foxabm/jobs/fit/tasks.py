"""Run the fits of `fit` and `recover`, in two stages, and draw the conclusions from them.

The first stage fits each learner as named, without effects, which gives the ranking. The second
fits what the conclusions need: the flexible forms of the leading learners, and learners with the
effects in their prior. Each fit is one task, and a job with a folder keeps it, so that it can
resume.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.conclusions import Conclusions, Fit, Forms, conclude, learners_to_try
from foxabm.fitting.effects import Effects
from foxabm.fitting.estimates import Estimates, Mode, estimate
from foxabm.fitting.flexible import flexible_form
from foxabm.fitting.normal import Normal
from foxabm.fitting.observed import ObservedTrials
from foxabm.jobs.job import Job
from foxabm.jobs.options import Workers
from foxabm.parallel import WorkerPool, count_workers
from foxabm.storage.checkpoint import map_with_checkpoint

# With fewer trials than this, summed over a stage's fits, worker processes would not save time.
_TRIALS_WORTH_PROCESSES = 50_000
_COST_OF_FLEXIBLE = 4  # a flexible form's trials count this many times in that sum
_SPARE_CAPACITY = 4  # one fit can take ten times as long as the others
_TABLES = ("subjects", "parameters", "misfit")


class DataSet(NamedTuple):
    """The trials of one experiment, and its subjects' groups and scores."""

    observed: ObservedTrials
    effects: Effects


class Task(NamedTuple):
    """One fit. `design` is the design matrix of the group prior."""

    candidate: Candidate
    observed: ObservedTrials
    design: Array


class Fitter(ExitStack):
    """Runs the fits of one job, on workers that last until the end of a `with` block."""

    def __init__(self, job: Job, workers: Workers) -> None:
        super().__init__()
        self.job, self.workers = job, workers
        self._pool = WorkerPool(1, workers.executor, spare_capacity=_SPARE_CAPACITY)

    def as_named(self, candidates: Sequence[Candidate], data: Sequence[DataSet]) -> list[list[Fit]]:
        """Fit each candidate to each data set, without effects."""
        tasks = [
            Task(candidate, observed, np.ones((observed.subjects, 1)))
            for observed, _ in data
            for candidate in candidates
        ]
        found = iter(self._fit_all("fit", tasks, self.job.progress_folder))
        return [[next(found) for _ in candidates] for _ in data]

    def conclude(
        self, fits: Sequence[Sequence[Fit]], data: Sequence[DataSet], *, every_learner: bool = False
    ) -> list[tuple[Conclusions, list[Fit]]]:
        """Return each data set's conclusions, and the fits as named that have its effects.

        `fits` has each data set's fits from `as_named`. The effects are fitted under the learners
        that the conclusions need, or under all with `every_learner`.
        """
        ranked = [sorted(each, key=lambda fit: -fit.estimates.score) for each in fits]
        tasks, refitted = [], []
        for each, (observed, effects) in zip(ranked, data, strict=True):
            tried = learners_to_try(each)
            again = [] if effects.values.columns.empty else each if every_learner else tried
            candidates = [flexible_form(fit.candidate) for fit in tried]
            candidates += [fit.candidate for fit in again]
            tasks += [Task(candidate, observed, effects.design) for candidate in candidates]
            refitted.append((tried, again))

        folder = self.job.progress_folder and self.job.progress_folder / "conclusions"
        found, results = iter(self._fit_all("test the conclusions", tasks, folder)), []
        for (tried, again), (_, effects) in zip(refitted, data, strict=True):
            flexible, with_effects = [next(found) for _ in tried], [next(found) for _ in again]
            named = {fit.candidate.name: fit for fit in [*tried, *with_effects]}
            forms = [Forms(named[fit.candidate.name], fit) for fit in flexible]
            results.append((conclude(tried[0].estimates, forms, effects), with_effects))
        return results

    def _pool_for(self, tasks: Sequence[Task]) -> WorkerPool:
        """Return the workers of the last stage, or more of them if these tasks need more."""
        if (count := self.workers.count) is None:
            trials = sum(
                len(observed.step) * (_COST_OF_FLEXIBLE if candidate.as_named else 1)
                for candidate, observed, _ in tasks
            )
            count = count_workers(None) if trials > _TRIALS_WORTH_PROCESSES else 1
        if (count := min(count, len(tasks))) > self._pool.workers:
            self.close()
            pool = WorkerPool(count, self.workers.executor, spare_capacity=_SPARE_CAPACITY)
            self._pool = self.enter_context(pool.kept_open())
        return self._pool

    def _fit_all(self, stage: str, tasks: Sequence[Task], folder: Path | None) -> list[Fit]:
        """Do the tasks of one stage, apart from those that an earlier run left in `folder`.

        Those with the most parameters go first, so that the workers finish at about the same time.
        """
        job, pool = self.job, self._pool_for(tasks)
        order = sorted(range(len(tasks)), key=lambda index: -len(tasks[index].candidate.free))
        done: dict[int, Fit] = {}

        def show_progress() -> None:
            job.progress(stage, len(done), len(tasks))

        # The candidates are bound to the function that the workers run, because only that function
        # is pickled together with the user's code. A task holds just its candidate's key.
        candidates = {_key(task.candidate): task.candidate for task in tasks}
        in_this_process = pool.workers == 1 and pool.executor is None
        results = map_with_checkpoint(
            partial(_estimate, candidates, job.seed, show_progress if in_this_process else None),
            [(_key(tasks[n].candidate), tasks[n].observed, tasks[n].design) for n in order],
            pool,
            folder,
            depends_on_users_code=lambda task, _: candidates[task[0]].custom_learner is not None,
        )
        show_progress()
        with closing(results):
            for index, data in zip(order, results, strict=True):
                done[index] = Fit(tasks[index].candidate, _from_json(data))
                show_progress()
        return [done[index] for index in range(len(tasks))]


def _key(candidate: Candidate) -> str:
    return f"{candidate.name}, {'flexible' if candidate.as_named else 'as named'}"


def _estimate(
    candidates: dict[str, Candidate],
    seed: int,
    show_progress: Callable[[], None] | None,
    task: tuple[str, ObservedTrials, Array],
) -> dict[str, Any]:
    """Fit one learner to one set of trials. This is what a worker runs."""
    key, observed, design = task
    show_progress = show_progress or (lambda: None)
    return _to_json(estimate(candidates[key], observed, design, seed, show_progress))


def _to_json(estimates: Estimates) -> dict[str, Any]:
    """Return a fit as JSON data, which holds each float exactly."""

    def as_lists(normal: Normal) -> list[Any]:
        return [normal.mean.tolist(), normal.covariance.tolist()]

    data = {field.name: getattr(estimates, field.name) for field in fields(estimates)}
    data |= {name: data[name].to_dict("list") for name in _TABLES}
    modes = [[as_lists(mode.coefficients), *mode[1:]] for mode in estimates.modes]
    return data | {"group_prior": as_lists(estimates.group_prior), "modes": modes}


def _from_json(data: dict[str, Any]) -> Estimates:
    def as_normal(lists: list[Any]) -> Normal:
        return Normal(*map(np.array, lists))

    data = data | {name: pd.DataFrame(data[name]) for name in _TABLES}
    modes = [Mode(as_normal(coefficients), *rest) for coefficients, *rest in data["modes"]]
    data |= {"group_prior": as_normal(data["group_prior"]), "modes": modes}
    return Estimates(**data)
