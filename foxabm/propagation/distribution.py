"""Provide `propagate` and its result, `Distribution`.

A `Distribution` turns the runs at several resolutions into tables of shares, beliefs, digs and
payoffs. `refinement.py` explains how their errors are estimated.
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.common.completion import offers
from foxabm.common.defaults import DEFAULT_TOLERANCE
from foxabm.common.log_odds import BAR_EDGES, Array
from foxabm.common.progress import Progress, progress_from
from foxabm.errors import InputError, NoExactResult, require_choice
from foxabm.parallel import one_blas_thread
from foxabm.planning import solve
from foxabm.planning.policy import Policy
from foxabm.planning.solver import solve_on_finer_grids
from foxabm.propagation.point_masses import TooManyStates
from foxabm.propagation.refinement import (
    ROUNDING,
    Refinement,
    largest_nearby,
    made_monotone,
    refine,
    refine_with_policy,
    unextrapolated,
)
from foxabm.propagation.replicates import Replicates, beliefs_after, resample
from foxabm.propagation.snapshot import (
    PAYOFF,
    PAYOFF_SQUARED,
    BeliefDistribution,
    birth_world_first,
)
from foxabm.propagation.trajectory import evolve, newborn
from foxabm.scenario import Scenario, Source
from foxabm.scenario.episodes import EPISODE_MEASURES


def propagate(
    policy: Policy | Source,
    *,
    resolution: int | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    progress: Progress | bool | None = None,
) -> "Distribution":
    """Compute the exact distribution of the foxes' beliefs, without simulating any fox.

    The probability distribution of the learner's state is carried forward through every step. The
    calculation is repeated at higher resolutions until the estimated numerical error of the final
    shares is within `tolerance`. docs/methods.md explains the estimate.

    Parameters
    ----------
    policy : Policy, str, path, mapping or Scenario
        A policy from `solve`, or a scenario, which is then solved first.
    resolution : int, optional
        A fixed resolution, from 32 to 4,096, to use whatever the error. For a Bayesian that learns
        from the cue, it is the number of grid nodes on each side of the prior. For other learners,
        nearby states are merged once there are over about 32 times this many, or 4 times if the
        learner learns from the cue. States on the lattice are never merged in this way. A state of
        several numbers, of which a habit counts as one, is listed in full if it can be. Otherwise
        it is represented by 32 times this many points in each world.
    tolerance : float, default 2e-5
        The largest error wanted in any final share, between 0 and 1. If the highest resolution
        allowed does not reach it, the result's `meets_tolerance` is False. A state of several
        numbers that cannot be listed seldom reaches 1e-4. If the tolerance is out of its reach,
        it is refined only until its error is below 1e-3.
    progress : bool or callable, optional
        Whether to print the progress of a long job. By default it is printed only in a notebook. A
        function is called instead, as ``progress(stage, done, total)``.

    Returns
    -------
    Distribution
        The shares of foxes that believe good, believe bad or are undecided, with their errors, and
        other exact results.

    Raises
    ------
    InputError
        If an argument is not valid, or if a custom learner can only be simulated. That is so if its
        state has more than four numbers, and either there are cues or it takes over a million
        values.

    Examples
    --------
    In the paper's first scenario, 11% of the survivors in the good world believe that it is bad.

    >>> import foxabm
    >>> exact = foxabm.propagate("simple")
    >>> round(float(exact.shares.loc["good", "believe_bad"]), 4)
    0.1105
    >>> exact.meets_tolerance
    True
    """
    tolerance = require_tolerance(tolerance)
    progress = progress_from(progress)
    if resolution is not None:
        resolution = limits.whole_number("resolution", resolution, 32, limits.RESOLUTION)
    policy = policy if isinstance(policy, Policy) else solve(policy)
    try:
        refinement = refine(policy, tolerance, resolution, progress)
    except TooManyStates as reason:
        refinement = resample(policy, reason, tolerance, resolution, progress)
    return Distribution(tolerance, refinement)


def propagate_quickly(
    scenario: Scenario, tolerance: float, *, compiled: bool = False
) -> "Distribution":
    """Return the final shares, solving the policy only as finely as the tolerance requires.

    The policy may differ from that of `solve`, so the result is not for comparison with simulated
    foxes. Beliefs are recorded for the last few steps only, so `history` and `histogram` cannot be
    used. With `compiled`, a Bayesian with cues gets the same results sooner, once the code has been
    compiled, but `payoff` gives only the mean.
    """
    try:
        policies = solve_on_finer_grids(scenario, compiled=compiled)
        refinement = refine_with_policy(policies, tolerance, compiled=compiled)
    except TooManyStates as reason:
        refinement = resample(solve(scenario), reason, tolerance)
    return Distribution(tolerance, refinement)


def _episodes_last(columns: dict[str, Any]) -> dict[str, Any]:
    """Return the columns with those of episodes at the end, so that no other changes its place."""
    return dict(sorted(columns.items(), key=lambda column: column[0] in EPISODE_MEASURES))


def require_tolerance(tolerance: Any) -> float:
    """Return the tolerance as a float, or raise an `InputError` unless it is between 0 and 1."""
    if isinstance(tolerance, bool) or not isinstance(tolerance, int | float | np.floating):
        raise InputError(f"tolerance = {tolerance!r} must be a number, such as 1e-5.")
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance = {tolerance:g} must be between 0 and 1, such as 1e-5.")
    return float(tolerance)


@offers(
    "shares",
    "history",
    "meets_tolerance",
    "tolerance",
    "resolution",
    "policy",
    "scenario",
    "worlds",
    "histogram",
    "beliefs",
    "cdf",
    "digs",
    "payoff",
    "to_dict",
)
@dataclass(frozen=True, eq=False)
class Distribution:
    """The exact distribution of the foxes' beliefs, digs and payoffs, with numerical errors.

    `propagate` returns it. Results are given for each world of birth, and a share is a proportion
    of the foxes born in that world that are still alive. In a notebook it displays as `shares`.

    Attributes
    ----------
    shares : pandas.DataFrame
        The final shares in each world, the mean payoff, and the shares' estimated error.
    history : pandas.DataFrame
        The shares and their error at birth and after each step.
    meets_tolerance : bool
        Whether the estimated error of the final shares is within `tolerance`.
    tolerance : float
        The tolerance that was asked for.
    resolution : int
        The highest resolution that was used.
    policy : Policy
        The policy that the foxes follow.
    scenario : Scenario
        The scenario of that policy.
    worlds : list of str
        The worlds of birth: "good" and "bad", or only "actual".

    Examples
    --------
    >>> import foxabm
    >>> exact = foxabm.propagate("simple")
    >>> exact.worlds
    ['good', 'bad']
    >>> round(float(exact.shares.loc["bad", "believe_good"]), 4)
    0.0023
    >>> good = exact.history[exact.history.world == "good"]
    >>> [round(float(share), 4) for share in good.believe_bad[:3]]
    [0.0, 0.25, 0.0625]
    """

    tolerance: float
    refinement: Refinement

    @property
    def policy(self) -> Policy:
        """The policy that the foxes follow."""
        return self.refinement.finest.policy

    @property
    def scenario(self) -> Scenario:
        """The scenario that was propagated."""
        return self.policy.scenario

    @property
    def worlds(self) -> list[str]:
        """The names of the worlds of birth: "good" and "bad", or only "actual"."""
        return list(self.scenario.true_worlds)

    @property
    def resolution(self) -> int:
        """The highest resolution that was used. `propagate` says what it counts."""
        return self.refinement.finest.resolution

    @property
    def meets_tolerance(self) -> bool:
        """Whether the estimated error of every final share is within the tolerance.

        A result whose only error is rounding (1e-12) meets any tolerance.
        """
        return self.refinement.error <= max(self.tolerance, ROUNDING)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """The results after the last step, as a DataFrame with a row for each world of birth.

        Its columns are:

        - `believe_bad`, `undecided` and `believe_good`: the shares with a belief above, at and
          below 0.5.
        - `believe_bad_unhurt`: the share that believes bad and has never dug up a badger.
        - `in_bad_now`, only with switching: the share that is now in the bad world.
        - `wrong_in_good_now` and `wrong_in_bad_now`, only with switching: the share that is now in
          that world and believes that it is in the other.
        - `dig_rate`: among the foxes that take the last step, the share that digs in it.
        - `payoff`: the mean total payoff of all foxes born, including those that die.
        - `error`: the estimated numerical error of the row's shares. It does not cover `payoff`.
        - Only with [episodes]: `prevalence`, `lifetime_prevalence` and `relapsed`, the shares that
          are in an episode, have had one, and have had two or more; and `mean_episodes`. The error
          of that mean is `error` times (1 + the mean).
        """
        return pd.DataFrame.from_dict(self.to_dict(), orient="index").rename_axis("world")

    @cached_property
    def history(self) -> pd.DataFrame:
        """The shares at birth (step 0) and after each step, with a row for each world and step.

        The DataFrame has the columns `world`, `step`, and those of `shares` except `payoff`.
        `dig_rate` is NaN at step 0. The tolerance applies only to the last step's `error`.
        """
        steps = np.arange(self.scenario.steps + 1)
        keys = {
            "world": np.repeat(self.worlds, len(steps)),
            "step": np.tile(steps, len(self.worlds)),
        }
        shares = {name: x.T.ravel() for name, x in self.refinement.shares.items()}
        table = pd.DataFrame(keys | _episodes_last(shares))
        return table.assign(dig_rate=table.dig_rate.where(table.step > 0))

    def histogram(self, step: int | None = None) -> pd.DataFrame:
        """Return a histogram of the beliefs in each world.

        Parameters
        ----------
        step : int, optional
            The step after which beliefs are taken, where 0 is birth. The default is the last step.

        Returns
        -------
        pandas.DataFrame
            A row for each world and each of 51 bars, with the columns `world`, `low` and `high`
            (the bar's limits) and `share`. The bars are 0.02 wide, except for the first and last.
            On a grid, part of a sharp peak of beliefs may be put in the neighbouring bar.
        """
        step, edges = self._step(step), np.r_[0, BAR_EDGES, 1]
        below = made_monotone(
            *self.refinement.estimate(lambda trajectory: trajectory.below_bars(step))
        )
        bars = np.diff(below.value.clip(0), axis=0, prepend=0)
        tables = [
            pd.DataFrame({"world": world, "low": edges[:-1], "high": edges[1:], "share": share})
            for world, share in zip(self.worlds, (bars / bars.sum(axis=0)).T, strict=True)
        ]
        return pd.concat(tables, ignore_index=True)

    def beliefs(self, step: int | None = None) -> pd.DataFrame:
        """Return the joint distribution of belief and number of digs.

        This needs a separate, slower calculation, at a resolution of at most 256. For a state that
        is resampled it is one replicate, and so is less accurate than `shares`.

        Parameters
        ----------
        step : int, optional
            The step after which foxes are counted, where 0 is birth. The default is the last step.

        Returns
        -------
        pandas.DataFrame
            A row for each combination of world, learner's state and digs that occurs, with the
            columns `world`, `belief`, `digs` and `share`. Each world's shares add up to 1.

        Examples
        --------
        >>> import foxabm
        >>> joint = foxabm.propagate("simple").beliefs(step=1)
        >>> good = joint[joint.world == "good"]
        >>> good[["belief", "digs", "share"]].round(4).values.tolist()
        [[0.25, 1.0, 0.75], [0.75, 1.0, 0.25]]
        """
        step = self._step(step)
        snapshot: BeliefDistribution
        if isinstance(self.refinement, Replicates):
            snapshot = beliefs_after(self.policy, self.resolution, step)
        elif step == self.scenario.steps:
            snapshot = self._final_with_digs[0]
        else:
            snapshot = self._with_digs(self.policy, 0, step)
        beliefs, digs, mass = snapshot.by_digs()
        tables = [
            pd.DataFrame({"world": world, "belief": beliefs, "digs": digs, "share": share})[
                share > 0
            ]
            for world, share in zip(
                self.worlds, birth_world_first(mass, 1).sum(axis=2).T, strict=True
            )
        ]
        return pd.concat(tables, ignore_index=True)

    def cdf(self, world: str, beliefs: Array) -> tuple[Array, Array]:
        """Return the cumulative distribution of the final beliefs in one world, and its error.

        Parameters
        ----------
        world : str
            The world of birth, which is one of `worlds`.
        beliefs : sequence of float
            The beliefs at which to evaluate it, in rising order.

        Returns
        -------
        below : numpy.ndarray
            The share whose belief is below each of these. At a belief of 1 the share is 1, as it
            includes the foxes that are certain.
        error : numpy.ndarray
            The estimated error of each share. Beside a sharp peak of beliefs it can be far larger
            than the tolerance.

        Examples
        --------
        >>> import foxabm
        >>> below, error = foxabm.propagate("simple").cdf("good", [0.4, 0.6])
        >>> [round(float(share), 4) for share in below]
        [0.8863, 0.8895]
        """
        birth_world, beliefs = self._world_index(world), np.asarray(beliefs, float)
        below, error = self.refinement.estimate(
            lambda trajectory: trajectory.final_below(beliefs)[:, birth_world]
        )
        # Two resolutions may agree at one belief by chance, but hardly at its neighbours too. So
        # each belief takes the largest error among itself and the six beliefs on each side of it.
        error = (
            largest_nearby(error, 6) + self.refinement.finest.unresolved(beliefs)[:, birth_world]
        )
        if (np.diff(beliefs) >= 0).all():
            below, error = made_monotone(below, error)
        return below.clip(0, 1), error + ROUNDING

    def digs(self, world: str) -> tuple[Array, Array]:
        """Return the cumulative distribution of the survivors' numbers of digs, and its error.

        Parameters
        ----------
        world : str
            The world of birth, which is one of `worlds`.

        Returns
        -------
        at_most : numpy.ndarray
            The share that has dug at most 0, 1, ..., `steps` times after the last step.
        error : numpy.ndarray
            The estimated error of each share. If a custom learner has too many states for digs to
            be counted, every share is 0 and every error is 1.
        """
        birth_world, size, levels = self._world_index(world), self.scenario.steps + 1, []
        if isinstance(self.refinement, Replicates):
            below, error = (each[:, birth_world] for each in self.refinement.at_most_digs())
            return below.clip(0, 1), largest_nearby(error, 1)
        try:
            snapshots = self._final_with_digs
        except NoExactResult:  # counting the digs made too many states
            return np.zeros(size), np.ones(size)
        for snapshot in snapshots:
            _, digs, mass = snapshot.by_digs()
            levels.append(
                np.bincount(
                    digs, birth_world_first(mass, 1)[:, birth_world].sum(axis=1), size
                ).cumsum()
            )
        below, error = unextrapolated(levels)
        return below.clip(0, 1), largest_nearby(error, 1) + ROUNDING

    def payoff(self, world: str, *, survivors: bool = False) -> tuple[float, float, float]:
        """Return the mean and standard deviation of the total payoff in one world.

        Parameters
        ----------
        world : str
            The world of birth, which is one of `worlds`.
        survivors : bool, default False
            If True, count only the foxes that survive to the last step. Otherwise count all foxes
            born, each with its payoff up to its death or the last step.

        Returns
        -------
        mean : float
            The mean total payoff.
        sd : float
            Its standard deviation among foxes.
        error : float
            The estimated numerical error of the mean.

        Examples
        --------
        >>> import foxabm
        >>> mean, sd, error = foxabm.propagate("simple").payoff("good")
        >>> round(mean, 4), round(sd, 4)
        (5.8957, 5.0811)
        """
        birth_world, lifespans = self._world_index(world), np.array(self.scenario.lifespans())
        if survivors:
            lifespans = np.eye(1, len(lifespans), self.scenario.steps)[0]
        moments, error = self.refinement.estimate(
            lambda trajectory: lifespans @ trajectory.totals[:, birth_world]
        )
        mean, square = moments[PAYOFF], max(moments[PAYOFF_SQUARED], 0)
        sd = np.sqrt(max(square - mean**2, 0))
        return float(mean), float(sd), float(error[PAYOFF] + ROUNDING * np.sqrt(square))

    def to_dict(self) -> dict[str, dict[str, float]]:
        """Return the table `shares` as plain Python values.

        Returns
        -------
        dict
            For each world of birth, a dict from the columns of `shares` to their values.
        """
        found = {}
        for birth_world, world in enumerate(self.worlds):
            final = {name: float(x[-1, birth_world]) for name, x in self.refinement.shares.items()}
            error = final.pop("error")
            found[world] = _episodes_last(final | {"payoff": self.payoff(world)[0], "error": error})
        return found

    def __repr__(self) -> str:
        return f"Exact shares after {self.scenario.steps} steps\n{self.shares.to_string()}"

    def _repr_html_(self) -> str:
        return self.shares.to_html()

    def _world_index(self, world: str) -> int:
        require_choice("world", world, self.worlds)
        return self.worlds.index(world)

    def _step(self, step: int | None) -> int:
        """Return the step after checking its range, or the last step if it is None."""
        last = self.scenario.steps
        return last if step is None else limits.whole_number("step", step, 0, last)

    @cached_property
    def _final_with_digs(self) -> list[BeliefDistribution]:
        """Three final snapshots with digs counted, finest first, or only one if it is exact.

        The second and third each have half the resolution of the one before, and a coarser policy
        if there is one. Their differences therefore reflect the errors of both the resolution and
        the policy.
        """
        policy, steps = self.policy, self.scenario.steps
        finest = self._with_digs(policy, 0, steps)
        if finest.is_exact and policy.coarser_for_decisions is None:
            return [finest]
        middle = policy.coarser_for_decisions or policy
        coarse = middle.coarser_for_decisions or middle
        return [finest, self._with_digs(middle, 1, steps), self._with_digs(coarse, 2, steps)]

    @one_blas_thread()
    def _with_digs(self, policy: Policy, halvings: int, step: int) -> BeliefDistribution:
        """Return the snapshot after `step` with digs counted, at the resolution / 2**halvings.

        Counting digs multiplies the work by the number of steps. So the resolution is at most 256,
        and is lower for lives of over 128 steps.
        """
        resolution = max(32, min(self.resolution, 256, 2**15 // self.scenario.steps)) >> halvings
        snapshots = evolve(newborn(policy, resolution, count_digs=True), 0, step)
        return deque(snapshots, maxlen=1).pop()
