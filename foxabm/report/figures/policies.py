"""Figures of the cues that a fox observes, and of its policy.

`Policy.table` describes a Bayesian fox's dig region. For each `belief`, it has a row for each
interval of cues (`low_cue` to `high_cue`) in which the fox digs. Both ends are NaN at a belief
where it never digs. A `scenario` here is a dictionary from `Scenario.to_dict`.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from foxabm.report.figures.dig_probabilities import chances_drawn, draw_chances
from foxabm.report.figures.style import (
    BELIEF_LABEL,
    COLOURS,
    FILLS,
    label_outer,
    new_figure,
    styled,
    with_numbers,
)


@styled()
def policy(
    table: pd.DataFrame, scenario: dict[str, Any], width: float = 8, height: float = 3.2
) -> Figure:
    """Draw where a fox digs and where it passes.

    With cues, the dig region is drawn against cue and belief. Without cues, it is drawn against
    belief, as the background to a curve of the payoff that the fox expects. A table of
    probabilities of digging is drawn as shading.

    Parameters
    ----------
    table : pandas.DataFrame
        Either `Policy.table`, with the columns `belief`, `value`, `low_cue` and `high_cue`, or a
        run's `tables["chances"]`, which has the probability of digging in the column `chance`. A
        run has that table if its fox chooses with noise or lapses, knows its last step, or is not
        Bayesian.
    scenario : dict
        The scenario, from `Scenario.to_dict()`.
    width, height : float, default 8 and 3.2
        The size of the figure in inches.

    Returns
    -------
    matplotlib.figure.Figure
        One panel.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> scenario = foxabm.load("simple")
    >>> figure = figures.policy(foxabm.solve(scenario).table, scenario.to_dict())
    >>> figure.axes[0].get_xlabel()
    'Belief that the world is bad'
    """
    figure, ((ax,),) = new_figure(width=width, height=height)
    if "chance" in table:
        draw_chances(ax, table)
        return with_numbers(figure, chances_drawn(table))
    if "badger_cue" in scenario["good"]:
        draw_cue_regions(ax, table, scenario)
        drawn = _edges(table, scenario)
    else:
        shade_beliefs(ax, table, vertical=False)
        ax.plot(table.belief, table.value, color="black")
        ax.set(xlim=(0, 1), xlabel=BELIEF_LABEL, ylabel="Payoff that the fox expects")
        drawn = table[["belief"]].assign(digs=table.low_cue.notna(), expected_payoff=table.value)
    ax.legend(handles=choice_patches(), frameon=True, loc="upper right")
    return with_numbers(figure, drawn)


@styled()
def cues(scenario: dict[str, Any]) -> Figure:
    """Draw the distribution of the cue for rabbits and for badgers, in each world.

    Each normal density is multiplied by the probability of its occupant in that world.

    Parameters
    ----------
    scenario : dict
        A scenario with cues, from `Scenario.to_dict()`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each world.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> figure = figures.cues(foxabm.load("cues").to_dict())
    >>> [ax.get_title() for ax in figure.axes]
    ['Good world', 'Bad world']
    """
    worlds = [name for name in ("good", "bad", "actual") if name in scenario]
    figure, (axes,) = new_figure(1, len(worlds), height=2.6, sharex=True, sharey=True)
    curves = []
    for ax, world in zip(axes, worlds, strict=True):
        curves += _densities(ax, scenario, world, weighted=True)
        label_outer(ax)
    axes[0].set_ylim(bottom=0)
    return with_numbers(figure, pd.concat(curves))


@styled()
def cues_and_policy(table: pd.DataFrame, scenario: dict[str, Any]) -> Figure:
    """Draw the cues' distributions above the dig region, like the paper's Figure 3.

    Parameters
    ----------
    table : pandas.DataFrame
        `Policy.table`, with the columns `belief`, `low_cue` and `high_cue`.
    scenario : dict
        The policy's scenario, from `Scenario.to_dict()`. It must have cues.

    Returns
    -------
    matplotlib.figure.Figure
        Three panels: the cue densities of the good and the bad world, and the dig region.

    Examples
    --------
    >>> import foxabm
    >>> from foxabm.report import figures
    >>> scenario = foxabm.load("cues")
    >>> figure = figures.cues_and_policy(foxabm.solve(scenario).table, scenario.to_dict())
    >>> len(figure.axes)
    3
    """
    figure, axes = new_figure(3, height=7, width=6.5, sharex=True, height_ratios=[1, 1, 2.4])
    good, bad, region = axes.flat
    curves = []
    for ax, world in ((good, "good"), (bad, "bad")):
        curves += _densities(ax, scenario, world, weighted=False)
        ax.set(xlabel=None, ylim=(0, None))
    draw_cue_regions(region, table, scenario)
    region.legend(handles=choice_patches(), frameon=True, loc="upper right")
    for ax, letter in ((good, "A"), (region, "B")):
        ax.set_title(letter, loc="left", weight="bold")
    panels = {"A": pd.concat(curves), "B": _edges(table, scenario)}
    return with_numbers(figure, pd.concat(panels, names=["panel"]).reset_index("panel"))


def choice_patches() -> list[Patch]:
    """Return the legend entries for the fills of digging and passing."""
    return [Patch(label=choice, **fill) for choice, fill in FILLS.items()]


def shade_beliefs(ax: Axes, table: pd.DataFrame, *, vertical: bool) -> None:
    """Colour the beliefs at which a fox without cues digs and passes, from `Policy.table`.

    `vertical` says whether belief is on the vertical axis.
    """
    digs = table.low_cue.notna()
    for _, run in table.groupby((digs != digs.shift()).cumsum()):
        fill = FILLS["dig" if digs[run.index[0]] else "pass"]
        # The table's beliefs are 0.001 apart, so each span reaches half way to the next.
        span = run.belief.iloc[0] - 0.0005, run.belief.iloc[-1] + 0.0005
        (ax.axhspan if vertical else ax.axvspan)(*span, zorder=0, **fill)


def cue_range(scenario: dict[str, Any]) -> tuple[float, float]:
    """Return the range of cues to show: three standard deviations beyond every cue's mean."""
    worlds = [scenario[name] for name in ("good", "bad", "actual") if name in scenario]
    every = [world[key] for world in worlds for key in ("rabbit_cue", "badger_cue")]
    return min(c["mean"] - 3 * c["sd"] for c in every), max(c["mean"] + 3 * c["sd"] for c in every)


