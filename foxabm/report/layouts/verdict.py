"""The verdict in words: what was found, what could have been, and what was left out."""

from collections import defaultdict

import pandas as pd

from foxabm.report.layouts.elements import FigureSpec, Summary, Tables

LIMITS_OF_A_PASS = (
    "A verdict of PASS means that no fault was found in how this scenario was computed. It "
    "cannot show that the scenario is the one that you meant, or that a custom learner does what "
    "you intended."
)


def verdict_remarks(summary: Summary) -> list[str]:
    validation = summary.get("validation")
    if not validation:
        return []
    born = sum(world["born"] for world in summary["simulated"].values())
    family = f"{len(validation['checks'])} checks (false-alarm rate {validation['alpha']:g})"
    if validation["verdict"] == "pass":
        remarks = [
            f"{born:,} foxes agree with the exact result in all {family}.",
            *_audit_remarks(validation),
            *_detection_remarks(validation),
            *_limits_of_a_pass(validation),
            *validation["notes"],
        ]
    elif validation["verdict"] == "fail":
        failed = failures(validation)
        remarks = [f"{born:,} foxes fail {len(failed)} of {family}.", *validation["notes"], *failed]
    else:
        remarks = [
            *validation["notes"],
            "No check failed, but that is not enough for a verdict of PASS.",
        ]
    return [*remarks, *_left_out_remarks(validation)]


def failures(validation: Summary) -> list[str]:
    return [
        f"Failed in {check['name']} (p = {check['p_value']:.2g}); {check['detail']}."
        for check in validation["checks"]
        if not check["passed"]
    ]


def _limits_of_a_pass(validation: Summary) -> list[str]:
    """Folders from before the reference model get the warning that they need."""
    if not _reference_checked(validation, "steps"):
        return [
            "The two routes share the code that reads a scenario and makes a choice, and the "
            "version of foxabm that made these results did not check that code. Repeat the run "
            "to have it checked."
        ]
    return [LIMITS_OF_A_PASS]


def checks_table(validation: Summary) -> pd.DataFrame:
    checks = pd.DataFrame(validation["checks"], columns=["name", "p_value", "passed", "detail"])
    in_full = {
        "check": checks.name,
        "p-value": checks.p_value.map("{:.2g}".format),
        "result": checks.passed.map({True: "pass", False: "FAIL"}),
        "detail": checks.detail,
    }
    return pd.DataFrame(in_full)


def departure_figure(summary: Summary, tables: Tables) -> dict[str, FigureSpec]:
    if "departure" not in tables:
        return {}
    caption = (
        "Grey shows what the model gives for a fox that observed the same cues and dug up the "
        "same occupants: its belief above, and its probability of digging below."
    )
    arguments = tables["departure"], summary["validation"]["first_departure"]
    return {"departure": FigureSpec("The first departure", caption, "departure", arguments)}


def _reference_checked(validation: Summary, part: str) -> bool:
    return any(c["name"] == f"all: {part} against the reference" for c in validation["checks"])


def _audit_remarks(validation: Summary) -> list[str]:
    """Folders from before the audit lack these keys."""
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
    """What the audit can tell for certain. A noisy decision may go either way."""
    kinds = ["belief", "decision", "outcome"]
    if any(check["name"] == "all: each belief" for check in validation["left_out"]):
        kinds.remove("belief")
    if any(check["name"] == "all: noisy decisions" for check in validation["checks"]):
        kinds.remove("decision")
    return f" {conjunction} ".join(filter(None, [", ".join(kinds[:-1]), kinds[-1]]))


def _detection_remarks(validation: Summary) -> list[str]:
    if not validation["detectable"]:
        return []
    sizes = " or ".join(
        f"{100 * size:.2g} percentage points in the {world} world"
        for world, size in validation["detectable"].items()
    )
    condition = f"it shifted the share that is wrong by {sizes}."
    if not validation.get("audited"):
        return [f"This run would catch a fault 95% of the time if {condition}"]
    return [
        f"This run would catch a single wrong {_audited_quantities(validation, 'or')} in the "
        "steps replayed. It would catch a fault that only changes probabilities 95% of the time "
        f"if {condition}"
    ]


def _left_out_remarks(validation: Summary) -> list[str]:
    titles: defaultdict[str, list[str]] = defaultdict(list)
    for check in validation["left_out"]:
        titles[check["reason"]].append(check["name"].partition(": ")[2])
    return [
        f"Checks left out, because {reason}: {', '.join(dict.fromkeys(names))}."
        for reason, names in titles.items()
    ]
