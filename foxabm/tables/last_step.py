"""Keep each fox's final row, if a table of foxes records every fox in every step.

Mesa's DataCollector saves such a table. It is not a table of trials, because it has no choices. The
survivors are the rows at the scenario's last step. The dead are kept too, but only if the table has
a final row for every one of them.
"""

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.errors import InputError, option
from foxabm.scenario import Scenario
from foxabm.tables.birth_rows import read_as_births
from foxabm.tables.column_names import TIME_NAMES, normalised_name
from foxabm.tables.parsed_table import ParsedTable
from foxabm.tables.values import NO_NUMBER


def keep_last_step(parsed: ParsedTable, scenario: Scenario) -> None:
    """Keep the final row of each fox, and remove the columns `step` and `run`."""
    steps = scenario.steps
    if "step" in parsed.rows and not _counts_steps(parsed, steps):
        parsed.drop("step")
    if "step" in parsed.rows:
        last = steps + 1 if read_as_births(parsed, scenario) else _last_step(parsed, steps)
        _keep_final_rows(parsed, last)
        del parsed.rows["step"]
    elif repeats := _repeated_foxes(parsed.rows).sum():
        parsed.log.notes.append(
            f"{repeats:,} rows repeat an earlier row's fox, and each counts as a fox of its own. "
            "If they are steps of one life, name the column of steps with "
            f"{option('column', 'NAME', key='step')}."
        )
    if "run" in parsed.rows:
        parsed.drop("run")


def _counts_steps(parsed: ParsedTable, steps: int) -> bool:
    """Return whether the column matched to `step` really counts steps.

    A column called time may hold something else, such as how long the program ran. If the heading
    is not ambiguous, a value that cannot be a step raises InputError.
    """
    rows = parsed.rows
    whole = (rows.step >= 0) & (rows.step == rows.step.round())
    if not parsed.step_is_ambiguous:
        advice = (
            f"Correct the row, or leave the column out with {option('column', '', key='step')}."
        )
        parsed.require(whole, "step", "is not a whole number from 0", advice)
        return True
    if not whole.all():
        return False
    if "fox" in rows and _repeated_foxes(rows).any():
        return True
    if normalised_name(parsed.headings["step"]) not in TIME_NAMES:
        return False
    # No fox id repeats, so the values are the only evidence. A count of steps either ends at the
    # scenario's last step, or starts at 0 or 1, skips nothing and has values that repeat.
    times = rows.step.nunique()
    counting = rows.step.min() <= 1 and rows.step.max() <= times and 1 < times <= len(rows) / 2
    return bool(rows.step.max() == steps or (counting and "fox" not in rows))


def _last_step(parsed: ParsedTable, steps: int) -> int:
    """Return the number that the table gives to the scenario's last step."""
    rows, heading = parsed.rows, parsed.headings["step"]
    least, most = int(rows.step.min()), int(rows.step.max())
    everyone_died = "alive" in rows and not rows.alive[rows.step == most].any()
    if (rows.step == steps).any() or (everyone_died and most < steps):
        return steps
    # All foxes are born with the same belief. If beliefs differ at step 0, that step is therefore
    # the first step and not the birth.
    if (least, most) == (0, steps - 1) and rows.belief[rows.step == 0].nunique() > 1:
        parsed.log.notes.append(f"Beliefs already differ at {heading} 0, so steps count from 0.")
        return most
    raise InputError(
        f"no row is at the scenario's last step, {steps}: {heading} runs from {least} to {most}. "
        "Record the foxes after their last step, or give "
        f"{option('set', max(most, 1), key='steps')}. If {heading} does not count steps, leave it "
        f"out with {option('column', '', key='step')}."
    )


def _keep_final_rows(parsed: ParsedTable, last: int) -> None:
    """Keep the survivors' rows at step `last`, and one row for each dead fox if all are known."""
    rows, heading = parsed.rows, parsed.headings["step"]
    step = rows.step.to_numpy()
    if (step == last).all():
        return
    alive = rows.alive.to_numpy() if "alive" in rows else np.ones(len(rows), bool)
    final = _final_rows_with_the_dead(step, alive, last)
    survivors = (step == last) & alive
    note = f"The {survivors.sum():,} survivors are the rows at {heading} {last}, the last step"
    note += " of the scenario." if step.max() > last else "."
    if final is None:
        parsed.leave_out(~survivors, "not the last step of a survivor")
        if "alive" in parsed.rows:
            parsed.drop("alive")
    else:
        note += f" The {(final & ~alive).sum():,} dead are counted once each."
        parsed.leave_out(~final, "not the last step of a fox")
    parsed.log.notes.append(note)
    if "fox" in parsed.rows and (alive & (step != last)).any():
        naming = option("column", "NAME", key="run")
        advice = f"If the table holds several runs, name their column with {naming}."
        parsed.require(~_repeated_foxes(parsed.rows), "step", "is there twice for one fox", advice)


def _final_rows_with_the_dead(step: Array, alive: Array, last: int) -> Array | None:
    """Return a mask that selects one final row for every fox that was born.

    Returns None if the table shows no death, or lacks the final row of some fox. The number born is
    taken to be the largest number of rows at any one step.
    """
    at_last, died_earlier = step == last, ~alive & (step < last)
    if alive[step <= last].all():
        return None
    if not (alive & ~at_last).any():  # each row is the end of a life
        return step <= last
    born = np.unique(step, return_counts=True)[1].max()
    if at_last.sum() == born:  # the dead stay in the table
        return at_last
    if at_last.sum() + died_earlier.sum() == born:  # the dead leave after their fatal step
        return at_last | died_earlier
    return None


def _repeated_foxes(rows: pd.DataFrame) -> Array:
    """Return whether each row has the same fox id as an earlier row of the same run."""
    if "fox" not in rows:
        return np.zeros(len(rows), bool)
    repeated = rows.duplicated([name for name in ("run", "fox") if name in rows])
    return (repeated & (rows.fox != NO_NUMBER)).to_numpy()
