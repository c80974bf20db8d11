"""Checks over all foxes. Most are identities of Bayesian learning, and use no propagator."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from foxabm.validation.check import Checks, LeftOut, Outcome, share
from foxabm.validation.statistics import bennett, binomial, hoeffding


@dataclass(frozen=True, eq=False)
class WholeChecks(Checks):
    def all(self) -> dict[str, Callable[[], Outcome]]:
        checks = {
            "split between worlds": self.split,
            "mean belief": self.mean_belief,
            "calibration": self.calibration,
            "lifetime value": self.value,
            "independent lifespans": self.independent_lives,
            "independent digs": self.independent_digs,
        }
        if self.population.tally.overlong.any():
            checks["number of steps"] = self.overlong
        return checks

    def _needs_the_prior(self) -> None:
        if self.exact.scenario.actual:
            raise LeftOut("every fox lives in the actual world, which the fox's model lacks")
        if not self.population.by_prior:
            raise LeftOut("worlds of birth were not drawn from the prior")

    def _needs_true_bayes(self) -> None:
        self._needs_the_prior()
        if not self.exact.scenario.fox_is_right:
            raise LeftOut("the fox does not know of the vicious circle")
        if self.exact.policy.method == "paper":
            raise LeftOut("the paper's grid rounds beliefs, so they are not exactly Bayesian")
        if not self.population.tally.alive.any():
            raise LeftOut("no fox survived")

    def split(self) -> Outcome:
        self._needs_the_prior()
        born = self.population.tally.born
        outcome = share(int(born[1]), int(born.sum()), self.exact.scenario.prior)
        if self.population.engine == "table":
            return outcome.hinting("if you chose the worlds yourself, check each one's rows alone")
        return outcome

    def mean_belief(self) -> Outcome:
        """Evidence moves belief, but not its mean. Only switching does that."""
        self._needs_true_bayes()
        scenario, tally = self.exact.scenario, self.population.tally
        expected, switching = scenario.prior, scenario.switching
        for _ in range(scenario.steps):
            expected = expected * (1 - switching.to_good) + (1 - expected) * switching.to_bad
        alive = int(tally.alive.sum())
        mean = min(tally.belief_sums.sum() / alive, 1)
        p_value = hoeffding(mean, alive, expected, self.population.rounding + 1e-9)
        return Outcome(p_value, f"{mean:.6g} seen, {expected:.6g} expected")

    def calibration(self) -> Outcome:
        """Of the foxes that believe q, a share q are in the bad world.

        Beliefs vary within a tenth, which only makes the binomial test cautious (Hoeffding 1956).
        """
        self._needs_true_bayes()
        if self.exact.scenario.worlds_switch:
            self.needs("world_now")
        tally, slack = self.population.tally, self.population.rounding + 1e-9
        tenth = np.minimum(np.r_[0, tally.edges] * 10, 9).astype(int)
        in_good, in_bad = (np.bincount(tenth, now) for now in tally.beliefs.sum(axis=0))
        totals, believed = in_good + in_bad, np.bincount(tenth, tally.belief_sums.sum(axis=0))
        p_values = {
            k: binomial(int(in_bad[k]), int(totals[k]), believed[k] / totals[k], slack)
            for k in np.flatnonzero(totals)
        }
        k = min(p_values, key=p_values.__getitem__)
        detail = (
            f"furthest at beliefs {k / 10} to {(k + 1) / 10}: "
            f"{in_bad[k]:,.0f} in the bad world, {believed[k]:,.1f} expected"
        )
        return Outcome(min(1.0, len(p_values) * p_values[k]), detail)

    def value(self) -> Outcome:
        """Payoff so far, plus what the survivors can still expect, is the value at the prior."""
        self._needs_true_bayes()
        scenario, policy, tally = self.exact.scenario, self.exact.policy, self.population.tally
        if scenario.exposure:
            raise LeftOut("the policy's value does not allow for exposure")
        self.needs("payoff", "alive")
        born, counts = int(tally.born.sum()), tally.beliefs.sum(axis=(0, 1))
        # A survivor's remaining value lies between those at the ends of its bin, give or take twice
        # what refining the curve changed nearby.
        bounds, slack = np.r_[0, tally.edges, 1], self.population.blur
        beliefs = np.array([bounds[:-1] - slack, bounds[1:] + slack])
        values = policy.curve(beliefs)
        doubt = abs(values - (policy.coarser or policy).curve(beliefs)).max(axis=0)
        doubt = 2 * maximum_filter1d(doubt, 5) + np.ptp(values, axis=0) / 2
        seen = (tally.payoffs[:, 0].sum() + counts @ values.mean(axis=0)) / born

        (least, most), largest = self.payoff_range, abs(policy.curve.values).max()
        weights = np.array([1 - scenario.prior, scenario.prior])
        means, sds, _ = np.array([self.exact.payoff(world) for world in scenario.true_worlds]).T
        sd = np.sqrt(weights @ (sds**2 + (means - weights @ means) ** 2))
        # The sd of a sum is at most the sum of the sds.
        sd += largest * np.sqrt(scenario.discount**scenario.steps)
        error = counts @ doubt / born + policy.value_error + 1e-9 * (most - least)
        error += self.population.payoff_rounding
        reach = (most - policy.value if seen > policy.value else policy.value - least) + largest
        p_value = bennett(abs(seen - policy.value) - error, born, sd, reach)
        return Outcome(p_value, f"{seen:.6g} seen, {policy.value:.6g} expected")

    def independent_lives(self) -> Outcome:
        """Foxes that share their luck have the right distribution, but too little information."""
        self.needs("fox", "alive", "steps_lived")
        pairs, alike = self.population.tally.same_life.sum(axis=0).tolist()
        return share(alike, pairs, np.square(self.exact.scenario.lifespans()).sum())

    def independent_digs(self) -> Outcome:
        self.needs("fox", "digs")
        (pairs, alike), expected, error = self.population.tally.same_digs.T, 0.0, 0.0
        for world, count in zip(self.exact.scenario.true_worlds, pairs, strict=True):
            below, doubt = self.exact.digs(world)
            weight = count / max(pairs.sum(), 1)
            expected += weight * np.square(np.diff(below, prepend=0)).sum()
            error += weight * 4 * doubt.max()
        return share(int(alike.sum()), int(pairs.sum()), expected, error)

    def overlong(self) -> Outcome:
        count, steps = self.population.tally.overlong.sum(), self.exact.scenario.steps
        return Outcome(0.0, f"{count:,} foxes have more than {steps} steps or digs")
