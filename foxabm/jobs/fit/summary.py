"""Build the summary and tables in which a fit is stored.

Two of the stored keys need explaining. `temperament` holds the evidence that subjects differ in
their parameters, and not only by chance (see `foxabm.fitting.individual_differences`). `at_prior`
lists the parameters whose posterior is hardly narrower than their prior.
"""

from dataclasses import asdict

import pandas as pd

from foxabm.fitting.estimates import AT_PRIOR, Estimates
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.result import FittedLearners
from foxabm.jobs.fit.tasks import LearnersToFit
from foxabm.jobs.summary import Summary
from foxabm.report import Findings
from foxabm.tables import ReadingLog

_FLAGS = ["converged", "at_prior", "no_better_than_constant"]


def summarise_fit(
    fit: FittedLearners, to_fit: LearnersToFit, seed: int, group: str | None, log: ReadingLog
) -> Findings:
    """Return a fit as a summary and tables. The table of subjects is the main one."""
    best, observed, individual_differences = fit.ranked[0], fit.observed, fit.individual_differences
    subjects, learners, choices = _subjects(fit), _learners(fit), _choices(observed)
    parameters = [each.parameters.assign(learner=each.learner) for each in fit.ranked]
    tables = {
        "subjects": subjects,
        "learners": learners,
        "parameters": pd.concat(parameters).set_index("learner").reset_index(),
        "choices": choices,
        "predictions": fit.predictions,
    }
    under_best = subjects[subjects["learner"] == best.learner]
    at_prior = best.parameters[best.parameters["learned"] < AT_PRIOR]
    summary: Summary = {
        "scenario": to_fit.scenario.to_dict(),
        "seed": seed,
        "free": to_fit.free,
        "best": best.learner,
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
            "not_converged": {
                each.learner: list(each.subjects.query("not converged")["fox"])
                for each in fit.ranked
            },
        },
        "notes": [*log.notes, *to_fit.notes],
        "cautions": log.cautions,
    }
    if fit.comparisons is not None:
        choices["group"] = fit.groups
        tables["groups"] = fit.comparisons
        summary["groups"] = fit.comparisons.to_dict("records")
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
