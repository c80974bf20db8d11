"""Figures of single foxes, from `foxabm.trace` tables."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from foxabm.report.figures.chances import shade_life
from foxabm.report.figures.rules import choice_patches, shade_beliefs
from foxabm.report.figures.style import BELIEF_LABEL, COLOURS, new_figure, set_step_axis, styled

_MARKS: dict[str, dict[str, Any]] = {
    "rabbit": {"label": "dug up a rabbit", "marker": "o", "color": COLOURS["rabbit"]},
    "badger": {"label": "dug up a badger", "marker": "s", "color": COLOURS["badger"]},
    "passed": {"label": "passed", "marker": "o", "color": "0.45", "mfc": "white"},
}


@styled()
def life(
    table: pd.DataFrame,
    policy: pd.DataFrame,
    width: float = 8,
    height: float = 3.2,
    steps: int | None = None,
) -> Figure:
    """Without cues, a Bayesian's rule lies behind it: from `Policy.table`, or its chances."""
    figure, ((ax,),) = new_figure(width=width, height=height)
    shading = []
    if "cue" not in table and "belief" in policy:
        if "chance" in policy:
            shade_life(ax, policy, steps or table.step.max())
        else:
            shade_beliefs(ax, policy, vertical=True)
            shading = choice_patches()
    draw_path(ax, table, "0.35")
    _set_belief_axes(ax)
    if steps:
        ax.set(xlim=(-0.02 * steps, 1.02 * steps))
    handles = [*_mark_handles(), *shading]
    figure.legend(handles=handles, loc="outside upper center", ncols=5 if width > 6 else 3)
    return figure


@styled()
def lives(table: pd.DataFrame) -> Figure:
    birth_worlds = table.groupby("fox").world.transform("first")
    worlds = [world for world in COLOURS if world in set(birth_worlds)]
    figure, (axes,) = new_figure(1, len(worlds), sharey=True, sharex=True)
    for ax, world in zip(axes, worlds, strict=True):
        foxes = table[birth_worlds == world]
        for _, fox in foxes.groupby("fox"):
            ax.plot(fox.step, fox.belief, color="0.55", lw=1)
        _mark_choices(ax, foxes)
        _set_belief_axes(ax)
        ax.set(title=f"Born in the {world} world")
        ax.label_outer()
    figure.legend(handles=_mark_handles(), loc="outside lower center", ncols=len(_MARKS))
    return figure


@styled()
def two_lives(table: pd.DataFrame, policy: pd.DataFrame) -> Figure:
    """The paper's Figure 1: the first fox in grey with its bar above, the second in black below."""
    figure, axes = new_figure(3, height=4.4, sharex=True, height_ratios=[1, 14, 1])
    above, ax, below = axes.flat
    shade_beliefs(ax, policy, vertical=True)
    foxes = [fox for _, fox in table.groupby("fox", sort=False)]
    for fox, bar, colour, name in zip(
        foxes, (above, below), ("0.5", "black"), ("grey", "black"), strict=True
    ):
        ax.plot(fox.step, fox.belief, "o-", color=colour, mec="white", mew=0.75)
        dug = fox[fox.dug]
        bar.bar(dug.step, 1, 0.9, color=dug.occupant.map(COLOURS).tolist())
        for step, occupant in zip(dug.step, dug.occupant, strict=True):
            bar.text(step, 0.45, occupant[0].upper(), color="white", ha="center", va="center")
        bar.set(yticks=[0.5], yticklabels=[name], ylim=(0, 1))
        bar.tick_params(length=0)
        bar.spines[:].set_visible(False)
    _set_belief_axes(ax)
    ax.set(xlabel=None)
    below.set(xlabel="Step")
    labels = {"dig": "dig", "pass": "avoid", "rabbit": "rabbit (R)", "badger": "badger (B)"}
    patches = [Patch(color=COLOURS[key], label=label) for key, label in labels.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=4)
    return figure


def draw_path(ax: Axes, fox: pd.DataFrame, colour: str) -> None:
    """One fox's beliefs, marked with what it did at each burrow."""
    ax.plot(fox.step, fox.belief, color=colour, lw=1)
    _mark_choices(ax, fox)


def _mark_choices(ax: Axes, table: pd.DataFrame) -> None:
    size = 4.5 if table.step.max() < 60 else 2
    choices = table.occupant.where(table.dug, "passed")[table.step > 0]
    for choice, rows in table.groupby(choices):
        ax.plot(rows.step, rows.belief, ls="", ms=size, **_MARKS[choice])


def _mark_handles() -> list[Line2D]:
    return [Line2D([], [], ls="", ms=4.5, **mark) for mark in _MARKS.values()]


def _set_belief_axes(ax: Axes) -> None:
    ax.axhline(0.5, color="0.6", lw=0.6, ls=":")
    ax.set(ylim=(-0.03, 1.03), ylabel=BELIEF_LABEL)
    set_step_axis(ax)
