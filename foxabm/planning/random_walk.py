"""Give closed forms for a Bayesian without cues or switching, whose log-odds are a random walk.

Each occupant that the fox sees moves its log-odds by one of two fixed amounts. The optimal fox digs
until the walk reaches a *barrier*, and then gives up.

So that one set of formulas covers every scenario, the worlds are numbered here: *world 0* is the
one in which digging pays better, and *world 1* is the other. The walk's *position* is the log-odds
of world 1, and a *setback* is the occupant that raises it. In the paper, world 1 is the bad world
and a setback is a badger.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, expit

from foxabm.common.log_odds import CERTAIN, TIE, Array, clip, log_chance, logit
from foxabm.learners.curve import ZERO, Curve, sorted_nodes
from foxabm.planning.first_passage import FirstPassage, first_passage, highest_rise
from foxabm.planning.on_grid import looks_ahead
from foxabm.planning.regions import INDIFFERENT, BeliefRegion
from foxabm.scenario import Scenario
from foxabm.scenario.sections import CHOICE_KEYS

_NEGLIGIBLE = 1e-14  # a series is cut off where its terms fall below this
# If a series needs more terms than this, the value has too many kinks (changes of slope) to list.
_MOST_TERMS_FOR_A_CURVE = 10_000
# `RandomWalk.has_closed_form` requires these learner settings to have their default values.
_DEFAULT_KEYS = (
    "full_feedback",
    "knows_end",
    "badger_weight",
    "rabbit_weight",
    "stickiness",
    *CHOICE_KEYS,
)


@dataclass(frozen=True)
class RandomWalk:
    """The random walk of a fox's log-odds, in a scenario without cues or switching."""

    scenario: Scenario
    mirrored: bool  # whether world 0 is the bad world
    gains: tuple[float, float]  # the mean payoff of a dig in each world
    setbacks: tuple[float, float]  # the probability of a setback in each world
    start: float  # the position at birth
    up: float  # the change in position after a setback
    down: float  # the change after the other occupant, which is negative or zero

    @classmethod
    def of(cls, scenario: Scenario) -> "RandomWalk":
        """Return the walk of this scenario."""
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
        """Return the position below which the fox digs, allowing for myopia and optimism."""
        settings = self.scenario.learner
        barrier = self._best_barrier(looking_ahead=looks_ahead(self.scenario))
        return barrier + (-settings.optimism if self.mirrored else settings.optimism) - INDIFFERENT

    def region(self, barrier: float) -> BeliefRegion:
        """Return the dig region for this barrier, in log-odds of the bad world."""
        edge = barrier + INDIFFERENT
        return BeliefRegion((math.inf, -edge) if self.mirrored else (edge,))

    def value(self, barrier: float) -> float:
        """Return the expected lifetime payoff of a fox that digs while it is below `barrier`.

        value = sum over worlds of  prior probability * mean payoff of a dig * expected digs
        """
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
        """Return the optimal value at every belief, or None if it has too many kinks to list.

        Let q be the belief in world 1 and b the optimal barrier. Let H be the greatest height above
        its start that the walk would reach before death, in world 0, if the fox never stopped
        digging. Then

            V(q) = gains[0] / death_rate * E[max(0, (1 - q) - q exp(H - b))]

        This is piecewise linear in q, with a kink for each value that H can take.
        """
        barrier, death_rate = self._best_barrier(looking_ahead=True), self.scenario.death_rate
        if barrier == -math.inf:
            return ZERO
        beliefs, values = np.array([0.0, 1.0]), np.array(self.gains) / death_rate
        if barrier < math.inf:
            terms = 2 * _terms(self._decay)
            if terms > 2 * _MOST_TERMS_FOR_A_CURVE:
                return None
            discount = self.scenario.discount
            rises, chances = highest_rise(self.setbacks[0], self.up, self.down, discount, terms)
            order = np.argsort(rises)
            rises, chances = rises[order], chances[order]
            beliefs = sorted_nodes(expit(barrier - rises))
            # Only those values of H contribute for which the position plus H is below the barrier.
            counted = np.searchsorted(rises, barrier - logit(beliefs))
            share = np.r_[0, chances.cumsum()][counted]
            tilted = np.r_[0, (chances * np.exp(rises - barrier)).cumsum()][counted]
            values = values[0] * np.maximum((1 - beliefs) * share - beliefs * tilted, 0)
        if self.mirrored:
            reflected = sorted_nodes(1 - beliefs)
            beliefs, values = reflected, np.interp(1 - reflected, beliefs, values)
        return Curve(beliefs, values).simplified(1e-15 * values.max())

    @property
    def has_closed_form(self) -> bool:
        """Whether this is the walk of the paper's section 2, to which `final_shares` applies.

        That requires badgers to be the setbacks and the bad world to be world 1, and excludes an
        actual world and a vicious circle. The fox must also use one fixed threshold and unweighted
        evidence, and never dig or learn again once it has given up.
        """
        scenario = self.scenario
        return (
            scenario.assumptions_hold
            and not (scenario.exposure or self.mirrored or scenario.learner.changed(_DEFAULT_KEYS))
            and scenario.good.p_badger < scenario.bad.p_badger
        )

    def final_shares(self, barrier: float) -> dict[str, dict[str, float]]:
        """Return each world's final shares and mean payoff. This needs `has_closed_form`.

        A fox ends at the position where it gave up or, if it never did, at the position that its
        count of badgers implies. This is a quick alternative to `propagate`, for sweeps.
        """
        steps, shares = self.scenario.steps, {}
        digs = np.arange(steps + 1)
        most = self._most_setbacks(barrier, digs)
        at_stop = self._rise(most + 1, digs) if self.start < barrier else np.zeros(steps + 1)
        for name, chance, gain in zip(("good", "bad"), self.setbacks, self.gains, strict=True):
            passage = self._passage(barrier, chance, most)
            badgers = passage.fewest + digs[: len(passage.below)]
            mass = np.concatenate([passage.stops, passage.below])
            above_half = (
                expit(self.start + np.concatenate([at_stop, self._rise(badgers, steps)])) - 0.5
            )
            no_badger = np.concatenate([digs == 0, badgers == 0])
            digging = 1 - passage.stops.cumsum()[:-1]  # the share that digs in each step
            shares[name] = {
                "believe_bad": mass @ (above_half > TIE),
                "undecided": mass @ (abs(above_half) <= TIE),
                "believe_good": mass @ (above_half < -TIE),
                "believe_bad_unhurt": mass @ (no_badger & (above_half > TIE)),
                "dig_rate": digging[-1],
                "payoff": gain * (digging @ self.scenario.discount ** digs[:-1]),
            }
        return shares

    def _best_barrier(self, *, looking_ahead: bool) -> float:
        """Return ln(gains[0] / -gains[1]), plus the value of information if `looking_ahead`.

        The barrier is -inf if digging pays in neither world, and inf if it loses in neither.
        """
        gain, loss = self.gains
        if gain <= 0:
            return -math.inf
        if loss >= 0:
            return math.inf
        return (
            math.log(gain)
            - math.log(-loss)
            + (self._value_of_information() if looking_ahead else 0)
        )

    def _value_of_information(self) -> float:
        """Return how far looking ahead raises the barrier, in log-odds.

            sum over n >= 1 of  discount^n / n * TV(Bin(n, p0), Bin(n, p1))

        TV is the total variation distance, and p0 and p1 are the worlds' probabilities of a
        setback. The code writes TV as 1 - overlap. The sum of discount^n / n is -ln(death_rate),
        and the remaining series, of the overlaps, converges faster.
        """
        if self.up == self.down:
            return 0.0
        n = np.arange(1, _terms(self._decay))
        below = self._chance_below(self.start, n)
        overlap = 1 - below[0] + below[1]
        return -math.log(self.scenario.death_rate) - float(self.scenario.discount**n / n @ overlap)

    def _lifetime_digs(self, barrier: float) -> Array:
        """Return the expected number of digs in each world: (1 - E[discount^T]) / death_rate.

        T is the number of digs after which the walk first reaches the barrier.
        """
        digs = np.arange(_terms(self._decay))
        most = self._most_setbacks(barrier, digs)
        stops = self._passage(barrier, self.setbacks[1], most).stops * self.scenario.discount**digs
        # A path's probability in world 0 is exp(-rise) times its probability in world 1, where the
        # rise is its change in position.
        rise = np.maximum(self._rise(most + 1, digs), 0) if self.start < barrier else 0
        discount_at_stop = np.array([(stops * np.exp(-rise)).sum(), stops.sum()])
        return (1 - discount_at_stop) / self.scenario.death_rate

    def _passage(self, barrier: float, chance: float, most: Array) -> FirstPassage:
        """Return when the walk reaches the barrier. It stops at once unless it starts below."""
        if self.start >= barrier:
            return FirstPassage(np.eye(1, len(most))[0], np.zeros(0), 0)
        return first_passage(chance, most)

    def _rise(self, setbacks: Array, seen: Array | int) -> Array:
        """Return the change in position after `seen` occupants, with this many setbacks."""
        return setbacks * self.up + (seen - setbacks) * self.down

    def _most_setbacks(self, level: float, seen: Array) -> Array:
        """Return the most setbacks among `seen` occupants that leave the fox below `level`.

        The result is -1 where the fox is not below that level even without a setback.
        """
        gap = level - self.start
        most = np.ceil((gap - seen * self.down) / (self.up - self.down)) - 1
        return np.where(seen * self.up < gap, seen, clip(most, -1, seen - 1)).astype(int)

    def _chance_below(self, level: float, seen: Array) -> Array:
        """Return the probability of being below `level` after `seen` occupants, as (world, seen).

        This is for a walk that does not stop at the barrier.
        """
        most = self._most_setbacks(level, seen)
        return bdtr(np.maximum(most, 0), seen, np.array(self.setbacks)[:, None]) * (most >= 0)

    @property
    def _decay(self) -> float:
        """A number r for which term n of the infinite series in this class is at most about r^n.

        It is the discount times the worlds' overlap, measured by Bhattacharyya's coefficient.
        """
        p, q = self.setbacks
        return self.scenario.discount * min(1, math.sqrt(p * q) + math.sqrt((1 - p) * (1 - q)))


def _terms(decay: float) -> int:
    """Return how many terms of a series to add up, if term n is about `decay`^n."""
    return 2 + (int(math.log(_NEGLIGIBLE) / math.log(decay)) if decay else 0)
