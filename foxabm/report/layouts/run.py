"""The report of one scenario, for the commands `run`, `exact`, `simulate` and `check`.

The summary has the key "exact" if there is an exact result, and "simulated" if foxes were simulated
or read from a file. Each holds the measures of each world. The summary has "fox_class" if the foxes
were of a user's subclass of `Fox`. The exact results are then still those of the *standard fox*,
which is `Fox` itself.
"""

import pandas as pd

from foxabm.common.belief_classes import wrong_belief, wrong_class
from foxabm.report.labels import MEASURES
from foxabm.report.layouts import learner
from foxabm.report.layouts.elements import (
    FigureSpec,
    Layout,
    Summary,
    Tables,
    format_measure,
    format_with_interval,
    has_cues,
    nobody_survives,
    percent,
    plural,
)
from foxabm.report.layouts.verdict import checks_table, departure_figure, verdict_remarks


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of one scenario, with a headline row for each world and measure."""
    validation = summary.get("validation")
    return Layout(
        title="What the foxes come to believe",
        lead=[*_describe_beliefs(summary), *learner.describe(summary), *_describe_payoff(summary)],
        headline=_headline(summary),
        figures=_figures(summary, tables),
        verdict=validation and validation["verdict"],
        remarks=[
            *verdict_remarks(summary),
            *_accuracy_remarks(summary),
            *learner.belief_remarks(summary),
            *summary.get("notes", []),
        ],
        appendices=_appendices(validation) if validation else {},
    )


def _main_results(summary: Summary) -> Summary:
    """Return the measures, by world, that the opening sentences quote.

    These are the exact ones, unless there are none or the foxes are of a user's subclass.
    """
    if "fox_class" in summary:
        return summary["simulated"]
    return summary.get("exact") or summary["simulated"]


def _describe_beliefs(summary: Summary) -> list[str]:
    """Return the opening sentences, which say how many foxes end with a wrong belief."""
    results, steps = _main_results(summary), summary["scenario"]["steps"]
    lifetime = plural(steps, "step")
    if nobody_survives(summary["scenario"]):
        sentences = [f"Every fox dies in its first step, so none survives {lifetime}."]
        if "exact" in summary:
            sentences.append(
                f"The exact shares are those that foxes would have after step {steps} if they "
                "were spared from death. Payoffs are those of the one step that they live."
            )
        return sentences

    sentences = []
    if clauses := _who_is_wrong(results):
        foxes = f"your {summary['fox_class']} foxes" if "fox_class" in summary else "foxes"
        sentences = [f"Among {foxes} that survive {lifetime}, {', and '.join(clauses)}."]
    simulated = summary.get("simulated", {})
    if extinct := [world for world, shares in simulated.items() if not shares["alive"]]:
        sentences.append(
            f"No simulated fox born in the {' or the '.join(extinct)} world survived {lifetime}."
        )
    sentences += [*_wrong_now(summary), *_origins_of_anxiety(summary["scenario"], results)]
    if "fox_class" in summary:
        sentences.append(
            "A verdict says only whether your foxes behave like foxabm's standard fox. The exact "
            "result, and the policy that is described next, are those of the standard fox."
        )
    return sentences


def _describe_payoff(summary: Summary) -> list[str]:
    """Return a sentence on the mean payoff that foxes earn in the scenario's steps.

    It follows the sentence on the payoff that the fox expects, because the two are easily confused.
    A learner whose policy has no expected payoff, such as a delta learner, gets neither sentence.
    """
    results, scenario = _main_results(summary), summary["scenario"]
    payoffs = {world: shares.get("payoff") for world, shares in results.items()}
    if pd.isna(summary["policy"]["value"]) or pd.isna(list(payoffs.values())).any():
        return []
    where = f"in the {next(iter(payoffs))} world"
    if len(payoffs) == 1:
        (mean,) = payoffs.values()
    else:
        mean = (1 - scenario["prior"]) * payoffs["good"] + scenario["prior"] * payoffs["bad"]
        where = "over both worlds"
    who = "your foxes really earn" if "fox_class" in summary else "it really earns"
    return [f"What {who} in {plural(scenario['steps'], 'step')} is {mean:.5g} {where}."]


def _who_is_wrong(results: Summary) -> list[str]:
    """Return a clause for each world, with the share of its survivors whose belief is wrong."""
    clauses = []
    for world, shares in results.items():
        switches, share = "in_bad_now" in shares, shares[wrong_class(world)]
        group = f"born in the {world} world" if switches else f"in the {world} world"
        believe = "believe" if switches or world == "actual" else "wrongly believe"
        if pd.notna(share):
            clauses.append(
                f"{percent(share)} of those {group} {believe} that it is {wrong_belief(world)}"
            )
    return clauses


def _wrong_now(summary: Summary) -> list[str]:
    """Return a sentence on who is wrong about their present world, if worlds can switch."""
    results, prior = _main_results(summary), summary["scenario"]["prior"]
    if not all(pd.notna(results.get(world, {}).get("in_bad_now")) for world in ("good", "bad")):
        return []
    fearful, trusting = (
        percent((1 - prior) * results["good"][name] + prior * results["bad"][name])
        for name in ("wrong_in_good_now", "wrong_in_bad_now")
    )
    return [
        f"Worlds can switch: {fearful} of all survivors wrongly fear a world that is now good, "
        f"and {trusting} wrongly trust one that is now bad."
    ]


def _origins_of_anxiety(scenario: Summary, results: Summary) -> list[str]:
    """Return a sentence on how many anxious foxes never dug up a badger, if there are cues."""
    world = "good" if "good" in results else "actual"
    anxious = results.get(world, {}).get("believe_bad")
    without_badger = results.get(world, {}).get("believe_bad_unhurt")
    if not has_cues(scenario) or pd.isna(anxious) or pd.isna(without_badger) or anxious <= 1e-9:
        return []
    share = min(without_badger / anxious, 1)
    return [
        f"Of the anxious foxes (born in the {world} world, and believing it bad), "
        f"{percent(share, 1)} never dug up a badger and {percent(1 - share, 1)} did."
    ]


def _headline(summary: Summary) -> pd.DataFrame:
    """Return the table of measures by each route, with a count of each world's passed checks."""
    exact, simulated = summary.get("exact"), summary.get("simulated")
    checks, rows = (summary.get("validation") or {}).get("checks", []), []
    for world, shares in (exact or simulated or {}).items():
        for name in (name for name in MEASURES if name in shares):
            if name == "believe_bad_unhurt" and not has_cues(summary["scenario"]):
                continue
            row = {"world": world, "measure": MEASURES[name]}
            if exact:
                row["standard fox, exact" if "fox_class" in summary else "exact"] = format_measure(
                    name, shares[name]
                )
            if simulated:
                ends = summary["intervals"].get(world, {}).get(name)
                value = simulated.get(world, {}).get(name)
                row["simulated (95% interval)"] = format_with_interval(name, value, ends)
            rows.append(row)
        if passed := [check["passed"] for check in checks if check["world"] == world]:
            first = next(row for row in rows if row["world"] == world)
            first["checks of this world"] = f"{sum(passed)}/{len(passed)} pass"
    return pd.DataFrame(rows).fillna("")


