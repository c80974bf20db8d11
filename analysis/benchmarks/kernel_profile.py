"""Where the fast engine's time goes, and whether each part vectorises. This one looks inside."""

import re
import timeit

import numba
import numpy as np

import foxabm
from foxabm.population.fast import kernel
from foxabm.population.fast.plan import Plan
from foxabm.population.tally import COLUMNS

REPEATS = 100

plan, block = Plan.of(foxabm.solve("cues"), 1, None), kernel.Block.empty()
rows = kernel.Rows(*(np.zeros(kernel.BLOCK, COLUMNS[name]) for name in kernel.Rows._fields))
kernel.live(plan, 0, block, rows)  # leaves the block full of real foxes
parts = {
    "_draw_luck": (1,),
    "_listen": (),
    "_decide": (),
    "_dig": (1,),
    "_learn": (),
    "_perhaps_die": (1, 0, rows),
}


def measure(name: str, more: tuple) -> tuple[float, int]:
    part = getattr(kernel, name)

    @numba.njit(error_model="numpy")
    def repeat(plan, block, foxes, more):
        for _ in range(REPEATS):
            part(plan, block, foxes, *more)

    seconds = min(
        timeit.repeat(lambda: repeat(plan, block, kernel.BLOCK, more), number=1, repeat=50)
    )
    (code,) = repeat.inspect_llvm().values()
    widths = re.findall(r"= (?:f?add|f?mul|fcmp)[^<\n]*<(\d+) x", code)
    return 1e9 * seconds / (REPEATS * kernel.BLOCK), max(map(int, widths), default=1)


found = {name: measure(name, more) for name, more in parts.items()}
total = sum(time for time, _ in found.values())
for name, (time, width) in found.items():
    print(f"{name:13} {time:5.2f} ns a fox-step  {time / total:4.0%}  vectors of {width}")
