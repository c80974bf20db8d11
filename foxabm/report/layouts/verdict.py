"""Describe a verdict: what the checks found, what they could detect, and which were left out.

In this module, `validation` is the dictionary that `Verdict.to_dict` returns. Checks are looked up
by name, and stored results hold those names, so the names must not change.
"""

import re
from collections import defaultdict
from math import isclose

import pandas as pd

from foxabm.common.belief_classes import wrong_belief
from foxabm.common.phrases import join_names, plural
from foxabm.report.layouts import methods
from foxabm.report.layouts.elements import FigureSpec, Summary, Tables, TextTable

LIMITS_OF_A_PASS = (
    "The checks cover the computation only. They cannot show that the scenario is the one that was "
    "meant, or that the model describes real animals or people."
)
ONLY_THE_STANDARD_FOX = (
    "The verdict says only whether your foxes behave like foxabm's standard fox, which the exact "
    "results describe."
)

# A numerical error above this, if it also misses the tolerance, is the headline of a report.
_LARGE_ERROR = 0.001


def accuracy(summary: Summary, error: float | None) -> str:
    """Return a sentence on the numerical error of the exact shares."""
    if methods.is_on_papers_grid(summary):
        return "Exact shares are those of the paper's grid, which has a bias of its own."
    return f"Exact shares have {methods.describe_error(error)}."


def accuracy_warnings(summary: Summary, error: float | None) -> list[str]:
    """Return a warning if the exact shares have a large error, beyond the tolerance asked for."""
    limit = max(_LARGE_ERROR, summary.get("tolerance") or 0)
    if error is None or not error > limit or methods.is_on_papers_grid(summary):
        return []
    return [
        f"The exact shares may be off by up to {100 * error:.2g} percentage points, because the "
        "calculation could not reach the accuracy that was asked for."
    ]


def reasons(validation: Summary) -> list[str]:
    """Return sentences on why a verdict is not "pass", with the most telling one first."""
    if validation["verdict"] != "fail":
        return [] if validation["verdict"] == "pass" else list(validation["notes"])
    departure, notes = validation.get("first_departure"), validation["notes"]
    if departure is None:
        return [*notes, *failures(validation)[:1]]
    # A summary stores the departure's row only in the note that describes it.
    described = [note for note in notes if f"fox {departure['fox']}, step " in note]
    row = re.search(r"step \d+ \(row (\d+)\)", " ".join(described))
    others = [note for note in notes if note not in described]
    return [_describe_departure(departure, row and int(row[1])), *others]


def _describe_departure(departure: Summary, row: int | None) -> str:
    """Return a sentence on the first wrong step: where it is, what it holds, and what it should."""
    where = f"fox {departure['fox']}, step {departure['step']}"
    place = f"wrong row is row {row} ({where})" if row else f"wrong step is at {where}"
    found, expected = departure["found"], departure["expected"]
    if departure["what"] == "decision":
        did, should = ("dug", "passed") if found else ("passed", "dug")
        return f"The first {place}: the fox {did}, but should have {should}."
    digits = 12 if None not in (found, expected) and isclose(found, expected, rel_tol=1e-4) else 6
    found, expected = ("missing" if pd.isna(x) else f"{x:.{digits}g}" for x in (found, expected))
    return f"The first {place}: the {departure['what']} is {found}, but should be {expected}."


def failures(validation: Summary) -> list[str]:
    """Return a sentence for each check that failed, starting with the smallest p-value."""
    failed = [check for check in validation["checks"] if not check["passed"]]
    return [
        f"The check '{_subject(check)}' failed{_in_world(check)}: {check['detail']}."
        for check in sorted(failed, key=lambda check: check["p_value"])
    ]


def _subject(check: Summary) -> str:
    """Return what a check compares, which is "survival" for the check "good: survival"."""
    return str(check["name"].partition(": ")[2])


def _in_world(check: Summary) -> str:
    """Return a phrase such as " in the good world", or "" for a check of all foxes."""
    world = check["name"].partition(": ")[0]
    return "" if world == "all" else f" in the {world} world"


def describe_checks(validation: Summary) -> list[str]:
    """Return sentences on what the checks covered and could detect, and what they left out."""
    remarks = failures(validation)
    if validation["verdict"] == "pass":
        remarks = [*_audit_remarks(validation), *_detection_remarks(validation)]
    return [*remarks, *_left_out_remarks(validation)]


