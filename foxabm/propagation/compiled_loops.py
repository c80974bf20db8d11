"""The compiled loops of `compiled.py`, and the arrays that they work on.

Indices into the longest arrays are unsigned, because the compiler then need not allow for negative
ones, and can handle several elements in one instruction.
"""

import math
from typing import NamedTuple

import numpy as np

from foxabm.common.compiling import compiled, inlined, subroutine
from foxabm.common.log_odds import Array
from foxabm.propagation.linear_binning import NARROW

# The columns of `Transitions.events`: whether the fox dug, whether the occupant may be a rabbit and
# whether it may be a badger, and the index of the event's matrix, which is -1 for a fixed event.
DUG, RABBIT, BADGER, MATRIX = range(4)


class Transitions(NamedTuple):
    """One step of the Markov chain."""

    events: Array  # (event, the four columns above)
    chances: Array  # (event, present world, state): the probability of the event
    # For a spreading event, the probability of the event and of each new state, as (matrix, present
    # world, from, to). A row is defined only within its range, whose ends are in `ranges`.
    matrices: Array
    ranges: Array  # (matrix, from, 2)
    # For a fixed event, the result of `BeliefChain.destinations`, as (event, state, 2).
    destinations: Array
    shares: Array

    @classmethod
    def empty(cls, events: int, worlds: int, states: int, spreading: int) -> "Transitions":
        """Return arrays of the right shapes, for `fill_rows` and its caller to fill."""
        return cls(
            np.zeros((events, 4), np.intp),
            np.zeros((events, worlds, states)),
            np.empty((spreading, worlds, states, states + 1)),  # binning writes one past the end
            np.zeros((spreading, states, 2), np.intp),
            np.zeros((events, states, 2), np.intp),
            np.zeros((events, states, 2)),
        )


class Foxes(NamedTuple):
    """The states, and how the foxes in them choose and learn."""

    log_odds: Array
    p_badger: Array  # (present world, state)
    below_edges: Array  # (cue distribution, state, edge): P(cue below that edge of the dig region)
    cue_of: Array  # (present world, occupant): the index of the cue distribution
    lapse: float
    switching: tuple[float, float]  # `to_bad` and `to_good`, as the fox assumes them
    axis: tuple[float, float, float]  # the fields of the grid's `Axis`
    first_node: int  # the index of the first state that is not a point mass


class Cells(NamedTuple):
    """The cue cells."""

    below: Array  # (cue distribution, bound): the probability of a cue below the bound
    evidence: Array  # (matrix, bound): what the event adds to the log-odds at that cue
    forced: int  # exposure forces a dig in this many of the lowest cells


@compiled
def fill_rows(foxes: Foxes, cells: Cells, first: int, stop: int, found: Transitions) -> None:
    """Fill the rows of `chances`, `matrices` and `ranges` for the states from `first` to `stop`."""
    worlds, bounds = len(foxes.p_badger), cells.below.shape[1]
    decided = np.empty((2, len(cells.below), bounds - 1))  # (dug, cue distribution, cell)
    chance, work = np.empty((worlds, bounds - 1)), np.empty((6, bounds + 1))
    for state in range(first, stop):
        _decide(foxes, cells, state, decided)
        for k in range(len(found.events)):
            event = found.events[k]
            for world in range(worlds):
                rabbit = decided[event[DUG], foxes.cue_of[world, 0]]
                badger = decided[event[DUG], foxes.cue_of[world, 1]]
                of_rabbit = event[RABBIT] * (1 - foxes.p_badger[world, state])
                of_badger = event[BADGER] * foxes.p_badger[world, state]
                for cell in range(bounds - 1):
                    chance[world, cell] = of_rabbit * rabbit[cell] + of_badger * badger[cell]
                found.chances[k, world, state] = _sum(chance[world])
            matrix = event[MATRIX]
            if matrix >= 0:
                _spread(foxes, state, cells.evidence[matrix], chance, work, matrix, found)


