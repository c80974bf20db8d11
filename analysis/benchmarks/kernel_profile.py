"""Measure where the fast engine spends its time, and how fast it runs each learner.

    python -m analysis.benchmarks.kernel_profile

The kernel is the compiled part of the fast engine. The script calls its internal functions one by
one, and gives each one's time for one step of one fox. It then times whole simulations of each
built-in learner, and of a custom one. The results are in docs/performance.md.
"""

import re
import time
from collections.abc import Callable
from functools import partial

import numba
import numpy as np

import foxabm
from analysis.sizes import size, thinned
from foxabm.population import Tally
from foxabm.population.engines.fast import counting, deciding, kernel, learning, random_draws
from foxabm.population.engines.fast.block import BLOCK, ROW, TRIAL, empty_block
from foxabm.population.engines.fast.parameters import KernelParameters

ROUNDS = size(12, 1)
REPEATS = 50
DELTA = {"learner.rule": "delta", "learner.rate": 0.2, "learner.first_value": 0.5}
NOISE = {"learner.noise": 0.3}
WEIGHTS = {"learner.bias": 0.2, "learner.badger_weight": 2}
END, LAPSE = {"learner.knows_end": True}, {"learner.lapse": 0.1}
LEARNERS = {
    "the paper's": {},
    "a known end": END,
    "bias and weights": WEIGHTS,
    "lapses": LAPSE,
    "noise": NOISE,
    "all of these": END | WEIGHTS | LAPSE | NOISE,
    "delta": DELTA,
    "noisy delta": DELTA | NOISE,
}


class Fading(foxabm.Learner):
    """A custom delta learner whose value fades towards zero while it does not dig."""

    def start(self):
        return 0.1

    def advantage(self, state, cue):
        return state

    def learn(self, state, cue, dug, outcome):
        return np.where(dug, state + 0.3 * (outcome - state), 0.95 * state)


def best_times(jobs: dict[str, Callable[[], object]]) -> dict[str, float]:
    """Return each job's shortest CPU time, in seconds.

    The jobs take turns, so that a busy machine slows them all alike.
    """
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            best[name] = min(best[name], time.process_time() - start)
    return best


def repeated(part: Callable) -> Callable:
    """Return a compiled function that calls a part of the kernel REPEATS times."""

    @numba.njit(error_model="numpy", fastmath={"contract"})
    def repeat(arguments):
        for _ in range(REPEATS):
            part(*arguments)

    return repeat


def vector_width(function: Callable) -> int:
    """Return how many numbers the function's widest arithmetic instruction handles at once."""
    (code,) = function.inspect_llvm().values()
    return max(map(int, re.findall(r"= (?:f?add|f?mul|fcmp)[^<\n]*<(\d+) x", code)), default=1)


def parts_of_a_step() -> None:
    """Print the time that each part of the kernel takes, and its share of the total.

    Each part runs alone, on a block of foxes in their eighth step in the good world of `cues`. The
    time of a part that runs once for each life is divided by the mean number of steps in a life.
    """
    policy = foxabm.solve(foxabm.load("cues", {"steps": 8}))
    plan, counts = (
        KernelParameters.of(policy, 1, "good"),
        counting.Counts.of(Tally.empty(policy.scenario)),
    )
    worlds, rows, foxes = plan.worlds, np.zeros(BLOCK, ROW), object()

    def real_foxes():
        block = empty_block()
        kernel.simulate_foxes(
            plan, 0, BLOCK, block, counts, rows, np.empty(0, TRIAL), np.empty(0, np.int64)
        )
        block["state"] = np.random.default_rng(1).normal(-1, 1.5, len(block["state"]))
        return block

    each_step = {
        "luck": (random_draws.draw_for_burrows, plan.seed, foxes, BLOCK, 1),
        "listen": (kernel._meet_burrows, worlds, foxes, BLOCK),
        "decide": (deciding.follow_regions, plan.regions, foxes, BLOCK, 1),
        "dig": (kernel._dig, worlds.payoffs, -np.inf, foxes, BLOCK),
        "learn": (learning.learn_by_bayes, plan.bayes, False, foxes, BLOCK),
        "die": (kernel._remove_finished, worlds.death_rate, foxes, BLOCK, 1, False, 0, rows.copy()),
        "count choices": (counting.count_choices, foxes, BLOCK, 1, counts.choices),
    }
    each_life = {
        "count all": (counting.count_all, rows, counts.born, counts.lifespans, counts.payoffs),
        "count survivors": (counting.count_survivors, rows, foxes, counts),
    }
    jobs, widths = {}, {}
    for name, (part, *arguments) in (each_step | each_life).items():
        repeat = repeated(part)
        jobs[name] = partial(repeat, tuple(real_foxes() if a is foxes else a for a in arguments))
        jobs[name]()
        widths[name] = vector_width(repeat)
    life = sum(0.95**step for step in range(20))
    times = {
        name: 1e9 * seconds / (REPEATS * BLOCK) / (life if name in each_life else 1)
        for name, seconds in best_times(jobs).items()
    }
    for name, taken in times.items():
        share = taken / sum(times.values())
        print(f"{name:15} {taken:5.2f} ns a fox-step  {share:4.0%}  vectors of {widths[name]}")


def learners(scenario: str, foxes: int = size(1_000_000, 1000)) -> None:
    """Print the time of one step of one fox for each learner, and its speed against the paper's."""
    options = {"seed": 1, "rows": False, "workers": 1, "engine": "fast"}
    jobs = {
        name: partial(foxabm.simulate, foxabm.solve(foxabm.load(scenario, keys)), foxes, **options)
        for name, keys in thinned(LEARNERS.items())
    }
    times, fox_steps = best_times(jobs), jobs["the paper's"]().fox_steps
    for name, seconds in times.items():
        speed = times["the paper's"] / seconds
        print(f"{scenario:7} {name:17} {1e9 * seconds / fox_steps:5.2f} ns  {speed:4.2f} x")


def a_learner_of_ones_own() -> None:
    """Print how many times faster a custom learner runs on the fast engine than on Mesa."""
    policy, rates = foxabm.solve(foxabm.load("cues", NOISE, learner=Fading())), {}
    for engine, foxes in (("mesa", size(1000, 50)), ("fast", size(200_000, 1000))):
        start = time.process_time()
        population = foxabm.simulate(policy, foxes, seed=1, engine=engine, workers=1)
        rates[engine] = population.fox_steps / (time.process_time() - start)
    print(f"A user's learner: the fast engine is {rates['fast'] / rates['mesa']:.0f} x Mesa")


if __name__ == "__main__":
    parts_of_a_step()
    learners("simple")
    learners("cues")
    a_learner_of_ones_own()
