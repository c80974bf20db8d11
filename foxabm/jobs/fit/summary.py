"""Build the summary and tables in which a fit is stored.

Two of the stored keys need explaining. `temperament` describes how far subjects differ in
their parameters (see `foxabm.fitting.individual_differences`). `at_prior`
lists the parameters whose posterior is hardly narrower than their prior.
"""

from dataclasses import asdict

import numpy as np
import pandas as pd

from foxabm.fitting.conclusions import Forms
from foxabm.fitting.estimates import AT_PRIOR, Estimates
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.result import FittedLearners
from foxabm.jobs.fit.reading import TrialsToFit
from foxabm.jobs.fit.request import LearnersToFit
from foxabm.jobs.summary import Summary
from foxabm.report import Findings

_FLAGS = ["converged", "at_prior", "no_better_than_constant"]


def summarise_fit(
    fit: FittedLearners,
    read: TrialsToFit,
    to_fit: LearnersToFit,
    seed: int,
    group: str | None,
    comparisons: pd.DataFrame | None,
) -> Findings:
    """Return a fit as a summary and tables. The table of subjects is the main one.

    `comparisons` has the tests of each pair of groups, if there is a `group`.
    """
    best, observed, individual_differences = fit.ranked[0], fit.observed, fit.individual_differences
    subjects, learners, choices = _subjects(fit), _learners(fit), _choices(observed)
    parameters = [each.parameters.assign(learner=each.learner) for each in fit.ranked]
    tables = {
        "subjects": subjects,
        "learners": learners,
        "parameters": pd.concat(parameters).set_index("learner").reset_index(),
        "choices": choices,
        "predictions": _predictions(fit, read),
        "digging": fit.digging,
        "claims": fit.conclusions.claims,
        "misfit": best.misfit,
    }
    under_best = subjects[subjects["learner"] == best.learner]
    at_prior = best.parameters[best.parameters["learned"] < AT_PRIOR]
    summary: Summary = {
        "scenario": to_fit.scenario.to_dict(),
        "seed": seed,
        "free": to_fit.free,
        "best": best.learner,
        "conclusions": fit.conclusions.summary,
        "learners": {
            row.pop("learner"): row | _group_prior(estimates)
            for row, estimates in zip(learners.to_dict("records"), fit.ranked, strict=True)
        },
        "group": group,
        "groups": [],
        "temperament": None,
        "counts": _counts(observed, choices),
        "mean_cue": observed.cue[observed.chosen].mean() if observed.has_cue else None,
        "flags": {
            "no_better_than_constant": list(under_best.query("no_better_than_constant")["fox"]),
            "at_prior": list(at_prior["parameter"]),
            "on_floor": {each.learner: _on_floor(each) for each in fit.ranked},
            "of_unknown_size": to_fit.of_unknown_size,
            "not_converged": {
                each.learner: list(each.subjects.query("not converged")["fox"])
                for each in fit.ranked
            },
        },
        "notes": [*read.log.notes, *to_fit.notes],
        "cautions": read.log.cautions,
        "fix": to_fit.held,
        "effect_columns": {column: _levels(read, column) for column in read.effects.values},
        "constant": {
            "behind_best": best.score - fit.constant.score,
            "evidence_error": fit.constant.evidence_error,
        },
        "flexible": {
            forms.named.candidate.name: _flexible(forms) for forms in fit.conclusions.tried
        },
    }
    if comparisons is not None:
        choices["group"] = read.effects.values[group].astype(object)
        tables["groups"] = comparisons
        summary["groups"] = comparisons.to_dict("records")
    if individual_differences is not None:
        summary["temperament"] = {
            "individual": individual_differences.individual,
            "shared": individual_differences.shared,
            "spread": individual_differences.spread and asdict(individual_differences.spread),
        }
        if individual_differences.histogram is not None:
            tables["spread"] = individual_differences.histogram
        else:
            reason = individual_differences.why_no_spread
            summary["notes"].append(
                "The spread of dig rates that luck alone would give is not simulated, since "
                f"{reason}."
            )
    return Findings(summary, tables)


