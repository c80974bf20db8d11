"""Figures that span several scenarios: a sweep over one key, and a comparison.

A *cell* of a sweep is one combination of the values that are varied, and one row of its table.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foxabm.report.figures.style import (
    COLOURS,
    DASHES,
    as_percent,
    new_figure,
    styled,
    with_numbers,
    wrapped,
)
from foxabm.report.labels import MEANS, MEASURES
from foxabm.report.sweep_shares import has_values, idle_cells, shares_of


@styled()
def sweep_lines(table: pd.DataFrame, key: str, label: str | None = None) -> Figure:
    """Draw a sweep over one key: the share that is wrong, and the mean payoff, in each world.

    Lines are exact. Simulated shares are crosses, with a band in which 95% of correct simulations
    would fall. If no cell has an exact result, the lines show the simulated shares. If worlds can
    switch, the lines show the exact shares by present world, and there are no crosses.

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
    label : str, optional
        The label of that axis. The default is the column's name.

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
    figure, ((shares, payoffs),) = new_figure(1, 2, height=3.8, sharex=True)
    table = table.sort_values(key)
    values, drawn = table[key], [table[key]]

    def line(ax: Axes, y: pd.Series, name: str, **style: Any) -> None:
        ax.plot(values, y, marker="." if len(table) <= 30 else "", label=name, **style)
        drawn.append(y)

    idle = idle_cells(table)
    for world, share in reversed(shares_of(table).items()):
        line(shares, share.values.mask(idle), share.label, color=COLOURS[world], ls=DASHES[world])
        if has_values(table, f"simulated_{share.values.name}"):
            drawn += _simulated_cells(shares, table, key, share.values, world)
    if any(str(column.name).startswith("band_") for column in drawn):
        shares.plot([], [], "kx", label="Simulated (band: 95% expected)")
    if idle.any():  # a share of 0 here would look like a cure
        mark: dict[str, Any] = {"color": "0.4", "mfc": "white", "clip_on": False}
        shares.plot(values[idle], 0 * values[idle], "s", label="Foxes never dig or learn", **mark)
        drawn.append(idle.rename("never_dig_or_learn"))
    if 0 < 100 * values.min() <= values.max() and values.median() < values.max() / 4:
        shares.set(xscale="log")
    shares.set(ylabel="Share of survivors", ylim=(0, None))
    as_percent(shares.yaxis)

    for world, colour in COLOURS.items():
        earned = table.filter(like=f"payoff_in_{world}").dropna(axis="columns", how="all")
        if not earned.empty:
            name = f"Earned, born in the {world} world"
            line(payoffs, earned.iloc[:, 0], name, color=colour, ls=DASHES[world])
    if table.value.notna().any():  # only a Bayesian learner has an expected payoff
        expected = table.value.rename("expected_lifetime_payoff")
        line(payoffs, expected, "What the fox expects at birth", color="black", ls=":")
    payoffs.set(ylabel="Mean payoff")
    for ax in (shares, payoffs):
        ax.set(xlabel=wrapped(label or key, 40))
        if ax.lines:
            ax.legend(loc="lower left", bbox_to_anchor=(0, 1))
    return with_numbers(figure, pd.concat(drawn, axis="columns"))


def _simulated_cells(
    ax: Axes, table: pd.DataFrame, key: str, exact: pd.Series, world: str
) -> list[pd.Series]:
    """Draw simulated shares as crosses, with the band for 95% of correct simulations.

    The band is p +/- 1.96 sqrt(p (1 - p) / n), for an exact share p and n survivors. This returns
    the simulated shares and the two ends of the band.
    """
    spread = 1.96 * np.sqrt(exact * (1 - exact) / table[f"alive_in_{world}"].clip(1))
    low, high = (exact - spread).clip(0), (exact + spread).clip(upper=1)
    simulated = table[f"simulated_{exact.name}"]
    ax.fill_between(table[key], low, high, color=COLOURS[world], alpha=0.15, lw=0)
    ax.plot(table[key], simulated, "x", color=COLOURS[world])
    return [simulated, low.rename(f"band_low_in_{world}"), high.rename(f"band_high_in_{world}")]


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
        Changes in shares above, and changes in mean payoff below. Any change in the mean number of
        episodes has a third panel.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> costly = foxabm.load("simple", {"cost": 2})
    >>> changes = foxabm.compare("simple", costly, 200, seed=1).table
    >>> figures.differences(changes).axes[1].get_xlabel()
    'Change in mean payoff'
    """
    table = table[
        table[["exact", "simulated"]].abs().max(axis=1).gt(1e-9)
        | table.measure.isin(["believe_bad", "payoff"])
    ]
    parts = [table[~table.measure.isin(MEANS)], *(table[table.measure == x] for x in MEANS)]
    parts = [rows for rows in parts if len(rows)]
    sizes = [len(rows) + 0.5 for rows in parts]
    figure, axes = new_figure(
        len(parts), height=0.6 * len(parts) + 0.3 * sum(sizes), height_ratios=sizes
    )
    for ax, rows in zip(axes.flat, parts, strict=True):
        places = np.arange(len(rows))
        ax.barh(places, rows.exact, color=rows.world.map(COLOURS).tolist(), alpha=0.6)
        margin = (rows.high - rows.simulated).to_numpy()
        ax.errorbar(rows.simulated, places, xerr=margin, fmt="ko", ms=3, lw=0.8)
        names = rows.world + " world: " + [MEASURES[measure].name for measure in rows.measure]
        ax.set_yticks(places, names)
        ax.set_ylim(len(rows) - 0.4, -0.6)
        ax.axvline(0, color="black", lw=0.6)
        ax.use_sticky_edges = False
        ax.set(xlabel=f"Change in {MEASURES[rows.measure.iloc[0]].name}")
    shares = axes[0, 0]
    shares.set(xlabel="Change in the share, in percentage points")
    shares.xaxis.set_major_formatter(lambda change, _: f"{100 * change:.10g}")
    drawn = table.filter(["world", "measure", "exact", "simulated", "low", "high"])
    return with_numbers(
        figure, drawn.rename(columns={"low": "simulated_low", "high": "simulated_high"})
    )
