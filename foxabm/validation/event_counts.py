"""Count an event whose chance changes from step to step, overall and by circumstance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.validation.check_results import CheckResult, LeftOut
from foxabm.validation.statistics import betting


@dataclass(frozen=True, eq=False)
class Circumstance:
    """A way to divide steps into groups. It must not depend on the luck that is being counted."""

    group: Array  # of each step
    names: Sequence[str]  # of each group


class Count:
    def __init__(self, noun: str) -> None:
        self.noun = noun
        self._names: list[Sequence[str]] = []
        # Steps, events, the least and most expected, and the variance; then an axis for each
        # circumstance.
        self._sums = np.zeros(())

    def add(
        self,
        counted: Array,
        happened: Array,
        chances: Sequence[Array | float],
        circumstances: Sequence[Circumstance],
    ) -> None:
        """Add the steps marked `counted`. The true chance lies within the range of `chances`."""
        self._names = [circumstance.names for circumstance in circumstances]
        shape = [len(names) for names in self._names]
        cell = np.ravel_multi_index([c.group[counted].astype(int) for c in circumstances], shape)
        possible = [np.broadcast_to(chance, counted.shape)[counted] for chance in chances]
        low, high = np.min(possible, axis=0), np.max(possible, axis=0)
        terms = (None, happened[counted], low, high, high * (1 - low))
        sums = [np.bincount(cell, term, np.prod(shape)).reshape(shape) for term in terms]
        self._sums = self._sums + np.array(sums)

    def overall(self) -> Iterator[CheckResult]:
        return self._tests(self._sums.reshape(5, -1).sum(axis=1, keepdims=True), ["in all"])

    def by_circumstance(self) -> Iterator[CheckResult]:
        for axis, names in enumerate(self._names, start=1):
            by_group = np.moveaxis(self._sums, axis, 1).reshape(5, len(names), -1).sum(axis=2)
            yield from self._tests(by_group, names)

    def _tests(self, sums: Array, names: Sequence[str]) -> Iterator[CheckResult]:
        for name, (steps, seen, low, high, variance) in zip(names, sums.T, strict=True):
            if steps:
                gap = np.maximum(seen - high, low - seen) - 1e-9 * steps
                detail = f"{seen:,.0f} {self.noun} {name}, {(low + high) / 2:,.1f} expected"
                yield CheckResult(betting(gap, variance), detail)


def least_likely(main: Sequence[CheckResult], lesser: Sequence[CheckResult]) -> CheckResult:
    """Many tests as one check. The main ones share half of its false alarms, and the rest half."""
    families = [family for family in (main, lesser) if family]
    if not families:
        raise LeftOut("no step leaves it to chance")
    p_value, detail = min(
        (test.p_value * len(family) * len(families), test.detail)
        for family in families
        for test in family
    )
    return CheckResult(min(p_value, 1.0), f"furthest: {detail}")
