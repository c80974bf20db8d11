"""Put groups and scores into the mean of the group prior, and test their effects.

Each subject has a row x of the design matrix, and its prior's mean is x @ coefficients. The first
entry of x is 1. A *factor*, such as drug or placebo, adds an indicator for each of its levels after
the first. A *score*, such as a questionnaire's, adds its value, divided by twice its sd so that the
vague prior treats it like an indicator. Subjects without a value get an indicator of their own, and
so say nothing about the effect. All of these are centred, so that the first coefficient is the mean
of all subjects.

An effect is estimated together with the subjects' parameters. Comparing the subjects' estimates
afterwards would understate it, because those are shrunk towards each other. It would also move part
of a true effect on one parameter to the parameters that trade off with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.multiple_tests import adjusted_p
from foxabm.fitting.normal import Normal


class Contrast(NamedTuple):
    """A difference to test: level `second` less level `first`, or one unit of a score."""

    first: str | None
    second: str | None
    weights: Array  # of the terms of the design matrix
    is_testable: bool  # a level with one subject is not


@dataclass(frozen=True, eq=False)
class Effects:
    """The columns that enter the prior's mean.

    `values` has a row for each subject. A factor's column is categorical, and a score's is numeric.
    """

    values: pd.DataFrame

    @cached_property
    def _of_values(self) -> pd.DataFrame:
        """The terms for levels and scores. Each is labelled (column, level), or (column, 1)."""
        terms: dict[tuple[str, str | int], pd.Series] = {}
        for column, values in self.values.items():
            if self.is_factor(column):
                terms |= {(column, level): values == level for level in values.cat.categories[1:]}
            else:
                terms[column, 1] = (values - values.mean()).fillna(0) / (2 * values.std(ddof=0))
        return pd.DataFrame(terms, self.values.index, dtype=float)

    @cached_property
    def terms(self) -> pd.DataFrame:
        """The design matrix without its first column.

        An indicator of missing values is left out if it adds nothing, as when a score is missing
        for all the controls and for no one else.
        """
        terms = self._of_values
        for column, values in self.values.items():
            extended = terms.join(pd.DataFrame({(column, 0): values.isna()}, dtype=float))
            terms = extended if _has_full_rank(extended) else terms
        return terms - terms.mean()

    @property
    def are_separable(self) -> bool:
        """Whether no level or score follows from the others."""
        return _has_full_rank(self._of_values)

    @property
    def design(self) -> Array:
        """The design matrix, as [subject, term]."""
        return np.column_stack([np.ones(len(self.values)), self.terms])

    @property
    def freedom(self) -> int:
        """The degrees of freedom of a test: the subjects, less the terms."""
        return len(self.values) - 1 - len(self.terms.columns)

    def is_factor(self, column: str) -> bool:
        """Return whether a column is a factor, and not a score."""
        return isinstance(self.values[column].dtype, pd.CategoricalDtype)

    def against_first(self, column: str) -> list[Contrast]:
        """Return the contrast of each level with the first, or that of one unit of a score."""
        values = self.values[column]
        if not self.is_factor(column):
            return [Contrast(None, None, self._term(column, 1) / (2 * values.std(ddof=0)), True)]
        first, *others = values.cat.categories
        return [self._between(column, first, level) for level in others]

    def all_pairs(self, column: str) -> list[Contrast]:
        """Return the contrast of each pair of a factor's levels, sorted as text."""
        levels = sorted(self.values[column].cat.categories)
        return [self._between(column, *pair) for pair in combinations(levels, 2)]

    def _between(self, column: str, first: str, second: str) -> Contrast:
        weights = self._term(column, second) - self._term(column, first)
        fewest = self.values[column].value_counts()[[first, second]].min()
        return Contrast(first, second, weights, bool(fewest > 1))

    def _term(self, column: str, part: str | int) -> Array:
        """Return weights that pick one term. They are all 0 for a factor's first level."""
        return np.array([False, *(label == (column, part) for label in self.terms)], float)


def _has_full_rank(terms: pd.DataFrame) -> bool:
    design = np.column_stack([np.ones(len(terms)), terms])
    return bool(np.linalg.matrix_rank(design, rtol=1e-8) == design.shape[1])


def compare(
    candidate: Candidate, coefficients: Normal, freedom: int, contrasts: Sequence[Contrast]
) -> pd.DataFrame:
    """Return a row for each contrast and each of the candidate's parameters and gaps.

    `coefficients` are on the transformed scale, and `freedom` is `Effects.freedom`.
    `t` is the estimate over its standard error, and is referred to Student's t
    distribution. `low` and `high` bound a 95% interval. `p_adjusted` allows for all the rows.
    """
    pairs = [(c, name, m) for c in contrasts for name, m in candidate.measures.items()]
    weights = np.array([np.kron(c.weights, measure.weights) for c, _, measure in pairs])
    estimate = weights @ coefficients.mean
    covariance = weights @ coefficients.covariance @ weights.T
    tested = np.array([contrast.is_testable and freedom > 0 for contrast, _, _ in pairs])
    error = np.where(tested, np.sqrt(np.diagonal(covariance)), np.nan)
    margin = error * stats.t.ppf(0.975, freedom)
    p = 2 * stats.t.sf(abs(estimate / error), freedom)
    adjusted = p.copy()
    if tested.any():
        adjusted[tested] = adjusted_p(p[tested], covariance[np.ix_(tested, tested)], two_sided=True)
    names = [(name, measure.scale, c.first, c.second) for c, name, measure in pairs]
    return pd.DataFrame(names, columns=["parameter", "scale", "first", "second"]).assign(
        estimate=estimate,
        low=estimate - margin,
        high=estimate + margin,
        t=estimate / error,
        p=p,
        p_adjusted=adjusted,
    )
