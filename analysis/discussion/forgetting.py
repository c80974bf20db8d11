"""Measure how much anxiety survives forgetting, how much a habit adds, and what a cheap rule does.

    python -m analysis.discussion.forgetting

The results are in section 10 of docs/discussion.md, whose figure this redraws.
"""

import numpy as np
import pandas as pd

import foxabm
from analysis.common import agreed, both_routes, plot_wrong, publish, show
from analysis.sizes import size, thinned
from foxabm.report.figures import COLOURS, as_percent, new_figure, styled
from runs.forgetful import Forgetful

MEMORIES = thinned([0.7, 0.75, 0.8, 0.85, 0.9, 0.92, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99, 1])
STICKINESSES = thinned(np.arange(11) / 10)
SHORT = size({}, {"steps": 3})
LONG = size(200, 5)  # steps for a lifetime payoff; one fox in 30,000 outlives 200
WITH_HABITS = {
    "optimal": foxabm.load("simple", SHORT),
    "optimal, noise 0.2": foxabm.load("simple", SHORT | {"learner.noise": 0.2}),
    "memory 0.95": foxabm.load("simple", SHORT, learner=Forgetful(memory=0.95)),
    "optimal, with cues": foxabm.load("cues", SHORT),
}
CHEAP = {
    "optimal": {},
    "delta, rate 0.023": {"rule": "delta", "rate": 0.023, "first_value": 0.047},
    "delta, rate 0.005": {"rule": "delta", "rate": 0.005, "first_value": 0.01},
    "delta, rate 0.023, from 0.06": {"rule": "delta", "rate": 0.023, "first_value": 0.06},
    "delta, rate 0.3, from 0.5": {"rule": "delta", "rate": 0.3, "first_value": 0.5},
}
COLUMNS = ["wrong_in_good", "wrong_in_bad", "dig_rate_in_good", "error"]


def cheap_learner(name: str, keys: dict[str, object]) -> dict[str, object]:
    """Return a learner's shares after 20 steps of `simple`, and its share of the optimal payoff."""
    scenario = foxabm.load("simple", {"learner": keys})
    now = agreed(scenario, 2 * len(CHEAP))
    life = agreed(foxabm.load(scenario, {"steps": LONG}), 2 * len(CHEAP), tolerance=1e-3).exact
    optimum = foxabm.solve("simple").value
    return {
        "learner": name,
        "good": now.exact.shares.believe_bad["good"],
        "bad": now.exact.shares.believe_good["bad"],
        "simulated_good": now.population.shares.believe_bad["good"],
        "simulated_bad": now.population.shares.believe_good["bad"],
        "trapped": 1 - now.exact.shares.dig_rate["good"],
        "percent_of_optimum": 100 * life.shares.payoff.mean() / optimum,
        "its_error": 100 * np.mean([life.payoff(world)[2] for world in life.worlds]) / optimum,
    }


forgetting = {
    name: both_routes(foxabm.load(name, SHORT, learner=Forgetful), {"learner.memory": MEMORIES})
    for name in ("simple", "cues")
}
habits = {
    name: both_routes(scenario, {"learner.stickiness": STICKINESSES})
    for name, scenario in thinned(WITH_HABITS.items())
}
cheap = pd.DataFrame(cheap_learner(name, keys) for name, keys in thinned(CHEAP.items()))
for name, table in (forgetting | habits).items():
    print(name)
    show(table[[table.columns[0], *COLUMNS]])
show(cheap)

with styled():
    figure, ((without_cues, with_cues), (habit, bars)) = new_figure(2, 2, height=7, width=10)
    for ax, name, title in ((without_cues, "simple", "without"), (with_cues, "cues", "with")):
        plot_wrong(ax, forgetting[name], "learner.memory", f"Forgetting, {title} cues")
        ax.set(xlabel="Memory (1 is no forgetting)")

    for (name, table), style in zip(habits.items(), ["-", "--", ":", "-."], strict=False):
        stickiness = table["learner.stickiness"]
        (line,) = habit.plot(stickiness, table.wrong_in_good, style, label=name)
        habit.plot(stickiness, table.simulated_wrong_in_good, "o", ms=3, color=line.get_color())
    habit.set(title="A habit", xlabel="Stickiness", ylabel="Anxious share", ylim=(0, 0.18))
    habit.legend(loc="upper right")
    as_percent(habit.yaxis)

    places = np.arange(len(cheap))
    for world, shift in (("good", -0.2), ("bad", 0.2)):
        bars.barh(
            places + shift, cheap[world], 0.4, color=COLOURS[world], label=f"wrong in {world}"
        )
        bars.plot(cheap[f"simulated_{world}"], places + shift, "ko", ms=2.5)
    earned = cheap.percent_of_optimum.map("\nearns {:.1f}% of the optimum".format)
    bars.set_yticks(places, cheap.learner + earned)
    bars.invert_yaxis()
    bars.set(title="The delta rule, tuned or not", xlabel="Share of survivors")
    bars.legend()
    as_percent(bars.xaxis)
    publish(figure, "forgetting")
