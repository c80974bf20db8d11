"""Give simulated subjects a gap, or an effect of their group, of a size that the user chooses.

Sizes are on the transformed scale, like a fit's estimates. A size for a gap is split equally: half
is added to the badger's parameter, and half is taken from the rabbit's.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.errors import InputError, option
from foxabm.fitting.candidates import Candidate, Measure
from foxabm.fitting.true_parameters import TrueParameters
from foxabm.scenario.sections import to_number

GROUPS = ("a", "b")  # subjects alternate between these, and an effect is added in the second
_MANY = 100_000


@dataclass(frozen=True)
class Planted:
    """A `gap` to add to every subject, and `effects`, by lower-case name, for those of group b."""

    gap: float
    effects: dict[str, float]

    @classmethod
    def of(cls, gap: Any, effects: Mapping[str, Any], candidates: Sequence[Candidate]) -> "Planted":
        """Check what the user asked for. It must change at least one of the candidates."""
        if gap is not None and not any(candidate.gaps for candidate in candidates):
            raise InputError(
                f"{option('gap', gap)} needs a learner with two rates or weights, such as "
                f"delta-asymmetric. Add one with {option('learners', 'A,B')}."
            )
        known = list(dict.fromkeys(name.lower() for c in candidates for name in c.measures))
        sizes = {}
        for key, size in effects.items():
            name, asked = (
                key.strip().lower().removeprefix("learner."),
                option("effect", size, key=key),
            )
            if name not in known:
                raise InputError(
                    f"{asked}: that is not a free parameter of any of these learners. Choose from "
                    f"{', '.join(known)}, or add {option('free', key)}."
                )
            sizes[name] = _size(size, asked)
        return cls(0.0 if gap is None else _size(gap, option("gap", gap)), sizes)

    def groups(self, subjects: int) -> pd.DataFrame:
        """Return a row for each subject, with the column `group` if there are any effects."""
        names = pd.Categorical.from_codes(np.arange(subjects) % 2, GROUPS)
        return pd.DataFrame({"group": names} if self.effects else {}, range(subjects))

    def mean_gap(self, source: TrueParameters) -> float:
        """Return the population's mean gap, from how it is drawn and from what is added to it.

        The part that is drawn is estimated from many subjects, and rounded to a tenth.
        """
        candidate = source.candidate
        if not candidate.gaps:
            return 0.0
        name, gap = next(iter(candidate.gaps.items()))
        drawn = source.draw(pd.RangeIndex(_MANY), np.random.default_rng(0))
        with np.errstate(all="ignore"):  # a value on a bound has no finite gap
            terms = zip(gap.weights, candidate.free, strict=True)
            gaps = sum(w * free.transformed(drawn[free.name]) for w, free in terms if w)
        added = self.gap + self.effects_on(candidate).get(name, 0.0) / 2
        return round(float(np.mean(gaps)) + gap.offset, 1) + added

    def effects_on(self, candidate: Candidate) -> dict[str, float]:
        """Return the effect on each of the candidate's parameters and gaps, if there are groups."""
        shift, measures = self._shift_of_group(candidate), candidate.measures
        return {name: float(m.weights @ shift) for name, m in measures.items() if self.effects}

    def add_to(self, true_values: pd.DataFrame, candidate: Candidate) -> pd.DataFrame:
        """Return the subjects' parameters, which are on the natural scale, with the sizes added."""
        shifts = np.outer(np.arange(len(true_values)) % 2, self._shift_of_group(candidate))
        for gap in list(candidate.gaps.values())[:1]:
            shifts += _shift(gap, self.gap)
        moved = true_values.copy()
        for free, shift in zip(candidate.free, shifts.T, strict=True):
            if shift.any():
                with np.errstate(divide="ignore"):  # a value on a bound stays there
                    moved[free.name] = free.natural(free.transformed(moved[free.name]) + shift)
        return moved

    def _shift_of_group(self, candidate: Candidate) -> Array:
        measures = candidate.measures.items()
        return np.sum(
            [_shift(m, self.effects.get(name.lower(), 0)) for name, m in measures], axis=0
        )


def _shift(measure: Measure, size: float) -> Array:
    """Return the smallest change in the transformed parameters that adds `size` to a measure."""
    return size * measure.weights / (measure.weights @ measure.weights)


def _size(given: Any, asked: str) -> float:
    try:
        size = to_number(given)
    except (ValueError, TypeError):
        size = math.nan
    if not math.isfinite(size):
        raise InputError(f"{asked}: the size must be a number.")
    return size
