"""Test the random events of each step: occupants, cues, noisy decisions, switches and deaths.

A fault may cancel in the total, as when foxes die too often while they believe bad and too rarely
while they believe good. So each kind of event is also counted within groups of steps. The groups
are defined by things that cannot depend on the random draw being tested.

The *rank* of a cue is the probability that the model gives to a lower cue. For correct cues, ranks
are uniform from 0 to 1, and their normal quantiles z are standard normal.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import chdtr, chdtrc, expit, ndtr, ndtri

from foxabm.common.belief_classes import class_of
from foxabm.common.log_odds import Array, logit
from foxabm.planning.policy import Policy
from foxabm.scenario import Scenario
from foxabm.validation.check_results import CheckResult
from foxabm.validation.cue_distribution import TrueCueDistribution
from foxabm.validation.event_counts import EventCount, StepGrouping, combine_tests
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.replay import Replay
from foxabm.validation.statistics import binomial, goodness_of_fit

_OCCUPANTS = ("rabbit", "badger")
# The edges between bins of rank. The bins are narrower in the tails.
_RANK_EDGES = np.r_[0.001, 0.01, np.arange(1, 20) / 20, 0.99, 0.999]
# Noisy decisions are grouped by their probability of digging, in bins with these edges.
_CHANCE_EDGES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)


def chance_of_a_badger(scenario: Scenario, world: Array, belief: Array) -> Array:
    """Return the probability of a badger for foxes that begin a step with these beliefs.

    It is p + strength * belief * (1 - p), where p is the world's `p_badger` and the strength is
    that of the vicious circle. `world` holds indices of the scenario's true worlds.
    """
    p_badger = np.array([each.p_badger for each in scenario.true_worlds.values()])[world]
    return p_badger + scenario.vicious_circle.strength * belief * (1 - p_badger)


def chance_of_switching(scenario: Scenario, world: Array) -> Array:
    """Return the probability that each world, given by its index, switches after a step."""
    rates = np.array([scenario.switching.to_bad, scenario.switching.to_good])
    return rates[world] * scenario.worlds_switch


class RandomEventChecks:
    """The checks of random events. Call `add` with each block of lives, and then run the checks."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self.scenario = policy, policy.scenario
        self.worlds = list(self.scenario.true_worlds)
        self.cue_distributions = [  # by world and occupant
            [TrueCueDistribution(world.cue(badger), policy.paper_cues) for badger in (False, True)]
            for world in self.scenario.true_worlds.values()
        ]
        self.p_badger = np.array([w.p_badger for w in self.scenario.true_worlds.values()])
        self._badgers, self._deaths = EventCount("badgers"), EventCount("deaths")
        self._switches = EventCount("switches")
        self._digs, self._unlikely_choices = (
            EventCount("digs"),
            EventCount("choices of the less likely kind"),
        )
        self._high_cues, self._extreme_cues = (
            EventCount("cues above the median"),
            EventCount("cues beyond the quartiles"),
        )
        # By present world and occupant: cues in each bin of rank, and the sums of z and z^2.
        self._rank_counts = np.zeros((len(self.worlds), 2, len(_RANK_EDGES) + 1), int)
        self._score_sums = np.zeros((len(self.worlds), 2, 2))
        # By present world and occupant: the number of burrows.
        self._burrow_counts = np.zeros((len(self.worlds), 2), int)
        # Whether the counted occupants are independent of the fox's cues and earlier steps.
        self._occupants_are_independent = self.scenario.vicious_circle.strength == 0
        self._random = np.random.default_rng(0)  # fixed, so a table always gets the same verdict

    def add(self, lives: RecordedTrials, replayed: Replay) -> None:
        """Add the steps of these lives to the running totals. `replayed` is their replay."""
        scenario, learner = self.scenario, self.policy.learner
        belief = lives.before(replayed.belief, learner.belief(learner.start()))
        met = lives.dug * (1 + lives.badger)  # 0 if it did not dig, 1 for a rabbit, 2 for a badger
        history = ["at birth", "after a pass", "after digging a rabbit", "after digging a badger"]
        common = [
            StepGrouping(lives.world, [f"in the {world} world" for world in self.worlds]),
            StepGrouping(
                class_of(belief), ["while believing good", "while undecided", "while believing bad"]
            ),
            _by_step(lives.step, scenario.steps),
            StepGrouping(lives.before(1 + met, 0), history),
        ]
        if not lives.world_is_known.all():
            names = [f"in foxes born in the {world} world" for world in self.worlds]
            common[0] = StepGrouping(lives.born_in, names)

        p_badger = chance_of_a_badger(scenario, lives.world, belief)
        self._add_occupants(lives, p_badger, common)
        if scenario.has_cues:
            self._add_cues(lives, p_badger, common)
        if self.policy.choice.is_random:
            self._add_choices(lives, replayed, common)

        just_met = StepGrouping(met, ["on passing", "on digging a rabbit", "on digging a badger"])
        fate_is_known = (lives.step < scenario.steps) | ("alive" in lives.rows)
        self._deaths.add(fate_is_known, lives.dies, [scenario.death_rate], [*common, just_met])
        if scenario.worlds_switch:
            rate = chance_of_switching(scenario, lives.world)
            switched = lives.world_after != lives.world
            self._switches.add(~lives.dies, switched, [rate], [*common, just_met])

    def _add_occupants(
        self, lives: RecordedTrials, p_badger: Array, common: list[StepGrouping]
    ) -> None:
        """Count the badgers. `common` holds the groupings that every kind of event uses."""
        counted, chances = lives.world_is_known, [p_badger]
        np.add.at(self._burrow_counts, (lives.world[counted], lives.badger[counted].astype(int)), 1)
        if not lives.has_every_occupant:
            # Foxes choose where to dig by the cue, so the occupants that they dig up are a biased
            # sample. Each must be tested against its probability given the cue.
            self._occupants_are_independent = False
            counted = counted & lives.dug
            if self.scenario.has_cues:
                cues = (lives.cue, *lives.cue_range)
                chances = [self._given_cue(p_badger, lives.world, cue) for cue in cues]
        self._badgers.add(counted, lives.badger, chances, common)

    def _given_cue(self, p_badger: Array, world: Array, cue: Array) -> Array:
        """Return the probability of a badger given the cue and the true world, by Bayes' rule."""
        evidence = [
            badger.log_density(cue) - rabbit.log_density(cue)
            for rabbit, badger in self.cue_distributions
        ]
        return expit(logit(p_badger) + np.choose(world, evidence))

    def _add_cues(self, lives: RecordedTrials, p_badger: Array, common: list[StepGrouping]) -> None:
        """Count the ranks of the cues.

        If some occupants are unknown, every cue is ranked in the mixture of the rabbit's and the
        badger's distributions.
        """
        lowest, highest = lives.cue_range
        uniform, rank = self._random.random(len(lives)), np.zeros(len(lives))
        weight = lives.badger if lives.has_every_occupant else p_badger  # the badger's weight
        for world, cue_distributions in enumerate(self.cue_distributions):
            for distribution, part in zip(cue_distributions, (1 - weight, weight), strict=True):
                rows = np.flatnonzero((lives.world == world) & (part > 0))
                rank[rows] += part[rows] * distribution.rank(
                    lowest[rows], highest[rows], uniform[rows]
                )

        counted = lives.world_is_known
        if lives.has_every_occupant:
            common = [*common, StepGrouping(lives.badger, ["from rabbits", "from badgers"])]
        last_cue = StepGrouping(
            lives.before(1 + (rank > 0.5), 0), ["at birth", "after a low cue", "after a high cue"]
        )
        self._high_cues.add(counted, rank > 0.5, [0.5], [*common, last_cue])
        self._extreme_cues.add(counted, abs(rank - 0.5) > 0.25, [0.5], common)
        group, rank = (lives.world[counted], lives.badger[counted].astype(int)), rank[counted]
        z = ndtri(rank.clip(1e-16, 1 - 1e-16))
        np.add.at(self._rank_counts, (*group, np.searchsorted(_RANK_EDGES, rank)), 1)
        np.add.at(self._score_sums[..., 0], group, z)
        np.add.at(self._score_sums[..., 1], group, z**2)

    def _add_choices(
        self, lives: RecordedTrials, replayed: Replay, common: list[StepGrouping]
    ) -> None:
        """Count the decisions that could have gone either way."""
        low, high = replayed.min_dig_chance, replayed.max_dig_chance
        counted, chance = replayed.matched_so_far & (high > 0) & (low < 1), (low + high) / 2
        names = [f"at probabilities {a:g} to {b:g}" for a, b in pairwise(_CHANCE_EDGES)]
        by_chance = StepGrouping(np.searchsorted(_CHANCE_EDGES[1:-1], chance), names)
        groupings = [*common, by_chance]
        # A faulty program that lets the fox see the occupant first would dig more at rabbits.
        if lives.has_every_occupant:
            groupings.append(StepGrouping(lives.badger, ["at rabbits", "at badgers"]))
        self._digs.add(counted, lives.dug, [low, high], groupings)
        # Too much noise may leave the number of digs unchanged, but it adds unlikely choices.
        likely = chance > 0.5
        chances = [np.where(likely, 1 - bound, bound) for bound in (low, high)]
        self._unlikely_choices.add(counted, lives.dug != likely, chances, common)

    # The checks.

    def occupants(self) -> CheckResult:
        """Check the number of badgers, by exact binomial tests if occupants are independent."""
        totals = list(self._badgers.overall())
        if self._occupants_are_independent:
            totals = [
                CheckResult(
                    binomial(badgers, rabbits + badgers, chance, 1e-9),
                    f"{badgers:,} badgers in the {world} world, "
                    f"{(rabbits + badgers) * chance:,.1f} expected",
                )
                for world, (rabbits, badgers), chance in zip(
                    self.worlds, self._burrow_counts.tolist(), self.p_badger, strict=True
                )
                if rabbits + badgers
            ]
        return combine_tests(totals, list(self._badgers.by_group()))

    def cues(self) -> CheckResult:
        """Check the mean, spread and shape of the cues, and the counts of high and extreme ones.

        Cues are pooled by world and, if occupants are independent, by occupant. No cue affects the
        size of such a pool, so the usual tests for a fixed sample size are exact.
        """
        groups: dict[str, Any] = {"cues": np.s_[:, :]}
        groups |= {f"cues in the {w} world": np.s_[k : k + 1, :] for k, w in enumerate(self.worlds)}
        if self._occupants_are_independent:
            for kind, occupant in enumerate(_OCCUPANTS):
                groups[f"{occupant} cues"] = np.s_[:, kind : kind + 1]
                for k, world in enumerate(self.worlds):
                    groups[f"{occupant} cues in the {world} world"] = np.s_[
                        k : k + 1, kind : kind + 1
                    ]
        tests = [
            test
            for name, part in groups.items()
            for test in _normality(
                name, self._rank_counts[part].sum((0, 1)), self._score_sums[part].sum((0, 1))
            )
        ]
        return combine_tests(tests, [*self._high_cues.by_group(), *self._extreme_cues.by_group()])

    def choices(self) -> CheckResult:
        """Check the number of digs, and of less likely choices, among the noisy decisions."""
        return _check_counts(self._digs, self._unlikely_choices)

    def deaths(self) -> CheckResult:
        """Check the number of deaths."""
        return _check_counts(self._deaths)

    def switches(self) -> CheckResult:
        """Check the number of switches of world."""
        return _check_counts(self._switches)


