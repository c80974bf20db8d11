"""The tables in the report of `sensitivity`."""

import pandas as pd

from foxabm.report.labels import Term, is_share
from foxabm.report.layouts.elements import Summary, TextTable
from foxabm.report.layouts.formats import format_number, percent


def indices_table(
    summary: Summary, measures: dict[str, Term], names: dict[str, str], title: str
) -> TextTable:
    """Return a row for each of these measures and each key, from the largest total index."""
    rows = []
    for name, term in measures.items():
        first, total = (summary["measures"][name][index] for index in ("first", "total"))
        ranked = pd.Series({key: x["estimate"] for key, x in total.items()}, dtype=float)
        rows += [
            {
                "measure": term.name,
                "setting": names[key],
                "total index": _with_interval(total[key], "index"),
                "first-order index": _with_interval(first[key], "index"),
            }
            for key in ranked.sort_values(ascending=False, kind="stable").index
        ]
    terms = dict(measures.values()) | {
        "total index": "the part of the measure's variance over the draws that involves this "
        "setting, by itself or with others. A dash marks a measure that does not vary",
        "first-order index": "the part that the setting explains by itself. Both indices are "
        "Sobol's, and have 95% intervals",
    }
    return TextTable(title, pd.DataFrame(rows), terms)


def measures_table(summary: Summary, measures: dict[str, Term]) -> TextTable:
    """Return a row for each measure, with its mean, spread and luck by each route."""
    rows = []
    for name, term in measures.items():
        measure, kind = summary["measures"][name], "share" if is_share(name) else "number"
        low, high = (_format(measure["spread"][end], kind) for end in ("low", "high"))
        row = {
            "measure": term.name,
            "mean": _with_interval(measure["mean"], kind),
            "95% of draws": f"{low} to {high}",
            "luck": _with_interval(measure["luck"], "index"),
        }
        if "foxes" in summary:
            simulated = measure["simulated"] or {}
            row["simulated mean"] = _with_interval(simulated.get("mean"), kind)
            row["simulated luck"] = _with_interval(simulated.get("luck"), "index")
        rows.append(row | {"base samples": f"{measure['samples']:,}"})
    terms = dict(measures.values()) | {
        "mean": "the mean over the draws, each with equal weight, and its 95% interval",
        "luck": "the part of the variance between foxes that would remain among identical ones",
        "base samples": "those in which every cell has a value of the measure. No other is used",
    }
    return TextTable("The mean, spread and luck of every measure", pd.DataFrame(rows), terms)


def _format(value: float, kind: str) -> str:
    """Format a "share" as a percentage, an "index" with two decimals, or any other "number"."""
    if kind == "index":
        return f"{value:.2f}"
    return percent(value) if kind == "share" else format_number(value)


def _with_interval(interval: Summary | None, kind: str) -> str:
    """Format an estimate with its interval, or a dash if there is none."""
    if not interval or pd.isna(list(interval.values())).any():
        return "-"
    return "{} ({} to {})".format(
        *(_format(interval[x], kind) for x in ("estimate", "low", "high"))
    )
