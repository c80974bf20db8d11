"""Figures of a population step by step: wrong beliefs, episodes, digging and survival."""

import re

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foxabm.common.belief_classes import wrong_belief, wrong_class
from foxabm.report.figures.style import (
    COLOURS,
    DASHES,
    MARKERS,
    SIMULATED,
    as_percent,
    legend,
    new_figure,
    set_step_axis,
    simulated_points,
    styled,
    with_numbers,
)

_MAX_POINTS = 40  # more simulated points than this would overlap
_WIDEST_INTERVAL = 0.25  # a simulated share with a wider interval is too uncertain to draw
# The label, colour, line style and marker of each measure in the figure of episodes.
_EPISODE_STYLES = {
    "lifetime_prevalence": ("lifetime prevalence", "#7b3294", "--", "s"),
    "prevalence": ("prevalence", "black", "-", "o"),
    "relapsed": ("relapsed", "#b8860b", ":", "^"),
    "onset": ("first onset", "#008080", "-", "D"),
}


@styled()
def wrong_over_time(history: pd.DataFrame | None, simulated: pd.DataFrame | None = None) -> Figure:
    """Draw the share of foxes whose belief is wrong after each step, by world of birth.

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
    drawn = []
    for ax, world in zip(axes, worlds, strict=True):
        parts = []
        if history is not None:
            parts.append(_exact_wrong(ax, history[history.world == world], world))
        if simulated is not None:
            rows, label = simulated[simulated.world == world], "simulated, this was their last step"
            parts.append(_draw_thinned_points(ax, rows, "black", label))
        drawn.append(_by_step(world, parts))
        ax.set(title=f"Born in the {world} world, believing it {wrong_belief(world)}")
        set_step_axis(ax)
        as_percent(ax.yaxis)
    axes[0].set(ylabel="Share of foxes", ylim=(0, None))
    legend(figure, 3)
    return with_numbers(figure, pd.concat(drawn))


@styled()
def episodes(table: pd.DataFrame) -> Figure:
    """Draw prevalence, lifetime prevalence, relapse and first onset by age, in each world of birth.

    Parameters
    ----------
    table : pandas.DataFrame
        `tables["episodes"]` of a run, with a row for each `world`, `measure` and `step`. The value
        is `exact` (drawn as a line), `simulated` (points), or both, as for `dig_rate`.

    Returns
    -------
    matplotlib.figure.Figure
        A column for each world of birth, with the three shares above and the onset below.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> result = foxabm.run(foxabm.load("simple", {"episodes.lasting": 1}), 200, seed=1)
    >>> figures.episodes(result.tables["episodes"]).axes[0].get_title()
    'Born in the good world'
    """
    worlds, drawn = table.world.unique(), []
    figure, axes = new_figure(2, len(worlds), height=5, sharex=True, height_ratios=[3, 2])
    for (above, below), world in zip(axes.T, worlds, strict=True):
        for measure, (label, colour, dashes, marker) in _EPISODE_STYLES.items():
            rows = table[(table.world == world) & (table.measure == measure)]
            ax, parts = below if measure == "onset" else above, []
            if "exact" in rows:
                one_step = "_" if len(rows) == 1 else None  # one step makes no line
                ax.plot(rows.step, rows.exact, color=colour, ls=dashes, marker=one_step)
                parts.append(rows.set_index("step")[["exact"]])
            if "simulated" in rows:
                parts.append(_draw_thinned_points(ax, rows, colour, "", marker))
            line, point = dashes * ("exact" in rows), marker * ("simulated" in rows)
            ax.plot([], [], color=colour, ls=line, marker=point, ms=4, label=label)
            drawn.append(_by_step(world, parts).assign(measure=measure))
        above.set(title=f"Born in the {world} world")
        set_step_axis(below)
    for ax in axes.flat:
        ax.set(ylim=(0, None))
        as_percent(ax.yaxis)
    axes[0, 0].set(ylabel="Share of living foxes")
    axes[1, 0].set(ylabel="First onset")
    legend(figure, 4)
    return with_numbers(figure, pd.concat(drawn))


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
    figure, ((ax,),) = new_figure()
    drawn = []
    for world, rows in table[table.step > 0].groupby("world", sort=False, observed=True):
        colour, parts = COLOURS[world], []
        if "exact" in rows:
            marker = "_" if len(rows) == 1 else None  # one step makes no line
            line = {"color": colour, "ls": DASHES[world], "marker": marker}
            ax.plot(rows.step, rows.exact, label=f"exact, {world} world", **line)
            parts.append(rows.set_index("step")[["exact"]])
        if "simulated" in rows:
            label = f"simulated, {world} world"
            parts.append(_draw_thinned_points(ax, rows, colour, label, MARKERS[world]))
        drawn.append(_by_step(world, parts))
    ax.set(ylabel="Share that digs", ylim=(-0.02, 1.02))
    set_step_axis(ax)
    as_percent(ax.yaxis)
    legend(figure)
    return with_numbers(figure, pd.concat(drawn))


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
    drawn = []
    for (world, rows), marker in zip(table.groupby("world", sort=False), "o+", strict=False):
        shown = _thinned(rows)
        label = f"simulated, {world} world"
        ax.plot(shown.step, shown.simulated, marker, color=COLOURS[world], label=label)
        drawn.append(rows[["world", "step", "exact"]].assign(simulated=shown.simulated))
    ax.set(ylabel="Share alive", ylim=(0, 1.05))
    set_step_axis(ax)
    as_percent(ax.yaxis)
    ax.legend()
    return with_numbers(figure, pd.concat(drawn))


def _exact_wrong(ax: Axes, rows: pd.DataFrame, world: str) -> pd.DataFrame:
    """Draw one world's exact lines for `wrong_over_time`, and return them by step."""
    rows = rows.set_index("step")
    lines = {"exact": rows[wrong_class(world)]}
    if "in_bad_now" in rows:
        lines["exact, wrong about present world"] = rows.wrong_in_good_now + rows.wrong_in_bad_now
    elif wrong_belief(world) == "bad" and rows.believe_bad_unhurt.any():
        lines["exact, dug up no badger"] = rows.believe_bad_unhurt
    for (label, shares), dashes in zip(lines.items(), ("-", "--"), strict=False):
        ax.plot(shares.index, shares, dashes, color=COLOURS[world], label=label)
    return pd.DataFrame(lines).rename(columns=lambda label: "_".join(re.findall(r"\w+", label)))


def _draw_thinned_points(
    ax: Axes, rows: pd.DataFrame, colour: str, label: str, marker: str = "o"
) -> pd.DataFrame:
    """Draw a legible number of simulated shares, without very uncertain ones, and return them."""
    shown = _thinned(rows[rows.simulated_high - rows.simulated_low < _WIDEST_INTERVAL])
    simulated_points(ax, shown.step, shown, colour, label, marker)
    return shown.set_index("step")[SIMULATED]


def _by_step(world: str, parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join one world's tables, which are indexed by step, into one with a row for each step."""
    table = pd.concat(parts, axis="columns").sort_index().reset_index()
    table.insert(0, "world", world)
    return table


def _thinned(rows: pd.DataFrame) -> pd.DataFrame:
    """Return at most `_MAX_POINTS` evenly spaced rows, counting back from the last."""
    stride = 1 + len(rows) // (_MAX_POINTS + 1)
    return rows.iloc[::-stride]
