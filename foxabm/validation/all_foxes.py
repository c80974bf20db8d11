"""Checks over all foxes. Most are identities of Bayesian learning, and use no propagator."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from foxabm.propagation.refinement import largest_nearby
from foxabm.validation.bellman import optimality
from foxabm.validation.check_results import CheckResult, Checks, LeftOut, share
from foxabm.validation.statistics import bennett, binomial, hoeffding


@dataclass(frozen=True, eq=False)
class WholeChecks(Checks):
    def all(self) -> dict[str, Callable[[], CheckResult]]:
        checks = {
            "split between worlds": self.split,
            "mean belief": self.mean_belief,
            "calibration": self.calibration,
            "lifetime value": self.value,
            "independent lifespans": self.independent_lives,
            "independent digs": self.independent_digs,
            "best policy": self.best_policy,
        }
        if self.population.tally.overlong.any():
            checks["number of steps"] = self.overlong
        if np.isnan(self.population.tally.belief_sums).any():
            checks["beliefs are numbers"] = lambda: CheckResult(0.0, "a survivor's belief is NaN")
        return checks

    def needs_the_same_grid(self) -> None:
        if self.exact.policy.method == "paper" and self.population.method not in ("paper", None):
            raise LeftOut("these foxes measure the bias of the paper's grid")

    def _needs_the_prior(self) -> None:
        if self.exact.scenario.actual:
            raise LeftOut("every fox lives in the actual world, which the fox's model lacks")
        if not self.population.by_prior:
            raise LeftOut("worlds of birth were not drawn from the prior")

    def _needs_a_bayesian(self) -> None:
        if not self.exact.scenario.is_bayesian:
            raise LeftOut("this learner is not a Bayesian")

    def _needs_true_bayes(self) -> None:
        self._needs_a_bayesian()
        keys = self.exact.scenario.learner
        if (keys.badger_weight, keys.rabbit_weight) != (1, 1):
            raise LeftOut("weighted evidence is not Bayes' rule")
        self._needs_the_prior()
        if not self.exact.scenario.fox_is_right:
            raise LeftOut("the fox does not know of the vicious circle")
        if self.exact.policy.method == "paper":
            raise LeftOut("the paper's grid rounds beliefs, so they are not exactly Bayesian")
        if not self.population.tally.alive.any():
            raise LeftOut("no fox survived")

    def split(self) -> CheckResult:
        self._needs_the_prior()
        born = self.population.tally.born
        outcome = share(int(born[1]), int(born.sum()), self.exact.scenario.prior)
        if self.population.engine == "table":
            return outcome.hinting("if you chose the worlds yourself, check each one's rows alone")
        return outcome

    def mean_belief(self) -> CheckResult:
        """Evidence moves belief, but not its mean. Only switching does that."""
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
        return CheckResult(min(1.0, len(p_values) * p_values[k]), detail)

    def value(self) -> CheckResult:
        """What a fox has earned, plus what it can still expect, is on average the policy's value.

        With V the value curve, each fox gives one draw of

            worth = payoff so far + V(last belief) if it is alive, and its end is not known,

        and the mean of worth is V(prior). Bennett's inequality tests that mean. It needs the sd of
        worth and how far one draw can reach, and upper bounds on them will do.
        """
        self._needs_true_bayes()
        scenario, policy, tally = self.exact.scenario, self.exact.policy, self.population.tally
        if scenario.exposure:
            raise LeftOut("the policy's value does not allow for exposure")
        self.needs("payoff", "alive")
        assert policy.value is not None and policy.value_error is not None
        born = int(tally.born.sum())
        to_come, doubt = (0.0, 0.0) if scenario.learner.knows_end else self._value_to_come()
        seen = (tally.payoffs[:, 0].sum() + to_come) / born

        least, most = self.payoff_range
        error = doubt / born + policy.value_error + self.population.payoff_rounding
        error += 1e-9 * (most - least)

        # The sd of a sum is at most the sum of the sds. The second term of worth is at most
        # `largest` in size, and only for survivors, which bounds its mean square.
        largest = abs(policy.curve.values).max()
        sd = self._payoff_sd() + largest * np.sqrt(scenario.discount**scenario.steps)
        reach = largest + (most - policy.value if seen > policy.value else policy.value - least)
        p_value = bennett(abs(seen - policy.value) - error, born, sd, reach)
        return CheckResult(p_value, f"{seen:.6g} seen, {policy.value:.6g} expected")

    def _value_to_come(self) -> tuple[float, float]:
        """The sum of V(last belief) over the survivors, and a bound on the error of that sum.

        The tally knows only each belief's bin, so V lies between its values at the bin's ends.
        V has an error too: twice what the last refinement changed in that bin or near it.
        """
        policy, tally, blur = self.exact.policy, self.population.tally, self.population.blur
        bounds = np.r_[0, tally.edges, 1]
        ends = np.array([bounds[:-1] - blur, bounds[1:] + blur])
        at_ends = policy.curve(ends)
        refinement = abs(at_ends - (policy.coarser or policy).curve(ends)).max(axis=0)
        doubt = np.ptp(at_ends, axis=0) / 2 + 2 * largest_nearby(refinement, 2)
        survivors = tally.beliefs.sum(axis=(0, 1))
        return survivors @ at_ends.mean(axis=0), survivors @ doubt

    def _payoff_sd(self) -> float:
        """The sd of payoff over all foxes: the variance within worlds, plus that between them."""
        scenario = self.exact.scenario
        weights = np.array([1 - scenario.prior, scenario.prior])
        means, sds, _ = np.array([self.exact.payoff(world) for world in scenario.true_worlds]).T
        between = (means - weights @ means) ** 2
        return float(np.sqrt(weights @ (sds**2 + between)))

    def best_policy(self) -> CheckResult:
        """Both routes follow the policy, so their agreement cannot find a fault in it."""
        self._needs_a_bayesian()
        self.needs_the_same_grid()
        keys = self.exact.scenario.learner
        leanings = (keys.optimism, keys.bias, keys.cue_weight, keys.noise, keys.lapse)
        if keys.rule != "optimal" or any(leanings):
            raise LeftOut("this fox is not meant to be optimal")
        found = optimality(self.exact.policy)
        bound = f"a better policy could gain at most {found.gain:.2g}"
        return CheckResult(0.0, f"{found.flaw}; {bound}") if found.flaw else CheckResult(1.0, bound)

    def independent_lives(self) -> CheckResult:
        """Foxes that share their luck have the right distribution, but too little information."""
        self.needs("fox", "alive", "steps_lived")
        pairs, alike = self.population.tally.same_life.sum(axis=0).tolist()
        return share(alike, pairs, np.square(self.exact.scenario.lifespans()).sum())

    def independent_digs(self) -> CheckResult:
        self.needs("fox", "digs")
        (pairs, alike), expected, error = self.population.tally.same_digs.T, 0.0, 0.0
        for world, count in zip(self.exact.scenario.true_worlds, pairs, strict=True):
            below, doubt = self.exact_digs(world)
            weight = count / max(pairs.sum(), 1)
            expected += weight * np.square(np.diff(below, prepend=0)).sum()
            error += weight * 4 * doubt.max()
        return share(int(alike.sum()), int(pairs.sum()), expected, error)

    def overlong(self) -> CheckResult:
        count, steps = self.population.tally.overlong.sum(), self.exact.scenario.steps
        return CheckResult(0.0, f"{count:,} foxes have more than {steps} steps or digs")
