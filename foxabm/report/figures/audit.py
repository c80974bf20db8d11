"""The figure of an audit's first departure.

The *audit* checks each recorded step against the model, and a *departure* is a step that the model
rules out.
"""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foxabm.report.figures.style import (
    COLOURS,
    legend,
    new_figure,
    set_step_axis,
    styled,
    with_numbers,
)

_STEPS_SHOWN = 60  # the width of the window of steps around the departure


@styled()
def departure(life: pd.DataFrame, found: dict[str, Any]) -> Figure:
    """Draw the life in which the audit found its first departure, beside what the model expects.

    About 60 steps around the departure are shown, and a dashed line marks the departure.

    Parameters
    ----------
    life : pandas.DataFrame
        `Verdict.first_departure.life`. It has a row for each step, with the recorded `step`, `dug`,
        `badger` and `belief`, and the model's belief (`belief_due`) and probability of digging
        (`dig_chance`).
    found : dict
        `Verdict.first_departure.to_dict()`, with the keys "fox", "step", "what", "found" and
        "expected".

    Returns
    -------
    matplotlib.figure.Figure
        Beliefs above and choices below, with the model's values in grey.

    Examples
    --------
    >>> import foxabm
    >>> import pandas as pd
    >>> from foxabm.report import figures
    >>> life = pd.DataFrame({"step": [1, 2], "dug": True, "badger": [True, False]})
    >>> life = life.assign(belief=[0.75, 0.6], belief_due=[0.75, 0.5], dig_chance=1.0)
    >>> found = {"fox": 7, "step": 2, "what": "belief", "found": 0.6, "expected": 0.5}
    >>> figures.departure(life, found).axes[0].get_title()
    'Fox 7'
    """
    life = life[abs(life.step - max(found["step"], _STEPS_SHOWN // 2)) <= _STEPS_SHOWN // 2]
    figure, ((beliefs,), (choices,)) = new_figure(2, height=4.2, sharex=True, height_ratios=[3, 1])
    beliefs.plot(life.step, life.belief_due, "o-", color="0.75", lw=3, ms=6, label="expected")
    beliefs.plot(life.step, life.belief, ".-", color="black", lw=1, label="recorded")
    beliefs.set(ylim=(-0.03, 1.03), ylabel="Belief that the world is bad,\nafter the step")
    _choices(choices, life)
    what = f"the first wrong {found['what']}"
    if found["what"] == "outcome":
        what += f" is {found['found']:.6g}, not {found['expected']:.6g}"
    for ax, label in ((beliefs, what), (choices, None)):
        ax.axvline(found["step"], color=COLOURS["bad"], lw=1, ls="--", zorder=0, label=label)
    beliefs.set_title(f"Fox {str(found['fox'])[:40]}", parse_math=False)
    legend(figure, 3, "lower")
    names = {"belief_due": "expected_belief", "dig_chance": "expected_chance_of_digging"}
    return with_numbers(figure, life.rename(columns=names))


def _choices(ax: Axes, life: pd.DataFrame) -> None:
    """Plot the recorded choices over the model's probability of digging."""
    ax.plot(life.step, life.dig_chance, "o", color="0.75", ms=10)
    kinds = {
        "dug up a rabbit": (life.dug & ~life.badger, "o", COLOURS["rabbit"]),
        "dug up a badger": (life.dug & life.badger, "s", COLOURS["badger"]),
        "passed": (~life.dug, "x", "black"),
    }
    for label, (steps, marker, colour) in kinds.items():
        if steps.any():
            height = life.dug[steps].astype(float)
            ax.plot(life.step[steps], height, marker, color=colour, ms=4.5, label=label)
    ax.set(ylim=(-0.3, 1.3), yticks=[0, 1], yticklabels=["pass", "dig"])
    set_step_axis(ax)
