"""The vicious circle: how fast does the anxious share grow with its strength?"""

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
