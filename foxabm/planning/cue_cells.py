"""The cue axis cut into cells, for sums that stand in for integrals over the cue."""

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
    """Cells of a continuous cue. The first and last are open-ended."""

    bounds: Array

    @staticmethod
    def covering(sounds: Iterable[Cue], each: int) -> "CueCells":
        """About `each` cells for every sound, whatever its mean and sd, finest in the middle."""
        return _covering(tuple(sounds), each)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def closed_bounds(self) -> Array:
        """With each open cell shrunk to its inner end, which lies far out in every tail."""
        return self.bounds.clip(self.bounds[1], self.bounds[-2]) if len(self) > 1 else np.zeros(2)

    def cut_at(self, cues: float | Array | None) -> "CueCells":
        return self if cues is None else CueCells(np.union1d(self.bounds, cues))

    def below(self, sound: Cue, cue: Array) -> Array:
        return ndtr((cue - sound.mean) / sound.sd)

    def masses(self, sound: Cue) -> Array:
        return _masses(self, sound)

    def points(self, sounds: Iterable[Cue]) -> Array:
        """The mean cue within each cell, for an even mixture of these sounds."""
        return _points(self, tuple(sounds))

    def within(self, sound: Cue, edges: Array) -> Array:
        """The mass of each cell that lies in each of the regions: (region, cell)."""
        cumulative = self.below(sound, self.bounds)
        start, mass = cumulative[:-1], np.diff(cumulative)
        inside = None
        for column, below in enumerate(self.below(sound, edges).T):
            part = below[:, None] - start
            np.minimum(np.maximum(part, 0, out=part), mass, out=part)
            inside = part if inside is None else inside - part if column % 2 else inside + part
        assert inside is not None
        return inside


@dataclass(frozen=True, eq=False)
class CellsByState(CueCells):
    """A row of bounds for each state, because its learner jumps at cues that depend on it."""

    _known: dict[Cue, Array] = field(default_factory=dict)  # too large for a shared cache

    def __len__(self) -> int:
        return self.bounds.shape[1] - 1

    @property
    def closed_bounds(self) -> Array:
        return self.bounds.clip(self.bounds[:, 1:2], self.bounds[:, -2:-1])

    def masses(self, sound: Cue) -> Array:
        if sound not in self._known:
            self._known[sound] = _masses.__wrapped__(self, sound)
        return self._known[sound]

    def points(self, sounds: Iterable[Cue]) -> Array:
        return _points.__wrapped__(self, tuple(sounds))


WHOLE_LINE = CueCells(np.array([-np.inf, np.inf]))

_ROOT_2_PI = math.sqrt(2 * math.pi)
_TAILS = np.array([-8, -7, -6, -5, 5, 6, 7, 8])


@lru_cache(maxsize=32)
def _covering(sounds: tuple[Cue, ...], each: int) -> CueCells:
    z = np.linspace(-8, 8, 801)
    cues = np.unique([sound.mean + sound.sd * z for sound in sounds])
    rank = sum(ndtr((cues - sound.mean) / (2 * sound.sd)) for sound in sounds)
    inner = np.interp(np.arange(1, each * len(sounds)) / each, rank, cues)
    # Cells that would span a gap between sounds are cut where each one's tail ends.
    tails = [sound.mean + sound.sd * _TAILS for sound in sounds]
    return CueCells(np.r_[-np.inf, np.unique(np.concatenate([inner, *tails])), np.inf])


@lru_cache(maxsize=128)
def _masses(cells: CueCells, sound: Cue) -> Array:
    z = (cells.bounds - sound.mean) / sound.sd
    return np.where(z[..., :-1] > 0, -np.diff(ndtr(-z)), np.diff(ndtr(z)))


@lru_cache(maxsize=32)
def _points(cells: CueCells, sounds: tuple[Cue, ...]) -> Array:
    low, high = cells.bounds[..., :-1], cells.bounds[..., 1:]
    total, moment = np.zeros((2, *low.shape))
    for sound in sounds:
        z, mass = (cells.bounds - sound.mean) / sound.sd, cells.masses(sound)
        total += mass
        moment += sound.mean * mass - sound.sd * np.diff(np.exp(-0.5 * z**2)) / _ROOT_2_PI
    return np.clip(moment / np.maximum(total, 1e-300), low, high)


def dug_masses(
    policy: Policy, states: State, cells: CueCells, sounds: Iterable[Cue], step: int
) -> dict[Cue, Array]:
    """For each sound, the chance (state, cell) of a cue in the cell and a choice to dig at it."""
    choice, sounds = policy.choice, list(sounds)
    if not policy.scenario.has_cues:
        share = policy.dig_chance(states, 0.0, step)[:, None]
    elif policy.follows_regions:
        edges = policy.region(step).cue_edges(states)
        meant = {sound: cells.within(sound, edges) for sound in sounds}
        if not choice.lapse:
            return meant
        return {
            s: choice.lapse / 2 * cells.masses(s) + (1 - choice.lapse) * meant[s] for s in sounds
        }
    else:
        cues = cells.closed_bounds
        column = tuple(x[:, None] for x in states) if isinstance(states, tuple) else states[:, None]
        share = choice.mean_chance(policy.learner.advantage(column, cues, step), cues)
    return {sound: share * cells.masses(sound) for sound in sounds}
