"""The report of `sweep`: one scenario, computed for many values of some of its keys.

A *cell* is one combination of those values. A heat map shows two keys, so a sweep over three or
more is drawn in *slices*: one figure for each combination of values of the remaining keys.
"""

import pandas as pd

from foxabm.common import limits
from foxabm.report.layouts import learner
from foxabm.report.layouts.elements import (
    FigureSpec,
    Layout,
    Summary,
    Tables,
    has_cues,
    nobody_survives,
    percent,
    plural,
)
from foxabm.report.layouts.verdict import LIMITS_OF_A_PASS

_ROWS_SHOWN = 12  # the most cells in the headline table
_PROBLEMS_SHOWN = 100  # the most rows in the appendix of cells without a result


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a sweep, with a headline row for each of its first cells."""
    table, keys = tables["sweep"], list(summary["vary"])
    if "fox_class" in summary:
        table = _of_simulated_foxes(table)
    valid, problems = table[table.problem == ""], table[table.problem != ""]
    slices = _slices(valid, keys)
    validation, remarks, appendices = summary.get("validation"), [], {}
    if validation:
        counts = (f"{count:,} {outcome}" for outcome, count in validation["cells"].items())
        remarks.append(
            f"Each cell was checked with {summary['foxes']:,} simulated foxes, at a false-alarm "
            f"rate of {validation['alpha']:g} for the whole sweep: {', '.join(counts)}."
        )
        if validation["verdict"] == "pass":
            remarks.append(LIMITS_OF_A_PASS)
    if "fox_class" in summary:
        remarks.append(
            "A verdict says only whether your foxes behave like foxabm's standard fox, whose "
            "exact shares are in sweep.csv."
        )
    if _has_values(valid, "value"):
        remarks.append(
            "The payoff that a fox expects is for its whole life, by its own model of the world. "
            "What it really earns in the scenario's steps is in sweep.csv, in columns such as "
            "payoff_in_good."
        )
    headline = _headline(summary, table.head(_ROWS_SHOWN))
    for column in headline.filter(like="unhurt_in_"):
        remarks.append(f"{column} is the share that believes bad and never dug up a badger.")
    if custom := summary.get("own_learner"):
        remarks += _custom_learner_remarks(custom["name"], valid)
    if len(problems):
        remarks.append(
            f"Cells without a result: {len(problems):,}. The reason for the first is: "
            f"{problems.problem.iloc[0]}"
        )
        listed = problems[[*keys, "problem"]].head(_PROBLEMS_SHOWN)
        appendices["Cells without a result"] = listed.astype(str)
    if len(table) > _ROWS_SHOWN:
        remarks.append(
            f"The table shows the first {_ROWS_SHOWN} cells. All cells are in sweep.csv."
        )
    if len(slices) > limits.SLICES_DRAWN:
        remarks.append(f"The first {limits.SLICES_DRAWN} of {len(slices):,} slices are drawn.")
    return Layout(
        title="A sweep",
        lead=_lead(summary, table, valid),
        headline=headline,
        figures=_figures(valid, keys, slices[: limits.SLICES_DRAWN]),
        verdict=validation and validation["verdict"],
        remarks=[*remarks, *learner.belief_remarks(summary), *summary.get("notes", [])],
        appendices=appendices,
    )


def _of_simulated_foxes(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its exact results blanked, as they do not describe a `Fox` subclass."""
    exact = table.filter(regex="^(wrong|believe_bad|unhurt|payoff|dig_rate)_|^value$").columns
    return table.assign(**dict.fromkeys(exact, float("nan")))


def _lead(summary: Summary, table: pd.DataFrame, valid: pd.DataFrame) -> list[str]:
    """Return the opening sentences. `valid` is the cells of `table` that have a result."""
    lead = [
        f"The sweep has {plural(len(table), 'cell')}, and varies {' and '.join(summary['vary'])}."
    ]
    if valid.empty:
        return lead
    explored = valid[valid.explores.astype(bool)]
    lead.append(f"In {len(explored):,} of them a newborn fox may dig.")
    if explored.wrong_in_good.notna().any():
        more = (explored.wrong_in_good > explored.wrong_in_bad + explored.error).mean()
        group = "born in" if "wrong_if_now_good" in table else "in"
        lead.append(
            f"In {percent(more, 1)} of those, the share that is wrong is larger among foxes "
            f"{group} the good world than among those {group} the bad world."
        )
    if without_survivors := _count_without_survivors(summary["scenario"], valid):
        lead.append(
            f"In {plural(without_survivors, 'cell')} every fox dies in its first step. Exact "
            "shares there are those that foxes would have after the last step if they were "
            "spared from death."
        )
    if custom := summary.get("own_learner"):
        lead.append(f"The learner is {custom['name']}.")
    if "fox_class" in summary:
        lead.append(f"The shares are those of your {summary['fox_class']} foxes.")
    return lead


