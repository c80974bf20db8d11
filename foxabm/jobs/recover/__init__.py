"""The `recover` job, which tests a planned experiment by fitting simulated data."""

import os
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common import disk, limits
from foxabm.common.arguments import by_name, require_type
from foxabm.common.defaults import DEFAULT_SUBJECTS, LEARNERS
from foxabm.common.progress import Progress
from foxabm.common.write_errors import writing_to
from foxabm.errors import InputError, option
from foxabm.fitting.experiment import can_simulate, simulate_trials
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.recovery import Experiment, Recovery
from foxabm.fitting.true_parameters import TrueParameters, read_ranges
from foxabm.jobs.fit.tasks import LearnersToFit, estimate_all
from foxabm.jobs.job import Job, start
from foxabm.jobs.options import Destination, Output, Workers
from foxabm.jobs.recover.summary import summarise_recovery
from foxabm.report import Findings
from foxabm.scenario import Learner, Source
from foxabm.storage.command import Command
from foxabm.storage.folder import MANIFEST
from foxabm.storage.results import open_results


@dataclass
class Design:
    """The size of a recovery study.

    Each experiment has `foxes` subjects, who each visit `sites` sites. `repeats` experiments are
    simulated from each learner.
    """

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
    progress: Progress | bool | None = None,
) -> Findings:
    """Find out whether an experiment could tell learners apart and recover their parameters.

    This simulates the experiment from each learner, then fits every learner to each data set. No
    simulated subject dies.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The task. Its `steps` is the number of trials at each site.
    foxes : int, default 40
        The number of subjects in each experiment.
    sites : int, default 1
        How many sites each subject visits. Each site has its own world, and learning starts
        afresh there.
    repeats : int, default 1
        How many experiments to simulate from each learner.
    learners : str or list of str, optional
        The built-in learners to simulate and to fit, such as ``"delta,optimal"``. By default, all
        of them: constant, delta, delta-asymmetric, myopic, optimal, optimal-asymmetric.
    learner : Learner, optional
        A custom learner to add to them. Each of its `Parameter` values is estimated.
    free : str or list of str, optional
        Further scenario keys to draw for each subject and to estimate, such as ``"learner.lapse"``.
    draw : mapping of str to (float, float), optional
        Ranges from which the subjects' true parameters are drawn uniformly, as in
        ``{"rate": (0.1, 0.3)}``. The other parameters are drawn according to `from_fit`, or else
        from the default ranges in docs/fitting.md.
    from_fit : Findings, str or path, optional
        An earlier fit, or its folder. Parameters that are not in `draw` are drawn from its group
        distributions. If `learners` is not given, the study takes that fit's built-in learners, and
        also its free keys unless `free` is given.
    seed : int, optional
        Fixes all random numbers. Without it a seed is drawn, and is given in the result.
    workers : int, optional
        How many cores to use. The results do not depend on it. By default a small job uses one, and
        a large job uses all.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Does the work in place of local workers. Its workers must have identical foxabm source code.
    out : str or path, optional
        A folder for the results and their report. If the job is interrupted, the same call
        resumes it. Without a folder, nothing is written.
    overwrite : bool, default False
        Whether to replace results, or a different unfinished job, that `out` already holds.
    progress : bool or callable, optional
        Whether to print the progress of a long job. By default it is printed only in a notebook. A
        function is called instead, as ``progress(stage, done, total)``.

    Returns
    -------
    Recovered
        Its `table` is the confusion matrix, with a row for each pair of true and fitted learners.
        ``tables["recovery"]`` compares true and fitted parameters, and `trials` has the
        simulated data.

    Examples
    --------
    >>> import foxabm
    >>> study = foxabm.recover("simple", foxes=5, sites=2, learners="constant", seed=1)
    >>> len(study.trials)  # 5 subjects at 2 sites, for 20 steps
    200
    """
    to_fit, design = (
        LearnersToFit.of(scenario, learners, learner, free),
        Design(foxes, sites, repeats),
    )
    earlier = None if from_fit is None else _open_fit(from_fit)
    where_to_work, output = Workers(workers, executor), Output(out, overwrite, progress)
    scenario, fitted = to_fit.scenario, None if earlier is None else earlier.summary
    if fitted is not None:
        to_fit = _as_in_fit(to_fit, fitted)
    output.progress("solve", 0, 0)
    candidates = to_fit.candidates(has_cue=scenario.has_cues)
    ranges = read_ranges(by_name("draw", draw, '{"rate": (0.1, 0.3)}'), candidates)
    true_parameters = [TrueParameters.of(candidate, ranges, fitted) for candidate in candidates]
    _require_possible(design, true_parameters)

    request: dict[str, Any] = {"command": "recover", "design": vars(design), "ranges": ranges}
    request |= to_fit.request | {"earlier fit": fitted and fitted["learners"]}
    with start(output, request, seed) as job:
        with job.stage("simulate"):
            experiments = _simulate(design, true_parameters, job.seed)
        with job.stage("fit"):
            observed = [
                ObservedTrials.of(scenario, e.trials.assign(missed=False)) for e in experiments
            ]
            tasks = [(candidate, each) for each in observed for candidate in candidates]
            found = iter(job.resume(lambda: estimate_all(job, tasks, where_to_work)))
            fits = [(experiment, [next(found) for _ in candidates]) for experiment in experiments]
        trials = pd.concat(
            [e.trials.assign(learner=e.learner, repeat=e.repeat) for e in experiments],
            ignore_index=True,
        )
        flags = vars(design) | to_fit.flags | {"seed": job.seed}
        flags["draw"] = [f"{name}={low!r}:{high!r}" for name, (low, high) in ranges.items()]
        if earlier is not None:
            flags["from"] = job.input_path(_manifest(earlier)).parent
        recovery = Recovery.of(fits, true_parameters)
        findings = summarise_recovery(recovery, trials, to_fit, job.seed, vars(design))
        command = Command("recover", ["scenario.toml"], flags)
        return job.finish(command, findings, _write_trials(job, trials))


