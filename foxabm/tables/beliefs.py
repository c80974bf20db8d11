"""Decide what the numbers in a `belief` column are: fractions, percentages or learned values."""

import pandas as pd

from foxabm.tables.choices import DUG
from foxabm.tables.parsed_table import ParsedTable


def read_beliefs(parsed: ParsedTable, *, may_be_value: bool = False) -> None:
    """Convert the beliefs, if the table has any, to fractions from 0 to 1.

    `may_be_value` is for the trials of a learner that has no belief. The column may then hold a
    learned value instead, and is dropped with a note if it seems to.
    """
    if "belief" not in parsed.rows:
        return
    if may_be_value and _belief_is_learned_value(parsed.rows):
        parsed.log.notes.append(
            f"{parsed.headings['belief']} is not checked. It does not behave like a probability of "
            "the bad world, so it is taken to be the learner's value, on a scale that foxabm "
            "cannot know."
        )
        parsed.drop("belief")
    else:
        _beliefs_as_fractions(parsed)


def _belief_is_learned_value(rows: pd.DataFrame) -> bool:
    """Return whether the `belief` column seems to hold a learned value and not a probability.

    A probability of the bad world is never negative, and is lower after gains than after losses. A
    learned value, such as that of the delta rule, is higher after gains.
    """
    digs = rows[rows.dug == DUG]
    gains = digs.outcome > 0
    if gains.all():  # with no losses to compare, the range is the only evidence
        return not rows.belief.dropna().between(0, 1).all()
    return bool(rows.belief.min() < 0 or digs.belief[gains].mean() > digs.belief[~gains].mean())


def _beliefs_as_fractions(parsed: ParsedTable) -> None:
    """Convert beliefs that are percentages to fractions, and check that all are from 0 to 1."""
    belief, percent_signs = parsed.rows.belief, parsed.had_percent_signs
    # Without percent signs, beliefs count as percentages only if the heading has a % or more than a
    # tenth of them exceed 2. A few values above 1 are more likely to be mistakes.
    headed_percent, large = "%" in parsed.headings["belief"], (belief > 2).mean() > 0.1
    in_range = belief.min() >= 0 and 1 < belief.max() <= 100
    if in_range and (headed_percent or large) and not percent_signs:
        parsed.rows["belief"] = belief = belief / 100
        parsed.log.notes.append("Beliefs are read as percentages.")
    elif headed_percent and not percent_signs:
        parsed.log.notes.append(
            "No belief is above 1, so they are read as fractions despite the heading."
        )
    parsed.require(~((belief < 0) | (belief > 1 + 1e-12)), "belief", "is not from 0 to 1")
    if belief.max() > 1:
        parsed.rows["belief"] = belief.clip(0, 1)
