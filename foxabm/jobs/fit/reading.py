"""Read the trials for a fit, and describe what was read."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.common.phrases import join_names, plural
from foxabm.errors import InputError, option
from foxabm.fitting.groups import group_names
from foxabm.fitting.observed import ObservedTrials
from foxabm.jobs.fit.cautions import cautions_on, likely_sites
from foxabm.scenario import Scenario
from foxabm.tables import ReadingLog, ReadingOptions, Table, Trials, read_trials

# The part that each standard column plays, in the words of an experiment.
_PARTS = {"fox": "subject", "step": "order", "dug": "choice", "alive": "survival"}


@dataclass(frozen=True, eq=False)
class TrialsToFit:
    """The trials of the subjects who made a choice, each subject's group, and how both were read.

    `digest` is a hash of the table's content, by which an interrupted fit knows its table.
    """

    observed: ObservedTrials
    groups: pd.Series | None
    log: ReadingLog
    digest: int


def read_observed(
    scenario: Scenario,
    table: Table,
    reading: ReadingOptions,
    group: str | None = None,
    *,
    needs_badgers: bool,
) -> tuple[Trials, ObservedTrials]:
    """Return a table's trials as rows and as arrays, with any cautions in the log of the rows.

    Ids are text, unless a DataFrame gave them as integers.
    """
    trials = read_trials(table, reading, extra=[] if group is None else [group])
    observed = ObservedTrials.of(scenario, trials.rows)
    if isinstance(table, pd.DataFrame):
        with suppress(KeyError, ValueError):
            if pd.api.types.is_integer_dtype(table[trials.headings["fox"]]):
                observed = replace(observed, ids=observed.ids.astype("int64"))
    trials.log.include(cautions_on(trials, scenario, reading.columns, needs_badgers=needs_badgers))
    return trials, observed


def read_for_fit(
    scenario: Scenario,
    table: Table,
    reading: ReadingOptions,
    group: str | None,
    *,
    needs_badgers: bool,
) -> TrialsToFit:
    """Read the trials to fit. The first notes of the log say what was read, and what was not."""
    trials, observed = read_observed(scenario, table, reading, group, needs_badgers=needs_badgers)
    log = trials.log
    observed = _with_choices(observed, log)
    groups = None if group is None else _groups(trials, observed, group)
    log.notes[:0] = [
        _describe_sizes(observed),
        _describe_columns(trials, group),
        log.account(len(observed.step)),
    ]
    if "site" not in trials.rows and "site" not in reading.columns and likely_sites(trials):
        log.notes.append(
            f"All of a subject's trials are read as one site. If each {likely_sites(trials)[0]} is "
            f"learned separately, give {option('column', likely_sites(trials)[0], key='site')}."
        )
    if groups is not None and (without := groups.isna().sum()):
        log.notes.append(f"Subjects without a group, fitted but not compared: {without:,}.")
    return TrialsToFit(observed, groups, log, int(pd.util.hash_pandas_object(trials.rows).sum()))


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


def _groups(trials: Trials, observed: ObservedTrials, column: str) -> pd.Series:
    """Return each subject's group, or NA for a subject that has none."""
    pairs = pd.DataFrame({"fox": trials.rows["fox"], "group": trials.extra.iloc[:, 0]})
    pairs = pairs.drop_duplicates().dropna().astype(str).query("group != ''")
    if pairs["fox"].duplicated().any():
        fox = pairs["fox"][pairs["fox"].duplicated()].iloc[0]
        first, second = pairs["group"][pairs["fox"] == fox].iloc[:2]
        raise InputError(
            f"{option('group', column)}: subject {fox} is in both {first} and {second}, and groups "
            "must be of different subjects. Fit one at a time, with "
            f"{option('where', first, key=column)}."
        )
    groups = pairs.set_index("fox")["group"].reindex(observed.ids.astype(str))
    count = len(group_names(groups))
    if not 2 <= count <= limits.GROUPS:
        raise InputError(
            f"{option('group', column)} has {plural(count, 'value')} among these subjects. "
            f"Name a column with from 2 to {limits.GROUPS}."
        )
    return groups.reset_index(drop=True)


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


def _describe_columns(trials: Trials, group: str | None) -> str:
    headings = trials.headings | ({} if group is None else {"group": group})
    parts = [f'"{heading}" as the {_PARTS.get(ours, ours)}' for ours, heading in headings.items()]
    return f"Columns read: {join_names(parts)}."
