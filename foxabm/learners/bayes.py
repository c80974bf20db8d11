"""The paper's learner, which applies Bayes' rule to two known worlds.

Its state is the log-odds that the world is bad. The *evidence* of an observation is its log
likelihood ratio, ln P(observation | bad) - ln P(observation | good), and learning adds the evidence
to the state. If worlds can switch, the belief then *drifts*, to allow for a switch in this step.

To choose, the optimal fox also needs its *future value* W(q): the payoff that it expects from the
rest of its life, if it ends this step with belief q (before the drift). The `planning` package
computes W, and this module turns it into the advantage of digging.

The package's docstring lists the other places in which Bayes' rule is written, and says why.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import CERTAIN, NEVER, Array, log_chance, logit
from foxabm.learners.curve import ZERO, Curve, sorted_nodes
from foxabm.learners.rule import Rule
from foxabm.scenario import Cue, Scenario, World

OCCUPANTS = (False, True)  # a rabbit and a badger, as values of the argument `badger`


@dataclass(frozen=True, eq=False)
class BayesRule(Rule):
    """The Bayesian learner, either optimal or myopic.

    Attributes
    ----------
    scenario
        The source of the two worlds, the payoffs and the probabilities of switching.
    prior, optimism, badger_weight, rabbit_weight
        The scenario's settings of these names. `optimism` is subtracted from the log-odds when the
        fox chooses, and the weights multiply the evidence of each occupant. In a fit, each may be
        an array.
    futures
        The future value W. This is one curve, or one for each step if the fox knows when its life
        will end (the setting `knows_end`). It is the curve `ZERO` if the fox sees the occupant even
        when it passes (full feedback), or if it ignores what a dig would teach it (myopic).
    """

    scenario: Scenario
    prior: Any
    optimism: Any
    badger_weight: Any
    rabbit_weight: Any
    futures: tuple[Curve, ...] = (ZERO,)
    # The results of `advantage_curve`, by future value. Copies made by `varied` share this cache.
    _advantages: dict[Curve, Curve] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario, futures: tuple[Curve, ...] = (ZERO,)) -> Self:
        """Return the learner with a scenario's parameters and these future values."""
        settings = scenario.learner
        weights = settings.badger_weight, settings.rabbit_weight
        return cls(scenario, scenario.prior, settings.optimism, *weights, futures)

    def start(self) -> Any:
        """Return the log-odds of the prior."""
        return logit(self.prior)

    def belief(self, state: Any) -> Array:
        """Return the probability that the world is bad, which is logistic(state)."""
        return expit(state)

    # Learning.

    def learn(
        self, state: Any, cue: Any, dug: Any, outcome: Any, badger: Any, step: int = 1
    ) -> Array:
        """Return the log-odds after one step: drift(state + weight * evidence).

        If the fox saw the occupant, the evidence is that of the occupant and the cue together, and
        the weight is `badger_weight` or `rabbit_weight`. Otherwise the evidence is that of the cue
        alone, and the weight is 1.
        """
        if isinstance(outcome, float) and isinstance(badger, bool | np.bool_):  # the same for all
            if math.isnan(outcome):
                return self.drift(state + self.evidence(cue, OCCUPANTS))
            weight = self.badger_weight if badger else self.rabbit_weight
            return self.drift(state + weight * self.evidence(cue, (bool(badger),)))
        of_badger = self.badger_weight * self.evidence(cue, (True,))
        of_rabbit = self.rabbit_weight * self.evidence(cue, (False,))
        seen = np.where(badger, of_badger, of_rabbit)
        return self.drift(state + np.where(np.isnan(outcome), self.evidence(cue, OCCUPANTS), seen))

    def evidence(self, cue: Any, occupants: tuple[bool, ...]) -> Any:
        """Return the log likelihood ratio of observing this cue from one of these occupants.

            evidence = ln P(cue, occupant in `occupants` | bad) - ln P(the same | good)

        `occupants` is (True,) if the fox saw a badger, (False,) if it saw a rabbit, and
        `OCCUPANTS` if it saw neither.
        """
        good, bad = self.scenario.assumed_worlds
        if len(occupants) == 1:
            (badger,) = occupants
            if not self.scenario.has_cues:
                return log_chance(bad.chance(badger)) - log_chance(good.chance(badger))
            return self.log_joint(bad, badger, cue) - self.log_joint(good, badger, cue)
        if not self.scenario.has_cues:
            return 0.0
        in_good, in_bad = (
            np.logaddexp(self.log_joint(world, False, cue), self.log_joint(world, True, cue))
            for world in (good, bad)
        )
        return in_bad - in_good

    def log_joint(self, world: World, badger: bool, cue: Any) -> Array:
        """Return ln P(occupant, cue | world), without the constant that `log_density` omits."""
        return log_chance(world.chance(badger)) + self.log_density(world.cue(badger), cue)

    def log_density(self, distribution: Cue, cue: Any) -> Array:
        """Return the log of a normal density at `cue`, without its constant -ln(2 pi) / 2."""
        return -0.5 * ((cue - distribution.mean) / distribution.sd) ** 2 - math.log(distribution.sd)

    def drift(self, log_odds: Any) -> Array:
        """Return the log-odds after the drift, which allows for the world having switched.

        The belief q becomes q * (1 - to_good) + (1 - q) * to_bad, where `to_good` and `to_bad` are
        the probabilities in each step of a switch to the good and to the bad world.
        """
        if not self.scenario.expects_switching:
            return log_odds
        to_bad, to_good = self.scenario.switching.to_bad, self.scenario.switching.to_good
        if min(to_bad, to_good) > 1e-100 and max(to_bad, to_good) < 1:
            # Nothing can underflow, so odds can be used in place of their logarithms. Beyond
            # log-odds of 300 either way, the result no longer changes.
            odds = np.exp(np.clip(log_odds, -300, 300))
            return np.log((odds * (1 - to_good) + to_bad) / (odds * to_good + (1 - to_bad)))
        # Work in logarithms, with the larger of P(bad) and P(good) scaled to 1. Otherwise the log
        # of a switching rate would be lost in rounding when it is added to huge log-odds.
        was_bad, was_good = np.minimum(log_odds, 0), np.minimum(-log_odds, 0)
        bad = np.logaddexp(
            was_bad + log_chance(1 - to_good, NEVER), was_good + log_chance(to_bad, NEVER)
        )
        good = np.logaddexp(
            was_bad + log_chance(to_good, NEVER), was_good + log_chance(1 - to_bad, NEVER)
        )
        return np.clip(bad - good, -CERTAIN, CERTAIN)

    # Deciding.

    def advantage(self, state: Any, cue: Any, step: Any = 1) -> Array:
        """Return the advantage of digging, at the log-odds state - optimism.

        `advantage_and_scale` gives the formula. `step` matters only under `knows_end`, and may be
        an array.
        """
        if len(self.futures) > 1 and np.ndim(step):
            state, cue, step = np.broadcast_arrays(state - self.optimism, cue, step)
            advantages, without_optimism = np.empty(state.shape), self.varied(optimism=0.0)
            for each in np.unique(step):
                now = step == each
                advantages[now] = without_optimism.advantage(state[now], cue[now], int(each))
            return advantages
        if self.scenario.has_cues:
            return self.advantage_and_scale(state - self.optimism, cue, self.future(step))[0]
        return self.advantage_curve(step)(expit(state - self.optimism))

    def future(self, step: int) -> Curve:
        """Return the future value W at the end of this step. Steps are counted from 1."""
        return self.futures[step - 1 if len(self.futures) > 1 else 0]

    def advantage_and_scale(self, log_odds: Any, cue: Any, future: Curve) -> tuple[Array, Array]:
        """Return the advantage of digging, and a scale by which to judge its rounding error.

        Let q be the belief after observing the cue, q_o the belief after also seeing occupant o,
        and W the curve `future`. Then

            advantage = E[payoff | cue] + sum over o of P(o | cue) * W(q_o) - W(q)

        The first term is the expected payoff of this dig, and the rest is the value of the
        information that the dig gives. The scale is the sum of the absolute values of the rabbit's
        and the badger's terms in E[payoff | cue], which may nearly cancel.
        """
        scenario, good, bad = self.scenario, self.scenario.good, self.scenario.bad
        log_cue_in_good, occupant_in_good = self._given_cue(good, cue)
        log_cue_in_bad, occupant_in_bad = self._given_cue(bad, cue)
        after_cue = log_odds + (log_cue_in_bad - log_cue_in_good)
        p_good, p_bad = expit(-after_cue), expit(after_cue)
        advantage: Any = 0.0 if future is ZERO else -future(p_bad)
        scale: Any = 0.0
        for badger in OCCUPANTS:
            in_good = p_good * occupant_in_good[badger]
            in_bad = p_bad * occupant_in_bad[badger]
            payoff = in_good * scenario.payoff(good, badger) + in_bad * scenario.payoff(bad, badger)
            advantage, scale = advantage + payoff, scale + abs(payoff)
            if future is not ZERO:
                chance = in_good + in_bad
                advantage += chance * future(in_bad / np.maximum(chance, 1e-300))
        return advantage, scale

    def _given_cue(self, world: World, cue: Any) -> tuple[Any, tuple[Any, Any]]:
        """Return ln P(cue | world), and the pair P(rabbit | cue, world), P(badger | cue, world)."""
        if not self.scenario.has_cues:
            return 0.0, (world.chance(False), world.chance(True))
        rabbit, badger = (self.log_joint(world, b, cue) for b in OCCUPANTS)
        return np.logaddexp(rabbit, badger), (expit(rabbit - badger), expit(badger - rabbit))

    def advantage_curve(self, step: int = 1) -> Curve:
        """Return the advantage as a function of belief, for a scenario without cues.

        Optimism is not applied. The function is piecewise linear. It bends only at the nodes of
        the future value, and at the beliefs from which one dig leads to such a node.
        """
        future = self.future(step)
        if future not in self._advantages:
            bends = logit(future.beliefs)
            sources = [expit(bends - self.evidence(0.0, (badger,))) for badger in OCCUPANTS]
            beliefs = sorted_nodes(future.beliefs, *sources)
            self._advantages[future] = Curve(
                beliefs, self.advantage_and_scale(logit(beliefs), 0.0, future)[0]
            )
        return self._advantages[future]


def future_value_of(scenario: Scenario, value: Curve) -> Curve:
    """Return the future value W, given the value function V at the start of the next step.

        W(q) = discount * V(drift(q)),  where drift(q) = to_bad + (1 - to_good - to_bad) * q

    The nodes of W are the beliefs that drift to the nodes of V, so no accuracy is lost.
    """
    to_bad = scenario.switching.to_bad
    slope = 1 - scenario.switching.to_good - to_bad
    beliefs = sorted_nodes((value.beliefs - to_bad) / slope if abs(slope) > 1e-15 else [])
    return Curve(beliefs, scenario.discount * value(to_bad + slope * beliefs))
