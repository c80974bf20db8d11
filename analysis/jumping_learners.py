"""Measure how often the stated numerical error covers the true one, for discontinuous learners.

    python -m analysis.jumping_learners

Each random custom learner has jumps as a function of the cue, and often of its state too. The
stated error "covers" the true one if the share that believes bad is no further than that from its
true value. The results are in docs/methods.md.

The true value is computed without foxabm. For a "flat" learner, which is constant in the cue
between its jumps, it is a sum over all histories, with the range of cues cut at the known jumps.
For a "sloping" learner, which also learns smoothly from the cue, it comes from a large simulation,
and so has a sampling error of its own.
"""

from itertools import pairwise, product

import numpy as np
import pandas as pd
from rich.progress import track
from scipy.special import expit, ndtr

import foxabm
from analysis.common import show
from analysis.sizes import size
from foxabm.parallel import WorkerPool, count_workers

FLAT, SLOPING, SEED = size(300, 1), size(24, 1), 2021
FOXES = size(8_000_000, 50_000)  # simulated in each world
STANDARD_ERRORS = 4  # the allowance for the sampling error of a simulated true share
P_BADGER, COST, SD = 0.2, 3, 0.5
BADGER_MEANS = {"good": 2, "bad": 1}  # as in the scenario `cues`, where rabbits have 0


class Jumping(foxabm.Learner):
    """A random learner whose state moves by an amount that depends on the cue's band.

    `edges` cut the range of cues into bands, and `moves` has the change of state for each band.
    Each further feature is present in only some learners:

    - The edges shift by `edges_follow_state` times the state.
    - A badger adds `after_a_badger` to the state.
    - A state above `ceiling` returns to its value at birth, `first`.
    - A cue above `alarm` lowers the advantage by `fright`.
    - The state is multiplied by `memory` in each step.
    - In a sloping learner, a cue above `slopes_above` lowers the state by `slope` times the cue.
    """

    def __init__(self, rng: np.random.Generator, sloping: bool) -> None:
        def sometimes(value: float, otherwise: float = 0.0) -> float:
            return value if rng.random() < 0.4 else otherwise

        self.first = rng.uniform(0.1, 0.9)
        edges = rng.uniform(-0.5, 1.5, rng.integers(1, 3))
        if rng.random() < 0.2:  # a narrow band
            edges = np.r_[edges[0], edges[0] + 10 ** rng.uniform(-2.5, -1)]
        self.edges = np.sort(edges)
        self.moves = np.r_[rng.uniform(0.02, 0.15), rng.uniform(-0.5, 0.1, len(edges))]
        self.edges_follow_state = sometimes(rng.uniform(-0.5, 0.5))
        self.after_a_badger = sometimes(rng.uniform(-0.6, 0))
        self.ceiling = sometimes(self.first + rng.uniform(0.1, 0.5), np.inf)
        self.alarm, self.fright = rng.uniform(0, 1.5), sometimes(rng.uniform(0.2, 1))
        self.memory = sometimes(rng.uniform(0.7, 1), 1.0)
        self.slope = rng.uniform(0.05, 0.3) * sloping
        self.slopes_above = sometimes(self.edges[0], -np.inf)

    def start(self):
        """Return the state at birth."""
        return self.first

    def advantage(self, state, cue):
        """Return the state, less `fright` if the cue is above `alarm`."""
        return state - self.fright * (cue > self.alarm)

    def learn(self, state, cue, dug, outcome):
        """Return the state after one step."""
        move = self.moves[np.searchsorted(self.edges, cue - self.edges_follow_state * state)]
        move = move + self.after_a_badger * (outcome < 0)
        move = move - self.slope * cue * (cue > self.slopes_above)
        return np.where(state > self.ceiling, self.first, self.memory * state + move)


