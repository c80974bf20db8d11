"""The report of `trace`: the life of one fox, step by step."""

import pandas as pd

from foxabm.report.layouts import learner
from foxabm.report.layouts.elements import FigureSpec, Layout, Summary, Tables, plural


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of one life, with a headline row for each step."""
    life = tables["life"]
    last, lived = life.iloc[-1], life[life.step > 0]
    rows = pd.DataFrame({"step": lived.step.astype(str), "world": lived.world})
    if "cue" in life:
        rows["cue"] = lived.cue.map("{:.4g}".format)
    rows = rows.assign(
        occupant=lived.occupant,
        choice=lived.dug.map({True: "digs", False: "passes"}),
        total_payoff=lived.payoff.map("{:.6g}".format),
        belief=lived.belief.map("{:.6f}".format),
    ).rename(columns={"total_payoff": "total payoff"})
    fate = "survives all" if last.alive else "dies after"
    lead = (
        f"Fox {summary['fox']} is born in the {life.world.iloc[0]} world, and {fate} "
        f"{plural(last.step, 'step')}. Its belief that the world is bad goes from "
        f"{life.belief.iloc[0]:.4g} to {last.belief:.4g}."
    )
    caption = (
        "The line is the fox's belief after each step, and the marks show what it did at each "
        "burrow."
    )
    figure = FigureSpec("The life", caption, "life", (life, learner.policy_table(tables)))
    return Layout(
        "One fox's life", [lead], rows, {"life": figure}, remarks=learner.belief_remarks(summary)
    )
