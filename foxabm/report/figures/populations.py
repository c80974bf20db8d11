"""Figures of a whole population, exact and simulated."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from foxabm.report.figures.style import (
    BELIEF,
    COLOURS,
    as_percent,
    legend,
    new_figure,
    simulated_points,
    styled,
)

_SMALLEST_SHOWN = 1e-4


@styled()
def beliefs(table: pd.DataFrame, *, residuals: bool = True, stacked: bool = False) -> Figure:
    """From bars with `low`, `high`, and `exact` or `simulated` or both."""
    worlds, residuals = table.world.unique(), residuals and "residual" in table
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
        _bars(ax, rows, COLOURS[world])
        ax.set(title=f"Born in the {world} world", ylim=(_SMALLEST_SHOWN, 1.3), yscale="log")
        ax.yaxis.set_minor_locator(NullLocator())
        as_percent(ax.yaxis)
        if residuals:
            column[1].axhspan(-1.96, 1.96, color="0.9", lw=0)
            centres = (rows.low + rows.high) / 2
            sns.scatterplot(x=centres, y=rows.residual, s=10, color=COLOURS[world], ax=column[1])
            reach = max(3, 1.1 * table.residual.abs().max())
            column[1].set(ylabel="Residual", ylim=(-reach, reach))
        column[-1].set(xlabel=BELIEF)
    for ax in axes.flat:
        ax.label_outer()
    legend(axes[0, 0], loc="upper center", ncols=2)
    return figure


@styled()
def paper_beliefs(table: pd.DataFrame, joint: pd.DataFrame | None = None) -> Figure:
    """The paper's Figures 2 and 4. With the joint distribution, bars are coloured by digs."""
    figure, axes = new_figure(2, 2, height=5.6, sharex=True)
    colours = ScalarMappable(Normalize(0, 1 if joint is None else joint.digs.max()), "viridis")
    for row, world, wrong in zip(
        axes, ("bad", "good"), ("believe good", "believe bad"), strict=True
    ):
        rows = table[table.world == world]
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
            _bars(ax, rows if joint is None else rows.drop(columns="exact"), COLOURS[world])
            ax.axvspan(*((-0.02, 0.5) if world == "bad" else (0.5, 1.02)), color="0.94", zorder=0)
            as_percent(ax.yaxis)
        mistaken = rows.exact[rows.high < 0.5 if world == "bad" else rows.low > 0.5]
        row[0].set(title=f"{world.capitalize()} world (shaded: wrongly {wrong})", ylim=(0, 1.03))
        row[1].set(
            title="The same, magnified", ylim=(0, max(1.25 * mistaken.max(), 0.012)), ylabel=None
        )
    for ax in axes[1]:
        ax.set(xlabel=BELIEF)
    axes[0, 0].legend(loc="upper center")
    if joint is not None:
        figure.colorbar(
            colours, ax=axes, label="Number of digs", ticks=MaxNLocator(4, integer=True), aspect=35
        )
    return figure


@styled()
def wrong_over_time(history: pd.DataFrame | None, simulated: pd.DataFrame | None = None) -> Figure:
    """From `Distribution.history`, and the simulated shares by last step."""
    worlds = next(t for t in (history, simulated) if t is not None).world.unique()
    figure, (axes,) = new_figure(1, len(worlds), sharey=True)
    for ax, world in zip(axes, worlds, strict=True):
        belief, colour = "good" if world == "bad" else "bad", COLOURS[world]
        if history is not None:
            rows = history[history.world == world]
            lines = {"exact": rows[f"believe_{belief}"]}
            if "in_bad_now" in rows:
                lines["wrong about its present world"] = (
                    rows.wrong_in_good_now + rows.wrong_in_bad_now
                )
            elif belief == "bad" and rows.believe_bad_unhurt.any():
                lines["exact, met no badger"] = rows.believe_bad_unhurt
            for (label, shares), dashes in zip(lines.items(), ("-", "--"), strict=False):
                sns.lineplot(
                    x=rows.step,
                    y=shares,
                    estimator=None,
                    color=colour,
                    ls=dashes,
                    label=label,
                    ax=ax,
                )
        if simulated is not None:
            rows = simulated[simulated.world == world]
            precise = rows[rows.simulated_high - rows.simulated_low < 0.25]
            shown = precise.iloc[:: -1 - len(precise) // 40]
            simulated_points(ax, shown.step, shown)
        ax.set(title=f"Born in the {world} world, believing it {belief}", xlabel="Step")
        ax.set(ylabel="Share of survivors")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        as_percent(ax.yaxis)
        legend(ax)
    axes[0].set_ylim(bottom=0)
    return figure


@styled()
def survival(table: pd.DataFrame) -> Figure:
    figure, ((ax,),) = new_figure(height=2.6)
    first = table[table.world == table.world.iloc[0]]
    sns.lineplot(first, x="step", y="exact", estimator=None, color="black", label="exact", ax=ax)
    for (world, rows), marker in zip(table.groupby("world", sort=False), "o+", strict=False):
        rows = rows.iloc[:: 1 + len(rows) // 60]
        ax.plot(
            rows.step, rows.simulated, marker, color=COLOURS[world], label=f"simulated, {world}"
        )
    ax.set(xlabel="Step", ylabel="Share alive", ylim=(0, 1.05))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    as_percent(ax.yaxis)
    ax.legend()
    return figure


@styled()
def checks(table: pd.DataFrame, alpha: float) -> Figure:
    """From `Verdict.checks`."""
    figure, ((ax,),) = new_figure(height=0.8 + 0.19 * len(table))
    limit = alpha / len(table)
    results = np.where(table.passed, "pass", "fail")
    sns.scatterplot(
        x=table.p_value.clip(lower=limit / 100),
        y=table.name,
        hue=results,
        style=results,
        palette={"pass": COLOURS["good"], "fail": COLOURS["bad"]},
        markers={"pass": "o", "fail": "X"},
        s=40,
        ax=ax,
    )
    ax.axvline(limit, color="black", ls="--", lw=0.8, label="limit")
    ax.legend(loc="upper left")
    ax.set(xscale="log", xlim=(limit / 200, 1.5), ylim=(len(table) - 0.4, -0.6), ylabel=None)
    ax.set(xlabel="p-value (smaller ones are drawn at the left edge)")
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter("{x:g}")
    ax.grid(axis="y", color="0.92")
    return figure


def _bars(ax: Axes, rows: pd.DataFrame, colour: str) -> None:
    if "exact" in rows:
        ax.stairs(
            rows.exact, [*rows.low, 1], fill=True, color=colour, alpha=0.55, lw=0, label="exact"
        )
    if "simulated" in rows:
        seen = rows[rows.simulated > 0]
        simulated_points(ax, (seen.low + seen.high) / 2, seen)
    ax.set(xlim=(-0.02, 1.02), ylabel="Share of survivors")
