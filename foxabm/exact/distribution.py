"""The exact population: what it believes, what it earns, and how well that is known."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d
from scipy.special import expit

from foxabm import limits
from foxabm.errors import require_choice
from foxabm.exact.cloud import PAYOFF, PAYOFF_SQUARED, PROBABILITY, UNHURT, Cloud, evolve
from foxabm.exact.mesh import Mesh, grid_axis
from foxabm.exact.solver import solve
from foxabm.logodds import BAR_EDGES, CLASS_EDGES, CLASSES, Array, PaperAxis
from foxabm.parallel import Progress, silent
from foxabm.policy import Policy
from foxabm.scenario import Scenario, Source

ROUNDING = 1e-12  # the error claimed where only rounding remains

_CUTS = np.r_[CLASS_EDGES, BAR_EDGES, 1]
_NEAR_HALF = np.r_[np.linspace(0.4705, 0.5305, 13), CLASS_EDGES]


def propagate(
    policy: Policy | Source, *, resolution: int | None = None, progress: Progress = silent
) -> "Distribution":
    """Carry the whole population through every step. Given a scenario, solve it first.

    `resolution` is the number of grid nodes on each side of the prior, where a grid is needed.
    """
    policy = policy if isinstance(policy, Policy) else solve(policy)
    if resolution is None:
        resolution = 1024 if policy.scenario.steps <= 250 else 512
    resolution = limits.whole_number("resolution", resolution, 32, 4096)
    courses: dict[str, list[Course]] = {name: [] for name in policy.scenario.true_worlds}
    total, done = len(courses) * (policy.scenario.steps + 1), count(1)
    for level, mesh in enumerate(_meshes(policy, resolution, 3)):
        for name, levels in courses.items():
            below = []
            for cloud in evolve(mesh, name, count_digs=False):
                below.append(cloud.below(_CUTS))
                if level == 0:  # the finest mesh is most of the work
                    progress("propagate", next(done), total)
            levels.append(Course(np.array(below), cloud))
    return Distribution(policy, resolution, courses)


def _meshes(policy: Policy, resolution: int, levels: int) -> Iterator[Mesh]:
    """Ever coarser meshes, each with the coarser policy, so errors include the solver's."""
    if policy.method == "paper":
        yield Mesh(policy, PaperAxis())
        return
    for level in range(1 if policy.scenario.on_lattice else levels):
        yield Mesh(policy, grid_axis(policy.scenario, resolution >> level))
        policy = policy.coarser or policy


@dataclass(frozen=True, eq=False)
class Course:
    """The foxes born in one world, on one mesh."""

    below: Array  # (step, cut, present world, channel) at _CUTS
    final: Cloud

    @cached_property
    def classes(self) -> Array:
        """(step, class, present world, channel)."""
        return np.diff(self.below[:, [0, 1, -1]], axis=1, prepend=0)


