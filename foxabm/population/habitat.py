"""The worlds in which the foxes really live, as the engines need them.

A *true world* is one in which foxes can live: the good or the bad world or, if the scenario has
one, only the actual world. A `Habitat` holds the parameters of one true world. These may differ
from what a Bayesian fox assumes, which is in `learning/bayesian.py`.

The *paper's grid* is the numerical method of the paper's Appendix B, which `method="paper"`
selects. It allows only 200 different cues, and rounds each belief to the nearest thousandth.
"""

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
    """One true world: its burrows, and the probability that it switches.

    Each pair of values is for a rabbit and then for a badger.
    """

    name: str
    p_badger: float
    vicious_circle: float  # the strength of the vicious circle, or 0 if there is none
    payoffs: tuple[float, ...]
    cues: tuple[tuple[float, float], ...]  # the mean and standard deviation of each occupant's cue
    p_leave: float  # the probability in each step of switching to the other world
    # The cues of the paper's grid and, for each occupant, the standard normal quantiles that
    # separate them. Both are empty under any other method.
    paper_cues: list[float]
    cue_breaks: tuple[list[float], ...]

    def cue_on_paper_grid(self, badger: bool, normal_draw: float) -> float:
        """Return the cue on the paper's grid that a standard normal random number selects."""
        return self.paper_cues[bisect(self.cue_breaks[1 if badger else 0], normal_draw)]


def require_policy(policy: Any) -> Policy:
    """Return the argument if it is a `Policy`, and otherwise raise `InputError`."""
    if not isinstance(policy, Policy):
        raise InputError("Foxes follow a policy. Pass foxabm.solve(scenario), not the scenario.")
    return policy


def habitats(policy: Policy) -> list[Habitat]:
    """Return the scenario's true worlds: the good and the bad, or else the actual world alone."""
    scenario, grid_cues = policy.scenario, policy.paper_cues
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
                paper_cues=[] if grid_cues is None else grid_cues.tolist(),
                cue_breaks=()
                if grid_cues is None
                else tuple(_breaks(cue, grid_cues) for cue in cues),
            )
        )
    return found


def _breaks(cue: Cue, grid_cues: Array) -> list[float]:
    """Return the standard normal quantiles that separate neighbouring cues on the paper's grid.

    The probability of each of `grid_cues` is proportional to the normal density there.
    """
    masses = softmax(-0.5 * ((grid_cues - cue.mean) / cue.sd) ** 2)
    return ndtri(masses.cumsum()[:-1].clip(0, 1)).tolist()


def probability_born_bad(scenario: Scenario, world: str | None) -> float:
    """Return the probability that a fox is born in the bad world.

    `world` names the world in which all foxes are born, or is None for birth according to the
    prior. In a scenario with an actual world, all are born there and the probability is 0.
    """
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
    """Both habitats as plain numbers and arrays, for the fast engine.

    The good world comes first, and the rabbit before the badger. If the scenario has an actual
    world, its values stand in for those of both worlds. Most fields are those of `Habitat`.
    """

    born_bad: float  # the probability of birth in the bad world
    death_rate: float
    p_badger: ByWorld
    p_leave: ByWorld
    payoffs: ByBurrow
    has_cues: bool
    cue_means: ByBurrow
    cue_sds: ByBurrow
    cue_breaks: Array  # `Habitat.cue_breaks`, with the axes (world, occupant, quantile)
    paper_cues: Array
    vicious_circle: float
    forced_up_to: Array  # by step, from 0: the highest cue at which exposure forces a dig

    @classmethod
    def of(cls, policy: Policy, world: str | None) -> "WorldParameters":
        """Return the true worlds of the policy's scenario. `world` is as in `FoxModel`."""
        scenario, true_habitats = policy.scenario, habitats(policy)
        good, bad = true_habitats[0], true_habitats[-1]
        good_means, good_sds = zip(*good.cues, strict=True)
        bad_means, bad_sds = zip(*bad.cues, strict=True)
        return cls(
            born_bad=probability_born_bad(scenario, world),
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
