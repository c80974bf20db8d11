"""Figures of the lives of single foxes, drawn from the tables that `foxabm.trace` returns."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from foxabm.report.figures.dig_probabilities import shade_life
from foxabm.report.figures.policies import choice_patches, shade_beliefs
from foxabm.report.figures.style import (
    BELIEF_LABEL,
    COLOURS,
    label_outer,
    new_figure,
    set_step_axis,
    styled,
    with_numbers,
)

_MARKS: dict[str, dict[str, Any]] = {
    "rabbit": {"label": "dug up a rabbit", "marker": "o", "color": COLOURS["rabbit"]},
    "badger": {"label": "dug up a badger", "marker": "s", "color": COLOURS["badger"]},
    "passed": {"label": "passed", "marker": "o", "color": "0.45", "mfc": "white"},
}


@styled()
def life(
    table: pd.DataFrame,
    policy: pd.DataFrame,
    width: float = 8,
    height: float = 3.2,
    steps: int | None = None,
) -> Figure:
    """Draw one fox's belief after each step, marked with what it did at each burrow.

    For a Bayesian fox without cues, the background shows the beliefs at which it digs and passes.

    Parameters
    ----------
    table : pandas.DataFrame
        The fox's life from `foxabm.trace`, with the columns `step`, `belief`, `dug` and `occupant`.
        A column `cue` turns the background off.
    policy : pandas.DataFrame
        `Policy.table` or a run's `tables["chances"]`, as for the figure `policy`.
    width, height : float, default 8 and 3.2
        The size of the figure in inches.
    steps : int, optional
        The last step on the horizontal axis. The default is the fox's own last step.

    Returns
    -------
    matplotlib.figure.Figure
        One panel.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> policy = foxabm.solve("simple")
    >>> figure = figures.life(foxabm.trace(policy, seed=1, fox=0), policy.table)
    >>> figure.axes[0].get_xlabel()
    'Step'
    """
    figure, ((ax,),) = new_figure(width=width, height=height)
    shading = []
    if "cue" not in table and "belief" in policy:
        if "chance" in policy:
            shade_life(ax, policy, steps or table.step.max())
        else:
            shade_beliefs(ax, policy, vertical=True)
            shading = choice_patches()
    draw_path(ax, table, "0.35")
    _set_belief_axes(ax)
    if steps:
        ax.set(xlim=(-0.02 * steps, 1.02 * steps))
    handles = [*_mark_handles(), *shading]
    figure.legend(handles=handles, loc="outside upper center", ncols=5 if width > 6 else 3)
    return with_numbers(figure, _path_drawn(table))


@styled()
def lives(table: pd.DataFrame) -> Figure:
    """Draw the beliefs of several foxes after each step, marked with what they did.

    Parameters
    ----------
    table : pandas.DataFrame
        `tables["lives"]` of a run, or several tables from `foxabm.trace` concatenated. It needs the
        columns `fox`, `step`, `world`, `belief`, `dug` and `occupant`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each world in which any of the foxes was born.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> result = foxabm.run("simple", 200, seed=1)
    >>> [ax.get_title() for ax in figures.lives(result.tables["lives"]).axes]
    ['Born in the good world', 'Born in the bad world']
    """
    birth_worlds = table.groupby("fox").world.transform("first")
    worlds = [world for world in COLOURS if world in set(birth_worlds)]
    figure, (axes,) = new_figure(1, len(worlds), sharey=True, sharex=True)
    for ax, world in zip(axes, worlds, strict=True):
        foxes = table[birth_worlds == world]
        for _, fox in foxes.groupby("fox"):
            ax.plot(fox.step, fox.belief, color="0.55", lw=1)
        _mark_choices(ax, foxes)
        _set_belief_axes(ax)
        ax.set(title=f"Born in the {world} world")
        label_outer(ax)
    figure.legend(handles=_mark_handles(), loc="outside lower center", ncols=len(_MARKS))
    return with_numbers(figure, _path_drawn(table.assign(world_of_birth=birth_worlds)))


@styled()
def two_lives(table: pd.DataFrame, policy: pd.DataFrame) -> Figure:
    """Draw the lives of two foxes without cues, like the paper's Figure 1.

    Parameters
    ----------
    table : pandas.DataFrame
        The tables of exactly two foxes from `foxabm.trace`, concatenated. It needs the columns
        `fox`, `step`, `belief`, `dug` and `occupant`.
    policy : pandas.DataFrame
        `Policy.table`, which colours the beliefs at which the foxes dig and pass.

    Returns
    -------
    matplotlib.figure.Figure
        The first fox's beliefs in grey, and the second's in black. A strip above shows what the
        first dug up, and a strip below what the second did.

    Examples
    --------
    >>> import foxabm
    >>> import pandas as pd
    >>> from foxabm.report import figures
    >>> policy = foxabm.solve("simple")
    >>> both = pd.concat([foxabm.trace(policy, seed=1, fox=fox) for fox in (0, 1)])
    >>> len(figures.two_lives(both, policy.table).axes)
    3
    """
    figure, axes = new_figure(3, height=4.4, sharex=True, height_ratios=[1, 14, 1])
    above, ax, below = axes.flat
    shade_beliefs(ax, policy, vertical=True)
    foxes = [fox for _, fox in table.groupby("fox", sort=False)]
    for fox, bar, colour, name in zip(
        foxes, (above, below), ("0.5", "black"), ("grey", "black"), strict=True
    ):
        ax.plot(fox.step, fox.belief, "o-", color=colour, mec="white", mew=0.75)
        dug = fox[fox.dug]
        bar.bar(dug.step, 1, 0.9, color=dug.occupant.map(COLOURS).tolist())
        for step, occupant in zip(dug.step, dug.occupant, strict=True):
            bar.text(step, 0.45, occupant[0].upper(), color="white", ha="center", va="center")
        bar.set(yticks=[0.5], yticklabels=[name], ylim=(0, 1))
        bar.tick_params(length=0)
        bar.spines[:].set_visible(False)
    _set_belief_axes(ax)
    ax.set(xlabel=None)
    below.set(xlabel="Step")
    found = [Patch(color=COLOURS[x], label=f"{x} ({x[0].upper()})") for x in ("rabbit", "badger")]
    figure.legend(handles=[*choice_patches(), *found], loc="outside lower center", ncols=4)
    return with_numbers(figure, _path_drawn(table))


def _path_drawn(table: pd.DataFrame) -> pd.DataFrame:
    """Return each fox's belief after each step, and the mark that shows what it did."""
    marks = _choices(table).map({choice: mark["label"] for choice, mark in _MARKS.items()})
    return table.filter(["fox", "world_of_birth", "step", "belief"]).assign(mark=marks)


