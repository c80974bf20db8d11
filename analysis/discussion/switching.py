"""Measure how many foxes are wrong about their present world, when worlds can switch.

    python -m analysis.discussion.switching

The script varies the probability of a switch in each step, with cues and without. Without cues, it
also gives the time for which a fox that has stopped digging waits before it digs again. The results
are in section 4 of docs/discussion.md, whose figure this redraws.
"""

import math

import pandas as pd

import foxabm
from analysis.common import agreed, plot_wrong, publish, scenario, show
from analysis.sizes import size
from foxabm.report.figures import new_figure, styled

RATES = [1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3]
PANELS = {
    "Without cues": (scenario("switching"), RATES),
    "With cues": (foxabm.load("cues", {"steps": 60}), RATES[:-1]),
}


def wrong_now(base: foxabm.Scenario, rate: float) -> dict[str, float]:
    """Return a table row for one switching rate, which applies in both directions."""
    rates = {"switching.to_bad": rate, "switching.to_good": rate}
    result = agreed(foxabm.load(base, rates), len(RATES))
    row = {"rate": rate}
    if threshold := result.summary["policy"].get("belief_threshold"):
        # The steps that a fox waits, from a belief of 0.9, before it digs again. Each step
        # multiplies the belief's distance from 0.5, at first 0.4, by 1 - 2 * rate.
        row["wait"] = math.ceil(math.log((threshold - 0.5) / 0.4) / math.log(1 - 2 * rate))
    for route, outcome in (("", result.exact), ("simulated_", result.population)):
        # Equal rates and an even prior keep half of all foxes in each world.
        for world in ("good", "bad"):
            row[f"{route}wrong_in_{world}"] = outcome.shares[f"wrong_in_{world}_now"].sum()
    return row


with styled():
    figure, (axes,) = new_figure(1, 2, sharey=True)
    for ax, (title, (base, rates)) in zip(axes, PANELS.items(), strict=True):
        table = pd.DataFrame(wrong_now(base, rate) for rate in size(rates, rates[-1:]))
        show(table)
        plot_wrong(ax, table, "rate", title)
        ax.set(xscale="log", xlabel="Chance each step that the world switches", ylim=(0, 0.7))
        ax.set(ylabel="Share of those now in that world")
    publish(figure, "switching")
