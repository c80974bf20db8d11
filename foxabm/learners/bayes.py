"""The paper's learner. Its state is the log-odds that the world is bad."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import CERTAIN, NEVER, Array, log_chance, logit
from foxabm.learners.curve import ZERO, Curve, nodes_among
from foxabm.learners.rule import Rule
from foxabm.scenario import Cue, Scenario, World

OCCUPANTS = (False, True)  # whether it is a badger


@dataclass(frozen=True, eq=False)
class BayesRule(Rule):
    scenario: Scenario
    prior: Any
    optimism: Any
    badger_weight: Any
    rabbit_weight: Any
    # The plan: the worth of the rest of life, against the belief that a step ends with, before its
    # drift. One for each step under `knows_end`. It is zero if digging cannot change the future
    # (full feedback) or the fox ignores that it does (myopic).
    futures: tuple[Curve, ...] = (ZERO,)
    _advantages: dict[Curve, Curve] = field(default_factory=dict)  # shared by varied copies

    @classmethod
    def of(cls, scenario: Scenario, futures: tuple[Curve, ...] = (ZERO,)) -> Self:
        keys = scenario.learner
        weights = keys.badger_weight, keys.rabbit_weight
        return cls(scenario, scenario.prior, keys.optimism, *weights, futures)

    def start(self) -> Any:
        return logit(self.prior)

    def belief(self, state: Any) -> Array:
        return expit(state)

    # Learning.

    def learn(self, state: Any, cue: Any, dug: Any, outcome: Any, badger: Any) -> Array:
        """Add the step's evidence, weighted by the occupant if it was seen. Then drift."""
        if isinstance(outcome, float) and isinstance(badger, bool):  # all met the same fate
            if math.isnan(outcome):
                return self.settle(state + self.evidence(cue, OCCUPANTS))
            weight = self.badger_weight if badger else self.rabbit_weight
            return self.settle(state + weight * self.evidence(cue, (badger,)))
        of_badger = self.badger_weight * self.evidence(cue, (True,))
        of_rabbit = self.rabbit_weight * self.evidence(cue, (False,))
        seen = np.where(badger, of_badger, of_rabbit)
        return self.settle(state + np.where(np.isnan(outcome), self.evidence(cue, OCCUPANTS), seen))

    def evidence(self, cue: Any, occupants: tuple[bool, ...]) -> Any:
        """ln P(cue and one of these occupants | bad) - ln P(the same | good)."""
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
        """ln P(occupant, cue | world), up to a constant that all share."""
        return log_chance(world.chance(badger)) + self.log_density(world.cue(badger), cue)

    def log_density(self, sound: Cue, cue: Any) -> Array:
        return -0.5 * ((cue - sound.mean) / sound.sd) ** 2 - math.log(sound.sd)

    def settle(self, log_odds: Any) -> Array:
        """Allow for the world having switched: q becomes q (1 - to_good) + (1 - q) to_bad."""
        if not self.scenario.expects_switching:
            return log_odds
        to_bad, to_good = self.scenario.switching.to_bad, self.scenario.switching.to_good
        if min(to_bad, to_good) > 1e-100 and max(to_bad, to_good) < 1:  # nothing can underflow
            odds = np.exp(np.clip(log_odds, -300, 300))
            return np.log((odds * (1 - to_good) + to_bad) / (odds * to_good + (1 - to_bad)))
        # Weights with the larger scaled to 1, or a near-certain belief would swallow the rates.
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
        if len(self.futures) > 1 and np.ndim(step):
            state, cue, step = np.broadcast_arrays(state - self.optimism, cue, step)
            found, plain = np.empty(state.shape), self.varied(optimism=0.0)
            for each in np.unique(step):
                now = step == each
                found[now] = plain.advantage(state[now], cue[now], int(each))
            return found
        if self.scenario.has_cues:
            return self.weigh(state - self.optimism, cue, self.future(step))[0]
        return self.advantage_curve(step)(expit(state - self.optimism))

    def future(self, step: int) -> Curve:
        return self.futures[step - 1 if len(self.futures) > 1 else 0]

    def weigh(self, log_odds: Any, cue: Any, future: Curve) -> tuple[Array, Array]:
        """The advantage of digging, and the size of the payoffs that may have cancelled in it.

        With q the belief once the cue is heard, q_o that after also seeing occupant o, and W the
        future:  advantage = E[payoff | cue] + sum over o of P(o | cue) W(q_o) - W(q).
        """
        scenario, good, bad = self.scenario, self.scenario.good, self.scenario.bad
        heard_in_good, occupant_in_good = self._hear(good, cue)
        heard_in_bad, occupant_in_bad = self._hear(bad, cue)
        heard = log_odds + (heard_in_bad - heard_in_good)
        is_good, is_bad = expit(-heard), expit(heard)
        advantage: Any = 0.0 if future is ZERO else -future(is_bad)
        at_stake: Any = 0.0
        for badger in OCCUPANTS:
            in_good = is_good * occupant_in_good[badger]
            in_bad = is_bad * occupant_in_bad[badger]
            payoff = in_good * scenario.payoff(good, badger) + in_bad * scenario.payoff(bad, badger)
            advantage, at_stake = advantage + payoff, at_stake + abs(payoff)
            if future is not ZERO:
                chance = in_good + in_bad
                advantage += chance * future(in_bad / np.maximum(chance, 1e-300))
        return advantage, at_stake

    def _hear(self, world: World, cue: Any) -> tuple[Any, tuple[Any, Any]]:
        """ln P(cue | world), and the chances of a rabbit and of a badger given both."""
        if not self.scenario.has_cues:
            return 0.0, (world.chance(False), world.chance(True))
        rabbit, badger = (self.log_joint(world, b, cue) for b in OCCUPANTS)
        return np.logaddexp(rabbit, badger), (expit(rabbit - badger), expit(badger - rabbit))

    def advantage_curve(self, step: int = 1) -> Curve:
        """Without cues: the advantage against belief, before optimism.

        It bends only where the future does, or where one dig leads to such a belief.
        """
        future = self.future(step)
        if future not in self._advantages:
            bends = logit(future.beliefs)
            sources = [expit(bends - self.evidence(0.0, (badger,))) for badger in OCCUPANTS]
            beliefs = nodes_among(future.beliefs, *sources)
            self._advantages[future] = Curve(beliefs, self.weigh(logit(beliefs), 0.0, future)[0])
        return self._advantages[future]


def future_of(scenario: Scenario, value: Curve) -> Curve:
    """W(q) = discount * V(q after its drift), where V is the value as the next step begins."""
    to_bad = scenario.switching.to_bad
    memory = 1 - scenario.switching.to_good - to_bad
    beliefs = nodes_among((value.beliefs - to_bad) / memory if abs(memory) > 1e-15 else [])
    return Curve(beliefs, scenario.discount * value(to_bad + memory * beliefs))