def _densities(
    ax: Axes, scenario: dict[str, Any], world: str, *, weighted: bool
) -> list[pd.DataFrame]:
    """Draw one world's cue densities, and return a table of each curve.

    If `weighted`, each is scaled by its occupant's probability.
    """
    p_badger, z, curves = scenario[world]["p_badger"], np.linspace(-5, 5, 301), []
    for occupant, chance, dashes in (("rabbit", 1 - p_badger, "-"), ("badger", p_badger, "--")):
        cue, colour = scenario[world][f"{occupant}_cue"], COLOURS[occupant]
        x = cue["mean"] + cue["sd"] * z
        y = (chance if weighted else 1) * np.exp(-(z**2) / 2) / (cue["sd"] * np.sqrt(2 * np.pi))
        ax.plot(x, y, color=colour, ls=dashes, label=occupant)
        ax.fill_between(x, y, color=colour, alpha=0.2, lw=0)
        curves.append(pd.DataFrame({"world": world, "occupant": occupant, "cue": x, "density": y}))
    ax.set(title=f"{world.capitalize()} world", xlabel="Cue", ylabel="Density")
    ax.set(xlim=cue_range(scenario))
    ax.margins(y=0.03)
    ax.legend()
    return curves


def _edges(table: pd.DataFrame, scenario: dict[str, Any]) -> pd.DataFrame:
    """Return the interval of cues in which a fox digs at each belief, within the range shown."""
    low, high = (table[end].clip(*cue_range(scenario)) for end in ("low_cue", "high_cue"))
    return table[["belief"]].assign(digs_from_cue=low, digs_up_to_cue=high)


def draw_cue_regions(ax: Axes, table: pd.DataFrame, scenario: dict[str, Any]) -> None:
    """Colour the dig region against cue and belief, from `Policy.table`, and outline its edges.

    At one belief, a fox may dig in several separate intervals of cues.
    """
    left, right = cue_range(scenario)
    ax.patch.set(**FILLS["pass"])
    for _, band in table.groupby(table.groupby("belief").cumcount()):
        band = band.set_index("belief").reindex(table.belief.unique())
        ends = band.low_cue.clip(left, right), band.high_cue.clip(left, right)
        ax.fill_betweenx(band.index, *ends, **FILLS["dig"])
        for end in ends:
            # Omit the outline at the sides of the plot, and where an edge jumps.
            inside = (end > left) & (end < right) & ~(end.diff().abs() > (right - left) / 20)
            ax.plot(end.where(inside), band.index, color="black", lw=1)
    ax.set(xlim=(left, right), ylim=(0, 1), xlabel="Cue", ylabel=BELIEF_LABEL)
