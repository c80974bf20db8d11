"""Measure how optimism changes a fox's lifetime payoff and its risk of anxiety.

    python -m analysis.discussion.optimism

An optimistic fox chooses as if its log-odds of the bad world were lower than they are. For
comparison, the script also runs a myopic fox, which ignores what a dig would teach, and a fox with
full feedback, which sees every occupant. The results are in section 6 of docs/discussion.md, whose
figure this redraws.
"""

import numpy as np
import pandas as pd

import foxabm
from analysis.common import both_routes, plot_wrong, publish, scenario, show
from analysis.sizes import size, thinned
from foxabm.report.figures import COLOURS, new_figure, styled

KEY = "learner.optimism"
BASES = {"Without cues": scenario("optimism", {KEY: 0}), "With cues": foxabm.load("cues")}


def lifetime_payoff(base: foxabm.Scenario, optimism: float) -> float:
    """Return the mean simulated payoff over 400 steps, which one fox in a billion outlives."""
    policy = foxabm.solve(foxabm.load(base, {KEY: optimism, "steps": 400}))
    shares = foxabm.simulate(policy, size(2_000_000, 1000), seed=1).shares
    return np.average(shares.payoff, weights=shares.born)


with styled():
    figure, axes = new_figure(2, 2, height=5.4, sharex=True)
    for (title, base), (above, below) in zip(BASES.items(), axes.T, strict=True):
        table = both_routes(base, {KEY: thinned(np.arange(-6, 17) / 4)})
        table["simulated_value"] = [lifetime_payoff(base, x) for x in table[KEY]]
        show(table[[KEY, "value", "simulated_value", "wrong_in_good", "wrong_in_bad"]])
        others = pd.concat(
            both_routes(foxabm.load(base, {f"learner.{key}": value}), {KEY: [0]}).assign(fox=key)
            for key, value in (("rule", "myopic"), ("full_feedback", True))
        )
        show(others[["fox", "value", "wrong_in_good", "wrong_in_bad"]])
        myopic, informed = others.iloc[0], others.iloc[1]
        above.plot(table[KEY], table.value, color="black")
        above.plot(table[KEY], table.simulated_value, "ko", ms=3)
        above.axhline(myopic.value, color="0.4", ls="--", label="myopic fox")
        above.set(title=title, ylabel="Lifetime payoff")
        above.legend()
        below.axhline(myopic.wrong_in_good, color=COLOURS["good"], ls="--", label="myopic")
        for world, label in (("good", "full feedback"), ("bad", None)):
            below.axhline(informed[f"wrong_in_{world}"], color=COLOURS[world], ls=":", label=label)
        plot_wrong(below, table, KEY, "")
        below.legend(ncols=2 if base.has_cues else 1)
    publish(figure, "optimism")
