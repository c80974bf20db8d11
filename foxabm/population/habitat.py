"""What is true: the burrows of the world that a fox lives in."""

from bisect import bisect
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, softmax

from foxabm.common.log_odds import Array
from foxabm.errors import InputError, require_choice
from foxabm.planning.policy import Policy
from foxabm.scenario import Cue, Scenario


@dataclass(frozen=True, slots=True)
class Habitat:
    """One true world. Pairs are indexed by whether the occupant is a badger."""

    name: str
    p_badger: float
    vicious_circle: float
    payoffs: tuple[float, ...]
    cues: tuple[tuple[float, float], ...]  # mean and sd
    p_leave: float  # the chance each step of becoming the other world
    # On the paper's grid: its cues, and the standard normal draws that lie between them.
    paper_cues: list[float]
    cue_breaks: tuple[list[float], ...]

    def cue_on_paper_grid(self, badger: bool, normal_draw: float) -> float:
        return self.paper_cues[bisect(self.cue_breaks[1 if badger else 0], normal_draw)]


def require_policy(policy: Any) -> Policy:
    if not isinstance(policy, Policy):
        raise InputError("Foxes follow a policy. Pass foxabm.solve(scenario), not the scenario.")
    return policy


def habitats(policy: Policy) -> list[Habitat]:
    scenario, nodes = policy.scenario, policy.paper_cues
    leaving = {"good": scenario.switching.to_bad, "bad": scenario.switching.to_good}
    found = []
    for name, world in scenario.true_worlds.items():
        cues = [world.cue(badger) for badger in (False, True)]
        found.append(
            Habitat(
                name=name,
                p_badger=world.p_badger,
                vicious_circle=scenario.vicious_circle.strength,
                payoffs=(scenario.payoff(world, False), scenario.payoff(world, True)),
                cues=tuple((cue.mean, cue.sd) for cue in cues),
                p_leave=leaving.get(name, 0.0),
                paper_cues=[] if nodes is None else nodes.tolist(),
                cue_breaks=() if nodes is None else tuple(_breaks(cue, nodes) for cue in cues),
            )
        )
    return found


def _breaks(cue: Cue, nodes: Array) -> list[float]:
    masses = softmax(-0.5 * ((nodes - cue.mean) / cue.sd) ** 2)
    return ndtri(masses.cumsum()[:-1].clip(0, 1)).tolist()


def chance_of_second_world(scenario: Scenario, world: str | None) -> float:
    """The chance of birth in the second of the true worlds, which is the bad one."""
    if scenario.actual and world not in (None, "actual"):
        raise InputError(
            f"world = {world!r} contradicts [actual], where every fox lives. Leave one of them out."
        )
    if world is not None:
        require_choice("world", world, scenario.true_worlds)
        return float(world == "bad")
    return 0.0 if scenario.actual else scenario.prior


ByWorld = tuple[float, float]
ByBurrow = tuple[tuple[float, ...], tuple[float, ...]]  # by world, and then by occupant


class WorldParameters(NamedTuple):
    """Both habitats as plain numbers, for the fast engine. A lone one is given twice."""

    born_bad: float
    death_rate: float
    p_badger: ByWorld
    p_leave: ByWorld
    payoffs: ByBurrow
    has_cues: bool
    cue_means: ByBurrow
    cue_sds: ByBurrow
    cue_breaks: Array  # (world, occupant, node), on the paper's grid
    paper_cues: Array
    vicious_circle: float
    forced_up_to: Array  # for each step, from 0

    @classmethod
    def of(cls, policy: Policy, world: str | None) -> "WorldParameters":
        scenario, true_habitats = policy.scenario, habitats(policy)
        good, bad = true_habitats[0], true_habitats[-1]
        good_means, good_sds = zip(*good.cues, strict=True)
        bad_means, bad_sds = zip(*bad.cues, strict=True)
        return cls(
            born_bad=chance_of_second_world(scenario, world),
            death_rate=scenario.death_rate,
            p_badger=(good.p_badger, bad.p_badger),
            p_leave=(good.p_leave, bad.p_leave),
            payoffs=(good.payoffs, bad.payoffs),
            has_cues=scenario.has_cues,
            cue_means=(good_means, bad_means),
            cue_sds=(good_sds, bad_sds),
            cue_breaks=np.array([habitat.cue_breaks or ([], []) for habitat in (good, bad)], float),
            paper_cues=np.array(good.paper_cues, float),
            vicious_circle=scenario.vicious_circle.strength,
            forced_up_to=np.array([scenario.forced_up_to(t) for t in range(scenario.steps + 1)]),
        )
