"""Read a table of trials, which has a row for each fox and step.

`read_trials` reads the observed trials of an experiment, for `fit`. The module `simulated` uses the
other functions here to read another program's trials, for `check`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.errors import InputError, option
from foxabm.scenario import Scenario
from foxabm.tables.birth_rows import read_as_births
from foxabm.tables.choices import DUG, MISSED, has_no_choice, read_choices
from foxabm.tables.chunk_parser import NOT_GIVEN
from foxabm.tables.column_names import OBSERVED_TRIAL_COLUMNS, WantedColumns
from foxabm.tables.columns import read_columns
from foxabm.tables.files import Table
from foxabm.tables.log import ReadingLog
from foxabm.tables.order import first_rows, fox_codes, sort_trials
from foxabm.tables.parsed_table import EXTRA, ParsedTable, name_of_row
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.rounding import Rounding
from foxabm.tables.values import MISSING

REQUIRED = ("fox", "dug", "outcome")
# In the column of subjects, these words mark a summary row that was added in a spreadsheet.
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")


@dataclass(frozen=True, eq=False)
class Trials:
    """Trials under the standard column names, sorted by fox and step, and indexed by row number.

        rows            the trials
        extra           the other columns that were asked for, as categorical text
        headings        the table's own heading for each standard column that it has
        other_headings  the headings of the columns that are not read
        log             the notes, the cautions and the rows left out
        counts_from     the number that the table gives to step 1
        rounding        how each numeric column was rounded, for simulated trials only
        files           the path of each file, by the number of the last row before it

    `rows` always has the columns below. It also has `site`, `cue`, `alive`, `world`, `belief` and
    `world_now`, if the table has them and the job uses them.

        fox             the fox's name, as categorical text (`site` has the same type)
        step            the step, from 1; observed trials may have gaps
        dug             whether the fox dug, which is false in a missed trial
        missed          whether the subject gave no response
        outcome         the occupant's payoff; NaN in a missed trial, or if left blank after a pass
        badger          the table's value if it gives one, or else whether the outcome is negative
        occupant_given  whether the row gives a badger or an outcome, even if the fox did not see it
    """

    rows: pd.DataFrame
    extra: pd.DataFrame
    headings: dict[str, str]
    other_headings: list[str]
    log: ReadingLog
    counts_from: int = 1
    rounding: dict[str, Rounding] = field(default_factory=dict)
    files: dict[int, str] = field(default_factory=dict)

    def name_of_row(self, number: int) -> str:
        """Return "row 7" or, if the table joins several files, "row 7 of data/ann.csv"."""
        return name_of_row(number, self.files)


def read_trials(
    table: Table, reading: ReadingOptions | None = None, *, extra: Sequence[str] = ()
) -> Trials:
    """Read the observed trials of an experiment, which may have sites, gaps and missed trials.

    `extra` names further columns to keep, such as the one that gives each subject's group.
    """
    reading = reading or ReadingOptions()
    wanted = WantedColumns(OBSERVED_TRIAL_COLUMNS, REQUIRED, reading.columns)
    limit = limits.OBSERVED_TRIALS
    with read_columns(table, wanted, reading, extra=extra, most_rows=limit) as parsed:
        _leave_out_rows_without_a_trial(parsed)
        read_choices(parsed, reading)
        _doubt_blank_columns(parsed)
        counts_from = arrange_trials(parsed, scenario=None)
        complete_trials(parsed)
    return trials_of(parsed, counts_from, {})


def _leave_out_rows_without_a_trial(parsed: ParsedTable) -> None:
    """Leave out the rows that experiment software writes for instructions and breaks.

    Like a missed trial, such a row has no choice and no outcome. Unlike one, it also lacks its
    site, its step or its subject.
    """
    rows = parsed.rows
    has_no_place = rows.fox == ""
    if "site" in rows:
        has_no_place |= rows.site.str.lower().isin(MISSING)
    if "step" in rows and not parsed.step_is_ambiguous:
        has_no_place |= rows.step.isna()
    parsed.leave_out(has_no_choice(parsed) & rows.outcome.isna() & has_no_place, "holding no trial")
    if parsed.rows.empty:
        raise InputError("no row holds a trial, because none has a choice or an outcome.")


def _doubt_blank_columns(parsed: ParsedTable) -> None:
    """Add a caution for an optional column that has no value in any row."""
    rows = parsed.rows
    blank = {"cue": "cue" in rows and rows.cue.isna().all()}
    blank["badger"] = "badger" in rows and (rows.badger == NOT_GIVEN).all()
    for ours in filter(blank.get, blank):
        parsed.log.cautions.append(
            f"The column {parsed.headings[ours]} is not used, because every cell of it is blank or "
            "unreadable. Save it with its values or, if the task has no such column, give "
            f"{option('column', '', key=ours)}."
        )


def arrange_trials(parsed: ParsedTable, scenario: Scenario | None) -> int:
    """Sort the rows, drop those that record a birth or follow a death, and number steps from 1.

    Returns the number that the table gives to step 1. `scenario` helps to recognise the births in
    simulated trials, and is None for observed ones.
    """
    parsed.require(
        parsed.rows.fox != "", "fox", "is missing", "Fill it in on every row. NA counts as a blank."
    )
    _refuse_totals(parsed)
    sort_trials(parsed)
    counts_from = 1
    if parsed.rows.step.min() == 0:
        if _step_0_is_birth(parsed.rows, scenario.steps if scenario else None):
            parsed.leave_out(parsed.rows.step == 0, "recording a birth, at step 0")
        else:
            parsed.rows["step"] += 1
            parsed.log.notes.append("The table counts steps from 0, so its step 0 is step 1 here.")
            counts_from = 0
    elif scenario and read_as_births(parsed, scenario):
        parsed.leave_out(parsed.rows.step == 1, "recording a birth, at step 1")
        parsed.rows["step"] -= 1
        counts_from = 2
    if "alive" in parsed.rows:
        _drop_rows_after_death(parsed)
    return counts_from


def _refuse_totals(parsed: ParsedTable) -> None:
    """Raise InputError if a fox with only one row has a name such as Total."""
    fox = parsed.rows.fox
    names = fox.cat.categories
    for name in names[names.str.lower().isin(_TOTALS)]:
        if (fox == name).sum() == 1:
            parsed.require(
                fox != name, "fox", "marks a summary, and not a trial", "Remove the row."
            )


def _step_0_is_birth(rows: pd.DataFrame, steps: int | None) -> bool:
    """Return whether the rows of step 0 record births, and not the first trials.

    They do not if any fox dug there, and they do if all their choices are blank. Otherwise, in
    simulated trials, the table's last step is compared with the scenario's `steps`. If it reaches
    `steps`, step 0 is the birth, and if it is one less, step 0 is a trial. In a still shorter
    table, step 0 is the birth if it has no payoffs. `steps` is None for observed trials.
    """
    at_0, most = (rows.step == 0).to_numpy(), rows.step.max()
    choices = rows.dug[at_0]
    if most == 0 or (choices == DUG).any():
        return False
    if (choices == MISSED).all():
        # A single blank in observed trials may just be a subject who missed the first trial.
        return steps is not None or len(choices) > 1
    if steps is None:
        return False
    nothing_happened = (rows.outcome[at_0].fillna(0) == 0).all()
    return bool(most >= steps or (most < steps - 1 and nothing_happened))


def _drop_rows_after_death(parsed: ParsedTable) -> None:
    """Drop the rows that follow a fox's death, since some programs go on recording the dead."""
    rows = parsed.rows
    after_death = np.roll(~rows.alive.to_numpy(), 1) & ~first_rows(fox_codes(parsed))
    if not after_death.any():
        return
    parsed.require(~(after_death & rows.alive), "alive", "follows the death of this fox")
    if "belief" in rows:
        changed = rows.belief.diff().abs() > 0
        advice = "alive must say whether the fox survived the step of its row."
        parsed.require(~(after_death & changed), "belief", "changes after the fox's death", advice)
    parsed.leave_out(after_death, "after a fox's death")


