"""Describe how far subjects differ, beside how far identical learners would differ by chance.

Identical learners have the same rule and the same parameters. They still come to behave
differently, because they meet different outcomes. The report calls this "luck", and calls real
differences in parameters "temperament". `homogeneity.py` has the test that separates them. This
module has two descriptions, on which no conclusion rests:

- A model comparison, between parameters for each subject (random effects) and one set of parameters
  for all (fixed effects).
- A simulation of the experiment with identical learners. The spread of their dig rates is compared
  with the observed spread.

A subject's dig rate is the proportion of its choices that were digs. Missed trials, and digs forced
by exposure, are not choices.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.estimates import Estimates
from foxabm.fitting.experiment import SimulatedSites, can_simulate
from foxabm.fitting.observed import ObservedTrials

_REPEATS = 200  # the experiment is simulated at least this many times
_SITES_AT_ONCE = 20_000  # roughly the size of a batch, which limits the memory used
# The bin edges of the histogram of dig rates. They are raised slightly, so that a rate on an edge
# falls into the lower bin, whatever the rounding.
_BIN_EDGES = np.linspace(0, 1, 16) * (1 + 1e-9)


@dataclass(frozen=True)
class DigRateSpread:
    """The standard deviation of dig rates across subjects, observed and simulated.

    `identical` is its median over simulated experiments with identical learners. `identical_low`
    and `identical_high` bound the central 95% of those experiments.
    """

    observed: float
    identical: float
    identical_low: float
    identical_high: float


@dataclass(frozen=True, eq=False)
class IndividualDifferences:
    """The evidence that subjects differ in their parameters.

    Attributes
    ----------
    individual : float
        The penalised log evidence of the hierarchical model, with parameters for each subject.
    shared : float
        The penalised log likelihood with one set of parameters for all subjects.
    spread : DigRateSpread or None
        The spread of dig rates, or None if trials like the observed ones cannot be simulated.
    histogram : DataFrame or None
        A row for each bin of dig rate, from `low` to `high`, with the proportions of `observed`
        subjects and of `identical` learners in it. It is None whenever `spread` is.
    why_no_spread : str or None
        If `spread` is None, the reason, as a clause for the report.
    """

    individual: float
    shared: float
    spread: DigRateSpread | None = None
    histogram: pd.DataFrame | None = None
    why_no_spread: str | None = None


def assess_individual_differences(
    candidate: Candidate, estimates: Estimates, observed: ObservedTrials, rng: np.random.Generator
) -> IndividualDifferences:
    """Run both analyses of individual differences for one fitted learner.

    With d free parameters and n subjects, the model with shared parameters scores

        shared = log likelihood - (d / 2) ln(n)

    This is the penalty of `bic_penalty`, for a group prior that has means but no variances.
    """
    penalty = len(candidate.free) / 2 * math.log(observed.subjects)
    scores = estimates.score, estimates.shared_log_likelihood - penalty
    if reason := _why_not_simulated(candidate, observed):
        return IndividualDifferences(*scores, why_no_spread=reason)
    return IndividualDifferences(*scores, *_spread_of_digging(candidate, estimates, observed, rng))


def _why_not_simulated(candidate: Candidate, observed: ObservedTrials) -> str | None:
    """Return why trials like the observed ones cannot be simulated, or None if they can."""
    scenario = candidate.scenario
    if observed.has_cue and not scenario.has_cues:
        return "the scenario does not generate the trials' cues"
    if scenario.has_cues and not observed.has_cue:
        return "the trials lack the scenario's cues"
    outcomes = np.unique(observed.outcome[~np.isnan(observed.outcome)])
    if not np.isclose(outcomes[:, None], scenario.true_payoffs, rtol=0.01).any(axis=1).all():
        return "the trials have outcomes that are not the scenario's payoffs"
    if not can_simulate(candidate):
        return "the vicious circle depends on a belief, which this learner does not have"
    return None


def _spread_of_digging(
    candidate: Candidate, estimates: Estimates, observed: ObservedTrials, rng: np.random.Generator
) -> tuple[DigRateSpread, pd.DataFrame]:
    """Simulate identical learners, and return the spread of dig rates and their histogram.

    Every simulated subject has the parameters of the fixed-effects fit, and the same numbers of
    sites and trials as the real subject that it stands for.
    """
    choices = observed.per_subject(observed.chosen)
    rates = observed.per_subject(observed.dug & observed.chosen)[choices > 0] / choices[choices > 0]
    shared = dict(zip(candidate.names, estimates.parameters["shared"].to_numpy(), strict=True))
    sites = len(observed.starts)
    at_once = min(_REPEATS, math.ceil(_SITES_AT_ONCE / sites))
    batches = [
        _dig_rates(SimulatedSites(candidate, shared, at_once * sites, rng), observed)
        for _ in range(math.ceil(_REPEATS / at_once))
    ]
    identical = np.vstack(batches)[:, choices > 0]

    low, median, high = np.quantile(identical.std(axis=1), [0.025, 0.5, 0.975])
    histogram = pd.DataFrame({"low": _BIN_EDGES[:-1], "high": _BIN_EDGES[1:]})
    histogram["observed"] = np.histogram(rates, _BIN_EDGES)[0] / rates.size
    histogram["identical"] = np.histogram(identical, _BIN_EDGES)[0] / identical.size
    return DigRateSpread(rates.std(), median, low, high), histogram


def _dig_rates(sites: SimulatedSites, observed: ObservedTrials) -> Array:
    """Simulate the sites, and return the dig rates as [repeat, subject].

    For each repeat of the experiment, `sites` holds a copy of every site of every subject. A
    simulated trial is counted only if the real subject had that trial and did not miss it, and if
    exposure did not force it.
    """
    lengths = observed.lengths
    digs, choices = np.zeros((2, sites.count // len(lengths), len(lengths)))
    for step in range(lengths.max()):
        trial = sites.step()
        present = (step < lengths) & ~observed.missed[observed.starts + step % lengths]
        chosen = present & ~trial["forced"].reshape(digs.shape)
        choices += chosen
        digs += chosen & trial["dug"].reshape(digs.shape)
    first_sites = np.searchsorted(observed.subject[observed.starts], np.arange(observed.subjects))
    digs, choices = (np.add.reduceat(count, first_sites, axis=1) for count in (digs, choices))
    return digs / np.maximum(choices, 1)
