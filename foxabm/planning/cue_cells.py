"""Divide the cue axis into intervals, so that sums can approximate integrals over the cue.

Each interval is called a *cue cell*, or here just a *cell*. A *cue distribution* (`cue_dist`, of
type `Cue`) is the normal distribution of the cue for one occupant in one world. The *mass* of a
cell is the probability that a cue from such a distribution falls in it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from foxabm.common.log_odds import Array
from foxabm.learners import State
from foxabm.planning.policy import Policy
from foxabm.scenario import Cue


@dataclass(frozen=True, eq=False)
class CueCells:
    """A division of the cue axis into cells, with `bounds` that rise from -inf to inf."""

    bounds: Array

    @staticmethod
    def covering(cue_dists: Iterable[Cue], each: int) -> "CueCells":
        """Return about `each` cells per cue distribution, which are narrowest near the means."""
        return _covering(tuple(cue_dists), each)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def closed_bounds(self) -> Array:
        """The bounds, with -inf and inf replaced by the lowest and highest finite bounds.

        The first and last cells then have no width. They lie far in the tails of every cue
        distribution, so this moves very little mass.
        """
        return self.bounds.clip(self.bounds[1], self.bounds[-2]) if len(self) > 1 else np.zeros(2)

    def cut_at(self, cues: float | Array | None) -> "CueCells":
        """Return these cells with further bounds at `cues`, or unchanged if that is None."""
        return self if cues is None else CueCells(np.union1d(self.bounds, cues))

    def below(self, cue_dist: Cue, cue: Array) -> Array:
        """Return the probability that a cue from this distribution is below each `cue`."""
        return ndtr((cue - cue_dist.mean) / cue_dist.sd)

    def masses(self, cue_dist: Cue) -> Array:
        """Return the probability that a cue from this distribution falls in each cell."""
        return _masses(self, cue_dist)

    def points(self, cue_dists: Iterable[Cue]) -> Array:
        """Return the mean cue within each cell, for an equal mixture of these distributions."""
        return _points(self, tuple(cue_dists))

    def within(self, cue_dist: Cue, edges: Array) -> Array:
        """Return the mass of each cell that lies inside each region, with axes (region, cell).

        Each row of `edges` is one region of cues, in the form that `regions.py` describes.
        """
        cumulative = self.below(cue_dist, self.bounds)
        start, mass = cumulative[:-1], np.diff(cumulative)
        inside = None
        for column, below in enumerate(self.below(cue_dist, edges).T):
            part = below[:, None] - start
            np.minimum(np.maximum(part, 0, out=part), mass, out=part)
            inside = part if inside is None else inside - part if column % 2 else inside + part
        assert inside is not None
        return inside


@dataclass(frozen=True, eq=False)
class CellsByState(CueCells):
    """Cells that depend on the learner's state, so that `bounds` has the axes (state, bound).

    They are needed when a custom learner has a discontinuity at a cue that depends on its state.
    The arrays are too large for the module's caches, so the methods bypass those.
    """

    _cached_masses: dict[Cue, Array] = field(default_factory=dict)  # the masses computed so far

    def __len__(self) -> int:
        return self.bounds.shape[1] - 1

    @property
    def closed_bounds(self) -> Array:
        """The bounds, with -inf and inf replaced by each state's outermost finite bounds."""
        return self.bounds.clip(self.bounds[:, 1:2], self.bounds[:, -2:-1])

    def masses(self, cue_dist: Cue) -> Array:
        """Return the mass of each cell, with axes (state, cell)."""
        if cue_dist not in self._cached_masses:
            self._cached_masses[cue_dist] = _masses.__wrapped__(self, cue_dist)
        return self._cached_masses[cue_dist]

    def points(self, cue_dists: Iterable[Cue]) -> Array:
        """Return the mean cue within each cell, with axes (state, cell)."""
        return _points.__wrapped__(self, tuple(cue_dists))


WHOLE_LINE = CueCells(np.array([-np.inf, np.inf]))  # one cell, for when the cue does not matter

