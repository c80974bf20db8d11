"""The colours, style and layout that all figures share.

The colours are chosen so that colour-blind readers can tell them apart. Whatever a colour says, a
line style, a marker, hatching or a label says too, so that a figure also reads in black and white.
"""

import io
import math
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from foxabm.report.figures.font import one_font_warning
from foxabm.report.figures.given_axes import GIVEN_AXES
from foxabm.report.figures.theme import THEME

# Colours of the worlds, occupants and choices. "idle" is a neutral grey, used for example for the
# cells of a sweep in which a newborn fox does not dig.
COLOURS = {
    "good": "#0173b2",
    "bad": "#d55e00",
    "actual": "#029e73",
    "rabbit": "#8c5a2b",
    "badger": "#1f4e8c",
    "dig": "#f0dfc0",
    "pass": "#bcd7ee",
    "idle": "#c8c8c8",
}
# How each world's lines and points differ, apart from colour.
DASHES = {"good": "-", "bad": "--", "actual": "-"}
MARKERS = {"good": "o", "bad": "s", "actual": "o"}
# The fill of the beliefs and cues at which a fox digs, and of those at which it passes.
FILLS: dict[str, dict[str, Any]] = {
    "dig": {"facecolor": COLOURS["dig"], "linewidth": 0},
    "pass": {"facecolor": COLOURS["pass"], "edgecolor": "white", "hatch": "//", "linewidth": 0},
}
BELIEF_LABEL = "Belief that the world is bad"
SIMULATED = ["simulated", "simulated_low", "simulated_high"]  # a share and its 95% interval

_LOCK = threading.RLock()  # matplotlib's settings are global, and the app draws on many threads


class _ReportFigure(Figure):
    """A figure that keeps a table of what it draws, and that a notebook displays without pyplot."""

    numbers: pd.DataFrame

    def _repr_png_(self) -> bytes:
        return as_png(self)


@contextmanager
def styled() -> Iterator[None]:
    """Apply foxabm's style within a `with` block, or within a function decorated `@styled()`.

    Every matplotlib setting except the backend is replaced, and is restored afterwards. The
    settings are global, so only one thread at a time can be inside such a block.

    Returns
    -------
    context manager
        It can also be used as a decorator.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> with figures.styled():
    ...     figure, axes = figures.new_figure()
    >>> axes[0, 0].spines["top"].get_visible()
    False
    """
    with _LOCK, mpl.rc_context(THEME):
        yield


def new_figure(
    rows: int = 1, columns: int = 1, *, height: float = 3.2, width: float = 8, **options: Any
) -> tuple[Figure, Any]:
    """Create an empty figure with a grid of axes. Call it inside `styled` for foxabm's style.

    pyplot does not track the figure, so it does not need to be closed.

    Parameters
    ----------
    rows, columns : int, default 1
        The shape of the grid of axes.
    height : float, default 3.2
        The height of the figure in inches.
    width : float, default 8
        The width of the figure in inches.
    **options
        Passed to `matplotlib.figure.Figure.subplots`, for example `sharex=True`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure, with constrained layout.
    axes : numpy.ndarray of matplotlib.axes.Axes
        The axes, indexed [row, column] even if there is only one.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> figure, axes = figures.new_figure(1, 2, height=2.5, sharey=True)
    >>> axes.shape
    (1, 2)
    """
    if given := GIVEN_AXES.get():
        return cast(Figure, given), given.grid(rows, columns, **options)
    figure = _ReportFigure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def with_numbers(figure: Figure, table: pd.DataFrame) -> Figure:
    """Attach the table of what a figure from `new_figure` draws, and return the figure."""
    cast(_ReportFigure, figure).numbers = table
    return figure


def numbers_of(figure: Figure) -> pd.DataFrame:
    """Return the table of what a figure draws, which a report saves as its CSV file."""
    return cast(_ReportFigure, figure).numbers


