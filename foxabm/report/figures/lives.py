"""Figures of single foxes, from `foxabm.trace` tables."""

from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from foxabm.report.figures.rules import CHOICES, shade_beliefs
from foxabm.report.figures.style import BELIEF, COLOURS, new_figure, styled


@styled()
def life(
    table: pd.DataFrame,
    policy: pd.DataFrame,
    width: float = 8,
    height: float = 3.2,
    steps: int | None = None,
) -> Figure:
    figure, ((ax,),) = new_figure(width=width, height=height)
    if "cue" not in table:
        shade_beliefs(ax, policy, vertical=True)
    _path(ax, table, "0.35")
    _frame(ax)
    if steps:
        ax.set(xlim=(-0.02 * steps, 1.02 * steps))
    handles = ax.get_legend_handles_labels()[0]
    if "cue" not in table:
        handles += CHOICES
    if handles:
        figure.legend(handles=handles, loc="outside upper center", ncols=5 if width > 6 else 3)
    return figure


@styled()
def lives(table: pd.DataFrame) -> Figure:
    homes = table.groupby("fox").world.transform("first")
    worlds = [world for world in COLOURS if world in set(homes)]
    figure, (axes,) = new_figure(1, len(worlds), sharey=True, sharex=True)
    legend: dict[str, Artist] = {}
    for ax, world in zip(axes, worlds, strict=True):
        for _, fox in table[homes == world].groupby("fox"):
            _path(ax, fox, "0.55")
        _frame(ax)
        ax.set(title=f"Born in the {world} world")
        legend |= {str(mark.get_label()): mark for mark in ax.get_legend_handles_labels()[0]}
    figure.legend(handles=legend.values(), loc="outside lower center", ncols=4)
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
        sns.lineplot(fox, x="step", y="belief", estimator=None, color=colour, marker="o", ax=ax)
        dug = fox[fox.dug]
        bar.bar(dug.step, 1, 0.9, color=dug.occupant.map(COLOURS).tolist())
        for step, occupant in zip(dug.step, dug.occupant, strict=True):
            bar.text(step, 0.45, occupant[0].upper(), color="white", ha="center", va="center")
        bar.set(yticks=[0.5], yticklabels=[name], ylim=(0, 1))
        bar.tick_params(length=0)
        sns.despine(ax=bar, left=True, bottom=True)
    _frame(ax)
    ax.set(xlabel=None)
    below.set(xlabel="Step")
    labels = {"dig": "dig", "pass": "avoid", "rabbit": "rabbit (R)", "badger": "badger (B)"}
    patches = [Patch(color=COLOURS[key], label=label) for key, label in labels.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=4)
    return figure


def _path(ax: Axes, fox: pd.DataFrame, colour: str) -> None:
    ax.plot(fox.step, fox.belief, color=colour, lw=1)
    size = 4.5 if len(fox) <= 60 else 2
    choices = fox.occupant.where(fox.dug, "passed")[fox.step > 0]
    for choice, rows in fox.groupby(choices):
        label = choice if choice == "passed" else f"dug up a {choice}"
        colours: dict[str, Any] = {
            "mec": COLOURS.get(choice, colour),
            "mfc": COLOURS.get(choice, "white"),
        }
        marker = "s" if choice == "badger" else "o"
        ax.plot(rows.step, rows.belief, marker, ms=size, label=label, **colours)


def _frame(ax: Axes) -> None:
    ax.axhline(0.5, color="0.6", lw=0.6, ls=":")
    ax.set(ylim=(-0.03, 1.03), xlabel="Step", ylabel=BELIEF)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
