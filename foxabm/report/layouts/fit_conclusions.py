"""The sentences that state a fit's conclusions. `foxabm.fitting.conclusions` decides them."""

from typing import Any

import pandas as pd

from foxabm.common.leads import is_clear_lead
from foxabm.common.phrases import join_names, plural
from foxabm.report.layouts import evidence
from foxabm.report.layouts.elements import Summary
from foxabm.report.layouts.formats import format_estimate, format_p

HOLDS, DEPENDS, NOT_SHOWN = "holds", "depends on the model", "not shown"

THE_RULE = (
    "Each claim was tried under the learner as named, and under its flexible form, which also has "
    "a habit of repeating choices and a free starting point. A claim holds if both show it at the "
    "5% level, depends on the model if only one does or if they disagree, and is not shown if "
    "neither does. Estimates are from the flexible form, on each parameter's transformed scale "
    "(log or logit, if it has bounds), with 95% intervals."
)

_UNKNOWN = "unknown"
_PLACES_NAMED = 2  # the most places of misfit that get a sentence
_EFFECTS_NAMED = 3  # the most effects of one column and one kind that get a sentence


def describe_misfit(summary: Summary) -> list[str]:
    """Return warnings on where the best learner fails, or none if it passed."""
    misfit, best = summary["conclusions"]["misfit"], summary["best"]
    if not misfit["found"]:
        return []
    who = (
        f"The learner {best}"
        if len(summary["learners"]) == 1
        else f"Even the best learner, {best},"
    )
    places = [
        f"of {row['behaviour']} is {row['observed']:.1%}, where it predicts {row['predicted']:.1%}"
        for row in misfit["where"][:_PLACES_NAMED]
    ]
    if misfit["flexible"]["found"]:
        outlook = (
            f"Its flexible form fails the same test ({format_p(misfit['flexible']['p'])}), so even "
            "a claim that holds is in doubt."
        )
    else:
        outlook = (
            "Its flexible form, which adds a habit and a free starting point, passes the test."
        )
    return [
        f"{who} does not fit these choices: it fails a test of misfit ({format_p(misfit['p'])}).",
        f"The observed rate {'. The rate '.join(places)}.",
        outlook,
    ]


def describe_passed_test(summary: Summary) -> list[str]:
    """Return a sentence on a test of misfit that found none, or on why none could be made."""
    misfit, best = summary["conclusions"]["misfit"], summary["best"]
    if not misfit["tests"]:
        return [f"The choices are too few, or too predictable, to test {best} for misfit."]
    if misfit["found"]:
        return []
    return [
        f"No misfit of {best} was found in {plural(misfit['tests'], 'test')} of its predictions "
        f"({format_p(misfit['p'])}), which does not prove it true."
    ]


def describe_flexible_rival(summary: Summary) -> list[str]:
    """Return a sentence if the ranking changes once the learners have their flexible forms."""
    forms, best = summary["flexible"], summary["best"]
    scores = {name: form["log_evidence"] - form["penalty"] for name, form in forms.items()}
    rival = max(scores, key=scores.__getitem__)
    lead, errors = scores[rival] - scores[best], (forms[x]["evidence_error"] for x in (rival, best))
    if not is_clear_lead(lead, *errors):
        return []
    return [
        f"That ranking depends on the model: with a habit and a free starting point, {rival} leads "
        f"{best} by {lead:,.1f}."
    ]