def limits_of_a_pass(validation: Summary) -> list[str]:
    """Return sentences on what a verdict of "pass" does not show.

    Results that were stored before foxabm had a reference model get a stronger warning.
    """
    if not _reference_checked(validation, "steps"):
        return [
            "The exact and the simulated results share the code that reads a scenario and makes a "
            "choice, and that code was not checked against a separate implementation here.",
            LIMITS_OF_A_PASS,
        ]
    return [LIMITS_OF_A_PASS]


def checks_table(validation: Summary, whose: str = "") -> TextTable:
    """Return a table with a row for each check. `whose` ends its title."""
    checks = pd.DataFrame(validation["checks"], columns=["name", "p_value", "passed", "detail"])
    columns = {
        "check": checks.name,
        "p-value": checks.p_value.map("{:.2g}".format),
        "result": checks.passed.map({True: "agrees", False: "FAILS"}),
        "detail": checks.detail,
    }
    terms = {
        "check": "the world whose foxes were tested (or all foxes), and what was compared",
        "p-value": "the chance that a correct simulation would differ this much from the model. "
        "It is 1 or 0 for a check in which chance plays no part",
        "result": "whether the check holds, with Holm's correction. A correct simulation fails "
        f"any check with a probability of at most {validation['alpha']:g}",
    }
    if checks.name.str.contains("reference").any():
        terms["reference"] = (
            "a separate implementation of the model. If no steps were recorded, foxabm simulates "
            "some foxes of its own for this check"
        )
    if checks.name.str.contains("lattice").any():
        terms["lattice"] = "the beliefs that some number of rabbits and badgers can lead to"
    return TextTable(f"The {plural(len(checks), 'check')}{whose}", pd.DataFrame(columns), terms)


def failure_figures(summary: Summary, tables: Tables) -> dict[str, FigureSpec]:
    """Return the figure of the first wrong step, under its name, or {} if there is none."""
    if "departure" not in tables:
        return {}
    found = summary["validation"]["first_departure"]
    caption = (
        f"The dashed line marks the wrong {found['what']}, in step {found['step']}. Grey shows "
        "what the model gives for a fox that met the same burrows: its belief above, and its "
        "chance of digging below. In a correct life, every small mark lies on a grey one."
    )
    alt = f"The recorded life of fox {found['fox']} beside the model's, with the wrong step marked."
    arguments = tables["departure"], found
    return {"departure": FigureSpec("The first wrong step", caption, alt, "departure", arguments)}


def checks_figure(validation: Summary) -> FigureSpec:
    """Return the figure of the checks' p-values, which is folded away unless a check failed."""
    failed = f"{len(failures(validation)) or 'None'} of the {len(validation['checks'])} checks"
    return FigureSpec(
        "The checks",
        f"{failed} failed. A check fails if its p-value is left of the dashed line, which means "
        "that a correct simulation would hardly ever differ so much from the model.",
        f"The p-value of each check, beside the limit. {failed} failed.",
        "checks",
        (pd.DataFrame(validation["checks"]), validation["alpha"]),
        folded=validation["verdict"] != "fail",
    )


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
            f"separate implementation that shares no code with what it checks.{plan}"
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
    return join_names(kinds, conjunction)


def _detection_remarks(validation: Summary) -> list[str]:
    """Return a remark on the smallest faults that this run would have detected."""
    if not validation["detectable"]:
        return []
    sizes = ", or ".join(
        f"the share of the {world} world's foxes that believe {wrong_belief(world)} by "
        f"{100 * size:.2g} percentage points"
        for world, size in validation["detectable"].items()
    )
    power = f"has a 95% chance of being caught if it shifts {sizes}."
    if not validation.get("audited"):
        return [f"In this run, a fault {power}"]
    return [
        f"This run would catch a single wrong {_audited_quantities(validation, 'or')} in the "
        f"steps replayed. A fault that only changes probabilities {power}"
    ]


def _left_out_remarks(validation: Summary) -> list[str]:
    """Return a sentence for each reason for leaving checks out, with the checks' names."""
    names_by_reason: defaultdict[str, list[str]] = defaultdict(list)
    done_elsewhere = {_subject(check) for check in validation["checks"]}
    for check in validation["left_out"]:
        where = _in_world(check) * (_subject(check) in done_elsewhere)
        names_by_reason[check["reason"]].append(_subject(check) + where)
    return [
        f"Checks left out, because {reason}: {', '.join(dict.fromkeys(names))}."
        for reason, names in names_by_reason.items()
    ]
