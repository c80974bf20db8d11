"""Heat maps of a sweep over two keys.

A few extreme cells would flatten a map whose scale had to include them. So each scale ends at the
last value that is not an outlier, and the cells beyond it are hatched. If many shares would be
outliers, the scale is logarithmic instead.
"""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, ListedColormap, Normalize, SymLogNorm, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from foxabm.common.log_odds import Array
from foxabm.report.figures.style import (
    COLOURS,
    as_percent,
    new_figure,
    styled,
    with_numbers,
    wrapped,
)
from foxabm.report.sweep_shares import idle_cells, shares_of

_IDLE, _CLIPPED = "foxes never dig or learn", "beyond the end of the scale"
_UNDEFINED, _MISSING = "no ratio: a share is zero", "no result"
_BELOW_ONE = "ratio below 1"
# How each kind of special cell is marked. The edge colour is that of the hatching.
_MARKS: dict[str, dict[str, Any]] = {
    _IDLE: {"facecolor": COLOURS["idle"], "edgecolor": "0.45", "hatch": ".."},
    _CLIPPED: {"facecolor": "none", "edgecolor": "white", "hatch": "xxx"},
    _BELOW_ONE: {"facecolor": "none", "edgecolor": "black", "hatch": "---"},
    _UNDEFINED: {"facecolor": "white", "edgecolor": "0.3", "hatch": "///"},
    _MISSING: {"facecolor": "white", "edgecolor": "0.3", "hatch": "|||"},
}
_DECADES = 4  # the most powers of ten on each side of a ratio of 1
_ZERO = 1e-12  # a smaller share is rounding error


@styled()
def sweep_maps(
    table: pd.DataFrame, x: str, y: str, labels: tuple[str, str] | None = None, title: str = ""
) -> Figure:
    """Draw a sweep over two keys as heat maps, like the paper's Figures A1 and A2.

    A cell is grey if a newborn fox does not dig and each share is 0 or 1. If no cell has an exact
    result, the simulated shares are drawn. If worlds can switch, the exact shares are by present
    world. Each map has its own scale, and a key explains the cells that are hatched.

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
        wrong_in_good / wrong_in_bad, on a logarithmic scale.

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

    shares, idle = shares_of(table), idle_cells(table)
    both = {"good", "bad"} <= shares.keys()
    figure, grid = new_figure(1 + both, 2, height=7.2 if both else 3.8)
    axes, drawn, marked = list(grid.flat), table[[x, y]].copy(), set()
    if title:
        figure.suptitle(wrapped(title, 80))
    for ax, share in zip(axes, shares.values(), strict=False):
        values = share.values.mask(idle)
        scale = _scale_of_shares(values.dropna())
        marks = {_IDLE: idle, _CLIPPED: values > scale.vmax}
        colours = sns.color_palette("mako_r", as_cmap=True)
        mesh = _heat_map(ax, table[[x, y]], values, colours, scale)
        marked |= _mark(ax, table[[x, y]], marks, blank=share.values.isna() & ~idle)
        bar = _colour_bar(ax, mesh, marks[_CLIPPED].any(), False)
        bar.set_label("logarithmic scale" if isinstance(scale, SymLogNorm) else "")
        as_percent(bar.ax.yaxis)
        ax.set(title=share.label)
        drawn[share.values.name] = share.values
    if both:
        good, bad = (shares[world].values.mask(idle) for world in ("good", "bad"))
        drawn["ratio"] = (good / bad).where((good > _ZERO) & (bad > _ZERO))
        marked |= _ratio_map(axes[2], table[[x, y]], drawn["ratio"], idle, good.isna() | bad.isna())
    maps = len(shares) + both
    for ax in axes[:maps]:
        xlabel, ylabel = (wrapped(label, 36) for label in labels or (x, y))
        ax.set(xlabel=xlabel, ylabel=ylabel)
    _draw_key(axes[maps], marked)
    return with_numbers(figure, drawn.assign(never_dig_or_learn=idle))


def _scale_of_shares(shares: pd.Series) -> Normalize:
    """Return a linear scale that leaves out any few outliers, or else a logarithmic one."""
    typical = shares[shares.between(1e-9, 1 - 1e-9)]  # many cells may be at 0 or at 1
    end = _end_of_scale(shares, typical)
    if (shares > end).sum() <= max(4, len(shares) / 10):
        return Normalize(0, max(end, 1e-9))
    linear_up_to = 10 ** np.floor(np.log10(max(typical.quantile(0.25), 1e-3)))
    return SymLogNorm(linear_up_to, linscale=0.5, vmin=0, vmax=shares.max())


def _end_of_scale(values: pd.Series, typical: pd.Series) -> float:
    """Return the largest of some positive values that is not an outlier, or 0 if there is none.

    An outlier is over twice the upper quartile of the `typical` values, and also more than three
    interquartile ranges above it.
    """
    lower, upper = typical.quantile([0.25, 0.75], interpolation="lower")
    is_outlier = values > upper + max(upper, 3 * (upper - lower))
    return float(np.nan_to_num(values[~is_outlier].max()))


def _ratio_map(
    ax: Axes, cells: pd.DataFrame, ratio: pd.Series, idle: pd.Series, missing: pd.Series
) -> set[str]:
    """Draw the ratio of the two worlds' shares, and return the kinds of cell that were marked."""
    exponent = np.log10(ratio).round(9)
    # Each side of 1 has its own scale, or the few cells below 1 would be too faint to see.
    below, above = -exponent[exponent < 0], exponent[exponent > 0]
    ends = np.clip([_end_of_scale(below, below), _end_of_scale(above, above)], 0.1, _DECADES)
    low, high = -ends[0], ends[1]
    mesh = _heat_map(ax, cells, exponent, mpl.colormaps["PuOr"], TwoSlopeNorm(0, low, high))
    bar = _colour_bar(ax, mesh, (exponent > high).any(), (exponent < low).any())
    ticks = [low, low / 2, 0, high / 2, high]
    bar.set_ticks(ticks, labels=[f"{float(f'{10**tick:.2g}'):,g}" for tick in ticks])
    ax.set(title="Ratio: good world / bad world")
    marks = {
        _IDLE: idle,
        _CLIPPED: (exponent > high) | (exponent < low),
        _BELOW_ONE: exponent < 0,
        _UNDEFINED: ratio.isna() & ~missing,
    }
    return _mark(ax, cells, marks, blank=missing & ~idle)


