"""The report of `trace`: the life of one fox, step by step."""

import pandas as pd

from foxabm.common.belief_classes import UNDECIDED, class_of, is_wrong
from foxabm.common.phrases import plural
from foxabm.report.layouts import learner, methods
from foxabm.report.layouts.elements import FigureSpec, Layout, Summary, Tables, TextTable
from foxabm.report.layouts.scenario import settings_of

ALT_OF_A_LIFE = "One fox's belief after each step, marked with what it did at each burrow."


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of one life, with a row of results for each step."""
    life, custom = tables["life"], summary.get("own_learner")
    settings = settings_of(summary["scenario"], custom)
    last, dug = life.iloc[-1], life[life.dug]
    fate = (
        f"survives all {plural(last.step, 'step')}" if last.alive else f"dies in step {last.step}"
    )
    lead = [
        f"Fox {summary['fox']} {fate}, and {describe_belief(last)}.",
        f"It was born in the {life.world.iloc[0]} world, with a belief of {life.belief.iloc[0]:.4g}"
        f". It dug {plural(len(dug), 'time')}, and dug up "
        f"{plural((dug.occupant == 'badger').sum(), 'badger')}.",
    ]
    return Layout(
        question="What does one learner (a fox) come to believe about its world, and why?",
        warnings=learner.solver_warnings(summary["policy"]),
        lead=lead,
        trust=[
            "This is one simulated life, and another fox would meet other burrows. It does not "
            "show how common such a life is, and nothing was checked. For a whole population, "
            "with checks, use the command foxabm run."
        ],
        model=learner.model_paragraphs(settings, custom, *learner.describe_policy(summary)),
        results=_steps(life[life.step > 0]),
        figures={"life": _figure(life, learner.policy_table(tables))},
        methods=[
            methods.model_used(summary, settings),
            f"We simulated one fox, number {summary['fox']}, with seed {summary['seed']}. A single "
            "life is an illustration, and has no error estimate.",
        ],
    )


def describe_belief(row: pd.Series) -> str:
    """Return a clause on a fox's belief and its present world, from one row of its life."""
    number = {"0.000": "under 0.001", "1.000": "over 0.999"}.get(text := f"{row.belief:.3f}", text)
    undecided = class_of(row.belief) == UNDECIDED
    if number == "0.500" and not undecided:
        number = "just over 0.5" if row.belief > 0.5 else "just under 0.5"
    belief = f"(its belief that the world is bad is {number})"
    if undecided:
        return f"is undecided about the {row.world} world {belief}"
    feels = "fears" if row.belief > 0.5 else "trusts"
    if row.world != "actual":
        feels = f"{'wrongly' if is_wrong([row.world], [row.belief])[0] else 'rightly'} {feels}"
    return f"{feels} the {row.world} world {belief}"


def _figure(life: pd.DataFrame, policy: pd.DataFrame) -> FigureSpec:
    """Return the figure of one fox's belief after each step."""
    caption = "See how each burrow moves the belief. Above the dotted line, the fox believes bad."
    if "cue" not in life and "belief" in policy:
        caption += (
            " It is less likely to dig where the shading is dark."
            if "chance" in policy
            else " It chooses to pass while its belief is in the hatched area, if there is one."
        )
    return FigureSpec("The life", caption, ALT_OF_A_LIFE, "life", (life, policy))


def _steps(lived: pd.DataFrame) -> TextTable:
    columns = {"step": lived.step.astype(str)}
    terms = {"occupant": "the animal in the burrow, even if the fox did not see it"}
    if lived.world.nunique() > 1:
        columns["world"], terms["world"] = lived.world, "the fox's world after the step"
    if "cue" in lived:
        columns["cue"] = lived.cue.map("{:.4g}".format)
    columns |= {
        "occupant": lived.occupant,
        "choice": lived.dug.map({True: "digs", False: "passes"}),
        "total payoff": lived.payoff.map("{:.6g}".format),
        "belief": lived.belief.map("{:.6f}".format),
    }
    terms["total payoff"] = "rewards minus costs so far"
    terms["belief"] = "the fox's probability, after the step, that its world is bad"
    if "habit" in lived:
        columns["habit"] = lived.habit.map("{:.3g}".format)
        terms["habit"] = "a running average of its choices, from -1 (passing) to 1 (digging)"
    return TextTable("Each step", pd.DataFrame(columns), terms)
