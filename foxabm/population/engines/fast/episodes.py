"""A compiled copy of `EpisodeRecord.add_step` and `add_living`, from `population/episodes.py`.

A fox's record is kept in its row of final values, and not in the block. A scenario without
[episodes] therefore spends no time on it.
"""

import numpy as np

from foxabm.common.compiling import subroutine
from foxabm.common.log_odds import Array
from foxabm.population import episodes as sums
from foxabm.population.engines.fast import learning, maths
from foxabm.population.engines.fast.block import Block
from foxabm.population.engines.fast.parameters import EpisodeParameters, KernelParameters


@subroutine
def follow_episodes(
    definition: EpisodeParameters | None,
    parameters: KernelParameters,
    foxes: Block,
    n: int,
    step: int,
    first_fox: int,
    rows: Array,
    counts: Array,
) -> None:
    """Update the `rows` of the foxes that took this step, and count those that survive it.

    `first_fox` is the number of the fox in the first row, and `counts` is a `Tally.episodes`.
    """
    if definition is None:
        return
    learning.find_beliefs(parameters.delta, foxes, maths.padded_length(n))
    for i in range(n):
        fox = rows[foxes.number[i] - np.uint64(first_fox)]
        if step == 1:
            fox.streak = fox.episodes = fox.onset = 0
        fox.streak = (fox.streak + 1) * (foxes.belief[i] > definition.anxious_above)
        if fox.streak == definition.lasting:
            fox.episodes += 1
            fox.onset = fox.onset if fox.onset else step
        world, alive = (
            np.uint64(foxes.born_bad[i]),
            foxes.death_draw[i] >= parameters.worlds.death_rate,
        )
        episodes = fox.episodes * alive
        counts[world, step, sums.ALIVE] += alive
        counts[world, step, sums.IN_EPISODE] += alive & (fox.streak >= definition.lasting)
        counts[world, step, sums.EVER] += episodes >= 1
        counts[world, step, sums.RELAPSED] += episodes >= 2
        counts[world, step, sums.EPISODES] += episodes
        counts[world, step, sums.SQUARES] += episodes * episodes
        counts[world, step, sums.ONSETS] += alive & (fox.onset == step)
