"""The paper's learner for one Mesa fox: Bayes' rule over two worlds, in log-odds.

The update is `ScalarBayesLearner.learn`. The three classes before it hold what the fox assumes
about burrows and about switching, in a form that makes each step quick.

The *evidence* of an observation is its log likelihood ratio, ln(P(observation | bad world) /
P(observation | good world)). Bayes' rule adds the evidence to the log-odds that the world is bad.
"""

from dataclasses import dataclass
from math import copysign, exp, log, log1p

import numpy as np

from foxabm.common.log_odds import CERTAIN, NEVER, log_chance, logit
from foxabm.learners import BayesRule
from foxabm.learners.curve import Curve
from foxabm.planning.policy import Policy
from foxabm.population.learning.base import ScalarLearner, logistic
from foxabm.population.learning.dig_tables import dig_table
from foxabm.scenario import Scenario, World


@dataclass(frozen=True, slots=True)
class AssumedBurrow:
    """What the fox assumes about one occupant in one world: its probability, cues and payoff.

    The cue is normal, so up to a constant that is the same for all burrows:

        ln P(occupant and cue | world) = log_height - z^2 / 2,  z = (cue - mean) * inverse_sd

    So `log_height` is the log of that density at its peak, and `inverse_sd` is 1 divided by the
    cue's standard deviation.
    """

    log_height: float
    mean: float
    inverse_sd: float
    payoff: float

    @classmethod
    def of(cls, policy: Policy, world: World, badger: bool) -> "AssumedBurrow":
        """Return the fox's assumptions about a badger, or a rabbit, in this world."""
        cue, paper_cues = world.cue(badger), policy.paper_cues
        if paper_cues is None:
            log_normaliser = np.log(cue.sd)  # omitting ln sqrt(2 pi), which all burrows share
        else:  # on the paper's grid, the cue's probabilities must sum to 1 over the allowed cues
            log_normaliser = np.logaddexp.reduce(-0.5 * ((paper_cues - cue.mean) / cue.sd) ** 2)
        log_height = log_chance(world.chance(badger)) - float(log_normaliser)
        return cls(log_height, cue.mean, 1 / cue.sd, policy.scenario.payoff(world, badger))

    def log_likelihood(self, cue: float) -> float:
        """Return ln P(this occupant and this cue | world), up to the shared constant."""
        z = (cue - self.mean) * self.inverse_sd
        return self.log_height - 0.5 * z * z


@dataclass(frozen=True, slots=True)
class AssumedOccupant:
    """What the fox assumes about one occupant, a rabbit or a badger, in both worlds."""

    in_good: AssumedBurrow
    in_bad: AssumedBurrow
    weight: float  # the multiplier of its evidence, which is 1 in unbiased Bayesian updating
    log_height_ratio: float  # the part of its evidence that does not depend on the cue
    cue_depends_on_world: bool  # whether its cues differ between the two worlds

    @classmethod
    def of(cls, policy: Policy, badger: bool, weight: float) -> "AssumedOccupant":
        """Return the fox's assumptions about a badger, or a rabbit."""
        good, bad = (
            AssumedBurrow.of(policy, world, badger) for world in policy.scenario.assumed_worlds
        )
        cue_depends_on_world = (good.mean, good.inverse_sd) != (bad.mean, bad.inverse_sd)
        return cls(good, bad, weight, bad.log_height - good.log_height, cue_depends_on_world)

    def evidence(self, cue: float) -> float:
        """Return the evidence of seeing this occupant with this cue.

        The difference of the two squares is factored, so that an extreme cue loses no precision.
        """
        z_good = (cue - self.in_good.mean) * self.in_good.inverse_sd
        z_bad = (cue - self.in_bad.mean) * self.in_bad.inverse_sd
        return self.log_height_ratio + 0.5 * (z_good - z_bad) * (z_good + z_bad)