def _predictions(fit: FittedLearners, read: TrialsToFit) -> pd.DataFrame:
    """Return a row for each trial, in the order of the user's table.

    The first columns are those of the table `digging`, which had this table's name in foxabm 0.2.0.
    They describe each trial as a bin that holds one choice, or none if it was missed or forced.
    """
    observed, computed = fit.observed, fit.predictions.copy()
    if observed.has_cue:  # a missed trial's cue may be blank, so it was not used
        computed.loc[observed.missed, ["advantage", "chance"]] = np.nan
    chance = computed["chance"].where(observed.chosen)
    as_bins = {
        "learner": fit.ranked[0].learner,
        "by": "step",
        "at": observed.step,
        "choices": observed.chosen.astype(int),
        "observed": np.where(observed.missed, np.nan, observed.dug),
        "predicted": chance,
        "error": np.sqrt(chance * (1 - chance)),
    }
    table = pd.concat([pd.DataFrame(as_bins), read.labels, computed], axis=1)
    return table.sort_index().reset_index(drop=True)


def _levels(read: TrialsToFit, column: str) -> dict[str, int] | None:
    """Return the number of subjects at each level of a factor, in order, or None for a score."""
    if not read.effects.is_factor(column):
        return None
    return read.effects.values[column].value_counts(sort=False).to_dict()


def _flexible(forms: Forms) -> Summary:
    """Return how a flexible form fits. Its gain is over the learner as named, after the penalty."""
    (named, as_named), (candidate, estimates) = forms
    return {
        "added": [name for name in candidate.names if name not in named.names],
        "log_evidence": estimates.subjects["log_evidence"].sum(),
        "penalty": estimates.penalty,
        "evidence_error": estimates.evidence_error,
        "gain": estimates.score - as_named.score,
        "converged": estimates.converged and as_named.converged,
        "modes": len(estimates.modes),
    } | _group_prior(estimates)


def _on_floor(estimates: Estimates) -> list[str]:
    """Return the parameters whose variance rests on its floor. One subject has no variances."""
    parameters = estimates.parameters
    return list(parameters["parameter"][parameters["on_floor"]]) if "on_floor" in parameters else []


def _subjects(fit: FittedLearners) -> pd.DataFrame:
    """Return a row for each learner and subject, with the warning flags last."""
    baseline = fit.constant.subjects["log_evidence"]
    tables = []
    for each in fit.ranked:
        is_no_better = (each.subjects["log_evidence"] <= baseline) & (each is not fit.constant)
        tables.append(each.subjects.assign(no_better_than_constant=is_no_better))
    table = pd.concat(tables, ignore_index=True)
    return table[[*table.columns.drop(_FLAGS), *_FLAGS]]


def _learners(fit: FittedLearners) -> pd.DataFrame:
    """Return a row for each learner, from the best to the worst."""
    rows = [
        {
            "learner": each.learner,
            "free": len(each.parameters),
            "log_likelihood": each.subjects["log_likelihood"].sum(),
            "log_evidence": each.subjects["log_evidence"].sum(),
            "penalty": each.penalty,
            "behind_best": fit.ranked[0].score - each.score,
            "frequency": fit.selection.frequency[place],
            "exceedance": fit.selection.exceedance[place],
            "converged": each.all_converged,
            "evidence_error": each.evidence_error,
        }
        for place, each in enumerate(fit.ranked)
    ]
    return pd.DataFrame(rows)


def _group_prior(estimates: Estimates) -> Summary:
    """Return a learner's fitted group distribution, from which `recover` can draw subjects."""
    parameters = estimates.parameters
    return {
        "parameters": dict(zip(parameters["parameter"], parameters["typical"], strict=True)),
        "prior": {
            "scales": list(parameters["scale"]),
            "mean": estimates.group_prior.mean.tolist(),
            "covariance": estimates.group_prior.covariance.tolist(),
        },
    }


def _choices(observed: ObservedTrials) -> pd.DataFrame:
    """Return each subject's numbers of trials, missed trials, choices and digs."""
    counted = {
        "trials": observed.step > 0,
        "missed": observed.missed,
        "choices": observed.chosen,
        "digs": observed.chosen & observed.dug,
    }
    counts = {name: observed.per_subject(which).astype(int) for name, which in counted.items()}
    return pd.DataFrame({"fox": observed.ids} | counts)


def _counts(observed: ObservedTrials, choices: pd.DataFrame) -> dict[str, int]:
    return {
        "subjects": observed.subjects,
        "trials": len(observed.step),
        "fewest_trials": int(choices["trials"].min()),
        "most_trials": int(choices["trials"].max()),
        "missed": int(observed.missed.sum()),
        "forced": int((~observed.missed & ~observed.chosen).sum()),
        "always_dug": int((choices["digs"] == choices["choices"]).sum()),
        "never_dug": int((choices["digs"] == 0).sum()),
    }
