"""Measure how many anxious foxes exposure cures, and what it costs foxes in the bad world.

    python -m analysis.discussion.exposure

Exposure makes foxes dig for some steps, whatever they believe. With cues, the script varies the
number of such steps, their timing, and the highest cue at which foxes are made to dig. It then
tries one exposure without cues. The results are in section 1 of docs/discussion.md, whose figure
this redraws.
"""

import pandas as pd

import foxabm
from analysis.common import publish, scenario, show
from analysis.sizes import size, thinned
from foxabm.report.figures import COLOURS, as_percent, new_figure, styled

FOXES = size(2_000_000, 1000)
TRIALS = {
    "Dose: steps of exposure, from step 21": {n: {"last_step": 20 + n} for n in (1, 2, 4, 7, 10)},
    "Timing: first of five steps": {
        n: {"first_step": n, "last_step": n + 4} for n in (1, 6, 11, 16, 21, 26)
    },
    "up_to_cue, in steps 21 to 30": {x: {"up_to_cue": x} for x in (0.3, 0.5, 0.8, 1.1, 1.5, 2.5)},
}


def trial(treated: foxabm.Scenario) -> dict[str, float]:
    """Compare a scenario that has exposure with the same scenario without it.

    In the result, `untreated` is the anxious share without exposure, and `fall` is the fraction by
    which exposure lowers it. `recovered` is the fraction of simulated foxes anxious without
    exposure that recover with it. `cost` is the mean payoff that a fox in the bad world loses.
    """
    result = foxabm.compare(foxabm.load(treated, {"exposure": None}), treated, FOXES, seed=1)
    table = result.table.set_index(["world", "measure"])
    anxious, payoff = table.loc["good", "believe_bad"], table.loc["bad", "payoff"]
    same = result.summary["same_foxes"]["good"]
    return {
        "untreated": anxious["first"],
        "fall": -anxious.exact / anxious["first"],
        "simulated_fall": -anxious.simulated / anxious["first"],
        "recovered": same["recovered"] / same["believed_bad"],
        "cost": -payoff.exact,
        "simulated_cost": -payoff.simulated,
    }


with styled():
    figure, axes = new_figure(2, 3, height=4.8, width=9, sharex="col", sharey="row")
    for (label, settings), (above, below) in zip(TRIALS.items(), axes.T, strict=True):
        table = pd.DataFrame(
            {"x": x} | trial(scenario("exposure", {f"exposure.{k}": v for k, v in keys.items()}))
            for x, keys in thinned(settings.items())
        )
        print(label)
        show(table)
        for ax, name, colour in ((above, "fall", COLOURS["good"]), (below, "cost", COLOURS["bad"])):
            ax.plot(table.x, table[name], color=colour)
            ax.plot(table.x, table[f"simulated_{name}"], "o", ms=3, color=colour)
        below.set(xlabel=label)
    axes[0, 0].set(ylabel="Fall in the anxious share")
    axes[1, 0].set(ylabel="Payoff lost in the bad world")
    as_percent(axes[0, 0].yaxis)
    publish(figure, "exposure")

without_cues = {"steps": 30, "exposure": {"first_step": 21, "last_step": 30}}
show(pd.DataFrame([trial(foxabm.load("simple", without_cues))]))
