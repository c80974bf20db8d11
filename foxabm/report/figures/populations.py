"""Figures of a whole population after its last step: its beliefs, and its checks' p-values."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from foxabm.common.belief_classes import wrong_belief
from foxabm.report.figures.style import (
    BELIEF_LABEL,
    COLOURS,
    SIMULATED,
    as_percent,
    label_outer,
    legend,
    new_figure,
    simulated_points,
    styled,
    with_numbers,
)

_SMALLEST_SHOWN = 1e-4  # the bottom of the logarithmic axis of shares
_LARGEST_RESIDUAL = 5  # the end of the axis of residuals, so that one outlier cannot flatten it
_HALF_OF_AXIS = {"good": (-0.02, 0.5), "bad": (0.5, 1.02)}  # where foxes believe good or bad


@styled()
def beliefs(table: pd.DataFrame, *, residuals: bool = True, stacked: bool = False) -> Figure:
    """Draw a histogram of survivors' beliefs in each world, on a logarithmic scale.

    Parameters
    ----------
    table : pandas.DataFrame
        `tables["beliefs"]` of a run, with a row for each `world` and bin of beliefs from `low` to
        `high`. The share in the bin is `exact` (drawn as bars), `simulated` (points), or both.
        `simulated` needs its interval, `simulated_low` and `simulated_high`.
    residuals : bool, default True
        Whether to add panels of the column `residual`, if the table has it. A residual is the
        simulated share minus the exact one, in standard errors.
    stacked : bool, default False
        Whether to put the worlds above one another, instead of side by side. A stacked figure has
        no room for residuals, so also pass `residuals=False` if the table has them.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each world, with any residuals beneath it.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> result = foxabm.run("simple", 200, seed=1)
    >>> figure = figures.beliefs(result.tables["beliefs"], residuals=False)
    >>> [ax.get_title() for ax in figure.axes]
    ['Born in the good world', 'Born in the bad world']
    """
    worlds = table.world.unique()
    residuals = residuals and "residual" in table and bool(table.residual.notna().any())
    if stacked:
        figure, axes = new_figure(len(worlds), width=5, height=1 + 1.9 * len(worlds), sharex=True)
        axes = axes.T
    else:
        ratios = [3, 1][: 1 + residuals]
        figure, axes = new_figure(
            len(ratios), len(worlds), height=4.2, sharex=True, sharey="row", height_ratios=ratios
        )
    for column, world in zip(axes.T, worlds, strict=True):
        rows, ax = table[table.world == world], column[0]
        draw_bars(ax, rows, COLOURS[world])
        ax.set(title=f"Born in the {world} world", ylim=(_SMALLEST_SHOWN, 1.3), yscale="log")
        ax.axvline(0.5, color="0.3", lw=0.8, ls=":")
        ax.yaxis.set_minor_locator(NullLocator())
        as_percent(ax.yaxis)
        if residuals:
            _draw_residuals(column[1], rows, COLOURS[world])
        column[-1].set(xlabel=BELIEF_LABEL)
    for ax in axes.flat:
        label_outer(ax)
    legend(figure)
    return with_numbers(figure, _bars_drawn(table, ["residual"] * residuals))


def _draw_residuals(ax: Axes, rows: pd.DataFrame, colour: str) -> None:
    """Draw one world's residuals. Those beyond the axis are triangles at its ends."""
    ax.axhspan(-1.96, 1.96, color="0.9", lw=0)
    # Foxes in a bar whose exact share is 0 have no standard error, and so no stored residual.
    impossible = rows.residual.isna() & (rows.simulated > rows.exact + 1e-9)
    residual = rows.residual.mask(impossible, np.inf)
    shown = residual.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    centres, beyond = (rows.low + rows.high) / 2, np.sign(residual - shown)
    for side, marker, size in ((0, "o", 2.5), (1, "^", 6), (-1, "v", 6)):
        ax.plot(
            centres[beyond == side], shown[beyond == side], marker, ms=size, mew=0, color=colour
        )
    ax.set(ylabel="Residual", ylim=(-1.2 * _LARGEST_RESIDUAL, 1.2 * _LARGEST_RESIDUAL))


def _bars_drawn(table: pd.DataFrame, more: list[str]) -> pd.DataFrame:
    """Return the columns of a `beliefs` table that `draw_bars` draws, and any `more`."""
    drawn = table.filter(["world", "low", "high", "exact", *SIMULATED, *more])
    return drawn.rename(columns={"low": "belief_from", "high": "belief_to"})


