"""Look for signs that a table of trials does not describe the task that the learners assume.

Each function returns a list with one caution, or an empty list. A caution says what looks wrong,
and what settles it. It must be rare enough to be heeded, so foxabm's own trials raise none.
The cautions on the sizes of the outcomes are in `outcomes.py`.
"""

import numpy as np

from foxabm.common.phrases import join_names
from foxabm.errors import option
from foxabm.jobs.fit.outcomes import (
    compare_with_payoffs,
    doubt_far_outcomes,
    far_outside,
    seen_outcomes,
)
from foxabm.scenario import Scenario
from foxabm.tables import ReadingLog, Trials
from foxabm.tables.column_names import likely_headings, normalised_name

# Headings that suggest sites. They are pointed out, but never used unless they are mapped.
_LIKE_SITES = ("deck", "option", "block", "bandit", "arm", "stimulus")
_MOST_STIMULI = 16  # a cue with more distinct whole values than this is taken to be a magnitude
_FEW_PASSES = 20  # fewer passes than this may all have the same occupant by chance


def cautions_on(
    trials: Trials, scenario: Scenario, mapped: dict[str, str], *, needs_badgers: bool
) -> ReadingLog:
    """Return every caution that applies, and any note on outcomes that are not payoffs.

    `mapped` holds the columns that the user named, and `needs_badgers` says whether any learner
    treats badgers and rabbits differently, and not only by their payoffs.
    """
    seen = seen_outcomes(trials, scenario)
    far = far_outside(seen, scenario)
    passing_pays = _passing_pays(trials, scenario)
    on_badgers = _badgers_pay(trials) + (_no_badgers(trials) if needs_badgers else [])
    cautions = [
        *_wrong_subjects(trials, mapped),
        *([] if "site" in mapped else _cue_names_stimuli(trials)),
        *_one_sided_choices(trials),
        *passing_pays,
        *_two_kinds_of_pass(trials),
        *doubt_far_outcomes(trials, seen, far),
        *on_badgers,
    ]
    log = ReadingLog(cautions=cautions)
    # Wrongly marked badgers, or swapped codes, already explain why the outcomes are not payoffs.
    codes_seem_swapped = passing_pays and not seen.outcome.any()
    if not (on_badgers or codes_seem_swapped):
        log.include(compare_with_payoffs(trials, seen[~far], scenario, needs_badgers=needs_badgers))
    return log


def likely_sites(trials: Trials) -> list[str]:
    """Return the unused headings that look like that of a site."""
    return [name for name in trials.other_headings if normalised_name(name) in _LIKE_SITES]


def _wrong_subjects(trials: Trials, mapped: dict[str, str]) -> list[str]:
    """Doubt a column of subjects, or of sites, that may only number the rows or the trials."""
    rows, heading = trials.rows, trials.headings["fox"]
    rivals = likely_headings("fox", trials.other_headings)
    cure = option("column", rivals[0] if rivals else "NAME", key="fox")
    if heading != "fox" and len(rows) > 2 and rows.fox.nunique() > 0.9 * len(rows):
        return [
            f"Read by {heading}, nearly every subject has only one trial, so none can show "
            f"learning. If {heading} only numbers the rows, name the subjects' column: {cure}."
        ]
    if rivals and normalised_name(heading) in ("id", "unique_id") and "fox" not in mapped:
        return [
            f"{heading} is read as the subject, but {rivals[0]} looks more like one. Say which it "
            f"is, with {cure} or {option('column', heading, key='fox')}."
        ]
    if "site" in rows and len(rows) > 2 and rows.duplicated(["fox", "site"]).mean() < 0.1:
        return [
            f"Read by {trials.headings['site']}, nearly every site has only one trial, so none can "
            "show learning. Name the column of what is learned about, with "
            f"{option('column', 'NAME', key='site')}."
        ]
    return []


def _cue_names_stimuli(trials: Trials) -> list[str]:
    """Doubt a cue of a few whole numbers, in a task without sites."""
    rows = trials.rows
    if "cue" not in rows or "site" in rows:
        return []
    values, heading = rows.cue.dropna().unique(), trials.headings["cue"]
    if not (1 < len(values) <= _MOST_STIMULI and (values % 1 == 0).all()):
        return []
    sites = [option("column", name, key="site") for name in [heading, *likely_sites(trials)]]
    return [
        f"{heading} has only {len(values)} whole values, and is read as a magnitude, with all of a "
        "subject's trials at one site. If each stimulus is learned separately, give "
        f"{join_names(sites, 'or')}. If there is one site, give {option('column', '', key='site')}."
    ]


