"""The report of two scenarios on the same luck."""

import pandas as pd

from foxabm.report.labels import MEASURES
from foxabm.report.layouts import learner
from foxabm.report.layouts.parts import (
    Layout,
    Picture,
    Summary,
    Tables,
    measure,
    nobody_survives,
    percent,
    with_interval,
)


def lay_out(summary: Summary, tables: Tables) -> Layout:
    table = tables["differences"]
    rows = [
        {
            "world": row.world,
            "figure": MEASURES[row.measure],
            "first": measure(row.measure, row.first, 2),
            "second": measure(row.measure, row.second, 2),
            "exact change": measure(row.measure, row.exact),
            "simulated (95% interval)": with_interval(
                row.measure, row.simulated, (row.low, row.high)
            ),
        }
        for row in table.itertuples()
    ]
    lead = [
        f"In the {row.world} world, the share that believes it bad goes from {percent(row.first)} "
        f"to {percent(row.second)}."
        for row in table[table.measure == "believe_bad"].itertuples()
    ]
    remarks = [
        f"Of {n['believed_bad']:,} foxes in the {world} world that believe bad in the first "
        f"scenario and survive both, {n['recovered']:,} no longer do in the second; "
        f"{n['newly']:,} others now do."
        if n["believed_bad"] or n["newly"]
        else f"No fox in the {world} world survives both scenarios and believes bad in either."
        for world, n in summary["same_foxes"].items()
    ]
    first, second = summary["scenarios"].values()
    if first["steps"] != second["steps"]:
        lead.append(f"They are measured after {first['steps']} and {second['steps']} steps.")
    if ("actual" in first) != ("actual" in second):
        which = "first" if "actual" in first else "second"
        lead.append(f"In the {which} scenario, both groups really live in its actual world.")
    for which, scenario in summary["scenarios"].items():
        if nobody_survives(scenario):
            lead.append(
                f"In the {which} scenario every fox dies in its first step, so its exact shares "
                f"are those that foxes would have after step {scenario['steps']} if they were "
                "spared."
            )
        own = summary.get("own_learners", {}).get(which)
        if own:
            lead.append(f"The {which} scenario's learner is {learner.own_name(own)}.")
        caveats = learner.on_belief({"scenario": scenario, "own_learner": own})
        remarks += [f"In the {which} scenario: {caveat}" for caveat in caveats]
    remarks += ["Changes in shares are in percentage points.", *summary.get("notes", [])]
    caption = "Second scenario minus first. Bars are exact; points are paired, with 95% intervals."
    figures = {"differences": Picture("The change", caption, "differences", (table,))}
    return Layout("Two scenarios, one luck", lead, pd.DataFrame(rows), figures, remarks=remarks)
