"""Draw the true parameters of simulated subjects, for a recovery study.

A parameter is drawn uniformly from a range, if the user gives one. Otherwise it is drawn from the
group prior of an earlier fit, if there is one, or else uniformly from a default range.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from foxabm.errors import InputError, option
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.normal import Normal
from foxabm.fitting.parameter_space import FreeParameter
from foxabm.learners import DeltaRule
from foxabm.scenario.learner_interface import rules_of
from foxabm.scenario.sections import to_number

Range = tuple[float, float]

# The default ranges of parameters that have no units.
_DEFAULT_RANGES = {
    "rate": (0.05, 0.6),
    "badger_rate": (0.05, 0.6),
    "rabbit_rate": (0.05, 0.6),
    "badger_weight": (0.25, 2.5),
    "rabbit_weight": (0.25, 2.5),
    "lapse": (0.0, 0.2),
    "prior": (0.2, 0.8),
    "habit_rate": (0.2, 0.9),
}
# The default ranges of parameters in payoff units, as multiples of the smallest absolute payoff.
_RANGES_IN_PAYOFFS = {
    "noise": (0.1, 0.5),
    "bias": (-0.25, 0.25),
    "first_value": (-0.5, 0.5),
    "stickiness": (0.0, 0.5),
}


@dataclass(frozen=True)
class TrueParameters:
    """The distribution from which one learner's true parameters are drawn.

    Each parameter in `ranges` is drawn independently and uniformly, on the natural scale. The
    others are drawn jointly from `group_prior`, a normal distribution on the transformed scale.
    """

    candidate: Candidate
    ranges: dict[str, Range]
    group_prior: Normal | None = None

    @classmethod
    def of(
        cls, candidate: Candidate, given: Mapping[str, Range], fitted: Mapping[str, Any] | None
    ) -> "TrueParameters":
        """Return the distribution for a candidate.

        `given` has the user's ranges, by lower-case name. `fitted` is the summary of an earlier fit
        whose group prior the subjects are drawn from, or None.
        """
        ranges = {}
        for free in candidate.free:
            if free.name.lower() in given:
                ranges[free.name] = _within_bounds(free, given[free.name.lower()])
            elif fitted is None:
                ranges[free.name] = _default_range(candidate, free)
        if len(ranges) == len(candidate.free) or fitted is None:
            return cls(candidate, ranges)
        return cls(candidate, ranges, _fitted_group_prior(candidate, fitted))

    def draw(self, foxes: pd.Index, rng: np.random.Generator) -> pd.DataFrame:
        """Return true values on the natural scale, with a row for each of `foxes`."""
        true_values = pd.DataFrame(index=foxes)
        if self.group_prior is not None:
            points = self.group_prior.from_standard(
                rng.normal(size=(len(foxes), len(self.candidate.free)))
            )
            for free, values in zip(self.candidate.free, points.T, strict=True):
                true_values[free.name] = free.natural(values)
        for name, (low, high) in self.ranges.items():
            true_values[name] = rng.uniform(low, high, len(foxes))
        return true_values

    def describe(self, name: str) -> str:
        """Return a few words for the report on how this parameter was drawn."""
        return "{:.3g} to {:.3g}".format(*self.ranges[name]) if name in self.ranges else "as fitted"


def read_ranges(draw: Mapping[str, Any], candidates: Sequence[Candidate]) -> dict[str, Range]:
    """Check the ranges given to `--draw`, and return them by the parameter's lower-case name.

    Each range in `draw` is a pair of numbers, or text such as "0.1:0.5".
    """
    known = list(dict.fromkeys(name.lower() for c in candidates for name in c.names))
    ranges = {}
    for key, given in draw.items():
        name = key.strip().lower().removeprefix("learner.")
        asked = option("draw", str(given), key=key)
        if name not in known:
            raise InputError(
                f"{asked}: that is not a free parameter of any of these learners. Choose from "
                f"{', '.join(known)}, or add {option('free', key)}."
            )
        try:
            low, high = map(to_number, given.split(":") if isinstance(given, str) else given)
        except (ValueError, TypeError):
            raise InputError(f"{asked}: write two numbers, as LOW:HIGH.") from None
        if low > high:
            raise InputError(f"{asked}: LOW is above HIGH. Swap them.")
        ranges[name] = low, high
    return ranges


def _within_bounds(free: FreeParameter, ends: Range) -> Range:
    """Return the range unchanged, or raise InputError if it goes past the parameter's bounds."""
    if ends[0] < free.low or ends[1] > free.high:
        asked = option("draw", f"{ends[0]:g}:{ends[1]:g}", key=free.name)
        raise InputError(f"{asked} goes past its bounds, {free.low:g} to {free.high:g}. Narrow it.")
    return ends


