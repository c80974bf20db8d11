"""The `fit` job, which fits learners to observed choices and compares them.

The statistics are in `foxabm.fitting`. Here `request.py` holds the learners that were asked for.
`reading.py` reads the trials, and `covariates.py` the subjects' groups and scores. `cautions.py`
and `outcomes.py` look for signs that they were misread. `tasks.py` runs the fits, and `summary.py`
turns them into what is stored.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from foxabm.common.arguments import require_type
from foxabm.common.progress import Progress, tell
from foxabm.fitting.built_in import built_in_candidate, learning_rule_of, require_cue
from foxabm.fitting.likelihood import ChoiceLikelihood
from foxabm.fitting.requested import require_occupants
from foxabm.fitting.result import FittedLearners, compare_groups
from foxabm.jobs.fit.reading import read_for_fit, read_observed
from foxabm.jobs.fit.request import LearnersToFit
from foxabm.jobs.fit.summary import summarise_fit
from foxabm.jobs.fit.tasks import DataSet, Fitter
from foxabm.jobs.job import start
from foxabm.jobs.options import Destination, Output, Workers
from foxabm.learners import ChoiceRule
from foxabm.report import Findings
from foxabm.scenario import Learner, Source, load
from foxabm.storage.command import Command
from foxabm.tables import ReadingOptions, Table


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
    trials : str, path, list of paths or DataFrame
        A table with a row for each subject and trial. It needs the subject (`fox`), the choice
        (`dug`) and the `outcome`. Several files, or those in a folder, are joined. See
        docs/files.md for the other columns, and docs/tables.md for the file formats.
    learner : Learner, optional
        A custom learner, as a class or an instance, to use in place of the scenario's rule.
    columns : mapping of str to str, optional
        For each column that foxabm needs, its name in the table, as in ``{"fox": "subject"}``.
        The usual names are found without this.
    where : mapping, optional
        Keep only the rows with these values, as in ``{"session": 2}``, or that meet these
        comparisons, as in ``{"phase": "!=practice", "trial": [">=2", "<40"]}``.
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
    reading = ReadingOptions(columns, where, dug, passed, missed)
    read, observed = read_observed(
        scenario, trials, reading, needs_badgers=scenario.uses_bayes_rule
    )
    read.log.warn()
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
    fix: Mapping[str, Any] | None = None,
    group: str | None = None,
    effects: str | Sequence[str] = (),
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
    progress: Progress | bool | None = None,
) -> Findings:
    """Fit learners to observed choices, and find which explains them best.

    Each learner is fitted as a hierarchical model: every subject has its own parameters, drawn from
    a group distribution that is estimated too. Learners are ranked by their log evidence (log
    marginal likelihood), summed over subjects, minus a penalty for the group distribution's
    parameters.

    The best learner is then tested for misfit. Each claim, such as a gap between learning rates, is
    tried under the learner as named, and under a flexible form that also has a habit and a free
    starting point. Its answer is "holds", "depends on the model" or "not shown". The method and its
    limits are in docs/fitting.md and docs/conclusions.md.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The task, whose worlds and payoffs the Bayesian learners are assumed to know. It also gives
        the values of the keys that are not fitted.
    trials : str, path, list of paths or DataFrame
        A table with a row for each subject and trial. It needs the subject (`fox`), the choice
        (`dug`) and the `outcome`. Several files, or those in a folder, are joined. See
        docs/files.md for the other columns, and docs/tables.md for the file formats.
    learners : str or list of str, optional
        The built-in learners to fit, such as ``"delta,optimal"``. By default, all of them:
        constant, delta, delta-asymmetric, myopic, optimal, optimal-asymmetric.
    learner : Learner, optional
        A custom learner to fit beside them. Each of its `Parameter` values is estimated. A subclass
        of `BayesLearner` or `DeltaLearner` also has the free parameters of the built-in learner.
    free : str or list of str, optional
        Further scenario keys to estimate, such as ``"learner.lapse"``.
    fix : mapping of str to float, optional
        Keys that would be estimated, with values at which to hold them, as in
        ``{"learner.bias": 0}``. The baseline, constant, is never held.
    group : str, optional
        A column that assigns each subject to a group. It is one of the `effects`, and is always a
        factor. Each pair of groups is also compared under each learner.
    effects : str or list of str, optional
        Columns that may change the mean of each parameter, such as ``["drug", "anxiety"]``. Each
        must be constant within a subject. A numeric column with more than two values is a score,
        whose effect is for each unit. Any other is a factor, whose levels are each compared with
        the first in sorted order.
    columns : mapping of str to str, optional
        For each column that foxabm needs, its name in the table, as in ``{"fox": "subject"}``.
        The usual names are found without this.
    where : mapping, optional
        Keep only the rows with these values, as in ``{"session": 2}``, or that meet these
        comparisons, as in ``{"phase": "!=practice", "trial": [">=2", "<40"]}``.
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
    progress : bool or callable, optional
        Whether to print the progress of a long job. By default it is printed only in a notebook. A
        function is called instead, as ``progress(stage, done, total)``.

    Returns
    -------
    Findings
        Its `table` has a row for each subject and learner, with the log evidence and each
        parameter's estimate and 95% interval. ``tables["learners"]`` ranks the learners, and
        ``to_dict()["best"]`` names the best. ``to_dict()["conclusions"]`` has the answers, and
        ``tables["predictions"]`` has the best learner's predictions for each trial.

    Warns
    -----
    UserWarning
        For each caution: a sign that the table is not what you meant. The summary has them too.

    Examples
    --------
    >>> import foxabm
    >>> noisy = foxabm.load("simple", {"learner.noise": 0.2, "death_rate": 0.01, "steps": 20})
    >>> trials = foxabm.simulate(foxabm.solve(noisy), 8, seed=1, trials=True).trials
    >>> result = foxabm.fit("simple", trials, learners="delta,constant", seed=1)
    >>> result.to_dict()["best"], len(result.table)
    ('delta', 16)
    >>> result.to_dict()["conclusions"]["differences"]["answer"]  # these foxes are identical
    'not shown'
    """
    to_fit = LearnersToFit.of(scenario, learners, learner, free, fix)
    reading = ReadingOptions(columns, where, dug, passed, missed)
    effects = _effect_columns(group, effects)
    where_to_work, output = Workers(workers, executor), Output(out, overwrite, progress)
    scenario = to_fit.scenario
    output.progress("read", 0, 0)
    read = read_for_fit(
        scenario, trials, reading, group, effects, needs_badgers=to_fit.needs_badgers
    )
    observed = read.observed
    tell(output.progress, read.log.notes)
    read.log.warn()

    request = {"command": "fit", "trials": read.digest, "group": group, "effects": effects}
    with start(output, request | to_fit.request, seed) as job:
        paths = job.table_paths(trials, "TRIALS")
        with job.stage("fit"), Fitter(job, where_to_work) as fitter:
            listed = to_fit.candidates(has_cue=observed.has_cue)
            for candidate in listed:
                require_occupants(candidate.rule, observed, candidate.names)
            candidates = list(listed)
            if all(candidate.name != "constant" for candidate in listed):  # the baseline
                candidates.append(
                    built_in_candidate("constant", scenario, (), has_cue=observed.has_cue)
                )
            data = [DataSet(observed, read.effects)]

            def fit_and_conclude() -> tuple[FittedLearners, pd.DataFrame | None]:
                (fits,) = fitter.as_named(candidates, data)
                constant = next(fit.estimates for fit in fits if fit.candidate.name == "constant")
                fits = fits[: len(listed)]
                ((conclusions, with_effects),) = fitter.conclude(
                    [fits], data, every_learner=group is not None
                )
                groups = (
                    None if group is None else compare_groups(with_effects, read.effects, group)
                )
                return FittedLearners.of(observed, fits, constant, conclusions, job.seed), groups

            result, groups = job.resume(fit_and_conclude)
        flags = to_fit.flags | {"group": group, "effect": [x for x in effects if x != group]}
        flags |= reading.options() | {"seed": job.seed}
        findings = summarise_fit(result, read, to_fit, job.seed, group, groups)
        return job.finish(Command("fit", ["scenario.toml", *paths], flags), findings)


def _effect_columns(group: str | None, effects: str | Sequence[str] | None) -> list[str]:
    """Return the columns that have an effect, without repeats and with any group first."""
    require_type("group", group, str | None, "the name of one column")
    require_type("effects", effects, Iterable | None, "the name of a column, or a list of them")
    given = [effects] if isinstance(effects, str) else list(() if effects is None else effects)
    columns: dict[str, str] = {}
    for name in given if group is None else [group, *given]:
        require_type("Each of the effects", name, str, "the name of a column")
        columns.setdefault(name.casefold(), name)
    return list(columns.values())