def complete_trials(parsed: ParsedTable) -> None:
    """Give the rows the columns that `Trials` describes, and refuse a row that lacks a value.

    Before this call the column `dug` holds PASSED, DUG or MISSED, and afterwards it is Boolean.
    """
    rows = parsed.rows
    dug, missed = (rows.dug == DUG).to_numpy(), (rows.dug == MISSED).to_numpy()
    advice = f"Fill it in or, if such rows are not trials, leave them out with {option('where')}."
    parsed.require(rows.outcome.notna() | ~dug, "outcome", "is missing after a dig", advice)
    if "cue" in rows and rows.cue.isna().all():
        parsed.drop("cue")
    if "cue" in rows:
        parsed.require(rows.cue.notna() | missed, "cue", "is missing")
    if "site" in rows:
        parsed.require((rows.site != "") | missed, "site", "is missing")
    if missed.any():
        rows["outcome"] = rows.outcome.mask(missed)
        parsed.log.notes.append(f"Missed trials: {missed.sum():,} of {len(rows):,}.")

    badger, occupant_given = rows.outcome < 0, rows.outcome.notna()
    if "badger" in rows:
        said = (rows.badger != NOT_GIVEN) & ~missed
        badger, occupant_given = badger.mask(said, rows.badger == 1), occupant_given | said
    rows["dug"], rows["missed"] = dug, missed
    rows["badger"], rows["occupant_given"] = badger, occupant_given


def trials_of(parsed: ParsedTable, counts_from: int, rounding: dict[str, Rounding]) -> Trials:
    """Return the `Trials` for a parsed table that has been arranged and completed."""
    columns = {name: column.array for name, column in parsed.rows.items()}
    extra = {
        name.removeprefix(EXTRA): columns.pop(name)
        for name in list(columns)
        if name.startswith(EXTRA)
    }
    for name in columns.keys() & {"fox", "site"}:
        columns[name] = _without_unused(columns[name])
    rows = pd.DataFrame(columns, parsed.rows.index.rename("row"), copy=False)
    headings = {ours: heading for ours, heading in parsed.headings.items() if ours in rows}
    extra_rows = pd.DataFrame(extra, rows.index)
    others, log = parsed.other_headings, parsed.log
    return Trials(rows, extra_rows, headings, others, log, counts_from, rounding, parsed.files)


def _without_unused(names: pd.Categorical) -> pd.Categorical:
    """Remove the categories that no row uses.

    pandas sorts all the codes to do this, which is slow, so it is called only when necessary.
    """
    used = np.zeros(len(names.categories), bool)
    used[names.codes] = True
    return names if used.all() else names.remove_unused_categories()
