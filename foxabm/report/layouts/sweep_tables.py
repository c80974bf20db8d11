"""The tables in the report of `sweep`."""

import numpy as np
import pandas as pd

from foxabm.report import labels
from foxabm.report.layouts.elements import Summary, TextTable
from foxabm.report.layouts.formats import format_measure, format_setting, percent
from foxabm.report.layouts.scenario import (
    has_cues,
    own_key,
)
from foxabm.report.sweep_shares import has_values, idle_cells, shares_of

_ROWS_SHOWN = 20  # the most cells in the table of results
_PROBLEMS_SHOWN = 100  # the most rows in an appendix of cells that have a problem
_OF_EPISODES = ("lifetime_prevalence", "relapsed")  # in the table, except for the bad world


def term_of(summary: Summary, key: str) -> labels.Term:
    """Return the name and the meaning of a varied key, which may be a custom learner's."""
    return labels.setting(own_key(key, summary.get("own_learner")))


def results_table(summary: Summary, table: pd.DataFrame) -> TextTable:
    """Return a table of evenly spaced cells, with simulated shares where no exact ones exist."""
    terms = {}
    for key in summary["keys"]:
        terms[key] = "the {} ({})".format(*term_of(summary, key))
    shown = table.iloc[np.unique(np.linspace(0, len(table) - 1, _ROWS_SHOWN).round().astype(int))]
    columns = {key: shown[key].map(format_setting) for key in summary["keys"]}
    for share in reversed(shares_of(table).values()):
        name = share.label.lower()
        columns[name] = share.values[shown.index].map(lambda x: percent(x, 3))
        terms[name] = f"the {share.route} share of {share.phrase}"
    measures = {"payoff": "payoff"}  # each with the start of its columns' names
    if "learner" in summary["scenario"] or summary.get("own_learner"):
        measures["dig_rate"] = "dig_rate"
    if has_cues(summary["scenario"]):
        measures["believe_bad_unhurt"] = "unhurt"
    measures |= {name: name for name in _OF_EPISODES}
    for measure, prefix in measures.items():
        name, meaning = labels.MEASURES[measure]
        for world in ("good", "actual") if measure in _OF_EPISODES else ("good", "bad", "actual"):
            if has_values(shown, column := f"{prefix}_in_{world}"):
                columns[f"{name} ({world} world)"] = [
                    format_measure(measure, value, 2) for value in shown[column]
                ]
                terms[name] = f"{meaning}, by world of birth"
    remarks = (
        idle_cells(shown).map({True: "never dig", False: ""}).mask(shown.problem != "", "no result")
    )
    if remarks.any():
        columns["remark"] = remarks
    title = "The cells"
    if len(shown) < len(table):
        title = f"{len(shown)} of the {len(table):,} cells (sweep.csv has them all)"
    return TextTable(title, pd.DataFrame(columns), terms)


def appendices_of(table: pd.DataFrame, keys: list[str]) -> list[TextTable]:
    """Return a table of the cells without a result, and one of those that failed a check."""
    appendices = []
    for column, title in {"failed_checks": "that failed", "problem": "without a result"}.items():
        if column in table and len(cells := table[table[column] != ""]):
            rows = cells[[*keys, column]].head(_PROBLEMS_SHOWN).astype(str)
            some = f" (the first {_PROBLEMS_SHOWN})" * (len(cells) > _PROBLEMS_SHOWN)
            appendices.append(TextTable(f"Cells {title}{some}", rows))
    return appendices