def _default_range(candidate: Candidate, free: FreeParameter) -> Range:
    """Return the range from which a parameter is drawn if the user gives none.

    Parameters in payoff units scale with the smallest absolute payoff that is not zero. The range
    of `cue_weight` is from 0 to a quarter of that payoff for each sd of the cue. For a parameter
    with no listed range, such as one of a custom learner, the range reaches one sd of the vague
    prior on each side of that prior's centre.
    """
    scenario = candidate.scenario
    payoff_size = min((abs(payoff) for payoff in scenario.true_payoffs if payoff), default=1.0)
    if candidate.name == "constant":
        # This learner ignores payoffs and has a noise of 1. A size of 4 gives a bias from -1 to 1.
        payoff_size = 4.0
    if free.name == "cue_weight":
        return 0.0, payoff_size / 4 / scenario.good.cue(badger=False).sd
    is_custom = free.name in candidate.own_parameters
    if not is_custom and free.name in _RANGES_IN_PAYOFFS:
        low, high = _RANGES_IN_PAYOFFS[free.name]
        shift = _bias_offset(candidate) if free.name == "bias" else 0.0
        return low * payoff_size + shift, high * payoff_size + shift
    if not is_custom and free.name in _DEFAULT_RANGES:
        return _DEFAULT_RANGES[free.name]
    low, high = np.sort(free.natural(free.centre + free.prior_sd * np.array([-1, 1])))
    return float(low), float(high)


def _bias_offset(candidate: Candidate) -> float:
    """Return the bias that cancels a delta learner's negative `first_value`, or otherwise 0.

    Without it, such a learner would rarely make the first dig that it needs in order to learn.
    """
    is_delta = isinstance(candidate.rule, DeltaRule) or "delta" in rules_of(
        candidate.custom_learner
    )
    return max(0.0, -DeltaRule.of(candidate.scenario).first_value) if is_delta else 0.0


def _fitted_group_prior(candidate: Candidate, fitted: Mapping[str, Any]) -> Normal:
    """Return an earlier fit's group prior, as the marginal for this candidate's free parameters."""
    learner_fit = fitted["learners"].get(candidate.name)
    names = list(learner_fit["parameters"]) if learner_fit else []
    if missing := [name for name in candidate.names if name not in names]:
        raise InputError(
            f"That fit has no estimate of {', '.join(missing)} for {candidate.name}. Leave that "
            f"learner out with {option('learners', 'A,B')}, or fit it first."
        )
    projection = np.array([[name == other for other in names] for name in candidate.names], float)
    if (
        "cue_weight" in names
        and "bias" in candidate.names
        and "cue_weight" not in {*candidate.names, *candidate.held}
    ):
        # This task has no cue, so use the bias at the mean cue: bias - cue_weight * mean cue.
        projection[candidate.names.index("bias"), names.index("cue_weight")] = -fitted["mean_cue"]
    mean, covariance = (np.array(learner_fit["prior"][part]) for part in ("mean", "covariance"))
    return Normal(projection @ mean, projection @ covariance @ projection.T)
