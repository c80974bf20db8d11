"""The report of `compare`: two scenarios, simulated with the same random numbers."""

import pandas as pd

from foxabm.report.labels import MEASURES
from foxabm.report.layouts import learner
from foxabm.report.layouts.elements import (
    FigureSpec,
    Layout,
    Summary,
    Tables,
    format_measure,
    format_with_interval,
    nobody_survives,
    percent,
)
from foxabm.report.layouts.verdict import LIMITS_OF_A_PASS, checks_table, failures


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a comparison, with a headline row for each world and measure."""
    table, fox_class = tables["differences"], summary.get("fox_class")
    if fox_class:  # exact results do not describe a user's subclass of Fox, so show simulated ones
        table = table.assign(first=table.simulated_first, second=table.simulated_second)
    rows = [
        {
            "world": row.world,
            "measure": MEASURES[row.measure],
            "first": format_measure(row.measure, row.first, 2),
            "second": format_measure(row.measure, row.second, 2),
            "standard fox's change" if fox_class else "exact change": format_measure(
                row.measure, row.exact
            ),
            "simulated (95% interval)": format_with_interval(
                row.measure, row.simulated, (row.low, row.high)
            ),
        }
        for row in table.itertuples()
    ]
    whose = f" of your {fox_class} foxes" if fox_class else ""
    lead = [
        f"In the {row.world} world, the share{whose} that believes it bad goes from "
        f"{percent(row.first)} to {percent(row.second)}."
        for row in table[table.measure == "believe_bad"].itertuples()
    ]
    remarks = [
        f"Of {n['believed_bad']:,} foxes in the {world} world that survive both scenarios and "
        f"believe bad in the first, {n['recovered']:,} no longer believe bad in the second. "
        f"Another {n['newly']:,} believe bad only in the second."
        if n["believed_bad"] or n["newly"]
        else f"No fox in the {world} world survives both scenarios and believes bad in either."
        for world, n in summary["same_foxes"].items()
    ]
    first, second = summary["scenarios"].values()
    if first["steps"] != second["steps"]:
        lead.append(
            f"The first scenario is measured after {first['steps']} steps, and the second after "
            f"{second['steps']}."
        )
    if ("actual" in first) != ("actual" in second):
        which = "first" if "actual" in first else "second"
        lead.append(
            f"In the {which} scenario, the foxes listed under the good and the bad world all live "
            "in its actual world."
        )
    for which, scenario in summary["scenarios"].items():
        if nobody_survives(scenario):
            lead.append(
                f"In the {which} scenario every fox dies in its first step, so its exact shares "
                f"are those that foxes would have after step {scenario['steps']} if they were "
                "spared from death."
            )
        custom = summary.get("own_learners", {}).get(which)
        if custom:
            lead.append(f"The {which} scenario's learner is {learner.custom_learner_name(custom)}.")
        caveats = learner.belief_remarks({"scenario": scenario, "own_learner": custom})
        remarks += [f"In the {which} scenario: {caveat}" for caveat in caveats]
    remarks += ["Changes in shares are in percentage points.", *summary.get("notes", [])]
    caption = (
        "Each change is the second scenario minus the first. Bars are exact. Points, with 95% "
        "intervals, come from simulating the same foxes in both scenarios."
    )
    figures = {"differences": FigureSpec("The change", caption, "differences", (table,))}
    validation = summary.get("validation") or {"verdict": None, "scenarios": {}}
    return Layout(
        "Two scenarios, compared on the same random numbers",
        lead,
        pd.DataFrame(rows),
        figures,
        verdict=validation["verdict"],
        remarks=[*_verdict_remarks(validation), *remarks],
        appendices={
            f"The checks of the {which} scenario": checks_table(each)
            for which, each in validation["scenarios"].items()
        },
    )


def _verdict_remarks(validation: Summary) -> list[str]:
    """Return the remarks on both scenarios' verdicts.

    There are none if the results come from an older release that gave comparisons no verdict.
    """
    if not (verdicts := validation["scenarios"]):
        return []
    outcomes = (f"the {which} scenario: {each['verdict']}" for which, each in verdicts.items())
    remarks = [
        "Each scenario's foxes were checked against the reference model, and against its exact "
        f"result if it has one, at a false-alarm rate of {validation['alpha']:g} for both "
        f"scenarios together. In {'. In '.join(outcomes)}."
    ]
    for which, each in verdicts.items():
        remarks += [f"In the {which} scenario: {x}" for x in [*each["notes"], *failures(each)]]
    return [*remarks, LIMITS_OF_A_PASS] if validation["verdict"] == "pass" else remarks
