"""The report of `compare`: two scenarios, simulated with the same random numbers."""

import pandas as pd

from foxabm.common.belief_classes import wrong_belief, wrong_class
from foxabm.common.phrases import plural
from foxabm.report.labels import MEANS, MEASURES, ROUTES
from foxabm.report.layouts import episodes, learner, methods, verdict
from foxabm.report.layouts.beliefs import MAY_HAVE_SWITCHED
from foxabm.report.layouts.elements import FigureSpec, Layout, Summary, Tables, TextTable
from foxabm.report.layouts.formats import (
    format_measure,
    format_number,
    format_with_interval,
    percent,
)
from foxabm.report.layouts.scenario import (
    Settings,
    against_the_paper,
    changed_keys,
    define_episodes,
    describe_changes,
    has_cues,
    nobody_survives,
    settings_of,
    story,
    variations,
    worlds_switch,
)

_CHANGES_IN_QUESTION = 3  # the question names at most this many, and the model's paragraph has all


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a comparison, with a row of results for each world and measure."""
    table, customs = tables["differences"], summary.get("own_learners", {})
    if "fox_class" in summary:  # exact results do not describe a user's subclass of Fox
        table = table.assign(first=table.simulated_first, second=table.simulated_second)
    first, second = (settings_of(s, customs.get(side)) for side, s in summary["scenarios"].items())
    if not (define_episodes(first) and define_episodes(second)):  # they are then not compared
        first, second = (
            {k: x for k, x in s.items() if "episodes." not in k} for s in (first, second)
        )
    # The first release gave comparisons no verdict and no errors.
    validation = summary.get("validation") or {"verdict": None, "scenarios": {}}
    errors = table[~table.measure.isin(MEANS)].get("error", pd.Series(dtype=float)).dropna()
    error = errors.max() if len(errors) else None
    if "--method paper" in summary["repeat"]:  # only the stored command has a comparison's method
        summary = summary | {"method": "paper"}
    return Layout(
        question=_question(first, second),
        warnings=[*_warnings(summary, validation), *verdict.accuracy_warnings(summary, error)],
        lead=_lead(summary, table),
        verdict=validation["verdict"],
        trust=_trust(summary, validation, table, error),
        model=_model(first, second, customs),
        results=_results(summary, table),
        notes=[
            *_define_episodes(first, second),
            *_describe_same_foxes(summary),
            *summary.get("notes", []),
        ],
        figures={"differences": _figure(table)},
        checks=[
            f"In the {side} scenario: {remark}"
            for side, each in validation["scenarios"].items()
            for remark in verdict.describe_checks(each)
        ],
        appendices=[
            verdict.checks_table(each, f" of the {side} scenario")
            for side, each in validation["scenarios"].items()
        ],
        methods=[
            methods.model_used(summary, first),
            f"A second scenario changed {describe_changes(first, second) or 'nothing'}.",
            *[methods.exact_route(summary, error)] * bool(table.exact.notna().any()),
            methods.simulated(summary, _count_foxes(summary), " in each scenario"),
            "Each fox had the same random numbers in both, and the 95% intervals of the paired "
            "differences are from the delta method.",
            *([methods.checked(validation)] if validation["verdict"] else []),
        ],
    )


def _count_foxes(summary: Summary) -> int:
    """Return the number of foxes in each scenario, which only the stored command holds."""
    return int(summary["repeat"].partition("--foxes ")[2].split()[0])


def _question(first: Settings, second: Settings) -> str:
    keys = changed_keys(first, second)
    if not keys:
        return "What do learners (foxes) believe in these two scenarios, which are identical?"
    named = describe_changes(first, second, keys[:_CHANGES_IN_QUESTION])
    if more := len(keys[_CHANGES_IN_QUESTION:]):
        named += f"; and {plural(more, 'more setting')}"
    return f"What happens to the beliefs of learners (foxes) if we change {named}?"


def _lead(summary: Summary, table: pd.DataFrame) -> list[str]:
    """Return the opening sentences, on the share that believes bad in each world."""
    first, second = scenarios = summary["scenarios"].values()
    switches = any(map(worlds_switch, scenarios))
    foxes = f"your {summary['fox_class']} foxes" if "fox_class" in summary else "foxes"
    lead = []
    wrongly = "wrongly " * (not (switches or "actual" in first or "actual" in second))
    for row in table[table.measure == table.world.map(wrong_class)].itertuples():
        lead.append(
            f"Among {foxes} {'born ' * switches}in the {row.world} world that survive, the share "
            f"that {wrongly}believes {'its world' if switches else 'it'} {wrong_belief(row.world)} "
            f"goes from {percent(row.first)} to {percent(row.second)}."
        )
    if switches:
        lead.insert(1, MAY_HAVE_SWITCHED)
    payoffs = [
        f"from {format_number(row.first)} to {format_number(row.second)} in the {row.world} world"
        for row in table[table.measure == "payoff"].itertuples()
    ]
    lead.append(f"The mean payoff goes {', and '.join(payoffs)}.")
    lead += episodes.how_they_change(table)
    if first["steps"] != second["steps"]:
        lead.append(
            f"The first scenario is measured after {first['steps']} steps, and the second after "
            f"{second['steps']}."
        )
    if ("actual" in first) != ("actual" in second):
        which = "first" if "actual" in first else "second"
        lead.append(
            f"In the {which} scenario, the foxes listed under the good and the bad world all live "
            "in its actual world."
        )
    for side, scenario in summary["scenarios"].items():
        if nobody_survives(scenario):
            lead.append(
                f"In the {side} scenario every fox dies in its first step, so its exact shares "
                f"are those that foxes would have after step {scenario['steps']} if they were "
                "spared from death."
            )
        elif (table[table.measure == "undecided"][side] > 1 - 1e-9).all():
            # This comes first, because shares of 0% would otherwise read as a cure.
            lead.insert(0, f"In the {side} scenario no fox learns anything: 100% stay undecided.")
    return lead


def _warnings(summary: Summary, validation: Summary) -> list[str]:
    warnings = []
    for outcome, problem in (
        ("fail", "A check failed"),
        ("inconclusive", "The checks were too weak"),
    ):
        for side, each in validation["scenarios"].items():
            if each["verdict"] == outcome:
                first, *others = verdict.reasons(each)
                warnings += [f"{problem} in the {side} scenario. {first}", *others]
    for side, policy in summary["policies"].items():
        warnings += learner.solver_warnings(policy, f" in the {side} scenario")
    return warnings


def _trust(
    summary: Summary, validation: Summary, table: pd.DataFrame, error: float | None
) -> list[str]:
    """Return sentences on whether the exact and the simulated results agree."""
    foxes, has_exact = plural(_count_foxes(summary), "simulated fox"), table.exact.notna().any()
    if validation["verdict"] is None:
        both = table.dropna(subset=["exact", "low"])
        inside = both.exact.between(both.low - 1e-9, both.high + 1e-9).sum()
        sentences = [
            "The version of foxabm that made these results gave no verdict. Of the "
            f"{len(both)} exact changes, {inside} lie within the 95% interval from {foxes}."
        ]
    elif validation["verdict"] != "pass":
        outcomes = (f"{x['verdict']} in the {side}" for side, x in validation["scenarios"].items())
        sentences = [f"The checks of {foxes} gave: {' scenario, and '.join(outcomes)}."]
    elif has_exact:
        sentences = [
            "No fault was found. Each scenario was computed twice, exactly and by simulation, and "
            f"in both the {foxes} agree with the exact result."
        ]
    else:
        sentences = [f"No fault was found. The changes are estimates from {foxes}."]
    if has_exact:
        sentences.append(verdict.accuracy(summary, error))
    if validation["verdict"] == "pass":
        notes = {side: each["notes"] for side, each in validation["scenarios"].items()}
        if notes["first"] == notes["second"]:
            sentences += notes["first"]
        else:
            sentences += [
                f"In the {side} scenario: {' '.join(x)}" for side, x in notes.items() if x
            ]
        sentences.append(verdict.LIMITS_OF_A_PASS)
    return sentences


def _model(first: Settings, second: Settings, customs: Summary) -> list[str]:
    """Return paragraphs on the first scenario, and on what the second changes."""
    rule = learner.describe_rule(first, customs.get("first"))
    known = [*rule, *variations(first)]
    of_second = [*learner.describe_rule(second, customs.get("second")), *variations(second)]
    changes = [
        f"The second scenario changes {describe_changes(first, second) or 'nothing'}.",
        *(sentence for sentence in of_second if sentence not in known),
    ]
    return [
        story(first),
        " ".join([*rule, against_the_paper(first, "The first scenario")]),
        " ".join(changes),
    ]


def _define_episodes(first: Settings, second: Settings) -> list[str]:
    """Return the definition of an episode, or each scenario's, if episodes are compared."""
    one, other = define_episodes(first), define_episodes(second)
    if one == other:
        return one
    return [f"In the first scenario: {' '.join(one)}", f"In the second: {' '.join(other)}"]