@inlined
def _sum(values: Array) -> float:
    """Add the values in four interleaved parts, so that the additions can overlap."""
    a = b = c = d = 0.0
    for k in range(len(values) // 4):
        a, b = a + values[4 * k], b + values[4 * k + 1]
        c, d = c + values[4 * k + 2], d + values[4 * k + 3]
    for k in range(len(values) - len(values) % 4, len(values)):
        a += values[np.uint64(k)]
    return a + b + c + d


@subroutine
def _decide(foxes: Foxes, cells: Cells, state: int, decided: Array) -> None:
    """Set the probability of each cell and choice in this state, as `dug_masses` does."""
    for cue_dist in range(len(cells.below)):
        start, end = cells.below[cue_dist, :-1], cells.below[cue_dist, 1:]
        passed, dug = decided[0, cue_dist], decided[1, cue_dist]
        for cell in range(len(dug)):
            dug[cell] = 0.0
        for edge in range(foxes.below_edges.shape[2]):
            below, sign = foxes.below_edges[cue_dist, state, edge], 1.0 - 2 * (edge % 2)
            for cell in range(len(dug)):
                dug[cell] += sign * (min(max(below, start[cell]), end[cell]) - start[cell])
        for cell in range(len(dug)):
            every = end[cell] - start[cell]
            chosen = foxes.lapse / 2 * every + (1 - foxes.lapse) * dug[cell]
            dug[cell] = every if cell < cells.forced else chosen
            passed[cell] = max(every - dug[cell], 0.0)


@subroutine
def _spread(
    foxes: Foxes,
    state: int,
    evidence: Array,
    chance: Array,
    work: Array,
    matrix: int,
    found: Transitions,
) -> None:
    """Fill one state's row of a spreading event's matrices, from its `chance` in each cell."""
    first, stop, last_world = 0, chance.shape[1], len(chance) - 1
    while first < stop and max(chance[0, first], chance[last_world, first]) <= 1e-17:
        first += 1
    while first < stop and max(chance[0, stop - 1], chance[last_world, stop - 1]) <= 1e-17:
        stop -= 1
    if first == stop:
        return
    positions = work[5, first : stop + 1]
    _find_positions(foxes, foxes.log_odds[state], evidence[first : stop + 1], positions)
    least = most = positions[0]
    for position in positions:
        least, most = min(least, position), max(most, position)
    highest_lower = int(2 * foxes.axis[2]) - 1
    low, high = min(int(least), highest_lower), min(int(most), highest_lower) + 2
    found.ranges[matrix, state, 0] = foxes.first_node + low
    found.ranges[matrix, state, 1] = foxes.first_node + high
    for world in range(len(chance)):
        row = found.matrices[matrix, world, state, foxes.first_node :]
        _bin_segments(positions, chance[world, first:stop], low, high, row, work)


@inlined
def _find_positions(foxes: Foxes, log_odds: float, evidence: Array, positions: Array) -> None:
    """Set the position on the grid after each evidence, as `BayesRule.learn` and `Axis` do."""
    (to_bad, to_good), (centre, scale, half) = foxes.switching, foxes.axis
    for k in range(len(positions)):
        positions[k] = log_odds + evidence[k]
    if to_bad:
        for k in range(len(positions)):
            odds = math.exp(min(max(positions[k], -300.0), 300.0))
            positions[k] = math.log((odds * (1 - to_good) + to_bad) / (odds * to_good + 1 - to_bad))
    for k in range(len(positions)):
        offset = positions[k] - centre
        positions[k] = half * (1.0 + offset / (scale + abs(offset)))


@subroutine
def _bin_segments(
    positions: Array, masses: Array, low: int, high: int, row: Array, work: Array
) -> None:
    """Set `row[low:high]` as `along_segments` does, whose docstring has the formulas.

    The rows of `work` are overwritten. Every loop except the last two is vectorised.
    """
    density, half, first, second, third = work[0], work[1], work[2], work[3], work[4]
    density[0] = half[0] = density[len(positions)] = half[len(positions)] = 0.0
    for k in range(len(masses)):
        width = positions[k + 1] - positions[k]
        is_narrow = abs(width) < NARROW
        density[k + 1] = 0.0 if is_narrow else masses[k] / width
        half[k + 1] = masses[k] / 2 if is_narrow else 0.0
    highest_lower = float(high - 2)
    for k in range(len(positions)):
        jump, point = density[k + 1] - density[k], half[k + 1] + half[k]
        fraction = positions[k] - min(np.floor(positions[k]), highest_lower)
        first[k] = (1 - fraction) * (jump / 2 * (1 - fraction) + point)
        third[k] = fraction * (jump / 2 * fraction - point)
        second[k] = jump - first[k] - third[k]
    part = row[low : high + 1]
    for node in range(len(part)):
        part[node] = 0.0
    for k in range(len(positions)):
        lower = np.uint64(min(positions[k], highest_lower))
        row[lower] += first[k]
        row[lower + np.uint64(1)] += second[k]
        row[lower + np.uint64(2)] += third[k]
    total = 0.0
    for node in range(len(part)):
        total += part[node]
        part[node] = max(total, 0.0)


@compiled
def take_steps(
    transitions: Transitions, leaves: Array, first: int, last: int, recent: Array, digs: Array
) -> None:
    """Take the steps from `first` to `last`, and record them in `recent` and `digs`.

    `compiled.py` describes those arrays. `leaves` is the probability of leaving each world.
    """
    for step in range(first, last + 1):
        before, after = recent[(step - 1) % len(recent)], recent[step % len(recent)]
        after[:] = 0.0
        for world in range(before.shape[0]):
            for born in range(before.shape[1]):
                _move(
                    transitions,
                    world,
                    before[world, born],
                    after[world, born],
                    digs[step, world, born],
                )
        if before.shape[1] > 1:  # the worlds switch
            good, bad = after[0].ravel(), after[1].ravel()
            for k in range(len(good)):
                net_to_bad = leaves[0] * good[k] - leaves[1] * bad[k]
                good[k] -= net_to_bad
                bad[k] += net_to_bad


@subroutine
def _move(transitions: Transitions, world: int, before: Array, after: Array, digs: Array) -> None:
    """Add to `after` the mass that each event brings from `before`. Both are (channel, state)."""
    for k in range(len(transitions.events)):
        event, chances = transitions.events[k], transitions.chances[k, world]
        channels = 1 if event[DUG] and event[BADGER] else 2  # the second is for no badger so far
        matrix, dug = event[MATRIX], 0.0
        for state in range(before.shape[1]):
            if not before[0, state]:
                continue
            dug += chances[state] * before[0, state]
            if matrix < 0:
                for side in range(2):
                    share = chances[state] * transitions.shares[k, state, side]
                    for channel in range(channels):
                        destination = transitions.destinations[k, state, side]
                        after[channel, destination] += share * before[channel, state]
                continue
            low, high = transitions.ranges[matrix, state]
            row = transitions.matrices[matrix, world, state, low:high]
            for channel in range(channels):
                mass, arriving = before[channel, state], after[channel, low:high]
                for node in range(len(row)):
                    arriving[node] += mass * row[node]
        if event[DUG]:
            digs[event[BADGER]] = dug
