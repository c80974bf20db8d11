"""Count a random event whose probability changes from step to step, and test the count.

The event is counted over all steps, and also within groups of steps, such as those that follow a
badger. Each count is compared with the sum of the event's probabilities in the same steps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.validation.check_results import CheckResult, LeftOut
from foxabm.validation.statistics import martingale_test


@dataclass(frozen=True, eq=False)
class StepGrouping:
    """A way to divide steps into groups. It must not depend on the random draw being counted."""

    group: Array  # for each step, the index of its group
    names: Sequence[str]  # for each group, a phrase such as "in the good world"


class EventCount:
    """Running totals for one kind of event. `noun` is its name in the plural, such as "deaths"."""

    def __init__(self, noun: str) -> None:
        self.noun = noun
        self._names: list[Sequence[str]] = []
        # The first axis has five sums: the numbers of steps and of events, the lower and upper
        # bounds on the expected number of events, and an upper bound on its variance. Each grouping
        # adds an axis.
        self._sums = np.zeros(())

    def add(
        self,
        counted: Array,
        happened: Array,
        chances: Sequence[Array | float],
        groupings: Sequence[StepGrouping],
    ) -> None:
        """Add the steps in which `counted` is true. `happened` says whether the event occurred.

        In each step, the true probability lies between the least and the greatest of `chances`.
        Every call must give the same groupings.
        """
        self._names = [grouping.names for grouping in groupings]
        shape = [len(names) for names in self._names]
        cell = np.ravel_multi_index([c.group[counted].astype(int) for c in groupings], shape)
        possible = [np.broadcast_to(chance, counted.shape)[counted] for chance in chances]
        low, high = np.min(possible, axis=0), np.max(possible, axis=0)
        terms = (None, happened[counted], low, high, high * (1 - low))
        sums = [np.bincount(cell, term, np.prod(shape)).reshape(shape) for term in terms]
        self._sums = self._sums + np.array(sums)

    def overall(self) -> Iterator[CheckResult]:
        """Yield the test of the total count, if any step was counted."""
        return self._tests(self._sums.reshape(5, -1).sum(axis=1, keepdims=True), ["in all"])

    def by_group(self) -> Iterator[CheckResult]:
        """Yield a test for each non-empty group of each grouping."""
        for axis, names in enumerate(self._names, start=1):
            by_group = np.moveaxis(self._sums, axis, 1).reshape(5, len(names), -1).sum(axis=2)
            yield from self._tests(by_group, names)

    def _tests(self, sums: Array, names: Sequence[str]) -> Iterator[CheckResult]:
        """Yield a test for each column of `sums` that has any steps."""
        for name, (steps, seen, low, high, variance) in zip(names, sums.T, strict=True):
            if steps:
                gap = np.maximum(seen - high, low - seen) - 1e-9 * steps  # allows for rounding
                detail = f"{seen:,.0f} {self.noun} {name}, {(low + high) / 2:,.1f} expected"
                yield CheckResult(martingale_test(gap, variance), detail)


def combine_tests(main: Sequence[CheckResult], lesser: Sequence[CheckResult]) -> CheckResult:
    """Combine many tests into one check by a weighted Bonferroni correction.

    The `main` tests share half of the false-alarm rate, and the `lesser` tests share the other
    half. If either list is empty, the other has all of it.
    """
    families = [family for family in (main, lesser) if family]
    if not families:
        raise LeftOut("this event is not random in any recorded step")
    p_value, detail = min(
        (test.p_value * len(family) * len(families), test.detail)
        for family in families
        for test in family
    )
    return CheckResult(min(p_value, 1.0), f"worst fit: {detail}")
