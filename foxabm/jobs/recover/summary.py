"""The result of a recovery study, and the summary and tables in which it is stored."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from foxabm.common.completion import offers
from foxabm.fitting.power import power_of
from foxabm.fitting.recovery import Recovery
from foxabm.jobs.fit.request import LearnersToFit
from foxabm.jobs.summary import Summary
from foxabm.report import Findings


@offers("trials")
@dataclass(eq=False, repr=False, kw_only=True)
class Recovered(Findings):
    """The result of `foxabm.recover`. It has all that `Findings` has, and the simulated trials.

    Attributes
    ----------
    trials : DataFrame
        A row for each simulated trial, in the form that `foxabm.fit` reads. The columns `learner`
        and `repeat` say which experiment it belongs to. With `effects`, it has `group` too.

    Examples
    --------
    >>> import foxabm
    >>> study = foxabm.recover("simple", foxes=3, learners="constant", seed=1)
    >>> set(study.trials.learner)
    {'constant'}
    """

    trials: pd.DataFrame


def summarise_recovery(
    recovery: Recovery,
    answers: pd.DataFrame,
    trials: pd.DataFrame,
    to_fit: LearnersToFit,
    seed: int,
    design: Mapping[str, Any],
) -> Recovered:
    """Return a recovery study as a summary and tables. The confusion matrix is the main one."""
    confusion, notes = recovery.confusion, to_fit.notes
    if not_converged := (~recovery.experiments["converged"]).sum():
        notes.append(f"Fits that did not converge: {not_converged} of {len(recovery.experiments)}.")
    power = power_of(answers, design["foxes"], design["repeats"])
    summary: Summary = {
        "scenario": to_fit.scenario.to_dict(),
        "seed": seed,
        **design,
        "learners": {
            name: _summarise_learner(recovery, name) for name in confusion["true"].unique()
        },
        "confusion": confusion.to_dict("records"),
        "notes": notes,
        "power": power.to_dict("records"),
    }
    tables = {
        "confusion": confusion,
        "experiments": recovery.experiments,
        "recovery": recovery.parameters,
        "estimates": recovery.estimates,
        "power": power,
        "answers": answers,
    }
    return Recovered(summary, tables, trials=trials)


def _summarise_learner(recovery: Recovery, name: str) -> dict[str, Any]:
    """Return how well the experiments that were simulated from one learner recovered it.

    `wins` is the proportion of those experiments in which it ranked first, and `lead` is the median
    margin of its score over that of the best other learner. `subjects_recognised` is the proportion
    of subjects that it fitted best, and `coverage` is the proportion of its 95% intervals that
    contain the true value.
    """
    comparisons = recovery.experiments[recovery.experiments["true"] == name]
    itself, rivals = (
        comparisons[comparisons["fitted"] == name],
        comparisons[comparisons["fitted"] != name],
    )
    parameters = recovery.parameters[recovery.parameters["learner"] == name]
    return {
        "wins": itself["won"].mean(),
        "lead": rivals.groupby("repeat")["behind_true"].min().median(),
        "subjects_recognised": itself["subjects"].mean(),
        "coverage": parameters["coverage"].mean(),
        "parameters": parameters.drop(columns="learner").set_index("parameter").to_dict("index"),
    }
