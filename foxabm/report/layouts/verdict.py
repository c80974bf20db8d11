"""The verdict in words: what was found, what could have been, and what was left out."""

from collections import defaultdict

from foxabm.report.layouts.parts import Picture, Summary, Tables


def verdict_remarks(summary: Summary) -> list[str]:
    validation = summary.get("validation")
    if not validation:
        return []
    born = sum(world["born"] for world in summary["simulated"].values())
    failed = [check for check in validation["checks"] if not check["passed"]]
    family = f"{len(validation['checks'])} checks (false-alarm rate {validation['alpha']:g})"
    if validation["verdict"] == "pass":
        remarks = [
            f"{born:,} foxes agree with the exact result in all {family}.",
            *validation["notes"],
            *_audited(validation),
            *_would_catch(validation),
        ]
    elif validation["verdict"] == "fail":
        remarks = [
            f"{born:,} foxes fail {len(failed)} of {family} against the exact result.",
            *validation["notes"],
            *(f"Failed in {c['name']} (p = {c['p_value']:.2g}); {c['detail']}." for c in failed),
        ]
    else:
        remarks = [*validation["notes"], "No check failed, but that is not enough for a pass."]
    return [*remarks, *_left_out(validation)]


def departure_figure(summary: Summary, tables: Tables) -> dict[str, Picture]:
    if "departure" not in tables:
        return {}
    caption = (
        "Grey is what was due to a right fox that met the same cues and dug up the same occupants: "
        "its belief above, and its chance of digging below."
    )
    arguments = tables["departure"], summary["validation"]["first_departure"]
    return {"departure": Picture("The first departure", caption, "departure", arguments)}


def _audited(validation: Summary) -> list[str]:
    """Folders from before the audit lack these keys."""
    remarks = []
    if audited := validation.get("audited"):
        remarks.append(
            f"All {audited['steps']:,} steps of {audited['foxes']:,} foxes were replayed, and no "
            "belief, decision or outcome departs from what was due."
        )
    if (gain := validation.get("better_policy_gain")) is not None:
        remarks.append(
            "The policy satisfies Bellman's equation: a better one could gain at most "
            f"{gain:.2g} in a lifetime."
        )
    return remarks


def _would_catch(validation: Summary) -> list[str]:
    if not validation["detectable"]:
        return []
    sizes = " and ".join(f"{100 * x:.2g} in {w}" for w, x in validation["detectable"].items())
    in_shares = f"an error in the share that is wrong of this many percentage points: {sizes}."
    if not validation.get("audited"):
        return [f"This run would catch, 95% of the time, {in_shares}"]
    return [
        "This run would catch one wrong belief, decision or outcome in the steps replayed. Of "
        f"faults that only change the odds, it would catch, 95% of the time, {in_shares}"
    ]


def _left_out(validation: Summary) -> list[str]:
    titles: defaultdict[str, list[str]] = defaultdict(list)
    for check in validation["left_out"]:
        titles[check["reason"]].append(check["name"].partition(": ")[2])
    return [
        f"Left out, as {reason}: {', '.join(dict.fromkeys(names))}."
        for reason, names in titles.items()
    ]
