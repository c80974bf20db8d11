"""The report of `fit`: which learner best explains observed choices, and with what parameters.

A learner's *log evidence* is the log-likelihood of the choices, with each subject's likelihood
averaged over the *group prior*, which is the fitted distribution of parameters across subjects.
Learners are ranked by their *penalised* log evidence, which subtracts a penalty for the number of
means, variances and covariances in that prior. See docs/fitting.md.
"""

from collections.abc import Iterable

import pandas as pd

from foxabm.report.layouts.elements import FigureSpec, Layout, Summary, Tables

# The smallest difference in log evidence that is called clear. It is a Bayes factor of about 20.
CLEAR_LEAD = 3

_SUBJECTS_LISTED = 500  # the most rows in the appendix of subjects
_IDS_NAMED = 8  # the most subjects that a remark names


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a fit, with a headline row for each learner."""
    learners, best = tables["learners"], summary["best"]
    subjects = tables["subjects"][tables["subjects"]["learner"] == best]
    subjects = subjects.merge(tables["choices"].filter(["fox", "group"]), on="fox")
    parameters = tables["parameters"][tables["parameters"]["learner"] == best]

    opening = [
        *_describe_learners(learners),
        *_describe_individual_differences(summary),
        *_describe_groups(summary, tables),
    ]
    headline = pd.DataFrame(
        {
            "learner": learners["learner"],
            "free parameters": learners["free"].astype(str),
            "log evidence": learners["log_evidence"].map("{:,.1f}".format),
            "penalty": learners["penalty"].map("{:.1f}".format),
            "behind the best": learners["behind_best"].map("{:,.1f}".format),
            "frequency": learners["frequency"].map("{:.0%}".format),
            "exceedance": learners["exceedance"].map("{:.0%}".format),
        }
    )
    remarks = [
        "Higher log evidence is better, and the penalty, which grows with the number of free "
        "parameters, is subtracted from it. Frequency is the estimated share of subjects that "
        "follow a learner. Exceedance is the protected exceedance probability that this learner "
        "is the most common.",
        _describe_counts(summary["counts"]),
        *summary["notes"],
        *_warnings(summary),
        "A fit describes choices in a task. It diagnoses no one.",
    ]
    appendices = {
        "The group's parameters, for each learner": _parameter_table(tables["parameters"]),
        f"Each subject under {best}": _subject_table(subjects, parameters["parameter"]),
    }
    if "groups" in tables:
        appendices["All comparisons of groups"] = _group_table(tables["groups"])
    figures = _figures(summary, tables, subjects, parameters)
    title = "Which learner explains these choices?"
    return Layout(title, opening, headline, figures, remarks=remarks, appendices=appendices)


def _figures(
    summary: Summary, tables: Tables, subjects: pd.DataFrame, parameters: pd.DataFrame
) -> dict[str, FigureSpec]:
    best, ranked = summary["best"], list(tables["learners"]["learner"])
    figures = {}
    if len(ranked) > 1:
        caption = (
            "The left panel assumes that all subjects follow one learner. The right panel allows "
            "each subject to follow a different one."
        )
        figures["learners"] = FigureSpec(
            "The learners", caption, "learner_evidence", (tables["learners"],)
        )
    caption = (
        f"Each prediction uses the subject's own parameters and earlier trials. If {best} were "
        "the true learner, about 95% of the points would lie in the shaded bands."
    )
    figures["digging"] = FigureSpec(
        "Observed and predicted digging", caption, "digging", (tables["predictions"], ranked[:2])
    )
    caption = (
        f"Points and bars are estimates and 95% intervals under {best}. The dotted line is the "
        "group's estimated median."
    )
    figures["subjects"] = FigureSpec(
        "Each subject's parameters", caption, "subject_parameters", (subjects, parameters)
    )
    if "spread" in tables:
        caption = (
            f"The line is for simulated {best} learners that all have the same parameters, and so "
            "differ by luck alone. Each of their sites is bad with the scenario's prior "
            "probability."
        )
        figures["spread"] = FigureSpec(
            "Luck or temperament?", caption, "digging_spread", (tables["spread"],)
        )
    return figures


def _describe_learners(learners: pd.DataFrame) -> list[str]:
    """Return sentences on which learner fits best, from a table that has the best first."""
    best, rivals = learners.iloc[0], learners.iloc[1:]
    if rivals.empty:
        return [f"Only {best.learner} was fitted, so no learners are compared."]
    close = rivals[rivals["behind_best"] < CLEAR_LEAD]
    if close.empty:
        sentences = [
            f"The learner {best.learner} explains these choices best. Its penalised log evidence "
            f"is {rivals.iloc[0].behind_best:,.1f} above the next, {rivals.iloc[0].learner}."
        ]
    else:
        sentences = [
            f"The data cannot tell {best.learner} from {join_names(close['learner'], 'or')}. "
            f"The learner {best.learner} leads by only {close.iloc[0].behind_best:.1f} in "
            f"penalised log evidence, and a clear lead is {CLEAR_LEAD} or more."
        ]
    commonest = learners.loc[learners["frequency"].idxmax()]
    if commonest.learner != best.learner:
        sentences.append(
            "If subjects may follow different learners, the most common is estimated to be "
            f"{commonest.learner} ({commonest.frequency:.0%} of subjects)."
        )
    elif close.empty and best.exceedance < 0.95:
        sentences.append(
            "If subjects may follow different learners, none is clearly the most common."
        )
    return sentences


def _describe_individual_differences(summary: Summary) -> list[str]:
    """Return sentences on whether subjects differ in their parameters, or only by chance."""
    found = summary["temperament"]
    if found is None:
        return []
    gain = found["individual"] - found["shared"]
    if gain >= CLEAR_LEAD:
        finding = (
            "Subjects differ by more than luck: giving each subject its own parameters fits "
            f"better than one set for all, by {gain:,.1f} in penalised log evidence."
        )
    elif gain <= -CLEAR_LEAD:
        finding = (
            "Luck is enough to explain how subjects differ: one set of parameters for all fits "
            f"better than a set for each subject, by {-gain:,.1f} in penalised log evidence."
        )
    else:
        finding = (
            "The data cannot tell whether subjects differ by luck alone or also in their "
            "parameters (their temperament)."
        )
    if (spread := found["spread"]) is None:
        return [finding]
    return [
        finding,
        f"Their dig rates have a standard deviation of {spread['observed']:.3f}, where identical "
        f"learners would show {spread['identical_low']:.3f} to {spread['identical_high']:.3f}.",
    ]


def _describe_groups(summary: Summary, tables: Tables) -> list[str]:
    """Return sentences on how groups of subjects differ under the best learner.

    Up to four comparisons get a sentence each, smallest p-value first. They are chosen from those
    with p < 0.05 and from those of a gap between two parameters, such as `badger_rate` minus
    `rabbit_rate`.
    """
    if "groups" not in tables:
        return []
    rows = tables["groups"][tables["groups"]["learner"] == summary["best"]].dropna(subset="p")
    column = summary["group"]
    if rows.empty:
        return [
            f"The groups of {column} cannot be compared, because a comparison needs at least two "
            "subjects in each group."
        ]
    clear = rows["p_adjusted"] < 0.05
    shown = rows[clear | (rows["p"] < 0.05) | rows["parameter"].str.startswith("gap_in_")]
    sentences = [
        f"Between groups of {column}, {clear.sum() or 'none'} of {len(rows)} comparisons "
        f"{'show' if clear.sum() > 1 else 'shows'} a difference after adjusting for multiple "
        "comparisons."
    ]
    for row in shown.sort_values("p").head(4).itertuples():
        change = "higher" if row.difference > 0 else "lower"
        change = f"is {change} in" if row.p < 0.05 else "does not clearly differ between"
        pair = f"{row.second} {'than in' if row.p < 0.05 else 'and'} {row.first}"
        if row.p < 0.05 <= row.p_adjusted:
            pair += ", but only before that adjustment"
        sentences.append(
            f"{_name_of_comparison(row.parameter)} {change} group {pair} (t = {row.t:.2f}, p = "
            f"{row.p:.2g}, adjusted p = {row.p_adjusted:.2g})."
        )
    return sentences


def _name_of_comparison(name: str) -> str:
    kind = name.removeprefix("gap_in_")
    return (
        f"The parameter {name}" if kind == name else f"The gap, badger_{kind} minus rabbit_{kind},"
    )


def _describe_counts(counts: dict[str, int]) -> str:
    fewest, most = counts["fewest_trials"], counts["most_trials"]
    each = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    forced = f" Trials forced by exposure: {counts['forced']:,}." if counts["forced"] else ""
    return (
        f"Subjects: {counts['subjects']:,}, with {each} trials each.{forced} Subjects "
        f"who always dug: {counts['always_dug']:,}; who never dug: {counts['never_dug']:,}."
    )


def _warnings(summary: Summary) -> list[str]:
    """Return remarks on the subjects, parameters and fits that should not be trusted."""
    best, flags, sentences = summary["best"], summary["flags"], []
    if summary["counts"]["subjects"] == 1:
        sentences.append(
            "There is only one subject, so no group prior is estimated. A vague prior, scaled to "
            "the size of the payoffs and cues, takes its place."
        )
    if ids := flags["no_better_than_constant"]:
        sentences.append(
            f"Subjects that {best} fits no better than the constant learner: {_first_ids(ids)}."
        )
    if names := flags["at_prior"]:
        sentences.append(
            f"Under {best}, the data say little about {join_names(names)}: the subjects' "
            "estimates are almost as uncertain as under the group prior alone."
        )
    for learner, found in summary["learners"].items():
        if not found["converged"]:
            ids = flags["not_converged"][learner]
            whom = f"for these subjects: {_first_ids(ids)}" if ids else "for the group's prior"
            sentences.append(f"The fit of {learner} did not converge {whom}. Try another seed.")
    return sentences


def _parameter_table(parameters: pd.DataFrame) -> pd.DataFrame:
    ranges = zip(parameters["low"], parameters["high"], strict=True)
    return parameters[["learner", "parameter"]].assign(
        **{
            "median": parameters["typical"].map(format_number),
            "95% of subjects": [
                f"{format_number(low)} to {format_number(high)}" for low, high in ranges
            ],
            "one set for all": parameters["shared"].map(format_number),
            "posterior contraction": parameters["learned"].map("{:.0%}".format),
        }
    )


def _subject_table(subjects: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    shown = subjects.head(_SUBJECTS_LISTED)
    table = shown.filter(["fox", "group"]).astype(object).fillna("-").astype(str)
    for name in names:
        estimates = shown[[name, f"{name}_low", f"{name}_high"]].map(format_number)
        table[name] = ["{} ({}\xa0to\xa0{})".format(*row) for row in estimates.to_numpy()]
    table["flags"] = [
        "; ".join(
            ["no better than constant"] * bool(row.no_better_than_constant)
            + ["did not converge"] * (not row.converged)
            + [f"poorly constrained: {row.at_prior}"] * bool(row.at_prior)
        )
        for row in shown.itertuples()
    ]
    if len(subjects) > len(shown):
        table.loc[len(subjects)] = ["The rest are in subjects.csv.", *[""] * (table.shape[1] - 1)]
    return table.rename(columns={"fox": "subject"})


def _group_table(groups: pd.DataFrame) -> pd.DataFrame:
    numbers = ["difference", "low", "high", "t", "p", "p_adjusted"]
    table = groups.assign(**{name: groups[name].map(format_number) for name in numbers})
    return table.rename(columns={"difference": "second minus first", "p_adjusted": "adjusted p"})


def format_number(value: float) -> str:
    """Format a number to three significant digits, or as a whole number from 100 up to 1e7."""
    if pd.isna(value):
        return "-"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def join_names(names: Iterable[str], word: str = "and") -> str:
    """Join one or more names as in a sentence: "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} {word} {last}" if others else last


def _first_ids(ids: list[str]) -> str:
    """Return the first few subjects' ids, and a count of the rest."""
    more = f" and {len(ids) - _IDS_NAMED:,} more" if len(ids) > _IDS_NAMED else ""
    return ", ".join(map(str, ids[:_IDS_NAMED])) + more
