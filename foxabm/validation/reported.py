"""Check the numbers that a report shows and a results folder stores.

The other checks read the exact distribution and the foxes' counts directly, so they would miss a
mistake made in turning those into a summary or a table. These checks read the summaries and tables
themselves. The *history* is the exact route's table of shares at birth and after each step.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from foxabm.common.belief_classes import class_of, wrong_class
from foxabm.common.log_odds import CLASS_EDGES, CLASSES, Array
from foxabm.scenario.episodes import EPISODE_MEASURES
from foxabm.validation.check_results import CheckResult, LeftOut
from foxabm.validation.each_world import WorldChecks
from foxabm.validation.statistics import binomials, hoeffding

_ROUNDING = 1e-9  # two copies of one number may differ by this much
# A share may be off by this much more than its stated error, which is only an estimate and is least
# reliable for the rarest shares.
_SUMMARY_ALLOWANCE, _TABLE_ALLOWANCE = 1e-4, 2e-3
# If a table agrees with the foxes only by allowing an error above this, the run is inconclusive.
_LARGEST_TRUSTED_ERROR = 0.01


class Shares(NamedTuple):
    """Simulated shares beside the exact ones. Each field except the first may be an array."""

    name: str  # a description, with {} for the label if there are several shares
    simulated: Any
    foxes: Any  # the denominator of each simulated share
    exact: Any
    error: Any  # the stated error of each exact share
    labels: Any = 0  # what distinguishes the shares, such as their steps


class ReportedChecks:
    """The checks of the reported numbers for the foxes that were born in one world."""

    def __init__(self, checks: WorldChecks, tables: dict[str, pd.DataFrame]) -> None:
        self.checks, self.world = checks, checks.world
        self.tables = {name: table[table.world == self.world] for name, table in tables.items()}
        self.exact, self.population = checks.exact, checks.population
        self.tally, self.row = self.population.tally, self.population.row_of(self.world)
        self.history = self.tables["history"].set_index("step")

    def all(self) -> dict[str, Callable[[], CheckResult]]:
        """Return the checks, by title."""
        return {"reported shares": self.final_shares, "reported tables": self.in_tables}

    def final_shares(self) -> CheckResult:
        """Check each share in the summary against the stored tables and against the other route."""
        exact = self.exact.to_dict()[self.world]
        simulated = self.population.to_dict()[self.world]
        stored = self.tables["shares"].set_index("route").to_dict("index")
        last_step = self.history.loc[self.exact.scenario.steps].to_dict()
        copies = [
            ("exact", exact, stored.get("exact", {}), "the table of shares"),
            ("simulated", simulated, stored.get("simulated", {}), "the table of shares"),
            ("exact", exact, exact | last_step, "the last step of the history"),
        ]
        for route, summary, copy, place in copies:
            for name in sorted(summary.keys() - {"error"}):
                value, copied = summary[name], copy.get(name, np.nan)
                if not np.isclose(value, copied, _ROUNDING, _ROUNDING, equal_nan=True):
                    found = f"{value:.6g} in the summary, but {copied:.6g} in {place}"
                    return CheckResult(0.0, f"the {route} {name} is {found}")
        if self.population.engine != "table" and (
            lost := exact.keys() - {*simulated, "error", *EPISODE_MEASURES}
        ):
            return CheckResult(0.0, f"the foxes have no {min(lost)}")
        error, shares = exact["error"] + self._share_near_one_half(), []
        checked_elsewhere = ("payoff", *EPISODE_MEASURES)
        for name in (name for name in exact if name in simulated and name not in checked_elsewhere):
            took_last_step = self.tally.choices[self.row, -1].sum()
            foxes = took_last_step if name == "dig_rate" else self.checks.alive
            shares.append(Shares(name, simulated[name], foxes, exact[name], error))
        return _check_shares(shares, _SUMMARY_ALLOWANCE)

    def _share_near_one_half(self) -> float:
        """Return the share so near a belief of 0.5 that rounding could change how it is counted."""
        edge_tolerance, (low, high) = self.population.edge_tolerance, self.tally.class_edges
        beliefs = np.array(
            [
                low - edge_tolerance,
                CLASS_EDGES[0] + edge_tolerance,
                CLASS_EDGES[1] - edge_tolerance,
                high + edge_tolerance,
            ]
        )
        below, error = self.exact.cdf(self.world, beliefs)
        return float(abs(below[1] - below[0]) + abs(below[3] - below[2]) + 2 * error.max())

    def in_tables(self) -> CheckResult:
        """Check the tables from which the figures are drawn."""
        results = [
            _check_shares([self._bars(), *self._shares_by_step], _TABLE_ALLOWANCE),
            *self._last_belief_tests(),
        ]
        worst = min(results, key=lambda result: result.p_value)
        return CheckResult(min(1.0, len(results) * worst.p_value), worst.detail)

    def imprecision_notes(self, level: float) -> list[str]:
        """Return a note if a table agrees with the foxes only because its stated error is large.

        `level` is the p-value at or below which a test fails.
        """
        if self.population.engine == "table":  # rounded beliefs can make a whole bar uncertain
            return []
        capped = [
            s._replace(error=np.minimum(s.error, _LARGEST_TRUSTED_ERROR))
            for s in self._shares_by_step
        ]
        if (
            result := _check_shares([self._cumulative_bars(), *capped], _TABLE_ALLOWANCE)
        ).p_value > level:
            return []
        return [
            f"Part of the exact result for the {self.world} world is too imprecise to be trusted. "
            f"It differs from the foxes, though within its stated error ({result.detail})."
        ]

    @cached_property
    def _shares_by_step(self) -> list[Shares]:
        """All the shares that are reported for each step."""
        return [*self._digs_and_survival_by_step(), *self._beliefs_by_step()]

    def _bars(self) -> Shares:
        """Return the share in each bar of the histogram of final beliefs."""
        bars = self.tables["beliefs"]
        at_edges = self.checks.below[1][np.searchsorted(self.tally.edges, bars.high[:-1])]
        error = np.convolve(at_edges, [1, 1])
        name, alive = "the bar of beliefs that ends at {:.3g}", self.checks.alive
        return Shares(name, bars.simulated, alive, bars.exact, error, bars.high)

    def _cumulative_bars(self) -> Shares:
        """Return the histogram's cumulative shares, with an error that covers a shift of one bar.

        The exact route's grid may put part of a sharp peak in the next bar, but no further away.
        """
        _, simulated, alive, exact, _, high = self._bars()
        below = np.r_[0, exact.cumsum(), 1]
        least, most = below[:-2], below[2:]
        error = abs(most - least) / 2 + _LARGEST_TRUSTED_ERROR
        simulated = simulated.cumsum().clip(upper=1)
        return Shares("beliefs below {:.3g}", simulated, alive, (least + most) / 2, error, high)

    def _digs_and_survival_by_step(self) -> Iterator[Shares]:
        """Yield the dig rate and the survival in each step."""
        rates = self.tables["dig_rate"]
        if "simulated" in rates:
            foxes = self.tally.choices[self.row, rates.step].sum(axis=1)
            error = self.history.error[rates.step]
            yield Shares("digs in step {}", rates.simulated, foxes, rates.exact, error, rates.step)
        if "survival" in self.tables:
            alive = self.tables["survival"]
            born = self.tally.born[self.row]
            yield Shares("alive after step {}", alive.simulated, born, alive.exact, 0, alive.step)

    def _beliefs_by_step(self) -> Iterator[Shares]:
        """Yield the history's shares beside the shares in two samples of simulated foxes.

        One sample is the foxes whose life ended at each step. The other is the simulation's first
        foxes, whose steps are all recorded.
        """
        if self.population.first_trials is None:  # another program's foxes
            return
        ended = self.tables["wrong_at_last_step"]
        exact, name = self.history.loc[ended.step], wrong_class(self.world)
        foxes = self.tally.lifespans[self.row, ended.step].sum(axis=1)
        label = f"{name} after step {{}}"
        yield Shares(label, ended.simulated, foxes, exact[name], exact.error, ended.step)

        flags = self._flags_of_first_foxes()
        by_step = flags.groupby("step")
        foxes, simulated = by_step.size(), by_step.mean()
        exact = self.history.loc[simulated.index]
        for name in simulated.columns.intersection(exact.columns):
            label = f"{name} after step {{}}"
            yield Shares(label, simulated[name], foxes, exact[name], exact.error, exact.index)

    def _flags_of_first_foxes(self) -> pd.DataFrame:
        """Return whether the fox counts towards each share, at its birth and after each step."""
        trials, learner = self.population.first_trials, self.exact.policy.learner
        assert trials is not None
        trials = trials[(trials.world == self.world) & (trials.step < len(self.history))]
        born = np.ones(np.count_nonzero(trials.step == 1), int)
        classes = class_of(np.r_[born * learner.belief(learner.start()), trials.belief])
        met_badger = np.r_[0 * born, (trials.dug & trials.badger).groupby(trials.fox).cumsum()] > 0
        in_bad = np.r_[born * (self.world == "bad"), trials.get("world_now", trials.world) == "bad"]
        flags = {name: classes == number for number, name in enumerate(CLASSES)}
        flags["believe_bad_unhurt"] = flags["believe_bad"] & ~met_badger
        flags["in_bad_now"] = in_bad = in_bad > 0
        flags["wrong_in_good_now"] = flags["believe_bad"] & ~in_bad
        flags["wrong_in_bad_now"] = flags["believe_good"] & in_bad
        return pd.DataFrame(flags | {"step": np.r_[0 * born, trials.step]})

    def _last_belief_tests(self) -> Iterator[CheckResult]:
        """Yield tests of the foxes' last beliefs against the history at their last steps."""
        lives = self.tally.lifespans[self.row]
        if self.population.first_trials is None:
            return
        foxes, weights = int(lives.sum()), lives.sum(axis=1) / lives.sum()
        for name, seen in zip(CLASSES, lives.sum(axis=0), strict=True):
            chance, error = weights @ self.history[name], weights @ self.history.error
            detail = f"{name} at the end of life: {seen:,} seen, {foxes * chance:,.1f} expected"
            yield CheckResult(
                hoeffding(seen / foxes, foxes, chance, error + _TABLE_ALLOWANCE), detail
            )


