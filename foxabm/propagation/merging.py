"""Keep a list of states short: join those that are equal and, if need be, those that are close."""

from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.propagation.snapshot import sum_runs

_SAME = 1e-11  # states this close, relative to their size, differ only by rounding


@dataclass(frozen=True)
class Merger:
    """Sorted states, and whether each is to stay apart from the one before it.

    A state is a row: one number along which neighbours may merge, then any that must be equal.
    """

    order: Array
    states: Array
    weights: Array
    apart: Array

    @classmethod
    def of_equals(cls, states: Array, weights: Array, unit: float | None) -> "Merger":
        """`unit` is the size below which a difference is rounding, however small the states.

        With None, states are equal only if they are so to the last bit.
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

    def thinned(self, most: int, places: Array, sides: list[Array], *, pooling: bool) -> "Merger":
        """About `most` states. Neighbours stay apart if they differ in any of `sides`.

        Merging moves probability by about weight * width. The sum of that over all merged states
        is least if each spans an equal part of the running sum of sqrt(weight * gap). Gaps
        are measured between `places`, which rise with the states. With `pooling`, equal states
        weigh as one, which matters if a learner sends many states to the same one.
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
        # Find the cost of one part. A gap that costs more uses up only one, and the others share
        # what is left of `most`, or an eighth of it at the least. This settles in a few rounds.
        part = np.inf
        for _ in range(4):
            small = costs < part
            part = max(costs @ small / max(most - len(small) + small.sum(), most / 8), 1e-300)
        parts = np.floor(np.minimum(costs / part, 1).cumsum())
        apart = self.apart & (divides | (np.diff(parts, prepend=0) > 0))
        return Merger(self.order, self.states, self.weights, apart)

    def means(self) -> Array:
        """The merged states. Equal states give exactly their own value."""
        opens = np.concatenate([[True], self.apart])
        group, merged = opens.cumsum() - 1, self.states[opens]
        offsets = self.states[:, 0] - merged[:, 0][group]
        merged[:, 0] += np.bincount(group, self.weights * offsets) / np.bincount(
            group, self.weights
        )
        return merged

    def summed(self, mass: Array) -> Array:
        """The mass of each merged state, from that of the states in the order given."""
        bounds = np.flatnonzero(np.concatenate([[True], self.apart, [True]]))
        return sum_runs(mass, self.order, bounds)


def _in_order(along: Array, labels: Array) -> Array:
    """By label and then along. States come in a few sorted runs, which a stable sort merges."""
    if labels.shape[1] > 1:
        return np.lexsort((along, *labels.T))
    if labels.shape[1]:  # complex numbers sort by their real part, and then by the other
        along = np.column_stack([labels, along]).view(complex).ravel()
    return np.argsort(along, kind="stable")


def _rounded(numbers: Array) -> Array:
    """To about eleven digits."""
    if not numbers.size:
        return numbers
    fraction, exponent = np.frexp(numbers)
    return np.ldexp(np.rint(fraction * 2.0**38), exponent - 38)
