"""The tables in the report of `fit`, each with the meaning of its columns."""

from collections.abc import Sequence

import pandas as pd

from foxabm.report.layouts import evidence
from foxabm.report.layouts.elements import TextTable
from foxabm.report.layouts.formats import format_number

_SUBJECTS_LISTED = 500  # the most rows in the table of subjects


def learner_table(learners: pd.DataFrame) -> TextTable:
    """Return the main table, with a row for each learner, from the best to the worst."""
    columns = {
        "learner": learners["learner"],
        "free parameters": learners["free"].astype(str),
        "log evidence": learners["log_evidence"].map("{:,.1f}".format),
        "penalty": learners["penalty"].map("{:.1f}".format),
        "behind the best": learners["behind_best"].map("{:,.1f}".format),
        "frequency": learners["frequency"].map("{:.0%}".format),
        "exceedance": learners["exceedance"].map("{:.0%}".format),
    }
    terms = {name: evidence.define_learner(name) for name in learners["learner"]} | {
        "log evidence": "the logarithm of the probability of all the choices under this learner, "
        "so higher is better",
        "penalty": "what is subtracted from that for having more free parameters",
        "behind the best": "the best learner's lead over this one, after the penalty",
        "frequency": "the estimated share of subjects that follow this learner, if subjects may "
        "follow different ones",
        "exceedance": "the probability that this learner is the most common one, allowing for "
        "the chance that all are equally common (the protected exceedance probability)",
    }
    return TextTable("The learners, best first", pd.DataFrame(columns), terms)


def parameter_table(parameters: pd.DataFrame) -> TextTable:
    """Return a table with a row for each learner and free parameter."""
    ranges = zip(parameters["low"], parameters["high"], strict=True)
    columns = {
        "median": parameters["typical"].map(format_number),
        "95% of subjects": [
            f"{format_number(low)} to {format_number(high)}" for low, high in ranges
        ],
        "one set for all": parameters["shared"].map(format_number),
        "posterior contraction": parameters["learned"].map("{:.0%}".format),
    }
    names = parameters[["learner", "parameter"]]
    terms = evidence.define_parameters(names.itertuples(index=False)) | {
        "95% of subjects": "the range in which the subjects' values are estimated to lie",
        "one set for all": "the estimate if every subject must have the same value",
        "posterior contraction": "how much a subject's own trials reduce the variance of its "
        "estimate, from 0% (not at all) to 100%",
    }
    return TextTable("The group's parameters, for each learner", names.assign(**columns), terms)


def subject_table(learner: str, subjects: pd.DataFrame, names: Sequence[str]) -> TextTable:
    """Return a table of each subject's estimates and 95% intervals under one learner."""
    shown = subjects.head(_SUBJECTS_LISTED)
    table = shown.filter(["fox", "group"]).astype(object).fillna("-").astype(str)
    for name in names:
        estimates = shown[[name, f"{name}_low", f"{name}_high"]].map(format_number)
        table[name] = ["{} ({} to {})".format(*row) for row in estimates.to_numpy()]
    table["flags"] = [
        "; ".join(
            ["no better than constant"] * bool(row.no_better_than_constant)
            + ["did not converge"] * (not row.converged)
            + [f"poorly constrained: {row.at_prior}"] * bool(row.at_prior)
        )
        for row in shown.itertuples()
    ]
    who = "Each subject"
    if len(subjects) > len(shown):
        who = f"The first {len(shown)} subjects (subjects.csv has them all)"
    terms = evidence.define_parameters((learner, name) for name in names)
    title = f"{who} under {learner}, with 95% intervals"
    return TextTable(title, table.rename(columns={"fox": "subject"}), terms)


def group_table(groups: pd.DataFrame) -> TextTable:
    """Return a table of every comparison between two groups of subjects."""
    numbers = ["difference", "low", "high", "t", "p", "p_adjusted"]
    table = groups.assign(**{name: groups[name].map(format_number) for name in numbers})
    table = table.rename(columns={"difference": "second minus first", "p_adjusted": "adjusted p"})
    terms = {
        "second minus first": "the difference between the two groups' means, on the parameter's "
        "transformed scale (log or logit, if it has bounds). Its 95% interval is from low to high",
        "gap": "a learning rate or weight after a loss (a badger), minus that after a gain (a "
        "rabbit), on that scale",
        "p": "the chance of so large a t if the groups did not differ, from a permutation test",
        "adjusted p": "the same, allowing for all of this learner's comparisons",
    }
    return TextTable("All comparisons of groups", table, terms)
