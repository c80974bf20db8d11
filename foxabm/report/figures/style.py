"""The colours, style and file output that all figures share.

The colours are chosen so that colour-blind readers can tell them apart.
"""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from foxabm.report.figures.font import font_to_embed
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
BELIEF_LABEL = "Belief that the world is bad"

_LOCK = threading.RLock()  # matplotlib's settings are global, and the app draws on many threads


class _NotebookFigure(Figure):
    """A figure that a notebook can display without pyplot."""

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
    figure = _NotebookFigure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def fix_layout(figure: Figure, dpi: int) -> None:
    """Compute a figure's layout at this resolution and freeze it, to speed up later drawings."""
    if layout := figure.get_layout_engine():
        figure.set_dpi(dpi)
        layout.execute(figure)
        figure.set_layout_engine(None)


@styled()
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


@styled()
def save(figure: Figure, stem: Path) -> Path:
    """Write a figure both as a PNG at 200 dpi and as a PDF whose text can be edited.

    Like `as_png`, this freezes the figure's layout. Existing files are overwritten.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure to save.
    stem : pathlib.Path
        The path of the files, in a folder that exists. Any suffix is replaced by ".png" and ".pdf".

    Returns
    -------
    pathlib.Path
        The path of the PNG.

    Examples
    --------
    >>> import foxabm
    >>> import tempfile
    >>> from pathlib import Path
    >>> from foxabm.report import figures
    >>> figure, axes = figures.new_figure(height=1, width=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     png = figures.save(figure, Path(folder, "empty"))
    ...     sorted(file.name for file in png.parent.iterdir())
    ['empty.pdf', 'empty.png']
    """
    png = stem.with_suffix(".png")
    png.write_bytes(as_png(figure, dpi=200))
    with mpl.rc_context({"font.sans-serif": [font_to_embed(figure)]}):
        figure.savefig(stem.with_suffix(".pdf"), dpi=300, metadata={"CreationDate": None})
    return png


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


def legend(ax: Axes, **options: Any) -> None:
    """Add a legend, unless nothing labelled was drawn, as can happen with very few foxes."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**options)


def simulated_points(
    ax: Axes, x: Any, table: pd.DataFrame, colour: str = "black", label: str = "simulated"
) -> None:
    """Plot `simulated` against `x`, with error bars from `simulated_low` to `simulated_high`."""
    if table.empty:
        return
    shares = table.simulated.to_numpy()
    bars = abs(table[["simulated_low", "simulated_high"]].to_numpy().T - shares)
    ax.errorbar(x, shares, bars, fmt="o", ms=2.5, lw=0.7, color=colour, label=label)
