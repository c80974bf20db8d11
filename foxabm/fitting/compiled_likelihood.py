"""Compute the log likelihood of a built-in learner in compiled code, several times as fast.

`likelihood.py` defines the likelihood, and works for any learner. This module gives the same
numbers, to within rounding error, for the learners whose state follows one linear update:

    state += gain * (signal - decay * state)        whenever an occupant is seen

    learner      gain                           signal                  decay   advantage
    delta        badger_rate or rabbit_rate     the outcome             1       the state
    Bayesian     badger_weight, rabbit_weight   log likelihood ratio    0       curve(belief)
    constant     0                                                              0

A Bayesian has this form only in a scenario without cues or switching worlds, and if it is not
certain from birth.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np

from foxabm.common.compiling import compiled
from foxabm.common.log_odds import Array
from foxabm.fitting.built_in import ConstantRule
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.likelihood import ParameterValues
from foxabm.fitting.observed import ObservedTrials
from foxabm.learners import BayesRule, DeltaRule, Rule
from foxabm.learners.curve import ZERO
from foxabm.population.engines.fast.curves import Curves, read
from foxabm.population.engines.fast.maths import exp, expit, log

_FACTORS = 512  # a product of this many numbers from 1 to 2 cannot overflow
_BUCKETS = 4096  # for the search of a curve, which a fit reads at many extreme beliefs


class _Trials(NamedTuple):
    """The trials that were not missed, with the arrays of `ObservedTrials`."""

    first: Array  # the index of each subject's first trial, and then the number of trials
    begins_site: Array
    step: Array  # the step whose curve a Bayesian uses
    cue: Array
    dug: Array
    chosen: Array
    badger: Array
    signal: Array  # NaN if no occupant was seen


class _Parameters(NamedTuple):
    """The parameters of the learning rule and the choice rule, each as [subject, point]."""

    start: Array
    badger_gain: Array
    rabbit_gain: Array
    optimism: Array
    noise: Array
    bias: Array
    cue_weight: Array
    lapse: Array
    stickiness: Array
    habit_rate: Array


def can_compile(candidate: Candidate) -> bool:
    """Return whether the candidate has the form above, and some noise in its choices."""
    rule, choice = candidate.at({free.name: free.natural(free.centre) for free in candidate.free})
    if numba.config.DISABLE_JIT or not choice.noise:
        return False
    if type(rule) is not BayesRule:
        return type(rule) in (DeltaRule, ConstantRule)
    return 0 < rule.prior < 1 and not (rule.scenario.has_cues or rule.scenario.expects_switching)


@dataclass(frozen=True, eq=False)
class CompiledLikelihood:
    """The observed trials, arranged for the compiled replay of one candidate."""

    candidate: Candidate
    trials: _Trials
    curves: Curves

    @classmethod
    def of(cls, candidate: Candidate, observed: ObservedTrials) -> "CompiledLikelihood":
        """Arrange the trials for a candidate that `can_compile` accepts."""
        rule, signal, curves = candidate.rule, observed.outcome, [ZERO]
        if isinstance(rule, BayesRule):
            ratios = np.where(
                observed.badger, rule.evidence(0, (True,)), rule.evidence(0, (False,))
            )
            signal = np.where(np.isnan(signal), np.nan, ratios)
            curves = [rule.advantage_curve(step + 1) for step in range(len(rule.futures))]
        kept = ~observed.missed
        sequence = np.cumsum(observed.step == 1)[kept]
        trials = _Trials(
            first=np.searchsorted(observed.subject[kept], np.arange(observed.subjects + 1)),
            begins_site=np.diff(sequence, prepend=0) > 0,
            step=np.minimum(observed.step[kept], len(curves)),
            cue=observed.cue[kept],
            dug=observed.dug[kept],
            chosen=observed.chosen[kept],
            badger=observed.badger[kept],
            signal=signal[kept],
        )
        return cls(candidate, trials, Curves.of(curves, _BUCKETS))

    def log_likelihood(self, values: ParameterValues, points: int) -> Array:
        """Return the log likelihoods [subject, point], given arrays of that shape in `values`."""
        rule, choice = self.candidate.at(values)
        of_choice = (getattr(choice, name) for name in _Parameters._fields[4:])
        shape = len(self.trials.first) - 1, points
        parameters = _Parameters(
            *(np.full(shape, x, float) for x in (*_learning(rule), *of_choice))
        )
        is_bayesian, has_lapses = isinstance(rule, BayesRule), bool(np.any(choice.lapse))
        return _replay(self.trials, parameters, self.curves, is_bayesian, has_lapses)


def _learning(rule: Rule) -> tuple[Array | float, ...]:
    """Return a rule's first state, its gains after a badger and a rabbit, and its optimism."""
    if isinstance(rule, BayesRule):
        return rule.start(), rule.badger_weight, rule.rabbit_weight, rule.optimism
    if isinstance(rule, DeltaRule):
        return rule.start(), rule.badger_rate, rule.rabbit_rate, 0.0
    return 0.0, 0.0, 0.0, 0.0


