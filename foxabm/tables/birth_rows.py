"""Recognise a table whose step 1 shows the foxes at birth, before they have taken a step.

Mesa increases its step count before it calls `Model.step`. A model that collects its data at the
top of `step`, as Mesa's tutorial does, therefore records the birth as step 1, the result of the
first step as step 2, and so on.
"""

import numpy as np

from foxabm.scenario import Scenario
from foxabm.tables.choices import DUG
from foxabm.tables.parsed_table import ParsedTable

# A newborn's belief may be this far from the prior, if it was rounded to two decimals.
_BELIEF_ROUNDING = 0.005


def step_1_is_birth(parsed: ParsedTable, scenario: Scenario) -> bool:
    """Return whether nothing has happened to any fox by step 1, but something has by step 2."""
    rows = parsed.rows
    if "step" not in rows or rows.step.min() != 1:
        return False
    first, second = rows[rows.step == 1], rows[rows.step == 2]
    if "dug" in rows and (first.dug == DUG).any():
        return False
    if scenario.has_cues and "cue" in rows:
        return len(first) > 1 and first.cue.nunique() <= 1 < second.cue.nunique()
    if scenario.exposure and scenario.exposure.first_step == 2:
        # Exposure from step 2 gives the same pattern in a correct table, if no fox chooses to dig.
        return False
    if "belief" in rows:
        at_prior = np.allclose(first.belief, scenario.prior, rtol=0, atol=_BELIEF_ROUNDING)
        if first.belief.nunique() > 1 or (scenario.is_bayesian and not at_prior):
            return False
    return bool((second.dug == DUG).any() if "dug" in rows else second.belief.nunique() > 1)


def read_as_births(parsed: ParsedTable, scenario: Scenario) -> bool:
    """Return whether the rows of step 1 should be read as births, and if so add a note.

    That requires the table to have exactly one step more than the scenario, so that it still
    includes the scenario's last step. If step 1 looks like the birth but the table has another
    length, this returns False and explains the problem in `parsed.likely_fault`.
    """
    if not step_1_is_birth(parsed, scenario):
        return False
    heading, steps = parsed.headings.get("step", "step"), scenario.steps
    symptom = f"nothing has happened yet at {heading} 1"
    if parsed.rows.step.max() == steps + 1:
        parsed.log.notes.append(
            f"As {symptom}, its rows are read as births, and {heading} {steps + 1} as step {steps}."
        )
        return True
    parsed.likely_fault = (
        f"{symptom}, so the table seems to be recorded before each step and not after it. Collect "
        f"the data at the end of the model's step, or run it for exactly {steps + 1} steps"
    )
    return False