def _check_counts(*counts: EventCount) -> CheckResult:
    """Combine the overall and the grouped tests of these counts into one check."""
    return combine_tests(
        [test for count in counts for test in count.overall()],
        [test for count in counts for test in count.by_group()],
    )


def _by_step(step: Array, steps: int) -> StepGrouping:
    """Group steps into the first, the early ones, the late ones and the last."""
    phase = np.select([step == 1, step >= steps, step <= steps / 2], [0, 3, 1], 2)
    return StepGrouping(
        phase, ["in the first step", "early in life", "late in life", "in the last step"]
    )


def _normality(name: str, ranks: Array, scores: Array) -> Iterator[CheckResult]:
    """Yield tests of the mean, spread and shape of scores z that should be standard normal.

    `ranks` has the number of cues in each bin of rank, and `scores` has the sums of z and z^2.
    """
    count, (total, squares) = int(ranks.sum()), scores
    if not count:
        return
    yield CheckResult(
        2 * ndtr(-abs(total) / count**0.5), f"{name} are {total / count:+.2g} sd from their mean"
    )
    yield CheckResult(
        2 * np.minimum(chdtr(count, squares), chdtrc(count, squares)),
        f"{name} have {(squares / count) ** 0.5:.3f} times the expected spread",
    )
    if fit := goodness_of_fit(ranks, _RANK_EDGES, np.zeros(len(_RANK_EDGES))):
        low, high = 100 * np.r_[0, _RANK_EDGES, 1][[fit.first, fit.last + 1]]
        where = f"between percentiles {low:g} and {high:g}"
        yield CheckResult(fit.p_value, f"{fit.seen:,} {name} {where}, {fit.expected:,.1f} expected")