def _accuracy_remarks(summary: Summary) -> list[str]:
    """Return a remark on the numerical error of the exact shares, or on why there are none."""
    if reason := summary.get("no_verdict"):  # this key says why there is no exact result
        no_verdict = "" if "validation" in summary else ", and so no verdict"
        return [f"There is no exact result{no_verdict}. {reason}"]
    if not summary.get("exact"):
        return []
    if "paper" in (summary["method"], summary.get("against")):
        return ["Exact shares are those of the paper's grid, which has a bias of its own."]
    error = max(shares["error"] for shares in summary["exact"].values())
    if error < 1e-10:
        return ["Exact shares have only rounding error."]
    return [
        f"Exact shares have an estimated numerical error of {100 * error:.2g} percentage points."
    ]


def _appendices(validation: Summary) -> Tables:
    appendices = {"The checks in full": checks_table(validation)}
    if validation["left_out"]:
        appendices["Checks left out"] = pd.DataFrame(validation["left_out"])
    return appendices


def _describe_routes(summary: Summary, exact_marks: str, points: str = "simulated") -> str:
    """Return the caption's sentences that say how a figure shows each route.

    `exact_marks` names the marks that show the exact result, such as "Bars". `points` says what the
    simulated points are.
    """
    sentences = ""
    if "exact" in summary and nobody_survives(summary["scenario"]):
        sentences += (
            f" No fox survives: {exact_marks.lower()} are exact for foxes spared from death."
        )
    elif "exact" in summary:
        sentences += (
            f" {exact_marks} are exact{', for the standard fox' * ('fox_class' in summary)}."
        )
    if "simulated" in summary:
        sentences += f" Points, with 95% intervals, are {points}."
    return sentences


def _figures(summary: Summary, tables: Tables) -> dict[str, FigureSpec]:
    """Return every figure for which the result has the tables, by name."""
    scenario = summary["scenario"]
    residuals = ""
    if "residual" in tables["beliefs"]:
        residuals = (
            " Residuals are simulated minus exact, in standard errors. About one in twenty is "
            "expected to lie outside the grey band."
        )
    figures = {
        **departure_figure(summary, tables),
        "beliefs": FigureSpec(
            "Final beliefs",
            "The distribution of beliefs among the survivors in each "
            f"world.{_describe_routes(summary, 'Bars')}{residuals}",
            "beliefs",
            (tables["beliefs"],),
        ),
        "policy": learner.policy_figure(learner.policy_table(tables), scenario),
    }
    if has_cues(scenario):
        caption = (
            "Each curve is the density of the cue for one occupant, multiplied by the "
            "probability of that occupant in that world."
        )
        figures["cues"] = FigureSpec("The cues", caption, "cues", (scenario,))
    if "lives" in tables:
        caption = (
            "These are some of this run's foxes, chosen to include foxes that end with a wrong "
            "belief."
        )
        figures["lives"] = FigureSpec("Sample lives", caption, "lives", (tables["lives"],))
    if "history" in tables or "wrong_at_last_step" in tables:
        ended = (
            "the foxes whose life ended at that step, which are a random sample of all that "
            "reached it"
        )
        figures["wrong"] = FigureSpec(
            "Who is wrong, step by step",
            "The share of survivors whose belief is wrong after each "
            f"step.{_describe_routes(summary, 'Lines', ended)}",
            "wrong_over_time",
            (tables.get("history"), tables.get("wrong_at_last_step")),
        )
    if "dig_rate" in tables:
        figures["dig_rate"] = FigureSpec(
            "Who digs, step by step",
            "The share that digs among the foxes that take each step, by world of "
            f"birth.{_describe_routes(summary, 'Lines')}",
            "dig_rate",
            (tables["dig_rate"],),
        )
    if "survival" in tables:
        caption = "Death is independent of world and belief, so survivors are an unbiased sample."
        figures["survival"] = FigureSpec("Survival", caption, "survival", (tables["survival"],))
    if (validation := summary.get("validation")) and validation["checks"]:
        figures["checks"] = FigureSpec(
            "The checks",
            "The run fails if any p-value is left of the dashed line.",
            "checks",
            (pd.DataFrame(validation["checks"]), validation["alpha"]),
        )
    return figures
