"""Luck or temperament: would subjects who all learn alike differ as much as these do?"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.estimates import Estimates
from foxabm.fitting.experiment import Sites, can_live_in
from foxabm.fitting.observed import Observed

_REPEATS = 200
_SITES_AT_ONCE = 20_000
_EDGES = np.linspace(0, 1, 16) * (1 + 1e-9)  # of the histogram of digging


@dataclass(frozen=True)
class Spread:
    """The standard deviation of subjects' dig rates."""

    observed: float
    identical: float  # the median over repeats of the experiment on identical learners
    identical_low: float
    identical_high: float


@dataclass(frozen=True, eq=False)
class Temperament:
    """Penalised log evidence with a set of parameters for each subject, and with one for all."""

    individual: float
    shared: float
    spread: Spread | None = None
    histogram: pd.DataFrame | None = None  # of observed and identical learners' dig rates
    why_no_spread: str | None = None


def luck_or_temperament(
    candidate: Candidate, estimates: Estimates, observed: Observed, rng: np.random.Generator
) -> Temperament:
    # One set for all is a group prior with means and no variances, so its k is their number.
    penalty = len(candidate.free) / 2 * math.log(observed.subjects)
    scores = estimates.score, estimates.shared_log_likelihood - penalty
    if reason := _why_not_generated(candidate, observed):
        return Temperament(*scores, why_no_spread=reason)
    return Temperament(*scores, *_spread_of_digging(candidate, estimates, observed, rng))


def _why_not_generated(candidate: Candidate, observed: Observed) -> str | None:
    """Why the scenario cannot generate this task, if it cannot."""
    scenario = candidate.scenario
    if observed.has_cue and not scenario.has_cues:
        return "the scenario does not generate the trials' cues"
    if scenario.has_cues and not observed.has_cue:
        return "the trials lack the scenario's cues"
    outcomes = np.unique(observed.outcome[~np.isnan(observed.outcome)])
    if not np.isclose(outcomes[:, None], scenario.true_payoffs, rtol=0.01).any(axis=1).all():
        return "the trials have outcomes that are not the scenario's payoffs"
    if not can_live_in(candidate):
        return "this learner has no belief for the vicious circle to feed on"
    return None


def _spread_of_digging(
    candidate: Candidate, estimates: Estimates, observed: Observed, rng: np.random.Generator
) -> tuple[Spread, pd.DataFrame]:
    """Observed dig rates beside those of identical learners, and a histogram of both."""
    choices = observed.per_subject(observed.chosen)
    rates = observed.per_subject(observed.dug & observed.chosen)[choices > 0] / choices[choices > 0]
    shared = dict(zip(candidate.names, estimates.parameters["shared"].to_numpy(), strict=True))
    sites = len(observed.starts)
    at_once = min(_REPEATS, math.ceil(_SITES_AT_ONCE / sites))
    batches = [
        _dig_rates(Sites(candidate, shared, at_once * sites, rng), observed)
        for _ in range(math.ceil(_REPEATS / at_once))
    ]
    identical = np.vstack(batches)[:, choices > 0]

    low, median, high = np.quantile(identical.std(axis=1), [0.025, 0.5, 0.975])
    histogram = pd.DataFrame({"low": _EDGES[:-1], "high": _EDGES[1:]})
    histogram["observed"] = np.histogram(rates, _EDGES)[0] / rates.size
    histogram["identical"] = np.histogram(identical, _EDGES)[0] / identical.size
    return Spread(rates.std(), median, low, high), histogram


def _dig_rates(sites: Sites, observed: Observed) -> Array:
    """[repeat, subject], for sites that are whole repeats of the observed ones."""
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