def _custom_learner_remarks(name: str, cells: pd.DataFrame) -> list[str]:
    remarks = []
    if _has_values(cells, "verdict"):
        remarks.append(
            f"The simulation and every check call {name}'s own methods, so no verdict can "
            "find a fault in them."
        )
    reasons = cells.get("no_verdict", pd.Series(dtype=str)).dropna()
    if len(reasons := reasons[reasons != ""]):
        kind = "Cells that were only simulated, and have no verdict"  # as stored by older releases
        if "verdict" in cells and cells.verdict[reasons.index].all():
            kind = (
                "Cells with no exact result, whose verdict rests on a replay of the first foxes' "
                "steps and does not test their shares"
            )
        remarks.append(f"{kind}: {len(reasons):,}. The reason for the first is: {reasons.iloc[0]}")
    return remarks


def _count_without_survivors(scenario: Summary, cells: pd.DataFrame) -> int:
    """Return the number of cells in which every fox dies in its first step."""
    if "death_rate" in cells:
        return int((cells.death_rate == 1).sum())
    if "discount" in cells:
        return int((cells.discount == 0).sum())
    return len(cells) if nobody_survives(scenario) else 0


def _headline(summary: Summary, cells: pd.DataFrame) -> pd.DataFrame:
    """Return the cells as a table of text, with simulated shares where no exact ones exist."""
    shares = ["wrong_in_good", "wrong_in_bad", "believe_bad_in_actual"]
    shares += [f"simulated_{name}" for name in shares if not _has_values(cells, name)]
    shares += ["wrong_if_now_good", "wrong_if_now_bad"]
    if "learner" in summary["scenario"] or "own_learner" in summary:
        shares += ["dig_rate_in_good", "dig_rate_in_bad", "dig_rate_in_actual"]
    if has_cues(summary["scenario"]):
        shares += ["unhurt_in_good", "unhurt_in_actual"]
    headline = pd.DataFrame({key: cells[key].map("{:.6g}".format) for key in summary["vary"]})
    if _has_values(cells, "value"):
        expected = cells.value.astype(float)
        headline["expected lifetime payoff"] = expected.map("{:.6g}".format).replace("nan", "-")
    for name in shares:
        if _has_values(cells, name):
            headline[name] = cells[name].map(lambda share: percent(share, 3))
    return headline


def _has_values(cells: pd.DataFrame, name: str) -> bool:
    """Return whether the column exists and has at least one value."""
    return name in cells and bool(cells[name].notna().any())


def _varied_keys(cells: pd.DataFrame, keys: list[str]) -> list[str]:
    """Return the keys that take more than one value in these cells, or else the first key."""
    return [key for key in keys if cells[key].nunique() > 1] or keys[:1]


def _slices(cells: pd.DataFrame, keys: list[str]) -> list[dict[str, float]]:
    """Return each slice's fixed values: those of the keys that vary, apart from the first two."""
    further = _varied_keys(cells, keys)[2:]
    return cells[further].drop_duplicates().to_dict("records") if further else [{}]


def _figures(
    cells: pd.DataFrame, keys: list[str], slices: list[dict[str, float]]
) -> dict[str, FigureSpec]:
    """Return a line plot if one key varies, and otherwise heat maps for each slice."""
    if cells.empty:
        return {}
    varied, caption = (
        _varied_keys(cells, keys),
        "Exact shares of survivors that are wrong, by world of birth.",
    )
    if cells.filter(regex="^(wrong_in|believe_bad_in)").isna().all(axis=None):
        caption = "Simulated shares of survivors that are wrong, by world of birth."
    if len(varied) == 1:
        return {"sweep": FigureSpec("Along the sweep", caption, "sweep_lines", (cells, varied[0]))}
    caption += (
        " In grey cells, no fox explores: a newborn fox does not dig, and in each world either "
        "all foxes are wrong or none is."
    )
    if len(slices) > 1:
        caption += " Each slice (one combination of the further keys) has its own colour scales."
    figures = {}
    for number, fixed in enumerate(slices, 1):
        within = cells[(cells[list(fixed)] == pd.Series(fixed)).all(axis=1)]
        where = ", ".join(f"{key} = {value:.10g}" for key, value in fixed.items())
        figures["sweep" if number == 1 else f"sweep_{number}"] = FigureSpec(
            f"Across the sweep, at {where}" if fixed else "Across the sweep",
            caption,
            "sweep_maps",
            (within, *varied[:2], None, f"at {where}" if fixed else ""),
        )
    return figures