def _describe_same_foxes(summary: Summary) -> list[str]:
    return [
        f"Of {plural(n['believed_bad'], 'simulated fox')} born in the {world} world that survive "
        f"both scenarios and believe bad in the first, {n['recovered']:,} no longer believe bad in "
        f"the second. Another {n['newly']:,} believe bad only in the second."
        if n["believed_bad"] or n["newly"]
        else f"No fox in the {world} world survives both scenarios and believes bad in either."
        for world, n in summary["same_foxes"].items()
    ]


def _results(summary: Summary, table: pd.DataFrame) -> TextTable:
    if not any(map(has_cues, summary["scenarios"].values())):
        table = table[table.measure != "believe_bad_unhurt"]
    exact = "standard fox's change" if "fox_class" in summary else "exact change"
    rows = [
        {
            "world of birth": row.world,
            "measure": MEASURES[row.measure].name,
            "first": format_measure(row.measure, row.first, 2),
            "second": format_measure(row.measure, row.second, 2),
            exact: _in_points(format_measure(row.measure, row.exact)),
            "simulated change (95% interval)": _in_points(
                format_with_interval(row.measure, row.simulated, (row.low, row.high))
            ),
        }
        for row in table.itertuples()
    ]
    terms = dict(MEASURES[name] for name in table.measure) | ROUTES
    terms["change"] = "the second scenario minus the first. Points are percentage points"
    return TextTable("The two scenarios", pd.DataFrame(rows), terms)


def _in_points(text: str) -> str:
    """Return a formatted difference of two percentages with its own unit."""
    return text.replace("%", " points")


def _figure(table: pd.DataFrame) -> FigureSpec:
    caption = "A measure to the right of zero is higher in the second scenario."
    caption += " Bars are exact." * bool(table.exact.notna().any())
    caption += (
        " Dots, with 95% intervals, come from simulating the same foxes in both scenarios. Other "
        "measures did not change."
    )
    alt = "The change in each share and in the mean payoff, for foxes born in each world."
    return FigureSpec("The changes", caption, alt, "differences", (table,))
