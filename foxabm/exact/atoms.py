"""Probability that sits on exact beliefs."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from foxabm.logodds import CERTAIN, CLASS_EDGES, Array

_NEGLIGIBLE = 1e-24


@dataclass(frozen=True, eq=False)
class Atoms:
    log_odds: Array  # (atom,)
    digs: Array  # (atom,)
    mass: Array  # (atom, present world, channel); channel 0 is probability

    def __len__(self) -> int:
        return len(self.log_odds)

    def __getitem__(self, which: Array) -> "Atoms":
        return Atoms(self.log_odds[which], self.digs[which], self.mass[which])

    @property
    def weight(self) -> Array:
        return self.mass[:, :, 0].sum(axis=1)

    @classmethod
    def union(cls, parts: list["Atoms"]) -> "Atoms":
        """All these atoms, with those that differ only by rounding made one."""
        log_odds = np.concatenate([part.log_odds for part in parts])
        certain = abs(log_odds) > 1e90
        atoms = cls(
            np.where(certain, np.sign(log_odds) * CERTAIN, log_odds),
            np.concatenate([part.digs for part in parts]),
            np.concatenate([part.mass for part in parts]),
        )
        atoms = atoms[atoms.weight > _NEGLIGIBLE]
        atoms = atoms[np.lexsort((atoms.log_odds, atoms.digs))]
        return atoms._merge(np.diff(atoms.log_odds) > 1e-11 * (1 + abs(atoms.log_odds[1:])))

    def thinned(self, most: int) -> "Atoms":
        """At most about `most` atoms: near neighbours in the same class merge at their mean."""
        stretched = np.arcsinh(self.log_odds / 0.05)
        crosses = np.diff(np.searchsorted(CLASS_EDGES, expit(self.log_odds))) != 0
        resolution = float(most)
        while True:
            apart = crosses | (np.diff(np.floor(stretched * resolution)) != 0)
            if resolution < 1 or (apart | (np.diff(self.digs) != 0)).sum() < most:
                return self._merge(apart)
            resolution /= 1.5

    def _merge(self, apart: Array) -> "Atoms":
        """Merge each run of neighbours that have the same digs and are not `apart`."""
        if not len(self):
            return self
        opens = np.concatenate([[True], apart | (self.digs[1:] != self.digs[:-1])])
        first, weight = np.flatnonzero(opens), self.weight
        offset = self.log_odds - self.log_odds[first][opens.cumsum() - 1]
        shift = np.add.reduceat(weight * offset, first) / np.add.reduceat(weight, first)
        return Atoms(
            self.log_odds[first] + shift, self.digs[first], np.add.reduceat(self.mass, first)
        )