@dataclass(frozen=True, slots=True)
class Drift:
    """The change in a belief that allows for the world's switching between steps.

    The fields are the logarithms of the four transition probabilities of a world in one step.
    """

    stays_good: float
    turns_bad: float
    stays_bad: float
    turns_good: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Drift":
        """Return the drift for the scenario's probabilities of switching."""
        to_bad, to_good = scenario.switching.to_bad, scenario.switching.to_good
        return cls(
            stays_good=log_chance(1 - to_bad, NEVER),
            turns_bad=log_chance(to_bad, NEVER),
            stays_bad=log_chance(1 - to_good, NEVER),
            turns_good=log_chance(to_good, NEVER),
        )

    def applied_to(self, log_odds: float) -> float:
        """Return the log-odds after one step's drift.

        The belief q becomes q (1 - to_good) + (1 - q) to_bad, where `to_good` and `to_bad` are the
        probabilities of switching. It is computed in logarithms, which stay precise near certainty.
        """
        # ln P(bad) and ln P(good), up to a shared constant.
        was_bad, was_good = (0.0, -log_odds) if log_odds > 0 else (log_odds, 0.0)
        bad = _log_sum(was_bad + self.stays_bad, was_good + self.turns_bad)
        good = _log_sum(was_bad + self.turns_good, was_good + self.stays_good)
        drifted = bad - good
        return drifted if -CERTAIN < drifted < CERTAIN else copysign(CERTAIN, drifted)


class ScalarBayesLearner(ScalarLearner):
    """A learner that uses Bayes' rule. Its state is the log-odds that the world is bad."""

    def __init__(self, policy: Policy) -> None:
        super().__init__(policy)
        scenario, settings = policy.scenario, policy.scenario.learner
        self.rabbit = AssumedOccupant.of(policy, False, settings.rabbit_weight)
        self.badger = AssumedOccupant.of(policy, True, settings.badger_weight)
        self.drift = Drift.of(scenario)
        self.drifts = scenario.expects_switching
        self.rounds_to_grid = policy.method == "paper"
        self.first_state = self.state_at_belief(scenario.prior)
        self.optimism = settings.optimism
        # A dig table and a curve (see `_curve`) for each step. The last entry is repeated, in case
        # a subclass calls `decide` after the last step. Only noise or a habit needs the curves.
        steps = [*range(1, scenario.steps + 1), scenario.steps]
        tables = {region: dig_table(region) for region in policy.regions}
        self.tables = [tables[policy.region(step)] for step in steps]
        self.curves = [_curve(policy, step) for step in steps if self.noise or self.stickiness]
        if not (self.curves or self.lapse):
            self.dig_tables = self.tables

    def dig_chance(self, log_odds: float, cue: float, step: int, habit: float) -> float:
        """Return the probability of digging, from the dig region if there is no noise or habit."""
        if self.curves:
            return super().dig_chance(log_odds, cue, step, habit)
        return self.with_lapses(self.tables[step - 1].contains(log_odds, cue))

    def advantage(self, log_odds: float, cue: float, step: int) -> float:
        """Return the mean payoff of a dig, plus the value of the information that it gives.

        Let W be the discounted value of the rest of life, q the belief after the cue, and q_o the
        belief after also seeing occupant o. Then:

            advantage = E[payoff | cue] + sum over o of P(o | cue) W(q_o) - W(q)

        Only a choice with noise or a habit needs this, and `curves` is empty otherwise.
        """
        log_odds, curve = log_odds - self.optimism, self.curves[step - 1]
        if not self.has_cues:
            return float(curve(logistic(log_odds)))
        # ln P(bad) and ln P(good), up to a shared constant.
        log_p_bad, log_p_good = min(log_odds, 0.0), min(-log_odds, 0.0)
        occupants = self.rabbit, self.badger
        in_good = [log_p_good + occupant.in_good.log_likelihood(cue) for occupant in occupants]
        in_bad = [log_p_bad + occupant.in_bad.log_likelihood(cue) for occupant in occupants]
        largest = max(*in_good, *in_bad)
        weighted_sum = total = total_bad = 0.0
        for occupant, log_good, log_bad in zip(occupants, in_good, in_bad, strict=True):
            good, bad = exp(log_good - largest), exp(log_bad - largest)
            weighted_sum += good * occupant.in_good.payoff + bad * occupant.in_bad.payoff
            if good + bad:
                weighted_sum += (good + bad) * curve(bad / (good + bad))
            total, total_bad = total + good + bad, total_bad + bad
        return float(weighted_sum / total - curve(total_bad / total))

    def learn(
        self,
        log_odds: float,
        cue: float,
        badger: bool | None,
        dug: bool,
        payoffs: tuple[float, ...],
        step: int,
    ) -> float:
        """Return the log-odds after a step, by Bayes' rule:

            log-odds += ln(P(observation | bad world) / P(observation | good world))

        The observation is the occupant with its cue, or the cue alone if `badger` is None. The
        evidence of a seen occupant is multiplied by its weight, which is 1 in the paper.

        This is the update for one Mesa fox. The same rule is written independently in
        `learners/bayes.py`, so that the two routes check each other. It is copied for speed in
        `population/engines/fast/learning.py`, and written once more in `validation/reference.py`,
        which checks the others. A change here must be made in those three too.
        """
        if badger is not None:
            seen = self.badger if badger else self.rabbit
            log_odds += seen.weight * (
                seen.evidence(cue) if seen.cue_depends_on_world else seen.log_height_ratio
            )
        elif self.has_cues:  # it saw only the cue, which either occupant may have made
            in_good = _log_likelihood_of_either(self.rabbit.in_good, self.badger.in_good, cue)
            in_bad = _log_likelihood_of_either(self.rabbit.in_bad, self.badger.in_bad, cue)
            log_odds += in_bad - in_good
        if self.drifts:
            log_odds = self.drift.applied_to(log_odds)
        return _on_grid(logistic(log_odds)) if self.rounds_to_grid else log_odds

    def belief(self, log_odds: float) -> float:
        """Return the probability that the world is bad."""
        return logistic(log_odds)

    def log_odds(self, log_odds: float) -> float:
        """Return the state itself, which is already the log-odds."""
        return log_odds

    def state_at_belief(self, belief: float) -> float:
        """Return the log-odds of a belief, which the paper's method first rounds to its grid."""
        return _on_grid(belief) if self.rounds_to_grid else float(logit(belief))

    def state_at_log_odds(self, log_odds: float) -> float:
        """Return the log-odds unchanged, since they are the state."""
        return log_odds


