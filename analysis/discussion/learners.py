"""Measure how often each of eleven learners is wrong, and how much payoff each loses.

    python -m analysis.discussion.learners

The scenario is `simple`, and the loss is relative to the optimal fox's lifetime payoff. The results
are in section 8 of docs/discussion.md, whose figure this redraws.
"""

import numpy as np
import pandas as pd

import foxabm
from analysis.common import agreed, publish, show
from analysis.sizes import size, thinned
from foxabm.report.figures import COLOURS, as_percent, new_figure, styled
from runs.beta_learner import BetaLearner

DELTA = {"rule": "delta", "first_value": 0.5, "rate": 0.3}
KEYS = {
    "optimal": {},
    "optimal, noise 0.2": {"noise": 0.2},
    "optimal, lapse 0.2": {"lapse": 0.2},
    "optimal, badgers count double": {"badger_weight": 2},
    "optimal, rabbits count double": {"rabbit_weight": 2},
    "myopic, bias 0.1": {"rule": "myopic", "bias": 0.1},
    "delta, rate 0.3": DELTA,
    "delta, noise 0.2": DELTA | {"noise": 0.2},
    "delta, badger rate 0.1": DELTA | {"badger_rate": 0.1},
    "delta, full feedback": DELTA | {"full_feedback": True, "first_value": 0},
}
LEARNERS = {name: foxabm.load("simple", {"learner": keys}) for name, keys in KEYS.items()}
LEARNERS["Beta belief"] = foxabm.load("simple", learner=BetaLearner())
LONG = size(200, 5)  # steps for a lifetime payoff; one fox in 30,000 outlives 200


def study(name: str, scenario: foxabm.Scenario) -> dict[str, object]:
    """Return one learner's share wrong in each world, and its lifetime payoff, by both routes."""
    row: dict[str, object] = {"learner": name}
    now = agreed(scenario, len(LEARNERS) * 2)
    life = agreed(foxabm.load(scenario, {"steps": LONG}), len(LEARNERS) * 2, tolerance=1e-3)
    for route, early, lifelong in (
        ("", now.exact, life.exact),
        ("simulated_", now.population, life.population),
    ):
        row[f"{route}good"] = early.shares.believe_bad["good"]
        row[f"{route}bad"] = early.shares.believe_good["bad"]
        row[f"{route}payoff"] = lifelong.shares.payoff.mean()
    return row


table = pd.DataFrame(study(name, scenario) for name, scenario in thinned(LEARNERS.items()))
for route in ("", "simulated_"):
    table[f"{route}loss"] = 1 - table[f"{route}payoff"] / table.payoff[0]
show(table)

with styled():
    figure, ((wrong, loss),) = new_figure(1, 2, height=4.2, width=9, sharey=True)
    places = np.arange(len(table))
    for world, shift in (("good", -0.2), ("bad", 0.2)):
        wrong.barh(places + shift, table[world], 0.4, color=COLOURS[world], label=f"in {world}")
        wrong.plot(table[f"simulated_{world}"], places + shift, "ko", ms=2.5)
    loss.barh(places, table.loss, 0.6, color="0.65")
    loss.plot(table.simulated_loss, places, "ko", ms=2.5)
    wrong.set_yticks(places, table.learner)
    wrong.invert_yaxis()
    wrong.set(xlabel="Wrong after 20 steps")
    loss.set(xlabel="Lifetime payoff lost against the optimal fox")
    wrong.legend()
    for ax in (wrong, loss):
        as_percent(ax.xaxis)
    publish(figure, "learners")
