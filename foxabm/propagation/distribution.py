"""The exact population: what it believes, what it earns, and how well that is known."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.common.defaults import DEFAULT_TOLERANCE
from foxabm.common.log_odds import BAR_EDGES, Array
from foxabm.errors import InputError, NoExactResult, require_choice
from foxabm.parallel import Progress, one_blas_thread, silent
from foxabm.planning import solve
from foxabm.planning.policy import Policy
from foxabm.planning.solver import solve_ever_finer
from foxabm.propagation.refinement import (
    ROUNDING,
    Refinement,
    largest_nearby,
    never_falling,
    refine,
    refine_with_policy,
    unextrapolated,
)
from foxabm.propagation.snapshot import PAYOFF, PAYOFF_SQUARED, Snapshot, by_home
from foxabm.propagation.trajectory import evolve, newborn
from foxabm.scenario import Scenario, Source


def propagate(
    policy: Policy | Source,
    *,
    resolution: int | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    progress: Progress = silent,
) -> "Distribution":
    """Carry the whole population through every step. Given a scenario, solve it first.

    It is refined until the shares' estimated error is within `tolerance`, unless a `resolution`
    is given: the number of grid nodes on each side of the prior, or a 32nd of the atoms.
    """
    tolerance = require_tolerance(tolerance)
    if resolution is not None:
        resolution = limits.whole_number("resolution", resolution, 32, limits.RESOLUTION)
    policy = policy if isinstance(policy, Policy) else solve(policy)
    return Distribution(tolerance, refine(policy, tolerance, resolution, progress))


def propagate_quickly(scenario: Scenario, tolerance: float) -> "Distribution":
    """For the final shares of a job without foxes: it solves no more finely than it must.

    The result has no history.
    """
    return Distribution(tolerance, refine_with_policy(solve_ever_finer(scenario), tolerance))


def require_tolerance(tolerance: Any) -> float:
    if isinstance(tolerance, bool) or not isinstance(tolerance, int | float | np.floating):
        raise InputError(f"tolerance = {tolerance!r} must be a number, such as 1e-5.")
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance = {tolerance:g} must be between 0 and 1, such as 1e-5.")
    return float(tolerance)


@dataclass(frozen=True, eq=False)
class Distribution:
    """The exact result. Shares are among survivors, and worlds are those of birth."""

    tolerance: float
    refinement: Refinement

    @property
    def policy(self) -> Policy:
        return self.refinement.finest.policy

    @property
    def scenario(self) -> Scenario:
        return self.policy.scenario

    @property
    def worlds(self) -> list[str]:
        return list(self.scenario.true_worlds)

    @property
    def resolution(self) -> int:
        return self.refinement.finest.resolution

    @property
    def meets_tolerance(self) -> bool:
        """False if the limit of resolution came first. Rounding is within any tolerance."""
        return self.refinement.error <= max(self.tolerance, ROUNDING)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """A row for each world: the final shares, the mean payoff and the shares' error."""
        return pd.DataFrame.from_dict(self.to_dict(), orient="index").rename_axis("world")

    @cached_property
    def history(self) -> pd.DataFrame:
        """The shares at birth (step 0) and after each step, with their error."""
        steps = np.arange(self.scenario.steps + 1)
        keys = {
            "world": np.repeat(self.worlds, len(steps)),
            "step": np.tile(steps, len(self.worlds)),
        }
        table = pd.DataFrame(
            keys | {name: x.T.ravel() for name, x in self.refinement.shares.items()}
        )
        return table.assign(dig_rate=table.dig_rate.where(table.step > 0))

    def histogram(self, step: int | None = None) -> pd.DataFrame:
        """The share of each world in 51 bars of belief, after a step (by default the last)."""
        step, edges = self._step(step), np.r_[0, BAR_EDGES, 1]
        below = never_falling(
            *self.refinement.estimate(lambda trajectory: trajectory.below_bars(step))
        )
        bars = np.diff(below.value.clip(0), axis=0, prepend=0)
        tables = [
            pd.DataFrame({"world": world, "low": edges[:-1], "high": edges[1:], "share": share})
            for world, share in zip(self.worlds, (bars / bars.sum(axis=0)).T, strict=True)
        ]
        return pd.concat(tables, ignore_index=True)

    def beliefs(self, step: int | None = None) -> pd.DataFrame:
        """The joint distribution of belief and digs after a step (by default the last)."""
        step = self._step(step)
        is_last = step == self.scenario.steps
        snapshot = self._counted[0] if is_last else self._counting(self.policy, 0, step)
        beliefs, digs, mass = snapshot.by_digs()
        tables = [
            pd.DataFrame({"world": world, "belief": beliefs, "digs": digs, "share": share})[
                share > 0
            ]
            for world, share in zip(self.worlds, by_home(mass, 1).sum(axis=2).T, strict=True)
        ]
        return pd.concat(tables, ignore_index=True)

    def cdf(self, world: str, beliefs: Array) -> tuple[Array, Array]:
        """The final share below each of these rising beliefs, and its error."""
        home, beliefs = self._home(world), np.asarray(beliefs, float)
        below, error = self.refinement.estimate(
            lambda trajectory: trajectory.final_below(beliefs)[:, home]
        )
        # Two resolutions may agree at one belief by chance, but not at all its neighbours too.
        error = largest_nearby(error, 6) + self.refinement.finest.unresolved(beliefs)[:, home]
        if (np.diff(beliefs) >= 0).all():
            below, error = never_falling(below, error)
        return below.clip(0, 1), error + ROUNDING

    def digs(self, world: str) -> tuple[Array, Array]:
        """The final share with at most 0, 1, ... digs, and its error."""
        home, size, levels = self._home(world), self.scenario.steps + 1, []
        try:
            clouds = self._counted
        except NoExactResult:  # telling foxes apart by their digs made too many states
            return np.zeros(size), np.ones(size)
        for snapshot in clouds:
            _, digs, mass = snapshot.by_digs()
            levels.append(np.bincount(digs, by_home(mass, 1)[:, home].sum(axis=1), size).cumsum())
        below, error = unextrapolated(levels)
        return below.clip(0, 1), largest_nearby(error, 1) + ROUNDING

    def payoff(self, world: str, *, survivors: bool = False) -> tuple[float, float, float]:
        """The mean total payoff of all foxes born in this world, its sd, and the mean's error."""
        home, lifespans = self._home(world), np.array(self.scenario.lifespans())
        if survivors:
            lifespans = np.eye(1, len(lifespans), self.scenario.steps)[0]
        moments, error = self.refinement.estimate(
            lambda trajectory: lifespans @ trajectory.totals[:, home]
        )
        mean, square = moments[PAYOFF], max(moments[PAYOFF_SQUARED], 0)
        sd = np.sqrt(max(square - mean**2, 0))
        return float(mean), float(sd), float(error[PAYOFF] + ROUNDING * np.sqrt(square))

    def to_dict(self) -> dict[str, dict[str, float]]:
        found = {}
        for home, world in enumerate(self.worlds):
            final = {name: float(x[-1, home]) for name, x in self.refinement.shares.items()}
            error = final.pop("error")
            found[world] = final | {"payoff": self.payoff(world)[0], "error": error}
        return found

    def __repr__(self) -> str:
        return f"Exact shares after {self.scenario.steps} steps\n{self.shares.to_string()}"

    def _repr_html_(self) -> str:
        return self.shares.to_html()

    def _home(self, world: str) -> int:
        require_choice("world", world, self.worlds)
        return self.worlds.index(world)

    def _step(self, step: int | None) -> int:
        last = self.scenario.steps
        return last if step is None else limits.whole_number("step", step, 0, last)

    @cached_property
    def _counted(self) -> list[Snapshot]:
        """The final population with its digs, from ever coarser resolutions and policies."""
        policy, steps = self.policy, self.scenario.steps
        finest = self._counting(policy, 0, steps)
        if finest.is_exact and policy.rougher is None:
            return [finest]
        middle = policy.rougher or policy
        coarse = middle.rougher or middle
        return [finest, self._counting(middle, 1, steps), self._counting(coarse, 2, steps)]

    @one_blas_thread()
    def _counting(self, policy: Policy, halvings: int, step: int) -> Snapshot:
        """Counting digs multiplies the work by the steps, so long lives get less resolution."""
        resolution = max(32, min(self.resolution, 256, 2**15 // self.scenario.steps)) >> halvings
        clouds = evolve(newborn(policy, resolution, count_digs=True), 0, step)
        return deque(clouds, maxlen=1).pop()
