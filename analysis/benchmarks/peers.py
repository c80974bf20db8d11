"""What a user might write in place of foxabm, with the paper's numbers built in.

The simulations are of the cue model's good world, with a look-up table near the optimal policy.
"""

from math import exp

import ambr
import mesa
import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse, stats

STEPS, DEATH_RATE = 20, 0.05
MEAN_LIFE = sum((1 - DEATH_RATE) ** step for step in range(STEPS))
LOUDEST = np.interp(np.arange(1001), [0, 250, 500, 750, 1000], [0.805, 0.46, 0.287, 0.18, 0.11])
_LOUDEST_LIST = LOUDEST.tolist()


class PlainFox(mesa.Agent):
    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.belief, self.earned, self.digs = 0.5, 0.0, 0

    def step(self) -> None:
        random, belief = self.random, self.belief
        is_badger = random.random() < 0.2
        cue = random.gauss(2.0 * is_badger, 0.5)
        good, bad = 0.2 * exp(-2 * (cue - 2) ** 2), 0.2 * exp(-2 * (cue - 1) ** 2)
        if cue > _LOUDEST_LIST[round(1000 * belief)]:
            either = 0.8 * exp(-2 * cue * cue)
            good, bad = good + either, bad + either
        elif is_badger:
            self.digs, self.earned = self.digs + 1, self.earned - 19
        else:
            self.digs, self.earned, good, bad = self.digs + 1, self.earned + 1, 1.0, 1.0
        self.belief = belief * bad / (belief * bad + (1 - belief) * good)
        if random.random() < DEATH_RATE:
            self.remove()


def plain_mesa(foxes: int) -> None:
    model = mesa.Model(rng=1)
    PlainFox.create_agents(model, foxes)
    for _ in range(STEPS):
        model.agents.do("step")


def _advance(
    rng: np.random.Generator, belief: np.ndarray, earned: np.ndarray, digs: np.ndarray
) -> list[np.ndarray]:
    is_badger = rng.random(belief.size) < 0.2
    cue = 0.5 * rng.standard_normal(belief.size) + 2.0 * is_badger
    dug = cue <= LOUDEST[np.rint(1000 * belief).astype(int)]
    as_rabbit, may_be_badger = 0.8 * np.exp(-2 * cue * cue) * ~(dug & is_badger), is_badger | ~dug
    good = as_rabbit + 0.2 * np.exp(-2 * (cue - 2) ** 2) * may_be_badger
    bad = as_rabbit + 0.2 * np.exp(-2 * (cue - 1) ** 2) * may_be_badger
    belief = belief * bad / (belief * bad + (1 - belief) * good)
    return [belief, earned + dug * np.where(is_badger, -19, 1), digs + dug]


def _newborn(foxes: int) -> dict[str, np.ndarray]:
    return {"belief": np.full(foxes, 0.5), "earned": np.zeros(foxes), "digs": np.zeros(foxes, int)}


def plain_numpy(foxes: int) -> None:
    rng, columns = np.random.default_rng(1), list(_newborn(foxes).values())
    for _ in range(STEPS):
        survives = rng.random(columns[0].size) >= DEATH_RATE
        columns = [column[survives] for column in _advance(rng, *columns)]


class AmberFoxes(ambr.Model):
    def setup(self) -> None:
        foxes = self.p["foxes"]
        self.add_agents(foxes, alive=np.ones(foxes, bool), **_newborn(foxes))

    def step_vectorized(self) -> None:
        names = ("belief", "earned", "digs", "alive")
        columns = [getattr(self.agents, name).to_numpy().copy() for name in names]
        living = np.flatnonzero(columns[-1])
        stepped = _advance(self.rng, *(column[living] for column in columns[:-1]))
        stepped.append(self.rng.random(living.size) >= DEATH_RATE)
        for name, column, values in zip(names, columns, stepped, strict=True):
            column[living] = values
            setattr(self.agents, name, column)


def amber(foxes: int) -> None:
    AmberFoxes({"foxes": foxes, "steps": STEPS, "seed": 1, "show_progress": False}).run()


def bare_draws(foxes: int) -> None:
    """Only the random numbers: two uniforms and a normal for each step lived."""
    rng, space = np.random.default_rng(1), np.empty(2**15)
    for _ in range(round(foxes * MEAN_LIFE / space.size)):
        for draw in (rng.random, rng.random, rng.standard_normal):
            draw(out=space)


def quantecon_value() -> float:
    """Build the paper's grid with an action for each threshold, and solve it."""
    beliefs, cues = np.linspace(0, 1, 1001)[:, None], np.linspace(-2, 4, 200)
    bells = stats.norm.pdf(cues, np.array([[0], [2], [1]]), 0.5)
    rabbit, loud, quiet = [[0.8], [0.2], [0.2]] * bells / bells.sum(axis=1, keepdims=True)
    # The columns are every cue of: a dug rabbit, a dug badger, a passed burrow.
    bad = beliefs * np.r_[rabbit, quiet, rabbit + quiet]
    chance = bad + (1 - beliefs) * np.r_[rabbit, loud, rabbit + loud]
    lands = np.rint(1000 * bad / chance).astype(int)
    dug = np.tri(201, 200, -1)
    happens, outcomes = sparse.csr_matrix(np.c_[dug, dug, 1 - dug]), np.arange(600)
    moves = [
        happens @ sparse.csr_matrix((p, (outcomes, to)), (600, 1001))
        for p, to in zip(chance, lands, strict=True)
    ]
    payoffs = (chance[:, :200] - 19 * chance[:, 200:400]) @ dug.T
    pairs = np.indices(payoffs.shape).reshape(2, -1)
    problem = DiscreteDP(payoffs.ravel(), sparse.vstack(moves), 0.95, *pairs)
    return problem.solve("policy_iteration").v[500]


def value_iteration_cell(p_good: float, p_bad: float) -> list[float]:
    """One cell of Figure A1 on 1001 beliefs: the share that is wrong in each world."""
    belief = np.linspace(0, 1, 1001)
    badger = (1 - belief) * p_good + belief * p_bad
    up = np.rint(1000 * belief * p_bad / badger).astype(int)
    down = np.rint(1000 * belief * (1 - p_bad) / (1 - badger)).astype(int)
    value, change, payoff, rabbit = np.zeros(1001), 1.0, 1 - 2 * badger, 1 - badger
    while change > 1e-9:
        better = np.maximum(payoff + 0.95 * (badger * value[up] + rabbit * value[down]), 0)
        value, change = better, abs(better - value).max()
    wrong = []
    for p, side in ((p_good, belief > 0.5), (p_bad, belief < 0.5)):
        mass = 1.0 * (belief == 0.5)
        for _ in range(STEPS):
            dug = mass * (value > 0)
            mass += np.bincount(up, p * dug, 1001) + np.bincount(down, (1 - p) * dug, 1001) - dug
        wrong.append(mass[side].sum())
    return wrong
