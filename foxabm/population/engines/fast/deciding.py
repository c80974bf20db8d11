"""A compiled copy of `Fox.decide`, which writes each fox's choice to the block's `dug`.

A Bayesian without noise or a habit follows its dig regions. Any other fox digs if its *net
advantage* (advantage + bias - cue_weight * cue) is above a threshold, which is random if there is
noise, and which a habit shifts. A lapse may then overrule either kind of choice.

Each function does nothing if its first argument is None, which means that the scenario does not use
it.
"""

from typing import Any

import numpy as np

from foxabm.common.compiling import subroutine, unfused_subroutine
from foxabm.population.engines.fast import advantage, maths, random_draws
from foxabm.population.engines.fast.block import Block
from foxabm.population.engines.fast.curves import Curves
from foxabm.population.engines.fast.parameters import (
    ChoiceParameters,
    DeltaParameters,
    HabitParameters,
    RegionParameters,
)


@subroutine
def follow_regions(regions: RegionParameters | None, foxes: Block, n: int, step: int) -> None:
    """Choose by the dig regions, for a Bayesian without noise or a habit.

    A fox digs if an odd number of edges lie above its cue or, without cues, above its log-odds.
    """
    if regions is None:
        return
    region = min(step, len(regions.edges)) - 1
    edges, dug, node = regions.edges[region], foxes.dug, foxes.indices
    position, edge, slope = foxes.scratch_a, foxes.scratch_b, foxes.scratch_c
    for i in range(n):
        dug[i] = 0.0
    if not regions.has_cues:
        for k in range(len(edges)):
            log_odds_edge = edges[k, 0, 0]
            for i in range(n):
                dug[i] = dug[i] != (foxes.state[i] < log_odds_edge)
        return
    # Find each belief's position among the nodes, and then the edges there, as `CueTable` does.
    if regions.on_paper_grid:  # the nodes are the beliefs 0, 0.001, ..., 1
        for i in range(n):
            position[i] = 1000 * maths.expit(foxes.state[i])
    else:
        axis = regions.axes[region]
        centre, scale, half = axis[0], axis[1], axis[2]
        for i in range(n):
            offset = foxes.state[i] - centre
            position[i] = half * (1.0 + offset / (scale + abs(offset)))
    for i in range(n):
        node[i] = np.int32(position[i] + 0.5)
    for k in range(len(edges)):
        for i in range(n):
            edge[i], slope[i] = edges[k, node[i], 0], edges[k, node[i], 1]
        for i in range(n):
            past_node = position[i] - np.int32(node[i])
            dug[i] = dug[i] != (foxes.cue[i] < edge[i] + past_node * slope[i])


@subroutine
def set_thresholds(
    choice: ChoiceParameters | None, seed: np.uint64, foxes: Block, n: int, step: int
) -> None:
    """Draw each fox's random number for its choice, and set the net advantage that it needs to dig.

    A fox digs if its uniform random number u is below its probability of digging:

        u < lapse / 2 + (1 - lapse) * logistic(net advantage / noise)

    Solving that for the net advantage gives the threshold:

        net advantage > noise * ln((u - lapse / 2) / (1 - lapse / 2 - u))
    """
    if choice is None:
        return
    if choice.noise or choice.lapse:
        random_draws.draw_for_choices(seed, foxes, n, step)
    if choice.noise:
        for i in range(n):
            draw = foxes.choice_draw[i]
            odds = (draw - choice.lapse / 2) / (1 - choice.lapse / 2 - draw)
            foxes.threshold[i] = choice.noise * maths.log(odds)  # unused if the fox lapses
    else:
        for i in range(n):
            foxes.threshold[i] = choice.tie_margin


@subroutine
def apply_habits(habit: HabitParameters | None, foxes: Block, n: int) -> None:
    """Lower each threshold by stickiness * habit, which is the same as raising the advantage."""
    if habit is None:
        return
    for i in range(n):
        foxes.threshold[i] -= habit.stickiness * foxes.habit[i]


@unfused_subroutine
def update_habits(habit: HabitParameters | None, foxes: Block, n: int) -> None:
    """Move each fox's habit towards 1 if it dug, and towards -1 if it passed."""
    if habit is None:
        return
    for i in range(n):
        foxes.habit[i] += habit.rate * (2 * foxes.dug[i] - 1 - foxes.habit[i])


@subroutine
def choose_by_value(delta: DeltaParameters | None, choice: Any, foxes: Block, n: int) -> None:
    """Choose for a delta learner, whose advantage is its state."""
    if delta is None:
        return
    for i in range(n):
        foxes.dug[i] = (
            advantage.net_advantage(choice, foxes.state[i], foxes.cue[i]) > foxes.threshold[i]
        )


@subroutine
def choose_by_curves(
    curves: Curves | None, bayes: Any, choice: Any, foxes: Block, n: int, step: int
) -> None:
    """Choose for a Bayesian with noise or a habit, whose advantage comes from this step's curve."""
    if curves is None:
        return
    if bayes.has_cues:
        advantage.advantage_with_cues(curves, bayes, choice, foxes, n, step)
    else:
        advantage.advantage_without_cues(curves, bayes, choice, foxes, n, step)
    for i in range(n):
        foxes.dug[i] = (
            advantage.net_advantage(choice, foxes.advantage[i], foxes.cue[i]) > foxes.threshold[i]
        )


@subroutine
def apply_lapses(choice: ChoiceParameters | None, foxes: Block, n: int) -> None:
    """Overrule the choices of the foxes that lapse.

    The probability of digging always lies between lapse / 2 and 1 - lapse / 2. So a fox digs if its
    random number is below that range, and passes if it is above, whatever its advantage.
    """
    if choice is None:
        return
    if choice.lapse:
        lowest, highest = choice.lapse / 2, 1 - choice.lapse / 2
        for i in range(n):
            draw = foxes.choice_draw[i]
            foxes.dug[i] = 1.0 if draw < lowest else 0.0 if draw >= highest else foxes.dug[i]
