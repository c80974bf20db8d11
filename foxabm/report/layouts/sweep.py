"""The report of `sweep`: one scenario, computed for many values of some of its keys.

A *cell* is one combination of those values. `sweep_figures.py` has this report's figures.
"""

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.common.phrases import join_names, plural
from foxabm.report import labels
from foxabm.report.layouts import learner, methods, verdict
from foxabm.report.layouts.elements import Layout, Summary, Tables, TextTable
from foxabm.report.layouts.formats import format_measure, percent
from foxabm.report.layouts.scenario import (
    Settings,
    has_cues,
    nobody_survives,
    own_key,
    settings_of,
    worlds_switch,
)
from foxabm.report.layouts.sweep_figures import figures_of, slices_of, varied_keys
from foxabm.report.sweep_shares import has_values, idle_cells, shares_of

_ROWS_SHOWN = 20  # the most cells in the table of results
_PROBLEMS_SHOWN = 100  # the most rows in an appendix of cells that have a problem


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a sweep, with a row of results for each of some cells."""
    table, keys, custom = tables["sweep"], list(summary["vary"]), summary.get("own_learner")
    if "fox_class" in summary:
        table = _of_simulated_foxes(table)
    if worlds_switch(summary["scenario"]) or any(key.startswith("switching.") for key in keys):
        table = table.assign(worlds_switch=True)
    valid, settings = table[table.problem == ""], _settings(summary)
    slices, validation = slices_of(valid, keys), summary.get("validation")
    has_exact = any(share.route == "exact" for share in shares_of(valid).values())
    error = valid.error.max() if has_exact else None
    names = {key: labels.name_and_key(own_key(key, custom)) for key in keys}
    varied = join_names(f"the {_term(summary, key).name}" for key in varied_keys(table, keys))
    notes = [*_notes_without_exact(valid), *summary.get("notes", [])]
    if len(slices) > limits.SLICES_DRAWN:
        notes.append(f"The first {limits.SLICES_DRAWN} of {len(slices):,} slices are drawn.")
    return Layout(
        question=f"How do the wrong beliefs of learners (foxes) depend on {varied}?",
        warnings=[*_warnings(summary, table), *verdict.accuracy_warnings(summary, error)],
        lead=_lead(summary, valid),
        verdict=validation and validation["verdict"],
        trust=_trust(summary, error),
        model=learner.model_paragraphs(settings, custom),
        results=_results(summary, table),
        notes=notes,
        figures=figures_of(valid, names, slices[: limits.SLICES_DRAWN]),
        appendices=_appendices(table, keys),
        methods=_methods(summary, settings, error),
    )


def _of_simulated_foxes(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its exact results blanked, as they do not describe a `Fox` subclass."""
    exact = table.filter(regex="^(wrong|believe_bad|unhurt|payoff|dig_rate)_|^value$").columns
    return table.assign(**dict.fromkeys(exact, float("nan")))


def _settings(summary: Summary) -> Settings:
    """Return the scenario's settings, with the range of each varied key in place of its value."""
    settings = settings_of(summary["scenario"], summary.get("own_learner"))
    for key, values in summary["vary"].items():
        low, high = min(values), max(values)
        if key == "discount":
            key, low, high = "death_rate", 1 - high, 1 - low
        settings[own_key(key, summary.get("own_learner"))] = (
            f"{low:g}" if low == high else f"{low:g} to {high:g}"
        )
    if settings["steps"] == "lifespan":
        settings["steps"] = "1 / death rate"
    return settings


def _term(summary: Summary, key: str) -> labels.Term:
    return labels.setting(own_key(key, summary.get("own_learner")))


def _where(cell: pd.Series, keys: list[str]) -> str:
    """Return a cell's values, such as "cost = 2, prior = 0.5"."""
    return ", ".join(f"{key} = {cell[key]:.4g}" for key in keys)