def describe_claims(summary: Summary, claims: pd.DataFrame) -> list[str]:
    """Return paragraphs on asymmetry, each column's effects and differences, and then the rule."""
    paragraphs = [
        _describe_asymmetry(summary, claims),
        *(_describe_effects(summary, claims, column) for column in summary["effect_columns"]),
        _describe_differences(summary),
        [THE_RULE, *_describe_held_keys(summary)],
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _describe_held_keys(summary: Summary) -> list[str]:
    """Return a sentence on the keys that the user held, which no flexible form could test."""
    if not (held := [f"{key} at {value:g}" for key, value in summary["fix"].items()]):
        return []
    return [
        f"Every form of a learner held {join_names(held)}, as you asked. If a held value is wrong, "
        "a false claim can hold."
    ]


def _describe_asymmetry(summary: Summary, claims: pd.DataFrame) -> list[str]:
    """Return sentences on whether subjects learn differently from losses and from gains."""
    found = summary["conclusions"]["asymmetry"]
    if found is None:
        return []
    one = summary["counts"]["subjects"] == 1
    who, gap = ("this subject learns", "gap") if one else ("subjects learn", "mean gap")
    size = f"the {gap} is {format_estimate(found)} under {found['learner']}"
    if found["answer"] == HOLDS:
        more, less = ("losses", "gains") if found["estimate"] > 0 else ("gains", "losses")
        return [f"The claim that {who} more from {more} than from {less} holds: {size}."]
    if found["answer"] == NOT_SHOWN:
        return [
            f"That {who} differently from losses and gains is not shown: {size}, and any value in "
            "that interval remains possible."
        ]
    return [
        f"Whether {who} differently from losses and gains depends on the model: the {gap} is "
        f"{_under_each(claims[claims['column'].isna()])}."
    ]


def _describe_differences(summary: Summary) -> list[str]:
    """Return sentences on whether subjects differ in their parameters, or only by luck."""
    found = summary["conclusions"]["differences"]
    if found is None:
        return []
    if found["answer"] == HOLDS:
        finding = (
            f"The claim that subjects differ by more than luck holds ({format_p(found['p'])})."
        )
    elif found["answer"] == NOT_SHOWN:
        finding = (
            f"That subjects differ by more than luck is not shown ({format_p(found['p'])}), but "
            "they may still differ."
        )
    else:
        finding = (
            f"Whether subjects differ by more than luck depends on the model: "
            f"{format_p(found['named']['p'])} as named, but {format_p(found['flexible']['p'])} in "
            "the flexible form."
        )
    sentences = [finding]
    if columns := summary["effect_columns"]:
        sentences.append(
            f"That test counts differences that go with {join_names(columns, 'or')}, and the "
            "standard deviations leave them out."
        )
    return sentences + _describe_spreads(found)


def _describe_spreads(found: Summary) -> list[str]:
    """Return sentences on the flexible form's sd for each parameter of the learner as named."""
    named = {row["parameter"] for row in found["named"]["spreads"]}
    spreads = {row["parameter"]: format_spread(row) for row in found["flexible"]["spreads"]}
    spreads = {name: spread for name, spread in spreads.items() if name in named}
    sentences = []
    if known := [f"{spread} in {name}" for name, spread in spreads.items() if spread != _UNKNOWN]:
        sentences.append(f"The standard deviation between subjects is {join_names(known)}.")
    if unknown := [name for name, spread in spreads.items() if spread == _UNKNOWN]:
        sentences.append(
            f"The fit cannot say how much subjects differ in {join_names(unknown, 'or')}."
        )
    return sentences


def format_spread(row: dict[str, Any]) -> str:
    """Format an sd with its interval, or say that it is unknown."""
    return _UNKNOWN if row["high"] is None or row["high"] == float("inf") else format_estimate(row)


def _describe_effects(summary: Summary, claims: pd.DataFrame, column: str) -> list[str]:
    """Return a count of one column's answers, and sentences on the effects that matter most.

    Those are the first few that hold, and the first few on a gap. If there are none, it is the
    first that depends on the model. Any other that holds or depends on the model is only named.
    """
    levels = summary["effect_columns"][column]
    effects = [row for row in summary["conclusions"]["effects"] if row["column"] == column]
    rows = [row for row in effects if not pd.isna(row["low"])]  # those that were tested
    holding, depending = ([x for x in rows if x["answer"] == word] for word in (HOLDS, DEPENDS))
    gaps = [row for row in rows if _is_gap(row["parameter"])][:_EFFECTS_NAMED]
    described = holding[:_EFFECTS_NAMED] + [row for row in gaps if row not in holding]
    described = described or depending[:1]

    sentences = [_count_effects(column, levels, rows)]
    if lone := [name for name, size in (levels or {}).items() if size == 1]:
        sentences.append(
            f"No comparison with {join_names(lone, 'or')} is tested, because a level needs two "
            "subjects."
        )
        if not rows and len(levels) - len(lone) > 1:
            sentences.append(f"To compare the other levels, leave {lone[0]} out with --where.")
    for row in described:
        same = (claims["column"] == column) & (claims["parameter"] == row["parameter"])
        attempts = claims[same & (claims["level"] == row["level"] if levels else True)]
        change = f"{row['level']} less {next(iter(levels))}" if levels else "for each unit"
        sentences.append(_describe_effect(row, change, attempts))
    for others, verb in ((holding, "hold"), (depending, "depend on the model")):
        if names := dict.fromkeys(row["parameter"] for row in others if row not in described):
            sentences.append(f"Further effects that {verb} are on {join_names(names)}.")
    return sentences


def _count_effects(column: str, levels: dict[str, int] | None, rows: list[Summary]) -> str:
    kind = "is a score"
    if levels:
        groups = (f"{name} ({plural(size, 'subject')})" for name, size in levels.items())
        kind = f"divides the subjects into {join_names(groups)}"
    if not rows:
        return f"The column {column} {kind}, and there are too few subjects to test its effects."
    verbs = {
        HOLDS: ("holds", "hold"),
        DEPENDS: ("depends on the model", "depend on the model"),
        NOT_SHOWN: ("is not shown", "are not shown"),
    }
    answers = [row["answer"] for row in rows]
    counts = [
        f"{count or 'none'} {verb[count > 1]}"
        for answer, verb in verbs.items()
        if (count := answers.count(answer)) or answer == HOLDS
    ]
    return (
        f"The column {column} {kind}. Of its {plural(len(rows), 'effect')}, adjusted for their "
        f"number, {join_names(counts)}."
    )


def _describe_effect(row: Summary, change: str, attempts: pd.DataFrame) -> str:
    name = row["parameter"]
    if _is_gap(name):
        kind = name.removeprefix("gap_in_")
        what = f"the gap between the {'learning rate' if kind == 'rate' else kind}s"
    else:
        term = evidence.parameter_term(row["learner"], name).name
        what = name if term == name else f"{name}, the {term},"
    effect = f"Its effect ({change}) on {what}"
    if row["answer"] != DEPENDS:
        answer = "holds" if row["answer"] == HOLDS else "is not shown"
        return f"{effect} {answer}, and is {format_estimate(row)}."
    if (attempts["form"] == "flexible").all():
        return (
            f"{effect} is {format_estimate(row)}. That depends on the model, because only the "
            "flexible form has this parameter."
        )
    return f"{effect} depends on the model: it is {_under_each(attempts)}."


def _is_gap(name: str) -> bool:
    return name.startswith("gap_in_")


def _under_each(attempts: pd.DataFrame) -> str:
    """Return each form's estimate of one claim. Of its other modes, only one that disagrees."""
    parts = []
    for (learner, form), modes in attempts.groupby(["learner", "form"], sort=False):
        first, *others = modes.to_dict("records")
        name = f"flexible {learner}" if form == "flexible" else f"{learner} as named"
        if attempts["learner"].nunique() == 1:
            name = "in the flexible form" if form == "flexible" else "as named"
        else:
            name = f"under {name}"
        hidden = not first["shown"] and first["low"] * first["high"] > 0
        part = f"{format_estimate(first)} {name}{', but not after adjustment' * hidden}"
        for other in others:
            if other["shown"] != first["shown"] or other["estimate"] * first["estimate"] < 0:
                part += f", or {format_estimate(other)} in another mode that fits nearly as well"
                break
        parts.append(part)
    return "; ".join(parts)
