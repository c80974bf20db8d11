"""Shade a policy by its probability of digging.

This is for policies that one fixed dig region does not describe: those that choose with noise or
lapses, those that change with the step, and those of learners that are not Bayesian.

Every `table` here is `Policy.chances`. It gives the probability of digging (`chance`) on a grid of
`step` and either `belief` or `advantage`. With cues, the grid also has `cue`, and `pull` is the net
advantage of digging, which is zero on the edge of the dig region:

    pull = advantage + bias - cue_weight * cue
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D

from foxabm.report.figures.style import BELIEF_LABEL, as_percent, set_step_axis

_PROBABILITY_LABEL = "Probability of digging"
_ADVANTAGE_LABEL = "Learned advantage of digging"
_SHADING: dict[str, Any] = {
    # From dark to pale, so that the order survives in black and white.
    "cmap": LinearSegmentedColormap.from_list("chance", ["#6f9fcd", "#c3d0da", "#fdf3dc"]),
    "vmin": 0,
    "vmax": 1,
}
_DASHES = ("-", "--", "-.", ":")  # one for each step; with cues, a table has at most four steps


def draw_chances(ax: Axes, table: pd.DataFrame) -> None:
    """Draw the probability of digging against belief or advantage.

    If the table has cues, they are the horizontal axis. Otherwise the steps are, if it has several.
    """
    state, label = (
        ("belief", BELIEF_LABEL) if "belief" in table else ("advantage", _ADVANTAGE_LABEL)
    )
    if "cue" in table:
        _by_cue(ax, table, state)
        ax.set(xlabel="Cue", ylabel=label)
        _colour_bar(ax)
    elif table.step.nunique() > 1:
        _mesh(ax, table.pivot(index=state, columns="step", values="chance"))
        ax.set(ylim=(0, 1), ylabel=label)
        set_step_axis(ax)
        _colour_bar(ax)
    else:
        ax.pcolormesh(table[state], [0, 1], [table.chance] * 2, rasterized=True, **_SHADING)
        ax.plot(table[state], table.chance, color="black")
        ax.set(xlim=(table[state].min(), table[state].max()), xlabel=label)
        _chance_axis(ax)


def chances_drawn(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table's columns that `draw_chances` draws, under plain names."""
    names = {"chance": "chance_of_digging", "pull": "net_advantage"}
    drawn = table.filter(["step", "belief", "advantage", "cue", "chance"])
    if "cue" in table:  # the edge is drawn where the net advantage is zero
        drawn = drawn.assign(pull=table.pull)
    return drawn.rename(columns=names)


def shade_life(ax: Axes, table: pd.DataFrame, steps: int) -> None:
    """Shade the background of a plot of belief against step, for a fox without cues.

    The colour at each step and belief is the probability of digging in the following step.
    """
    grid = table.pivot(index="belief", columns="step", values="chance")
    if grid.shape[1] == 1:
        grid[steps + 1] = grid[1]  # the policy is the same in every step
    else:
        grid[grid.columns[-1] + 1] = np.nan  # no step follows the last
    _mesh(ax, grid.rename(columns=lambda step: step - 1))
    ax.set(xlim=(-0.02 * steps, 1.02 * steps))
    _colour_bar(ax)


def _by_cue(ax: Axes, table: pd.DataFrame, state: str) -> None:
    """Shade step 1 against cue and `state`, and draw the edge of the dig region in each step.

    `state` is the name of the column on the vertical axis: "belief" or "advantage".
    """
    first = table[table.step == 1].pivot(index=state, columns="cue")
    cues, states = first.chance.columns, first.index
    levels = np.unique(first.chance)
    if len(levels) == 2:
        # Without noise the probability jumps at the edge. The contour of zero net advantage
        # places that edge more precisely than the grid does.
        shades = _SHADING["cmap"](levels)
        ax.set_facecolor(shades[0])
        ax.contourf(cues, states, first.pull, [0, np.inf], colors=[shades[1]])
    else:
        ax.pcolormesh(cues, states, first.chance, shading="gouraud", rasterized=True, **_SHADING)
    lines = []
    for (step, rows), dashes in zip(table.groupby("step"), _DASHES, strict=False):
        pull = rows.pivot(index=state, columns="cue", values="pull").to_numpy()
        if pull.min() < 0 < pull.max():
            ax.contour(cues, states, pull, [0], colors="black", linewidths=1, linestyles=dashes)
            lines.append(Line2D([], [], color="black", lw=1, ls=dashes, label=f"step {step}"))
    if lines and table.step.nunique() > 1:
        ax.legend(handles=lines, loc="upper right", frameon=True)
    ax.set(xlim=(cues[0], cues[-1]), ylim=(states[0], states[-1]))


def _mesh(ax: Axes, grid: pd.DataFrame) -> None:
    """Shade a grid of probabilities whose columns are steps and whose rows are states."""
    ax.pcolormesh(grid.columns, grid.index, grid, rasterized=True, zorder=0, **_SHADING)


def _chance_axis(ax: Axes) -> None:
    ax.set(ylim=(-0.03, 1.03), ylabel=_PROBABILITY_LABEL)
    as_percent(ax.yaxis)


def _colour_bar(ax: Axes) -> None:
    shades = ScalarMappable(Normalize(0, 1), _SHADING["cmap"])
    bar = ax.figure.colorbar(shades, ax=ax, label=_PROBABILITY_LABEL, ticks=[0, 0.5, 1], pad=0.02)
    as_percent(bar.ax.yaxis)
