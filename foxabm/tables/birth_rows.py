"""Recognise a table whose step 1 shows the foxes at birth, before they have taken a step.

Mesa counts a step before it calls `Model.step`. So a model that collects its data at the top of
`step`, as Mesa's tutorial does, files the birth under step 1 and each step under the next one.
"""

import numpy as np

from foxabm.scenario import Scenario
from foxabm.tables.choices import DUG
from foxabm.tables.columns import ParsedTable

_BELIEF_ROUNDING = 0.005  # of a belief


def step_1_is_birth(parsed: ParsedTable, scenario: Scenario) -> bool:
    """Whether nothing has happened to any fox by step 1, though something has by step 2."""
    rows = parsed.rows
    if "step" not in rows or rows.step.min() != 1:
        return False
    first, second = rows[rows.step == 1], rows[rows.step == 2]
    if "dug" in rows and (first.dug == DUG).any():
        return False
    if scenario.has_cues and "cue" in rows:
        return len(first) > 1 and first.cue.nunique() <= 1 < second.cue.nunique()
    if scenario.exposure and scenario.exposure.first_step == 2:
        return False  # then a fox that would not dig is first made to in step 2
    if "belief" in rows:
        at_prior = np.allclose(first.belief, scenario.prior, rtol=0, atol=_BELIEF_ROUNDING)
        if first.belief.nunique() > 1 or (scenario.is_bayesian and not at_prior):
            return False
    return bool((second.dug == DUG).any() if "dug" in rows else second.belief.nunique() > 1)


def read_as_births(parsed: ParsedTable, scenario: Scenario) -> bool:
    """Whether step 1 is to be read as the birth. If it seems so but cannot be, `parsed` says why.

    It can be if the table has one step more than the scenario, so that the last is there too.
    """
    if not step_1_is_birth(parsed, scenario):
        return False
    title, steps = parsed.titles.get("step", "step"), scenario.steps
    symptom = f"nothing has happened yet at {title} 1"
    if parsed.rows.step.max() == steps + 1:
        parsed.notes.append(
            f"As {symptom}, its rows are read as births, and {title} {steps + 1} as step {steps}."
        )
        return True
    parsed.likely_fault = (
        f"{symptom}, so the table seems to be recorded before each step and not after it. Collect "
        f"the data at the end of the model's step, or run it for exactly {steps + 1} steps"
    )
    return False
