"""Figures of what the fox assumes and how it decides."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from foxabm.report.figures.chances import draw_chances
from foxabm.report.figures.style import BELIEF_LABEL, COLOURS, new_figure, styled


@styled()
def policy(
    table: pd.DataFrame, scenario: dict[str, Any], width: float = 8, height: float = 3.2
) -> Figure:
    """From `Policy.table` or a result's table of chances, and `Scenario.to_dict()`."""
    figure, ((ax,),) = new_figure(width=width, height=height)
    if "chance" in table:
        draw_chances(ax, table)
        return figure
    if "badger_cue" in scenario["good"]:
        draw_cue_regions(ax, table, scenario)
    else:
        shade_beliefs(ax, table, vertical=False)
        ax.plot(table.belief, table.value, color="black")
        ax.set(xlim=(0, 1), xlabel=BELIEF_LABEL, ylabel="Payoff that the fox expects")
    ax.legend(handles=choice_patches(), frameon=True, loc="upper right")
    return figure


@styled()
def cues(scenario: dict[str, Any]) -> Figure:
    """From `Scenario.to_dict()`."""
    worlds = [name for name in ("good", "bad", "actual") if name in scenario]
    figure, (axes,) = new_figure(1, len(worlds), height=2.6, sharex=True, sharey=True)
    for ax, world in zip(axes, worlds, strict=True):
        _densities(ax, scenario, world, weighted=True)
        ax.label_outer()
    axes[0].set_ylim(bottom=0)
    return figure


@styled()
def cues_and_policy(table: pd.DataFrame, scenario: dict[str, Any]) -> Figure:
    """The paper's Figure 3."""
    figure, axes = new_figure(3, height=7, width=6.5, sharex=True, height_ratios=[1, 1, 2.4])
    good, bad, rule = axes.flat
    for ax, world in ((good, "good"), (bad, "bad")):
        _densities(ax, scenario, world, weighted=False)
        ax.set(xlabel=None, ylim=(0, None))
    draw_cue_regions(rule, table, scenario)
    rule.legend(handles=choice_patches(), frameon=True, loc="upper right")
    for ax, letter in ((good, "A"), (rule, "B")):
        ax.set_title(letter, loc="left", weight="bold")
    return figure


def choice_patches() -> list[Patch]:
    return [Patch(color=COLOURS[choice], label=choice) for choice in ("dig", "pass")]


def shade_beliefs(ax: Axes, table: pd.DataFrame, *, vertical: bool) -> None:
    """Without cues: colour the beliefs at which the fox digs and passes."""
    digs = table.low_cue.notna()
    for _, run in table.groupby((digs != digs.shift()).cumsum()):
        colour = COLOURS["dig" if digs[run.index[0]] else "pass"]
        span = run.belief.iloc[0] - 0.0005, run.belief.iloc[-1] + 0.0005
        (ax.axhspan if vertical else ax.axvspan)(*span, color=colour, lw=0, zorder=0)


def cue_range(scenario: dict[str, Any]) -> tuple[float, float]:
    worlds = [scenario[name] for name in ("good", "bad", "actual") if name in scenario]
    every = [world[key] for world in worlds for key in ("rabbit_cue", "badger_cue")]
    return min(c["mean"] - 3 * c["sd"] for c in every), max(c["mean"] + 3 * c["sd"] for c in every)


def _densities(ax: Axes, scenario: dict[str, Any], world: str, *, weighted: bool) -> None:
    p_badger, z = scenario[world]["p_badger"], np.linspace(-5, 5, 301)
    for occupant, chance, dashes in (("rabbit", 1 - p_badger, "-"), ("badger", p_badger, "--")):
        cue, colour = scenario[world][f"{occupant}_cue"], COLOURS[occupant]
        x = cue["mean"] + cue["sd"] * z
        y = (chance if weighted else 1) * np.exp(-(z**2) / 2) / (cue["sd"] * np.sqrt(2 * np.pi))
        ax.plot(x, y, color=colour, ls=dashes, label=occupant)
        ax.fill_between(x, y, color=colour, alpha=0.2, lw=0)
    ax.set(title=f"{world.capitalize()} world", xlabel="Cue", ylabel="Density")
    ax.set(xlim=cue_range(scenario))
    ax.margins(y=0.03)
    ax.legend()


def draw_cue_regions(ax: Axes, table: pd.DataFrame, scenario: dict[str, Any]) -> None:
    """With cues: colour where the fox digs. A belief may have several bands of such cues."""
    left, right = cue_range(scenario)
    ax.set_facecolor(COLOURS["pass"])
    for _, band in table.groupby(table.groupby("belief").cumcount()):
        band = band.set_index("belief").reindex(table.belief.unique())
        ends = band.low_cue.clip(left, right), band.high_cue.clip(left, right)
        ax.fill_betweenx(band.index, *ends, color=COLOURS["dig"], lw=0)
        for end in ends:
            inside = (end > left) & (end < right) & ~(end.diff().abs() > (right - left) / 20)
            ax.plot(end.where(inside), band.index, color="black", lw=1)
    ax.set(xlim=(left, right), ylim=(0, 1), xlabel="Cue", ylabel=BELIEF_LABEL)
