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
from foxabm.fitting.effects import Effects
from foxabm.fitting.experiment import can_simulate, simulate_trials
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.planted import Planted
from foxabm.fitting.power import answers_of
from foxabm.fitting.recovery import Experiment, Recovery
from foxabm.fitting.true_parameters import TrueParameters, read_ranges
from foxabm.jobs.fit.request import LearnersToFit
from foxabm.jobs.fit.tasks import DataSet, Fitter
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
    fix: Mapping[str, Any] | None = None,
    draw: Mapping[str, Any] | None = None,
    gap: float | None = None,
    effects: Mapping[str, Any] | None = None,
    from_fit: Findings | str | os.PathLike[str] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress | bool | None = None,
) -> Findings:
    """Find out whether an experiment could tell learners apart, and how much power it has.

    This simulates the experiment from each learner, then fits every learner to each data set and
    draws the conclusions that `fit` would. No simulated subject dies.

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
    fix : mapping of str to float, optional
        Keys that would be drawn and estimated, with values at which to hold them, as in `fit`.
    draw : mapping of str to (float, float), optional
        Ranges from which the subjects' true parameters are drawn uniformly, as in
        ``{"rate": (0.1, 0.3)}``. The other parameters are drawn according to `from_fit`, or else
        from the default ranges in docs/fitting.md.
    gap : float, optional
        An amount to add to every subject's gap between badger and rabbit rates or weights, on the
        transformed scale. Without it, the default ranges give a mean gap of zero.
    effects : mapping of str to float, optional
        Splits the subjects into two equal groups, a and b, and adds these amounts to the parameters
        or gaps of group b, on the transformed scale, as in ``{"badger_rate": 1.2}``.
    from_fit : Findings, str or path, optional
        An earlier fit, or its folder. Parameters that are not in `draw` are drawn from its group
        distributions. If `learners` is not given, the study takes that fit's built-in learners, and
        also its free and held keys, unless `free` or `fix` is given.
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
        ``tables["recovery"]`` compares true and fitted parameters, ``tables["power"]`` says how
        often each conclusion held, and `trials` has the simulated data.

    Examples
    --------
    >>> import foxabm
    >>> study = foxabm.recover("simple", foxes=5, sites=2, learners="constant", seed=1)
    >>> len(study.trials)  # 5 subjects at 2 sites, for 20 steps
    200
    """
    to_fit, design = (
        LearnersToFit.of(scenario, learners, learner, free, fix),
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
    planted = Planted.of(gap, by_name("effects", effects, '{"badger_rate": 1.2}'), candidates)
    _require_possible(design, true_parameters, planted)

    request: dict[str, Any] = {"command": "recover", "design": vars(design), "ranges": ranges}
    request |= to_fit.request | {"earlier fit": fitted and fitted["learners"]}
    request["planted"] = vars(planted)
    with start(output, request, seed) as job:
        with job.stage("simulate"):
            experiments = _simulate(design, true_parameters, planted, job.seed)
        with job.stage("fit"), Fitter(job, where_to_work) as fitter:
            groups = Effects(planted.groups(design.foxes))
            data = [
                DataSet(ObservedTrials.of(scenario, e.trials.assign(missed=False)), groups)
                for e in experiments
            ]

            def fit_and_conclude() -> tuple[Recovery, pd.DataFrame]:
                fits = fitter.as_named(candidates, data)
                estimates = [[fit.estimates for fit in each] for each in fits]
                conclusions = [concluded for concluded, _ in fitter.conclude(fits, data)]
                return (
                    Recovery.of(list(zip(experiments, estimates, strict=True)), true_parameters),
                    answers_of(list(zip(experiments, conclusions, strict=True))),
                )

            recovery, answers = job.resume(fit_and_conclude)
        trials = pd.concat(
            [e.trials.assign(learner=e.learner, repeat=e.repeat) for e in experiments],
            ignore_index=True,
        )
        flags = vars(design) | to_fit.flags | {"seed": job.seed}
        flags["draw"] = [f"{name}={low!r}:{high!r}" for name, (low, high) in ranges.items()]
        flags["gap"] = planted.gap or None
        flags["effect"] = [f"{name}={size!r}" for name, size in planted.effects.items()]
        if earlier is not None:
            flags["from"] = job.input_path(_manifest(earlier)).parent
        study = vars(design) | {"planted": vars(planted)}
        findings = summarise_recovery(recovery, answers, trials, to_fit, job.seed, study)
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
    """Return the learners and the keys of an earlier fit, unless the user named learners."""
    if to_fit.learners is not None:
        return to_fit
    names = [name for name in LEARNERS if name in fitted["learners"]]
    held = to_fit.held or fitted.get("fix", {})
    return replace(to_fit, learners=names, free=to_fit.free or fitted["free"], held=held)


def _require_possible(
    design: Design, true_parameters: list[TrueParameters], planted: Planted
) -> None:
    """Refuse a study that cannot be simulated, has no choices, or is too large."""
    scenario = true_parameters[0].candidate.scenario
    if unable := [t.candidate.name for t in true_parameters if not can_simulate(t.candidate)]:
        raise InputError(
            f"The vicious circle needs a belief, which {', '.join(unable)} cannot give. Remove it, "
            f"or choose other learners with {option('learners', 'A,B')}."
        )
    if all(scenario.forced_up_to(step + 1) == np.inf for step in range(scenario.steps)):
        raise InputError("Exposure forces every step, which leaves no choice to fit. Shorten it.")
    if planted.effects and design.foxes < 4:
        raise InputError("An effect needs two groups of at least two subjects. Use more foxes.")
    trials = design.foxes * design.sites * scenario.steps * design.repeats * len(true_parameters)
    if trials > limits.SIMULATED_TRIALS:
        raise InputError(
            f"The study has {trials:,} trials, and the limit is {limits.SIMULATED_TRIALS:,}. "
            "Use fewer foxes, sites, repeats or learners."
        )


def _simulate(
    design: Design, true_parameters: list[TrueParameters], planted: Planted, seed: int
) -> list[Experiment]:
    """Simulate every experiment. No two subjects of the study have the same number."""
    experiments: list[Experiment] = []
    for source in true_parameters:
        candidate, name = source.candidate, source.candidate.name
        sizes = planted.mean_gap(source), planted.effects_on(candidate)
        for repeat in range(1, design.repeats + 1):
            rng = np.random.default_rng([seed, zlib.crc32(name.encode()), repeat])
            first = len(experiments) * design.foxes
            truth = source.draw(pd.RangeIndex(first, first + design.foxes), rng)
            truth = planted.add_to(truth, candidate)
            trials = simulate_trials(candidate, truth, design.sites, rng)
            trials = trials.join(planted.groups(design.foxes).set_axis(truth.index), on="fox")
            experiments.append(Experiment(name, repeat, truth, trials, *sizes))
    return experiments


def _write_trials(job: Job, trials: pd.DataFrame) -> dict[str, Path]:
    """Write the simulated trials, if the job has a folder, and return {file name: path}."""
    if job.progress_folder is None:
        return {}
    path = job.progress_folder / "trials.parquet"
    with writing_to(path), path.open("wb") as file:
        disk.write_parquet(trials, file)
    return {path.name: path}
