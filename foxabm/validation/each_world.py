"""Compare the foxes born in one world with the exact result for that world.

The checks read the population's *tally*, which holds counts and sums over its foxes, with beliefs
counted in fine bins. A check covers only the foxes that survive the last step, unless its docstring
says otherwise. Each check allows for the exact result's estimated error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from foxabm.common.belief_classes import wrong_belief
from foxabm.common.log_odds import FINE_EDGES, Array
from foxabm.validation.check_results import CheckResult, LeftOut, PopulationChecks, check_share
from foxabm.validation.statistics import at_least, bennett, binomials, goodness_of_fit


@dataclass(frozen=True, eq=False)
class WorldChecks(PopulationChecks):
    """The checks of the foxes that were born in `world`."""

    world: str

    def all(self) -> dict[str, Callable[[], CheckResult]]:
        """Return the checks for this scenario, by title."""
        checks = {
            "belief distribution": self.beliefs,
            "share that is wrong": self.wrong,
            "dig counts": self.digs,
            "dig rate": self.dig_rate,
            "dig rate by step": self.dig_rate_by_step,
            "believe bad unhurt": self.believe_bad_without_badgers,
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
        """This world's index on the first axis of the tally's arrays."""
        return self.population.row_of(self.world)

    @property
    def alive(self) -> int:
        """The number of survivors."""
        return int(self.population.tally.alive[self._row])

    @cached_property
    def _counts(self) -> Array:
        """The number of survivors in each bin of belief."""
        return self.population.tally.beliefs[self._row].sum(axis=0)

    @cached_property
    def below(self) -> tuple[Array, Array]:
        """The exact cumulative share at each inner edge of the bins of belief, and its error.

        The error includes the share that is so near the edge that rounding could move it across.
        """
        edges, edge_tolerance = self.population.tally.edges, self.population.edge_tolerance
        (low, _), (high, _) = (
            self.exact.cdf(self.world, edges + shift) for shift in (-edge_tolerance, edge_tolerance)
        )
        below, error = self.exact.cdf(self.world, edges)
        return below, error + np.maximum(high - below, below - low)

    def beliefs(self) -> CheckResult:
        """Check the distribution of final beliefs."""
        edges, (below, error) = self.population.tally.edges, self.below
        if self.exact.policy.method == "paper":
            # That grid rounds beliefs to thousandths, so only edges that lie midway between two
            # thousandths can be tested. An error of 1 makes the test ignore the other edges.
            between = abs((edges - FINE_EDGES[0] + 0.0005) % 0.001 - 0.0005) < 1e-4
            error = np.where(between, error, 1.0)
        bounds = np.r_[0, edges, 1]
        return _check_bins(
            self._counts,
            below,
            error,
            lambda a, b: f"beliefs {bounds[a]:.6g} to {bounds[b + 1]:.6g}",
        )

    def on_lattice(self) -> CheckResult:
        """Check that no belief lies in a bin that the exact result on the lattice leaves empty."""
        below, error = self.below
        most = np.diff(np.r_[0, below, 1]) + np.convolve(error, [1, 1])
        empty = most < 1e-11
        impossible = self._counts * empty
        detail = "every belief is one that the model can reach"
        if impossible.any():
            detail = (
                f"the model cannot give the belief of {impossible.sum():,} of these foxes, such as "
                f"{self._example_in(int(impossible.argmax()))}"
            )
        return CheckResult(at_least(int(impossible.sum()), self.alive, most[empty].sum()), detail)

    def _example_in(self, bin_index: int) -> str:
        """Return a survivor's belief in this bin, with its row if it came from a table of foxes."""
        tally, row_numbers = self.population.tally, self.population.row_numbers
        if row_numbers is None:
            return f"{tally.belief_sums[self._row][bin_index] / self._counts[bin_index]:.4g}"
        foxes = self.population.table
        in_bin = np.searchsorted(tally.edges, foxes.belief) == bin_index
        first = (in_bin & (foxes.world == self.world) & foxes.get("alive", True)).argmax()
        return f"{foxes.belief.iloc[first]:.4g} in row {row_numbers[first]}"

    def _believers(self, bad: bool) -> tuple[int, float, float]:
        """Return how many survivors believe bad (or good), the exact share, and its error."""
        below, error = self.below
        edge = int(np.searchsorted(self.population.tally.edges, 0.5))
        if bad:
            return int(self._counts[edge + 1 :].sum()), 1 - below[edge], error[edge]
        return int(self._counts[:edge].sum()), below[edge - 1], error[edge - 1]

    @property
    def wrong_share(self) -> tuple[int, float, float]:
        """The number of survivors with the wrong belief, the exact share, and its error.

        In the actual world, where neither belief is right, those that believe bad are counted.
        """
        return self._believers(bad=wrong_belief(self.world) == "bad")

    def wrong(self) -> CheckResult:
        """Check the share of survivors with the wrong belief."""
        count, chance, error = self.wrong_share
        return check_share(count, self.alive, chance, error)

    def believe_bad_without_badgers(self) -> CheckResult:
        """Check the share of survivors that believe bad although they never dug up a badger."""
        self.needs("badgers")
        exact = self.exact.shares.loc[self.world]
        # A rounded belief just above 0.5 may be counted as undecided, so allow for that share.
        _, above, above_error = self._believers(bad=True)
        error = exact.error + above_error + abs(above - exact.believe_bad)
        count = int(self.population.tally.unhurt[self._row])
        return check_share(count, self.alive, exact.believe_bad_unhurt, error)

    def digs(self) -> CheckResult:
        """Check the distribution of the number of digs in a life."""
        self.needs("digs")
        below, error = self.exact_digs(self.world)
        counts = self.population.tally.digs[self._row]
        return _check_bins(counts, below[:-1], error[:-1], lambda a, b: f"{_span(a, b)} digs")

    def dig_rate(self) -> CheckResult:
        """Check the share that dug in the last step, among the foxes that took that step."""
        last = self._dig_rates.iloc[-1]
        return check_share(int(last.digs), int(last.foxes), last.dig_rate, last.error)

    def dig_rate_by_step(self) -> CheckResult:
        """Check the share that dug in each step, among the foxes that took that step.

        The same foxes appear in many steps, so the tests are combined by Bonferroni's correction.
        """
        rates = self._dig_rates[self._dig_rates.foxes > 0]
        p_values = binomials(*rates[["digs", "foxes", "dig_rate", "error"]].to_numpy().T)
        worst = rates.iloc[p_values.argmin()]
        detail = (
            f"worst fit in step {worst.step:.0f}: {worst.digs:,.0f} of {worst.foxes:,.0f} seen, "
            f"{worst.foxes * worst.dig_rate:,.1f} expected"
        )
        return CheckResult(min(1.0, len(rates) * p_values.min()), detail)

    @cached_property
    def _dig_rates(self) -> pd.DataFrame:
        """A row for each step, with the exact dig rate, its error, and counts of foxes and digs."""
        passes, digs = self.population.tally.choices[self._row, 1:].T
        if not (passes + digs).any():
            raise LeftOut("there is no table of trials")
        history = self.exact.history
        exact = history.loc[
            (history.world == self.world) & (history.step > 0), ["step", "dig_rate", "error"]
        ]
        return exact.assign(error=exact.error + 1e-9, foxes=passes + digs, digs=digs)

    def survival(self) -> CheckResult:
        """Check the share of all foxes that survive, which should be (1 - death_rate)^steps."""
        self.needs("alive")
        scenario, born = self.exact.scenario, int(self.population.tally.born[self._row])
        result = check_share(self.alive, born, scenario.discount**scenario.steps)
        if self.alive == born:
            return result.with_hint("if the table holds only survivors, remove its alive column")
        return result

    def lifespans(self) -> CheckResult:
        """Check the distribution of the number of steps lived, among all foxes."""
        self.needs("alive", "steps_lived")
        counts = self.population.tally.lifespans[self._row].sum(axis=1)
        below = np.cumsum(self.exact.scenario.lifespans())[:-1]
        return _check_bins(
            counts, below, np.full(len(below), 1e-9), lambda a, b: f"{_span(a, b)} steps"
        )

    def payoff(self) -> CheckResult:
        """Check the mean total payoff of all foxes, by Bennett's inequality.

        A table with no `alive` column is taken to hold only survivors.
        """
        self.needs("payoff")
        tally, survivors = self.population.tally, "alive" not in self.population.columns
        mean, sd, error = self.exact.payoff(self.world, survivors=survivors)
        seen = tally.payoffs[self._row, 0] / tally.born[self._row]
        if not survivors:  # take both means from the summary, so that it is tested too
            mean, seen = (x.to_dict()[self.world]["payoff"] for x in (self.exact, self.population))
        least, most = self.payoff_range
        gap = abs(seen - mean) - error - self.population.payoff_rounding - 1e-9 * (most - least)
        reach = most - mean if seen > mean else mean - least
        # The sd has numerical error too, so it is raised by 1%, which can only raise the p-value.
        p_value = bennett(gap, int(tally.born[self._row]), 1.01 * sd, reach)
        return CheckResult(p_value, f"{seen:.6g} seen, {mean:.6g} expected")

    def present_world(self) -> CheckResult:
        """Check the share of survivors that are in the bad world at the end, after any switches."""
        self.needs("world_now")
        in_bad = int(self.population.tally.beliefs[self._row, 1].sum())
        return check_share(in_bad, self.alive, self.exact.shares.in_bad_now[self.world])


def _span(first: int, last: int) -> str:
    """Return a range of whole numbers in words, such as "3 to 5" or "3"."""
    return f"{first} to {last}" if first < last else str(first)


def _check_bins(
    counts: Array, below: Array, error: Array, name: Callable[[int, int], str]
) -> CheckResult:
    """Check binned counts against the exact cumulative shares `below`, which have this `error`.

    `name` describes a range of bins, given its first and last index.
    """
    fit = goodness_of_fit(counts, below, error)
    if fit is None:
        raise LeftOut("nearly all foxes are expected to fall in the same bin")
    where = name(fit.first, fit.last)
    return CheckResult(
        fit.p_value, f"worst fit at {where}: {fit.seen:,} seen, {fit.expected:,.1f} expected"
    )