def _check_shares(groups: list[Shares], allowance: float) -> CheckResult:
    """Test each share by an exact binomial test, allowing `allowance` beyond its stated error.

    The shares count the same foxes, so the tests are combined by Bonferroni's correction.
    """
    tests, worst = 0, CheckResult(np.inf, "")
    for name, *fields in groups:
        arrays: list[Array] = list(np.broadcast_arrays(*map(np.atleast_1d, fields)))
        is_shown = (arrays[1] != 0) | ~np.isnan(arrays[0])  # skip 0 / 0, which is NaN
        simulated, foxes, exact, error, labels = (array[is_shown] for array in arrays)
        if not len(foxes):
            continue
        is_share = (foxes > 0) & (simulated >= 0) & (simulated <= 1)
        counts = np.rint(np.where(is_share, simulated, np.nan) * foxes)
        p_values = binomials(counts, foxes, exact, error + allowance)
        tests, k = tests + len(p_values), p_values.argmin()
        if p_values[k] < worst.p_value:
            values = f"{simulated[k]:.4g} simulated, {exact[k]:.4g} exact"
            worst = CheckResult(p_values[k], f"worst fit at {name.format(labels[k])}: {values}")
    if not tests:
        raise LeftOut("there are no foxes to count")
    return CheckResult(min(1.0, tests * worst.p_value), worst.detail)