_ROOT_2_PI = math.sqrt(2 * math.pi)
_TAILS = np.array([-8, -7, -6, -5, 5, 6, 7, 8])  # in standard deviations from the mean


@lru_cache(maxsize=32)
def _covering(cue_dists: tuple[Cue, ...], each: int) -> CueCells:
    """Put the bounds at equally spaced quantiles of a mixture of the cue distributions.

    Each sd is doubled for this, which gives the tails more cells than their mass alone would.
    """
    inner = np.interp(np.arange(1, each * len(cue_dists)) / each, *_ranks(cue_dists))
    # Extra bounds in the tails stop one cell from spanning the gap between two distributions.
    tails = [cue_dist.mean + cue_dist.sd * _TAILS for cue_dist in cue_dists]
    return CueCells(np.unique(np.concatenate([inner, *tails, [-np.inf, np.inf]])))


@lru_cache(maxsize=4)
def _ranks(cue_dists: tuple[Cue, ...]) -> tuple[Array, Array]:
    """Return the sum of the widened cumulative distributions at many cues, and those cues."""
    z = np.linspace(-8, 8, 801)
    cues = np.unique([cue_dist.mean + cue_dist.sd * z for cue_dist in cue_dists])
    return np.sum([ndtr((cues - each.mean) / (2 * each.sd)) for each in cue_dists], axis=0), cues


@lru_cache(maxsize=128)
def _masses(cells: CueCells, cue_dist: Cue) -> Array:
    """Return each cell's mass. Above the mean it is taken from the upper tail, for precision."""
    z = (cells.bounds - cue_dist.mean) / cue_dist.sd
    return np.where(z[..., :-1] > 0, -np.diff(ndtr(-z)), np.diff(ndtr(z)))


@lru_cache(maxsize=32)
def _points(cells: CueCells, cue_dists: tuple[Cue, ...]) -> Array:
    """Return each cell's mean cue: the integral of cue times density, divided by the mass."""
    low, high = cells.bounds[..., :-1], cells.bounds[..., 1:]
    total, moment = np.zeros((2, *low.shape))
    for cue_dist in cue_dists:
        z, mass = (cells.bounds - cue_dist.mean) / cue_dist.sd, cells.masses(cue_dist)
        total += mass
        moment += cue_dist.mean * mass - cue_dist.sd * np.diff(np.exp(-0.5 * z**2)) / _ROOT_2_PI
    return np.clip(moment / np.maximum(total, 1e-300), low, high)


def dug_masses(
    policy: Policy,
    states: State,
    cells: CueCells,
    cue_dists: Iterable[Cue],
    step: int,
    habit: Array | float = 0.0,
) -> dict[Cue, Array]:
    """Return the probability that the cue falls in a cell and the fox chooses to dig at that cue.

    The result has an array with axes (state, cell) for each cue distribution. A dig region is
    integrated exactly. For a policy with noise or without a dig region, the net advantage (see
    `ChoiceRule`) is taken to be linear within each cell. Only a scenario without cues may have a
    `habit` other than 0.
    """
    choice, cue_dists = policy.choice, list(cue_dists)
    if not policy.scenario.has_cues:
        share = policy.dig_chance(states, 0.0, step, habit)[:, None]
    elif policy.follows_regions:
        edges = policy.region(step).cue_edges(states)
        intended = {cue_dist: cells.within(cue_dist, edges) for cue_dist in cue_dists}
        if not choice.lapse:
            return intended
        return {
            cue_dist: choice.lapse / 2 * cells.masses(cue_dist)
            + (1 - choice.lapse) * intended[cue_dist]
            for cue_dist in cue_dists
        }
    else:
        cues = cells.closed_bounds
        column = tuple(x[:, None] for x in states) if isinstance(states, tuple) else states[:, None]
        share = choice.mean_chance(policy.learner.advantage(column, cues, step), cues)
    return {cue_dist: share * cells.masses(cue_dist) for cue_dist in cue_dists}
