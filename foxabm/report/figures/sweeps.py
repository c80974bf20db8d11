"""Figures that span several scenarios: sweeps and comparisons.

A *cell* of a sweep is one combination of the values that are varied, and one row of its table.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, ListedColormap, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from foxabm.common.log_odds import Array
from foxabm.report.figures.style import COLOURS, as_percent, legend, new_figure, styled
from foxabm.report.labels import MEASURES

# The columns of a sweep that are drawn, each with its world and its label.
_SHARES = {
    "wrong_in_bad": ("bad", "Wrong in the bad world"),
    "wrong_in_good": ("good", "Wrong in the good world"),
    "believe_bad_in_actual": ("actual", "Believe bad in the actual world"),
}
_LARGEST_LOG_RATIO = 4  # a limit for log10 of the ratio, which is infinite if one share is zero


def _shares_in(table: pd.DataFrame) -> list[str]:
    """Return the columns of `_SHARES` that have at least one value in this table."""
    return [name for name in _SHARES if name in table and table[name].notna().any()]


def _with_shares(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table, with simulated shares in place of exact ones if no cell has those."""
    if _shares_in(table):
        return table
    simulated = {f"simulated_{name}": name for name in _SHARES}
    return table.drop(columns=list(_SHARES), errors="ignore").rename(columns=simulated)


@styled()
def sweep_lines(table: pd.DataFrame, key: str) -> Figure:
    """Draw a sweep over one key: the share that is wrong, and the mean payoff, in each world.

    Lines are exact. Simulated shares are crosses, with a band in which 95% of correct simulations
    would fall. If no cell has an exact result, the lines show the simulated shares.

    Parameters
    ----------
    table : pandas.DataFrame
        The `table` of a sweep, with a row for each cell. It needs the column that `key` names,
        `value` (the payoff that a newborn fox expects), and any of `wrong_in_good`, `wrong_in_bad`
        and `believe_bad_in_actual`. `payoff_in_WORLD` is drawn if present. So is a share with the
        prefix `simulated_`, which needs the number of survivors, `alive_in_WORLD`.
    key : str
        The column for the horizontal axis. The axis is logarithmic if the values are positive, span
        a factor of 100 or more, and have a median below a quarter of the largest.

    Returns
    -------
    matplotlib.figure.Figure
        Shares on the left, and payoffs on the right.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> cells = foxabm.sweep("simple", {"cost": [0.5, 1, 2]}, workers=1).table
    >>> [ax.get_ylabel() for ax in figures.sweep_lines(cells, "cost").axes]
    ['Share of survivors', 'Mean payoff']
    """
    import seaborn as sns

    figure, ((shares, payoffs),) = new_figure(1, 2, sharex=True)
    table = _with_shares(table).sort_values(key)
    line: dict[str, Any] = {"x": key, "estimator": None, "markeredgewidth": 0}
    line["marker"] = "." if len(table) <= 30 else None
    for name in _shares_in(table):
        world, label = _SHARES[name]
        sns.lineplot(table, y=name, color=COLOURS[world], label=label, ax=shares, **line)
        if f"simulated_{name}" in table:
            _simulated_cells(shares, table, key, name)
    if any(f"simulated_{name}" in table for name in _SHARES):
        shares.plot([], [], "kx", label="simulated (band: 95% expected)")
    values = table[key]
    if 0 < 100 * values.min() <= values.max() and values.median() < values.max() / 4:
        shares.set(xscale="log")
    shares.set(ylabel="Share of survivors", ylim=(0, None))
    legend(shares)
    as_percent(shares.yaxis)

    for world, _ in _SHARES.values():
        earned = table.filter(like=f"payoff_in_{world}").dropna(axis="columns", how="all")
        if not earned.empty:
            name, label = earned.columns[0], f"Earned in the {world} world"
            sns.lineplot(table, y=name, color=COLOURS[world], label=label, ax=payoffs, **line)
    if table.value.notna().any():  # only a Bayesian learner has an expected payoff
        label = "What the fox expects at birth"
        sns.lineplot(table, y="value", color="black", ls="--", label=label, ax=payoffs, **line)
    payoffs.set(ylabel="Mean payoff")
    return figure


