"""Faults planted in the scenario `cues`, to measure whether foxabm's checks catch them.

A `Fault` is a function of a number of foxes and a seed. It returns an exact result and some foxes
that should not agree with it, as the two arguments of `foxabm.validate`. FAULTS holds the larger
faults and SLIGHTER_FAULTS the very small ones. `analysis.power` and the tests use both.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import stats

import foxabm

Fault = Callable[[int, int], tuple[Any, Any]]


@cache
def exact(method: str = "auto") -> Any:
    """Return the correct exact result of `cues`, solved by this method."""
    return foxabm.propagate(foxabm.solve("cues", method))


@cache
def _mistyped(key: str, value: Any) -> Any:
    """Return the policy of `cues` with one key changed."""
    return foxabm.solve(foxabm.load("cues", {key: value}))


def mistyped(key: str, value: Any) -> Fault:
    """Return a fault in which the simulated foxes have the wrong value for one key."""

    def fault(foxes: int, seed: int) -> tuple[Any, Any]:
        policy = _mistyped(key, value)
        return exact(), foxabm.simulate(policy, foxes, seed=seed, engine="fast", rows=False)

    return fault


def with_class(fox_class: type) -> Fault:
    """Return a fault in which the simulated foxes are of this subclass of `Fox`."""
    return lambda foxes, seed: (
        exact(),
        foxabm.simulate(exact().policy, foxes, seed=seed, fox_class=fox_class),
    )


class IgnoresPassedCues(foxabm.Fox):
    """A fox that does not learn from the cue of a burrow that it passes."""

    def learn(self, cue: float, badger: bool | None) -> None:
        if badger is not None:
            super().learn(cue, badger)


class DiesMoreWithBelief(foxabm.Fox):
    """A fox whose death rate rises with its belief, from 0.04 to 0.06."""

    def step(self) -> None:
        self.model.death_rate = 0.04 + 0.02 * self.belief
        super().step()


class Careless(foxabm.Fox):
    """A fox that reverses one decision in 2,000."""

    def decide(self, cue: float) -> bool:
        return super().decide(cue) != (self.random.random() < 0.0005)


class KeepsFiveDecimals(foxabm.Fox):
    """A fox that rounds its log-odds to five decimals after each step."""

    def learn(self, cue: float, badger: bool | None) -> None:
        super().learn(cue, badger)
        self.log_odds = round(self.log_odds, 5)


class CuesTooWide(foxabm.Fox):
    """A fox whose cues are drawn with a standard deviation that is 3% too large."""

    def listen(self, occupant_luck: float, cue_luck: float) -> float:
        return super().listen(occupant_luck, 1.03 * cue_luck)


def one_step_too_many(foxes: int, seed: int) -> tuple[Any, Any]:
    """Return the exact result for 20 steps, and foxes that were simulated for 21.

    The table has only the survivors' beliefs, since a count of steps would reveal the fault at
    once.
    """
    table = foxabm.simulate(_mistyped("steps", 21), foxes, seed=seed, engine="fast").table
    return exact(), table.loc[table.alive, ["world", "belief"]]


def shared_random_numbers(stream: Callable[[np.ndarray], np.ndarray]) -> Fault:
    """Return a fault in which foxes share random numbers, and so are not independent.

    `stream` maps each fox's number to the number of the fox whose life it copies.
    """

    def fault(foxes: int, seed: int) -> tuple[Any, Any]:
        table = foxabm.simulate(exact().policy, foxes, seed=seed, engine="fast").table
        return exact(), table.iloc[stream(np.arange(foxes))].assign(fox=np.arange(foxes))

    return fault


def appendix_b_thresholds(*, slip: bool) -> np.ndarray:
    """Return the highest cue dug at each of 1,001 beliefs, by value iteration on the paper's grid.

    This does not use foxabm. With `slip`, the probability of a badger comes from the formula as
    Appendix B prints it, which wrongly weights the worlds by the belief before the cue. Arrays with
    two axes are [belief, cue].
    """
    q, x = np.linspace(0, 1, 1001)[:, None], np.linspace(-2, 4, 200)
    densities = stats.norm.pdf(x, np.array([[0], [2], [1]]), 0.5)
    rabbit, good_badger, bad_badger = (
        [[0.8], [0.2], [0.2]] * densities / densities.sum(1, keepdims=True)
    )
    in_good, in_bad = rabbit + good_badger, rabbit + bad_badger
    p_cue, badger = (1 - q) * in_good + q * in_bad, (1 - q) * good_badger + q * bad_badger
    after_badger = np.rint(1000 * q * bad_badger / badger).astype(int)
    after_passing = np.rint(1000 * q * in_bad / p_cue).astype(int)
    if slip:
        badger = p_cue * ((1 - q) * good_badger / in_good + q * bad_badger / in_bad)
    value = np.zeros(1001)
    for _ in range(400):
        passing = p_cue * 0.95 * value[after_passing]
        digging = badger * (0.95 * value[after_badger] - 19)
        digging += (p_cue - badger) * (1 + 0.95 * value[:, None])
        gains = (digging - passing).cumsum(axis=1)
        value = passing.sum(axis=1) + gains.max(axis=1)
    return x[gains.argmax(axis=1)]


@cache
def exact_with_appendix_b_error() -> Any:
    """Return the exact result of a policy that is solved with Appendix B's erroneous formula."""
    policy = exact("paper").policy
    edges = appendix_b_thresholds(slip=True)[:, None] + 1e-9
    return foxabm.propagate(replace(policy, regions=(replace(policy.region(), edges=edges),)))


def slip(foxes: int, seed: int) -> tuple[Any, Any]:
    """Return the exact result under Appendix B's error, and foxes that do not make that error."""
    policy = exact("paper").policy
    return exact_with_appendix_b_error(), foxabm.simulate(
        policy, foxes, seed=seed, engine="fast", rows=False
    )


FAULTS: dict[str, Fault] = {
    "badger rate 0.21 for 0.2 in the good world": mistyped("good.p_badger", 0.21),
    "badger cue sd 2% too wide in the bad world": mistyped("bad.badger_cue.sd", 0.51),
    "rabbit cue sd 2% too wide in the good world": mistyped("good.rabbit_cue.sd", 0.51),
    "cost 18 for 19": mistyped("cost", 18),
    "death rate 0.051 for 0.05": mistyped("death_rate", 0.051),
    "prior 0.52 for 0.5": mistyped("prior", 0.52),
    "a myopic policy": mistyped("learner.rule", "myopic"),
    "no learning from passed burrows": with_class(IgnoresPassedCues),
    "death rate from 0.04 to 0.06 with belief": with_class(DiesMoreWithBelief),
    "one step too many": one_step_too_many,
    "neighbours share their luck": shared_random_numbers(lambda fox: fox // 2),
    "only 500 streams of luck": shared_random_numbers(lambda fox: fox % 500),
    "Appendix B's slip on the exact route": slip,
}

SLIGHTER_FAULTS: dict[str, Fault] = {
    "badger rate 0.20001 for 0.2 in the good world": mistyped("good.p_badger", 0.20001),
    "badger cue sd 0.002% too wide in the bad world": mistyped("bad.badger_cue.sd", 0.50001),
    "cost 18.999 for 19": mistyped("cost", 18.999),
    "prior 0.500001 for 0.5": mistyped("prior", 0.500001),
    "optimism 0.02 for 0": mistyped("learner.optimism", 0.02),
    "one decision in 2,000 reversed": with_class(Careless),
    "log-odds kept to five decimals": with_class(KeepsFiveDecimals),
    "all cues drawn 3% too wide, but read rightly": with_class(CuesTooWide),
}
