"""The paired differences of `compare`, and their intervals, agree with the exact ones."""

import pytest

from foxabm import compare, load

BASE = load("simple", {"steps": 30})


def test_a_scenario_does_not_differ_from_itself():
    table = compare(BASE, BASE, 2000, seed=1).table
    assert abs(table[["exact", "simulated", "low", "high"]]).max().max() < 1e-8


@pytest.mark.parametrize(
    "change",
    [
        {"exposure": {"first_step": 21, "last_step": 30}},
        {"death_rate": 0.08, "prior": 0.6},
        {"actual.p_badger": 0.4},
    ],
)
def test_the_paired_difference_is_near_the_exact_one(change):
    table = compare(BASE, load(BASE, change), 400_000, seed=1).table
    assert (abs(table.simulated - table.exact) <= table.high - table.low).all()


def test_the_interval_covers_95_times_in_100_and_pairing_narrows_it():
    other = load(BASE, {"vicious_circle.strength": 0.05})
    rows = [
        compare(BASE, other, 20_000, seed=seed, world="good", engine="fast").table.iloc[0]
        for seed in range(40)
    ]
    assert sum(row.low < row.exact < row.high for row in rows) >= 34
    unpaired = 2 * 1.96 * (2 * 0.11 * 0.89 / (20_000 * 0.95**30)) ** 0.5
    assert rows[0].high - rows[0].low < unpaired / 2
