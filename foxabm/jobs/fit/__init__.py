"""The `fit` job, which fits learners to observed choices and compares them.

The statistics are in `foxabm.fitting`. Here `tasks.py` runs one fit for each learner, and
`summary.py` turns the fits into what is stored.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.common.phrases import plural
from foxabm.errors import InputError, option
from foxabm.fitting.candidates import built_in_candidate, learning_rule_of, require_cue
from foxabm.fitting.groups import group_names
from foxabm.fitting.likelihood import ChoiceLikelihood
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.requested import require_occupants
from foxabm.fitting.result import FittedLearners
from foxabm.jobs.fit.summary import summarise_fit
from foxabm.jobs.fit.tasks import LearnersToFit, estimate_all
from foxabm.jobs.job import start
from foxabm.jobs.options import Destination, Output, Workers
from foxabm.learners import ChoiceRule
from foxabm.parallel import Progress, silent
from foxabm.report import Findings
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.storage.command import Command
from foxabm.tables import ReadingOptions, Table, Trials, read_trials


def log_likelihood(
    scenario: Source,
    trials: Table,
    *,
    learner: Learner | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    dug: Any = None,
    passed: Any = None,
    missed: Any = None,
) -> pd.Series:
    """Compute the log likelihood of each subject's choices, without fitting anything.

    The learner, with the scenario's parameter values, learns from each subject's own choices and
    outcomes. The log likelihood is the sum over choices of ln P(the choice that was made). Missed
    trials, and digs that exposure forces, do not count as choices.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The task and the learner, with its parameter values. Give it some `learner.noise` or
        `learner.lapse`, or any choice that the learner would not make has probability zero.
    trials : str, path or DataFrame
        A table with a row for each subject and trial. It needs the subject (`fox`), the choice
        (`dug`) and the `outcome`. See docs/files.md for the other columns and the file formats.
    learner : Learner, optional
        A custom learner, as a class or an instance, to use in place of the scenario's rule.
    columns : mapping of str to str, optional
        For each column that foxabm needs, its name in the table, as in ``{"fox": "subject"}``.
        The usual names are found without this.
    where : mapping, optional
        Keep only the rows with these values, as in ``{"session": 2}``.
    dug : str, number or list, optional
        The values that mean "dug" in the column of choices, if it has codes of its own. Give
        `passed` too, because either one turns off the usual codes, such as 1 and 0.
    passed : str, number or list, optional
        The values that mean "did not dig".
    missed : str, number or list, optional
        The values that mean that no choice was made, in addition to a blank or NA.

    Returns
    -------
    Series
        The natural log of the likelihood, indexed by subject.

    Examples
    --------
    With a lapse rate of 1 every choice has probability 1/2, so two choices give 2 ln(1/2).

    >>> import foxabm
    >>> import pandas as pd
    >>> trials = pd.DataFrame({"fox": "ann", "step": [1, 2], "dug": [1, 1], "outcome": [1, -1]})
    >>> guessing = foxabm.load("simple", {"learner.lapse": 1})
    >>> round(float(foxabm.log_likelihood(guessing, trials)["ann"]), 4)
    -1.3863
    """
    scenario = load(scenario, learner=learner)
    read = read_trials(trials, ReadingOptions(columns, where, dug, passed, missed))
    observed = _observed(scenario, trials, read)
    require_cue(scenario, has_cue=observed.has_cue, is_bayesian=scenario.uses_bayes_rule)
    model = learning_rule_of(scenario), ChoiceRule.of(scenario)
    require_occupants(model[0], observed)
    found = ChoiceLikelihood(observed).log_likelihood(lambda _: model, {})
    return pd.Series(found[:, 0], observed.ids, name="log_likelihood")


def fit(
    scenario: Source,
    trials: Table,
    *,
    learners: str | Sequence[str] | None = None,
    learner: Learner | None = None,
    free: str | Sequence[str] = (),
    group: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    dug: Any = None,
    passed: Any = None,
    missed: Any = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Findings:
    """Fit learners to observed choices, and find which explains them best.

    Each learner is fitted as a hierarchical model: every subject has its own parameters, drawn from
    a group distribution that is estimated too. Learners are ranked by their log evidence (log
    marginal likelihood), summed over subjects, minus a penalty for the group distribution's
    parameters. docs/fitting.md gives the method and its limits.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The task, whose worlds and payoffs the Bayesian learners are assumed to know. It also gives
        the values of the keys that are not fitted.
    trials : str, path or DataFrame
        A table with a row for each subject and trial. It needs the subject (`fox`), the choice
        (`dug`) and the `outcome`. See docs/files.md for the other columns and the file formats.
    learners : str or list of str, optional
        The built-in learners to fit, such as ``"delta,optimal"``. By default, all of them:
        constant, delta, delta-asymmetric, myopic, optimal, optimal-asymmetric.
    learner : Learner, optional
        A custom learner to fit beside them. Each of its `Parameter` values is estimated. A subclass
        of `BayesLearner` or `DeltaLearner` also has the free parameters of the built-in learner.
    free : str or list of str, optional
        Further scenario keys to estimate, such as ``"learner.lapse"``.
    group : str, optional
        A column that assigns each subject to a group. The groups' parameters are then compared.
    columns : mapping of str to str, optional
        For each column that foxabm needs, its name in the table, as in ``{"fox": "subject"}``.
        The usual names are found without this.
    where : mapping, optional
        Keep only the rows with these values, as in ``{"session": 2}``.
    dug : str, number or list, optional
        The values that mean "dug" in the column of choices, if it has codes of its own. Give
        `passed` too, because either one turns off the usual codes, such as 1 and 0.
    passed : str, number or list, optional
        The values that mean "did not dig".
    missed : str, number or list, optional
        The values that mean that no choice was made, in addition to a blank or NA.
    seed : int, optional
        Fixes the random numbers of the fit. Without it a seed is drawn, and is given in the result.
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
    progress : callable, optional
        Called as ``progress(stage, done, total)`` while the job runs.

    Returns
    -------
    Findings
        Its `table` has a row for each subject and learner, with the log evidence and each
        parameter's estimate and 95% interval. ``tables["learners"]`` ranks the learners, and
        ``to_dict()["best"]`` names the best.

    Examples
    --------
    >>> import foxabm
    >>> noisy = foxabm.load("simple", {"learner.noise": 0.2, "death_rate": 0.01, "steps": 20})
    >>> trials = foxabm.simulate(foxabm.solve(noisy), 8, seed=1, trials=True).trials
    >>> result = foxabm.fit("simple", trials, learners="delta,constant", seed=1)
    >>> result.to_dict()["best"], len(result.table)
    ('delta', 16)
    """
    to_fit = LearnersToFit.of(scenario, learners, learner, free)
    reading = ReadingOptions(columns, where, dug, passed, missed)
    where_to_work, output = Workers(workers, executor), Output(out, overwrite, progress)
    scenario = to_fit.scenario
    progress("read", 0, 0)
    read = read_trials(trials, reading, extra=[] if group is None else [group])
    observed, notes = _with_choices(_observed(scenario, trials, read))
    groups = None if group is None else _groups(read, observed, group)
    notes = [*read.notes, *notes, *_cautions(scenario, observed, groups), *to_fit.notes]

    contents = int(pd.util.hash_pandas_object(read.rows).sum())
    with start(output, {"command": "fit", "trials": contents} | to_fit.request, seed) as job:
        path = job.input_path(Path("TRIALS" if isinstance(trials, pd.DataFrame) else trials))
        with job.stage("fit"):
            candidates = to_fit.candidates(has_cue=observed.has_cue)
            for candidate in candidates:
                require_occupants(candidate.rule, observed, candidate.names)
            names = [candidate.name for candidate in candidates]
            tasks = [(candidate, observed) for candidate in candidates]
            if "constant" not in names:  # each subject's fits are compared with this one
                tasks.append(
                    (
                        built_in_candidate("constant", scenario, (), has_cue=observed.has_cue),
                        observed,
                    )
                )
            found = job.resume(lambda: estimate_all(job, tasks, where_to_work))
            constant = next(each for each in found if each.learner == "constant")
            fitted = list(zip(candidates, found, strict=False))
            result = FittedLearners.of(observed, fitted, constant, groups, job.seed)
        flags = to_fit.flags | {"group": group} | reading.options() | {"seed": job.seed}
        findings = summarise_fit(result, to_fit, job.seed, group, notes)
        return job.finish(Command("fit", ["scenario.toml", path], flags), findings)


def _observed(scenario: Scenario, table: Table, trials: Trials) -> ObservedTrials:
    """Return the trials as arrays. Ids are text, unless a DataFrame gave them as integers."""
    observed = ObservedTrials.of(scenario, trials.rows)
    if isinstance(table, pd.DataFrame):
        with suppress(KeyError, ValueError):
            if pd.api.types.is_integer_dtype(table[trials.headings["fox"]]):
                return replace(observed, ids=observed.ids.astype("int64"))
    return observed


def _with_choices(observed: ObservedTrials) -> tuple[ObservedTrials, list[str]]:
    """Drop the subjects who made no choice, and return a note that names them."""
    chose = observed.per_subject(observed.chosen) > 0
    if not chose.any():
        raise InputError(
            "No trial has a choice to fit: each is missed, or forced by the scenario's exposure. "
            f"Check the codes given for {option('dug')}, {option('passed')} and {option('missed')}."
        )
    if (subjects := int(chose.sum())) > limits.SUBJECTS:
        raise InputError(
            f"The table has {subjects:,} subjects, and the limit is {limits.SUBJECTS:,}. "
            f"Fit some of them, with {option('where', 'VALUE', key='COLUMN')}."
        )
    if chose.all():
        return observed, []
    left_out = ", ".join(map(str, observed.ids[~chose][:8]))
    note = f"Subjects who made no choice, and are left out: {(~chose).sum():,} ({left_out})."
    return observed.only(np.flatnonzero(chose)), [note]


def _groups(trials: Trials, observed: ObservedTrials, column: str) -> pd.Series:
    """Return each subject's group, or NA for a subject that has none."""
    pairs = pd.DataFrame({"fox": trials.rows["fox"], "group": trials.extra.iloc[:, 0]})
    pairs = pairs.drop_duplicates().dropna().astype(str).query("group != ''")
    if pairs["fox"].duplicated().any():
        fox = pairs["fox"][pairs["fox"].duplicated()].iloc[0]
        first, second = pairs["group"][pairs["fox"] == fox].iloc[:2]
        raise InputError(
            f"{option('group', column)}: subject {fox} is in both {first} and {second}, and groups "
            "must be of different subjects. Fit one at a time, with "
            f"{option('where', first, key=column)}."
        )
    groups = pairs.set_index("fox")["group"].reindex(observed.ids.astype(str))
    count = len(group_names(groups))
    if not 2 <= count <= limits.GROUPS:
        raise InputError(
            f"{option('group', column)} has {plural(count, 'value')} among these subjects. "
            f"Name a column with from 2 to {limits.GROUPS}."
        )
    return groups.reset_index(drop=True)


def _cautions(scenario: Scenario, observed: ObservedTrials, groups: pd.Series | None) -> list[str]:
    """Return notes on signs that the table does not mean what the scenario says."""
    notes = []
    outcomes = observed.outcome[~np.isnan(observed.outcome)]
    if len(outcomes) and not observed.badger.any():
        notes.append(
            "No trial shows a badger (an outcome below zero), so every outcome is a rabbit's. If "
            "some should count as badgers, such as those with no reward, mark them in a badger "
            "column."
        )
    seen, largest_payoff = np.abs(outcomes).max(initial=0), max(map(abs, scenario.true_payoffs))
    if seen and not largest_payoff / 2 <= seen <= 2 * largest_payoff:
        notes.append(
            f"Outcomes reach {seen:g} in size, and the scenario's payoffs {largest_payoff:g}. "
            "A Bayesian's noise and bias are in the scenario's units, and a delta learner's in the "
            "table's."
        )
    if groups is not None and groups.isna().any():
        notes.append(f"Subjects without a group, fitted but not compared: {groups.isna().sum():,}.")
    return notes
