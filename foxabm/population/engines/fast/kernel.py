"""`Fox.step` for a block of foxes at once, with one short loop for each part of the step.

The loops avoid branches that depend on a fox, so that they vectorise. The living foxes are kept in
the first `n` slots of the block. Most loops run over a few more slots than that (see
`maths.padded_length`), and the results in those spare slots are ignored.
"""

import numpy as np

from foxabm.common.compiling import compiled, inlined, subroutine
from foxabm.common.log_odds import Array
from foxabm.population.engines.fast import counting, deciding, learning, maths, random_draws
from foxabm.population.engines.fast.block import BLOCK, Block
from foxabm.population.engines.fast.counting import Counts
from foxabm.population.engines.fast.episodes import follow_episodes
from foxabm.population.engines.fast.parameters import KernelParameters
from foxabm.population.engines.fast.searching import pick_below
from foxabm.population.habitat import ByBurrow, WorldParameters


@compiled
def simulate_foxes(
    parameters: KernelParameters,
    first_fox: int,
    count: int,
    foxes: Block,
    counts: Counts,
    rows: Array,
    trials: Array,
    first_trial: Array,
) -> None:
    """Simulate `count` foxes, numbered from `first_fox`, and add them to `counts`.

    `foxes` is the block to work in. Each fox's final values are written to `rows`. A caller that
    wants only the counts may pass `rows` with room for just one block, and each block then
    overwrites it. Unless `trials` is empty, the trials of the k-th fox are written to it from the
    index `first_trial[k]` on, and `rows` must have room for every fox.

    All the functions for deciding and learning are called in every step, but those that the
    scenario does not need are given None and do nothing.
    """
    worlds, steps = parameters.worlds, len(parameters.worlds.forced_up_to) - 1
    # Every block after the first starts at an even fox number, so that foxes 2k and 2k + 1 are in
    # the same block and can be counted as a pair.
    for boundary in range(-(first_fox % 2), count, BLOCK):
        start = max(boundary, 0)
        n, first_in_block = min(boundary + BLOCK, count) - start, first_fox + start
        final_rows = rows[start : start + n] if len(rows) >= count else rows[:n]
        _initialise(parameters.first_state, foxes, first_in_block)
        for step in range(steps + 1):
            padded_n = maths.padded_length(n)
            random_draws.draw_for_burrows(parameters.seed, foxes, padded_n, step)
            if step == 0:
                _assign_worlds(worlds.born_bad, foxes)
                continue
            _meet_burrows(worlds, foxes, padded_n)
            deciding.set_thresholds(parameters.choice, parameters.seed, foxes, padded_n, step)
            deciding.apply_habits(parameters.habit, foxes, padded_n)
            deciding.follow_regions(parameters.regions, foxes, padded_n, step)
            deciding.choose_by_curves(
                parameters.curves, parameters.bayes, parameters.choice, foxes, padded_n, step
            )
            deciding.choose_by_value(parameters.delta, parameters.choice, foxes, padded_n)
            deciding.apply_lapses(parameters.choice, foxes, padded_n)
            _dig(worlds.payoffs, worlds.forced_up_to[step], foxes, padded_n)
            learning.learn_by_bayes(parameters.bayes, parameters.full_feedback, foxes, padded_n)
            learning.learn_by_delta(parameters.delta, parameters.full_feedback, foxes, padded_n)
            deciding.update_habits(parameters.habit, foxes, padded_n)
            _switch_worlds(worlds.p_leave, foxes, padded_n)
            counting.count_choices(foxes, n, step, counts.choices)
            follow_episodes(
                parameters.episodes,
                parameters,
                foxes,
                n,
                step,
                first_in_block,
                final_rows,
                counts.episodes,
            )
            if len(trials):
                learning.find_beliefs(parameters.delta, foxes, padded_n)
                _record_trials(foxes, n, step, first_fox, rows, trials, first_trial)
            n = _remove_finished(
                worlds.death_rate, foxes, n, step, step == steps, first_in_block, final_rows
            )
            if n == 0:
                break
        _states_to_beliefs(parameters, foxes, final_rows)
        counting.count_all(final_rows, counts.born, counts.lifespans, counts.payoffs)
        counting.count_survivors(final_rows, foxes, counts)
        counting.count_neighbours(
            final_rows, first_in_block, counts.same_lifespan, counts.same_digs
        )


@subroutine
def _initialise(first_state: float, foxes: Block, first_fox: int) -> None:
    """Fill the block with newborn foxes, numbered from `first_fox`."""
    for i in range(BLOCK):
        foxes.number[i], foxes.state[i] = first_fox + i, first_state
        foxes.habit[i] = foxes.digs[i] = foxes.badgers[i] = foxes.payoff[i] = 0.0


@subroutine
def _assign_worlds(born_bad: float, foxes: Block) -> None:
    """Give each fox its world of birth, from the first random number of step 0."""
    for i in range(BLOCK):
        foxes.born_bad[i] = foxes.in_bad[i] = foxes.occupant_draw[i] < born_bad