def _curve(policy: Policy, step: int) -> Curve:
    """Return the function of belief from which `advantage` is computed in this step.

    With cues it is W, the discounted value of the rest of life. Without cues it is the advantage
    itself.
    """
    rule = policy.learner
    assert isinstance(rule, BayesRule)
    return rule.future(step) if policy.scenario.has_cues else rule.advantage_curve(step)


def _log_likelihood_of_either(rabbit: AssumedBurrow, badger: AssumedBurrow, cue: float) -> float:
    """Return ln P(cue | world), which is summed over both occupants.

    This is `_log_sum` of their two `log_likelihood`s. It is written out without those calls because
    most of the Mesa engine's time goes here.
    """
    z_rabbit = (cue - rabbit.mean) * rabbit.inverse_sd
    z_badger = (cue - badger.mean) * badger.inverse_sd
    a = rabbit.log_height - 0.5 * z_rabbit * z_rabbit
    b = badger.log_height - 0.5 * z_badger * z_badger
    return a + log1p(exp(b - a)) if a > b else b + log1p(exp(a - b))


def _log_sum(a: float, b: float) -> float:
    """Return ln(e^a + e^b), without overflow."""
    return a + log1p(exp(b - a)) if a > b else b + log1p(exp(a - b))


def _on_grid(belief: float) -> float:
    """Return the log-odds of a belief rounded to the nearest thousandth, for the paper's method.

    A belief half-way between two thousandths goes to the even one. The inner rounding, to 1e-8 of a
    thousandth, keeps floating-point error from breaking such a tie.
    """
    node = round(round(belief * 1000 * 1e8) / 1e8)
    if node in (0, 1000):
        return CERTAIN if node else -CERTAIN
    return log(node / (1000 - node))
