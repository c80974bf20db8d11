"""Measure the share of anxious foxes that never dug up a badger, and so learned from cues alone.

    python -m analysis.discussion.origins

The script varies the cost of a badger against the mean cue of the bad world's badgers, and then
against that world's badger rate. The results are in section 2 of docs/discussion.md, whose figure
this redraws.
"""

import seaborn as sns

from analysis.common import both_routes, publish, scenario, show
from analysis.sizes import size, thinned
from foxabm.report.figures import new_figure, styled

COSTS = size([0.25, 0.5, 1, 2, 5, 19], [19])
ACROSS = {
    "bad.badger_cue.mean": ([0.25, 0.5, 1, 1.5, 1.75], "Mean cue of badgers in the bad world"),
    "bad.p_badger": ([0.1, 0.2, 0.3, 0.4, 0.6], "Badger rate in the bad world"),
}

with styled():
    figure, (axes,) = new_figure(1, 2, height=3.6, width=9)
    for ax, (key, (values, label)) in zip(axes, ACROSS.items(), strict=True):
        table = both_routes(scenario("origins"), {key: thinned(values), "cost": COSTS})
        for route in ("", "simulated_"):
            unhurt = table[f"{route}unhurt_in_good"] / table[f"{route}wrong_in_good"]
            table[f"{route}cues_alone"] = 100 * unhurt
        show(table[[key, "cost", "wrong_in_good", "cues_alone", "simulated_cues_alone"]])
        exact, simulated = (
            table.pivot(index="cost", columns=key, values=name)
            for name in ("cues_alone", "simulated_cues_alone")
        )
        text = exact.map("{:.0f}".format) + simulated.map(" ({:.0f})".format)
        sns.heatmap(exact, annot=text, fmt="", vmin=0, vmax=100, cmap="PuOr", cbar=False, ax=ax)
        ax.set(xlabel=label, ylabel="Cost of a badger")
        ax.invert_yaxis()
    figure.suptitle("Anxious foxes that never dug up a badger, %: exact (simulated)")
    publish(figure, "origins")