@inlined
def _pick(table: ByBurrow, in_bad: float, badger: float) -> float:
    """Return the table's entry for this world and occupant."""
    from_rabbit, from_badger = table[1] if in_bad else table[0]
    return from_badger if badger else from_rabbit


@subroutine
def _meet_burrows(worlds: WorldParameters, foxes: Block, n: int) -> None:
    """Set each fox's `badger` and `cue`, as `Fox.listen` does."""
    (p_good, p_bad), badger, cue = worlds.p_badger, foxes.badger, foxes.cue
    if worlds.vicious_circle:  # not allowed with a delta learner, so the state is a log-odds
        for i in range(n):
            p_badger = p_bad if foxes.in_bad[i] else p_good
            p_badger += worlds.vicious_circle * maths.expit(foxes.state[i]) * (1 - p_badger)
            badger[i] = foxes.occupant_draw[i] < p_badger
    else:
        for i in range(n):
            badger[i] = foxes.occupant_draw[i] < (p_bad if foxes.in_bad[i] else p_good)
    if not worlds.has_cues:
        return
    random_draws.draw_normals(foxes, n)
    if len(worlds.paper_cues):
        for i in range(n):
            breaks = worlds.cue_breaks[int(foxes.in_bad[i]), int(badger[i])]
            cue[i] = worlds.paper_cues[maths.count_below(breaks, cue[i])]
        return
    for i in range(n):
        mean = _pick(worlds.cue_means, foxes.in_bad[i], badger[i])
        cue[i] = mean + _pick(worlds.cue_sds, foxes.in_bad[i], badger[i]) * cue[i]


@subroutine
def _dig(payoffs: ByBurrow, forced_up_to: float, foxes: Block, n: int) -> None:
    """Force the digs that exposure demands, and add each dig to its fox's totals."""
    for i in range(n):
        dug = 1.0 if foxes.cue[i] <= forced_up_to else foxes.dug[i]
        outcome = _pick(payoffs, foxes.in_bad[i], foxes.badger[i])
        foxes.dug[i], foxes.outcome[i] = dug, outcome
        foxes.digs[i] += dug
        foxes.badgers[i] += dug * foxes.badger[i]
        foxes.payoff[i] += dug * outcome


@subroutine
def _switch_worlds(p_leave: tuple[float, float], foxes: Block, n: int) -> None:
    """Switch each fox's world with the probability of leaving that world."""
    leave_good, leave_bad = p_leave
    if leave_good or leave_bad:
        for i in range(n):
            leaves = foxes.switch_draw[i] < (leave_bad if foxes.in_bad[i] else leave_good)
            foxes.in_bad[i] = foxes.in_bad[i] != leaves


@subroutine
def _record_trials(
    foxes: Block, n: int, step: int, first_fox: int, rows: Array, trials: Array, first_trial: Array
) -> None:
    """Write this step's row of `trials` for each living fox."""
    for i in range(n):
        fox = foxes.number[i] - np.uint64(first_fox)
        trial = trials[first_trial[fox] + step - 1]
        trial.streak, trial.episodes = rows[fox].streak, rows[fox].episodes
        trial.cue, trial.badger, trial.dug = foxes.cue[i], foxes.badger[i], foxes.dug[i]
        trial.belief, trial.world_now = foxes.belief[i], foxes.in_bad[i]


@subroutine
def _remove_finished(
    death_rate: float, foxes: Block, n: int, step: int, is_last: bool, first_fox: int, rows: Array
) -> int:
    """Remove the foxes that die in this step, or all in the last step, and return how many remain.

    Each removed fox is written to `rows`, and its slot is filled by the last fox in the block.
    """
    count = pick_below(foxes.death_draw, np.inf if is_last else death_rate, n, foxes.indices)
    for k in range(count):
        slot, last = foxes.indices[np.uint64(count - 1 - k)], np.uint64(n - 1 - k)
        row = rows[foxes.number[slot] - np.uint64(first_fox)]
        row.alive, row.steps_lived = foxes.death_draw[slot] >= death_rate, step
        row.world, row.world_now = foxes.born_bad[slot], foxes.in_bad[slot]
        row.belief, row.payoff = foxes.state[slot], foxes.payoff[slot]
        row.digs, row.badgers, row.dug = foxes.digs[slot], foxes.badgers[slot], foxes.dug[slot]

        foxes.number[slot], foxes.habit[slot] = foxes.number[last], foxes.habit[last]
        foxes.born_bad[slot], foxes.in_bad[slot] = foxes.born_bad[last], foxes.in_bad[last]
        foxes.state[slot], foxes.payoff[slot] = foxes.state[last], foxes.payoff[last]
        foxes.digs[slot], foxes.badgers[slot] = foxes.digs[last], foxes.badgers[last]
    return n - count


@inlined
def _states_to_beliefs(parameters: KernelParameters, foxes: Block, rows: Array) -> None:
    """Convert the `belief` of each row from a learner's state to a belief.

    `_remove_finished` leaves the state there, because converting a whole block at once is quicker.
    """
    for i in range(len(rows)):
        foxes.state[i] = rows[i].belief
    learning.find_beliefs(parameters.delta, foxes, len(rows))
    for i in range(len(rows)):
        rows[i].belief = foxes.belief[i]
