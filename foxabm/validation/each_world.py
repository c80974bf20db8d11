"""Checks of the foxes born in one world against the exact distribution there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from foxabm.common.belief_classes import wrong_belief
from foxabm.common.log_odds import FINE_EDGES, Array
from foxabm.validation.check_results import CheckResult, Checks, LeftOut, share
from foxabm.validation.statistics import at_least, bennett, binomials, goodness_of_fit


@dataclass(frozen=True, eq=False)
class WorldChecks(Checks):
    world: str

    def all(self) -> dict[str, Callable[[], CheckResult]]:
        checks = {
            "belief distribution": self.beliefs,
            "share that is wrong": self.wrong,
            "dig counts": self.digs,
            "dig rate": self.dig_rate,
            "dig rate by step": self.dig_rate_by_step,
            "believe bad unhurt": self.unhurt,
            "survival": self.survival,
            "lifespans": self.lifespans,
            "mean payoff": self.payoff,
        }
        if self.exact.policy.method == "lattice":
            checks["beliefs on the lattice"] = self.on_lattice
        if self.exact.scenario.worlds_switch:
            checks["present world"] = self.present_world
        return checks

    @property
    def _row(self) -> int:
        return self.population.row_of(self.world)

    @property
    def alive(self) -> int:
        return int(self.population.tally.alive[self._row])

    @cached_property
    def _counts(self) -> Array:
        return self.population.tally.beliefs[self._row].sum(axis=0)

    @cached_property
    def below(self) -> tuple[Array, Array]:
        """The exact share below each of the tally's edges, and its error."""
        edges, blur = self.population.tally.edges, self.population.blur
        (low, _), (high, _) = (self.exact.cdf(self.world, edges + shift) for shift in (-blur, blur))
        below, error = self.exact.cdf(self.world, edges)
        return below, error + np.maximum(high - below, below - low)

    def beliefs(self) -> CheckResult:
        edges, (below, error) = self.population.tally.edges, self.below
        if self.exact.policy.method == "paper":
            # That grid says nothing of where beliefs lie between its rounding points.
            between = abs((edges - FINE_EDGES[0] + 0.0005) % 0.001 - 0.0005) < 1e-4
            error = np.where(between, error, 1.0)
        bounds = np.r_[0, edges, 1]
        return _fit(
            self._counts,
            below,
            error,
            lambda a, b: f"beliefs {bounds[a]:.6g} to {bounds[b + 1]:.6g}",
        )

    def on_lattice(self) -> CheckResult:
        below, error = self.below
        most = np.diff(np.r_[0, below, 1]) + np.convolve(error, [1, 1])
        empty = most < 1e-11
        strays = self._counts * empty
        detail = "no belief lies where the lattice has none"
        if strays.any():
            near = self.population.tally.belief_sums[self._row][strays.argmax()] / strays.max()
            detail = f"{strays.sum():,} beliefs lie where the lattice has none, as at {near:.4g}"
        return CheckResult(at_least(int(strays.sum()), self.alive, most[empty].sum()), detail)

    def _believers(self, bad: bool) -> tuple[int, float, float]:
        """How many believe in one world, the exact share that should, and its error."""
        below, error = self.below
        edge = int(np.searchsorted(self.population.tally.edges, 0.5))
        if bad:
            return int(self._counts[edge + 1 :].sum()), 1 - below[edge], error[edge]
        return int(self._counts[:edge].sum()), below[edge - 1], error[edge - 1]

    @property
    def wrong_share(self) -> tuple[int, float, float]:
        """In `actual`, where neither belief is right, this is of those who believe bad."""
        return self._believers(bad=wrong_belief(self.world) == "bad")

    def wrong(self) -> CheckResult:
        count, chance, error = self.wrong_share
        return share(count, self.alive, chance, error)

    def unhurt(self) -> CheckResult:
        self.needs("badgers")
        exact = self.exact.shares.loc[self.world]
        # Rounding hides some of those just above 0.5.
        _, above, doubt = self._believers(bad=True)
        error = exact.error + doubt + abs(above - exact.believe_bad)
        count = int(self.population.tally.unhurt[self._row])
        return share(count, self.alive, exact.believe_bad_unhurt, error)

    def digs(self) -> CheckResult:
        self.needs("digs")
        below, error = self.exact_digs(self.world)
        counts = self.population.tally.digs[self._row]
        return _fit(counts, below[:-1], error[:-1], lambda a, b: f"{_span(a, b)} digs")

    def dig_rate(self) -> CheckResult:
        last = self._dig_rates.iloc[-1]
        return share(int(last.digs), int(last.foxes), last.dig_rate, last.error)

    def dig_rate_by_step(self) -> CheckResult:
        """Steps share their foxes, so Bonferroni's bound joins their tests."""
        rates = self._dig_rates[self._dig_rates.foxes > 0]
        p_values = binomials(*rates[["digs", "foxes", "dig_rate", "error"]].to_numpy().T)
        worst = rates.iloc[p_values.argmin()]
        detail = (
            f"furthest in step {worst.step:.0f}: {worst.digs:,.0f} of {worst.foxes:,.0f} seen, "
            f"{worst.foxes * worst.dig_rate:,.1f} expected"
        )
        return CheckResult(min(1.0, len(rates) * p_values.min()), detail)

    @cached_property
    def _dig_rates(self) -> pd.DataFrame:
        """For each step: the exact rate and its error, the foxes that took it, and their digs."""
        passes, digs = self.population.tally.choices[self._row, 1:].T
        if not (passes + digs).any():
            raise LeftOut("there is no table of trials")
        history = self.exact.history
        exact = history.loc[
            (history.world == self.world) & (history.step > 0), ["step", "dig_rate", "error"]
        ]
        return exact.assign(error=exact.error + 1e-9, foxes=passes + digs, digs=digs)

    def survival(self) -> CheckResult:
        self.needs("alive")
        scenario, born = self.exact.scenario, int(self.population.tally.born[self._row])
        outcome = share(self.alive, born, scenario.discount**scenario.steps)
        if self.alive == born:
            return outcome.hinting("if the table holds only survivors, remove its alive column")
        return outcome

    def lifespans(self) -> CheckResult:
        self.needs("alive", "steps_lived")
        counts = self.population.tally.lives[self._row].sum(axis=1)
        below = np.cumsum(self.exact.scenario.lifespans())[:-1]
        return _fit(counts, below, np.full(len(below), 1e-9), lambda a, b: f"{_span(a, b)} steps")

    def payoff(self) -> CheckResult:
        self.needs("payoff")
        tally, survivors = self.population.tally, "alive" not in self.population.columns
        mean, sd, error = self.exact.payoff(self.world, survivors=survivors)
        seen = tally.payoffs[self._row, 0] / tally.born[self._row]
        if not survivors:  # the two means as they are reported
            mean, seen = (x.to_dict()[self.world]["payoff"] for x in (self.exact, self.population))
        least, most = self.payoff_range
        gap = abs(seen - mean) - error - self.population.payoff_rounding - 1e-9 * (most - least)
        reach = most - mean if seen > mean else mean - least
        p_value = bennett(gap, int(tally.born[self._row]), 1.01 * sd, reach)
        return CheckResult(p_value, f"{seen:.6g} seen, {mean:.6g} expected")

    def present_world(self) -> CheckResult:
        self.needs("world_now")
        in_bad = int(self.population.tally.beliefs[self._row, 1].sum())
        return share(in_bad, self.alive, self.exact.shares.in_bad_now[self.world])


def _span(first: int, last: int) -> str:
    return f"{first} to {last}" if first < last else str(first)


def _fit(counts: Array, below: Array, error: Array, name: Callable[[int, int], str]) -> CheckResult:
    fit = goodness_of_fit(counts, below, error)
    if fit is None:
        raise LeftOut("too few foxes are expected outside one bin")
    where = name(fit.first, fit.last)
    return CheckResult(
        fit.p_value, f"furthest at {where}: {fit.seen:,} seen, {fit.expected:,.1f} expected"
    )
