"""Present a candidate's likelihood as a function of its parameters on the standard scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.hierarchy import Likelihood
from foxabm.fitting.likelihood import ChoiceLikelihood
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.parameter_space import DataScales, ParameterSpace

if TYPE_CHECKING:
    from foxabm.fitting.compiled_likelihood import CompiledLikelihood

_SUBJECTS_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class StandardisedLikelihood:
    """This implements `hierarchy.Likelihood`, so that `hierarchy` need know nothing of learners.

    `on_evaluation` is called at each evaluation, so that the caller can show progress.
    """

    candidate: Candidate
    observed: ObservedTrials
    space: ParameterSpace
    on_evaluation: Callable[[], None]

    @classmethod
    def of(
        cls, candidate: Candidate, observed: ObservedTrials, on_evaluation: Callable[[], None]
    ) -> "StandardisedLikelihood":
        """Return the likelihood, with a vague prior that is scaled to these trials."""
        space = ParameterSpace(candidate.free, _data_scales(candidate, observed))
        return cls(candidate, observed, space, on_evaluation)

    @property
    def subjects(self) -> int:
        """The number of subjects."""
        return self.observed.subjects

    @property
    def parameters(self) -> int:
        """The number of free parameters."""
        return len(self.space.free)

    @cached_property
    def batches(self) -> list[tuple[Array, Likelihood]]:
        """The subjects in batches, which limit the memory used: their indices and likelihood."""
        parts = np.array_split(np.arange(self.subjects), -(-self.subjects // _SUBJECTS_AT_ONCE))
        return [(subjects, self.only(subjects)) for subjects in parts]

    @cached_property
    def _general(self) -> ChoiceLikelihood:
        return ChoiceLikelihood(self.observed)

    @cached_property
    def _compiled(self) -> "CompiledLikelihood | None":
        # numba is imported late, so that a process that only directs the workers is spared it.
        from foxabm.fitting.compiled_likelihood import CompiledLikelihood, can_compile

        if can_compile(self.candidate):
            return CompiledLikelihood.of(self.candidate, self.observed)
        return None

    def __call__(self, points: Array) -> Array:
        """Return the log likelihoods [subject, point] at points [subject, point, parameter]."""
        self.on_evaluation()
        values, count = self.space.natural(points), points.shape[1]
        if self._compiled is None:
            log_likelihood = self._general.log_likelihood(self.candidate.at, values, count)
        else:
            log_likelihood = self._compiled.log_likelihood(values, count)
        # A custom learner may give an observed choice probability 0. A finite floor stops that
        # subject's minus infinity from spreading into the group's sums.
        return np.maximum(log_likelihood, -1e9)

    def chances(self, points: Array) -> Array:
        """Return the chances of digging [trial, point] at points [subject, point, parameter]."""
        return self._general.chances(self.candidate.at, self.space.natural(points), points.shape[1])

    def only(self, subjects: Array) -> "StandardisedLikelihood":
        """Return the likelihood of these subjects alone, given as indices in increasing order."""
        return replace(self, observed=self.observed.only(subjects))


def _data_scales(candidate: Candidate, observed: ObservedTrials) -> DataScales:
    """Return the typical size of this learner's advantages, and the mean and sd of the cues.

    The advantages are computed at the default parameters. Their typical size is the median, over
    subjects, of the root mean square advantage, so one outlying subject has little effect on it.
    Subjects whose advantages are all zero are left out. If that leaves none, the size is the
    scenario's largest absolute payoff, or 1 for `constant`.
    """
    defaults = {f.name: np.full(observed.subjects, f.natural(f.centre)) for f in candidate.free}
    advantages = ChoiceLikelihood(observed).trajectory(candidate.at, defaults, "advantage")
    advantages = np.where(observed.chosen & np.isfinite(advantages), advantages, 0)
    sizes = np.sqrt(observed.per_subject(advantages**2) / observed.per_subject(observed.chosen))
    if sizes.any():
        payoff = float(np.median(sizes[sizes > 0]))
    elif candidate.name == "constant":
        payoff = 1.0
    else:
        payoff = max(map(abs, candidate.scenario.true_payoffs)) or 1.0
    cues = observed.cue[observed.chosen]
    return DataScales(payoff, float(cues.mean()), float(cues.std()) if np.ptp(cues) else 1.0)
