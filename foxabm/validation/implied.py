"""Supply what a table of trials implies but does not record: its beliefs, and its episodes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.common.phrases import plural
from foxabm.errors import InputError, option
from foxabm.planning.policy import Policy
from foxabm.population.episodes import EpisodeArrays, add_living
from foxabm.population.records.fox_tables import with_episodes
from foxabm.scenario.episodes import Episodes
from foxabm.tables import SimulatedTable, Trials
from foxabm.tables.simulated import population_of_trials
from foxabm.validation.check_results import LeftOut
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.replay import replay


def with_implied_values(policy: Policy, table: SimulatedTable) -> SimulatedTable:
    """Return the table with its implied beliefs, and its episodes if the scenario defines them."""
    replayed = cache(partial(_replayed, policy, table.trials))  # made only if needed, and once
    table = _with_beliefs(policy, table, replayed)
    return _with_episodes(policy, table, replayed) if policy.scenario.episodes else table


def _replayed(policy: Policy, trials: Trials | None) -> Array:
    """Return two rows: the belief that each trial implies, and its error from rounded cues."""
    assert trials is not None
    blocks = RecordedTrials.of_table(policy.scenario, trials).blocks()
    replays = (replay(policy, block) for block in blocks)
    return np.hstack([(each.belief, each.belief_error) for each in replays])


def _with_beliefs(
    policy: Policy, table: SimulatedTable, replayed: Callable[[], Array]
) -> SimulatedTable:
    """Return the table with its population rebuilt from the beliefs that its trials imply.

    A table of foxes, or one that already has beliefs, is returned as it is. The trials themselves
    are never changed, so the audit does not claim to have checked a belief.
    """
    trials, scenario = table.trials, policy.scenario
    if trials is None or "belief" in trials.rows:
        return table
    try:
        beliefs, errors = replayed()
    except LeftOut as reason:
        raise InputError(
            f"The table has no beliefs, and its trials cannot be replayed: {reason}. Add the "
            f"missing column, or name it with {option('column', 'YOURS', key='NAME')}."
        ) from None
    population = population_of_trials(trials, scenario, beliefs)
    error = float(errors.max())
    edge_tolerance, rounding = (
        max(population.edge_tolerance, error),
        max(population.rounding, error),
    )
    return replace(
        table, population=replace(population, edge_tolerance=edge_tolerance, rounding=rounding)
    )


def _with_episodes(
    policy: Policy, table: SimulatedTable, replayed: Callable[[], Array]
) -> SimulatedTable:
    """Return the table with its foxes' episodes counted. A table of foxes has none to count.

    Without a column `alive`, every fox that takes a step counts as alive after it.
    """
    population, definition = table.population, policy.scenario.episodes
    if table.trials is None or definition is None:
        note = "Episodes need a row for each fox and step, so this table's are not counted."
        table.log.notes.append(note)
        return table
    lives = RecordedTrials(policy.scenario, table.trials.rows, rounding=table.trials.rounding)
    beliefs, doubtful = _beliefs_near_threshold(lives, definition, replayed)
    record = EpisodeArrays(definition, len(lives.starts))
    sums = np.zeros_like(population.tally.episodes)
    alive = np.broadcast_to(np.asarray(lives.rows.get("alive", True)), len(lives))
    doubts, in_doubt = np.zeros(len(lives.starts)), np.zeros(sums.shape[:2])
    for step in range(1, min(lives.lengths.max(), policy.scenario.steps) + 1):
        (foxes,) = np.nonzero(lives.lengths >= step)
        rows = lives.starts[foxes] + step - 1
        record.add_step(step, foxes, beliefs[rows])
        doubts[foxes] += doubtful[rows]  # each such step can change a fox's episodes by one
        living, worlds = foxes[alive[rows]], lives.born_in[rows[alive[rows]]]
        add_living(sums, step, worlds, record.columns(living))
        in_doubt[:, step] = np.bincount(worlds, doubts[living], len(sums))
    if doubts.any():
        table.log.notes.append(
            f"In {plural(int(doubts.sum()), 'step')}, rounding leaves it unclear whether the fox "
            "is anxious. The checks of episodes allow for that."
        )
    listed = ("alive" in lives.rows) | (lives.lengths == policy.scenario.steps)
    rows = with_episodes(population.table, record.columns(listed))
    tally = replace(population.tally, episodes=sums)
    population = replace(population, tally=tally, rows=rows, episodes_in_doubt=in_doubt)
    return replace(table, population=population)


def _beliefs_near_threshold(
    lives: RecordedTrials, definition: Episodes, replayed: Callable[[], Array]
) -> tuple[Array, Array]:
    """Return each row's belief, and whether it is in doubt on which side of the threshold it lies.

    A recorded belief is used as it stands, unless it is missing or rounding may have moved it
    across the threshold. The belief from a replay of the trials then takes its place.
    """
    threshold = definition.anxious_above
    doubtful = ~(abs(lives.belief - threshold) > lives.rounding_error("belief"))
    if not doubtful.any():
        return lives.belief, doubtful
    try:
        implied, error = replayed()
    except LeftOut:
        return lives.belief, doubtful
    return np.where(doubtful, implied, lives.belief), doubtful & (abs(implied - threshold) < error)
