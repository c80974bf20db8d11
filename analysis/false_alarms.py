"""How often does the validator fail correct foxes?"""

from collections.abc import Iterable, Sequence
from itertools import count

import pandas as pd

import foxabm
from analysis.common import show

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


def measure(
    scenarios: Iterable[foxabm.Scenario], populations: Sequence[int], repeats: int
) -> pd.DataFrame:
    """A row for each run, with the smallest alpha at which it would fail."""
    rows, seeds = [], count()
    for exact in map(foxabm.propagate, scenarios):
        for foxes in [*populations] * repeats:
            population = foxabm.simulate(
                exact.policy, foxes, seed=next(seeds), engine="fast", rows=False
            )
            rows.append((foxes, foxabm.validate(exact, population).checks.adjusted_p_value.min()))
    return pd.DataFrame(rows, columns=["foxes", "p_value"])


if __name__ == "__main__":
    runs = measure(SCENARIOS, [100, 1000, 10_000, 100_000, 1_000_000], repeats=24)
    failed = runs.assign(runs=1, at_05=runs.p_value <= 0.05, at_001=runs.p_value <= 0.001)
    table = failed.groupby("foxes")[["runs", "at_05", "at_001"]].sum()
    table.loc["all"] = table.sum()
    show(table.reset_index())
