"""The report of one scenario, for the commands `run`, `exact`, `simulate` and `check`.

The summary has the key "exact" if there is an exact result, and "simulated" if foxes were simulated
or read from a file. Each holds the measures of each world. The summary has "fox_class" if the foxes
were of a user's subclass of `Fox`. The exact results are then still those of the *standard fox*,
which is `Fox` itself. `run_figures.py` has this report's figures.
"""

import pandas as pd

from foxabm.common.phrases import plural
from foxabm.report.labels import MEASURES, ROUTES
from foxabm.report.layouts import beliefs, episodes, learner, methods, verdict
from foxabm.report.layouts.elements import Layout, Summary, Tables, TextTable
from foxabm.report.layouts.formats import format_measure, format_with_interval, percent
from foxabm.report.layouts.run_figures import figures_of
from foxabm.report.layouts.scenario import (
    Settings,
    define_episodes,
    has_cues,
    name_departures,
    nobody_survives,
    settings_of,
    worlds_switch,
)


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of one scenario, with a row of results for each world and measure."""
    validation, custom = summary.get("validation"), summary.get("own_learner")
    settings = settings_of(summary["scenario"], custom)
    question = "How many learners (foxes) end up wrong about whether their world is good or bad?"
    if _is_check(summary):
        question = "Does this table of another program's simulated foxes follow the model?"
    return Layout(
        question=question,
        warnings=[
            *_verdict_warnings(summary),
            *learner.solver_warnings(summary["policy"]),
            *verdict.accuracy_warnings(summary, _largest_error(summary)),
        ],
        lead=[*_lead(summary, tables), *name_departures(settings)],
        verdict=validation and validation["verdict"],
        trust=[*_describe_verdict(summary), *_describe_accuracy(summary), *_limits(summary)],
        model=learner.model_paragraphs(settings, custom, *learner.describe_policy(summary)),
        results=_results(summary),
        notes=[*define_episodes(settings), *_describe_payoffs(summary), *summary.get("notes", [])],
        figures=figures_of(summary, tables),
        checks=verdict.describe_checks(validation) if validation else [],
        appendices=[verdict.checks_table(validation)] if validation else [],
        methods=_methods(summary, settings),
    )


def _is_check(summary: Summary) -> bool:
    return bool(summary["command"] == "check")


def _count_foxes(summary: Summary) -> int:
    return sum(world["born"] for world in summary["simulated"].values())


def _largest_error(summary: Summary) -> float | None:
    return max((shares["error"] for shares in summary.get("exact", {}).values()), default=None)


def _main_results(summary: Summary) -> Summary:
    """Return the measures, by world, that the opening sentences quote.

    These are the exact ones, unless there are none or the foxes are not foxabm's standard fox.
    """
    if "fox_class" in summary or _is_check(summary):
        return summary["simulated"]
    return summary.get("exact") or summary["simulated"]


# What was found.


def _lead(summary: Summary, tables: Tables) -> list[str]:
    """Return the opening sentences, which say how many foxes end with a wrong belief."""
    results, scenario, validation = (
        _main_results(summary),
        summary["scenario"],
        summary.get("validation"),
    )
    sentences, lifetime = [], plural(scenario["steps"], "step")
    if _is_check(summary) and validation and validation["verdict"] == "pass":
        sentences.append(
            f"Yes: the table's {plural(_count_foxes(summary), 'fox')} agree with the model in all "
            f"{plural(len(validation['checks']), 'check')}."
        )
    if nobody_survives(scenario):
        sentences.append(f"Every fox dies in its first step, so none survives {lifetime}.")
        if "exact" in summary:
            sentences.append(
                f"The exact shares are those that foxes would have after step {scenario['steps']} "
                "if they were spared from death. Payoffs are those of the one step that they live."
            )
        return sentences

    if _nobody_digs(summary, tables):
        undecided = pd.Series([shares["undecided"] for shares in results.values()], dtype=float)
        sentences.append(beliefs.describe_no_digging(undecided.min()))
    foxes = "the table's foxes" if _is_check(summary) else "foxes"
    foxes = f"your {summary['fox_class']} foxes" if "fox_class" in summary else foxes
    sentences += beliefs.who_is_wrong(results, scenario, foxes)
    if "history" in tables and (tables["history"].query("step == 0").believe_bad > 0.5).all():
        sentences.append("Every fox already believes bad at birth, before it has learned anything.")
    simulated = summary.get("simulated", {})
    if extinct := [world for world, shares in simulated.items() if not shares["alive"]]:
        sentences.append(
            f"No simulated fox born in the {' or the '.join(extinct)} world survived {lifetime}."
        )
    return [*sentences, *_origins_of_anxiety(scenario, results), *episodes.who_has_had_one(results)]


def _nobody_digs(summary: Summary, tables: Tables) -> bool:
    """Return whether no fox ever digs, among the foxes that `_main_results` describes."""
    route = "exact" if _main_results(summary) is summary.get("exact") else "simulated"
    if "dig_rate" in tables:
        return route in tables["dig_rate"] and beliefs.nobody_digs(tables["dig_rate"][route])
    # The first release stored no dig rates. There, a fox that does not dig at birth never does,
    # unless a cue, a switch or exposure changes its mind.
    scenario = summary["scenario"]
    may_change = has_cues(scenario) or "exposure" in scenario or "switching" in scenario
    return route == "exact" and not (summary["policy"]["explores"] or may_change)


def _origins_of_anxiety(scenario: Summary, results: Summary) -> list[str]:
    """Return a sentence on how many anxious foxes never dug up a badger, if there are cues."""
    world = "good" if "good" in results else "actual"
    fearful = results.get(world, {}).get("believe_bad")
    without_badger = results.get(world, {}).get("believe_bad_unhurt")
    if not has_cues(scenario) or pd.isna(fearful) or pd.isna(without_badger) or fearful <= 1e-9:
        return []
    who = f"the foxes born in the {world} world that believe bad"
    if world == "good" and not worlds_switch(scenario):
        who = "the anxious foxes (those that fear the good world)"
    share = percent(min(without_badger / fearful, 1), 1)
    if alive := results[world].get("alive"):  # only simulated foxes are counted
        share = f"{round(without_badger * alive):,} of {round(fearful * alive):,}"
    return [f"Of {who}, {share} never dug up a badger."]


def _describe_payoffs(summary: Summary) -> list[str]:
    """Return a note on the payoff that a fox expects, and on how it differs from what it earns.

    A learner whose policy has no expected payoff, such as a delta learner, gets none.
    """
    expectation = learner.describe_expectation(summary)
    results, scenario = _main_results(summary), summary["scenario"]
    payoffs = {world: shares.get("payoff") for world, shares in results.items()}
    if not expectation or _is_check(summary) or pd.isna(list(payoffs.values())).any():
        return []
    where = f"in the {next(iter(payoffs))} world"
    if len(payoffs) == 1:
        (mean,) = payoffs.values()
    else:
        mean = (1 - scenario["prior"]) * payoffs["good"] + scenario["prior"] * payoffs["bad"]
        where = "averaged over both worlds"
    who = "your foxes really earn" if "fox_class" in summary else "it really earns"
    steps = plural(scenario["steps"], "step")
    return [f"{expectation[0]} The table gives what {who} in {steps}, which is {mean:.5g} {where}."]


def _results(summary: Summary) -> TextTable:
    """Return the table of measures by each route."""
    exact, simulated, rows, terms = summary.get("exact"), summary.get("simulated"), [], {}
    exact_name = "standard fox, exact" if "fox_class" in summary else "exact"
    sample_name = "the table" if _is_check(summary) else "simulated"
    for world, shares in (exact or simulated or {}).items():
        for name in (name for name in MEASURES if name in shares):
            if name == "believe_bad_unhurt" and not has_cues(summary["scenario"]):
                continue
            terms[MEASURES[name].name] = MEASURES[name].meaning
            row = {"world of birth": world, "measure": MEASURES[name].name}
            if exact:
                row[exact_name] = format_measure(name, shares[name])
            if simulated:
                ends = summary["intervals"].get(world, {}).get(name)
                value = simulated.get(world, {}).get(name)
                row[f"{sample_name} (95% interval)"] = format_with_interval(name, value, ends)
            rows.append(row)
    if exact:
        terms[exact_name] = ROUTES["exact"]
    if simulated:
        terms[sample_name] = ROUTES["simulated"]
    title = f"The foxes after {plural(summary['scenario']['steps'], 'step')}"
    return TextTable(title, pd.DataFrame(rows), terms)


# How far to trust it.


def _verdict_warnings(summary: Summary) -> list[str]:
    """Return the sentences that open the report if its verdict is not "pass"."""
    validation = summary.get("validation")
    if not validation or validation["verdict"] == "pass":
        return []
    first, *others = *verdict.reasons(validation), ""
    if validation["verdict"] == "inconclusive":
        problem = "No check failed, but the checks were too weak to confirm these results."
    elif _is_check(summary):
        problem = "The table does not follow the model."
    elif "fox_class" in summary:
        problem = f"Your {summary['fox_class']} foxes do not behave like the standard fox."
    elif summary.get("against"):
        problem = "The simulated foxes differ from the result on the paper's grid."
    else:
        problem = "A check of the computation failed, so do not rely on these results."
    return [f"{problem} {first}".strip(), *filter(None, others)]


def _describe_verdict(summary: Summary) -> list[str]:
    """Return sentences on what was compared, and with what outcome."""
    validation = summary.get("validation")
    if not validation and "exact" in summary:
        return ["These results were calculated, and were not checked against simulated foxes."]
    foxes = plural(_count_foxes(summary), "fox" if _is_check(summary) else "simulated fox")
    if not validation:
        return [f"These are estimates from {foxes}, and nothing was checked."]
    checks = plural(len(validation["checks"]), "check")
    if validation["verdict"] == "fail":
        failed = verdict.failures(validation)
        return [
            f"The {foxes} fail {len(failed)} of {checks}. A correct simulation would fail with a "
            f"probability of at most {validation['alpha']:g}.",
            *(each for each in failed[:1] if each not in verdict.reasons(validation)),
        ]
    if validation["verdict"] == "inconclusive":
        unaffected = "The shares above are exact, and do not depend on the number of foxes."
        return [
            f"The {foxes} fail none of {checks}, but that is not enough to pass.",
            *[unaffected] * (_main_results(summary) is summary.get("exact")),
        ]
    if "exact" not in summary:
        replayed = plural(validation["audited"]["foxes"], "fox")
        return [f"No fault was found: the steps of {replayed} follow the model in all {checks}."]
    if _is_check(summary):
        tested = "Each step was" if validation.get("audited") else "No single step could be"
        return [
            "No fault was found in the table. Its shares were compared with the model's exact "
            f"result. {tested} checked against the model's rules."
        ]
    return [
        "No fault was found. The model was computed twice, exactly and by simulation, and the "
        f"{foxes} agree with the exact result in all {checks}."
    ]


def _describe_accuracy(summary: Summary) -> list[str]:
    """Return sentences on the numerical error of the exact shares, or on why there are none."""
    sentences = []
    if reason := summary.get("no_verdict"):  # this key says why there is no exact result
        sentences.append(f"There is no exact result. {reason}")
    if "exact" in summary:
        sentences.append(verdict.accuracy(summary, _largest_error(summary)))
    if _main_results(summary) is summary.get("simulated") and not _is_check(summary):
        widths = [
            high - low
            for world, shares in summary["simulated"].items()
            for name in beliefs.mistakes(world, shares)
            for low, high in filter(None, [summary["intervals"].get(world, {}).get(name)])
        ]
        if widths:
            sentences.append(
                f"The 95% intervals of the shares above are up to {100 * max(widths):.2g} "
                "percentage points wide."
            )
    return sentences


def _limits(summary: Summary) -> list[str]:
    """Return sentences on what the verdict does not show."""
    validation = summary.get("validation")
    sentences = [verdict.ONLY_THE_STANDARD_FOX] if validation and "fox_class" in summary else []
    if validation and validation["verdict"] == "pass":
        sentences += validation["notes"]
        sentences += (
            [verdict.LIMITS_OF_A_PASS]
            if _is_check(summary)
            else verdict.limits_of_a_pass(validation)
        )
    return sentences


def _methods(summary: Summary, settings: Settings) -> list[str]:
    sentences = [methods.model_used(summary, settings), *define_episodes(settings)]
    if "exact" in summary:
        sentences.append(methods.exact_route(summary, _largest_error(summary)))
    if _is_check(summary):
        foxes = plural(_count_foxes(summary), "fox")
        sentences.append(f"We tested {foxes} from another program. The tests need no seed.")
    elif "simulated" in summary:
        where = f" of the class {summary['fox_class']}" if "fox_class" in summary else ""
        sentences.append(methods.simulated(summary, _count_foxes(summary), where))
    else:
        sentences.append("No foxes were simulated, so there is no seed and no sampling error.")
    if "simulated" in summary:
        sentences.append("Their shares have 95% Clopper-Pearson intervals.")
    if validation := summary.get("validation"):
        sentences.append(methods.checked(validation))
    return sentences
