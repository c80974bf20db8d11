"""The claims of Appendices A and B."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from foxabm.jobs.paper.judging import Claim, Model, number, statement
from foxabm.learners.bayes import OCCUPANTS, BayesRule
from foxabm.planning.random_walk import RandomWalk
from foxabm.scenario import Scenario, load

_NEGLIGIBLE = 0.01  # the share that we take the paper's "negligible" to mean
_A_TREND = (90, 100)  # the percentage of steps between bands that must go its way
_ROUNDING = 1e-9


def _explored(table: pd.DataFrame) -> pd.DataFrame:
    rows = table[table.explores.astype(bool)]
    tied = np.isclose(rows.wrong_in_good, rows.wrong_in_bad, rtol=1e-9, atol=0)
    return rows.assign(tied=tied, more=~tied & (rows.wrong_in_good > rows.wrong_in_bad))


def _with_bands(rows: pd.DataFrame, base: Scenario) -> pd.DataFrame:
    """The paper's bands are the cells that share "the number of failures" at which a fox gives up.

    We count the badgers that it takes in a row, from birth.
    """
    failures = []
    for cell in rows.iloc[:, :2].to_dict("records"):
        walk = RandomWalk.of(load(base, cell))
        failures.append(math.ceil((walk.barrier() - walk.start) / walk.up))
    return rows.assign(failures=failures)


def steps_between_bands(rows: pd.DataFrame, key: str) -> pd.Series:
    """How the mean share wrong in good changes from each band to the next, as `key` rises.

    The table's first two columns are its keys. Each value of the other key gives one line of cells.
    """
    (other,) = set(rows.columns[:2]) - {key}
    steps = []
    for _, line in rows.sort_values(key).groupby(other):
        band = line.failures.diff().ne(0).cumsum()
        steps += line.wrong_in_good.groupby(band).mean().diff().dropna().tolist()
    return pd.Series(steps, dtype=float)


def _trend(figure: str, rows: pd.DataFrame, key: str, name: str, way: str) -> Claim:
    steps = steps_between_bands(rows, key) * (1 if way == "rises" else -1)
    claim = f"{figure}: wrong in good {way} with {name} (% of steps from one band to the next)"
    its_way, not_against = 100 * (steps > _ROUNDING).mean(), 100 * (steps > -_ROUNDING).mean()
    return statement("A", claim, way, its_way, _A_TREND, with_ties=not_against)


def varying_rates(table: pd.DataFrame, base: Scenario) -> Iterator[Claim]:
    rows = _with_bands(_explored(table), base)
    claim = "A1: explored cells with more wrong in good than in bad (%)"
    yield statement("A", claim, "over 93", 100 * rows.more.mean(), (93, 100))
    claim = "A1: cells in which no fox explores (%)"
    yield statement("A", claim, "a region", 100 * (1 - len(rows) / len(table)), (1, 99))
    claim = "A1: the other cells lie on the left half (their highest badger rate in bad)"
    yield statement("A", claim, "left side", rows["bad.p_badger"][~rows.more].max(), (0.5, 0.75))
    yield _trend("A1", rows, "good.p_badger", "the good world's badger rate", "rises")
    apart = rows[rows["bad.p_badger"] - rows["good.p_badger"] > 0.5]
    claim = "A1: where the rates differ by over 0.5, cells with under 1% wrong in bad (%)"
    yield statement(
        "A", claim, "negligible", 100 * (apart.wrong_in_bad < _NEGLIGIBLE).mean(), (95, 100)
    )
    claim = "A1: explored cells with over 1% wrong in good (%)"
    yield statement(
        "A", claim, "almost all", 100 * (rows.wrong_in_good > _NEGLIGIBLE).mean(), (80, 100)
    )


def varying_stakes(table: pd.DataFrame, base: Scenario) -> Iterator[Claim]:
    rows = _with_bands(_explored(table), base)
    claim = "A2: explored cells with more wrong in good than in bad (%)"
    yield statement(
        "A",
        claim,
        "all",
        100 * rows.more.mean(),
        (100, 100),
        with_ties=100 * (rows.more | rows.tied).mean(),
    )
    yield _trend("A2", rows, "cost", "cost", "rises")
    yield _trend("A2", rows, "discount", "the discount factor", "falls")
    claim = "A2: at discounts over 0.95, cells with under 1% wrong in bad (%)"
    long_lived = rows[rows.discount > 0.95]
    yield statement(
        "A", claim, "negligible", 100 * (long_lived.wrong_in_bad < _NEGLIGIBLE).mean(), (95, 100)
    )
    claim = "A2: explored cells with over 1% wrong in good (%)"
    yield statement("A", claim, "most", 100 * (rows.wrong_in_good > _NEGLIGIBLE).mean(), (50, 100))


def method(simple: Model, cues: Model) -> Iterator[Claim]:
    scenario = simple.exact.scenario
    for name, world, published in (
        ("highest", scenario.good, "3.00"),
        ("lowest", scenario.bad, "0.33"),
    ):
        claim = f"The {name} cost over reward at which the world matters"
        yield number("A", claim, published, (1 - world.p_badger) / world.p_badger)

    # Appendix B weights the worlds by the belief before the cue, where the joint density is due.
    cue, worlds = np.linspace(-2, 4, 601), cues.exact.scenario.assumed_worlds
    rabbit, badger = (
        np.exp([BayesRule.of(cues.exact.scenario).log_joint(w, b, cue) for w in worlds])
        for b in OCCUPANTS
    )
    as_printed = (badger / (badger + rabbit)).mean(axis=0)
    joint = badger.sum(axis=0) / (badger + rabbit).sum(axis=0)
    claim = "The formula for the chance of a badger given a cue (its largest error at belief 0.5)"
    yield statement("B", claim, "exact", abs(as_printed - joint).max(), (0, 1e-9))
