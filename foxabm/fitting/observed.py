"""What subjects saw and did, as arrays with an entry for each trial."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Observed:
    """Trials lie in sequences, one for each subject and site, each in its own order."""

    ids: pd.Index  # of the subjects
    has_cue: bool
    subject: Array  # its place in `ids`
    step: Array  # within the site, from 1
    cue: Array
    dug: Array
    missed: Array
    chosen: Array  # neither missed nor forced by exposure
    outcome: Array  # NaN unless the occupant was seen
    badger: Array

    @classmethod
    def of(cls, scenario: Scenario, trials: pd.DataFrame) -> "Observed":
        """`trials` has the columns of `tables.Trials.rows`, with each fox's rows in order."""
        subject, ids = pd.factorize(trials["fox"], sort=True)
        site = pd.factorize(trials["site"], sort=True)[0] if "site" in trials else 0 * subject
        order = np.lexsort((site, subject))
        trials, subject, site = trials.iloc[order], subject[order], site[order]
        step = trials.groupby([subject, site]).cumcount().to_numpy() + 1
        if scenario.learner.knows_end:
            _require_within_the_end(scenario, trials, step)

        dug, missed = trials["dug"].to_numpy(bool), trials["missed"].to_numpy(bool)
        cue = _cues(trials, missed)
        forced_up_to = np.array([scenario.forced_up_to(each) for each in range(step.max() + 1)])
        chosen = ~missed & (cue > forced_up_to[step])
        seen = dug | (scenario.learner.full_feedback & ~missed)
        outcome = np.where(seen, trials["outcome"].to_numpy(float), np.nan)
        if (blank := seen & np.isnan(outcome)).any():
            raise InputError(
                f"Row {trials.index[blank].min():,} has no outcome, but with "
                "learner.full_feedback a subject sees one after a pass too. Fill it in, or remove "
                "that key."
            )
        badger = seen & trials["badger"].to_numpy(bool)
        ids, has_cue = pd.Index(np.asarray(ids), name="fox"), "cue" in trials
        return cls(ids, has_cue, subject, step, cue, dug, missed, chosen, outcome, badger)

    @property
    def subjects(self) -> int:
        return len(self.ids)

    @cached_property
    def starts(self) -> Array:
        """The first trial of each sequence."""
        return np.flatnonzero(self.step == 1)

    @cached_property
    def lengths(self) -> Array:
        return np.diff(self.starts, append=len(self.step))

    def per_subject(self, amounts: Array) -> Array:
        """The sum over each subject's trials."""
        return np.bincount(self.subject, amounts, self.subjects)

    def only(self, subjects: Array) -> "Observed":
        """These subjects, given in rising order."""
        kept = np.isin(self.subject, subjects)
        arrays = {field.name: getattr(self, field.name)[kept] for field in fields(self)[2:]}
        arrays["subject"] = np.searchsorted(subjects, arrays["subject"])
        return replace(self, ids=self.ids[subjects], **arrays)


def _cues(trials: pd.DataFrame, missed: Array) -> Array:
    if "cue" not in trials or missed.all():
        return np.zeros(len(trials))
    cue = trials["cue"].to_numpy(float, na_value=np.nan)
    return np.where(missed, cue[~missed][0], cue)  # a missed trial's is never used


def _require_within_the_end(scenario: Scenario, trials: pd.DataFrame, step: Array) -> None:
    longest = trials.iloc[step.argmax()]
    if step.max() > scenario.steps:
        where = f" at site {longest['site']}" if "site" in trials else ""
        raise InputError(
            f"Subject {longest['fox']} has {step.max():,} trials{where}, but with "
            f"learner.knows_end a site ends after steps = {scenario.steps}. Raise steps, or name "
            "the column that tells sites apart: --column site=YOURS."
        )
