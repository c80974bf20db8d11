"""Checks that pool the foxes of all worlds.

Three of them (mean belief, calibration and lifetime value) are identities that hold for any correct
Bayesian learner, so their expected values do not come from the propagator. The others test the
worlds of birth, the independence of foxes, and the policy. The *tally* that they read holds the
population's counts and sums.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from foxabm.propagation.refinement import largest_nearby
from foxabm.validation.bellman import optimality
from foxabm.validation.check_results import CheckResult, LeftOut, PopulationChecks, check_share
from foxabm.validation.statistics import bennett, binomial, hoeffding


@dataclass(frozen=True, eq=False)
class AllFoxesChecks(PopulationChecks):
    """The checks that pool the worlds, other than those of the audit and the reference model."""

    def all(self) -> dict[str, Callable[[], CheckResult]]:
        """Return the checks, by title. The last two are included only if they fail."""
        checks = {
            "split between worlds": self.split,
            "mean belief": self.mean_belief,
            "calibration": self.calibration,
            "lifetime value": self.value,
            "independent lifespans": self.independent_lives,
            "independent digs": self.independent_digs,
            "best policy": self.best_policy,
        }
        if self.population.tally.impossible_counts.any():
            checks["number of steps"] = self.too_many_steps
        if np.isnan(self.population.tally.belief_sums).any():
            checks["beliefs are numbers"] = lambda: CheckResult(0.0, "a survivor's belief is NaN")
        return checks

    def needs_the_same_grid(self) -> None:
        """Leave the check out if the exact result is on the paper's grid but the foxes are not."""
        if self.exact.policy.method == "paper" and self.population.method not in ("paper", None):
            raise LeftOut("the exact result is on the paper's grid, and the foxes are not")

    def _needs_the_prior(self) -> None:
        if self.exact.scenario.actual:
            raise LeftOut("every fox lives in the actual world, which the fox's model lacks")
        if not self.population.born_by_prior:
            raise LeftOut("worlds of birth were not drawn from the prior")

    def _needs_a_bayesian(self) -> None:
        if not self.exact.scenario.is_bayesian:
            raise LeftOut("this learner is not the built-in Bayesian")

    def _needs_true_bayes(self) -> None:
        """Leave the check out unless the survivors' beliefs are correct posterior probabilities."""
        self._needs_a_bayesian()
        settings = self.exact.scenario.learner
        if (settings.badger_weight, settings.rabbit_weight) != (1, 1):
            raise LeftOut("weighted evidence is not Bayes' rule")
        self._needs_the_prior()
        if not self.exact.scenario.assumptions_hold:
            raise LeftOut("the fox does not know of the vicious circle")
        if self.exact.policy.method == "paper":
            raise LeftOut("the paper's grid rounds beliefs, so they are not exactly Bayesian")
        if not self.population.tally.alive.any():
            raise LeftOut("no fox survived")

    def split(self) -> CheckResult:
        """Check that the share of foxes born in the bad world is the prior."""
        self._needs_the_prior()
        born = self.population.tally.born
        result = check_share(int(born[1]), int(born.sum()), self.exact.scenario.prior)
        if self.population.engine == "table":
            return result.with_hint("if you chose the worlds yourself, check each one's rows alone")
        return result

    def mean_belief(self) -> CheckResult:
        """Check that the survivors' mean belief equals the probability of being in the bad world.

        Bayes' rule leaves the expected belief unchanged, so it is the prior unless worlds switch.
        """
        self._needs_true_bayes()
        scenario, tally = self.exact.scenario, self.population.tally
        expected, switching = scenario.prior, scenario.switching
        for _ in range(scenario.steps):
            expected = expected * (1 - switching.to_good) + (1 - expected) * switching.to_bad
        alive = int(tally.alive.sum())
        mean = min(tally.belief_sums.sum() / alive, 1)
        p_value = hoeffding(mean, alive, expected, self.population.rounding + 1e-9)
        return CheckResult(p_value, f"{mean:.6g} seen, {expected:.6g} expected")

    def calibration(self) -> CheckResult:
        """Check that, of the survivors with a belief q, a share q are in the bad world.

        Beliefs are put in ten bins of width 0.1, and the bins' tests are combined by Bonferroni's
        correction. Beliefs vary within a bin, which only makes the binomial test conservative
        (Hoeffding 1956).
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
            f"worst fit at beliefs {k / 10} to {(k + 1) / 10}: "
            f"{in_bad[k]:,.0f} in the bad world, {believed[k]:,.1f} expected"
        )
        return CheckResult(min(1.0, len(p_values) * p_values[k]), detail)

    def value(self) -> CheckResult:
        """Check that past payoff plus expected future payoff averages to the policy's value.

        If V(q) is the policy's expected future payoff at belief q, each fox gives one draw of

            total = payoff so far + V(last belief),

        where the second term is zero for a dead fox, and for one that knows when its life ends. The
        mean of the total is V(prior). Bennett's inequality tests that mean. It needs the total's
        standard deviation and its greatest distance from the mean, or upper bounds on them.
        """
        self._needs_true_bayes()
        scenario, policy, tally = self.exact.scenario, self.exact.policy, self.population.tally
        if scenario.exposure:
            raise LeftOut("the policy's value does not allow for exposure")
        if scenario.learner.stickiness:
            raise LeftOut("the policy's value does not allow for a habit")
        self.needs("payoff", "alive")
        assert policy.value is not None and policy.value_error is not None
        born = int(tally.born.sum())
        to_come, value_error = (0.0, 0.0) if scenario.learner.knows_end else self._value_to_come()
        seen = (tally.payoffs[:, 0].sum() + to_come) / born

        least, most = self.payoff_range
        error = value_error / born + policy.value_error + self.population.payoff_rounding
        error += 1e-9 * (most - least)

        # The sd of a sum is at most the sum of the sds. The total's second term is at most
        # `largest` in size and is zero for the dead, which bounds its mean square.
        largest = abs(policy.curve.values).max()
        sd = self._payoff_sd() + largest * np.sqrt(scenario.discount**scenario.steps)
        reach = largest + (most - policy.value if seen > policy.value else policy.value - least)
        p_value = bennett(abs(seen - policy.value) - error, born, sd, reach)
        return CheckResult(p_value, f"{seen:.6g} seen, {policy.value:.6g} expected")

    def _value_to_come(self) -> tuple[float, float]:
        """Return the sum of V(last belief) over the survivors, and a bound on its error.

        The tally records only each belief's bin, so V lies between its values at the bin's ends. V
        has an error of its own, which is estimated by comparing it with the curve solved on a
        coarser grid. The estimate is twice their largest difference within two bins of the fox's.
        """
        policy, tally, edge_tolerance = (
            self.exact.policy,
            self.population.tally,
            self.population.edge_tolerance,
        )
        bounds = np.r_[0, tally.edges, 1]
        ends = np.array([bounds[:-1] - edge_tolerance, bounds[1:] + edge_tolerance])
        at_ends = policy.curve(ends)
        refinement = abs(at_ends - (policy.coarser or policy).curve(ends)).max(axis=0)
        value_error = np.ptp(at_ends, axis=0) / 2 + 2 * largest_nearby(refinement, 2)
        survivors = tally.beliefs.sum(axis=(0, 1))
        return survivors @ at_ends.mean(axis=0), survivors @ value_error

    def _payoff_sd(self) -> float:
        """Return the sd of payoff over all foxes, from the variance within and between worlds."""
        scenario = self.exact.scenario
        weights = np.array([1 - scenario.prior, scenario.prior])
        means, sds, _ = np.array([self.exact.payoff(world) for world in scenario.true_worlds]).T
        between = (means - weights @ means) ** 2
        return float(np.sqrt(weights @ (sds**2 + between)))

    def best_policy(self) -> CheckResult:
        """Check that an optimal fox's policy satisfies Bellman's equation.

        Both routes follow the same policy, so their agreement cannot reveal a fault in it.
        """
        self._needs_a_bayesian()
        self.needs_the_same_grid()
        settings = self.exact.scenario.learner
        deviations = (
            settings.optimism,
            settings.bias,
            settings.cue_weight,
            settings.noise,
            settings.lapse,
            settings.stickiness,
        )
        if settings.rule != "optimal" or any(deviations):
            raise LeftOut("this fox is not meant to be optimal")
        found = optimality(self.exact.policy)
        bound = f"a better policy could gain at most {found.gain:.2g}"
        return CheckResult(0.0, f"{found.flaw}; {bound}") if found.flaw else CheckResult(1.0, bound)

    def independent_lives(self) -> CheckResult:
        """Check how often foxes 2k and 2k + 1 live for the same number of steps.

        If they are independent, the probability is the sum of the squared probabilities of each
        lifespan. Foxes that share random numbers would have the right distribution, but would carry
        less information than their number suggests.
        """
        self.needs("fox", "alive", "steps_lived")
        pairs, alike = self.population.tally.same_lifespan.sum(axis=0).tolist()
        return check_share(alike, pairs, np.square(self.exact.scenario.lifespans()).sum())

    def independent_digs(self) -> CheckResult:
        """Check how often foxes 2k and 2k + 1 dig the same number of times.

        Only pairs of survivors that were born in the same world are counted.
        """
        self.needs("fox", "digs")
        (pairs, alike), expected, error = self.population.tally.same_digs.T, 0.0, 0.0
        for world, count in zip(self.exact.scenario.true_worlds, pairs, strict=True):
            below, digs_error = self.exact_digs(world)
            weight = count / max(pairs.sum(), 1)
            expected += weight * np.square(np.diff(below, prepend=0)).sum()
            # Each probability p is a difference of two cumulative shares, so it may be off by twice
            # their error. Squaring doubles that again, to first order, since the p sum to 1.
            error += weight * 4 * digs_error.max()
        return check_share(int(alike.sum()), int(pairs.sum()), expected, error)

    def too_many_steps(self) -> CheckResult:
        """Fail, because some foxes have more steps or digs than the scenario allows."""
        count, steps = self.population.tally.impossible_counts.sum(), self.exact.scenario.steps
        return CheckResult(0.0, f"{count:,} foxes have more than {steps} steps or digs")
