"""Describe a verdict: what the checks found, what they could detect, and which were left out.

In this module, `validation` is the dictionary that `Verdict.to_dict` returns. Checks are looked up
by name, and stored results hold those names, so the names must not change.
"""

from collections import defaultdict

import pandas as pd

from foxabm.report.layouts.elements import FigureSpec, Summary, Tables

LIMITS_OF_A_PASS = (
    "A verdict of PASS means that no fault was found in how this scenario was computed. It "
    "cannot show that the scenario is the one that you meant, or that a custom learner does what "
    "you intended."
)


def verdict_remarks(summary: Summary) -> list[str]:
    """Return the remarks on a run's verdict, if it has one, with the main remark first."""
    validation = summary.get("validation")
    if not validation:
        return []
    born = sum(world["born"] for world in summary["simulated"].values())
    all_checks = f"{len(validation['checks'])} checks (false-alarm rate {validation['alpha']:g})"
    if validation["verdict"] == "pass":
        agreement = f"{born:,} foxes agree with the exact result"
        if "exact" not in summary:
            agreement = (
                f"With no exact result, only the steps of {validation['audited']['foxes']:,} foxes "
                "were tested. They follow the model"
            )
        remarks = [
            f"{agreement} in all {all_checks}.",
            *_audit_remarks(validation),
            *_detection_remarks(validation),
            *_limits_of_a_pass(validation),
            *validation["notes"],
        ]
    elif validation["verdict"] == "fail":
        failed = failures(validation)
        remarks = [
            f"{born:,} foxes fail {len(failed)} of {all_checks}.",
            *validation["notes"],
            *failed,
        ]
    else:
        remarks = [
            *validation["notes"],
            "No check failed, but that is not enough for a verdict of PASS.",
        ]
    return [*remarks, *_left_out_remarks(validation)]


def failures(validation: Summary) -> list[str]:
    """Return a sentence for each check that failed."""
    return [
        f"The check '{check['name']}' failed (p = {check['p_value']:.2g}): {check['detail']}."
        for check in validation["checks"]
        if not check["passed"]
    ]


def _limits_of_a_pass(validation: Summary) -> list[str]:
    """Return a remark on what a verdict of "pass" does not show.

    Results that were stored before foxabm had a reference model get a stronger warning.
    """
    if not _reference_checked(validation, "steps"):
        return [
            "The two routes share the code that reads a scenario and makes a choice, and the "
            "version of foxabm that made these results did not check that code. Repeat the run "
            "to have it checked."
        ]
    return [LIMITS_OF_A_PASS]


def checks_table(validation: Summary) -> pd.DataFrame:
    """Return a table of text with a row for each check."""
    checks = pd.DataFrame(validation["checks"], columns=["name", "p_value", "passed", "detail"])
    columns = {
        "check": checks.name,
        "p-value": checks.p_value.map("{:.2g}".format),
        "result": checks.passed.map({True: "pass", False: "FAIL"}),
        "detail": checks.detail,
    }
    return pd.DataFrame(columns)


def departure_figure(summary: Summary, tables: Tables) -> dict[str, FigureSpec]:
    """Return {"departure": the figure of the first departure}, or {} if there is no departure."""
    if "departure" not in tables:
        return {}
    caption = (
        "Grey shows what the model gives for a fox that observed the same cues and dug up the "
        "same occupants: its belief above, and its probability of digging below."
    )
    arguments = tables["departure"], summary["validation"]["first_departure"]
    return {"departure": FigureSpec("The first departure", caption, "departure", arguments)}


def _reference_checked(validation: Summary, part: str) -> bool:
    """Return whether `part` was checked against the reference model.

    `part` is "steps" for the foxes' recorded steps, or "plan" for the policy's value function.
    """
    return any(c["name"] == f"all: {part} against the reference" for c in validation["checks"])


def _audit_remarks(validation: Summary) -> list[str]:
    """Return remarks on the audit, the reference model and the check of Bellman's equation.

    Folders from older releases lack some of these checks, and so get fewer remarks.
    """
    remarks = []
    if audited := validation.get("audited"):
        remarks.append(
            f"All {audited['steps']:,} steps of {audited['foxes']:,} foxes were replayed, and "
            f"every {_audited_quantities(validation)} matches the model."
        )
    if _reference_checked(validation, "steps"):
        plan = " So does the policy's value function." * _reference_checked(validation, "plan")
        remarks.append(
            "foxabm's probabilities, choices, payoffs and learning match the reference model, a "
            f"separate implementation that shares no code with either route.{plan}"
        )
    if (gain := validation.get("better_policy_gain")) is not None:
        remarks.append(
            "The policy satisfies Bellman's equation: by the fox's own model of its world, a "
            f"better policy could gain at most {gain:.2g} more in a lifetime."
        )
    return remarks


def _audited_quantities(validation: Summary, conjunction: str = "and") -> str:
    """Return, as a phrase, the quantities that the audit could check in every single step.

    Beliefs are omitted if their check was left out. Decisions are omitted if the fox chooses with
    noise or lapses, because either choice is then possible in any one step.
    """
    kinds = ["belief", "decision", "outcome"]
    if any(check["name"] == "all: each belief" for check in validation["left_out"]):
        kinds.remove("belief")
    if any(check["name"] == "all: noisy decisions" for check in validation["checks"]):
        kinds.remove("decision")
    return f" {conjunction} ".join(filter(None, [", ".join(kinds[:-1]), kinds[-1]]))


def _detection_remarks(validation: Summary) -> list[str]:
    """Return a remark on the smallest faults that this run would have detected."""
    if not validation["detectable"]:
        return []
    sizes = " or ".join(
        f"{100 * size:.2g} percentage points in the {world} world"
        for world, size in validation["detectable"].items()
    )
    power = f"has a 95% chance of being caught if it shifts the share that is wrong by {sizes}."
    if not validation.get("audited"):
        return [f"In this run, a fault {power}"]
    return [
        f"This run would catch a single wrong {_audited_quantities(validation, 'or')} in the "
        f"steps replayed. A fault that only changes probabilities {power}"
    ]


def _left_out_remarks(validation: Summary) -> list[str]:
    """Return a sentence for each reason for leaving checks out, with the checks' names."""
    names_by_reason: defaultdict[str, list[str]] = defaultdict(list)
    for check in validation["left_out"]:
        names_by_reason[check["reason"]].append(check["name"].partition(": ")[2])
    return [
        f"Checks left out, because {reason}: {', '.join(dict.fromkeys(names))}."
        for reason, names in names_by_reason.items()
    ]
