"""Closed forms for the lattice, where log-odds are a random walk with two step sizes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, expit

from foxabm.common.log_odds import CERTAIN, TIE, Array, clip, log_chance, logit
from foxabm.learners.curve import ZERO, Curve, nodes_among
from foxabm.planning.first_passage import Passage, first_passage, highest_rise
from foxabm.planning.on_grid import looks_ahead
from foxabm.planning.regions import INDIFFERENT, BeliefRegion
from foxabm.scenario import Scenario
from foxabm.scenario.sections import CHOICE_KEYS

_NEGLIGIBLE = 1e-14
_LONGEST_FOR_A_CURVE = 10_000  # digs
_NOT_PLAIN = ("full_feedback", "knows_end", "badger_weight", "rabbit_weight", *CHOICE_KEYS)


@dataclass(frozen=True)
class RandomWalk:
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
    def of(cls, scenario: Scenario) -> "RandomWalk":
        gains = [scenario.mean_payoff(world) for world in scenario.assumed_worlds]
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
        keys = self.scenario.learner
        barrier = self._best_barrier(looking_ahead=looks_ahead(self.scenario))
        return barrier + (-keys.optimism if self.mirrored else keys.optimism) - INDIFFERENT

    def region(self, barrier: float) -> BeliefRegion:
        edge = barrier + INDIFFERENT
        return BeliefRegion((math.inf, -edge) if self.mirrored else (edge,))

    def value(self, barrier: float) -> float:
        """The expected lifetime payoff of digging below `barrier`."""
        scenario = self.scenario
        if math.isinf(barrier) or abs(self.start) == CERTAIN or self.up == self.down:
            digs = np.full(2, (self.start < barrier) / scenario.death_rate)
        elif scenario.learner.full_feedback:
            seen = np.arange(_terms(scenario.discount))
            digs = self._chance_below(barrier, seen) @ scenario.discount**seen
        else:
            digs = self._lifetime_digs(barrier)
        weights = expit(-self.start), expit(self.start)
        return float(sum(w * g * n for w, g, n in zip(weights, self.gains, digs, strict=True)))

    def best_curve(self) -> Curve | None:
        """The best value at every belief, or None if it has too many kinks to list.

        With q the belief in world 1, b the barrier and H the highest rise before death in world 0,

            V(q) = gain_0 / death_rate * E max(0, (1 - q) - q exp(H - b))
        """
        barrier, death_rate = self._best_barrier(looking_ahead=True), self.scenario.death_rate
        if barrier == -math.inf:
            return ZERO
        beliefs, values = np.array([0.0, 1.0]), np.array(self.gains) / death_rate
        if barrier < math.inf:
            terms = 2 * _terms(self._decay)
            if terms > 2 * _LONGEST_FOR_A_CURVE:
                return None
            discount = self.scenario.discount
            rises, chances = highest_rise(self.setbacks[0], self.up, self.down, discount, terms)
            order = np.argsort(rises)
            rises, chances = rises[order], chances[order]
            beliefs = nodes_among(expit(barrier - rises))
            # A rise counts at the beliefs that it would not carry past the barrier.
            counted = np.searchsorted(rises, barrier - logit(beliefs))
            share = np.r_[0, chances.cumsum()][counted]
            tilted = np.r_[0, (chances * np.exp(rises - barrier)).cumsum()][counted]
            values = values[0] * np.maximum((1 - beliefs) * share - beliefs * tilted, 0)
        if self.mirrored:
            turned = nodes_among(1 - beliefs)
            beliefs, values = turned, np.interp(1 - turned, beliefs, values)
        return Curve(beliefs, values).simplified(1e-15 * values.max())

    @property
    def is_plain(self) -> bool:
        """Whether this is section 2's walk: badgers are setbacks, and giving up is final."""
        scenario = self.scenario
        return (
            scenario.fox_is_right
            and not (scenario.exposure or self.mirrored or scenario.learner.changed(_NOT_PLAIN))
            and scenario.good.p_badger < scenario.bad.p_badger
        )

    def final_shares(self, barrier: float) -> dict[str, dict[str, float]]:
        """A plain walk's final shares, read off the same first passage as its value.

        A fox ends where it gave up or, if it never did, where its count of badgers puts it.
        """
        steps, shares = self.scenario.steps, {}
        digs = np.arange(steps + 1)
        most = self._most_setbacks(barrier, digs)
        at_stop = self._rise(most + 1, digs) if self.start < barrier else np.zeros(steps + 1)
        for name, chance, gain in zip(("good", "bad"), self.setbacks, self.gains, strict=True):
            passage = self._passage(barrier, chance, most)
            badgers = passage.fewest + digs[: len(passage.below)]
            mass = np.concatenate([passage.stops, passage.below])
            lean = expit(self.start + np.concatenate([at_stop, self._rise(badgers, steps)])) - 0.5
            unhurt = np.concatenate([digs == 0, badgers == 0])
            digging = 1 - passage.stops.cumsum()[:-1]  # in each step
            shares[name] = {
                "believe_bad": mass @ (lean > TIE),
                "believe_good": mass @ (lean < -TIE),
                "believe_bad_unhurt": mass @ (unhurt & (lean > TIE)),
                "dig_rate": digging[-1],
                "payoff": gain * (digging @ self.scenario.discount ** digs[:-1]),
            }
        return shares

    def _best_barrier(self, *, looking_ahead: bool) -> float:
        """ln(gain_0 / -gain_1), plus the worth of learning if the fox counts that."""
        gain, loss = self.gains
        if gain <= 0:
            return -math.inf
        if loss >= 0:
            return math.inf
        return (
            math.log(gain) - math.log(-loss) + (self._worth_of_learning() if looking_ahead else 0)
        )

    def _worth_of_learning(self) -> float:
        """The sum over n of discount^n / n * TV(Bin(n, p0), Bin(n, p1))."""
        if self.up == self.down:
            return 0.0
        n = np.arange(1, _terms(self._decay))
        below = self._chance_below(self.start, n)
        overlap = 1 - below[0] + below[1]
        return -math.log(self.scenario.death_rate) - float(self.scenario.discount**n / n @ overlap)

    def _lifetime_digs(self, barrier: float) -> Array:
        """In each world: (1 - E discount^(digs until it gives up)) / death_rate."""
        digs = np.arange(_terms(self._decay))
        most = self._most_setbacks(barrier, digs)
        stops = self._passage(barrier, self.setbacks[1], most).stops * self.scenario.discount**digs
        # A path is less likely in world 0 than in world 1 by the evidence that it gathered.
        rise = np.maximum(self._rise(most + 1, digs), 0) if self.start < barrier else 0
        lost = np.array([(stops * np.exp(-rise)).sum(), stops.sum()])
        return (1 - lost) / self.scenario.death_rate

    def _passage(self, barrier: float, chance: float, most: Array) -> Passage:
        if self.start >= barrier:
            return Passage(np.eye(1, len(most))[0], np.zeros(0), 0)
        return first_passage(chance, most)

    def _rise(self, setbacks: Array, seen: Array | int) -> Array:
        return setbacks * self.up + (seen - setbacks) * self.down

    def _most_setbacks(self, level: float, seen: Array) -> Array:
        """The most setbacks among `seen` occupants that leave the fox below `level`, or -1."""
        gap = level - self.start
        most = np.ceil((gap - seen * self.down) / (self.up - self.down)) - 1
        return np.where(seen * self.up < gap, seen, clip(most, -1, seen - 1)).astype(int)

    def _chance_below(self, level: float, seen: Array) -> Array:
        """In each world, the chance of being below `level` for a fox that sees every occupant."""
        most = self._most_setbacks(level, seen)
        return bdtr(np.maximum(most, 0), seen, np.array(self.setbacks)[:, None]) * (most >= 0)

    @property
    def _decay(self) -> float:
        """A bound on how fast the series here fall: the discount times the worlds' overlap."""
        p, q = self.setbacks
        return self.scenario.discount * min(1, math.sqrt(p * q) + math.sqrt((1 - p) * (1 - q)))


def _terms(decay: float) -> int:
    """How many terms of a series that falls this fast are not negligible."""
    return 2 + (int(math.log(_NEGLIGIBLE) / math.log(decay)) if decay else 0)
