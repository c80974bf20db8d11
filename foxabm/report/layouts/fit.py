"""The report of `fit`: which learner best explains observed choices, and what may be concluded.

`evidence.py` explains how learners are ranked, and `fit_conclusions.py` states the conclusions.
`fit_tables.py` has this report's tables, and `fit_figures.py` its figures.

A folder from foxabm 0.2.0 has no `conclusions`. Its numbers are shown, but no claim is made of
them.
"""

import pandas as pd

from foxabm.common.leads import CLEAR_LEAD, is_clear_lead
from foxabm.common.phrases import join_names, plural
from foxabm.report import labels
from foxabm.report.layouts import evidence, fit_conclusions, fit_tables, methods
from foxabm.report.layouts.elements import Layout, Summary, Tables
from foxabm.report.layouts.fit_figures import figures_of
from foxabm.report.layouts.scenario import Settings

_RANKING = ["learner", "log_evidence", "behind_best", "evidence_error"]
_IDS_NAMED = 8  # the most subjects that a remark names
_UNTESTED = (
    "This fit was stored by a foxabm before 0.7.0, which did not test for misfit.",
    "Nor did it try its claims with a habit and a free starting point. Fit the choices again "
    "before you conclude anything.",
)


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a fit, with a row of results for each learner."""
    learners, best, counts = tables["learners"], summary["best"], summary["counts"]
    subjects = tables["subjects"][tables["subjects"]["learner"] == best]
    subjects = subjects.merge(tables["choices"].filter(["fox", "group"]), on="fox")
    parameters = tables["parameters"][tables["parameters"]["learner"] == best]
    settings = evidence.fixed_settings(summary["scenario"], tables["parameters"])
    warnings, ranking, conclusions, appendices = [*_UNTESTED], [_describe_ranking(learners)], [], []
    if is_tested := "conclusions" in summary:
        warnings = [*_no_learning(summary), *fit_conclusions.describe_misfit(summary)]
        ranking += fit_conclusions.describe_flexible_rival(summary)
        conclusions = fit_conclusions.describe_claims(summary, tables["claims"])
        appendices += fit_tables.conclusion_tables(summary, tables)
    appendices += [
        fit_tables.parameter_table(tables["parameters"]),
        fit_tables.subject_table(best, subjects, parameters["parameter"]),
    ]
    if "groups" in tables:
        appendices.append(fit_tables.group_table(tables["groups"], by_permutation=not is_tested))
    return Layout(
        question="Which rule of learning best explains these subjects' choices?",
        warnings=[*warnings, *_wrong_scales(summary), *_not_converged(summary)],
        lead=[" ".join(ranking), f"The learner {best} {evidence.define_learner(best)}."],
        conclusions=conclusions,
        trust=_trust(summary),
        model=[
            *evidence.describe_task(settings),
            "The trials themselves, with their number, payoffs and any cues, come from the data.",
        ],
        results=fit_tables.learner_table(learners),
        notes=[_describe_counts(counts), *summary["notes"], *_describe_flags(summary)],
        figures=figures_of(summary, tables, subjects, parameters),
        appendices=appendices,
        methods=_methods(summary, settings),
    )


def _no_learning(summary: Summary) -> list[str]:
    """Return a warning if no learner clearly leads `constant`, whether or not that was listed."""
    baseline, best = summary["constant"], summary["learners"][summary["best"]]
    errors = baseline["evidence_error"], best["evidence_error"]
    if set(summary["learners"]) == {"constant"} or is_clear_lead(baseline["behind_best"], *errors):
        return []
    others = (found for name, found in summary["learners"].items() if name != "constant")
    lead = baseline["behind_best"] - min(found["behind_best"] for found in others)
    return [
        "No learner clearly beats the baseline, constant, which learns nothing: the best "
        f"{'leads' if lead > 0 else 'trails'} it by {abs(lead):,.1f}.",
        "These choices show no clear sign of learning, and a learner can lead the others just by "
        "having fewer parameters.",
    ]


def _wrong_scales(summary: Summary) -> list[str]:
    """Return a warning if a custom parameter's variance rests on a floor that its units set."""
    flags = summary["flags"]
    return [
        f"The variance of {learner}'s {name} between subjects rests on its floor, so its units may "
        "have changed the evidence. Give its typical size, with Parameter(..., scale=S)."
        for learner, names in flags.get("on_floor", {}).items()
        for name in names
        if name in flags["of_unknown_size"] and learner not in labels.LEARNERS
    ]


def _not_converged(summary: Summary) -> list[str]:
    warnings = []
    for learner, found in summary["learners"].items():
        if not found["converged"]:
            ids = summary["flags"]["not_converged"][learner]
            whom = f"for these subjects: {_first_ids(ids)}" if ids else "for the group's prior"
            warnings.append(f"The fit of {learner} did not converge {whom}. Try another seed.")
    if unsure := [name for name, x in summary.get("flexible", {}).items() if not x["converged"]]:
        warnings.append(
            f"A fit that tries the claims under {join_names(unsure)} did not converge. Check that "
            "another seed gives the same answers."
        )
    return warnings