def _grid(cells: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """Arrange the values with the first column of `cells` across, and the second upwards."""
    x, y = cells.columns
    return cells.assign(shown=values.astype(float)).pivot(index=y, columns=x, values="shown")


def _places(ax: Axes, grid: pd.DataFrame) -> tuple[Array, Array]:
    return _axis_positions(ax.xaxis, grid.columns), _axis_positions(ax.yaxis, grid.index)


def _heat_map(
    ax: Axes, cells: pd.DataFrame, values: pd.Series, colours: Colormap, scale: Normalize
) -> QuadMesh:
    """Colour each cell by its value, and return the mesh."""
    grid = _grid(cells, values)
    return ax.pcolormesh(*_places(ax, grid), grid, cmap=colours, norm=scale, rasterized=True)


def _mark(ax: Axes, cells: pd.DataFrame, marks: dict[str, pd.Series], blank: pd.Series) -> set[str]:
    """Mark each kind of special cell, and return the kinds that occur.

    The cells without a result are those that are `blank`, and those that the table lacks.
    """
    grids = {kind: _grid(cells, chosen) == 1 for kind, chosen in marks.items()}
    grids[_MISSING] = _grid(cells, blank) != 0
    grids = {kind: grid for kind, grid in grids.items() if grid.any(axis=None)}
    for kind, grid in grids.items():
        mark = _MARKS[kind]
        ax.pcolor(
            *_places(ax, grid),
            np.ma.masked_equal(grid.to_numpy(float), 0),
            cmap=ListedColormap([mark["facecolor"]]),
            edgecolor=mark["edgecolor"],
            hatch=mark["hatch"],
            linewidth=0,
            rasterized=True,
        )
    return set(grids)


def _colour_bar(ax: Axes, mesh: QuadMesh, above: bool, below: bool) -> Colorbar:
    """Add a colour bar, with an arrow at each end beyond which some cell lies."""
    extend = ("neither", "max", "min", "both")[bool(above) + 2 * bool(below)]
    return ax.figure.colorbar(mesh, cax=ax.inset_axes((1.04, 0, 0.05, 1)), extend=extend)


def _draw_key(ax: Axes, kinds: set[str]) -> None:
    """Use spare axes for the key to the marks."""
    ax.set_axis_off()
    handles = [
        Patch(label=kind, linewidth=0, **mark | {"facecolor": "0.2"} if kind == _CLIPPED else mark)
        for kind, mark in _MARKS.items()
        if kind in kinds
    ]
    if handles:
        ax.legend(handles=handles, loc="center left", handleheight=2, handlelength=2.5)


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