def _choices(table: pd.DataFrame) -> pd.Series:
    """Return each row's key in `_MARKS`, which is missing for a birth."""
    return table.occupant.where(table.dug, "passed").where(table.step > 0)


def draw_path(ax: Axes, fox: pd.DataFrame, colour: str) -> None:
    """Draw one fox's beliefs as a line, marked with what it did at each burrow."""
    ax.plot(fox.step, fox.belief, color=colour, lw=1)
    _mark_choices(ax, fox)


def _mark_choices(ax: Axes, table: pd.DataFrame) -> None:
    """Mark each step as a rabbit dug up, a badger dug up or a pass."""
    size = 4.5 if table.step.max() < 60 else 2
    for choice, rows in table.groupby(_choices(table)):
        ax.plot(rows.step, rows.belief, ls="", ms=size, **_MARKS[choice])


def _mark_handles() -> list[Line2D]:
    """Return the legend entries for the marks of `_mark_choices`."""
    return [Line2D([], [], ls="", ms=4.5, **mark) for mark in _MARKS.values()]


def _set_belief_axes(ax: Axes) -> None:
    """Set up axes of belief against step, with a dotted line at the undecided belief of 0.5."""
    ax.axhline(0.5, color="0.6", lw=0.6, ls=":")
    ax.set(ylim=(-0.03, 1.03), ylabel=BELIEF_LABEL)
    set_step_axis(ax)
