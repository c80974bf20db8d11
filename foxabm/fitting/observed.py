"""Hold what the subjects saw and did, as arrays with an entry for each trial.

A sequence is the trials of one subject at one site, in the order in which they happened. A learner
starts afresh in each sequence.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.errors import InputError, option
from foxabm.scenario import Scenario


@dataclass(frozen=True, eq=False)
class ObservedTrials:
    """The trials of all subjects, sorted by subject, then by site, then in order of time.

    Attributes
    ----------
    ids : Index
        The subjects' identifiers.
    has_cue : bool
        Whether the trials have a cue. If not, `cue` is all zeros.
    subject : array of int
        The index in `ids` of each trial's subject.
    row : array of int
        The trial's label in the index of the table.
    step : array of int
        The trial's position in its sequence, counted from 1.
    cue : array of float
        The cue that the subject observed before choosing.
    dug, missed : array of bool
        Whether the subject dug, and whether the subject gave no response.
    chosen : array of bool
        Whether the trial was a free choice: neither missed nor forced by exposure. Only these
        trials add to the likelihood.
    outcome : array of float
        The occupant's payoff, or NaN if the subject did not see the occupant.
    badger : array of bool
        Whether the subject saw a badger.
    """

    ids: pd.Index
    has_cue: bool
    subject: Array
    row: Array
    step: Array
    cue: Array
    dug: Array
    missed: Array
    chosen: Array
    outcome: Array
    badger: Array

    @classmethod
    def of(cls, scenario: Scenario, trials: pd.DataFrame) -> "ObservedTrials":
        """Return the arrays for a table of trials.

        `trials` has the columns of `foxabm.tables.trials.Trials.rows`, with each fox's rows in
        order of time. The scenario determines which trials were forced by exposure, and whether a
        pass reveals the outcome.
        """
        subject, ids = pd.factorize(trials["fox"], sort=True)
        site = pd.factorize(trials["site"], sort=True)[0] if "site" in trials else 0 * subject
        order = np.lexsort((site, subject))
        trials, subject, site = trials.iloc[order], subject[order], site[order]
        step = trials.groupby([subject, site]).cumcount().to_numpy() + 1
        if scenario.learner.knows_end:
            _require_within_horizon(scenario, trials, step)

        dug, missed = trials["dug"].to_numpy(bool), trials["missed"].to_numpy(bool)
        cue = _cues(trials, missed)
        forced_up_to = np.array([scenario.forced_up_to(each) for each in range(step.max() + 1)])
        chosen = ~missed & (cue > forced_up_to[step])
        seen = dug | (scenario.learner.full_feedback & ~missed)
        outcome = np.where(seen, trials["outcome"].to_numpy(float), np.nan)
        if (blank := seen & np.isnan(outcome)).any():
            first = trials[blank].sort_index().head(1)
            raise InputError(
                f"Row {first.index[0]:,} (subject {first['fox'].iloc[0]}) has no outcome, but with "
                "learner.full_feedback a subject sees one after a pass too. Fill it in, or remove "
                "that key."
            )
        badger = seen & trials["badger"].to_numpy(bool)
        ids, has_cue = pd.Index(np.asarray(ids), name="fox"), "cue" in trials
        row = trials.index.to_numpy()
        return cls(ids, has_cue, subject, row, step, cue, dug, missed, chosen, outcome, badger)

    @property
    def subjects(self) -> int:
        """The number of subjects."""
        return len(self.ids)

    @cached_property
    def starts(self) -> Array:
        """The index of the first trial of each sequence."""
        return np.flatnonzero(self.step == 1)

    @cached_property
    def lengths(self) -> Array:
        """The number of trials in each sequence."""
        return np.diff(self.starts, append=len(self.step))

    def per_subject(self, amounts: Array) -> Array:
        """Return each subject's total of an array that has an entry for each trial."""
        return np.bincount(self.subject, amounts, self.subjects)

    def earlier_total(self, amounts: Array) -> Array:
        """Return, for each trial, the total of `amounts` over the same subject's trials before it.

        `amounts` has the trials along its first axis.
        """
        before = np.cumsum(amounts, axis=0) - amounts
        return before - before[np.searchsorted(self.subject, self.subject)]

    def only(self, subjects: Array) -> "ObservedTrials":
        """Return the trials of these subjects alone, given as indices in increasing order."""
        kept = np.isin(self.subject, subjects)
        arrays = {field.name: getattr(self, field.name)[kept] for field in fields(self)[2:]}
        arrays["subject"] = np.searchsorted(subjects, arrays["subject"])
        return replace(self, ids=self.ids[subjects], **arrays)


def _cues(trials: pd.DataFrame, missed: Array) -> Array:
    """Return the cue of each trial, or zeros if the table has no cues.

    A missed trial's cue may be blank. It affects no result, so any valid cue is put in its place.
    """
    if "cue" not in trials or missed.all():
        return np.zeros(len(trials))
    cue = trials["cue"].to_numpy(float, na_value=np.nan)
    return np.where(missed, cue[~missed][0], cue)


def _require_within_horizon(scenario: Scenario, trials: pd.DataFrame, step: Array) -> None:
    """Raise InputError if a sequence is longer than the `steps` that the learner plans for."""
    longest = trials.iloc[step.argmax()]
    if step.max() > scenario.steps:
        where = f" at site {longest['site']}" if "site" in trials else ""
        raise InputError(
            f"Subject {longest['fox']} has {step.max():,} trials{where}, but with "
            f"learner.knows_end a site ends after steps = {scenario.steps}. Raise steps, or name "
            f"the column that tells sites apart: {option('column', 'YOURS', key='site')}."
        )
