"""The types that all checks share.

A check is a function with no arguments. It returns a `CheckResult`, or raises `LeftOut` if it does
not apply.
"""

import math
from dataclasses import dataclass

from foxabm.common.log_odds import Array
from foxabm.population import Population
from foxabm.propagation import Distribution
from foxabm.validation.statistics import binomial


@dataclass(frozen=True)
class CheckResult:
    """A check's p-value, and a description of what was observed.

    A check that involves no sampling error gives 1 if it holds and 0 if it does not.
    """

    p_value: float
    detail: str

    def __post_init__(self) -> None:
        if math.isnan(self.p_value):  # a check that could not be computed has not passed
            object.__setattr__(self, "p_value", 0.0)

    def with_hint(self, hint: str) -> "CheckResult":
        """Return this result with a likely cause added to its detail, if the p-value is tiny."""
        return CheckResult(self.p_value, f"{self.detail}; {hint}") if self.p_value < 1e-6 else self


class LeftOut(Exception):
    """Raised by a check that does not apply. The message is the reason."""

    def check(self) -> CheckResult:
        """Raise this exception again. Use this method in place of a check that does not apply."""
        raise LeftOut(*self.args)


@dataclass(frozen=True, eq=False)
class PopulationChecks:
    """The base class of checks that compare a population with an exact result."""

    exact: Distribution
    population: Population

    @property
    def payoff_range(self) -> tuple[float, float]:
        """The total payoffs of a fox that gets the worst, or the best, payoff in every step."""
        steps, payoffs = self.exact.scenario.steps, self.exact.scenario.true_payoffs
        return steps * min(payoffs), steps * max(payoffs)

    def exact_digs(self, world: str) -> tuple[Array, Array]:
        """Return the exact shares of survivors with at most 0, 1, ... digs, and their errors."""
        below, error = self.exact.digs(world)
        if (error >= 1).all():
            raise LeftOut("the exact route cannot count digs here")
        return below, error

    def needs(self, *columns: str) -> None:
        """Leave the check out unless the table of foxes has all of these columns."""
        if missing := [name for name in columns if name not in self.population.columns]:
            raise LeftOut(f"the table has no {missing[0]} column")


def check_share(count: int, trials: int, chance: float, error: float = 1e-9) -> CheckResult:
    """Test `count` successes in `trials` against a probability that is known to within `error`."""
    if not trials:
        raise LeftOut("there are no foxes to count")
    detail = f"{count:,} of {trials:,} seen, {trials * chance:,.1f} expected"
    return CheckResult(binomial(count, trials, chance, error), detail)
