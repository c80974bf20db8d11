"""The report of `sweep`: one scenario, computed for many values of some of its keys.

A *cell* is one combination of those values. `sweep_figures.py` and `sweep_tables.py` have this
report's figures and tables.
"""

import pandas as pd

from foxabm.common import limits
from foxabm.common.phrases import join_names, plural
from foxabm.report import labels
from foxabm.report.layouts import learner, methods, verdict
from foxabm.report.layouts.elements import Layout, Summary, Tables
from foxabm.report.layouts.formats import format_setting, percent
from foxabm.report.layouts.scenario import (
    Settings,
    define_episodes,
    nobody_survives,
    own_key,
    with_varied,
    worlds_switch,
)
from foxabm.report.layouts.sweep_figures import (
    episodes_figure,
    figures_of,
    lifetime_prevalence,
    scatter_plots,
    slices_of,
    varied_keys,
)
from foxabm.report.layouts.sweep_tables import appendices_of, results_table, term_of
from foxabm.report.sweep_shares import idle_cells, shares_of


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a sweep, with a row of results for each of some cells."""
    table, custom = tables["sweep"], summary.get("own_learner")
    keys, is_grid = [*tables.get("cells", []), *summary["vary"]], "cells" not in tables
    summary = summary | {"keys": keys}
    if "fox_class" in summary:
        table = _of_simulated_foxes(table)
    if worlds_switch(summary["scenario"]) or any(key.startswith("switching.") for key in keys):
        table = table.assign(worlds_switch=True)
    valid = table[table.problem == ""]
    settings = with_varied(summary, (table if is_grid else valid)[keys])
    slices, validation = slices_of(valid, keys) if is_grid else [], summary.get("validation")
    has_exact = any(share.route == "exact" for share in shares_of(valid).values())
    error = valid.error.max() if has_exact else None
    names = {key: labels.name_and_key(own_key(key, custom)) for key in keys}
    asked = varied_keys(table, keys) if len(table) > 1 else keys
    varied = join_names(f"the {term_of(summary, key).name}" for key in asked)
    notes = [
        *define_episodes(settings),
        *_notes_without_exact(valid),
        *summary.get("notes", []),
    ]
    if len(slices) > limits.SLICES_DRAWN:
        notes.append(f"The first {limits.SLICES_DRAWN} of {len(slices):,} slices are drawn.")
    if is_grid:
        figures = figures_of(valid, names, slices[: limits.SLICES_DRAWN])
    else:
        figures = scatter_plots(valid, names)
    return Layout(
        question=f"How do the wrong beliefs of learners (foxes) depend on {varied}?",
        warnings=[*_warnings(summary, table), *verdict.accuracy_warnings(summary, error)],
        lead=_lead(summary, valid),
        verdict=validation and validation["verdict"],
        trust=_trust(summary, error),
        model=learner.model_paragraphs(settings, custom),
        results=results_table(summary, table),
        notes=notes,
        figures=figures | episodes_figure(valid, names),
        appendices=appendices_of(table, keys),
        methods=_methods(summary, settings, error),
    )


def _of_simulated_foxes(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its exact results blanked, as they do not describe a `Fox` subclass."""
    exact = table.filter(
        regex="^(?!simulated_|alive_).*_(in|now)_(good|bad|actual)$|^value$"
    ).columns
    return table.assign(**dict.fromkeys(exact, float("nan")))


def _where(cell: pd.Series, keys: list[str]) -> str:
    """Return a cell's values, such as "cost = 2, prior = 0.5"."""
    return ", ".join(f"{key} = {format_setting(cell[key], 4)}" for key in keys)


def _lead(summary: Summary, valid: pd.DataFrame) -> list[str]:
    """Return the opening sentences. `valid` is the cells that have a result."""
    keys, idle = varied_keys(valid, summary["keys"]), idle_cells(valid)
    cells = valid if idle.all() else valid[~idle]
    shares = shares_of(cells)
    scope = "where foxes dig, " * bool(idle.any() and not idle.all())
    if "fox_class" in summary:
        scope = f"for your {summary['fox_class']} foxes, {scope}"
    lead = [f"No fox ever digs in any of the {plural(len(valid), 'cell')}."] * bool(idle.all())
    for world in sorted(shares, key=lambda world: world == "bad"):
        change = _describe_range(shares[world].values, cells, keys)
        lead.append(labels.capitalised(f"{scope}the share of {shares[world].phrase} {change}."))
    of_definition = all(key.startswith("episodes.") for key in keys)  # no other share then varies
    place = 0 if of_definition else len(lead)
    lead[place:place] = _describe_episodes(cells, keys)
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


def _describe_episodes(valid: pd.DataFrame, keys: list[str]) -> list[str]:
    """Return a sentence on the range of the lifetime prevalence, if the sweep has episodes."""
    if (found := lifetime_prevalence(valid)) is None:
        return []
    values, term = found
    change = _describe_range(values, valid, keys)
    return [f"{labels.capitalised(term.meaning)} {change}."]


def _describe_range(shares: pd.Series, cells: pd.DataFrame, keys: list[str]) -> str:
    """Return a phrase with the least and the greatest share, and any steady trend along one key."""
    if percent(shares.min()) == percent(shares.max()):
        return f"is {percent(shares.min())}"
    ends = [
        f"{percent(shares[cell])} (at {_where(cells.loc[cell], keys)})"
        for cell in (shares.idxmin(), shares.idxmax())
    ]
    if cells[keys[0]].dtype.kind not in "fi":  # words have no order
        return "ranges from {} to {}".format(*ends)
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
    keys, warnings = varied_keys(table, summary["keys"]), []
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
    scenario, varied = (
        summary["scenario"],
        pd.to_numeric(cell[summary["keys"]], errors="coerce").dropna(),
    )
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


def _methods(summary: Summary, settings: Settings, error: float | None) -> list[str]:
    counts = [
        f"{plural(len(values), 'value')} of the {term_of(summary, key).name}"
        for key, values in summary["vary"].items()
    ]
    if "table of cells" in summary.get("request", {}):
        counts.insert(0, "each row of a table of settings")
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
