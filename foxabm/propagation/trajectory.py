"""A population's whole life, at one resolution."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from foxabm.common.log_odds import BAR_EDGES, CLASS_EDGES, Array
from foxabm.parallel import Progress, keep_freed_memory, silent
from foxabm.planning.events import events
from foxabm.planning.paper_grid import PaperGrid
from foxabm.planning.policy import Policy
from foxabm.propagation.density import Density
from foxabm.propagation.grid import LogOddsGrid
from foxabm.propagation.markov_chain import spreads
from foxabm.propagation.point_masses import PointMasses
from foxabm.propagation.snapshot import (
    JUST_DUG,
    PROBABILITY,
    UNHURT,
    Bookkeeping,
    Snapshot,
    by_home,
)

LAST_STEPS = 3

_CUTS = np.r_[CLASS_EDGES, BAR_EDGES, 1]
_NUMBERS_AT_ONCE = 2**16  # of mass, from as many steps as that takes


def on_a_grid(policy: Policy) -> bool:
    scenario = policy.scenario
    return scenario.is_bayesian and any(spreads(scenario, event) for event in events(scenario))


def newborn(
    policy: Policy, resolution: int, *, count_digs: bool = False, close_at_even_odds: bool = False
) -> Snapshot:
    scenario, books = policy.scenario, Bookkeeping(policy.scenario, count_digs)
    if policy.method == "paper":
        return Density.newborn(policy, books, PaperGrid(scenario))
    if on_a_grid(policy):
        return Density.newborn(policy, books, LogOddsGrid(scenario, resolution, close_at_even_odds))
    return PointMasses.newborn(policy, books, resolution)


def evolve(snapshot: Snapshot, now: int, last: int) -> Iterator[Snapshot]:
    """The population after step `now`, which is given, and after each step up to the last."""
    keep_freed_memory()
    yield snapshot
    for step in range(now + 1, last + 1):
        yield (snapshot := snapshot.after(step))


class Fork(NamedTuple):
    """A step up to which nothing was merged, so that any finer course is the same so far."""

    step: int
    atoms: PointMasses


@dataclass(frozen=True, eq=False)
class Trajectory:
    policy: Policy
    resolution: int
    totals: Array  # (step, home, channel)
    below: Array  # (step, cut, home, present world, channel), for the steps that were kept
    final: Snapshot
    fork: Fork | None

    @classmethod
    def of(
        cls,
        policy: Policy,
        resolution: int,
        coarser: "Trajectory | None" = None,
        *,
        history: bool = True,
        close_at_even_odds: bool = False,
        progress: Progress = silent,
    ) -> "Trajectory":
        """A `coarser` course of the same policy saves the steps that it took exactly.

        Without `history`, only the last few steps' beliefs are kept.
        """
        if coarser is not None and coarser.final.is_exact:
            return replace(coarser, resolution=resolution)
        steps, fork = policy.scenario.steps, coarser.fork if coarser else None
        start: Snapshot
        if coarser is not None and fork is not None:
            first, start = fork.step, fork.atoms.at_resolution(resolution)
            totals, below = list(coarser.totals[:first]), [coarser.below[: first * history]]
        else:
            start = newborn(policy, resolution, close_at_even_odds=close_at_even_odds)
            first, totals, below = 0, [], []

        waiting: list[Snapshot] = []
        for step, snapshot in enumerate(evolve(start, first, steps), first):
            totals.append(_by_home(snapshot.mass))
            is_late = step > steps - LAST_STEPS
            if isinstance(snapshot, PointMasses) and snapshot.is_exact and step and not is_late:
                fork = Fork(step, snapshot)
            if history or is_late:
                waiting.append(snapshot)
            if step == steps or len(waiting) * snapshot.mass.size > _NUMBERS_AT_ONCE:
                below.append(by_home(snapshot.below_in_each(waiting, _CUTS), 2))
                waiting = []
            progress("propagate", step + 1, steps + 1)
        return cls(policy, resolution, np.array(totals), np.concatenate(below), snapshot, fork)

    @cached_property
    def classes(self) -> Array:
        """(step, class of belief, home, present world, channel)."""
        return np.diff(self.below[:, [0, 1, -1]], axis=1, prepend=0)

    @cached_property
    def shares(self) -> dict[str, Array]:
        """Each share of survivors that results report: (step, home)."""
        chance = self.classes[..., PROBABILITY]
        good, undecided, bad = (chance[:, k] for k in range(3))
        found = {
            "believe_bad": bad.sum(axis=2),
            "undecided": undecided.sum(axis=2),
            "believe_good": good.sum(axis=2),
            "believe_bad_unhurt": self.classes[:, -1, :, :, UNHURT].sum(axis=2),
        }
        if chance.shape[-1] > 1:
            found["in_bad_now"] = chance[..., 1].sum(axis=1)
            found["wrong_in_good_now"], found["wrong_in_bad_now"] = bad[..., 0], good[..., 1]
        return found | {"dig_rate": self.totals[-len(chance) :, :, JUST_DUG]}

    def below_bars(self, step: int) -> Array:
        """The share below the upper edge of each: (bar of belief, home)."""
        return self.below[step, len(CLASS_EDGES) :, :, :, PROBABILITY].sum(axis=2)

    def final_below(self, beliefs: Array) -> Array:
        """(belief, home)."""
        return by_home(self.final.below(beliefs)[..., PROBABILITY], 1).sum(axis=2)

    def unresolved(self, beliefs: Array) -> Array:
        """(belief, home)."""
        return by_home(self.final.unresolved(beliefs), 1).sum(axis=2)


def _by_home(mass: Array) -> Array:
    """All the mass, as (home, channel). A product is far quicker than a sum over short axes."""
    states, worlds, homes, channels = mass.shape
    rows = states * worlds if homes > 1 else states
    return (np.ones(rows) @ mass.reshape(rows, -1)).reshape(-1, channels)