@styled()
def paper_beliefs(table: pd.DataFrame, joint: pd.DataFrame | None = None) -> Figure:
    """Draw survivors' beliefs in the good and the bad world, like the paper's Figures 2 and 4.

    Parameters
    ----------
    table : pandas.DataFrame
        A table as for `beliefs`. It must have both worlds and the column `exact`.
    joint : pandas.DataFrame, optional
        The joint distribution of belief and digs, from `Distribution.beliefs()`, with the columns
        `world`, `belief`, `digs` and `share`. If it is given, the bars are drawn from it and
        coloured by the number of digs.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each world, in which wrong beliefs are shaded. The right column magnifies the
        left.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> result = foxabm.run("simple", 200, seed=1)
    >>> figures.paper_beliefs(result.tables["beliefs"]).axes[0].get_title()
    'Bad world (shaded: wrongly believe good)'
    """
    import seaborn as sns

    figure, axes = new_figure(2, 2, height=5.6, sharex=True)
    colours = ScalarMappable(Normalize(0, 1 if joint is None else joint.digs.max()), "viridis")
    for row, world in zip(axes, ("bad", "good"), strict=True):
        rows, wrong = table[table.world == world], wrong_belief(world)
        low, high = _HALF_OF_AXIS[wrong]
        for ax in row:
            if joint is not None:
                sns.histplot(
                    joint[joint.world == world],
                    x="belief",
                    weights="share",
                    hue="digs",
                    bins=[*rows.low, 1],
                    multiple="stack",
                    palette=colours.cmap,
                    hue_norm=colours.norm,
                    element="step",
                    alpha=1,
                    linewidth=0,
                    legend=False,
                    ax=ax,
                )
            draw_bars(ax, rows if joint is None else rows.drop(columns="exact"), COLOURS[world])
            ax.axvspan(low, high, color="0.94", zorder=0)
            as_percent(ax.yaxis)
        mistaken = rows.exact[(rows.low > low) & (rows.high < high)]
        title = f"{world.capitalize()} world (shaded: wrongly believe {wrong})"
        row[0].set(title=title, ylim=(0, 1.03))
        row[1].set(
            title="The same, magnified", ylim=(0, max(1.25 * mistaken.max(), 0.012)), ylabel=None
        )
    for ax in axes[1]:
        ax.set(xlabel=BELIEF_LABEL)
    axes[0, 0].legend(loc="upper center")
    if joint is None:
        return with_numbers(figure, _bars_drawn(table, []))
    figure.colorbar(
        colours, ax=axes, label="Number of digs", ticks=MaxNLocator(4, integer=True), aspect=35
    )
    return with_numbers(figure, _bars_drawn(table, []).join(_by_digs(table, joint)))


def _by_digs(table: pd.DataFrame, joint: pd.DataFrame) -> pd.DataFrame:
    """Return the parts of each bar of `table`, with a column for each number of digs."""
    parts = []
    for world, bars in table.groupby("world", observed=True):
        foxes = joint[joint.world == world]
        bar = bars.index[np.searchsorted(bars.low, foxes.belief, side="right") - 1]
        shares = foxes.groupby([bar, "digs"]).share.sum().unstack()
        parts.append(shares.reindex(bars.index))
    return pd.concat(parts).sort_index(axis=1).fillna(0).rename(columns="exact_{}_digs".format)


@styled()
def checks(table: pd.DataFrame, alpha: float) -> Figure:
    """Draw the p-value of each check, with the limit below which the verdict is a failure.

    Parameters
    ----------
    table : pandas.DataFrame
        `Verdict.checks`, with a row for each check and the columns `name`, `p_value` and `passed`.
    alpha : float
        The false-alarm rate of all checks together. The limit is `alpha` divided by their number.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with a row for each check and p-values on a logarithmic axis.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> result = foxabm.run("simple", 200, seed=1)
    >>> figure = figures.checks(result.verdict.checks, alpha=0.001)
    >>> len(figure.axes[0].get_yticks()) == len(result.verdict.checks)
    True
    """
    figure, ((ax,),) = new_figure(height=1.1 + 0.19 * len(table))
    limit = alpha / len(table)
    places, p_values = pd.Series(range(len(table)), table.index), table.p_value.clip(limit / 100)
    for label, rows, marker, colour in (
        ("agrees", table.passed, "o", COLOURS["good"]),
        ("fails", ~table.passed, "X", COLOURS["bad"]),
    ):
        if rows.any():
            ax.plot(p_values[rows], places[rows], marker, ms=6, mew=0, color=colour, label=label)
    ax.set_yticks(places, table.name)
    ax.axvline(limit, color="black", ls="--", lw=0.8, label="limit")
    legend(figure, 3)
    ax.set(xscale="log", xlim=(limit / 200, 1.5), ylim=(len(table) - 0.4, -0.6))
    ax.set(xlabel="p-value (smaller ones are drawn at the left edge)")
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter("{x:g}")
    ax.grid(axis="y", color="0.92")
    return with_numbers(figure, table[["name", "p_value", "passed"]].assign(limit=limit))


def draw_bars(ax: Axes, rows: pd.DataFrame, colour: str) -> None:
    """Draw one world's rows of a `beliefs` table: exact shares as bars, simulated as points."""
    if "exact" in rows:
        ax.stairs(
            rows.exact, [*rows.low, 1], fill=True, color=colour, alpha=0.55, lw=0, label="exact"
        )
    if "simulated" in rows:
        seen = rows[rows.simulated > 0]
        simulated_points(ax, (seen.low + seen.high) / 2, seen)
    ax.set(xlim=(-0.02, 1.02), ylabel="Share of survivors")
