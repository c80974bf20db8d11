"""What a check is given, and what it gives back."""

import math
from dataclasses import dataclass

from foxabm.common.log_odds import Array
from foxabm.population import Population
from foxabm.propagation import Distribution
from foxabm.validation.statistics import binomial


@dataclass(frozen=True)
class CheckResult:
    p_value: float
    detail: str

    def __post_init__(self) -> None:
        if math.isnan(self.p_value):  # a check that could not be computed has not passed
            object.__setattr__(self, "p_value", 0.0)

    def hinting(self, hint: str) -> "CheckResult":
        """With a likely cause added, if the check is far from passing."""
        return CheckResult(self.p_value, f"{self.detail}; {hint}") if self.p_value < 1e-6 else self


class LeftOut(Exception):
    """A check that does not apply here, and why."""

    def check(self) -> CheckResult:
        """Stands in for each check that this reason rules out."""
        raise LeftOut(*self.args)


@dataclass(frozen=True, eq=False)
class Checks:
    exact: Distribution
    population: Population

    @property
    def payoff_range(self) -> tuple[float, float]:
        """The least and the most that a fox can earn."""
        steps, payoffs = self.exact.scenario.steps, self.exact.scenario.true_payoffs
        return steps * min(payoffs), steps * max(payoffs)

    def exact_digs(self, world: str) -> tuple[Array, Array]:
        """The share with at most 0, 1, ... digs, and its error."""
        below, error = self.exact.digs(world)
        if (error >= 1).all():
            raise LeftOut("the exact route cannot count digs here")
        return below, error

    def needs(self, *columns: str) -> None:
        if missing := [name for name in columns if name not in self.population.columns]:
            raise LeftOut(f"the table has no {missing[0]} column")


def share(count: int, trials: int, chance: float, error: float = 1e-9) -> CheckResult:
    if not trials:
        raise LeftOut("there are no foxes to count")
    detail = f"{count:,} of {trials:,} seen, {trials * chance:,.1f} expected"
    return CheckResult(binomial(count, trials, chance, error), detail)
