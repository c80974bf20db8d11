"""Measure what foxes conclude in a world where badgers are rarer than they think possible.

    python -m analysis.discussion.mismatch

The foxes reason about the usual good and bad worlds, but live in a third. The script varies that
world's badger rate from 0 to 0.25, with cues and without. The results are in section 3 of
docs/discussion.md, whose figure this redraws.
"""

import numpy as np

import foxabm
from analysis.common import both_routes, publish, scenario, show
from analysis.sizes import thinned
from foxabm.report.figures import COLOURS, as_percent, new_figure, styled

KEY, SHARE = "actual.p_badger", "believe_bad_in_actual"
BASES = {
    "with cues": (scenario("mismatch"), COLOURS["actual"]),
    "without cues": (foxabm.load("simple", {KEY: 0}), "0.4"),
}

with styled():
    figure, ((ax,),) = new_figure(width=6)
    for label, (base, colour) in BASES.items():
        table = both_routes(base, {KEY: thinned(np.arange(11) / 40)})
        show(table[[KEY, SHARE, f"simulated_{SHARE}", "payoff_in_actual"]])
        ax.plot(table[KEY], table[SHARE], color=colour, label=label)
        ax.plot(table[KEY], table[f"simulated_{SHARE}"], "o", ms=3, color=colour)
    ax.set(xlabel="True badger rate", ylabel="Survivors that believe bad")
    as_percent(ax.yaxis)
    ax.legend()
    publish(figure, "mismatch")