def _simulated_cells(ax: Axes, table: pd.DataFrame, key: str, name: str) -> None:
    """Draw simulated shares as crosses, with the band for 95% of correct simulations.

    The band is p +/- 1.96 sqrt(p (1 - p) / n), for an exact share p and n survivors.
    """
    world, exact = _SHARES[name][0], table[name]
    spread = 1.96 * np.sqrt(exact * (1 - exact) / table[f"alive_in_{world}"].clip(1))
    low, high = (exact - spread).clip(0), (exact + spread).clip(upper=1)
    ax.fill_between(table[key], low, high, color=COLOURS[world], alpha=0.15, lw=0)
    ax.plot(table[key], table[f"simulated_{name}"], "x", color=COLOURS[world])


@styled()
def sweep_maps(
    table: pd.DataFrame, x: str, y: str, labels: tuple[str, str] | None = None, title: str = ""
) -> Figure:
    """Draw a sweep over two keys as heat maps, like the paper's Figures A1 and A2.

    A cell is grey if a newborn fox does not dig and each share is 0 or 1. If no cell has an exact
    result, the simulated shares are drawn.

    Parameters
    ----------
    table : pandas.DataFrame
        The `table` of a sweep, with one row for each pair of `x` and `y`. It also needs `explores`
        (whether a newborn fox may dig), and either `wrong_in_good` and `wrong_in_bad`, or
        `believe_bad_in_actual`.
    x, y : str
        The columns for the horizontal and the vertical axis.
    labels : tuple of two str, optional
        The labels of those axes. The default is the columns' names.
    title : str, default ""
        A title for the whole figure.

    Returns
    -------
    matplotlib.figure.Figure
        A map of the share that is wrong in each world. With two worlds, a third map shows
        log10(wrong_in_good / wrong_in_bad), limited to the range -4 to 4.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> vary = {"cost": [0.5, 1], "prior": [0.3, 0.5]}
    >>> cells = foxabm.sweep("simple", vary, workers=1).table
    >>> figures.sweep_maps(cells, "cost", "prior").axes[0].get_title()
    'Wrong in the bad world'
    """
    import seaborn as sns

    table = _with_shares(table)
    names = _shares_in(table)
    # A fox that never chooses to dig may still learn from cues or exposure, so a cell is grey only
    # if its shares are also all 0 or 1.
    idle = ~table.explores.astype(bool) & table[names].round(9).isin([0, 1]).all(axis=1)
    table = table.assign(idle=idle.where(idle))
    both = len(names) > 1
    figure, _ = new_figure(height=7.2 if both else 4.5)
    figure.clear()
    if title:
        figure.suptitle(title)
    above, *below = figure.subfigures(len(names), squeeze=False).flat
    axes = list(above.subplots(1, len(names), squeeze=False)[0])
    shares = Normalize(0, max(np.nan_to_num(table.loc[~idle, names].max().max()), 1e-9))
    for ax, name in zip(axes, names, strict=True):
        mesh = _heat_map(
            ax, table, x, y, table[name], sns.color_palette("mako_r", as_cmap=True), shares
        )
        ax.set(title=_SHARES[name][1])
    as_percent(above.colorbar(mesh, ax=axes, label="Share of survivors").ax.yaxis)
    if both:
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.log10(table.wrong_in_good / table.wrong_in_bad)
        ratio = ratio.mask(table.wrong_in_good == table.wrong_in_bad, 0)
        ratio = ratio.clip(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)
        # Each sign has its own scale, or the few cells below zero would be too faint to see.
        ends = ratio[~idle].dropna().to_numpy()
        norm = TwoSlopeNorm(0, ends.min(initial=-0.1), ends.max(initial=0.1))
        axes.append(below[0].subplots())
        mesh = _heat_map(
            axes[-1], table, x, y, ratio, sns.color_palette("PuOr", as_cmap=True), norm
        )
        axes[-1].set(title="Ratio: wrong in good / wrong in bad")
        bar = below[0].colorbar(mesh, cax=axes[-1].inset_axes((1.05, 0, 0.05, 1)), extend="both")
        ticks = (
            np.unique(np.outer([ends.min(initial=-0.1), ends.max(initial=0.1)], [0, 0.5, 1])) + 0
        )
        bar.set_ticks(ticks.tolist(), labels=[f"{tick:.2g}" for tick in ticks])
        bar.set_label("log10 of the ratio")
    for ax in axes:
        ax.set(xlabel=(labels or (x, y))[0], ylabel=(labels or (x, y))[1], box_aspect=1)
    if idle.any():
        grey = Patch(color=COLOURS["idle"], label="no fox explores")
        axes[-1].legend(handles=[grey], loc="upper right", bbox_to_anchor=(-0.2, 1))
    return figure


