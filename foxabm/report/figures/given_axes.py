"""Draw a figure on axes that the user gives, in place of a new figure.

Every drawing function starts by calling `new_figure`. Within `draw_on`, that call returns the
user's axes and a `GivenAxes`, which takes the place of the figure. Whatever belongs to a whole
figure, such as its legend, is then put on those axes, and not on the user's figure.
"""

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from foxabm.common.phrases import plural
from foxabm.errors import InputError


class GivenAxes:
    """The user's axes, with those methods of a Figure that the drawing functions call."""

    def __init__(self, axes: list[Axes]) -> None:
        self.axes = axes

    def grid(
        self, rows: int, columns: int, sharex: bool = False, sharey: bool | str = False, **_: Any
    ) -> Any:
        """Return the axes as `Figure.subplots` would, or refuse them if their number is wrong."""
        if len(self.axes) != rows * columns:
            layout = f", in {plural(rows, 'row')} of {columns}" * (min(rows, columns) > 1)
            raise InputError(
                f"This figure needs {rows * columns} Axes{layout}, but ax has {len(self.axes)}. "
                "Give one for each panel, in reading order."
            )
        grid = np.array(self.axes, dtype=object).reshape(rows, columns)
        for (row, column), ax in np.ndenumerate(grid):
            leader_in_y = grid[row if sharey == "row" else 0, 0]
            with suppress(ValueError):  # an axis that the user already shares stays as it is
                if sharex and (row or column):
                    ax.sharex(grid[0, 0])
            with suppress(ValueError):
                if sharey and ax is not leader_in_y:
                    ax.sharey(leader_in_y)
        return grid

    def legend(self, *entries: Any, handles: Any = None, **_: Any) -> Legend:
        """Put the figure's legend in the first panel."""
        entries = entries or (handles, [handle.get_label() for handle in handles])
        return self.axes[0].legend(*entries, fontsize="x-small", frameon=True)

    def colorbar(self, *arguments: Any, **options: Any) -> Any:
        """Add a colour bar, which takes its space from the panels."""
        return self.axes[0].figure.colorbar(*arguments, **options)

    def supxlabel(self, label: str, **_: Any) -> None:
        """Label the horizontal axis of the last panel."""
        self.axes[-1].set_xlabel(label)

    def suptitle(self, title: str) -> None:
        """Leave out the title of the whole figure, which is the user's to give."""


GIVEN_AXES: ContextVar[GivenAxes | None] = ContextVar("given axes", default=None)


def draw_on(ax: Any, draw: Callable[[], object]) -> Figure:
    """Call a drawing function so that it uses one or more given Axes, and return their figure."""
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if not (axes and all(isinstance(each, Axes) for each in axes) and len(set(axes)) == len(axes)):
        raise InputError("ax must be a matplotlib Axes, or a list of different ones.")
    token = GIVEN_AXES.set(GivenAxes(axes))
    try:
        draw()
    finally:
        GIVEN_AXES.reset(token)
    return axes[0].figure.figure  # the whole figure, even if the axes are in a subfigure
