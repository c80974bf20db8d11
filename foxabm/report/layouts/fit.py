"""The report of `fit`: which learner best explains observed choices, and with what parameters.

`evidence.py` explains how learners are ranked, `fit_tables.py` has this report's tables, and
`fit_figures.py` its figures.
"""

import math

import pandas as pd

from foxabm.common.phrases import join_names, plural
from foxabm.report.bands import with_bands
from foxabm.report.layouts import evidence, fit_tables, methods
from foxabm.report.layouts.elements import Layout, Summary, Tables
from foxabm.report.layouts.evidence import CLEAR_LEAD
from foxabm.report.layouts.fit_figures import figures_of
from foxabm.report.layouts.scenario import Settings

# A fit is called poor if the true learner would leave so many points outside their bands with less
# than this probability. The points share trials, so that probability is only approximate.
_POOR_FIT = 0.01
_IDS_NAMED = 8  # the most subjects that a remark names


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a fit, with a row of results for each learner."""
    learners, best, counts = tables["learners"], summary["best"], summary["counts"]
    subjects = tables["subjects"][tables["subjects"]["learner"] == best]
    subjects = subjects.merge(tables["choices"].filter(["fox", "group"]), on="fox")
    parameters = tables["parameters"][tables["parameters"]["learner"] == best]
    inside = with_bands(tables["predictions"]).query("learner == @best")["inside"]
    settings = evidence.fixed_settings(summary["scenario"], tables["parameters"])
    appendices = [
        fit_tables.parameter_table(tables["parameters"]),
        fit_tables.subject_table(best, subjects, parameters["parameter"]),
    ]
    if "groups" in tables:
        appendices.append(fit_tables.group_table(tables["groups"]))
    return Layout(
        question="Which rule of learning best explains these subjects' choices?",
        warnings=_warnings(summary, inside),
        lead=[
            *_describe_learners(learners),
            *_describe_individual_differences(summary),
            *_describe_groups(summary, tables),
        ],
        trust=_trust(summary, inside),
        model=[
            *evidence.describe_task(settings),
            "The trials themselves, with their number, payoffs and any cues, come from the data.",
        ],
        results=fit_tables.learner_table(learners),
        notes=[_describe_counts(counts), *summary["notes"], *_describe_flags(summary)],
        figures=figures_of(summary, tables, subjects, parameters, inside),
        appendices=appendices,
        methods=_methods(summary, settings, inside),
    )


def _is_poor(inside: pd.Series) -> bool:
    """Return whether too few of the n points lie in their bands, by a binomial test.

    With k points inside, p = sum over j <= k of C(n, j) 0.95^j 0.05^(n - j).
    """
    n, k = len(inside), int(inside.sum())
    return sum(math.comb(n, j) * 0.95**j * 0.05 ** (n - j) for j in range(k + 1)) < _POOR_FIT


def _count_inside(inside: pd.Series) -> str:
    return (
        f"{inside.sum()} of {len(inside)} observed rates of digging lie in its 95% bands, where "
        f"about {0.95 * len(inside):.0f} should"
    )


def _warnings(summary: Summary, inside: pd.Series) -> list[str]:
    """Return sentences on a poor fit, on no sign of learning, and on fits that did not converge."""
    best, alone, warnings = summary["best"], len(summary["learners"]) == 1, []
    if _is_poor(inside):
        who = f"The learner {best}" if alone else f"Even the best learner, {best},"
        warnings += [
            f"{who} fits these choices poorly: only {_count_inside(inside)}.",
            "Something that it lacks shapes the choices, so every finding below is in doubt.",
        ]
    baseline = summary["learners"].get("constant")
    if baseline and not alone and baseline["behind_best"] < CLEAR_LEAD:
        warnings.append(
            "These choices show no clear sign of learning: no learner leads the baseline, "
            f"constant, by {CLEAR_LEAD} or more."
        )
    for learner, found in summary["learners"].items():
        if not found["converged"]:
            ids = summary["flags"]["not_converged"][learner]
            whom = f"for these subjects: {_first_ids(ids)}" if ids else "for the group's prior"
            warnings.append(f"The fit of {learner} did not converge {whom}. Try another seed.")
    return warnings


def _trust(summary: Summary, inside: pd.Series) -> list[str]:
    counts = summary["counts"]
    sentences = [
        f"The fit rests on {plural(counts['subjects'], 'subject')} and "
        f"{plural(counts['trials'], 'trial')}."
    ]
    if not _is_poor(inside):
        sentences.append(
            f"A rough check found no misfit of {summary['best']}: {_count_inside(inside)}."
        )
    if len(summary["learners"]) > 1:
        sentences += [
            evidence.SCALE_OF_A_LEAD,
            "The best of these learners need not be the true one, and a rule that was not tried "
            "could change any of these findings.",
        ]
    return [*sentences, "A fit describes choices in a task. It diagnoses no one."]


def _methods(summary: Summary, settings: Settings, inside: pd.Series) -> list[str]:
    counts = summary["counts"]
    if "learner.knows_end" not in settings:  # only then does a fit use the scenario's steps
        settings = {key: value for key, value in settings.items() if key != "steps"}
    sentences = [
        methods.model_used(summary, settings, fitted=True),
        f"We fitted {join_names(summary['learners'])} to {plural(counts['trials'], 'trial')} of "
        f"{plural(counts['subjects'], 'subject')}, with seed {summary['seed']}.",
        evidence.HOW_LEARNERS_ARE_FITTED,
        "The Monte Carlo error of the evidence was not estimated.",
        f"Under {summary['best']}, {_count_inside(inside)}.",
    ]
    if summary["groups"]:
        sentences.append(
            "Groups were compared by permutation tests of Welch's t on the subjects' transformed "
            "estimates, adjusted for multiple comparisons by the largest t."
        )
    return sentences


def _describe_learners(learners: pd.DataFrame) -> list[str]:
    """Return sentences on which learner fits best, from a table that has the best first."""
    best, rivals = learners.iloc[0], learners.iloc[1:]
    if rivals.empty:
        return [
            f"Only {best.learner} was fitted, so no learners are compared. Its log evidence is "
            f"{best.log_evidence:,.1f}."
        ]
    close = rivals[rivals["behind_best"] < CLEAR_LEAD]
    if close.empty:
        sentences = [
            f"Of {len(learners)} learners, {best.learner} explains these choices best, with a "
            f"clear lead of {rivals.iloc[0].behind_best:,.1f} over {rivals.iloc[0].learner}."
        ]
    else:
        sentences = [
            f"The data cannot tell {best.learner} from {join_names(close['learner'], 'or')}: it "
            f"leads by only {close.iloc[0].behind_best:.1f}, and a clear lead is {CLEAR_LEAD}."
        ]
    sentences.append(f"The learner {best.learner} {evidence.define_learner(best.learner)}.")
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
            f"better than one set for all, with a lead of {gain:,.1f}."
        )
    elif gain <= -CLEAR_LEAD:
        finding = (
            "Luck is enough to explain how subjects differ: one set of parameters for all fits "
            f"better than a set for each subject, with a lead of {-gain:,.1f}."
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
    sizes = tables["choices"].groupby("group", observed=True).size()
    groups = join_names(f"{name} ({plural(size, 'subject')})" for name, size in sizes.items())
    sentences = [
        f"The column {column} divides the subjects into {groups}. Under {summary['best']}, "
        f"{clear.sum() or 'none'} of {len(rows)} comparisons between these groups "
        f"{'show' if clear.sum() > 1 else 'shows'} a difference after adjusting for multiple "
        "comparisons."
    ]
    for row in shown.sort_values("p").head(4).itertuples():
        change = "higher" if row.difference > 0 else "lower"
        change = f"is {change} in" if row.p < 0.05 else "does not clearly differ between"
        pair = f"{row.second} {'than in' if row.p < 0.05 else 'and'} {row.first}"
        if row.p < 0.05 <= row.p_adjusted:
            pair += ", but only before that adjustment"
        what = _name_of_comparison(row.learner, row.parameter)
        sentences.append(
            f"{what} {change} group {pair} (difference on the fitted scale {row.difference:.2g}, "
            f"95% interval {row.low:.2g} to {row.high:.2g}; t = {row.t:.2f}, p = {row.p:.2g}, "
            f"adjusted p = {row.p_adjusted:.2g})."
        )
    for rival in tables["learners"]["learner"][1:2]:
        p = tables["groups"]["p_adjusted"][tables["groups"]["learner"] == rival].dropna()
        if len(p):
            sentences.append(
                f"Under the next best learner, {rival}, {(p < 0.05).sum() or 'none'} of "
                f"{plural(len(p), 'comparison')} showed a difference after adjusting."
            )
    return sentences


def _name_of_comparison(learner: str, name: str) -> str:
    """Return the subject of a sentence about a parameter, or about a gap between two."""
    kind = name.removeprefix("gap_in_")
    if kind != name:
        kind = "learning rate" if kind == "rate" else kind
        return f"The {kind} after a loss, relative to that after a gain,"
    return f"The {evidence.parameter_term(learner, name).name}"


def _describe_counts(counts: dict[str, int]) -> str:
    fewest, most = counts["fewest_trials"], counts["most_trials"]
    each = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    forced = f" Trials forced by exposure: {counts['forced']:,}." if counts["forced"] else ""
    return (
        f"Subjects: {counts['subjects']:,}, with {each} trials each.{forced} Subjects "
        f"who always dug: {counts['always_dug']:,}; who never dug: {counts['never_dug']:,}."
    )


def _describe_flags(summary: Summary) -> list[str]:
    """Return remarks on the subjects and parameters that should not be trusted."""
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
    return sentences


def _first_ids(ids: list[str]) -> str:
    """Return the first few subjects' ids, and a count of the rest."""
    more = f" and {len(ids) - _IDS_NAMED:,} more" if len(ids) > _IDS_NAMED else ""
    return ", ".join(map(str, ids[:_IDS_NAMED])) + more