def _open_fit(fit: Findings | str | os.PathLike[str]) -> Findings:
    """Return an earlier fit, which is read from its folder if need be."""
    require_type("from_fit", fit, Findings | str | os.PathLike, "a fit, or the path of its folder")
    findings = fit if isinstance(fit, Findings) else open_results(fit)
    if findings.summary["command"] != "fit":
        raise InputError(
            f"{option('from')} needs the results of a fit, and these are of "
            f"{findings.summary['command']}. Name the folder that foxabm fit wrote."
        )
    return findings


def _manifest(fit: Findings) -> Path:
    """Return the path of a fit's summary, or a placeholder if the fit was not stored."""
    return (fit.folder or Path("FIT_FOLDER")) / MANIFEST


def _as_in_fit(to_fit: LearnersToFit, fitted: Mapping[str, Any]) -> LearnersToFit:
    """Return the learners and free keys of an earlier fit, unless the user named learners."""
    if to_fit.learners is not None:
        return to_fit
    names = [name for name in LEARNERS if name in fitted["learners"]]
    return replace(to_fit, learners=names, free=to_fit.free or fitted["free"])


def _require_possible(design: Design, true_parameters: list[TrueParameters]) -> None:
    """Refuse a study that cannot be simulated, has no choices, or is too large."""
    scenario = true_parameters[0].candidate.scenario
    if unable := [t.candidate.name for t in true_parameters if not can_simulate(t.candidate)]:
        raise InputError(
            f"The vicious circle needs a belief, which {', '.join(unable)} cannot give. Remove it, "
            f"or choose other learners with {option('learners', 'A,B')}."
        )
    if all(scenario.forced_up_to(step + 1) == np.inf for step in range(scenario.steps)):
        raise InputError("Exposure forces every step, which leaves no choice to fit. Shorten it.")
    trials = design.foxes * design.sites * scenario.steps * design.repeats * len(true_parameters)
    if trials > limits.SIMULATED_TRIALS:
        raise InputError(
            f"The study has {trials:,} trials, and the limit is {limits.SIMULATED_TRIALS:,}. "
            "Use fewer foxes, sites, repeats or learners."
        )


def _simulate(design: Design, true_parameters: list[TrueParameters], seed: int) -> list[Experiment]:
    """Simulate every experiment. No two subjects of the study have the same number."""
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


def _write_trials(job: Job, trials: pd.DataFrame) -> dict[str, Path]:
    """Write the simulated trials, if the job has a folder, and return {file name: path}."""
    if job.progress_folder is None:
        return {}
    path = job.progress_folder / "trials.parquet"
    with writing_to(path), path.open("wb") as file:
        disk.write_parquet(trials, file)
    return {path.name: path}
