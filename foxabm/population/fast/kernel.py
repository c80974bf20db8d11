"""`Fox.step` for a block of foxes at once: each part of the step is one short loop over arrays.

Loops have no branches that depend on a fox, so they vectorise. The living are kept at the front.
"""

from typing import NamedTuple

import numpy as np

from foxabm.logodds import CERTAIN, Array
from foxabm.population.fast import maths
from foxabm.population.fast.maths import compiled, inlined
from foxabm.population.fast.plan import Plan
from foxabm.population.luck import KEY_STEPS, MULTIPLIERS, ROUNDS, WORD

BLOCK = 1024

_WORD, _SHIFT = np.uint64(WORD), np.uint64(32)
_TIMES_A, _TIMES_C = map(np.uint64, MULTIPLIERS)
_STEP_LOW, _STEP_HIGH = map(np.uint64, KEY_STEPS)


class Rows(NamedTuple):
    """The columns of the table of foxes."""

    world: Array
    alive: Array
    steps_lived: Array
    belief: Array
    digs: Array
    badgers: Array
    payoff: Array
    world_now: Array


class Block(NamedTuple):
    """Working arrays. Yes and no are 1.0 and 0.0, so that every loop has one vector width."""

    number: Array
    indices: Array  # scratch
    in_bad: Array
    log_odds: Array
    digs: Array
    badgers: Array
    payoff: Array
    # This step only.
    occupant_luck: Array
    cue_luck: Array
    switch_luck: Array
    death_luck: Array
    badger: Array
    cue: Array
    dug: Array
    scratch: tuple[Array, ...]

    @classmethod
    def empty(cls) -> "Block":
        # The padding staggers the arrays in cache.
        whole, real = np.zeros((2, BLOCK + 24), np.uint64), np.zeros((15, BLOCK + 24))
        return cls(*whole, *real[:12], tuple(real[12:]))  # type: ignore[call-arg]


@compiled
def live(plan: Plan, first_fox: int, foxes: Block, rows: Rows) -> None:
    """Fill `rows` with the lives of the foxes numbered from `first_fox`."""
    steps = len(plan.forced_up_to) - 1
    for start in range(0, len(rows.world), BLOCK):
        n = size = min(BLOCK, len(rows.world) - start)
        _be_born(plan, foxes, _whole_vectors(n), first_fox + start)
        for i in range(n):
            rows.world[start + i] = foxes.in_bad[i]
        for step in range(1, steps + 1):
            lanes = _whole_vectors(n)
            _draw_luck(plan, foxes, lanes, step)
            _listen(plan, foxes, lanes)
            _decide(plan, foxes, lanes)
            _dig(plan, foxes, lanes, step)
            _learn(plan, foxes, lanes)
            _settle(plan, foxes, lanes)
            n = _perhaps_die(plan, foxes, n, step, first_fox, rows)
        for i in range(n):
            _record(foxes, i, steps, True, first_fox, rows)
        belief = rows.belief[start : start + size]
        for i in range(size):
            belief[i] = maths.expit(belief[i])


@inlined
def _whole_vectors(n: int | np.uint64) -> int:
    """Stepping a few spare slots is cheaper than finishing each loop one fox at a time."""
    return (np.int64(n) + 15) // 16 * 16  # type: ignore[return-value]


@inlined
def _be_born(plan: Plan, foxes: Block, n: int, first_fox: int) -> None:
    for i in range(n):
        foxes.number[i] = first_fox + i
    _draw_luck(plan, foxes, n, 0)
    for i in range(n):
        foxes.in_bad[i] = foxes.occupant_luck[i] < plan.born_bad
        foxes.log_odds[i] = plan.first_log_odds
        foxes.digs[i] = foxes.badgers[i] = foxes.payoff[i] = 0.0


@inlined
def _draw_luck(plan: Plan, foxes: Block, n: int, step: int) -> None:
    for i in range(n):
        a, b = foxes.number[i] & _WORD, foxes.number[i] >> _SHIFT
        c, d = np.uint64(step) & _WORD, np.uint64(0)
        low, high = plan.seed & _WORD, plan.seed >> _SHIFT
        for _ in range(ROUNDS):
            first, second = (a & _WORD) * _TIMES_A, (c & _WORD) * _TIMES_C
            a, b, c, d = (second >> _SHIFT) ^ b ^ low, second, (first >> _SHIFT) ^ d ^ high, first
            low, high = low + _STEP_LOW, high + _STEP_HIGH
        foxes.occupant_luck[i], foxes.cue_luck[i] = _uniform(a), _uniform(b)
        foxes.switch_luck[i], foxes.death_luck[i] = _uniform(c), _uniform(d)


