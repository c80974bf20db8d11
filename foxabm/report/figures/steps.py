"""Figures of a population step by step: the shares that are wrong, that dig and that survive."""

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

_MAX_POINTS = 40  # more simulated points than this would overlap
_WIDEST_INTERVAL = 0.25  # a simulated share with a wider interval is too uncertain to draw


@styled()
def wrong_over_time(history: pd.DataFrame | None, simulated: pd.DataFrame | None = None) -> Figure:
    """Draw the share of survivors whose belief is wrong after each step, in each world.

    At least one of the two tables must be given. With switching, a dashed line shows the share that
    is wrong about its present world. Otherwise it shows the share that wrongly believes bad without
    having dug up a badger, unless that share is zero.

    Parameters
    ----------
    history : pandas.DataFrame or None
        The exact shares, from `Distribution.history`. It has a row for each `world` and `step`,
        with `believe_bad`, `believe_good` and `believe_bad_unhurt` (believes bad, but dug up no
        badger). With switching, it also has `in_bad_now`, `wrong_in_good_now` and
        `wrong_in_bad_now`.
    simulated : pandas.DataFrame, optional
        `tables["wrong_at_last_step"]` of a run. For each `world` and `step`, `simulated` is the
        share that is wrong among the foxes whose life ended then, with an interval from
        `simulated_low` to `simulated_high`. At most 40 points are drawn in a world, and only those
        whose interval is narrower than 0.25.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each world of birth.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> figure = figures.wrong_over_time(foxabm.propagate("simple").history)
    >>> figure.axes[0].get_title()
    'Born in the good world, believing it bad'
    """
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
    """Draw the share of foxes that dig in each step, by world of birth.

    Parameters
    ----------
    table : pandas.DataFrame
        `tables["dig_rate"]` of a run, with a row for each `world` and `step`. The share is `exact`
        (drawn as a line), `simulated` (points), or both. `simulated` needs its interval,
        `simulated_low` and `simulated_high`. At most 40 points are drawn in a world, and only those
        whose interval is narrower than 0.25.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with a colour for each world.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> result = foxabm.run("simple", 200, seed=1)
    >>> figures.dig_rate(result.tables["dig_rate"]).axes[0].get_ylabel()
    'Share that digs'
    """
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
    """Draw the share of foxes that are alive after each step.

    Parameters
    ----------
    table : pandas.DataFrame
        `tables["survival"]` of a run, with a row for each `world` and `step`, and the shares
        `exact` and `simulated`. The exact share is the same in every world.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with a line for the exact share and points for each world's simulated share.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> result = foxabm.run("simple", 200, seed=1)
    >>> figures.survival(result.tables["survival"]).axes[0].get_ylabel()
    'Share alive'
    """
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
    """Draw one world's exact share that is wrong, and `wrong_over_time`'s dashed line."""
    colour = COLOURS[world]
    ax.plot(rows.step, rows[wrong_class(world)], color=colour, label="exact")
    if "in_bad_now" in rows:
        wrong_now = rows.wrong_in_good_now + rows.wrong_in_bad_now
        ax.plot(rows.step, wrong_now, "--", color=colour, label="wrong about its present world")
    elif wrong_belief(world) == "bad" and rows.believe_bad_unhurt.any():
        without_badger = rows.believe_bad_unhurt
        ax.plot(rows.step, without_badger, "--", color=colour, label="exact, dug up no badger")


def _draw_thinned_points(ax: Axes, rows: pd.DataFrame, colour: str, label: str) -> None:
    """Draw a legible number of the simulated shares, omitting the very uncertain ones."""
    shown = _thinned(rows[rows.simulated_high - rows.simulated_low < _WIDEST_INTERVAL])
    simulated_points(ax, shown.step, shown, colour, label)


def _thinned(rows: pd.DataFrame) -> pd.DataFrame:
    """Return at most `_MAX_POINTS` evenly spaced rows, counting back from the last."""
    stride = 1 + len(rows) // (_MAX_POINTS + 1)
    return rows.iloc[::-stride]
