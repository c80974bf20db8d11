"""Define `Policy`, which says how the fox of a scenario learns and chooses.

A policy is the result of `solve`, and the input to both the exact route and the simulation.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from foxabm.common.completion import offers
from foxabm.common.log_odds import Array, logit
from foxabm.errors import InputError
from foxabm.learners import ChoiceRule, CustomRule, Rule, State
from foxabm.learners.curve import Curve
from foxabm.planning.regions import BeliefRegion, Region, intervals
from foxabm.scenario import Scenario

METHODS = ("auto", "paper")

_STEPS_SHOWN, _STEPS_SHOWN_WITH_CUES = 100, 4  # the most steps in the table `Policy.chances`


@offers(
    "scenario",
    "method",
    "value",
    "value_error",
    "edge_error",
    "converged",
    "explores",
    "when_it_digs",
    "table",
    "chances",
    "dig_cues",
    "dig_chance",
    "to_dict",
)
@dataclass(frozen=True, eq=False)
class Policy:
    """How the fox of a scenario learns, and when it digs.

    `solve` returns a policy. Pass it to `propagate`, `simulate` or `trace`. Only the policy of a
    Bayesian learner has a value and a dig region. If the fox has a habit, its dig region and the
    tables here are those at a habit of 0, as at birth.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was solved.
    method : str
        How it was solved: "lattice" (exactly, without cues or switching), "paper" (on the grid of
        the paper's Appendix B), "grid" (any other solution for a Bayesian), or "direct" if the
        learner is not Bayesian and there was nothing to solve.
    value : float or None
        The expected lifetime payoff of a newborn fox that follows this policy, averaged over the
        two worlds by its prior. It allows for optimism, noise, lapses and bias. It ignores
        exposure, a vicious circle, an actual world, a habit, and the learner's `badger_weight` and
        `rabbit_weight`.
    value_error : float or None
        The estimated numerical error of `value`. It is 0 for an exact method, and also for "paper",
        whose error is not estimated.
    edge_error : float
        The estimated error of the dig region's edges, in cue units or, without cues, in log-odds.
    converged : bool
        False if policy iteration stopped at its limit on iterations.
    explores : bool
        Whether a newborn fox may choose to dig.
    when_it_digs : str or None
        "always", "never" or "sometimes", over all beliefs and cues.
    table : pandas.DataFrame
        The value and the dig region at 1,001 beliefs.
    chances : pandas.DataFrame
        The probability of digging, on a grid of beliefs and cues.

    Examples
    --------
    >>> import foxabm
    >>> policy = foxabm.solve("simple")
    >>> policy.method, round(policy.value, 4), policy.explores
    ('lattice', 3.6687, True)
    >>> list(policy.table.columns)
    ['belief', 'value', 'low_cue', 'high_cue']
    """

    scenario: Scenario
    method: str
    learner: Rule
    # `regions` and `curves` hold one item each, or one for each step if the fox knows its end. A
    # region is where the net advantage of digging (see `ChoiceRule`) is above zero, allowing for
    # myopia and optimism. A curve is the value of this policy at the start of the step, as a
    # function of belief.
    regions: tuple[Region, ...] = ()
    curves: tuple[Curve, ...] = ()
    value: float | None = None
    value_error: float | None = None
    converged: bool = True
    coarser: "Policy | None" = None  # the solution on the previous grid, for estimating errors
    paper_cues: Array | None = None  # the only cues that exist on the paper's grid
    # The optimal value as a function of belief, from which the optimal fox computes its advantage.
    # Unlike `curves`, it leaves out the fox's optimism, noise, lapses and bias.
    plan: tuple[Curve, ...] = ()

    @cached_property
    def choice(self) -> ChoiceRule:
        """The rule that turns the learner's advantage into a probability of digging."""
        return ChoiceRule.of(self.scenario)

    @property
    def curve(self) -> Curve:
        """The value at the start of step 1, as a function of belief."""
        return self.curves[0]

    @property
    def coarser_for_decisions(self) -> "Policy | None":
        """The policy from the previous grid if its decisions may differ, and otherwise None.

        Sometimes the decisions are exact, and only the value curves come from a grid. `coarser`
        then shares this policy's learner, and says nothing about errors in the decisions.
        """
        return None if self.coarser and self.coarser.learner is self.learner else self.coarser

    @property
    def changes_with_step(self) -> bool:
        """Whether each step has a dig region of its own, because the fox knows its end."""
        return len(self.regions) > 1

    @property
    def follows_regions(self) -> bool:
        """Whether the dig regions decide every choice except lapses.

        With noise or a habit they do not.
        """
        return bool(self.regions) and not (self.choice.noise or self.choice.has_habit)

    @property
    def has_fixed_edges(self) -> bool:
        """Whether one dig region decides every choice in every step, with no noise or lapses.

        `table` then describes the choice completely, at a habit of 0. Otherwise figures need
        `chances`.
        """
        return len(self.regions) == 1 and not self.choice.is_random

    def region(self, step: int = 1) -> Region:
        """Return the dig region in this step, counted from 1."""
        return self.regions[step - 1 if self.changes_with_step else 0]

    def dig_chance(self, state: State, cue: Any, step: int = 1, habit: Any = 0.0) -> Array:
        """Return the probability that a fox chooses to dig. Exposure may override its choice.

        Parameters
        ----------
        state : float, array or tuple of arrays
            The learner's state. For a Bayesian this is the log-odds of the bad world, not the
            belief.
        cue : float or array
            The cue that the fox observes. Pass 0 if the scenario has no cues.
        step : int, default 1
            The step, counted from 1. It matters only if the fox knows its end, or if a custom
            learner reads it.
        habit : float or array, default 0
            The fox's habit, from -1 to 1. It matters only if `learner.stickiness` is not 0.

        Returns
        -------
        float or numpy.ndarray
            The probability for each state and cue, including any noise and lapses.
        """
        if self.follows_regions:
            return self.choice.with_lapses(1.0 * self.region(step).contains(state, cue))
        advantage = self.choice.with_habit(self.learner.advantage(state, cue, step), habit)
        return self.choice.chance(advantage, cue)

    def dig_cues(self, belief: float, step: int = 1) -> list[tuple[float, float]]:
        """Return the intervals of cues at which a fox with this belief prefers to dig.

        Parameters
        ----------
        belief : float
            The fox's probability that its world is bad, before it observes the cue.
        step : int, default 1
            The step, counted from 1. It matters only if the fox knows its end.

        Returns
        -------
        list of (float, float)
            The low and high end of each interval, in rising order. An end may be infinite. Without
            cues, the list is `[(-inf, inf)]` if the fox digs and empty if it does not.

        Raises
        ------
        InputError
            If the learner is not Bayesian.

        Examples
        --------
        >>> import foxabm
        >>> policy = foxabm.solve("simple")
        >>> policy.dig_cues(0.5), policy.dig_cues(0.9)
        ([(-inf, inf)], [])
        """
        if not self.regions:
            raise InputError(
                "dig_cues needs a Bayesian rule, because no other learner has a dig region. "
                "Use dig_chance(state, cue) instead."
            )
        return intervals(self.region(step).cue_edges(logit(np.array([belief], float)))[0])

    @property
    def explores(self) -> bool:
        """Whether a newborn fox may choose to dig."""
        if self.choice.is_random:
            return True
        if self.regions:
            return bool(self.dig_cues(self.scenario.prior))
        return bool(self.dig_chance(self.learner.start(), self._cues(401, reach=6.5)).any())

    @cached_property
    def edge_error(self) -> float:
        """The estimated error of the dig region's edges, in cue units (log-odds without cues).

        It is 1.5 times the furthest that any edge moved when the grid was last refined, and 0 if
        there is no coarser solution to compare with. Two things are left out: beliefs at which the
        number of edges changed, and edges too far out to matter (over 6.5 sd from every mean cue,
        or beyond log-odds of 30).
        """
        if self.coarser_for_decisions is None:
            return 0.0
        beliefs = np.r_[logit(np.linspace(0, 1, 2001)), np.linspace(-30, 30, 241)]
        low, high = self._cues(2, reach=6.5) if self.scenario.has_cues else (-30, 30)
        moved = 0.0
        for pair in zip(self.regions, self.coarser_for_decisions.regions, strict=True):
            fine, coarse = (
                np.array([r.edges]) if isinstance(r, BeliefRegion) else r.cue_edges(beliefs)
                for r in pair
            )
            moved = max(
                moved, _largest_move(fine.clip(low, high), coarse.clip(low, high), low, high)
            )
        return 1.5 * moved

    @cached_property
    def advantage_error(self) -> float:
        """The estimated error of an advantage that is computed from `plan`, in units of payoff.

        An advantage holds a difference of future values, so a constant error in the plan cancels.
        This is 1.5 times the range of the change in the plan when the grid was last refined.
        """
        if self.coarser_for_decisions is None:
            return 0.0
        pairs = zip(self.plan, self.coarser_for_decisions.plan, strict=True)
        changes = [np.ptp(fine.values - coarse(fine.beliefs)) for fine, coarse in pairs]
        return 1.5 * float(max(changes, default=0))

    @cached_property
    def table(self) -> pd.DataFrame:
        """The value and the dig region in step 1, at the beliefs 0, 0.001, ..., 1.

        The DataFrame has a row for each interval of cues at which a fox with that belief prefers to
        dig. Its columns are `belief`, `value`, `low_cue` and `high_cue`. A belief at which the fox
        never digs has one row, with NaN at both ends. The table is empty unless the learner is
        Bayesian.
        """
        columns, beliefs = ["belief", "value", "low_cue", "high_cue"], np.arange(1001) / 1000
        if not self.regions:
            return pd.DataFrame(columns=columns, dtype=float)
        regions = self.region().cue_edges(logit(beliefs))
        rows = [
            (belief, value, *interval)
            for belief, value, edges in zip(beliefs, self.curve(beliefs), regions, strict=True)
            for interval in intervals(edges) or [(np.nan, np.nan)]
        ]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def chances(self) -> pd.DataFrame:
        """The probability of digging on a grid of steps, beliefs and cues, for drawing figures.

        The DataFrame has a row for each point of the grid, and the columns `step`, `belief` and
        `chance`. A learner whose state is not log-odds has `advantage` in place of `belief`. With
        cues there are also `cue` and `pull`. The latter is the net advantage of digging, which is
        advantage + bias - cue_weight * cue. An edge of the dig region lies where it crosses zero.
        """
        cues = self._cues(121, reach=3)
        table = self._chances_at(cues)
        return table if self.scenario.has_cues else table.drop(columns=["cue", "pull"])

    @property
    def when_it_digs(self) -> str | None:
        """Whether the fox digs "always", "never" or "sometimes", over all beliefs and cues.

        It describes step 1, and is None for a learner that is not Bayesian and has no noise or
        lapses.
        """
        if self.choice.is_random:
            return "sometimes"
        if not self.regions:
            return None
        low, high = self.table.low_cue, self.table.high_cue
        if low.isna().all() and not self.explores:
            return "never"
        return "always" if ((low == -np.inf) & (high == np.inf)).all() else "sometimes"

    def to_dict(self) -> dict[str, Any]:
        """Return a summary of the policy as plain Python values.

        Returns
        -------
        dict
            The keys `value`, `value_error`, `edge_error`, `converged` and `explores` hold those
            attributes, and `digs` holds `when_it_digs`. With cues, `dig_cues` lists the intervals
            of cues at which a newborn fox digs, with None for an infinite end. Without cues,
            `dig_beliefs` lists the intervals of beliefs at which a fox digs, and `belief_threshold`
            is the belief below which it digs, or 0 if it never digs, or None if the region has
            another form. These describe step 1. An entry that has no meaning for the learner is
            None.
        """
        summary: dict[str, Any] = {
            "value": self.value,
            "value_error": self.value_error,
            "edge_error": self.edge_error if self.regions else None,
            "converged": self.converged,
            "explores": self.explores,
            "digs": self.when_it_digs,
        }
        if not self.regions:
            keys = ["dig_cues"] if self.scenario.has_cues else ["belief_threshold", "dig_beliefs"]
            return summary | dict.fromkeys(keys)
        region = self.region()
        if not isinstance(region, BeliefRegion):
            dug = self.dig_cues(self.scenario.prior)
            return summary | {
                "dig_cues": [[x if math.isfinite(x) else None for x in i] for i in dug]
            }
        beliefs = expit(intervals(region.edges)).tolist()
        threshold = None if beliefs else 0.0
        if len(beliefs) == 1 and beliefs[0][0] == 0:
            threshold = beliefs[0][1]
        return summary | {"belief_threshold": threshold, "dig_beliefs": beliefs}

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self.to_dict().items())
        return f"Policy(method={self.method!r}, {fields})"

    def _chances_at(self, cues: Array) -> pd.DataFrame:
        """Tabulate the probability of digging by belief if possible, and otherwise by advantage."""
        if self.regions:
            return self._chances_by_belief(cues)
        if isinstance(self.learner, CustomRule) and self.learner.state_is_log_odds:
            with suppress(InputError):  # its methods may fail at a belief that no fox reaches
                return self._chances_by_belief(cues)
        return self._chances_by_advantage(cues)

    def _chances_by_belief(self, cues: Array) -> pd.DataFrame:
        has_cues, tables = self.scenario.has_cues, []
        most = _STEPS_SHOWN_WITH_CUES if has_cues else _STEPS_SHOWN
        beliefs = np.linspace(0, 1, 101 if has_cues else 401)
        belief, cue = (x.ravel() for x in np.meshgrid(beliefs, cues))
        last = len(self.regions or self.plan) or 1  # above 1 only if the fox knows its end
        for step in np.unique(np.linspace(1, last, most).round().astype(int)).tolist():
            advantage = self.learner.advantage(logit(belief), cue, step)
            chance = self.dig_chance(logit(belief), cue, step)
            grid = pd.DataFrame({"step": step, "belief": belief, "cue": cue})
            tables.append(
                grid.assign(pull=self.choice.net_advantage(advantage, cue), chance=chance)
            )
        return pd.concat(tables, ignore_index=True)

    def _chances_by_advantage(self, cues: Array) -> pd.DataFrame:
        payoffs, choice = self.scenario.true_payoffs, self.choice
        indifferent = -choice.net_advantage(
            0.0, cues
        )  # the advantage at which both choices are as likely
        margin = max(0.05 * (max(payoffs) - min(payoffs)), 3 * choice.noise) or 1.0
        low, high = (
            min(*payoffs, indifferent.min() - margin),
            max(*payoffs, indifferent.max() + margin),
        )
        advantages = np.linspace(low, high, 201 if self.scenario.has_cues else 801)
        advantage, cue = (x.ravel() for x in np.meshgrid(advantages, cues))
        grid = pd.DataFrame({"step": 1, "advantage": advantage, "cue": cue})
        return grid.assign(
            pull=choice.net_advantage(advantage, cue), chance=choice.chance(advantage, cue)
        )

    def _cues(self, count: int, reach: float) -> Array:
        """Return equally spaced cues that cover every mean ± `reach` sd, or [0] without cues."""
        scenario = self.scenario
        if not scenario.has_cues:
            return np.zeros(1)
        ends = [
            cue.mean + side * reach * cue.sd for cue in scenario.distinct_cues for side in (-1, 1)
        ]
        return np.linspace(min(ends), max(ends), count)


def with_scenario(scenario: Scenario, policy: Policy) -> Policy:
    """Return the policy for a scenario that differs only in keys that the fox does not plan for.

    The scenario is also replaced in `policy.coarser`, the solution on a coarser grid, from which
    numerical errors are estimated.
    """
    coarser = policy.coarser and with_scenario(scenario, policy.coarser)
    return replace(policy, scenario=scenario, coarser=coarser)


def _largest_move(fine: Array, coarse: Array, low: float, high: float) -> float:
    """Return the largest distance between matching edges in two tables with axes (belief, edge).

    Only edges between `low` and `high` count, and only at beliefs where both have equally many.
    """
    width = max(fine.shape[1], coarse.shape[1])
    inner = []
    for edges in (fine, coarse):
        edges = np.pad(edges, ((0, 0), (0, width - edges.shape[1])), constant_values=low)
        inner.append(np.sort(np.where((edges > low) & (edges < high), edges, np.nan)))
    alike = (np.isnan(inner[0]) == np.isnan(inner[1])).all(axis=1)
    return float(np.nan_to_num(abs(inner[0] - inner[1])[alike]).max(initial=0))