def _one_sided_choices(trials: Trials) -> list[str]:
    """Doubt missed trials beside only one kind of choice, since they may be the other kind."""
    rows = trials.rows
    made = rows.dug[~rows.missed]
    if made.nunique() == 2 or not rows.missed.any():
        return []
    lacking, flag = ("pass", "passed") if made.any() else ("dig", "dug")
    return [
        f"No trial is a {lacking}, and {rows.missed.sum():,} of {len(rows):,} are read as missed. "
        f"If their code in {trials.headings['dug']} means a {lacking}, give it with "
        f"{option(flag, 'VALUE')}."
    ]


def _passing_pays(trials: Trials, scenario: Scenario) -> list[str]:
    """Doubt outcomes after a pass, unless they are the payoffs that a dig would have had.

    foxabm records those in its own trials. They are known by foxabm's headings, and by values that
    vary as those of digs do.
    """
    rows, headings = trials.rows, trials.headings
    passed = rows.outcome[~rows.dug].dropna()
    if scenario.learner.full_feedback or not passed.any():
        return []
    has_our_headings = headings["dug"] == "dug" or headings.get("badger") == "badger"
    possible = np.union1d(rows.outcome[rows.dug], scenario.true_payoffs)
    varies = passed.nunique() > 1 or len(passed) < _FEW_PASSES or "badger" in headings
    if has_our_headings and varies and passed.isin(possible).all():
        return []
    return [
        f"{headings['outcome']} is not zero after {(passed != 0).sum():,} passes, and those values "
        "are not used: these learners take passing to be safe, and to pay and teach nothing. If "
        f"the codes are swapped, give {option('dug', 'VALUE')} and {option('passed', 'VALUE')}. If "
        "subjects saw what a dig would have paid, give "
        f"{option('set', 'true', key='learner.full_feedback')}, and if they did not, make those "
        "cells blank. If a pass really pays, the learners do not describe this task."
    ]


def _two_kinds_of_pass(trials: Trials) -> list[str]:
    """Doubt passes of which many have an outcome and many do not, since those may be no trials."""
    outcomes = trials.rows.outcome[~trials.rows.dug & ~trials.rows.missed]
    blank, filled = outcomes.isna().sum(), outcomes.notna().sum()
    if min(blank, filled) < max(5, 0.1 * len(outcomes)):
        return []
    return [
        f"{trials.headings['outcome']} is blank after {blank:,} passes, but not after {filled:,} "
        "others. If the blank ones are fixations or other screens without a response, leave them "
        f"out with {option('where', '!=', key=trials.headings['outcome'])}."
    ]


def _badgers_pay(trials: Trials) -> list[str]:
    """Doubt a table in which many badgers pay at least as much as the median rabbit."""
    digs, heading = trials.rows[trials.rows.dug], trials.headings["outcome"]
    badgers, rabbits = digs.outcome[digs.badger], digs.outcome[~digs.badger]
    if badgers.empty or rabbits.empty or (badgers >= rabbits.median()).mean() <= 0.25:
        return []
    return [
        f"Badgers pay as well as rabbits: {heading} averages {badgers.mean():.3g} after a badger "
        f"and {rabbits.mean():.3g} after a rabbit. A delta learner learns only from {heading}, so "
        "it takes a punishment for a reward. Subtract the punishment, and name that column with "
        f"{option('column', 'NAME', key='outcome')}."
    ]


def _no_badgers(trials: Trials) -> list[str]:
    """Doubt outcomes that vary but are never below zero, if no column marks the badgers."""
    digs, heading = trials.rows[trials.rows.dug], trials.headings["outcome"]
    if digs.badger.any() or "badger" in trials.headings or digs.outcome.nunique() < 2:
        return []
    return [
        f"No trial shows a badger, because {heading} is never below zero after a dig, so every "
        "outcome is read as a rabbit's. If some should count as badgers, such as those with no "
        f"reward, mark them in a column and give {option('column', 'NAME', key='badger')}."
    ]