@compiled
def _replay(
    trials: _Trials, p: _Parameters, curves: Curves, is_bayesian: bool, has_lapses: bool
) -> Array:
    """Return the log likelihoods [subject, point]. Each loop over the points is vectorised.

    Without lapses, a choice whose log-odds are x has ln P = min(x, 0) - ln(1 + exp(-|x|)). The
    arguments of that logarithm are multiplied together, so that it is taken less often.
    """
    subjects, points = p.noise.shape
    total = np.zeros((subjects, points))
    state, habit, advantage = np.empty(points), np.empty(points), np.empty(points)
    log_odds, product, bins = np.empty(points), np.ones(points), np.empty(points, np.uint64)
    decay = 0.0 if is_bayesian else 1.0
    curve_read = -1  # the curve that gave `advantage`, or -1 if the state has changed since
    for s in range(subjects):
        optimism, precision, lapse, sums = p.optimism[s], 1 / p.noise[s], p.lapse[s], total[s]
        bias, cue_weight = p.bias[s], p.cue_weight[s]
        stickiness, habit_rate = p.stickiness[s], p.habit_rate[s]
        for t in range(trials.first[s], trials.first[s + 1]):
            if trials.begins_site[t]:
                for k in range(points):
                    state[k], habit[k] = p.start[s, k], 0.0
                curve_read = -1
            sign, cue, signal = 1.0 if trials.dug[t] else -1.0, trials.cue[t], trials.signal[t]

            if trials.chosen[t]:
                if is_bayesian and curve_read != curves.of_step[trials.step[t]]:
                    for k in range(points):
                        advantage[k] = expit(state[k] - optimism[k])
                    read(curves, trials.step[t], advantage, bins, points)
                    curve_read = curves.of_step[trials.step[t]]
                value = advantage if is_bayesian else state
                for k in range(points):  # the log-odds of the choice that was made
                    net = value[k] + stickiness[k] * habit[k] + bias[k] - cue_weight[k] * cue
                    log_odds[k] = sign * net * precision[k]
                if has_lapses:
                    for k in range(points):
                        sums[k] += log(lapse[k] / 2 + (1 - lapse[k]) * expit(log_odds[k]))
                else:
                    for k in range(points):
                        sums[k] += min(log_odds[k], 0.0)
                        product[k] *= 1 + exp(-abs(log_odds[k]))
            if t % _FACTORS == 0 or t + 1 == trials.first[s + 1]:
                for k in range(points):
                    sums[k], product[k] = sums[k] - log(product[k]), 1.0

            if not np.isnan(signal):
                gain = p.badger_gain[s] if trials.badger[t] else p.rabbit_gain[s]
                for k in range(points):
                    state[k] += gain[k] * (signal - decay * state[k])
                curve_read = -1
            for k in range(points):
                habit[k] += habit_rate[k] * (sign - habit[k])
    return total
