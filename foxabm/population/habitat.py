"""What is true: the burrows of the world that a fox lives in."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, softmax

from foxabm.errors import InputError, require_choice
from foxabm.logodds import Array
from foxabm.policy import Policy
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
    # On the paper's grid: the standard normal draws at which the cue moves to its next node.
    cue_breaks: tuple[list[float], ...]


def habitats(policy: Policy) -> list[Habitat]:
    scenario, nodes = policy.scenario, policy.paper_cues
    leaving = {"good": scenario.switching.to_bad, "bad": scenario.switching.to_good}
    found = []
    for name, world in scenario.true_worlds.items():
        cues = [world.cue(badger) for badger in (False, True)]
        found.append(
            Habitat(
                name,
                world.p_badger,
                scenario.vicious_circle.strength,
                (scenario.payoff(world, False), scenario.payoff(world, True)),
                tuple((cue.mean, cue.sd) for cue in cues),
                leaving.get(name, 0.0),
                () if nodes is None else tuple(_breaks(cue, nodes) for cue in cues),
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


def log_total(cue: Cue, nodes: Array | None) -> float:
    """The log of what a cue's bell curve must be divided by, up to a shared constant."""
    if nodes is None:
        return float(np.log(cue.sd))
    return float(np.logaddexp.reduce(-0.5 * ((nodes - cue.mean) / cue.sd) ** 2))
