"""Does each step's luck have the right distribution: occupants, cues, choices, switches, deaths?

A fault may cancel in the total, as when foxes die more while afraid and less while bold. So each
kind of event is also counted within circumstances that were fixed before its luck was drawn.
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
from foxabm.validation.cue_distribution import CueLaw
from foxabm.validation.event_counts import Circumstance, Count, least_likely
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.replay import Replay
from foxabm.validation.statistics import binomial, goodness_of_fit

_OCCUPANTS = ("rabbit", "badger")
_RANK_EDGES = np.r_[0.001, 0.01, np.arange(1, 20) / 20, 0.99, 0.999]
_CHANCE_EDGES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)


def chance_of_a_badger(scenario: Scenario, world: Array, belief: Array) -> Array:
    """For foxes that begin a step with these beliefs. `world` is an index of the true worlds."""
    p_badger = np.array([each.p_badger for each in scenario.true_worlds.values()])[world]
    return p_badger + scenario.vicious_circle.strength * belief * (1 - p_badger)


def chance_of_switching(scenario: Scenario, world: Array) -> Array:
    rates = np.array([scenario.switching.to_bad, scenario.switching.to_good])
    return rates[world] * scenario.worlds_switch


class RandomEventChecks:
    """Sums over the steps of the lives that it is given, and the checks made from them."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self.scenario = policy, policy.scenario
        self.worlds = list(self.scenario.true_worlds)
        self.laws = [
            [CueLaw(world.cue(badger), policy.paper_cues) for badger in (False, True)]
            for world in self.scenario.true_worlds.values()
        ]
        self.p_badger = np.array([w.p_badger for w in self.scenario.true_worlds.values()])
        self._badgers, self._deaths = Count("badgers"), Count("deaths")
        self._switches = Count("switches")
        self._digs, self._upsets = Count("digs"), Count("choices of the less likely kind")
        self._loud, self._far = Count("cues above the median"), Count("cues beyond the quartiles")
        # By present world and occupant: cues in each bin of rank, and the sums of z and z^2.
        self._ranks = np.zeros((len(self.worlds), 2, len(_RANK_EDGES) + 1), int)
        self._scores = np.zeros((len(self.worlds), 2, 2))
        self._met = np.zeros((len(self.worlds), 2), int)
        # If so, the number met of each occupant does not depend on what came before.
        self._occupants_are_independent = self.scenario.vicious_circle.strength == 0
        self._random = np.random.default_rng(0)  # a table always gets the same verdict

    def add(self, lives: RecordedTrials, due: Replay) -> None:
        scenario, learner = self.scenario, self.policy.learner
        belief = lives.before(due.belief, learner.belief(learner.start()))
        met = lives.dug * (1 + lives.badger)
        history = ["at birth", "after a pass", "after digging a rabbit", "after digging a badger"]
        common = [
            Circumstance(lives.world, [f"in the {world} world" for world in self.worlds]),
            Circumstance(
                class_of(belief), ["while believing good", "while undecided", "while believing bad"]
            ),
            _by_step(lives.step, scenario.steps),
            Circumstance(lives.before(1 + met, 0), history),
        ]
        if not lives.world_is_known.all():
            names = [f"in foxes born in the {world} world" for world in self.worlds]
            common[0] = Circumstance(lives.born_in, names)

        p_badger = chance_of_a_badger(scenario, lives.world, belief)
        self._add_occupants(lives, p_badger, common)
        if scenario.has_cues:
            self._add_cues(lives, p_badger, common)
        if self.policy.choice.is_random:
            self._add_choices(lives, due, common)

        just_met = Circumstance(met, ["on passing", "on digging a rabbit", "on digging a badger"])
        fate_is_known = (lives.step < scenario.steps) | ("alive" in lives.rows)
        self._deaths.add(fate_is_known, lives.dies, [scenario.death_rate], [*common, just_met])
        if scenario.worlds_switch:
            rate = chance_of_switching(scenario, lives.world)
            switched = lives.world_after != lives.world
            self._switches.add(~lives.dies, switched, [rate], [*common, just_met])

    def _add_occupants(
        self, lives: RecordedTrials, p_badger: Array, common: list[Circumstance]
    ) -> None:
        counted, chances = lives.world_is_known, [p_badger]
        np.add.at(self._met, (lives.world[counted], lives.badger[counted].astype(int)), 1)
        if not lives.tells_every_occupant:
            # Foxes pick their digs by the cue, so an occupant is fair only given its cue.
            self._occupants_are_independent = False
            counted = counted & lives.dug
            if self.scenario.has_cues:
                cues = (lives.cue, *lives.cue_range)
                chances = [self._given_cue(p_badger, lives.world, cue) for cue in cues]
        self._badgers.add(counted, lives.badger, chances, common)

    def _given_cue(self, p_badger: Array, world: Array, cue: Array) -> Array:
        evidence = [
            badger.log_density(cue) - rabbit.log_density(cue) for rabbit, badger in self.laws
        ]
        return expit(logit(p_badger) + np.choose(world, evidence))

    def _add_cues(self, lives: RecordedTrials, p_badger: Array, common: list[Circumstance]) -> None:
        quietest, loudest = lives.cue_range
        uniform, rank = self._random.random(len(lives)), np.zeros(len(lives))
        weight = lives.badger if lives.tells_every_occupant else p_badger  # of the badger's law
        for world, laws in enumerate(self.laws):
            for law, part in zip(laws, (1 - weight, weight), strict=True):
                rows = np.flatnonzero((lives.world == world) & (part > 0))
                rank[rows] += part[rows] * law.rank(quietest[rows], loudest[rows], uniform[rows])

        counted = lives.world_is_known
        if lives.tells_every_occupant:
            common = [*common, Circumstance(lives.badger, ["from rabbits", "from badgers"])]
        last_cue = Circumstance(
            lives.before(1 + (rank > 0.5), 0), ["at birth", "after a quiet one", "after a loud one"]
        )
        self._loud.add(counted, rank > 0.5, [0.5], [*common, last_cue])
        self._far.add(counted, abs(rank - 0.5) > 0.25, [0.5], common)
        group, rank = (lives.world[counted], lives.badger[counted].astype(int)), rank[counted]
        z = ndtri(rank.clip(1e-16, 1 - 1e-16))
        np.add.at(self._ranks, (*group, np.searchsorted(_RANK_EDGES, rank)), 1)
        np.add.at(self._scores[..., 0], group, z)
        np.add.at(self._scores[..., 1], group, z**2)

    def _add_choices(self, lives: RecordedTrials, due: Replay, common: list[Circumstance]) -> None:
        low, high = due.fewest_digs, due.most_digs
        counted, chance = due.on_course & (high > 0) & (low < 1), (low + high) / 2
        names = [f"at chances {a:g} to {b:g}" for a, b in pairwise(_CHANCE_EDGES)]
        by_chance = Circumstance(np.searchsorted(_CHANCE_EDGES[1:-1], chance), names)
        circumstances = [*common, by_chance]
        if lives.tells_every_occupant:  # a fox that peeks digs more at rabbits
            circumstances.append(Circumstance(lives.badger, ["at rabbits", "at badgers"]))
        self._digs.add(counted, lives.dug, [low, high], circumstances)
        # Too much noise may leave the number of digs as it was, but not this.
        likely = chance > 0.5
        chances = [np.where(likely, 1 - bound, bound) for bound in (low, high)]
        self._upsets.add(counted, lives.dug != likely, chances, common)

    # The checks.

    def occupants(self) -> CheckResult:
        totals = list(self._badgers.overall())
        if self._occupants_are_independent:
            totals = [
                CheckResult(
                    binomial(badgers, rabbits + badgers, chance, 1e-9),
                    f"{badgers:,} badgers in the {world} world, "
                    f"{(rabbits + badgers) * chance:,.1f} expected",
                )
                for world, (rabbits, badgers), chance in zip(
                    self.worlds, self._met.tolist(), self.p_badger, strict=True
                )
                if rabbits + badgers
            ]
        return least_likely(totals, list(self._badgers.by_circumstance()))

    def cues(self) -> CheckResult:
        """These groups have sizes that no cue affects, so the usual tests are exact for them."""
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
                name, self._ranks[part].sum((0, 1)), self._scores[part].sum((0, 1))
            )
        ]
        return least_likely(tests, [*self._loud.by_circumstance(), *self._far.by_circumstance()])

    def choices(self) -> CheckResult:
        return _judged(self._digs, self._upsets)

    def deaths(self) -> CheckResult:
        return _judged(self._deaths)

    def switches(self) -> CheckResult:
        return _judged(self._switches)


