"""Keep a list of states short, by merging those that are equal and, if need be, those nearby.

A state is a row of numbers. The numbers after the first, such as a count of digs, are its *labels*.
States may merge only if their labels are equal. The merged state has their total probability, and
lies at their mean.
"""

from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.propagation.snapshot import sum_runs

_SAME = 1e-11  # states this close, relative to their size, differ only by rounding


@dataclass(frozen=True)
class Merger:
    """A sorted list of states, divided into groups of neighbours that will each be merged."""

    order: Array  # for each sorted state, its index in the original list
    states: Array
    weights: Array  # the probability of each state
    apart: Array  # for each state after the first, whether it starts a new group

    @classmethod
    def of_equals(cls, states: Array, weights: Array, unit: float | None) -> "Merger":
        """Sort the states, and group those that differ only by rounding.

        Two states with the same labels are equal if their first numbers x differ by at most
        1e-11 * (unit + |x|). So a `unit` of 0 makes the tolerance purely relative. If `unit` is
        None, they must be exactly equal.
        """
        along, labels = states[:, 0], states[:, 1:] if unit is None else _rounded(states[:, 1:])
        order = _in_order(along, labels)
        states, along = states[order], along[order]
        apart = np.diff(along) > (0 if unit is None else _SAME * (unit + abs(along[1:])))
        if labels.shape[1]:
            apart |= np.diff(labels[order], axis=0).any(axis=1)
        return cls(order, states, weights[order], apart)

    def __len__(self) -> int:
        return int(self.apart.sum()) + 1

    def limited_to(
        self, most: int, places: Array, sides: list[Array], *, pooling: bool
    ) -> "Merger":
        """Return a coarser grouping, with about `most` groups.

        The error of merging a group is about its weight times its width. The sum of that over all
        groups is least if each covers an equal part of the running sum of sqrt(weight * gap), where
        a gap is the distance between two neighbouring states. Each term of that sum is called a
        *cost*.

        Gaps are measured between `places`, which are any increasing function of the states. Each
        array in `sides` says on which side of some boundary each state lies, and neighbours whose
        values differ are never merged. With `pooling`, states that are equal are each given their
        combined weight in the costs, which matters if a learner sends many states to the same one.
        """
        gaps = np.maximum(np.diff(places), 0)
        weights = self.weights
        if pooling:
            equals = np.concatenate([[0], self.apart.cumsum()])
            weights = np.bincount(equals, weights)[equals]
        costs = np.sqrt(gaps * (weights[1:] + weights[:-1]))
        divides = np.diff(self.states[:, 1:], axis=0).any(axis=1)
        for side in sides:
            divides |= side[1:] != side[:-1]
        costs[divides] = 0
        # Find `part`, the cost that one group covers. A gap that costs more than that uses up only
        # one group. The other gaps share the remaining groups, or at least an eighth of `most`.
        # This iteration converges in a few rounds.
        part = np.inf
        for _ in range(4):
            small = costs < part
            part = max(costs @ small / max(most - len(small) + small.sum(), most / 8), 1e-300)
        parts = np.floor(np.minimum(costs / part, 1).cumsum())
        apart = self.apart & (divides | (np.diff(parts, prepend=0) > 0))
        return Merger(self.order, self.states, self.weights, apart)

    def means(self) -> Array:
        """Return the weighted mean state of each group. Equal states keep exactly their value."""
        opens = np.concatenate([[True], self.apart])
        group, merged = opens.cumsum() - 1, self.states[opens]
        offsets = self.states[:, 0] - merged[:, 0][group]
        merged[:, 0] += np.bincount(group, self.weights * offsets) / np.bincount(
            group, self.weights
        )
        return merged

    def summed(self, mass: Array) -> Array:
        """Return the total mass of each group. `mass` is in the states' original order."""
        bounds = np.flatnonzero(np.concatenate([[True], self.apart, [True]]))
        return sum_runs(mass, self.order, bounds)


def _in_order(along: Array, labels: Array) -> Array:
    """Return the order that sorts states by their labels, and then by their first number.

    The states arrive in a few runs that are already sorted, which a stable sort merges quickly.
    """
    if labels.shape[1] > 1:
        return np.lexsort((along, *labels.T))
    if labels.shape[1]:  # complex numbers sort by their real part, and then the imaginary
        along = np.column_stack([labels, along]).view(complex).ravel()
    return np.argsort(along, kind="stable")


def _rounded(numbers: Array) -> Array:
    """Return the numbers rounded to 38 bits, which is about eleven significant digits."""
    if not numbers.size:
        return numbers
    fraction, exponent = np.frexp(numbers)
    return np.ldexp(np.rint(fraction * 2.0**38), exponent - 38)
