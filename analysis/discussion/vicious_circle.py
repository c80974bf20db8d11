"""Measure how the share of anxious foxes changes with the strength of a vicious circle.

    python -m analysis.discussion.vicious_circle

In a vicious circle, a fox meets more badgers the more it believes that its world is bad. The script
varies the strength from 0 to 1, with cues and without. The results are in section 5 of
docs/discussion.md, whose figure this redraws.
"""

import numpy as np

from analysis.common import both_routes, plot_wrong, publish, scenario, show
from analysis.sizes import thinned
from foxabm.report.figures import new_figure, styled

KEY = "vicious_circle.strength"
BASES = {"Without cues": scenario("vicious_circle"), "With cues": "cues"}

with styled():
    figure, (axes,) = new_figure(1, 2)
    for ax, (title, base) in zip(axes, BASES.items(), strict=True):
        table = both_routes(base, {KEY: thinned(np.arange(11) / 10)})
        show(table[[KEY, "wrong_in_good", "simulated_wrong_in_good", "wrong_in_bad"]])
        plot_wrong(ax, table, KEY, title)
    publish(figure, "vicious_circle")