def _lead(summary: Summary, valid: pd.DataFrame) -> list[str]:
    """Return the opening sentences. `valid` is the cells that have a result."""
    keys, idle = varied_keys(valid, list(summary["vary"])), idle_cells(valid)
    cells = valid if idle.all() else valid[~idle]
    shares = shares_of(cells)
    scope = "where foxes dig, " * bool(idle.any() and not idle.all())
    if "fox_class" in summary:
        scope = f"for your {summary['fox_class']} foxes, {scope}"
    lead = [f"No fox ever digs in any of the {plural(len(valid), 'cell')}."] * bool(idle.all())
    for world in sorted(shares, key=lambda world: world == "bad"):
        change = _describe_range(shares[world].values, cells, keys)
        lead.append(labels.capitalised(f"{scope}the share of {shares[world].phrase} {change}."))
    lead = lead or ["No simulated fox survived in any cell."]
    if any(share.by_present_world for share in shares.values()):
        lead.append("Worlds can switch, so the survivors that are now in one world may be few.")
    count = f"The sweep has {plural(summary['cells'], 'cell')} (combinations of values)."
    if idle.any() and not idle.all():
        count += f" Those ranges leave out the {idle.sum():,} in which foxes never dig or learn."
    lead.append(count)
    if sum(share.counts_wrong for share in shares.values()) == 2 and not idle.all():
        good, bad = shares["good"].values, shares["bad"].values
        more = (good > bad + cells.error.fillna(0)).sum()
        lead.append(
            f"The good world's share is the larger, as in the paper, in {more:,} of the "
            f"{plural(len(cells), 'cell')}{' where foxes dig' * bool(idle.any())}."
        )
    if "good" in shares and shares["good"].values.min() < 1e-9:
        lead.append(
            "Take care with a share of 0%. A fox counts as wrong only if its belief is past "
            "0.5, so a timid fox may stop digging and still not count."
        )
    if without_survivors := _count_without_survivors(summary["scenario"], valid):
        lead.append(
            f"In {plural(without_survivors, 'cell')} every fox dies in its first step. Exact "
            "shares there are those that foxes would have after the last step if they were "
            "spared from death."
        )
    return lead


def _describe_range(shares: pd.Series, cells: pd.DataFrame, keys: list[str]) -> str:
    """Return a phrase with the least and the greatest share, and any steady trend along one key."""
    if percent(shares.min()) == percent(shares.max()):
        return f"is {percent(shares.min())}"
    ends = [
        f"{percent(shares[cell])} (at {_where(cells.loc[cell], keys)})"
        for cell in (shares.idxmin(), shares.idxmax())
    ]
    in_order = shares[cells[keys[0]].sort_values().index].dropna().round(9)
    if len(keys) == 1 and in_order.is_monotonic_increasing:
        return "rises from {} to {}".format(*ends)
    if len(keys) == 1 and in_order.is_monotonic_decreasing:
        return "falls from {1} to {0}".format(*ends)
    return "ranges from {} to {}".format(*ends)


def _count_without_survivors(scenario: Summary, cells: pd.DataFrame) -> int:
    """Return the number of cells in which every fox dies in its first step."""
    if "death_rate" in cells:
        return int((cells.death_rate == 1).sum())
    if "discount" in cells:
        return int((cells.discount == 0).sum())
    return len(cells) if nobody_survives(scenario) else 0


def _warnings(summary: Summary, table: pd.DataFrame) -> list[str]:
    """Return sentences on the cells that failed a check, were hardly checked or have no result."""
    keys, warnings = varied_keys(table, list(summary["vary"])), []
    verdicts = table.get("verdict", pd.Series("", table.index))
    for cells, problem, column in (
        (table[verdicts == "fail"], "A check failed in", "failed_checks"),
        (table[verdicts == "inconclusive"], "The checks were too weak to confirm", ""),
        (table[table.problem != ""], "There is no result for", "problem"),
    ):
        if len(cells):
            first = cells.iloc[0]
            why = first[column] if column else _why_inconclusive(summary, first)
            warnings += [
                f"{problem} {len(cells):,} of the sweep's {plural(len(table), 'cell')}.",
                f"The first is at {_where(first, keys)}: {why.removesuffix('.')}.",
            ]
    return warnings


def _why_inconclusive(summary: Summary, cell: pd.Series) -> str:
    """Return why a cell's verdict is inconclusive, as far as its row shows, with advice."""
    scenario, varied = summary["scenario"], cell.filter(list(summary["vary"]))
    prior, steps = (varied.get(key, scenario[key]) for key in ("prior", "steps"))
    discount = varied.get("discount", 1 - varied.get("death_rate", scenario["death_rate"]))
    births = {"good": 1 - prior, "bad": prior} if "alive_in_actual" not in cell else {"actual": 1}
    for world, share in sorted(births.items(), key=lambda item: item[1]):
        if not share or cell.get(f"alive_in_{world}", 0) >= 50:
            continue
        if share < 0.1:
            return (
                f"with prior = {prior:.12g}, too few foxes are born in the {world} world. Test "
                f"that world alone, with `foxabm run --world {world}` on that cell's scenario"
            )
        if discount**steps < 0.1:
            return (
                f"with death_rate = {1 - discount:g}, too few foxes survive to the last step. Use "
                f"a lower death rate{' or fewer steps' if discount else ''}"
            )
        return f"too few foxes of the {world} world survived. Use more foxes"
    return "the exact result is too imprecise. `foxabm run` on that cell's scenario gives advice"


