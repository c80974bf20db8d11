"""What `fit` and `recover` share: the choice of learners to fit, and running the fits."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common.arguments import require_type
from foxabm.errors import option
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.estimates import Estimates, estimate
from foxabm.fitting.normal import Normal
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.requested import choose_candidates, unused_keys
from foxabm.jobs.job import Job
from foxabm.jobs.options import Workers
from foxabm.jobs.summary import notes_on_learner
from foxabm.parallel import WorkerPool, count_workers
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.scenario.learner_interface import fingerprint_of_learner, parameters_of, require_learner
from foxabm.scenario.sections import HABIT_KEYS
from foxabm.storage.checkpoint import map_with_checkpoint
from foxabm.storage.command import learner_flags

Task = tuple[Candidate, ObservedTrials]

# With fewer trials than this, summed over all fits, starting worker processes would not save time.
_TRIALS_WORTH_PROCESSES = 50_000
_TABLES = ("subjects", "transformed", "parameters")


@dataclass(frozen=True)
class LearnersToFit:
    """The learners to fit, as the user asked for them.

    `learners` names the built-in ones, or is None for all. A custom learner is one more candidate
    beside them, so it is kept apart from the scenario. `free` has further keys to estimate.
    """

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
    ) -> "LearnersToFit":
        """Check the arguments of `fit` or `recover`, and collect them."""
        scenario = load(source)
        custom_learner = scenario.custom_learner if learner is None else require_learner(learner)
        if scenario.custom_learner is not None:
            scenario = scenario.without_custom_learner()
        return cls(
            scenario,
            None if learners is None else _split_names("learners", learners),
            custom_learner,
            [] if free is None else _split_names("free", free),
        )

    def candidates(self, *, has_cue: bool) -> list[Candidate]:
        """Return a `Candidate` for each learner, which is the learner with its free parameters."""
        return choose_candidates(
            self.scenario, self.learners, self.custom_learner, self.free, has_cue=has_cue
        )

    @property
    def needs_badgers(self) -> bool:
        """Whether any learner needs to know a badger from a rabbit, and not only the payoff."""
        return self.learners is None or not {*map(str.lower, self.learners)} <= {
            "constant",
            "delta",
        }

    @property
    def unused_keys(self) -> list[str]:
        """The keys of [learner] that the scenario changes, but whose value no learner would use."""
        return unused_keys(self.scenario, self.learners, self.custom_learner, self.free)

    @property
    def flags(self) -> dict[str, Any]:
        """The command-line flags that ask for these learners."""
        names = None if self.learners is None else ",".join(self.learners)
        return {"learners": names, "free": self.free} | learner_flags(self.custom_learner)

    @property
    def request(self) -> dict[str, Any]:
        """What must be the same for an interrupted job to resume."""
        return {
            "scenario": self.scenario.to_dict(),
            "learners": self.learners,
            "learner": fingerprint_of_learner(self.custom_learner),
            "free keys": self.free,
        }

    @property
    def notes(self) -> list[str]:
        """Notes for the report."""
        notes = []
        if unused := self.unused_keys:
            notes.append(
                f"These values of the scenario are not used, because each is estimated or belongs "
                f"to none of the learners: {', '.join(unused)}."
            )
        if self.custom_learner is None:
            return notes
        name = type(self.custom_learner).__name__
        notes.append(f"{name} is your own learner. Its code is not stored here.")
        freed = {key.lower().removeprefix("learner.") for key in self.free}
        for key in sorted(freed & set(HABIT_KEYS) & set(parameters_of(self.custom_learner))):
            notes.append(
                f"{option('free', key)} refers to {name}'s own parameter, so foxabm's key of that "
                "name was not freed in any learner. Rename the parameter to free both."
            )
        return notes + notes_on_learner(self.custom_learner)


def _split_names(argument: str, given: str | Sequence[str]) -> list[str]:
    """Return the names in a list, or in text with commas between them."""
    require_type(argument, given, Iterable, "a name or a list of names")
    text = given if isinstance(given, str) else ",".join(map(str, given))
    return [word.strip() for word in text.split(",") if word.strip()]


def estimate_all(job: Job, tasks: Sequence[Task], workers: Workers) -> list[Estimates]:
    """Fit each candidate to its trials. A job with a folder keeps each fit, and so can resume."""
    count = workers.count
    if count is None:
        trials = sum(len(observed.step) for _, observed in tasks)
        count = count_workers(None) if trials > _TRIALS_WORTH_PROCESSES else 1
    pool = WorkerPool(min(count, len(tasks)), workers.executor)
    done: list[Estimates] = []

    def show_progress() -> None:
        job.progress("fit", len(done), len(tasks))

    # The candidates are bound to the function that the workers run, because only that function is
    # pickled together with the user's code. A task holds just its candidate's name.
    candidates = {candidate.name: candidate for candidate, _ in tasks}
    in_this_process = pool.workers == 1 and pool.executor is None
    results = map_with_checkpoint(
        partial(_estimate, candidates, job.seed, show_progress if in_this_process else None),
        [(candidate.name, observed) for candidate, observed in tasks],
        pool,
        job.progress_folder,
        depends_on_users_code=lambda task, _: candidates[task[0]].custom_learner is not None,
    )
    show_progress()
    with closing(results):
        for data in results:
            done.append(_from_json(data))
            show_progress()
    return done


def _estimate(
    candidates: dict[str, Candidate],
    seed: int,
    show_progress: Callable[[], None] | None,
    task: tuple[str, ObservedTrials],
) -> dict[str, Any]:
    """Fit one learner to one set of trials. This is what a worker runs."""
    name, observed = task
    return _to_json(estimate(candidates[name], observed, seed, show_progress or (lambda: None)))


def _to_json(estimates: Estimates) -> dict[str, Any]:
    """Return a fit as JSON data, which holds each float exactly."""
    prior = estimates.group_prior
    return {name: getattr(estimates, name).to_dict("list") for name in _TABLES} | {
        "learner": estimates.learner,
        "shared_log_likelihood": float(estimates.shared_log_likelihood),
        "converged": bool(estimates.converged),
        "group_prior": [prior.mean.tolist(), prior.covariance.tolist()],
    }


def _from_json(data: dict[str, Any]) -> Estimates:
    fields = data | {name: pd.DataFrame(data[name]) for name in _TABLES}
    fields["group_prior"] = Normal(*map(np.array, data["group_prior"]))
    return Estimates(**fields)
