"""The tables in the report of `fit`, each with the meaning of its columns."""

import math
from collections.abc import Sequence

import pandas as pd

from foxabm.report.layouts import evidence
from foxabm.report.layouts.elements import Summary, Tables, TextTable
from foxabm.report.layouts.fit_conclusions import format_spread
from foxabm.report.layouts.formats import format_estimate, format_number

_GAP = (
    "a learning rate or weight after a loss (a badger), minus that after a gain (a rabbit), on the "
    "transformed scale"
)
_SUBJECTS_LISTED = 500  # the most rows in the table of subjects


def learner_table(learners: pd.DataFrame) -> TextTable:
    """Return the main table, with a row for each learner, from the best to the worst."""
    columns = {
        "learner": learners["learner"],
        "free parameters": learners["free"].astype(str),
        "log evidence": learners["log_evidence"].map("{:,.1f}".format),
        "error": learners.get("evidence_error", learners["penalty"] * math.nan).map(_one_decimal),
        "penalty": learners["penalty"].map("{:.1f}".format),
        "behind the best": learners["behind_best"].map("{:,.1f}".format),
        "frequency": learners["frequency"].map("{:.0%}".format),
        "exceedance": learners["exceedance"].map("{:.0%}".format),
    }
    terms = {name: evidence.define_learner(name) for name in learners["learner"]} | {
        "log evidence": "the logarithm of the probability of all the choices under this learner, "
        "so higher is better",
        "error": "about the most by which sampling and convergence could have moved that number",
        "penalty": "what is subtracted from that for having more free parameters",
        "behind the best": "the best learner's lead over this one, after the penalty",
        "frequency": "the estimated share of subjects that follow this learner. "
        f"{evidence.LIMITS_OF_FREQUENCY}",
        "exceedance": "the probability that this learner is the most common one, allowing for "
        "the chance that all are equally common (the protected exceedance probability)",
    }
    return TextTable("The learners, best first", pd.DataFrame(columns), terms)


def _one_decimal(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:.1f}"


def conclusion_tables(summary: Summary, tables: Tables) -> list[TextTable]:
    """Return the tables on which the conclusions rest, leaving out any that has no rows."""
    every = [
        _effect_table(summary["conclusions"]["effects"]),
        _claim_table(tables["claims"]),
        _misfit_table(summary["best"], tables["misfit"]),
        _spread_table(summary["conclusions"]["differences"]),
        _flexible_table(summary["flexible"]),
    ]
    return [table for table in every if len(table.rows)]


def _effect_table(effects: list[Summary]) -> TextTable:
    rows = [
        {
            "column": row["column"],
            "level": row["level"] or "each unit",
            "parameter": row["parameter"],
            "answer": row["answer"],
            "effect": format_estimate(row),
            "from the flexible": row["learner"],
        }
        for row in effects
    ]
    terms = {
        "effect": "the change in the parameter's mean, on its transformed scale, from the first "
        "level to this one or for each unit of a score. Its 95% interval is not adjusted",
        "gap": _GAP,
    }
    return TextTable("Every effect", pd.DataFrame(rows), terms)


def _claim_table(claims: pd.DataFrame) -> TextTable:
    rows = [
        {
            "claim": "asymmetry" if pd.isna(row["column"]) else row["column"],
            "level": "-" if pd.isna(row["level"]) else row["level"],
            "parameter": row["parameter"],
            "learner": row["learner"],
            "form": row["form"],
            "mode": f"{row['mode']} ({row['behind_best_mode']:.1f})" if row["mode"] > 1 else "1",
            "estimate": format_estimate(row),
            "adjusted p": format_number(row["p_adjusted"]),
        }
        for row in claims.to_dict("records")
    ]
    terms = {
        "mode": "one of the solutions that different starting points reached. In brackets is how "
        "far its log posterior lies below that of the first",
        "adjusted p": "a claim is shown if this is under 0.05. It allows for all of one column's "
        "effects under that form",
    }
    return TextTable("Each claim, under each form in which it was tried", pd.DataFrame(rows), terms)


def _misfit_table(learner: str, misfit: pd.DataFrame) -> TextTable:
    columns = {
        "behaviour": misfit["behaviour"],
        "observed": misfit["observed"].map("{:.1%}".format),
        "predicted": misfit["predicted"].map("{:.1%}".format),
        "z": misfit["z"].map("{:.1f}".format),
        "adjusted p": misfit["p"].map(format_number),
    }
    terms = {
        "observed": "the share of choices that show the behaviour. For repeating, a choice counts "
        "more if the earlier ones were more alike",
        "z": "observed less predicted, in standard errors",
    }
    return TextTable(f"The tests of {learner} for misfit", pd.DataFrame(columns), terms)


def _spread_table(differences: Summary | None) -> TextTable:
    forms = {"as named": "named", "flexible form": "flexible"} if differences else {}
    columns = {
        heading: {x["parameter"]: format_spread(x) for x in (differences or {})[form]["spreads"]}
        for heading, form in forms.items()
    }
    rows = pd.DataFrame(columns).fillna("-").rename_axis("parameter").reset_index()
    terms = {
        "as named": "the standard deviation on the transformed scale, beyond any effects, with its "
        "95% interval. It is unknown if the trials say too little to limit it",
    }
    return TextTable("How much subjects differ, under the best learner", rows, terms)


def _flexible_table(flexible: Summary) -> TextTable:
    rows = [
        {
            "learner": name,
            "added, with its median": ", ".join(
                f"{key} {format_number(form['parameters'][key])}" for key in form["added"]
            ),
            "log evidence": f"{form['log_evidence']:,.1f}",
            "error": f"{form['evidence_error']:.1f}",
            "penalty": f"{form['penalty']:.1f}",
            "lead": f"{form['gain']:,.1f}",
        }
        for name, form in flexible.items()
    ]
    terms = {
        "lead": "over the learner as named, with any effects in both. The penalty for the added "
        "parameters is heavy, so a form can be behind even if subjects have a habit",
    }
    return TextTable("The flexible forms", pd.DataFrame(rows), terms)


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


def group_table(groups: pd.DataFrame, *, by_permutation: bool) -> TextTable:
    """Return a table of every comparison between two groups of subjects."""
    numbers = ["difference", "low", "high", "t", "p", "p_adjusted"]
    table = groups.assign(**{name: groups[name].map(format_number) for name in numbers})
    table = table.rename(columns={"difference": "second minus first", "p_adjusted": "adjusted p"})
    test = "permutation test" if by_permutation else "fit with the groups in the prior's mean"
    terms = {
        "second minus first": "the difference between the two groups' means, on the parameter's "
        "transformed scale (log or logit, if it has bounds). Its 95% interval is from low to high",
        "gap": _GAP,
        "p": f"the chance of so large a t if the groups did not differ, from a {test}",
        "adjusted p": "the same, allowing for all of this learner's comparisons",
    }
    return TextTable("Each pair of groups, under each learner as named", table, terms)