def _judged(*counts: Count) -> CheckResult:
    return least_likely(
        [test for count in counts for test in count.overall()],
        [test for count in counts for test in count.by_circumstance()],
    )


def _by_step(step: Array, steps: int) -> Circumstance:
    phase = np.select([step == 1, step >= steps, step <= steps / 2], [0, 3, 1], 2)
    return Circumstance(
        phase, ["in the first step", "early in life", "late in life", "in the last step"]
    )


def _normality(name: str, ranks: Array, scores: Array) -> Iterator[CheckResult]:
    """The mean, the spread and the shape of scores z that should be standard normal."""
    count, (total, squares) = int(ranks.sum()), scores
    if not count:
        return
    yield CheckResult(
        2 * ndtr(-abs(total) / count**0.5), f"{name} are {total / count:+.2g} sd from their mean"
    )
    yield CheckResult(
        2 * np.minimum(chdtr(count, squares), chdtrc(count, squares)),
        f"{name} have {(squares / count) ** 0.5:.3f} times their due spread",
    )
    if fit := goodness_of_fit(ranks, _RANK_EDGES, np.zeros(len(_RANK_EDGES))):
        low, high = 100 * np.r_[0, _RANK_EDGES, 1][[fit.first, fit.last + 1]]
        where = f"between percentiles {low:g} and {high:g}"
        yield CheckResult(fit.p_value, f"{fit.seen:,} {name} {where}, {fit.expected:,.1f} expected")
