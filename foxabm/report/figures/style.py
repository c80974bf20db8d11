"""One look for all figures, in colours that the colour-blind can tell apart."""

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
    def _repr_png_(self) -> bytes:
        return as_png(self)


@contextmanager
def styled() -> Iterator[None]:
    """foxabm's style, for the length of a `with` block or a decorated function."""
    with _LOCK, mpl.rc_context(THEME):
        yield


def new_figure(
    rows: int = 1, columns: int = 1, *, height: float = 3.2, width: float = 8, **options: Any
) -> tuple[Figure, Any]:
    """A figure that pyplot does not track, and its two-dimensional array of axes."""
    figure = _NotebookFigure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def fix_layout(figure: Figure, dpi: int) -> None:
    """Lay a figure out once, and not again for each drawing."""
    if layout := figure.get_layout_engine():
        figure.set_dpi(dpi)
        layout.execute(figure)
        figure.set_layout_engine(None)


@styled()
def as_png(figure: Figure, dpi: int = 130) -> bytes:
    fix_layout(figure, dpi)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


@styled()
def save(figure: Figure, stem: Path) -> Path:
    """Write a PNG and a PDF, and return the PNG's path."""
    png = stem.with_suffix(".png")
    png.write_bytes(as_png(figure, dpi=200))
    with mpl.rc_context({"font.sans-serif": [font_to_embed(figure)]}):
        figure.savefig(stem.with_suffix(".pdf"), dpi=300, metadata={"CreationDate": None})
    return png


def as_percent(axis: Any) -> None:
    axis.set_major_formatter(lambda share, _: f"{100 * share:.10g}%")


def set_step_axis(ax: Axes) -> None:
    """Make the horizontal axis one of whole steps."""
    ax.set(xlabel="Step")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def legend(ax: Axes, **options: Any) -> None:
    """A legend, unless a tiny population left nothing to draw."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**options)


def simulated_points(
    ax: Axes, x: Any, table: pd.DataFrame, colour: str = "black", label: str = "simulated"
) -> None:
    """The `simulated` column as points, with its interval."""
    if table.empty:
        return
    shares = table.simulated.to_numpy()
    bars = abs(table[["simulated_low", "simulated_high"]].to_numpy().T - shares)
    ax.errorbar(x, shares, bars, fmt="o", ms=2.5, lw=0.7, color=colour, label=label)
