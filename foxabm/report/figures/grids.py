"""Figures across scenarios."""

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

_SHARES = {
    "wrong_in_bad": ("bad", "Wrong in the bad world"),
    "wrong_in_good": ("good", "Wrong in the good world"),
    "believe_bad_in_actual": ("actual", "Believe bad in the actual world"),
}
_LARGEST_LOG_RATIO = 4


def _shares_in(table: pd.DataFrame) -> list[str]:
    return [name for name in _SHARES if name in table and table[name].notna().any()]


def _with_shares(table: pd.DataFrame) -> pd.DataFrame:
    """If no cell has an exact result, the simulated shares take its place."""
    if _shares_in(table):
        return table
    simulated = {f"simulated_{name}": name for name in _SHARES}
    return table.drop(columns=list(_SHARES), errors="ignore").rename(columns=simulated)


@styled()
def sweep_lines(table: pd.DataFrame, key: str) -> Figure:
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
    if table.value.notna().any():  # a learner that makes no plan expects nothing
        label = "What the fox expects at birth"
        sns.lineplot(table, y="value", color="black", ls="--", label=label, ax=payoffs, **line)
    payoffs.set(ylabel="Mean payoff")
    return figure


def _simulated_cells(ax: Axes, table: pd.DataFrame, key: str, name: str) -> None:
    """Crosses, and the range in which 95% of correct simulations of this size would fall."""
    world, exact = _SHARES[name][0], table[name]
    spread = 1.96 * np.sqrt(exact * (1 - exact) / table[f"alive_in_{world}"].clip(1))
    low, high = (exact - spread).clip(0), (exact + spread).clip(upper=1)
    ax.fill_between(table[key], low, high, color=COLOURS[world], alpha=0.15, lw=0)
    ax.plot(table[key], table[f"simulated_{name}"], "x", color=COLOURS[world])


@styled()
def sweep_maps(
    table: pd.DataFrame, x: str, y: str, labels: tuple[str, str] | None = None, title: str = ""
) -> Figure:
    """The share that is wrong in each world and their log ratio, as in Figures A1 and A2."""
    import seaborn as sns

    table = _with_shares(table)
    names = _shares_in(table)
    # A fox that never digs may still learn, from cues or exposure. Only those that do not are grey.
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
    """Where a key's rising values go on an axis, whose ticks are set to match."""
    values = key.to_numpy(float)
    if _many_and_evenly_spaced(values):
        return values
    if 0 < 10 * values[0] <= values[-1] and _many_and_evenly_spaced(np.log10(values)):
        digits = (1, 2, 5) if values[-1] < 1000 * values[0] else (1,)
        ticks = np.array(LogLocator(subs=digits, numticks=9).tick_values(values[0], values[-1]))
        ticks = ticks[(values[0] <= ticks) & (ticks <= values[-1])]
        axis.set_ticks(np.log10(ticks), [f"{tick:g}" for tick in ticks])
        return np.log10(values)
    # Few or uneven values get a cell and a label each.
    places, every = np.arange(len(values)), 1 + len(values) // 9
    axis.set_ticks(places[::every], [f"{value:.3g}" for value in values[::every]])
    return places


def _many_and_evenly_spaced(values: Array) -> bool:
    """Whether they are many, and evenly spaced."""
    gaps = np.diff(values)
    return len(values) > 8 and np.allclose(gaps, gaps[0], rtol=1e-6, atol=0)


@styled()
def differences(table: pd.DataFrame) -> Figure:
    """From a comparison's table."""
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