def by_listing(learner: Jumping, steps: int, noise: float, world: str) -> float:
    """Return the share of one world's foxes that believe bad, by summing over all histories.

    The learner must be flat. It then treats all cues between two jumps alike, so the midpoint can
    stand for them all. Cues of -50 and 50 stand for infinity.
    """
    states, chances = np.array([learner.start()]), np.ones(1)
    for _ in range(steps):
        edges = learner.edges + learner.edges_follow_state * states[:, None]
        cuts = np.sort(np.c_[edges, np.tile([-50, learner.alarm, 50], (len(states), 1))]).T
        branches = []
        for (low, high), badger, dug in product(pairwise(cuts), (False, True), (False, True)):
            mean, cue = BADGER_MEANS[world] * badger, (low + high) / 2
            chance = chances * (ndtr((high - mean) / SD) - ndtr((low - mean) / SD))
            chance *= P_BADGER if badger else 1 - P_BADGER
            chance *= abs(_chance_of_digging(learner.advantage(states, cue), noise) - (not dug))
            outcome = (-COST if badger else 1) if dug else np.nan
            branches.append(np.c_[learner.learn(states, cue, dug, outcome), chance][chance > 0])
        after, chances = np.concatenate(branches).T
        states, same = np.unique(after, return_inverse=True)
        chances = np.bincount(same, chances)
    return chances[learner.advantage(states, 0) < 0].sum()


def by_simulation(learner: Jumping, steps: int, noise: float, world: str) -> float:
    """Return the share of one world's foxes that believe bad, by simulating them in NumPy."""
    rng, batch, shares = np.random.default_rng(SEED), 50_000, []
    for _ in range(FOXES // batch):
        state = np.full(batch, learner.start())
        for _ in range(steps):
            badger = rng.random(batch) < P_BADGER
            cue = BADGER_MEANS[world] * badger + SD * rng.standard_normal(batch)
            dug = rng.random(batch) < _chance_of_digging(learner.advantage(state, cue), noise)
            outcome = np.where(dug, np.where(badger, -COST, 1), np.nan)
            state = learner.learn(state, cue, dug, outcome)
        shares.append(np.mean(learner.advantage(state, 0) < 0))
    return float(np.mean(shares))


def _chance_of_digging(advantage: np.ndarray, noise: float) -> np.ndarray:
    return expit(advantage / noise) if noise else 1.0 * (advantage > 0)


def measure(number: int) -> dict[str, object]:
    """Return the stated and true errors for one random learner, as a table row.

    Learners numbered below FLAT are flat, and the rest are sloping.
    """
    rng, sloping = np.random.default_rng([SEED, number]), number >= FLAT
    learner = Jumping(rng, sloping)
    # With a memory below 1, no two histories reach the same state, so only a few steps can be
    # summed over.
    steps = size(int(rng.integers(2, 21 if learner.memory == 1 and not sloping else 9)), 2)
    noise = rng.uniform(0.05, 0.5) * (rng.random() < 0.4)
    changes = {"steps": steps, "cost": COST, "learner.noise": noise}
    shares = foxabm.propagate(foxabm.load("cues", changes, learner=learner)).shares
    truth = by_simulation if sloping else by_listing
    true = np.array([truth(learner, steps, noise, world) for world in shares.index])
    allowance = STANDARD_ERRORS * sloping * np.sqrt(abs(true * (1 - true)) / FOXES + FOXES**-2)
    missed = abs(shares.believe_bad - true)
    return {
        "truth": truth.__name__,
        "number": number,
        "covered": (missed <= shares.error + allowance).all(),
        "stated": shares.error.max(),
        "true": missed.max(),
    }


if __name__ == "__main__":
    results = WorkerPool(count_workers(None)).map(measure, range(FLAT + SLOPING))
    table = pd.DataFrame(track(results, total=FLAT + SLOPING))
    summary = table.groupby("truth").agg(
        learners=("covered", "size"),
        covered=("covered", "sum"),
        under_1e_3=("stated", lambda errors: (errors < 1e-3).sum()),
        median_stated=("stated", "median"),
        largest_stated=("stated", "max"),
        largest_true=("true", "max"),
    )
    show(summary.reset_index())
    show(table[~table.covered])
