"""What `fit` and `recover` share: which learners to fit, and fitting them on any workers."""

import json
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from foxabm.common import disk, provenance
from foxabm.fitting.candidates import Candidate, choose_candidates
from foxabm.fitting.estimates import Estimates, estimate
from foxabm.fitting.normal import Normal
from foxabm.fitting.observed import Observed
from foxabm.jobs.job import Job
from foxabm.jobs.options import Workers
from foxabm.parallel import WorkerPool, count_workers, one_blas_thread
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.scenario.learner_interface import require_learner
from foxabm.storage.command import learner_flags

Task = tuple[Candidate, Observed]

_WORTH_PROCESSES = 50_000  # trials, summed over fits; fewer are done before workers have started
_TABLES = ("subjects", "transformed", "parameters")


@dataclass(frozen=True)
class Lineup:
    """The learners to fit. The user's own stands beside the scenario, as one more candidate."""

    scenario: Scenario
    learners: list[str] | None
    custom_learner: Learner | None
    free: list[str]

    @classmethod
    def of(
        cls,
        source: Source,
        learners: str | Sequence[str] | None,
        learner: Learner | None,
        free: str | Sequence[str] | None,
    ) -> "Lineup":
        scenario = load(source)
        own = scenario.custom_learner if learner is None else require_learner(learner)
        if scenario.custom_learner is not None:
            scenario = load(scenario.to_dict())
        return cls(
            scenario, None if learners is None else _words(learners), own, _words(free or ())
        )

    def candidates(self, *, has_cue: bool) -> list[Candidate]:
        return choose_candidates(
            self.scenario, self.learners, self.custom_learner, self.free, has_cue=has_cue
        )

    @property
    def flags(self) -> dict[str, Any]:
        names = None if self.learners is None else ",".join(self.learners)
        return {"learners": names, "free": self.free} | learner_flags(self.custom_learner)

    @property
    def request(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.to_dict(),
            "learners": self.learners,
            "learner": None
            if self.custom_learner is None
            else provenance.fingerprint_of(self.custom_learner),
            "free keys": self.free,
        }

    @property
    def notes(self) -> list[str]:
        if self.custom_learner is None:
            return []
        name = type(self.custom_learner).__name__
        return [f"{name} is your own learner. Its code is not stored here."]


def _words(given: str | Sequence[str]) -> list[str]:
    text = given if isinstance(given, str) else ",".join(map(str, given))
    return [word.strip() for word in text.split(",") if word.strip()]


def estimate_all(job: Job, tasks: Sequence[Task], workers: Workers) -> list[Estimates]:
    """Fit each candidate to its trials. A job with a folder keeps each fit, and so can resume."""
    files = [job.scratch and job.scratch / f"fit-{place}" for place in range(len(tasks))]
    done = {place: kept for place, file in enumerate(files) if file and (kept := _restore(file))}
    waiting = [place for place in range(len(tasks)) if place not in done]

    count = workers.count
    if count is None:
        trials = sum(len(tasks[place][1].step) for place in waiting)
        count = count_workers(None) if trials > _WORTH_PROCESSES else 1
    pool = WorkerPool(max(1, min(count, len(waiting))), workers.executor)

    def show() -> None:
        job.progress("fit", len(done), len(tasks))

    is_here = pool.workers == 1 and pool.executor is None
    # Candidates go with the job, where a user's class is sent by value. Tasks only name them.
    candidates = {candidate.name: candidate for candidate, _ in tasks}
    work = partial(_estimate, candidates, job.seed, show if is_here else None)
    named = ((tasks[place][0].name, tasks[place][1]) for place in waiting)
    show()
    with closing(pool.map(work, named)) as results:
        for place, estimates in zip(waiting, results, strict=True):
            done[place] = estimates
            if file := files[place]:
                _keep(estimates, file)
            show()
    return [done[place] for place in range(len(tasks))]


def _estimate(
    candidates: dict[str, Candidate],
    seed: int,
    tick: Callable[[], None] | None,
    task: tuple[str, Observed],
) -> Estimates:
    name, observed = task
    with one_blas_thread():
        return estimate(candidates[name], observed, seed, tick or (lambda: None))


def _keep(estimates: Estimates, stem: Path) -> None:
    stem.parent.mkdir(exist_ok=True)
    for name in _TABLES:
        with stem.with_suffix(f".{name}").open("wb") as file:
            disk.write_parquet(getattr(estimates, name), file)
    rest = {
        "learner": estimates.learner,
        "shared_log_likelihood": estimates.shared_log_likelihood,
        "converged": estimates.converged,
        "population": [
            estimates.population.mean.tolist(),
            estimates.population.covariance.tolist(),
        ],
    }
    stem.with_suffix(".json").write_text(json.dumps(rest), encoding="utf-8")


def _restore(stem: Path) -> Estimates | None:
    """A fit that was kept whole. Any other is done again."""
    try:
        rest = json.loads(stem.with_suffix(".json").read_bytes())
        tables = {name: disk.read_parquet(stem.with_suffix(f".{name}")) for name in _TABLES}
        population = Normal(*map(np.array, rest.pop("population")))
        return Estimates(population=population, **tables, **rest)
    except (OSError, ValueError, LookupError, TypeError):
        return None
