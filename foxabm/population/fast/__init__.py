"""The fast engine: the same foxes as Mesa's, from compiled loops."""

import numpy as np
import pandas as pd

from foxabm.logodds import TIE, Array
from foxabm.policy import Policy
from foxabm.population.fast import kernel
from foxabm.population.fast.maths import compiled, count_below
from foxabm.population.fast.plan import Plan
from foxabm.population.tally import COLUMNS, Tally, fox_table

_BATCH = 2**14  # foxes whose rows are still in cache when they are counted


def live(
    policy: Policy, seed: int, world: str | None, numbers: range, *, rows: bool
) -> tuple[Tally, pd.DataFrame | None]:
    plan, block = Plan.of(policy, seed, world), kernel.Block.empty()
    size = len(numbers) if rows else _BATCH
    columns = {name: np.empty(size, COLUMNS[name]) for name in kernel.Rows._fields}
    tally = Tally.empty(policy.scenario)
    for start in range(0, len(numbers), _BATCH):
        batch = numbers[start : start + _BATCH]
        view = kernel.Rows(*(c[start if rows else 0 :][: len(batch)] for c in columns.values()))
        kernel.live(plan, batch.start, block, view)
        _count(view, batch.start, **tally.arrays())
    return tally, fox_table(policy.scenario, numbers.start, columns) if rows else None


@compiled
def _count(
    rows: kernel.Rows,
    first_fox: int,
    edges: Array,
    born: Array,
    lives: Array,
    payoffs: Array,
    beliefs: Array,
    belief_sums: Array,
    digs: Array,
    unhurt: Array,
    overlong: Array,
    same_life: Array,
    same_digs: Array,
) -> None:
    """`Tally.of`, added to an existing tally's arrays."""
    survivors, count = np.empty(len(rows.world), np.uint64), 0
    for i in range(len(rows.world)):
        world, belief = np.uint64(rows.world[i]), rows.belief[i]
        born[world] += 1
        lives[world, rows.steps_lived[i], int(belief > 0.5 - TIE) + int(belief > 0.5 + TIE)] += 1
        payoffs[world, 0] += rows.payoff[i]
        payoffs[world, 1] += rows.payoff[i] ** 2
        survivors[count] = i
        count += rows.alive[i]
    for i in survivors[:count]:
        world, belief = np.uint64(rows.world[i]), rows.belief[i]
        place = count_below(edges, belief)
        beliefs[world, rows.world_now[i], place] += 1
        belief_sums[world, place] += belief
        digs[world, rows.digs[i]] += 1
        unhurt[world] += (belief > 0.5 + TIE) & (rows.badgers[i] == 0)
    for i in range(first_fox % 2, len(rows.world) - 1, 2):
        world = np.uint64(rows.world[i])
        kin = rows.alive[i] & rows.alive[i + 1] & (rows.world[i] == rows.world[i + 1])
        same_life[world, 0] += 1
        same_life[world, 1] += rows.steps_lived[i] == rows.steps_lived[i + 1]
        same_digs[world, 0] += kin
        same_digs[world, 1] += kin & (rows.digs[i] == rows.digs[i + 1])
