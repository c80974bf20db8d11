"""A seed keeps giving the foxes that it gave in 0.1.0."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foxabm
from tests.release.cases import CASES, FOXES, SEEDS, policy_of

STORED = Path(__file__).parent.parent / "fixtures" / "foxes-0.1.0.parquet"
EDGE_ERROR = 1e-4  # in units of the cue: how far a better solver may move an edge


def differing(found, released):
    """The numbers of the foxes that differ in any released column."""
    same = np.ones(len(released), bool)
    for name, column in released.items():
        if name in ("belief", "payoff"):
            same &= np.isclose(found[name], column, rtol=1e-9, atol=1e-12)
        else:
            same &= found[name].to_numpy(object) == column.to_numpy(object)
    return released.fox[~same].tolist()


def comes_near_an_edge(policy, seed, fox):
    life = foxabm.trace(policy, seed=seed, fox=fox)
    return any(
        abs(cue - edge) < EDGE_ERROR
        for belief, cue in zip(life.belief[:-1], life.cue[1:], strict=True)
        for interval in policy.dig_cues(belief)
        for edge in interval
    )


@pytest.mark.parametrize("case", CASES)
def test_both_engines_give_the_released_foxes(case):
    policy, (name, _, method) = policy_of(case), CASES[case]
    stored = pd.read_parquet(STORED).query("case == @case").dropna(axis="columns", how="all")
    for seed in SEEDS:
        released = stored[stored.seed == str(seed)].drop(columns=["case", "seed"])
        assert len(released) == FOXES
        for engine in ("mesa", "fast"):
            found = foxabm.simulate(policy, FOXES, seed=seed, engine=engine, workers=1).table
            odd = differing(found, released)
            assert len(odd) <= (1 if name == "cues" and method == "auto" else 0)
            assert all(comes_near_an_edge(policy, seed, fox) for fox in odd)
