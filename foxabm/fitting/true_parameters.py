"""The true parameters of simulated subjects: from ranges, or from the group of an earlier fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from foxabm.errors import InputError
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.normal import Normal
from foxabm.fitting.parameter_space import Free
from foxabm.learners import DeltaRule
from foxabm.scenario.sections import to_number

Range = tuple[float, float]

_RANGES = {
    "rate": (0.05, 0.6),
    "badger_rate": (0.05, 0.6),
    "rabbit_rate": (0.05, 0.6),
    "badger_weight": (0.25, 2.5),
    "rabbit_weight": (0.25, 2.5),
    "lapse": (0.0, 0.2),
    "prior": (0.2, 0.8),
}
_RANGES_IN_STAKES = {"noise": (0.1, 0.5), "bias": (-0.25, 0.25), "first_value": (-0.5, 0.5)}


@dataclass(frozen=True)
class TrueParameters:
    """Parameters without a range are drawn together, from the fitted `population`."""

    candidate: Candidate
    ranges: dict[str, Range]
    population: Normal | None = None

    @classmethod
    def of(
        cls, candidate: Candidate, given: Mapping[str, Range], fitted: Mapping[str, Any] | None
    ) -> "TrueParameters":
        """`fitted` is the summary of a fit, if subjects are to be like its own."""
        ranges = {}
        for free in candidate.free:
            if free.name.lower() in given:
                ranges[free.name] = _within_bounds(free, given[free.name.lower()])
            elif fitted is None:
                ranges[free.name] = _usual_range(candidate, free)
        if len(ranges) == len(candidate.free) or fitted is None:
            return cls(candidate, ranges)
        return cls(candidate, ranges, _population(candidate, fitted))

    def draw(self, foxes: pd.Index, rng: np.random.Generator) -> pd.DataFrame:
        truth = pd.DataFrame(index=foxes)
        if self.population is not None:
            points = self.population.place(rng.normal(size=(len(foxes), len(self.candidate.free))))
            for free, values in zip(self.candidate.free, points.T, strict=True):
                truth[free.name] = free.natural(values)
        for name, (low, high) in self.ranges.items():
            truth[name] = rng.uniform(low, high, len(foxes))
        return truth

    def describe(self, name: str) -> str:
        return "{:.3g} to {:.3g}".format(*self.ranges[name]) if name in self.ranges else "as fitted"


def read_ranges(draw: Mapping[str, Any], candidates: Sequence[Candidate]) -> dict[str, Range]:
    """Ranges by the parameter's name. Each is a pair, or text such as "0.1:0.5"."""
    known = list(dict.fromkeys(name.lower() for c in candidates for name in c.names))
    ranges = {}
    for key, given in draw.items():
        name = key.strip().lower().removeprefix("learner.")
        if name not in known:
            raise InputError(
                f"--draw {key}: no learner here has that free. Choose from {', '.join(known)}, "
                f"or add --free {key}."
            )
        try:
            low, high = map(to_number, given.split(":") if isinstance(given, str) else given)
        except (ValueError, TypeError):
            raise InputError(f"--draw {key}={given}: write two numbers, as LOW:HIGH.") from None
        if low > high:
            raise InputError(f"--draw {key}={given}: LOW is above HIGH. Swap them.")
        ranges[name] = low, high
    return ranges


def _within_bounds(free: Free, ends: Range) -> Range:
    if ends[0] < free.low or ends[1] > free.high:
        raise InputError(
            f"--draw {free.name}={ends[0]:g}:{ends[1]:g} goes past its bounds, "
            f"{free.low:g} to {free.high:g}. Narrow it."
        )
    return ends


def _usual_range(candidate: Candidate, free: Free) -> Range:
    """The stake is the smallest payoff but zero. `constant` has no payoffs, and its noise is 1."""
    scenario = candidate.scenario
    stake = min((abs(payoff) for payoff in scenario.true_payoffs if payoff), default=1.0)
    if candidate.name == "constant":
        stake = 4.0
    if free.name == "cue_weight":
        return 0.0, stake / 4 / scenario.good.cue(badger=False).sd
    is_users = candidate.custom_learner is not None and free.name not in ("noise", "bias", "lapse")
    if not is_users and free.name in _RANGES_IN_STAKES:
        low, high = _RANGES_IN_STAKES[free.name]
        shift = _first_fear(candidate) if free.name == "bias" else 0.0
        return low * stake + shift, high * stake + shift
    if not is_users and free.name in _RANGES:
        return _RANGES[free.name]
    low, high = np.sort(free.natural(free.centre + free.width * np.array([-1, 1])))
    return float(low), float(high)


def _first_fear(candidate: Candidate) -> float:
    """The bias that a delta learner needs to try its first dig at all."""
    return max(0.0, -candidate.rule.start()) if isinstance(candidate.rule, DeltaRule) else 0.0


def _population(candidate: Candidate, fitted: Mapping[str, Any]) -> Normal:
    """The fit's normal distribution, on this candidate's parameters."""
    found = fitted["learners"].get(candidate.name)
    names = list(found["parameters"]) if found else []
    if missing := [name for name in candidate.names if name not in names]:
        raise InputError(
            f"That fit has no estimate of {', '.join(missing)} for {candidate.name}. Leave that "
            "learner out with --learners, or fit it first."
        )
    picks = np.array([[name == other for other in names] for name in candidate.names], float)
    if "cue_weight" in names and "cue_weight" not in candidate.names:
        # This task has no cue, so take the bias that subjects showed at the mean cue.
        picks[candidate.names.index("bias"), names.index("cue_weight")] = -fitted["mean_cue"]
    mean, covariance = (np.array(found["prior"][part]) for part in ("mean", "covariance"))
    return Normal(picks @ mean, picks @ covariance @ picks.T)
