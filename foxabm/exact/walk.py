"""Closed forms for the lattice, where log-odds are a random walk with two step sizes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, expit

from foxabm.logodds import CERTAIN, TIE, Array, log_chance, logit
from foxabm.policy import INDIFFERENT, BeliefRule
from foxabm.scenario import Scenario

_NEGLIGIBLE = 1e-14
_LONGEST_LEAP = 64


@dataclass(frozen=True)
class Walk:
    """A lattice scenario, turned so that digging pays better in world 0 than in world 1.

    Position is the log-odds of world 1. A "setback" is the occupant that raises it.
    """

    scenario: Scenario
    mirrored: bool  # whether world 0 is the bad world
    gains: tuple[float, float]  # the mean payoff of a dig in each world
    setbacks: tuple[float, float]  # the chance of a setback in each world
    start: float
    up: float
    down: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Walk":
        gains = []
        for world in scenario.assumed_worlds:
            rabbit, badger = (world.chance(b) * scenario.payoff(world, b) for b in (False, True))
            gains.append(0.0 if abs(rabbit + badger) <= 1e-14 * rabbit else rabbit + badger)
        mirrored = gains[1] > gains[0]
        better, worse = scenario.assumed_worlds[:: -1 if mirrored else 1]
        badger_is_setback = worse.p_badger >= better.p_badger
        up, down = (
            log_chance(worse.chance(b)) - log_chance(better.chance(b))
            for b in (badger_is_setback, not badger_is_setback)
        )
        setbacks = better.chance(badger_is_setback), worse.chance(badger_is_setback)
        start = float(logit(scenario.prior)) * (-1 if mirrored else 1)
        return cls(scenario, mirrored, (max(gains), min(gains)), setbacks, start, up, down)

    def barrier(self) -> float:
        """The position below which the fox digs."""
        learner, (gain, loss) = self.scenario.learner, self.gains
        if gain <= 0:
            return -math.inf
        if loss >= 0:
            return math.inf
        barrier = math.log(gain) - math.log(-loss)
        if learner.rule == "optimal" and not learner.full_feedback:
            barrier += self._worth_of_learning()
        return barrier + (-learner.optimism if self.mirrored else learner.optimism) - INDIFFERENT

    def rule(self, barrier: float) -> BeliefRule:
        edge = barrier + INDIFFERENT
        return BeliefRule((math.inf, -edge) if self.mirrored else (edge,))

    def value(self, barrier: float) -> float:
        """The expected lifetime payoff of digging below `barrier`."""
        death_rate = self.scenario.death_rate
        if math.isinf(barrier) or abs(self.start) == CERTAIN or self.up == self.down:
            digs = np.full(2, (self.start < barrier) / death_rate)
        elif self.scenario.learner.full_feedback:
            seen = np.arange(self._horizon(self.scenario.discount))
            digs = self._chance_below(barrier, seen) @ self.scenario.discount**seen
        else:
            digs = self._lifetime_digs(barrier)
        weights = expit(-self.start), expit(self.start)
        return float(sum(w * g * n for w, g, n in zip(weights, self.gains, digs, strict=True)))

    @property
    def is_plain(self) -> bool:
        """Whether this is section 2's walk: badgers are setbacks, and giving up is final."""
        scenario = self.scenario
        return (
            scenario.fox_is_right
            and not (scenario.exposure or scenario.learner.full_feedback or self.mirrored)
            and scenario.good.p_badger < scenario.bad.p_badger
        )

    def plain_shares(self, barrier: float) -> dict[str, dict[str, float]]:
        """The final shares of a plain walk, many times faster than the general propagator."""
        steps, shares = self.scenario.steps, {}
        digs = np.arange(steps + 1)
        most = self._most_setbacks(barrier, digs)
        at_stop = self._rise(most + 1, digs) if self.start < barrier else np.zeros(steps + 1)
        for name, chance, gain in zip(("good", "bad"), self.setbacks, self.gains, strict=True):
            stops, diggers, fewest = self._passage(barrier, chance, most)
            rise = np.concatenate([at_stop, self._rise(fewest + digs[: len(diggers)], steps)])
            mass, lean = np.concatenate([stops, diggers]), expit(self.start + rise) - 0.5
            unhurt = stops[0] * (lean[0] > TIE)
            if fewest == 0 and len(diggers):
                unhurt += diggers[0] * (lean[steps + 1] > TIE)
            shares[name] = {
                "believe_bad": mass @ (lean > TIE),
                "believe_good": mass @ (lean < -TIE),
                "believe_bad_unhurt": unhurt,
                "payoff": gain * ((1 - stops.cumsum()[:-1]) @ self.scenario.discount ** digs[:-1]),
            }
        return shares

    def _lifetime_digs(self, barrier: float) -> Array:
        digs = np.arange(self._horizon(self._decay))
        most = self._most_setbacks(barrier, digs)
        stops = self._passage(barrier, self.setbacks[1], most)[0] * self.scenario.discount**digs
        # A path is less likely in world 0 than in world 1 by the evidence that it gathered.
        rise = np.maximum(self._rise(most + 1, digs), 0) if self.start < barrier else 0
        lost = np.array([(stops * np.exp(-rise)).sum(), stops.sum()])
        return (1 - lost) / self.scenario.death_rate

    def _passage(self, barrier: float, chance: float, most: Array) -> tuple[Array, Array, int]:
        """The chance of giving up after 0, 1, ... digs, and who is still digging at the end.

        The diggers are given as the chance of each count of setbacks, and the first such count.
        """
        stops = np.zeros(len(most))
        if self.start >= barrier:
            stops[0] = 1
            return stops, np.zeros(0), 0
        # A fox can give up only at digs where the limit on setbacks does not rise, so the walk
        # leaps from one such dig to the next.
        lands = most[1:] == most[:-1]
        lands[::-_LONGEST_LEAP] = True
        leaps = np.flatnonzero(lands) + 1
        kernels = [np.ones(1), np.array([chance, 1 - chance])]
        diggers, fewest, last = kernels[0], 0, 0
        for dig, allowed in zip(leaps.tolist(), most[leaps].tolist(), strict=True):
            while len(kernels) <= dig - last:
                kernels.append(np.correlate(kernels[-1], kernels[1][::-1], "full"))
            diggers, last = np.correlate(diggers, kernels[dig - last], "full"), dig
            if fewest + len(diggers) - 1 > allowed:
                stops[dig], diggers = diggers[-1], diggers[:-1]
            if len(diggers) > 256:
                kept = np.flatnonzero(diggers > 1e-34)
                if not len(kept):
                    break
                diggers, fewest = diggers[kept[0] : kept[-1] + 1], fewest + int(kept[0])
        return stops, diggers, fewest

    def _rise(self, setbacks: Array, seen: Array | int) -> Array:
        return setbacks * self.up + (seen - setbacks) * self.down

    def _most_setbacks(self, level: float, seen: Array) -> Array:
        """The most setbacks among `seen` occupants that leave the fox below `level`, or -1."""
        gap = level - self.start
        most = np.ceil((gap - seen * self.down) / (self.up - self.down)) - 1
        return np.where(seen * self.up < gap, seen, np.clip(most, -1, seen - 1)).astype(int)

    def _chance_below(self, level: float, seen: Array) -> Array:
        """In each world, the chance of being below `level` for a fox that sees every occupant."""
        most = self._most_setbacks(level, seen)
        return bdtr(np.maximum(most, 0), seen, np.array(self.setbacks)[:, None]) * (most >= 0)

    @property
    def _decay(self) -> float:
        """A bound on how fast both series fall: the discount times the worlds' overlap."""
        p, q = self.setbacks
        return self.scenario.discount * min(1, math.sqrt(p * q) + math.sqrt((1 - p) * (1 - q)))

    def _horizon(self, decay: float) -> int:
        return 2 + (int(math.log(_NEGLIGIBLE) / math.log(decay)) if decay else 0)

    def _worth_of_learning(self) -> float:
        """The sum over n of discount^n / n * TV(Bin(n, p0), Bin(n, p1))."""
        if self.up == self.down:
            return 0.0
        n = np.arange(1, self._horizon(self._decay))
        below = self._chance_below(self.start, n)
        overlap = 1 - below[0] + below[1]
        return -math.log(self.scenario.death_rate) - float(self.scenario.discount**n / n @ overlap)