def _trust(summary: Summary) -> list[str]:
    counts = summary["counts"]
    sentences = [
        f"The fit rests on {plural(counts['subjects'], 'subject')} and "
        f"{plural(counts['trials'], 'trial')}."
    ]
    if "conclusions" in summary:
        sentences += fit_conclusions.describe_passed_test(summary)
    if len(summary["learners"]) > 1:
        sentences.append(evidence.SCALE_OF_A_LEAD)
    return [
        *sentences,
        "A rule that was not tried could change any of these findings.",
        "A fit describes choices in a task. It diagnoses no one.",
    ]


def _methods(summary: Summary, settings: Settings) -> list[str]:
    counts = summary["counts"]
    if "learner.knows_end" not in settings:  # only then does a fit use the scenario's steps
        settings = {key: value for key, value in settings.items() if key != "steps"}
    sentences = [
        methods.model_used(summary, settings, fitted=True),
        f"We fitted {join_names(summary['learners'])} to {plural(counts['trials'], 'trial')} of "
        f"{plural(counts['subjects'], 'subject')}, with seed {summary['seed']}.",
        evidence.HOW_LEARNERS_ARE_FITTED,
    ]
    if "conclusions" not in summary:
        return sentences
    sentences.append(
        "The best learner was tested for misfit by score tests of its one-step-ahead predictions, "
        "with Bonferroni's adjustment."
    )
    if counts["subjects"] > 1:
        sentences.append(
            "Each distribution was estimated from at least three starting points. Differences "
            "between subjects were tested by a score test for variances of zero."
        )
    if columns := summary["effect_columns"]:
        sentences.append(
            f"The effects of {join_names(columns)} were estimated in the mean of that "
            "distribution, and tested by t tests that were adjusted within each column by the "
            "largest t."
        )
    for name, form in summary["flexible"].items():
        if form["added"]:
            sentences.append(f"The flexible form of {name} also freed {join_names(form['added'])}.")
    return [*sentences, fit_conclusions.THE_RULE]


def _describe_ranking(learners: pd.DataFrame) -> str:
    """Return a sentence on which learner fits best, from a table that has the best first."""
    best, *rivals = learners.reindex(columns=_RANKING, fill_value=0).itertuples()
    if not rivals:
        return (
            f"Only {best.learner} was fitted, so no learners are compared. Its log evidence is "
            f"{best.log_evidence:,.1f}."
        )
    close = [
        rival
        for rival in rivals
        if not is_clear_lead(rival.behind_best, rival.evidence_error, best.evidence_error)
    ]
    if close:
        needed = CLEAR_LEAD + close[0].evidence_error + best.evidence_error
        return (
            f"The data cannot tell {best.learner} from "
            f"{join_names((rival.learner for rival in close), 'or')}: it leads by only "
            f"{close[0].behind_best:.1f}, and a clear lead would be {needed:.1f}."
        )
    return (
        f"Of {len(learners)} learners, {best.learner} explains these choices best, with a "
        f"clear lead of {rivals[0].behind_best:,.1f} over {rivals[0].learner}."
    )


def _describe_counts(counts: dict[str, int]) -> str:
    fewest, most = counts["fewest_trials"], counts["most_trials"]
    each = plural(most, "trial") if fewest == most else f"{fewest:,} to {most:,} trials"
    forced = f" Trials forced by exposure: {counts['forced']:,}." if counts["forced"] else ""
    return (
        f"Subjects: {counts['subjects']:,}, with {each} each.{forced} Subjects "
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
    if names := flags.get("on_floor", {}).get(best):
        sentences.append(
            f"Under {best}, the variance of {join_names(names)} between subjects rests on its "
            "floor: a weak prior supplies over half of it, so subjects may differ less than shown."
        )
    if names := flags.get("of_unknown_size"):
        sentences.append(
            f"No bound or scale says how large {join_names(names, 'or')} may be, so your learner's "
            "evidence depends on the units. Give a typical size, with Parameter(..., scale=S)."
        )
    for name, form in summary.get("flexible", {}).items():
        if (
            not {"first_value", "prior"} & {*form["parameters"], *summary["fix"]}
            and name != "constant"
        ):
            sentences.append(
                f"The flexible form of {name} has no free starting point, because foxabm does not "
                "know its state. Unless its start is a Parameter, a head start can mislead the fit."
            )
    return sentences


def _first_ids(ids: list[str]) -> str:
    """Return the first few subjects' ids, and a count of the rest."""
    more = f" and {len(ids) - _IDS_NAMED:,} more" if len(ids) > _IDS_NAMED else ""
    return ", ".join(map(str, ids[:_IDS_NAMED])) + more