@dataclass(frozen=True, eq=False)
class Distribution:
    """The exact result. Shares are among survivors, and worlds are those of birth."""

    policy: Policy
    resolution: int
    courses: dict[str, list[Course]]  # for each world, from the finest mesh to the coarsest

    @property
    def scenario(self) -> Scenario:
        return self.policy.scenario

    @cached_property
    def shares(self) -> pd.DataFrame:
        """A row for each world: the final shares, the mean payoff and the shares' error."""
        final = self.history[self.history.step == self.scenario.steps]
        table = final.drop(columns="step").set_index("world")
        table["payoff"] = [self.payoff(world)[0] for world in table.index]
        table["error"] = [self._share_error(world) for world in table.index]
        return table

    @cached_property
    def history(self) -> pd.DataFrame:
        """The shares at birth (step 0) and after each step."""
        tables = []
        for world, (course, *_) in self.courses.items():
            chance = course.classes[..., PROBABILITY]
            columns = dict(zip(CLASSES[::-1], chance.sum(axis=2).T[::-1], strict=True))
            columns["believe_bad_unhurt"] = course.classes[:, -1, :, UNHURT].sum(axis=1)
            if self.scenario.worlds_switch:
                columns["in_bad_now"] = chance[:, :, 1].sum(axis=1)
                columns["wrong_in_good_now"] = chance[:, -1, 0]
                columns["wrong_in_bad_now"] = chance[:, 0, 1]
            table = pd.DataFrame(columns).clip(0, 1).rename_axis("step").reset_index()
            table.insert(0, "world", world)
            tables.append(table)
        return pd.concat(tables, ignore_index=True)

    def histogram(self, step: int | None = None) -> pd.DataFrame:
        """The share of each world in 51 bars of belief, after a step (by default the last)."""
        step, edges = self._step(step), np.r_[0, BAR_EDGES, 1]
        tables = []
        for world, (course, *_) in self.courses.items():
            below = course.below[step, len(CLASS_EDGES) :, :, PROBABILITY].sum(axis=1)
            share = np.diff(below, prepend=0).clip(0)
            columns = {"world": world, "low": edges[:-1], "high": edges[1:], "share": share}
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def beliefs(self, step: int | None = None) -> pd.DataFrame:
        """The joint distribution of belief and digs after a step (by default the last)."""
        step = self._step(step)
        if step == self.scenario.steps:
            return self._joints[0]
        return self._joint(next(_meshes(self.policy, self._joint_resolution, 1)), step)

    def cdf(self, world: str, beliefs: Array) -> tuple[Array, Array]:
        """The final share below each of these rising beliefs, and its error."""
        require_choice("world", world, self.courses)
        beliefs = np.asarray(beliefs, float)
        clouds = [course.final for course in self.courses[world]]
        levels = [cloud.below(beliefs)[..., PROBABILITY].sum(axis=1) for cloud in clouds]
        # Two meshes may agree at one belief by chance, but not at all its neighbours too.
        error = maximum_filter1d(_error(levels), 13) + clouds[0].unresolved(beliefs)
        return levels[0].clip(0, 1), error

    def digs(self, world: str) -> tuple[Array, Array]:
        """The final share with at most 0, 1, ... digs, and its error."""
        size = self.scenario.steps + 1
        rows = [joint[joint.world == world] for joint in self._joints]
        levels = [np.bincount(r.digs, r.share, size).cumsum() for r in rows]
        return levels[0].clip(0, 1), maximum_filter1d(_error(levels), 3)

    def payoff(self, world: str, *, survivors: bool = False) -> tuple[float, float, float]:
        """The mean total payoff of all foxes born in this world, its sd, and the mean's error."""
        lifespans = np.array(self.scenario.lifespans())
        if survivors:
            lifespans = np.eye(1, len(lifespans), self.scenario.steps)[0]
        moments = [lifespans @ c.below[:, -1].sum(axis=1) for c in self.courses[world]]
        mean, square = moments[0][[PAYOFF, PAYOFF_SQUARED]]
        error = _error([m[PAYOFF] for m in moments], ROUNDING * np.sqrt(square))
        return float(mean), float(np.sqrt(max(square - mean**2, 0))), float(error)

    def to_dict(self) -> dict[str, dict[str, float]]:
        return self.shares.to_dict("index")

    def __repr__(self) -> str:
        return f"Exact shares after {self.scenario.steps} steps\n{self.shares.to_string()}"

    def _repr_html_(self) -> str:
        return self.shares.to_html()

    def _share_error(self, world: str) -> float:
        levels = [c.classes[-1, ..., : UNHURT + 1] for c in self.courses[world]]
        by_class = max(_error(levels).max(), _error([x.sum(axis=1) for x in levels]).max())
        near_half = np.sort(_NEAR_HALF)
        at_half = self.cdf(world, near_half)[1][np.isin(near_half, CLASS_EDGES)]
        return float(max(by_class, at_half.max()))

    def _step(self, step: int | None) -> int:
        last = self.scenario.steps
        return last if step is None else limits.whole_number("step", step, 0, last)

    @property
    def _joint_resolution(self) -> int:
        """Counting digs multiplies the work by the steps, so long lives get a coarser grid."""
        return max(32, min(self.resolution, 512, 2**15 // self.scenario.steps))

    @cached_property
    def _joints(self) -> list[pd.DataFrame]:
        meshes = _meshes(self.policy, self._joint_resolution, 3)
        return [self._joint(mesh, self.scenario.steps) for mesh in meshes]

    def _joint(self, mesh: Mesh, step: int) -> pd.DataFrame:
        tables = []
        for world in self.courses:
            cloud = next(islice(evolve(mesh, world, count_digs=True), step, None))
            parts = [(cloud.atoms.log_odds, cloud.atoms.digs, cloud.atoms.weight)]
            if cloud.grid is not None:
                mass = cloud.grid.sum(axis=(2, 3))
                node, digs = np.nonzero(mass > 0)
                parts.append((mesh.axis.nodes[node], digs, mass[node, digs]))
            log_odds, digs, share = map(np.concatenate, zip(*parts, strict=True))
            columns = {"world": world, "belief": expit(log_odds), "digs": digs, "share": share}
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)


def _error(levels: list[Any], floor: float = ROUNDING) -> Array:
    """The error of the finest of these results, from the change that refinement made.

    At second order the last change is three times the error, and at first order it equals it.
    The change before it guards against two meshes that agree by chance.
    """
    error = np.full(np.shape(levels[0]), floor)
    if len(levels) > 1:
        error += np.maximum(1.5 * abs(levels[0] - levels[1]), abs(levels[1] - levels[2]) / 2)
    return error
