"""Read the trials for a fit, and describe what was read."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.common.phrases import join_names, plural
from foxabm.errors import InputError, option
from foxabm.fitting.effects import Effects
from foxabm.fitting.observed import ObservedTrials
from foxabm.jobs.fit.cautions import cautions_on, likely_sites
from foxabm.jobs.fit.covariates import read_effects
from foxabm.scenario import Scenario
from foxabm.tables import ReadingLog, ReadingOptions, Table, Trials, read_trials

# The part that each standard column plays, in the words of an experiment.
_PARTS = {"fox": "subject", "step": "order", "dug": "choice", "alive": "survival"}


@dataclass(frozen=True, eq=False)
class TrialsToFit:
    """The trials of the subjects who made a choice, their groups and scores, and how all were read.

    `labels` has each trial's `fox`, `site` and `step` as the table gave them, and is indexed by its
    row. `digest` is a hash of the table's content, by which an interrupted fit knows its table.
    """

    observed: ObservedTrials
    effects: Effects
    labels: pd.DataFrame
    log: ReadingLog
    digest: int


def read_observed(
    scenario: Scenario,
    table: Table,
    reading: ReadingOptions,
    extra: Sequence[str] = (),
    *,
    needs_badgers: bool,
) -> tuple[Trials, ObservedTrials]:
    """Return a table's trials as rows and as arrays, with any cautions in the log of the rows.

    Ids are text, unless a DataFrame gave them as integers.
    """
    trials = read_trials(table, reading, extra=extra)
    observed = ObservedTrials.of(scenario, trials.rows)
    observed = replace(observed, ids=_as_given(observed.ids, table, trials.headings["fox"]))
    trials.log.include(cautions_on(trials, scenario, reading.columns, needs_badgers=needs_badgers))
    return trials, observed


def _as_given(names: Any, table: Table, heading: str) -> Any:
    """Return names as integers if a DataFrame gave that column so, and otherwise as they are."""
    if isinstance(table, pd.DataFrame):
        with suppress(KeyError, ValueError):
            if pd.api.types.is_integer_dtype(table[heading]):
                return names.astype("int64")
    return names


def read_for_fit(
    scenario: Scenario,
    table: Table,
    reading: ReadingOptions,
    group: str | None,
    columns: Sequence[str],
    *,
    needs_badgers: bool,
) -> TrialsToFit:
    """Read the trials to fit. The first notes of the log say what was read, and what was not.

    `columns` names those with an effect, and includes any `group`.
    """
    trials, observed = read_observed(scenario, table, reading, columns, needs_badgers=needs_badgers)
    log = trials.log
    observed = _with_choices(observed, log)
    effects = read_effects(trials, observed.ids, group)
    log.notes[:0] = [
        _describe_sizes(observed),
        _describe_columns(trials, effects, group),
        log.account(len(observed.step)),
    ]
    if "site" not in trials.rows and "site" not in reading.columns and likely_sites(trials):
        log.notes.append(
            f"All of a subject's trials are read as one site. If each {likely_sites(trials)[0]} is "
            f"learned separately, give {option('column', likely_sites(trials)[0], key='site')}."
        )
    digest = sum(int(pd.util.hash_pandas_object(x).sum()) for x in (trials.rows, trials.extra))
    return TrialsToFit(observed, effects, _labels(trials, observed, table), log, digest)


def _labels(trials: Trials, observed: ObservedTrials, table: Table) -> pd.DataFrame:
    """Return the columns by which a user can join the predictions to the table.

    Without a column of sites the site is 1, and without one of steps they are counted in each site.
    """
    rows, headings = trials.rows.loc[observed.row], trials.headings
    labels = pd.DataFrame({"fox": observed.ids[observed.subject], "site": 1}, observed.row)
    if "site" in rows:
        labels["site"] = _as_given(rows["site"].astype(str), table, headings["site"])
    labels["step"] = rows["step"] - 1 + trials.counts_from if "step" in headings else observed.step
    return labels


def _with_choices(observed: ObservedTrials, log: ReadingLog) -> ObservedTrials:
    """Leave out the subjects who made no choice, and name them in the log."""
    chose = observed.per_subject(observed.chosen) > 0
    if not chose.any():
        raise InputError(
            "No trial has a choice to fit: each is missed, or forced by the scenario's exposure. "
            f"Check the codes given for {option('dug')}, {option('passed')} and {option('missed')}."
        )
    if (subjects := int(chose.sum())) > limits.SUBJECTS:
        raise InputError(
            f"The table has {subjects:,} subjects, and the limit is {limits.SUBJECTS:,}. "
            f"Fit some of them, with {option('where', 'VALUE', key='COLUMN')}."
        )
    if chose.all():
        return observed
    names = ", ".join(map(str, observed.ids[~chose][:8]))
    log.notes.append(
        f"Subjects who made no choice, and are left out: {(~chose).sum():,} ({names})."
    )
    log.left_out["of subjects who made no choice"] += int((~chose[observed.subject]).sum())
    return observed.only(np.flatnonzero(chose))


def _describe_sizes(observed: ObservedTrials) -> str:
    def span(counts: Any, noun: str) -> str:
        fewest, most = int(counts.min()), int(counts.max())
        return plural(most, noun) if fewest == most else f"{fewest:,} to {plural(most, noun)}"

    sites = observed.per_subject(observed.step == 1)
    return (
        f"Read {plural(observed.subjects, 'subject')} and {plural(len(observed.step), 'trial')}, "
        f"with {span(sites, 'site')} for each subject and {span(observed.lengths, 'trial')} at "
        "each site."
    )


def _describe_columns(trials: Trials, effects: Effects, group: str | None) -> str:
    headings = trials.headings | ({} if group is None else {"group": group})
    parts = [f'"{heading}" as the {_PARTS.get(ours, ours)}' for ours, heading in headings.items()]
    for column in effects.values.columns.drop(group, errors="ignore"):
        parts.append(f'"{column}" as a {"factor" if effects.is_factor(column) else "score"}')
    return f"Columns read: {join_names(parts)}."
