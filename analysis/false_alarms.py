"""Measure how often foxabm's checks fail foxes that are correct.

    python -m analysis.false_alarms

The script validates simulations, rounded tables of foxes and rounded tables of trials, in 39
scenarios. SCENARIOS holds those of optimal and myopic foxes, and LEARNERS those of other learners.
It counts the runs that fail at an `alpha` of 0.05 and of 0.001. The results are in
docs/validation.md.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any

import pandas as pd

import foxabm
from analysis.common import show
from analysis.sizes import size, thinned

_NO_BADGERS = {
    "p_badger": 0,
    "badger_cue": {"mean": 2, "sd": 0.5},
    "rabbit_cue": {"mean": 0, "sd": 0.5},
}
_ON_BOTH = [
    {},
    {"good.p_badger": 0.002, "bad.p_badger": 0.01, "cost": 200},  # rare, costly badgers
    {"death_rate": 0.2},  # few survivors
    {"prior": 0.1, "steps": 5},
    {"switching.to_bad": 0.02, "switching.to_good": 0.05},
    {"exposure.first_step": 8, "exposure.last_step": 12},
    {"vicious_circle.strength": 0.3},
    {"learner.optimism": 1.2},
    {"learner.rule": "myopic", "prior": 0.4},
    {"learner.full_feedback": True},
    {"bad.cost": 3, "good.reward": 2},
]
SCENARIOS = [
    *(foxabm.load(name, changes) for name in ("simple", "cues") for changes in _ON_BOTH),
    foxabm.load("simple", {"actual.p_badger": 0.5}),
    foxabm.load("cues", {"actual": _NO_BADGERS}),
    foxabm.load("cues", {"bad.badger_cue.sd": 1.5, "bad.rabbit_cue.mean": 0.2, "cost": 60}),
]


class Counting(foxabm.Learner):
    """A custom learner whose state is its counts of badgers and of rabbits."""

    def start(self):
        return 1, 2

    def advantage(self, state, cue):
        badgers, rabbits = state
        return (rabbits - badgers) / (rabbits + badgers)

    def learn(self, state, cue, dug, outcome):
        return state[0] + (outcome < 0), state[1] + (outcome >= 0)


_LEARNERS_ON_BOTH = [
    {"learner.knows_end": True, "steps": 8, "death_rate": 0},
    {"learner.noise": 0.5, "learner.bias": 0.2},
    {"learner.lapse": 0.1},
    {"learner.badger_weight": 2, "learner.rabbit_weight": 0.7},
    {"learner.rule": "delta", "learner.rate": 0.2, "learner.first_value": 0.5},
    {"learner.rule": "delta", "learner.rate": 0.1, "learner.noise": 1},
]
LEARNERS = [
    *(foxabm.load(name, changes) for name in ("simple", "cues") for changes in _LEARNERS_ON_BOTH),
    foxabm.load("cues", {"learner.cue_weight": 1, "learner.noise": 0.3}),
    foxabm.load("simple", {"learner.noise": 0.2}, learner=Counting()),
]


def rounded(table: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """Round the beliefs and cues of a table, as another program's output might be rounded."""
    return table.round({"belief": decimals, "cue": decimals})


def simulated(policy: Any, foxes: int, seed: int) -> Any:
    """Return a simulated population, with totals but without a row for each fox."""
    return foxabm.simulate(policy, foxes, seed=seed, engine="fast", rows=False)


def rounded_foxes(policy: Any, foxes: int, seed: int) -> pd.DataFrame:
    """Return a table of simulated foxes, rounded to 2, 3 or 4 decimals according to the seed."""
    return rounded(foxabm.simulate(policy, foxes, seed=seed, engine="fast").table, 2 + seed % 3)


def rounded_trials(policy: Any, foxes: int, seed: int) -> pd.DataFrame:
    """Return a table of simulated trials, rounded to 2, 3 or 4 decimals according to the seed.

    For odd seeds, the table also lacks its optional columns.
    """
    trials = foxabm.simulate(policy, foxes, seed=seed, engine="fast", trials=True).trials
    optional = ["badger", "alive", "world_now"] if seed % 2 else []
    return rounded(trials.drop(columns=optional, errors="ignore"), 2 + seed % 3)


def measure(
    exact_results: Iterable[Any],
    populations: Sequence[int],
    repeats: int,
    source: Callable[[Any, int, int], Any] = simulated,
) -> pd.DataFrame:
    """Validate correct foxes against each exact result, and return a row for each run.

    Each size in `populations` is run `repeats` times, always with a new seed. `source` makes the
    foxes from a policy, a size and a seed. The column `p_value` is the smallest `alpha` at which
    the run would fail.
    """
    rows, seeds = [], count()
    for exact in exact_results:
        for foxes in [*populations] * repeats:
            verdict = foxabm.validate(exact, source(exact.policy, foxes, next(seeds)))
            rows.append((foxes, verdict.checks.adjusted_p_value.min()))
    return pd.DataFrame(rows, columns=["foxes", "p_value"])


if __name__ == "__main__":
    optimal, others = (
        [foxabm.propagate(s) for s in thinned(group)] for group in (SCENARIOS, LEARNERS)
    )
    # Each design is a list of population sizes, and the number of runs at each size.
    of_simulations = size(([100, 1000, 10_000, 100_000, 1_000_000], 4), ([100], 1))
    of_foxes = size(([1000, 30_000], 3), ([100], 1))
    of_trials = size(([3000], 6), ([100], 1))
    runs = pd.concat(
        {
            "the paper's learners": measure(optimal, *of_simulations),
            "other learners": measure(others, *of_simulations),
            "rounded tables of foxes": measure(optimal + others, *of_foxes, rounded_foxes),
            "rounded trials": measure(optimal + others, *of_trials, rounded_trials),
        },
        names=["kind"],
    )
    failed = runs.assign(runs=1, at_05=runs.p_value <= 0.05, at_001=runs.p_value <= 0.001)
    table = failed.groupby("kind", sort=False)[["runs", "at_05", "at_001"]].sum()
    table.loc["all"] = table.sum()
    show(table.reset_index())
