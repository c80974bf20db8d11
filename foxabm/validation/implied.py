"""Supply beliefs for a table of trials that records none, by replaying its steps."""

from dataclasses import replace

import numpy as np

from foxabm.errors import InputError, option
from foxabm.planning.policy import Policy
from foxabm.tables import SimulatedTable
from foxabm.tables.simulated import population_of_trials
from foxabm.validation.check_results import LeftOut
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.replay import replay


def with_implied_beliefs(policy: Policy, table: SimulatedTable) -> SimulatedTable:
    """Return the table with its population rebuilt from the beliefs that its trials imply.

    A table of foxes, or one that already has beliefs, is returned as it is. The trials themselves
    are never changed, so the audit does not claim to have checked a belief.
    """
    trials, scenario = table.trials, policy.scenario
    if trials is None or "belief" in trials.rows:
        return table
    try:
        lives = RecordedTrials.of_table(scenario, trials)
    except LeftOut as reason:
        raise InputError(
            f"The table has no beliefs, and its trials cannot be replayed: {reason}. Add the "
            f"missing column, or name it with {option('column', 'YOURS', key='NAME')}."
        ) from None
    replays = [replay(policy, block) for block in lives.blocks()]
    beliefs = np.concatenate([replayed.belief for replayed in replays])
    population = population_of_trials(trials, scenario, beliefs)
    error = max(float(replayed.belief_error.max()) for replayed in replays)  # from rounded cues
    edge_tolerance, rounding = (
        max(population.edge_tolerance, error),
        max(population.rounding, error),
    )
    return replace(
        table, population=replace(population, edge_tolerance=edge_tolerance, rounding=rounding)
    )
