"""The part of the report of `recover` that gives the power for each conclusion of a fit."""

import pandas as pd

from foxabm.common.binomial import binomial_interval
from foxabm.common.phrases import plural
from foxabm.report.layouts.elements import Summary, TextTable
from foxabm.report.layouts.formats import format_number

ENOUGH_POWER = 0.8
_ROWS_NAMED = 4  # the most conclusions that get a sentence


def count_with_interval(count: int, total: int, noun: str = "") -> str:
    """Return a count with the 95% interval of its probability, as in "17 of 20 (62% to 97%)"."""
    low, high = binomial_interval(count, total)
    return f"{count:,} of {plural(total, noun) if noun else f'{total:,}'} ({low:.0%} to {high:.0%})"


def describe_power(summary: Summary, power: pd.DataFrame) -> list[str]:
    """Return sentences on the power for each gap or effect that is truly there.

    An effect on one rate is also an effect on the gap. Those that the user asked for come first.
    """
    true = power[power["size"].abs() > 0]
    if true.empty:
        return [
            "These subjects have no mean gap and no effect, so the power for one is not measured. "
            "Plant one with --gap or --effect."
        ]
    planted = summary["planted"]
    asked = true["parameter"].fillna("").str.lower().isin(planted["effects"])
    asked |= (true["conclusion"] == "asymmetry") & bool(planted["gap"] or not planted["effects"])
    sentences, named = [], true[asked].head(_ROWS_NAMED)
    for row in named.itertuples():
        what = "A mean gap" if row.conclusion == "asymmetry" else f"An effect on {row.parameter}"
        if row.low >= ENOUGH_POWER or row.high < ENOUGH_POWER:
            verdict = f"so the power is {'over' if row.low >= ENOUGH_POWER else 'under'} 80%"
        else:
            verdict = "so more repeats are needed to say whether the power reaches 80%"
        count = count_with_interval(row.holds, row.experiments, "experiment")
        finding = f"{what} of {row.size:.2g} in {row.true} held in {count}, {verdict}."
        if not pd.isna(row.subjects_needed):
            finding += f" For 80% power, it needs roughly {row.subjects_needed:,.0f} subjects."
        sentences.append(finding)
    if named["subjects_needed"].notna().any():
        sentences.append(
            "The subjects needed are estimated from the width of the intervals, so check the "
            "number with --foxes."
        )
    return sentences


def power_table(power: pd.DataFrame) -> TextTable:
    """Return a table with a row for each true learner and conclusion."""
    names = {"misfit": "misfit is found", "differences": "subjects differ"}
    columns = {
        "true learner": power["true"],
        "conclusion": [
            f"effect on {row.parameter}"
            if row.conclusion == "effect"
            else names.get(row.conclusion, row.conclusion)
            for row in power.itertuples()
        ],
        "true size": power["size"].map(format_number),
        "holds": list(map(count_with_interval, power["holds"], power["experiments"])),
        "depends on the model": power["depends"].astype(str),
        "subjects needed": power["subjects_needed"].map(format_number),
    }
    terms = {
        "true size": "the mean gap or the effect, on the transformed scale. Where it is 0, and for "
        "misfit, a conclusion that holds is a false alarm",
        "holds": "the experiments in which a fit would conclude so, with the exact 95% interval of "
        "that probability",
        "subjects needed": "a rough number for 80% power, from the width of the intervals",
    }
    return TextTable("The power for each conclusion", pd.DataFrame(columns), terms)
