"""The twin of `Fox.decide`, which leaves its answer in `dug`.

Each public function does nothing if its first argument is None.
"""

from typing import Any

import numpy as np

from foxabm.population.engines.fast import maths, random_draws, weighing
from foxabm.population.engines.fast.block import Block
from foxabm.population.engines.fast.compiling import subroutine
from foxabm.population.engines.fast.curves import Curves
from foxabm.population.engines.fast.parameters import (
    ChoiceParameters,
    DeltaParameters,
    RegionParameters,
)


@subroutine
def follow_regions(regions: RegionParameters | None, foxes: Block, n: int, step: int) -> None:
    """A fox digs if an odd number of edges lie above its cue or, without cues, its belief."""
    if regions is None:
        return
    region = min(step, len(regions.edges)) - 1
    edges, dug, row = regions.edges[region], foxes.dug, foxes.indices
    position, edge, slope = foxes.scratch_a, foxes.scratch_b, foxes.scratch_c
    for i in range(n):
        dug[i] = 0.0
    if not regions.has_cues:
        for k in range(len(edges)):
            log_odds_edge = edges[k, 0, 0]
            for i in range(n):
                dug[i] = dug[i] != (foxes.state[i] < log_odds_edge)
        return
    if regions.on_paper_grid:
        for i in range(n):
            position[i] = 1000 * maths.expit(foxes.state[i])
    else:
        axis = regions.axes[region]
        centre, scale, half = axis[0], axis[1], axis[2]
        for i in range(n):
            offset = foxes.state[i] - centre
            position[i] = half * (1.0 + offset / (scale + abs(offset)))
    for i in range(n):
        row[i] = np.int32(position[i] + 0.5)
    for k in range(len(edges)):
        for i in range(n):
            edge[i], slope[i] = edges[k, row[i], 0], edges[k, row[i], 1]
        for i in range(n):
            beyond = position[i] - np.int32(row[i])
            dug[i] = dug[i] != (foxes.cue[i] < edge[i] + beyond * slope[i])


@subroutine
def set_thresholds(
    choice: ChoiceParameters | None, seed: np.uint64, foxes: Block, n: int, step: int
) -> None:
    """A fox digs if its pull is above its hurdle, which is the choice rule solved for the pull:

    luck < lapse / 2 + (1 - lapse) logistic(pull / noise).
    """
    if choice is None:
        return
    if choice.noise or choice.lapse:
        random_draws.draw_for_choices(seed, foxes, n, step)
    if choice.noise:
        for i in range(n):
            draw = foxes.choice_draw[i]
            odds = (draw - choice.lapse / 2) / (1 - choice.lapse / 2 - draw)
            foxes.threshold[i] = choice.noise * maths.log(odds)  # nonsense if it will lapse
    else:
        for i in range(n):
            foxes.threshold[i] = choice.tie_margin


@subroutine
def choose_by_value(delta: DeltaParameters | None, choice: Any, foxes: Block, n: int) -> None:
    if delta is None:
        return
    for i in range(n):
        foxes.dug[i] = (
            weighing.net_advantage(choice, foxes.state[i], foxes.cue[i]) > foxes.threshold[i]
        )


@subroutine
def choose_by_curves(
    curves: Curves | None, bayes: Any, choice: Any, foxes: Block, n: int, step: int
) -> None:
    if curves is None:
        return
    if bayes.has_cues:
        weighing.advantage_with_cues(curves, bayes, choice, foxes, n, step)
    else:
        weighing.advantage_without_cues(curves, bayes, choice, foxes, n, step)
    for i in range(n):
        foxes.dug[i] = (
            weighing.net_advantage(choice, foxes.advantage[i], foxes.cue[i]) > foxes.threshold[i]
        )


@subroutine
def apply_lapses(choice: ChoiceParameters | None, foxes: Block, n: int) -> None:
    """Every chance lies from lapse / 2 to 1 - lapse / 2, so luck beyond them settles the choice."""
    if choice is None:
        return
    if choice.lapse:
        lowest, highest = choice.lapse / 2, 1 - choice.lapse / 2
        for i in range(n):
            draw = foxes.choice_draw[i]
            foxes.dug[i] = 1.0 if draw < lowest else 0.0 if draw >= highest else foxes.dug[i]