@inlined
def _uniform(word: np.uint64) -> float:
    return (np.int64(word & _WORD) + 0.5) * 2.0**-32


@inlined
def _draw_normals(foxes: Block, n: int) -> None:
    """Cue luck as standard normals. Only the few in the tails take the costly formula."""
    luck, tails, picked, count = foxes.cue_luck, foxes.scratch[0], foxes.indices, np.uint64(0)
    for i in range(n):
        foxes.cue[i] = maths.ndtri_middle(luck[i])
    for i in range(n):
        picked[count] = i
        count += np.uint64(abs(luck[i] - 0.5) > maths.MIDDLE)
    for k in range(count):
        tails[k] = luck[picked[k]]
    for k in range(_whole_vectors(count)):
        tails[k] = maths.ndtri_tail(tails[k])
    for k in range(count):
        foxes.cue[picked[k]] = tails[k]


@inlined
def _pick(table: tuple[float, float, float, float], in_bad: float, badger: float) -> float:
    return (table[3] if badger else table[2]) if in_bad else (table[1] if badger else table[0])


@inlined
def _corners(table: Array) -> tuple[float, float, float, float]:
    return table[0, 0], table[0, 1], table[1, 0], table[1, 1]


@inlined
def _listen(plan: Plan, foxes: Block, n: int) -> None:
    p_good, p_bad, badger, cue = plan.p_badger[0], plan.p_badger[1], foxes.badger, foxes.cue
    for i in range(n):
        badger[i] = p_bad if foxes.in_bad[i] else p_good
    if plan.vicious_circle:
        for i in range(n):
            badger[i] += plan.vicious_circle * maths.expit(foxes.log_odds[i]) * (1 - badger[i])
    for i in range(n):
        badger[i] = foxes.occupant_luck[i] < badger[i]
    if not plan.has_cues:
        return
    _draw_normals(foxes, n)
    if plan.rounds:
        for i in range(n):
            breaks = plan.cue_breaks[int(foxes.in_bad[i]), int(badger[i])]
            cue[i] = plan.paper_cues[maths.count_below(breaks, cue[i])]
        return
    means, sds = _corners(plan.cues[:, :, 0]), _corners(plan.cues[:, :, 1])
    for i in range(n):
        in_bad = foxes.in_bad[i]
        cue[i] = _pick(means, in_bad, badger[i]) + _pick(sds, in_bad, badger[i]) * cue[i]


@inlined
def _decide(plan: Plan, foxes: Block, n: int) -> None:
    (centre, scale, half), (position, edge, slope) = plan.axis, foxes.scratch
    dug, row = foxes.dug, foxes.indices
    for i in range(n):
        dug[i] = 0.0
    if not plan.has_cues:
        for k in range(len(plan.rule)):
            threshold = plan.rule[k, 0, 0]
            for i in range(n):
                dug[i] = dug[i] != (foxes.log_odds[i] < threshold)
        return
    if plan.rounds:
        for i in range(n):
            position[i] = 1000 * maths.expit(foxes.log_odds[i])
    else:
        for i in range(n):
            offset = foxes.log_odds[i] - centre
            position[i] = half * (1.0 + offset / (scale + abs(offset)))
    for i in range(n):
        row[i] = np.int64(position[i] + 0.5)
    for k in range(len(plan.rule)):
        for i in range(n):
            edge[i], slope[i] = plan.rule[k, row[i], 0], plan.rule[k, row[i], 1]
        for i in range(n):
            beyond = position[i] - np.int64(row[i])
            dug[i] = dug[i] != (foxes.cue[i] < edge[i] + beyond * slope[i])


@inlined
def _dig(plan: Plan, foxes: Block, n: int, step: int) -> None:
    forced_up_to, payoffs = plan.forced_up_to[step], _corners(plan.payoffs)
    for i in range(n):
        dug = 1.0 if foxes.cue[i] <= forced_up_to else foxes.dug[i]
        foxes.dug[i] = dug
        foxes.digs[i] += dug
        foxes.badgers[i] += dug * foxes.badger[i]
    for i in range(n):
        foxes.payoff[i] += foxes.dug[i] * _pick(payoffs, foxes.in_bad[i], foxes.badger[i])


@inlined
def _expectation(row: Array) -> tuple[float, ...]:
    return row[0], row[1], row[2], row[3], row[4], row[5]


