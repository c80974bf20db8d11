"""Measure and judge the claims of the paper's Appendices A and B.

Appendix A varies two parameters at a time of the model without cues. Figure A1 varies the badger
rates of the two worlds, and Figure A2 varies the cost and the discount factor. Each figure arrives
here as the table of a sweep, with a row for each cell (one pair of values) and with the two varied
keys as its first two columns. A cell is "explored" if a newborn fox digs in it. A "band" is a group
of cells in which a fox stops digging after the same number of badgers.

Appendix B describes the paper's numerical method.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from foxabm.jobs.paper.claims import Claim, ScenarioResults, number, statement
from foxabm.learners.bayes import OCCUPANTS, BayesRule
from foxabm.planning.random_walk import RandomWalk
from foxabm.scenario import Scenario, load

_NEGLIGIBLE = 0.01  # the share that we take the paper's "negligible" to mean
_TREND_RANGE = (90, 100)  # the percentage of changes that must go in the published direction
_ROUNDING = 1e-9  # a smaller change in a share counts as a tie


def _explored(table: pd.DataFrame) -> pd.DataFrame:
    """Return the explored cells, with two new columns that compare the worlds.

    `tied` says that the same share of foxes is wrong in both worlds, and `more` says that a larger
    share is wrong in the good world.
    """
    rows = table[table.explores.astype(bool)]
    tied = np.isclose(rows.wrong_in_good, rows.wrong_in_bad, rtol=1e-9, atol=0)
    return rows.assign(tied=tied, more=~tied & (rows.wrong_in_good > rows.wrong_in_bad))


def _with_bands(rows: pd.DataFrame, base: Scenario) -> pd.DataFrame:
    """Add the column `failures`, whose value identifies each cell's band.

    The paper's bands are the cells that share "the number of failures" at which a fox gives up. We
    take that to be the number of badgers in a row, from birth, after which the fox stops digging.
    """
    failures = []
    for cell in rows.iloc[:, :2].to_dict("records"):
        walk = RandomWalk.of(load(base, cell))
        failures.append(math.ceil((walk.barrier() - walk.start) / walk.up))
    return rows.assign(failures=failures)


def changes_between_bands(rows: pd.DataFrame, key: str) -> pd.Series:
    """Return the changes, from each band to the next, in the mean share wrong in the good world.

    The first two columns of `rows` are the varied keys, and `key` is one of them. For each value of
    the other key, the cells are put in rising order of `key` and split wherever `failures` changes.
    The result has one difference for each pair of neighbouring bands.
    """
    (other,) = set(rows.columns[:2]) - {key}
    changes = []
    for _, line in rows.sort_values(key).groupby(other):
        band = line.failures.diff().ne(0).cumsum()
        changes += line.wrong_in_good.groupby(band).mean().diff().dropna().tolist()
    return pd.Series(changes, dtype=float)


def _trend(figure: str, rows: pd.DataFrame, key: str, name: str, way: str) -> Claim:
    """Judge a claim that the share wrong in the good world "rises" or "falls" with `key`.

    `way` is one of those two words, and `name` is what the claim's text calls `key`.
    """
    changes = changes_between_bands(rows, key) * (1 if way == "rises" else -1)
    claim = (
        f"{figure}: the share wrong in the good world {way} with {name} "
        "(% of changes from one band to the next)"
    )
    as_published = 100 * (changes > _ROUNDING).mean()
    not_against = 100 * (changes > -_ROUNDING).mean()
    return statement("A", claim, way, as_published, _TREND_RANGE, with_ties=not_against)


def figure_a1(table: pd.DataFrame, base: Scenario) -> Iterator[Claim]:
    """Yield the judged claims about Figure A1, given its sweep of the scenario `base`."""
    rows = _with_bands(_explored(table), base)
    claim = "A1: explored cells with more wrong in good than in bad (%)"
    yield statement("A", claim, "over 93", 100 * rows.more.mean(), (93, 100))
    claim = "A1: cells in which no fox explores (%)"
    yield statement("A", claim, "a region", 100 * (1 - len(rows) / len(table)), (1, 99))
    claim = (
        "A1: explored cells without more wrong in good lie on the left half "
        "(their highest badger rate in the bad world)"
    )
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


def figure_a2(table: pd.DataFrame, base: Scenario) -> Iterator[Claim]:
    """Yield the judged claims about Figure A2, given its sweep of the scenario `base`."""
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


def formulas(simple: ScenarioResults, cues: ScenarioResults) -> Iterator[Claim]:
    """Yield the judged claims about two of the appendices' formulas.

    The first gives the range of cost / reward in which digging pays in the good world and loses in
    the bad. Its ends are (1 - p) / p for each world's badger rate p. The second is Appendix B's
    probability of a badger given a cue, which is compared with Bayes' rule at a belief of 0.5.
    """
    scenario = simple.exact.scenario
    for name, world, published in (
        ("highest", scenario.good, "3.00"),
        ("lowest", scenario.bad, "0.33"),
    ):
        claim = f"The {name} cost over reward at which the world matters"
        yield number("A", claim, published, (1 - world.p_badger) / world.p_badger)

    # Appendix B averages each world's P(badger | cue) with the belief before the cue as the weight.
    # Bayes' rule sums the joint densities over the worlds first. Both arrays are [world, cue].
    cue, worlds = np.linspace(-2, 4, 601), cues.exact.scenario.assumed_worlds
    rabbit, badger = (
        np.exp([BayesRule.of(cues.exact.scenario).log_joint(w, b, cue) for w in worlds])
        for b in OCCUPANTS
    )
    as_printed = (badger / (badger + rabbit)).mean(axis=0)
    joint = badger.sum(axis=0) / (badger + rabbit).sum(axis=0)
    claim = "The formula for the probability of a badger given a cue (largest error at belief 0.5)"
    yield statement("B", claim, "exact", abs(as_printed - joint).max(), (0, 1e-9))