def fix_layout(figure: Figure, dpi: int) -> None:
    """Compute a figure's layout at this resolution and freeze it, to speed up later drawings."""
    if layout := figure.get_layout_engine():
        figure.set_dpi(dpi)
        layout.execute(figure)
        figure.set_layout_engine(None)


@styled()
@one_font_warning()
def as_png(figure: Figure, dpi: int = 130) -> bytes:
    """Return a figure as the bytes of a PNG file.

    The first call freezes the figure's layout, so finish the figure before you call this.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure to render.
    dpi : int, default 130
        The resolution in pixels per inch.

    Returns
    -------
    bytes
        The contents of the PNG file.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> figure, axes = figures.new_figure(height=1, width=2)
    >>> figures.as_png(figure, dpi=50)[1:4]
    b'PNG'
    """
    fix_layout(figure, dpi)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def as_percent(axis: Any) -> None:
    """Label the ticks of an axis of shares as percentages, so that 0.25 reads "25%".

    Parameters
    ----------
    axis : matplotlib.axis.Axis
        The axis to change, such as `ax.yaxis`.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> figure, axes = figures.new_figure()
    >>> figures.as_percent(axes[0, 0].yaxis)
    >>> axes[0, 0].yaxis.get_major_formatter()(0.25)
    '25%'
    """
    axis.set_major_formatter(lambda share, _: f"{100 * share:.10g}%")


def set_step_axis(ax: Axes) -> None:
    """Label the horizontal axis "Step", and put its ticks at whole numbers."""
    ax.set(xlabel="Step")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def label_outer(ax: Axes) -> None:
    """Remove a panel's labels on the sides that face other panels, unless the user gave it."""
    if not GIVEN_AXES.get():
        ax.label_outer()


def legend(figure: Figure, columns: int = 2, side: str = "upper") -> None:
    """Add one legend above or below the panels, where it covers nothing, with each label once.

    There is none if nothing labelled was drawn, as can happen with very few foxes.
    """
    handles: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    if handles:
        place: Any = f"outside {side} center"
        figure.legend(handles.values(), handles, loc=place, ncols=columns)


def legend_of_names(figure: Figure, handles: list[Any], names: list[str], **options: Any) -> None:
    """Add a legend above the panels, and show the user's names in it exactly as they are written.

    matplotlib would read $...$ as a formula, and may leave out a label that starts with "_".
    """
    key = figure.legend(handles, ["name"] * len(names), loc="outside upper center", **options)
    for text, name in zip(key.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)


def simulated_points(
    ax: Axes,
    x: Any,
    table: pd.DataFrame,
    colour: str = "black",
    label: str = "simulated",
    marker: str = "o",
) -> None:
    """Plot `simulated` against `x`, with error bars from `simulated_low` to `simulated_high`."""
    if table.empty:
        return
    shares = table.simulated.to_numpy()
    bars = abs(table[["simulated_low", "simulated_high"]].to_numpy().T - shares)
    ax.errorbar(x, shares, bars, fmt=marker, ms=2.5, lw=0.7, color=colour, label=label)


def wrapped(label: str, width: int) -> str:
    """Return a label on lines of at most `width` characters, so that it fits its figure."""
    return textwrap.fill(label, width)


def panel_grid(count: int, columns: int) -> tuple[Figure, list[Axes]]:
    """Return a figure and `count` axes in rows of `columns`. Spare axes are hidden."""
    if GIVEN_AXES.get():  # the user arranges the panels, and need give no spare ones
        columns = count
    rows = math.ceil(count / columns)
    figure, grid = new_figure(rows, columns, height=0.3 + 2.1 * rows)
    for spare in grid.flat[count:]:
        spare.set_axis_off()
    return figure, list(grid.flat[:count])


def truncated(name: object, width: int) -> str:
    """Return a name on one line of at most `width` characters, keeping its end."""
    text = " ".join(str(name).split())
    return text if len(text) <= width else f"...{text[3 - width :]}"