@inlined
def _weigh(expects: tuple[float, ...], cue: float) -> tuple[float, float, float]:
    """One occupant's log likelihood in the good world, in the bad one, and their difference."""
    good, good_mean, good_scale, bad, bad_mean, bad_scale = expects
    in_good, in_bad = (cue - good_mean) * good_scale, (cue - bad_mean) * bad_scale
    seen = bad - good + 0.5 * (in_good - in_bad) * (in_good + in_bad)
    return good - 0.5 * in_good * in_good, bad - 0.5 * in_bad * in_bad, seen


@inlined
def _learn(plan: Plan, foxes: Block, n: int) -> None:
    rabbit, badger = _expectation(plan.expects[0]), _expectation(plan.expects[1])
    for i in range(n):
        seen = _weigh(badger if foxes.badger[i] else rabbit, foxes.cue[i])[2]
        foxes.log_odds[i] += seen if foxes.dug[i] + plan.full_feedback else 0.0
    if plan.full_feedback or not plan.has_cues:
        return
    # Those that passed learn from the cue alone, which costs enough to be worth gathering them.
    (heard, top, bottom), passed, count = foxes.scratch, foxes.indices, np.uint64(0)
    for i in range(n):
        passed[count] = i
        count += np.uint64(foxes.dug[i] == 0)
    for k in range(count):
        heard[k] = foxes.cue[passed[k]]
    lanes = _whole_vectors(count)
    for k in range(lanes):
        rabbit_good, rabbit_bad, _ = _weigh(rabbit, heard[k])
        badger_good, badger_bad, _ = _weigh(badger, heard[k])
        heard[k] = max(rabbit_bad, badger_bad) - max(rabbit_good, badger_good)
        top[k] = maths.sum_over_larger(rabbit_bad - badger_bad)
        bottom[k] = maths.sum_over_larger(rabbit_good - badger_good)
    for k in range(lanes):
        heard[k] += maths.log_quotient(top[k], bottom[k])
    for k in range(count):
        foxes.log_odds[passed[k]] += heard[k]


@inlined
def _settle(plan: Plan, foxes: Block, n: int) -> None:
    log_odds = foxes.log_odds
    if plan.drifts:
        stays_bad, to_bad, to_good, stays_good = plan.log_rates
        leave_good, leave_bad = plan.p_leave
        for i in range(n):
            was_bad, was_good = min(log_odds[i], 0.0), min(-log_odds[i], 0.0)
            a, b, c, d = (
                was_bad + stays_bad,
                was_good + to_bad,
                was_bad + to_good,
                was_good + stays_good,
            )
            rest = maths.log_quotient(maths.sum_over_larger(a - b), maths.sum_over_larger(c - d))
            drifted = max(a, b) - max(c, d) + rest
            log_odds[i] = max(-CERTAIN, min(drifted, CERTAIN))
            leaves = foxes.switch_luck[i] < (leave_bad if foxes.in_bad[i] else leave_good)
            foxes.in_bad[i] = foxes.in_bad[i] != leaves
    if plan.rounds:
        for i in range(n):
            node = np.rint(np.rint(maths.expit(log_odds[i]) * 1000 * 1e8) / 1e8)
            inner = maths.log(node / (1000 - node))
            log_odds[i] = -CERTAIN if node == 0 else CERTAIN if node == 1000 else inner


@inlined
def _perhaps_die(plan: Plan, foxes: Block, n: int, step: int, first_fox: int, rows: Rows) -> int:
    """Record the dead, fill their places from the back, and return the number left."""
    dead, count = foxes.indices, np.uint64(0)
    for i in range(n):
        dead[count] = i
        count += np.uint64(foxes.death_luck[i] < plan.death_rate)
    for k in range(np.int64(count) - 1, -1, -1):
        slot = dead[k]
        n -= 1
        _record(foxes, slot, step, False, first_fox, rows)
        foxes.number[slot], foxes.in_bad[slot] = foxes.number[n], foxes.in_bad[n]
        foxes.log_odds[slot], foxes.payoff[slot] = foxes.log_odds[n], foxes.payoff[n]
        foxes.digs[slot], foxes.badgers[slot] = foxes.digs[n], foxes.badgers[n]
    return n


@inlined
def _record(foxes: Block, i: int, step: int, alive: bool, first_fox: int, rows: Rows) -> None:
    row = foxes.number[i] - np.uint64(first_fox)
    rows.alive[row], rows.steps_lived[row], rows.world_now[row] = alive, step, foxes.in_bad[i]
    rows.belief[row], rows.payoff[row] = foxes.log_odds[i], foxes.payoff[i]
    rows.digs[row], rows.badgers[row] = foxes.digs[i], foxes.badgers[i]