def _trust(summary: Summary, error: float | None) -> list[str]:
    validation, sentences = summary.get("validation"), []
    if validation:
        counts = (f"{n:,} {outcome}" for outcome, n in validation["cells"].items() if n)
        sentences.append(
            f"Each cell's {plural(summary['foxes'], 'simulated fox')} were checked against the "
            f"model. The cells' verdicts are: {', '.join(counts)}."
        )
    elif "foxes" in summary:
        sentences.append(f"These are estimates from {summary['foxes']:,} foxes in each cell.")
    else:
        sentences.append(
            "These results were calculated, and were not checked against simulated foxes."
        )
    if error is not None:
        sentences.append(verdict.accuracy(summary, error))
    if "fox_class" in summary:
        sentences.append(verdict.ONLY_THE_STANDARD_FOX)
    if validation and (custom := summary.get("own_learner")):
        sentences.append(f"No check can find a fault in any method that {custom['name']} defines.")
    if validation and validation["verdict"] == "pass":
        sentences.append(verdict.LIMITS_OF_A_PASS)
    return sentences


def _notes_without_exact(cells: pd.DataFrame) -> list[str]:
    """Return a note on the cells that have simulated foxes but no exact result."""
    reasons = cells.get("no_verdict", pd.Series(dtype=str)).dropna()
    if not len(reasons := reasons[reasons != ""]):
        return []
    kind = "Cells that were only simulated, and have no verdict"  # as stored by older releases
    if "verdict" in cells and cells.verdict[reasons.index].all():
        kind = (
            "Cells with no exact result, whose verdict rests on a replay of the first foxes' "
            "steps and does not test their shares"
        )
    return [f"{kind}: {len(reasons):,}. The reason for the first is: {reasons.iloc[0]}"]


def _results(summary: Summary, table: pd.DataFrame) -> TextTable:
    """Return a table of evenly spaced cells, with simulated shares where no exact ones exist."""
    terms = {}
    for key in summary["vary"]:
        terms[key] = "the {} ({})".format(*_term(summary, key))
    shown = table.iloc[np.unique(np.linspace(0, len(table) - 1, _ROWS_SHOWN).round().astype(int))]
    columns = {key: shown[key].map("{:.6g}".format) for key in summary["vary"]}
    for share in reversed(shares_of(table).values()):
        name = share.label.lower()
        columns[name] = share.values[shown.index].map(lambda x: percent(x, 3))
        terms[name] = f"the {share.route} share of {share.phrase}"
    measures = {"payoff": "payoff"}  # each with the start of its columns' names
    if "learner" in summary["scenario"] or summary.get("own_learner"):
        measures["dig_rate"] = "dig_rate"
    if has_cues(summary["scenario"]):
        measures["believe_bad_unhurt"] = "unhurt"
    for measure, prefix in measures.items():
        name, meaning = labels.MEASURES[measure]
        for world in ("good", "bad", "actual"):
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


def _appendices(table: pd.DataFrame, keys: list[str]) -> list[TextTable]:
    """Return a table of the cells without a result, and one of those that failed a check."""
    appendices = []
    for column, title in {"failed_checks": "that failed", "problem": "without a result"}.items():
        if column in table and len(cells := table[table[column] != ""]):
            rows = cells[[*keys, column]].head(_PROBLEMS_SHOWN).astype(str)
            some = f" (the first {_PROBLEMS_SHOWN})" * (len(cells) > _PROBLEMS_SHOWN)
            appendices.append(TextTable(f"Cells {title}{some}", rows))
    return appendices


def _methods(summary: Summary, settings: Settings, error: float | None) -> list[str]:
    counts = [
        f"{plural(len(values), 'value')} of the {_term(summary, key).name}"
        for key, values in summary["vary"].items()
    ]
    sentences = [
        methods.model_used(summary, settings),
        f"We computed {join_names(counts)}, which make {plural(summary['cells'], 'cell')}.",
    ]
    if error is not None:
        sentences.append(methods.exact_route(summary, error))
    if "foxes" not in summary:
        return [*sentences, "No foxes were simulated, so there is no seed and no sampling error."]
    sentences.append(methods.simulated(summary, summary["foxes"], " in each cell"))
    if validation := summary.get("validation"):
        sentences.append(methods.checked(validation))
    return sentences
