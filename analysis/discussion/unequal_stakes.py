"""Measure what changes when a badger costs more in the bad world than in the good one.

    python -m analysis.discussion.unequal_stakes

The script raises the bad world's cost from one to eight times the good world's, with cues and
without. The results are in section 7 of docs/discussion.md, whose figure this redraws.
"""

import numpy as np

from analysis.common import both_routes, plot_wrong, publish, scenario, show
from analysis.sizes import thinned
from foxabm.report.figures import new_figure, styled

KEY = "bad.cost"
SWEEPS = {
    "Without cues (good.cost = 1)": (scenario("unequal_stakes"), np.arange(4, 33) / 4),
    "With cues (good.cost = 19)": ("cues", [19, 28, 38, 57, 76, 114, 152]),
}

with styled():
    figure, (axes,) = new_figure(1, 2)
    for ax, (title, (base, costs)) in zip(axes, SWEEPS.items(), strict=True):
        table = both_routes(base, {KEY: thinned(costs)})
        show(table[[KEY, "explores", "value", "wrong_in_good", "wrong_in_bad", "payoff_in_good"]])
        plot_wrong(ax, table, KEY, title)
    publish(figure, "unequal_stakes")
