"""Programs that a user might write in place of foxabm, for `speed.py` to time.

They have the paper's numbers built in. The simulations are of the good world of `cues`, with a
look-up table that is close to the optimal policy. A cue's standard deviation is 0.5, so its density
is proportional to exp(-2 (cue - mean)^2).
"""

from math import exp

import ambr
import mesa
import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse, stats

STEPS, DEATH_RATE = 20, 0.05
MEAN_LIFE = sum((1 - DEATH_RATE) ** step for step in range(STEPS))
# The highest cue at which a fox digs, for beliefs of 0, 0.001, ... 1.
HIGHEST_CUE = np.interp(np.arange(1001), [0, 250, 500, 750, 1000], [0.805, 0.46, 0.287, 0.18, 0.11])
_HIGHEST_CUE_LIST = HIGHEST_CUE.tolist()


class PlainFox(mesa.Agent):
    """A fox written directly as a Mesa agent."""

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.belief, self.earned, self.digs = 0.5, 0.0, 0

    def step(self) -> None:
        """Meet a burrow, choose, update the belief by Bayes' rule, and perhaps die."""
        random, belief = self.random, self.belief
        is_badger = random.random() < 0.2
        cue = random.gauss(2.0 * is_badger, 0.5)
        good, bad = 0.2 * exp(-2 * (cue - 2) ** 2), 0.2 * exp(-2 * (cue - 1) ** 2)
        if cue > _HIGHEST_CUE_LIST[round(1000 * belief)]:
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
    """Simulate the foxes as Mesa agents."""
    model = mesa.Model(rng=1)
    PlainFox.create_agents(model, foxes)
    for _ in range(STEPS):
        model.agents.do("step")


def _advance(
    rng: np.random.Generator, belief: np.ndarray, earned: np.ndarray, digs: np.ndarray
) -> list[np.ndarray]:
    """Return the beliefs, total payoffs and numbers of digs after one more step."""
    is_badger = rng.random(belief.size) < 0.2
    cue = 0.5 * rng.standard_normal(belief.size) + 2.0 * is_badger
    dug = cue <= HIGHEST_CUE[np.rint(1000 * belief).astype(int)]
    as_rabbit, may_be_badger = 0.8 * np.exp(-2 * cue * cue) * ~(dug & is_badger), is_badger | ~dug
    good = as_rabbit + 0.2 * np.exp(-2 * (cue - 2) ** 2) * may_be_badger
    bad = as_rabbit + 0.2 * np.exp(-2 * (cue - 1) ** 2) * may_be_badger
    belief = belief * bad / (belief * bad + (1 - belief) * good)
    return [belief, earned + dug * np.where(is_badger, -19, 1), digs + dug]


def _newborn(foxes: int) -> dict[str, np.ndarray]:
    return {"belief": np.full(foxes, 0.5), "earned": np.zeros(foxes), "digs": np.zeros(foxes, int)}


def plain_numpy(foxes: int) -> None:
    """Simulate the foxes as NumPy arrays, from which the dead are removed in each step."""
    rng, columns = np.random.default_rng(1), list(_newborn(foxes).values())
    for _ in range(STEPS):
        survives = rng.random(columns[0].size) >= DEATH_RATE
        columns = [column[survives] for column in _advance(rng, *columns)]


class AmberFoxes(ambr.Model):
    """The foxes as a model of AMBER, an agent-based library that stores agents in columns."""

    def setup(self) -> None:
        """Create the foxes."""
        foxes = self.p["foxes"]
        self.add_agents(foxes, alive=np.ones(foxes, bool), **_newborn(foxes))

    def step_vectorized(self) -> None:
        """Advance all living foxes by one step."""
        names = ("belief", "earned", "digs", "alive")
        columns = [getattr(self.agents, name).to_numpy().copy() for name in names]
        living = np.flatnonzero(columns[-1])
        stepped = _advance(self.rng, *(column[living] for column in columns[:-1]))
        stepped.append(self.rng.random(living.size) >= DEATH_RATE)
        for name, column, values in zip(names, columns, stepped, strict=True):
            column[living] = values
            setattr(self.agents, name, column)


def amber(foxes: int) -> None:
    """Simulate the foxes with AMBER."""
    AmberFoxes({"foxes": foxes, "steps": STEPS, "seed": 1, "show_progress": False}).run()


def bare_draws(foxes: int) -> None:
    """Draw only the random numbers that the foxes need: two uniforms and a normal in each step."""
    rng, space = np.random.default_rng(1), np.empty(2**15)
    for _ in range(round(foxes * MEAN_LIFE / space.size)):
        for draw in (rng.random, rng.random, rng.standard_normal):
            draw(out=space)


def quantecon_value() -> float:
    """Solve `cues` on the paper's grid with QuantEcon, and return the value at a belief of 0.5.

    The states are 1,001 beliefs, and there is one action for each of the 201 thresholds on the cue.
    """
    beliefs, cues = np.linspace(0, 1, 1001)[:, None], np.linspace(-2, 4, 200)
    densities = stats.norm.pdf(cues, np.array([[0], [2], [1]]), 0.5)
    rabbit, good_badger, bad_badger = (
        [[0.8], [0.2], [0.2]] * densities / densities.sum(axis=1, keepdims=True)
    )
    # The columns are every cue of: a dug rabbit, a dug badger, a passed burrow.
    bad = beliefs * np.r_[rabbit, bad_badger, rabbit + bad_badger]
    chance = bad + (1 - beliefs) * np.r_[rabbit, good_badger, rabbit + good_badger]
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
    """Return the share that is wrong in each world, for one cell of Figure A1.

    The policy comes from value iteration on 1,001 beliefs, and the foxes are propagated on that
    grid.
    """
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
