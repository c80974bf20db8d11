"""The report of two scenarios on the same luck."""

import pandas as pd

from foxabm.report.layouts.parts import (
    MEASURES,
    Layout,
    Picture,
    Summary,
    Tables,
    measure,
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
        for world, n in summary["same_foxes"].items()
    ]
    first, second = summary["scenarios"].values()
    if first["steps"] != second["steps"]:
        lead.append(f"They are measured after {first['steps']} and {second['steps']} steps.")
    if ("actual" in first) != ("actual" in second):
        which = "first" if "actual" in first else "second"
        lead.append(f"In the {which} scenario, both groups really live in its actual world.")
    remarks.append("Changes in shares are in percentage points.")
    caption = "Second scenario minus first. Bars are exact; points are paired, with 95% intervals."
    figures = {"differences": Picture("The change", caption, "differences", (table,))}
    return Layout("Two scenarios, one luck", lead, pd.DataFrame(rows), figures, remarks=remarks)
