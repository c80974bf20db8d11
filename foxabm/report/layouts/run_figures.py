"""The figures in the report of one scenario, with their captions.

A caption mentions only what its figure draws, so each is built from the figure's own tables.
"""

import pandas as pd

from foxabm.common.belief_classes import wrong_belief
from foxabm.common.phrases import join_names
from foxabm.report.layouts import learner, verdict
from foxabm.report.layouts.elements import FigureSpec, Summary, Tables
from foxabm.report.layouts.scenario import has_cues, nobody_survives, worlds_switch

LOGARITHMIC_AXIS = "The axis is logarithmic, so that shares as small as 0.01% can be seen."


def figures_of(summary: Summary, tables: Tables) -> dict[str, FigureSpec]:
    """Return every figure for which the result has the tables, by name."""
    scenario, validation = summary["scenario"], summary.get("validation")
    figures = {
        **verdict.failure_figures(summary, tables),
        "beliefs": _beliefs(summary, tables["beliefs"]),
        **_episodes(summary, tables),
        "policy": learner.policy_figure(learner.policy_table(tables), scenario),
    }
    if has_cues(scenario):
        figures["cues"] = FigureSpec(
            "The cues",
            "Where the two curves overlap, a cue does not tell the fox who is in the burrow. Each "
            "curve is the density of the cue for one occupant, times the chance of that occupant.",
            "Bell curves of the cues of rabbits and of badgers, in each world.",
            "cues",
            (scenario,),
            folded=True,
        )
    if "lives" in tables:
        figures["lives"] = FigureSpec(
            "Sample lives",
            "Foxes that are born alike end with different beliefs if they meet different burrows. "
            "Each line is one fox of this run. They are not a random sample: they were chosen to "
            "include both sides of 0.5, where there are any.",
            "The beliefs of a few foxes after each step, marked with what each did.",
            "lives",
            (tables["lives"],),
            folded=True,
        )
    if "history" in tables or "wrong_at_last_step" in tables:
        figures["wrong"] = _wrong(summary, tables.get("history"), tables.get("wrong_at_last_step"))
    if "dig_rate" in tables:
        figures["dig_rate"] = FigureSpec(
            "Who digs, step by step",
            "Where the share falls, foxes are coming to avoid burrows. It is among the foxes that "
            f"take each step.{_describe_routes(summary, tables['dig_rate'], 'Lines')}",
            "The share of foxes that dig in each step, by world of birth.",
            "dig_rate",
            (tables["dig_rate"],),
            folded=True,
        )
    if "survival" in tables:
        figures["survival"] = FigureSpec(
            "Survival",
            "The simulated foxes of each world (marks) should follow the exact line. Death does "
            "not depend on world or belief, so the survivors are an unbiased sample.",
            "The share of foxes that are alive after each step.",
            "survival",
            (tables["survival"],),
            folded=True,
        )
    if validation and validation["checks"]:
        figures["checks"] = verdict.checks_figure(validation)
    return figures


def _beliefs(summary: Summary, table: pd.DataFrame) -> FigureSpec:
    caption = "Foxes to the right of the dotted line believe that their world is bad."
    if worlds_switch(summary["scenario"]):
        caption += " Their world may have switched since birth, so they may be right."
    elif (table.world == "good").any():
        caption += " In the good world, these are the anxious ones."
    caption += f"{_describe_routes(summary, table, 'Bars')} {LOGARITHMIC_AXIS}"
    if "residual" in table and table.residual.notna().any():
        caption += (
            " A residual is a point minus its bar, in standard errors. About one in twenty is "
            "expected outside the grey band, and a triangle marks one beyond the axis."
        )
    worlds = join_names(table.world.unique())
    alt = f"Histograms of the survivors' final beliefs, for foxes born in the {worlds} world."
    return FigureSpec("What the survivors believe", caption, alt, "beliefs", (table,))


def _episodes(summary: Summary, tables: Tables) -> dict[str, FigureSpec]:
    """Return the figure of episodes by age, under its name, or {} if they were not counted."""
    if "episodes" not in tables:
        return {}
    caption = (
        "Above: the shares that are in an episode (prevalence), have had one (lifetime "
        "prevalence) and have had two or more (relapsed). Below: the share whose first episode "
        "begins in each step, which is the rise in the lifetime prevalence. All are among the "
        f"foxes alive after that step.{_describe_routes(summary, tables['episodes'], 'Lines')}"
    )
    alt = "Prevalence, lifetime prevalence, relapse and first onset after each step, in each world."
    arguments = (tables["episodes"],)
    return {"episodes": FigureSpec("Anxiety through a life", caption, alt, "episodes", arguments)}


def _wrong(
    summary: Summary, history: pd.DataFrame | None, simulated: pd.DataFrame | None
) -> FigureSpec:
    """Return the figure of wrong beliefs after each step."""
    switches = worlds_switch(summary["scenario"])
    worlds = next(table for table in (history, simulated) if table is not None).world.unique()
    counted = join_names(
        f"of the {world} world's foxes that believe {wrong_belief(world)}" for world in worlds
    )
    caption = f"See when beliefs form, and whether they last. This is the share {counted}."
    if switches:
        caption += " Worlds can switch, so these foxes need not be wrong."
    if history is not None:
        caption += f"{_describe_exact(summary, 'Lines')[:-1]}, among all foxes alive at that step."
        caption += " The dashed line counts those wrong about their present world." * switches
    if simulated is not None:
        caption += (
            " Points, with 95% intervals, use only the simulated foxes that died after that "
            "step, together with the survivors at the last step. Death strikes at random, so these "
            "are a fair sample of the foxes alive then. A point is left out if its interval is "
            "over 25 percentage points wide."
        )
    title = "Beliefs, step by step" if switches else "Who is wrong, step by step"
    alt = f"The share {counted}, after each step."
    all_undecided = history is not None and bool((history.undecided > 1 - 1e-9).all())
    return FigureSpec(
        title, caption, alt, "wrong_over_time", (history, simulated), folded=all_undecided
    )


def _describe_routes(summary: Summary, table: pd.DataFrame, exact_marks: str) -> str:
    """Return the caption's sentences on how a figure shows each route that `table` has."""
    sentences = _describe_exact(summary, exact_marks) if "exact" in table else ""
    if "simulated" in table and table.simulated.notna().any():
        foxes = "the table's foxes" if summary["command"] == "check" else "simulated foxes"
        sentences += f" Points are {foxes}, with 95% intervals."
    return sentences


def _describe_exact(summary: Summary, marks: str) -> str:
    """Return a sentence which says that these marks, such as "Bars", show the exact result."""
    if nobody_survives(summary["scenario"]):
        return f" No fox survives: {marks.lower()} are exact for foxes spared from death."
    return f" {marks} are exact{', for the standard fox' * ('fox_class' in summary)}."
