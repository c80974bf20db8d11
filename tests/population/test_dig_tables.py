"""A dig table for one fox gives the same choices as the solver's region does for an array."""

import numpy as np
import pytest

import foxabm
from foxabm.common.log_odds import CERTAIN
from foxabm.population.learning.dig_tables import dig_table


@pytest.mark.parametrize(
    ("changes", "method"),
    [
        ({}, "auto"),
        ({}, "paper"),
        ({"bad.badger_cue.sd": 1.5}, "auto"),  # it digs between two edges
        ({"bad.badger_cue.mean": -1, "good.badger_cue.mean": -2}, "auto"),  # or above one
    ],
)
def test_one_fox_reads_the_table_as_an_array_of_foxes_does(changes, method):
    region = foxabm.solve(foxabm.load("cues", changes), method).region()
    rng = np.random.default_rng(1)
    log_odds = np.r_[rng.normal(0, 4, 5000), -CERTAIN, CERTAIN]
    cues = rng.normal(0, 1.5, len(log_odds))
    table, expected = dig_table(region), region.contains(log_odds, cues)
    found = list(map(table.contains, log_odds.tolist(), cues.tolist()))
    assert found == expected.tolist()
    assert 0.05 < expected.mean() < 0.95
