"""Plan an experiment: simulate it from each learner, fit it, and see what can be told apart."""

import os
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common import disk, limits
from foxabm.common.defaults import DEFAULT_SUBJECTS, LEARNERS
from foxabm.errors import InputError
from foxabm.fitting.experiment import can_live_in, simulate_trials
from foxabm.fitting.observed import Observed
from foxabm.fitting.recovery import Experiment, Recovery
from foxabm.fitting.true_parameters import TrueParameters, read_ranges
from foxabm.jobs.fit.tasks import Lineup, estimate_all
from foxabm.jobs.job import Job, start
from foxabm.jobs.options import Destination, Output, Workers
from foxabm.jobs.recover.summary import summarise_recovery
from foxabm.parallel import Progress, silent
from foxabm.report import Findings
from foxabm.scenario import Learner, Source
from foxabm.storage.command import Command
from foxabm.storage.folder import MANIFEST
from foxabm.storage.results import open_results


@dataclass
class Design:
    """The size of the study."""

    foxes: int
    sites: int
    repeats: int

    def __post_init__(self) -> None:
        self.foxes = limits.whole_number("foxes", self.foxes, 1, limits.SUBJECTS)
        self.sites = limits.whole_number("sites", self.sites, 1, limits.SIMULATED_TRIALS)
        self.repeats = limits.whole_number("repeats", self.repeats, 1, limits.REPEATS)


def recover(
    scenario: Source,
    foxes: int = DEFAULT_SUBJECTS,
    sites: int = 1,
    *,
    repeats: int = 1,
    learners: str | Sequence[str] | None = None,
    learner: Learner | None = None,
    free: str | Sequence[str] = (),
    draw: Mapping[str, Any] | None = None,
    from_fit: Findings | str | os.PathLike[str] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Findings:
    """Each learner in turn is the truth. `.table` says which is taken for which.

    `draw` has ranges for true parameters, as in `{"rate": (0.1, 0.3)}`. `from_fit` is a fit, or
    its folder, whose group the subjects are drawn from. `.trials` has the trials that were made.
    """
    lineup, design = Lineup.of(scenario, learners, learner, free), Design(foxes, sites, repeats)
    earlier = None if from_fit is None else _opened(from_fit)
    where_to_work, output = Workers(workers, executor), Output(out, overwrite, progress)
    scenario, fitted = lineup.scenario, None if earlier is None else earlier.summary
    if fitted is not None:
        lineup = _like(lineup, fitted)
    progress("solve", 0, 0)
    candidates = lineup.candidates(has_cue=scenario.has_cues)
    ranges = read_ranges(draw or {}, candidates)
    true_parameters = [TrueParameters.of(candidate, ranges, fitted) for candidate in candidates]
    _require_possible(design, true_parameters)

    request: dict[str, Any] = {"command": "recover", "design": vars(design), "ranges": ranges}
    request |= lineup.request | {"earlier fit": fitted and fitted["learners"]}
    with start(output, request, seed) as job:
        with job.stage("simulate"):
            experiments = _simulate(design, true_parameters, job.seed)
        with job.stage("fit"):
            observed = [Observed.of(scenario, e.trials.assign(missed=False)) for e in experiments]
            tasks = [(candidate, each) for each in observed for candidate in candidates]
            found = iter(job.resume(lambda: estimate_all(job, tasks, where_to_work)))
            fits = [(experiment, [next(found) for _ in candidates]) for experiment in experiments]
        trials = pd.concat(
            [e.trials.assign(learner=e.learner, repeat=e.repeat) for e in experiments],
            ignore_index=True,
        )
        flags = vars(design) | lineup.flags | {"seed": job.seed}
        flags["draw"] = [f"{name}={low!r}:{high!r}" for name, (low, high) in ranges.items()]
        if earlier is not None:
            flags["from"] = job.input_path(_manifest(earlier)).parent
        recovery = Recovery.of(fits, true_parameters)
        findings = summarise_recovery(recovery, trials, lineup, job.seed, vars(design))
        command = Command("recover", ["scenario.toml"], flags)
        return job.finish(command, findings, _stored(job, trials))


def _opened(fit: Findings | str | os.PathLike[str]) -> Findings:
    findings = fit if isinstance(fit, Findings) else open_results(fit)
    if findings.summary["command"] != "fit":
        raise InputError(
            f"--from needs the results of a fit, and these are of {findings.summary['command']}. "
            "Name the folder that foxabm fit wrote."
        )
    return findings


def _manifest(fit: Findings) -> Path:
    return (fit.folder or Path("FIT_FOLDER")) / MANIFEST


def _like(lineup: Lineup, fitted: Mapping[str, Any]) -> Lineup:
    """Unless it is told otherwise, the study has the learners and the free keys of the fit."""
    if lineup.learners is not None:
        return lineup
    names = [name for name in LEARNERS if name in fitted["learners"]]
    return replace(lineup, learners=names, free=lineup.free or fitted["free"])


def _require_possible(design: Design, true_parameters: list[TrueParameters]) -> None:
    scenario = true_parameters[0].candidate.scenario
    if unable := [t.candidate.name for t in true_parameters if not can_live_in(t.candidate)]:
        raise InputError(
            f"The vicious circle needs a belief, which {', '.join(unable)} cannot give. Remove it, "
            "or choose other --learners."
        )
    if all(scenario.forced_up_to(step + 1) == np.inf for step in range(scenario.steps)):
        raise InputError("Exposure forces every step, which leaves no choice to fit. Shorten it.")
    trials = design.foxes * design.sites * scenario.steps * design.repeats * len(true_parameters)
    cure = "Use fewer foxes, sites, repeats or learners."
    limits.whole_number("The number of trials", trials, 1, limits.SIMULATED_TRIALS, cure)


def _simulate(design: Design, true_parameters: list[TrueParameters], seed: int) -> list[Experiment]:
    """Every subject of the whole study has a number of its own."""
    experiments: list[Experiment] = []
    for source in true_parameters:
        name = source.candidate.name
        for repeat in range(1, design.repeats + 1):
            rng = np.random.default_rng([seed, zlib.crc32(name.encode()), repeat])
            first = len(experiments) * design.foxes
            truth = source.draw(pd.RangeIndex(first, first + design.foxes), rng)
            trials = simulate_trials(source.candidate, truth, design.sites, rng)
            experiments.append(Experiment(name, repeat, truth, trials))
    return experiments


def _stored(job: Job, trials: pd.DataFrame) -> dict[str, Path]:
    if job.scratch is None:
        return {}
    path = job.scratch / "trials.parquet"
    with path.open("wb") as file:
        disk.write_parquet(trials, file)
    return {path.name: path}
