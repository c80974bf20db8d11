"""A published claim beside our own numbers, with a judgement computed from them."""

import math
from dataclasses import dataclass
from decimal import Decimal

from foxabm.population import Population
from foxabm.propagation import Distribution
from foxabm.validation.statistics import interval

Estimate = tuple[float, float, float]  # a simulated value, and its 95% interval

_NOT_SIMULATED = (math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Claim:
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
class Model:
    exact: Distribution
    population: Population
    on_paper_grid: Distribution

    def simulated(self, world: str, figure: str) -> Estimate:
        """A share of survivors, in percent."""
        if world not in self.population.shares.index:
            return _NOT_SIMULATED
        shares = self.population.shares.loc[world].fillna(0)
        return estimate(round(shares[figure] * shares.alive), int(shares.alive))


def estimate(count: int, trials: int) -> Estimate:
    low, high = 100 * interval(count, trials)
    return (100 * count / trials, low, high) if trials else _NOT_SIMULATED


def number(
    section: str,
    claim: str,
    published: str,
    exact: float,
    simulated: Estimate = _NOT_SIMULATED,
    on_paper_grid: float | None = None,
) -> Claim:
    """A number agrees if ours rounds to it."""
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
    """A statement in words agrees if our measure of it lies within the range that it implies."""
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
