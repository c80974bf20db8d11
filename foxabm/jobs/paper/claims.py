"""Judge one published claim against foxabm's own value for it.

A claim is either a number that the paper prints, which `number` judges, or a statement in words,
which `statement` judges. Both return a `Claim`, which becomes one row of claims.csv. "The paper's
grid" is the numerical method of its Appendix B, which rounds each belief to one of 1,001 values.
"""

import math
from dataclasses import dataclass
from decimal import Decimal

from foxabm.common.binomial import binomial_interval
from foxabm.population import Population
from foxabm.propagation import Distribution

Estimate = tuple[float, float, float]  # a simulated value, and the ends of its 95% interval

_NOT_SIMULATED = (math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Claim:
    """One claim of the paper, with foxabm's value for it and the judgement. It is a table row.

    `section` is the paper's section or appendix, `claim` says what is measured, and `published` is
    the paper's number or words. `exact` is foxabm's value. `simulated` is the value among simulated
    foxes, and `simulated_low` and `simulated_high` are the ends of its 95% confidence interval; all
    three are NaN if the claim is not simulated. `judgement` is "agrees", "agrees on the paper's
    grid only", "agrees but for ties" or "differs", and `test` states the criterion that was
    applied.
    """

    section: str
    claim: str
    published: str
    exact: float
    simulated: float
    simulated_low: float
    simulated_high: float
    judgement: str
    test: str


@dataclass(frozen=True)
class ScenarioResults:
    """The results for one of the paper's two scenarios, computed in three ways.

    `exact` is foxabm's exact result, `population` holds the simulated foxes, and `on_paper_grid` is
    the result of the paper's own numerical method.
    """

    exact: Distribution
    population: Population
    on_paper_grid: Distribution

    def simulated(self, world: str, measure: str) -> Estimate:
        """Return a simulated share of one world's survivors and its 95% interval, in percent.

        `measure` names a column of `Population.shares`, such as "believe_bad".
        """
        if world not in self.population.shares.index:
            return _NOT_SIMULATED
        shares = self.population.shares.loc[world].fillna(0)
        return estimate(round(shares[measure] * shares.alive), int(shares.alive))


def estimate(count: int, total: int) -> Estimate:
    """Return `count / total` and the ends of its 95% confidence interval, all in percent.

    All three are NaN if `total` is 0.
    """
    low, high = 100 * binomial_interval(count, total)
    return (100 * count / total, low, high) if total else _NOT_SIMULATED


def number(
    section: str,
    claim: str,
    published: str,
    exact: float,
    simulated: Estimate = _NOT_SIMULATED,
    on_paper_grid: float | None = None,
) -> Claim:
    """Judge a published number, which agrees if the exact value rounds to it.

    `published` is text, so that it keeps the number of decimals that the paper printed. If only
    `on_paper_grid`, the value from the paper's own method, rounds to it, the judgement is "agrees
    on the paper's grid only".
    """
    half_a_unit = 0.5 * 10.0 ** int(Decimal(published).as_tuple().exponent)
    test, judgement = f"rounds to {published}", "differs"
    if on_paper_grid is not None:
        test += f"; the paper's grid gives {on_paper_grid:.5g}"
        if abs(on_paper_grid - float(published)) <= half_a_unit:
            judgement = "agrees on the paper's grid only"
    if abs(exact - float(published)) <= half_a_unit:
        judgement = "agrees"
    return Claim(section, claim, published, exact, *simulated, judgement, test)


def statement(
    section: str,
    claim: str,
    published: str,
    exact: float,
    within: tuple[float, float],
    simulated: Estimate = _NOT_SIMULATED,
    with_ties: float | None = None,
) -> Claim:
    """Judge a claim made in words, which agrees if our measure of it lies within a range.

    `exact` is the measure, and `within` is the range, ends included, that we take the paper's words
    to imply. For a claim of a strict inequality, `with_ties` is the same measure with equal cases
    counted in the claim's favour. If only that lies within the range, the judgement is "agrees but
    for ties".
    """
    low, high = within
    test = (
        f"at least {low:g}"
        if high == math.inf
        else f"at most {high:g}"
        if low == -math.inf
        else f"from {low:g} to {high:g}"
    )
    judgement = "agrees" if low <= exact <= high else "differs"
    if with_ties is not None:
        test += f"; counting ties gives {with_ties:.5g}"
        if judgement == "differs" and low <= with_ties <= high:
            judgement = "agrees but for ties"
    return Claim(section, claim, published, exact, *simulated, judgement, test)
