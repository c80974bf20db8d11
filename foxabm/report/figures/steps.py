"""Figures of a population, step by step."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foxabm.common.belief_classes import wrong_belief, wrong_class
from foxabm.report.figures.style import (
    COLOURS,
    as_percent,
    legend,
    new_figure,
    set_step_axis,
    simulated_points,
    styled,
)

_MOST_POINTS = 40
_WIDEST_INTERVAL = 0.25  # a point known less well than this says nothing


@styled()
def wrong_over_time(history: pd.DataFrame | None, simulated: pd.DataFrame | None = None) -> Figure:
    """From `Distribution.history`, and the simulated shares by last step."""
    worlds = next(table for table in (history, simulated) if table is not None).world.unique()
    figure, (axes,) = new_figure(1, len(worlds), sharey=True)
    for ax, world in zip(axes, worlds, strict=True):
        if history is not None:
            _exact_wrong(ax, history[history.world == world], world)
        if simulated is not None:
            _draw_thinned_points(ax, simulated[simulated.world == world], "black", "simulated")
        ax.set(title=f"Born in the {world} world, believing it {wrong_belief(world)}")
        set_step_axis(ax)
        as_percent(ax.yaxis)
        legend(ax)
    axes[0].set(ylabel="Share of survivors", ylim=(0, None))
    return figure


@styled()
def dig_rate(table: pd.DataFrame) -> Figure:
    """From rows of `world` and `step`, with `exact` or `simulated` or both."""
    figure, ((ax,),) = new_figure(height=2.8)
    for world, rows in table[table.step > 0].groupby("world", sort=False, observed=True):
        colour = COLOURS[world]
        if "exact" in rows:
            marker = "_" if len(rows) == 1 else None  # one step makes no line
            ax.plot(rows.step, rows.exact, color=colour, marker=marker, label=f"exact, {world}")
        if "simulated" in rows:
            _draw_thinned_points(ax, rows, colour, f"simulated, {world}")
    ax.set(ylabel="Share that digs", ylim=(-0.02, 1.02))
    set_step_axis(ax)
    as_percent(ax.yaxis)
    legend(ax, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


@styled()
def survival(table: pd.DataFrame) -> Figure:
    figure, ((ax,),) = new_figure(height=2.6)
    first = table[table.world == table.world.iloc[0]]
    ax.plot(first.step, first.exact, color="black", label="exact")
    for (world, rows), marker in zip(table.groupby("world", sort=False), "o+", strict=False):
        shown = _thinned(rows)
        label = f"simulated, {world}"
        ax.plot(shown.step, shown.simulated, marker, color=COLOURS[world], label=label)
    ax.set(ylabel="Share alive", ylim=(0, 1.05))
    set_step_axis(ax)
    as_percent(ax.yaxis)
    ax.legend()
    return figure


def _exact_wrong(ax: Axes, rows: pd.DataFrame, world: str) -> None:
    colour = COLOURS[world]
    ax.plot(rows.step, rows[wrong_class(world)], color=colour, label="exact")
    if "in_bad_now" in rows:
        wrong_now = rows.wrong_in_good_now + rows.wrong_in_bad_now
        ax.plot(rows.step, wrong_now, "--", color=colour, label="wrong about its present world")
    elif wrong_belief(world) == "bad" and rows.believe_bad_unhurt.any():
        without_badger = rows.believe_bad_unhurt
        ax.plot(rows.step, without_badger, "--", color=colour, label="exact, met no badger")


def _draw_thinned_points(ax: Axes, rows: pd.DataFrame, colour: str, label: str) -> None:
    shown = _thinned(rows[rows.simulated_high - rows.simulated_low < _WIDEST_INTERVAL])
    simulated_points(ax, shown.step, shown, colour, label)


def _thinned(rows: pd.DataFrame) -> pd.DataFrame:
    """Evenly spaced rows that include the last, few enough to tell apart."""
    stride = 1 + len(rows) // (_MOST_POINTS + 1)
    return rows.iloc[::-stride]
