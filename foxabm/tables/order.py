"""Sort trials by fox and step, and refuse a step that is repeated or missing.

In this module `fox` is an array with an integer code for the fox of each row.
"""

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.errors import InputError, option
from foxabm.tables.parsed_table import ParsedTable

# If more than this share of a fox's rows repeat a step number, its steps are taken to restart at
# each site. Such numbering gives far more repeats than this, and a typing mistake far fewer.
_RESTART_SHARE = 0.1


def first_rows(fox: Array) -> Array:
    """Return whether each row starts a run of equal values. In sorted trials, that is a new fox."""
    return np.r_[True, fox[1:] != fox[:-1]]


def last_rows(fox: Array) -> Array:
    """Return whether each row ends a run of equal values, as the last row of a fox does."""
    return np.r_[fox[1:] != fox[:-1], True]


def fox_codes(parsed: ParsedTable) -> Array:
    """Return the integer code of each row's fox."""
    return parsed.rows.fox.array.codes


def sort_trials(parsed: ParsedTable) -> None:
    """Sort the rows by fox and step, and raise InputError if a step is repeated.

    If there is no step column, each fox's rows keep their order. Steps are renumbered from 1 in
    that case, and also if they are not whole numbers.
    """
    if parsed.step_is_ambiguous and not _time_counts_steps(parsed):
        parsed.drop("step")
    if "step" not in parsed.rows:
        parsed.take(np.argsort(fox_codes(parsed), kind="stable"))
        _doubt_order_of_files(parsed)
        parsed.rows["step"] = _count_within_fox(fox_codes(parsed))
        parsed.log.notes.append(
            "No column counts the steps, so they are taken in the order of the rows."
        )
        return
    parsed.require(parsed.rows.step.notna(), "step", "is missing")
    order = _order(fox_codes(parsed), parsed.rows.step.to_numpy())
    if (order[1:] < order[:-1]).any():
        parsed.take(order)
    _require_no_repeat(parsed)
    step = parsed.rows.step.to_numpy()
    parsed.rows["step"] = (
        step.astype(np.int32) if _are_integers(step) else _count_within_fox(fox_codes(parsed))
    )


def _are_integers(step: Array) -> bool:
    """Return whether all steps are whole numbers that fit easily in 32 bits."""
    return bool(max(-step.min(), step.max()) < 2**30 and (step == step.round()).all())


def _order(fox: Array, step: Array) -> Array:
    """Return the indices that sort the rows by fox and then by step."""
    if not _are_integers(step):
        return np.lexsort((step, fox))
    key = fox.astype(np.int64) << 32  # one key sorts several times faster than two
    key += step.astype(np.int32)
    return np.argsort(key, kind="stable")


def _count_within_fox(fox: Array) -> Array:
    """Number the rows of each fox 1, 2, 3 and so on. The rows must be sorted by fox."""
    position = np.arange(len(fox), dtype=np.int32)
    return position - np.maximum.accumulate(position * first_rows(fox)) + 1


def _time_counts_steps(parsed: ParsedTable) -> bool:
    """Return whether a column called time counts steps.

    It does if it starts at 1 or less and at least half of its increments are 1. Otherwise, if it
    never decreases from one row of a fox to the next, it is a clock, which adds nothing to the
    order of the rows. Anything else may be a reaction time, so InputError asks the user to decide.
    """
    fox, time = fox_codes(parsed), parsed.rows.step.to_numpy()
    if np.isnan(time).all():
        return False

    def changes(order: Array) -> Array:
        """Return the differences between each fox's successive times, with rows in this order."""
        return np.diff(time[order])[~first_rows(fox[order])[1:]]

    in_time = changes(np.lexsort((time, fox)))
    if np.nanmin(time) <= 1 and 2 * (in_time == 1).sum() >= len(in_time):
        return True
    if (changes(np.argsort(fox, kind="stable")) >= 0).all():
        return False
    heading = parsed.headings["step"]
    raise InputError(
        f"{heading} neither counts steps nor rises from row to row. If it gives the order of the "
        f"trials, say {option('column', heading, key='step')}. If the order of the rows does, say "
        f"{option('column', '', key='step')}."
    )


def _doubt_order_of_files(parsed: ParsedTable) -> None:
    """Add a caution if only the names of several files put one fox's trials in order."""
    if len(parsed.files) < 2:
        return
    file = np.searchsorted(list(parsed.files), parsed.rows.index)
    if (changes := np.flatnonzero(first_rows(file) & ~first_rows(fox_codes(parsed)))).size:
        earlier, later = (list(parsed.files.values())[k - 1] for k in file[changes[0] - 1 :][:2])
        who = parsed.headings["fox"]
        parsed.log.cautions.append(
            f"{who} {parsed.rows.fox.iloc[changes[0]]} is in both {earlier} and {later}, whose "
            "trials are joined in that order. If each file is a subject of its own, give "
            f"{option('column', 'file', key='fox')}. If one is a copy, remove it."
        )