def _heat_map(
    ax: Axes,
    table: pd.DataFrame,
    x: str,
    y: str,
    values: pd.Series,
    colours: Colormap,
    norm: Normalize,
) -> Any:
    """Draw `values` over the keys `x` and `y`, and return the mesh.

    The column `idle` of `table` is true for the cells to draw in grey, and NaN for the others.
    """
    cells = table.assign(shown=values).pivot(index=y, columns=x, values=["shown", "idle"])
    places = _axis_positions(ax.xaxis, cells.shown.columns), _axis_positions(ax.yaxis, cells.index)
    mesh = ax.pcolormesh(
        *places, cells.shown.to_numpy(float), cmap=colours, norm=norm, rasterized=True
    )
    ax.pcolormesh(
        *places, cells.idle.to_numpy(float), cmap=ListedColormap([COLOURS["idle"]]), rasterized=True
    )
    return mesh


def _axis_positions(axis: Axis, key: pd.Index) -> Array:
    """Return the positions on an axis of a key's sorted values, and set the ticks to match.

    Many evenly spaced values get a linear scale, and many geometrically spaced ones a log scale.
    """
    values = key.to_numpy(float)
    if _many_and_evenly_spaced(values):
        return values
    if 0 < 10 * values[0] <= values[-1] and _many_and_evenly_spaced(np.log10(values)):
        digits = (1, 2, 5) if values[-1] < 1000 * values[0] else (1,)
        ticks = np.array(LogLocator(subs=digits, numticks=9).tick_values(values[0], values[-1]))
        ticks = ticks[(values[0] <= ticks) & (ticks <= values[-1])]
        axis.set_ticks(np.log10(ticks), [f"{tick:g}" for tick in ticks])
        return np.log10(values)
    # Few or unevenly spaced values are placed at equal intervals, and at most nine are labelled.
    places, every = np.arange(len(values)), 1 + len(values) // 9
    axis.set_ticks(places[::every], [f"{value:.3g}" for value in values[::every]])
    return places


def _many_and_evenly_spaced(values: Array) -> bool:
    """Return whether there are more than eight values, with equal gaps between them."""
    gaps = np.diff(values)
    return len(values) > 8 and np.allclose(gaps, gaps[0], rtol=1e-6, atol=0)


@styled()
def differences(table: pd.DataFrame) -> Figure:
    """Draw the changes between two scenarios: exact ones as bars, and simulated ones as points.

    Measures that do not change are omitted, except for the share that believes bad and the payoff.

    Parameters
    ----------
    table : pandas.DataFrame
        The `table` of a comparison, with a row for each `world` and `measure`. `exact` and
        `simulated` are the second scenario minus the first, and `high` is the upper end of the
        symmetric interval around `simulated`.

    Returns
    -------
    matplotlib.figure.Figure
        Changes in shares above, and changes in mean payoff below.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> costly = foxabm.load("simple", {"cost": 2})
    >>> changes = foxabm.compare("simple", costly, 200, seed=1).table
    >>> figures.differences(changes).axes[1].get_xlabel()
    'Change in mean payoff'
    """
    import seaborn as sns

    table = table[
        table[["exact", "simulated"]].abs().max(axis=1).gt(1e-9)
        | table.measure.isin(["believe_bad", "payoff"])
    ]
    parts = table[table.measure != "payoff"], table[table.measure == "payoff"]
    sizes = [len(rows) + 0.5 for rows in parts]
    figure, axes = new_figure(2, height=1.4 + 0.3 * sum(sizes), height_ratios=sizes)
    for ax, rows in zip(axes.flat, parts, strict=True):
        labels = rows.world + ": " + rows.measure.map(MEASURES)
        sns.barplot(
            x=rows.exact, y=labels, hue=rows.world, palette=COLOURS, alpha=0.6, legend=False, ax=ax
        )
        margin = (rows.high - rows.simulated).to_numpy()
        ax.errorbar(rows.simulated, range(len(rows)), xerr=margin, fmt="ko", ms=3, lw=0.8)
        ax.axvline(0, color="black", lw=0.6)
        ax.use_sticky_edges = False
    shares, payoffs = axes.flat
    shares.set(
        ylabel=None,
        xlabel="Change in the share of survivors",
        title="Bars: exact. Points: simulated.",
    )
    payoffs.set(ylabel=None, xlabel="Change in mean payoff")
    as_percent(shares.xaxis)
    return figure
