"""The report of `sensitivity`: which settings each result depends on, and how much is luck.

The opening, the main table and the figures cover the *main measures*: who ends up wrong in each
world, and the lifetime prevalence if there are episodes. An appendix has every measure.
"""

from dataclasses import replace

import pandas as pd

from foxabm.common.phrases import join_names, plural
from foxabm.common.sensitivity import FEWEST_TO_RANK, SMALL_INDEX
from foxabm.report import labels
from foxabm.report.layouts import learner, methods, verdict
from foxabm.report.layouts.elements import FigureSpec, Layout, Summary, Tables
from foxabm.report.layouts.formats import format_setting, percent
from foxabm.report.layouts.scenario import (
    Settings,
    define_episodes,
    own_key,
    with_varied,
    worlds_switch,
)
from foxabm.report.layouts.sensitivity_tables import indices_table, measures_table
from foxabm.report.layouts.sweep_figures import effects_figure
from foxabm.report.sweep_shares import idle_cells

_MAIN = ("wrong_in_good", "believe_bad_in_actual", "wrong_in_bad")
_MAIN_OF_EPISODES = ("lifetime_prevalence_in_good", "lifetime_prevalence_in_actual")
_KEYS_NAMED = 3  # the question names at most this many


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a sensitivity analysis."""
    cells, custom, validation = tables["sweep"], summary["own_learner"], summary.get("validation")
    keys, valid = list(summary["draw"]), cells[cells.problem == ""]
    switches = worlds_switch(summary["scenario"]) or any(k.startswith("switching.") for k in keys)
    terms = {name: labels.sweep_measure(name, switches) for name in summary["measures"]}
    main = {name: terms[name] for name in (*_MAIN, *_MAIN_OF_EPISODES) if name in terms}
    main = dict(sorted(main.items(), key=lambda item: _is_constant(summary["measures"][item[0]])))
    names = {key: labels.setting(own_key(key, custom)).name for key in keys}
    full_names = {key: labels.name_and_key(own_key(key, custom)) for key in keys}
    settings, error = with_varied(summary, valid[keys]), valid.error.max()
    for key, words in summary["draw"].items():  # a whole range, and not the sample's part of it
        if (ends := words.partition(" from ")[2]) and key != "discount":
            settings[own_key(key, custom)] = ends
    draws = cells[: 2 * summary["samples"]].query("problem == ''")  # the two independent samples
    drawn = "; ".join(f"{full_names[key]}, {words}" for key, words in summary["draw"].items())
    which = _listed(names, keys) if len(keys) <= _KEYS_NAMED else plural(len(keys), "setting")
    found = [_describe(summary["measures"][name], term, names) for name, term in main.items()]
    return Layout(
        question=f"How much do the wrong beliefs of learners (foxes) depend on {which}?",
        warnings=[*_warnings(summary, cells), *verdict.accuracy_warnings(summary, error)],
        lead=_lead(found[0], draws),
        verdict=validation and validation["verdict"],
        trust=_trust(summary, error),
        model=[
            *learner.model_paragraphs(settings, custom),
            f"These settings were drawn, independently: {drawn}.",
        ],
        results=indices_table(summary, main, full_names, "How much each setting matters"),
        notes=[
            *(" ".join(sentences) for sentences in found[1:]),
            *_describe_main_claim(draws, switches),
            *_describe_simulated(summary, main),
            *define_episodes(settings),
            *summary.get("notes", []),
        ],
        figures=_figures(tables["sensitivity"], draws, main, full_names),
        checks=verdict.describe_checks(validation) if validation else [],
        appendices=[
            measures_table(summary, terms),
            indices_table(summary, terms, full_names, "The indices of every measure"),
            *([verdict.checks_table(validation)] if validation else []),
        ],
        methods=_methods(summary, settings, drawn, error),
    )


def _listed(names: dict[str, str], keys: list[str]) -> str:
    return join_names(f"the {names[key]}" for key in keys)


def _is_constant(measure: Summary) -> bool:
    return bool(pd.isna(next(iter(measure["total"].values()))["estimate"]))


def _lead(sentences: list[str], draws: pd.DataFrame) -> list[str]:
    """Return the sentences on the first measure, with one on any draws in which no fox digs."""
    idle = idle_cells(draws)
    if idle.all():
        return [f"No fox ever digs or learns in any of the {len(draws):,} draws.", *sentences]
    warning = (
        f"In {percent(idle.mean(), 1)} of the draws no fox ever digs or learns, so all keep the "
        "belief that they were born with. Those draws are included, and may dominate the indices."
    )
    return [*sentences[:2], *[warning] * bool(idle.any()), *sentences[2:]]


def _describe(measure: Summary, term: labels.Term, names: dict[str, str]) -> list[str]:
    """Return sentences on a share: its size, what matters to it and what does not, and its luck."""
    what, mean, spread = labels.capitalised(term.meaning), measure["mean"], measure["spread"]
    total = pd.DataFrame(measure["total"], dtype=float).T
    if _is_constant(measure):
        return [f"{what} is {percent(mean['estimate'])} in every draw, so no setting matters."]
    total = total.sort_values("estimate", ascending=False, kind="stable")
    low, high = percent(spread["low"], 1), percent(spread["high"], 1)
    sentences = [
        f"{what} averages {percent(mean['estimate'], 1)}, and is between {low} and {high} in 95% "
        "of the draws."
    ]
    if len(total) > 1 and measure["reliable"]:
        sentences.append(_what_matters(total, measure["too_few_to_rank"], names))
    elif len(total) > 1 and measure["samples"] >= FEWEST_TO_RANK:
        sentences.append(
            f"It seems to depend most on the {names[total.index[0]]}. But a few draws make most of "
            "its variance, so the samples are too few to rank the settings or to trust the "
            "intervals."
        )
    if measure["error"] > spread["sd"] / 3:
        sentences.append(
            "It varies little beside its numerical error, which may therefore distort the indices. "
            "Give a smaller tolerance."
        )
    if not pd.isna(luck := measure["luck"]["estimate"]):
        sentences.append(
            f"Among foxes that differ in these ways, {percent(luck, 1)} of the variance in this "
            "outcome is luck: it would remain among identical foxes."
        )
    return sentences


def _what_matters(total: pd.DataFrame, unranked: list[list[str]], names: dict[str, str]) -> str:
    """Return a sentence that ranks the keys, and one on any order that is in doubt.

    `total` has each key's total index and its interval, from the largest.
    """
    small = [key for key in total.index[1:] if total.high[key] < SMALL_INDEX]
    larger = [f"the {names[key]} ({total.estimate[key]:.2f})" for key in total.index.drop(small)]
    sentence = f"By Sobol's total index, it depends most on {larger[0]}"
    if larger[1:]:
        sentence += f", then on {join_names(larger[1:])}"
    if small:
        sentence += f", and little or not at all on {_listed(names, small)} (under {SMALL_INDEX})"
    if not unranked:
        return f"{sentence}."
    doubtful = list(dict.fromkeys(key for pair in unranked for key in pair))
    which = "them" if len(doubtful) == len(total) else _listed(names, doubtful)
    return f"{sentence}. That order is not certain: the samples are too few to rank {which}."


def _describe_main_claim(draws: pd.DataFrame, switches: bool) -> list[str]:
    """Return a sentence on how often more foxes are wrong in the good world than in the bad."""
    if switches or draws.wrong_in_good.isna().all():
        return []
    more = (draws.wrong_in_good > draws.wrong_in_bad + draws.error).mean()
    return [
        "The paper's main result, that more foxes wrongly fear the good world than wrongly trust "
        f"the bad one, holds in {percent(more, 0)} of the draws."
    ]


def _describe_simulated(summary: Summary, main: dict[str, labels.Term]) -> list[str]:
    """Return a sentence on what any simulated foxes give for the first measure."""
    name, term = next(iter(main.items()))
    simulated = summary["measures"][name].get("simulated")
    if not simulated or pd.isna(simulated["luck"]["estimate"]):
        return []
    mean, luck = (
        "{} ({} to {})".format(*(percent(x, 1) for x in simulated[part].values()))
        for part in ("mean", "luck")
    )
    return [f"From the simulated foxes alone, {term.meaning} is {mean}, and luck is {luck}."]


def _warnings(summary: Summary, cells: pd.DataFrame) -> list[str]:
    """Return sentences on a verdict other than "pass", missing results and too few samples."""
    warnings, validation = [], summary.get("validation")
    if validation and validation["verdict"] != "pass":
        problem = "No check failed, but the checks were too weak to confirm these results."
        if validation["verdict"] == "fail":
            problem = "A check of the computation failed, so do not rely on these results."
        warnings += [problem, *verdict.reasons(validation)]
    used = max(measure["samples"] for measure in summary["measures"].values())
    if len(failed := cells[cells.problem != ""]):
        first = failed.iloc[0]
        where = ", ".join(f"{key} = {format_setting(first[key], 4)}" for key in summary["draw"])
        warnings += [
            f"There is no result for {len(failed):,} of the {len(cells):,} cells, so only {used:,} "
            f"of the {summary['samples']:,} base samples are used, and all results may be biased.",
            f"The first is at {where}: {first.problem.removesuffix('.')}.",
        ]
    if used < FEWEST_TO_RANK:
        warnings.append(
            f"{plural(used, 'base sample')} are too few to rank the settings, or to trust the "
            f"intervals. Use at least {FEWEST_TO_RANK} samples."
        )
    return warnings


def _trust(summary: Summary, error: float) -> list[str]:
    validation = summary.get("validation")
    sentences = [f"The estimates rest on exact results for {plural(summary['cells'], 'cell')}."]
    if not validation:
        return [*sentences, verdict.accuracy(summary, error), "No foxes were simulated."]
    agree = "agree with" if validation["verdict"] == "pass" else "were compared with"
    sentences.append(
        f"The {plural(summary['foxes'], 'simulated fox')}, in {summary['groups']:,} groups, "
        f"{agree} them in {plural(len(validation['checks']), 'check')}."
    )
    sentences.append(verdict.accuracy(summary, error))
    if validation["verdict"] == "pass":
        sentences += [*validation["notes"], verdict.LIMITS_OF_A_PASS]
    return sentences


def _figures(
    indices: pd.DataFrame, draws: pd.DataFrame, main: dict[str, labels.Term], names: dict[str, str]
) -> dict[str, FigureSpec]:
    """Return the figure of the indices, and one of each key's effect for each main measure."""
    figures, titles = {}, {name: labels.capitalised(term.name) for name, term in main.items()}
    rows = pd.concat(indices[indices.measure == name] for name in main).dropna()
    if len(rows):
        figures["indices"] = FigureSpec(
            "Which settings matter",
            "A longer bar marks a setting that matters more, over the distributions that were "
            "chosen. Where the dark bar is longer than the pale one, the setting's effect depends "
            "on the others. Lines are 95% intervals, which can be too narrow for a measure that "
            "is extreme in a few of the draws.",
            "Bars of each setting's total and first-order Sobol index, for each main measure.",
            "sobol_indices",
            (rows.assign(measure=rows.measure.map(titles), key=rows.key.map(names)),),
        )
    for number, (name, term) in enumerate(main.items()):
        figure = effects_figure(draws, names, draws[name], titles[name], term.meaning)
        figures[f"effects_{name}" if number else "effects"] = replace(figure, folded=number > 0)
    return figures


def _methods(summary: Summary, settings: Settings, drawn: str, error: float) -> list[str]:
    sentences = [
        methods.model_used(summary, settings),
        f"We drew these settings independently: {drawn}. The design had "
        f"{plural(summary['samples'], 'base sample')} from a scrambled Sobol sequence, with seed "
        f"{summary['seed']}.",
        methods.exact_route(summary, error),
        "First-order and total Sobol indices were estimated as by Saltelli et al. (2010, Computer "
        "Physics Communications 181:259-270), with 95% percentile intervals from 1,000 bootstrap "
        "resamples.",
    ]
    if validation := summary.get("validation"):
        where = f" in {summary['groups']:,} groups, each with a draw of its own"
        sentences += [
            methods.simulated(summary, summary["foxes"], where),
            methods.checked(validation),
        ]
    return sentences