def _require_no_repeat(parsed: ParsedTable) -> None:
    """Raise InputError if a fox has the same step twice, unless its steps restart at each site."""
    rows, fox, step = parsed.rows, fox_codes(parsed), parsed.rows.step.to_numpy()
    repeated = ~first_rows(fox) & ~first_rows(step)
    if not repeated.any():
        return
    repeats = np.bincount(fox, repeated)
    restarts = (repeats / np.maximum(np.bincount(fox), 1) > _RESTART_SHARE)[fox]
    if "site" in rows:
        repeated = np.where(restarts, rows.duplicated(["fox", "site", "step"]), repeated)
    if not repeated.any():
        _doubt_restarts_in_blocks(parsed)
        return
    faulty = np.flatnonzero(repeated)
    at = faulty[rows.index[faulty].argmin()]
    same = (fox == fox[at]) & (step == step[at])
    if "site" in rows and restarts[at]:
        same &= (rows.site == rows.site.iloc[at]).to_numpy()
    who, when = parsed.headings["fox"], parsed.headings["step"]
    advice = "Remove one of them."
    if repeats.sum() > 1 and (restarts[at] or step[at] == step.min()):
        advice = (
            f"Unless rows were copied, the numbering of {when} restarts, as in each block or "
            f"session. {_how_to_give_the_order(parsed)}"
        )
    raise InputError(
        f"{parsed.name_of_row(rows.index[at])} repeats {when} {step[at]:.15g} of {who} "
        f"{rows.fox.iloc[at]}, which {parsed.name_of_row(rows.index[same.argmax()])} has already. "
        f"{advice}"
    )


def _doubt_restarts_in_blocks(parsed: ParsedTable) -> None:
    """Add a caution if steps restart in blocks that mix the sites, and not once for each site.

    The signs are that the file is in order of time, since its steps mostly count up by one, and
    that sorting has nevertheless changed the order of the trials at some site.
    """
    rows = parsed.rows.assign(row=parsed.rows.index)
    moved = rows.groupby(["fox", "site"], observed=True).row.diff() < 0
    if not moved.any():
        return
    counts_up = rows.sort_index().groupby("fox", observed=True).step.diff().dropna() == 1
    if counts_up.mean() >= 0.5:
        parsed.log.cautions.append(
            f"The numbering of {parsed.headings['step']} seems to restart in each block, so sorting"
            f" by it mixes the blocks (first in {parsed.name_of_row(rows.row[moved].min())}). "
            + _how_to_give_the_order(parsed)
        )


def _how_to_give_the_order(parsed: ParsedTable) -> str:
    """Return advice for a table whose steps restart."""
    ours = "site" if "site" in parsed.rows else "fox"
    joined = option("column", f"{parsed.headings[ours]}+NAME", key=ours)
    return (
        f"If the rows are in order of time, give {option('column', '', key='step')}. If learning "
        f"starts afresh each time, add the column that tells them apart, with {joined}. Or keep "
        f"one, with {option('where', 'VALUE', key='NAME')}."
    )


def require_every_step(parsed: ParsedTable, steps: int, immortal: bool, counts_from: int) -> None:
    """Raise InputError unless each fox has every step from 1 until its death or step `steps`.

    `immortal` says that the scenario's death rate is zero. `counts_from` is the table's own number
    for step 1, so that a message can cite the number that the user sees.
    """
    rows, fox, step = parsed.rows, fox_codes(parsed), parsed.rows.step.to_numpy()
    who, when = parsed.headings["fox"], parsed.headings.get("step", "step")

    def refuse(faulty: Array, cause: str, shown_step: Array) -> None:
        """Raise InputError for the faulty row that comes first in the file, if there is one."""
        if faulty.any():
            positions = np.flatnonzero(faulty)
            at = positions[rows.index[positions].argmin()]
            number = shown_step[at] - 1 + counts_from
            message = cause.replace("{step}", f"{when} {number}")
            row = parsed.name_of_row(rows.index[at])
            raise InputError(f"{row}: {who} {rows.fox.iloc[at]} {message}")

    expected = np.where(first_rows(fox), 1, np.roll(step, 1) + 1)
    advice = "A check needs every step of a life: add the row, or remove the fox."
    refuse(step < 1, "has {step}, but steps count from 0 or 1.", step)
    refuse(step != expected, "lacks {step}, which should come before this row. " + advice, expected)
    same_steps = option("set", int(step.max()), key="steps")
    refuse(step > steps, f"has {{step}}, past the scenario's last. Give {same_steps}.", step)

    ends_early = last_rows(fox) & (step < steps)
    deaths_shown = "alive" in rows and not rows.alive.all()
    if deaths_shown:
        ends_early &= rows.alive.to_numpy()
    if step.max() < steps and ends_early[step == step.max()].any():
        advice = f"No fox has the scenario's {steps} steps: give {same_steps}."
    elif not (deaths_shown or immortal):
        return  # deaths are not recorded, so a fox whose rows end early is taken to have died
    refuse(ends_early, "lacks {step}, which should come after this row. " + advice, step + 1)
