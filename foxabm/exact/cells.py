"""The cue axis cut into cells, for sums that stand in for integrals over the cue."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr

from foxabm.exact.evidence import OCCUPANTS, Event, evidence, log_density, log_joint
from foxabm.logodds import Array
from foxabm.scenario import Cue, Scenario, World


def cues_of(worlds: Iterable[World]) -> list[Cue]:
    return list(dict.fromkeys(world.cue(badger) for world in worlds for badger in OCCUPANTS))


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of a continuous cue. The first and last are open-ended."""

    bounds: Array

    @classmethod
    def covering(cls, cues: list[Cue], each: int) -> "Cells":
        """About `each` cells for every cue, whatever their means and sds, finest in the middle."""
        z = np.linspace(-8, 8, 801)
        x = np.unique([cue.mean + cue.sd * z for cue in cues])
        rank = sum(ndtr((x - cue.mean) / (2 * cue.sd)) for cue in cues)
        inner = np.interp(np.arange(1, each * len(cues)) / each, rank, x)
        # Cells that would span a gap between cues are cut where each cue's tail ends.
        tails = [cue.mean + cue.sd * np.array([-8, -7, -6, -5, 5, 6, 7, 8]) for cue in cues]
        return cls(np.r_[-np.inf, np.unique(np.concatenate([inner, *tails])), np.inf])

    def below(self, cue: Cue, x: Array) -> Array:
        return ndtr((x - cue.mean) / cue.sd)

    def masses(self, cue: Cue) -> Array:
        z = (self.bounds - cue.mean) / cue.sd
        return np.where(z[:-1] > 0, -np.diff(ndtr(-z)), np.diff(ndtr(z)))

    def points(self, cue: Cue) -> Array:
        """The mean cue within each cell."""
        z = (self.bounds - cue.mean) / cue.sd
        moment = -np.diff(np.exp(-0.5 * z**2)) / np.sqrt(2 * np.pi)
        mean = np.clip(moment / np.maximum(self.masses(cue), 1e-300), z[:-1], z[1:])
        return cue.mean + cue.sd * mean

    def evidence(self, scenario: Scenario, event: Event, x: Array) -> Array:
        return evidence(scenario, event, x)

    def within(self, cue: Cue, edges: Array, cells: Array | slice = slice(None)) -> Array:
        """The mass of each cell that lies in each of the regions: (region, cell)."""
        cumulative = self.below(cue, self.bounds)
        start, mass = cumulative[:-1][cells], np.diff(cumulative)[cells]
        inside = np.zeros((len(edges), len(mass)))
        for column, below in enumerate(self.below(cue, edges).T):
            inside += (-1) ** column * np.clip(below[:, None] - start, 0, mass)
        return inside


WHOLE_LINE = Cells(np.array([-np.inf, np.inf]))


@dataclass(frozen=True, eq=False)
class PaperCells(Cells):
    """Appendix B's cues: 200 points, with each density renormalised over them."""

    nodes: Array

    @classmethod
    def of(cls, scenario: Scenario) -> "PaperCells":
        cues = cues_of(scenario.assumed_worlds)
        low, high = min(c.mean - 4 * c.sd for c in cues), max(c.mean + 4 * c.sd for c in cues)
        nodes = np.linspace(low, high, 200 if scenario.has_cues else 1)
        return cls(np.r_[-np.inf, (nodes[1:] + nodes[:-1]) / 2, np.inf], nodes)

    def below(self, cue: Cue, x: Array) -> Array:
        return np.r_[0, self.masses(cue).cumsum()][np.searchsorted(self.nodes, x, side="right")]

    def masses(self, cue: Cue) -> Array:
        return np.exp(log_density(cue, self.nodes) - self._log_total(cue))

    def points(self, cue: Cue) -> Array:
        return self.nodes

    def evidence(self, scenario: Scenario, event: Event, x: Array) -> Array:
        good, bad = (
            np.logaddexp.reduce(
                [log_joint(world, b, x) - self._log_total(world.cue(b)) for b in event.occupants]
            )
            for world in scenario.assumed_worlds
        )
        return bad - good

    def _log_total(self, cue: Cue) -> float:
        return logsumexp(log_density(cue, self.nodes))
