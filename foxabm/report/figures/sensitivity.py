"""Figures of how a measure depends on several keys: Sobol's indices, and each key's effect."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from foxabm.report.figures.style import (
    COLOURS,
    as_percent,
    legend,
    new_figure,
    panel_grid,
    styled,
    truncated,
    with_numbers,
    wrapped,
)
from foxabm.report.labels import capitalised, is_share

_MOST_POINTS = 1024  # more would only overlap, but the means use them all
_BINS = 12  # of a key with more values than this


@styled()
def sobol_indices(table: pd.DataFrame) -> Figure:
    """Draw each key's total and first-order Sobol index, with the largest total at the top.

    Parameters
    ----------
    table : pandas.DataFrame
        Rows of the `table` of a sensitivity analysis. Each `measure` gets a panel, and each `key` a
        pair of bars, `total` and `first`, with intervals such as `total_low` to `total_high`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each measure, from top to bottom.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> table = foxabm.sensitivity("simple", {"cost": "0.5:2", "prior": "0.3:0.6"}, 64).table
    >>> figures.sobol_indices(table[table.measure == "wrong_in_good"]).axes[0].get_title()
    'wrong_in_good'
    """
    panels = table.groupby("measure", sort=False)
    height = 0.8 + 0.55 * len(panels) + 0.42 * len(table)
    figure, axes = new_figure(len(panels), height=height, sharex=True)
    for ax, (measure, rows) in zip(axes.flat, panels, strict=True):
        rows, places = rows.sort_values("total", ascending=False), np.arange(len(rows))
        for index, shift, label, fill in (
            ("total", -0.18, "total: with its interactions", "#5b7fa6"),
            ("first", 0.18, "first-order: by itself", "#d9e2ec"),
        ):
            ax.barh(places + shift, rows[index], 0.36, color=fill, edgecolor="#33506e", label=label)
            ax.hlines(places + shift, rows[f"{index}_low"], rows[f"{index}_high"], "black", lw=1)
        ax.set_yticks(places, [wrapped(key, 38) for key in rows.key], parse_math=False)
        ax.set(title=measure, xlim=(0, 1), ylim=(len(rows) - 0.4, -0.6))
    axes[-1, 0].set(xlabel="Sobol index (the part of the variance that is due to the setting)")
    legend(figure)
    return with_numbers(figure, table)


@styled()
def effects(settings: pd.DataFrame, values: pd.Series, label: str | None = None) -> Figure:
    """Draw a measure against each key, as points and as a line through their means.

    A key with more than 12 values is divided into 12 bins that hold equally many points.

    Parameters
    ----------
    settings : pandas.DataFrame
        A column for each key, and a row for each cell or draw.
    values : pandas.Series
        The measure in each of those rows, named as in a sweep, such as `wrong_in_good`.
    label : str, optional
        The label of the vertical axis. The default is the name of `values`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each key, in rows of three.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> cells = foxabm.sweep("simple", {"cost": [1, 2], "prior": [0.3, 0.5]}).table
    >>> len(figures.effects(cells[["cost", "prior"]], cells.wrong_in_good).axes)
    2
    """
    name, columns = str(values.name), min(len(settings.columns), 3)
    figure, axes = panel_grid(len(settings.columns), columns)
    colour, drawn = COLOURS.get(name.rpartition("_")[2], "black"), []
    settings, values = settings[values.notna()], values.dropna()
    shown = slice(None, None, -(-len(values) // _MOST_POINTS))
    for number, (ax, (key, x)) in enumerate(zip(axes, settings.items(), strict=True)):
        is_numeric = x.dtype.kind in "fi"
        places = x if is_numeric else pd.Series(pd.factorize(x)[0], x.index)
        bins = pd.qcut(places, _BINS, duplicates="drop") if x.nunique() > _BINS else places
        means = pd.DataFrame({"value": places, "mean": values}).groupby(bins, observed=True).mean()
        ax.plot(places.iloc[shown], values.iloc[shown], ".", color="0.7", ms=3, mew=0)
        ax.plot(means.value, means["mean"], "o-" if is_numeric else "o", color=colour, ms=4)
        if not is_numeric:
            words = [truncated(word, 10) for word in x.unique()]
            ax.set_xticks(range(len(words)), words, parse_math=False)
            ax.set(xlim=(-0.5, len(words) - 0.5))
            means["value"] = x.groupby(bins, observed=True).first()
        ax.set_xlabel(wrapped(capitalised(key), 72 // columns), parse_math=False)
        if number % columns == 0:
            ax.set(ylabel=wrapped(label or name, 18))
        if is_share(name):
            as_percent(ax.yaxis)
        drawn.append(means.assign(setting=key)[["setting", "value", "mean"]])
    return with_numbers(figure, pd.concat(drawn, ignore_index=True))
