"""How the fox of a scenario decides: its learner, its choice rule and, for a Bayesian, its plan."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from foxabm.common.log_odds import Array, logit
from foxabm.errors import InputError
from foxabm.learners import ChoiceRule, Rule, State
from foxabm.learners.curve import Curve
from foxabm.planning.regions import BeliefRegion, Region, intervals
from foxabm.scenario import Scenario

METHODS = ("auto", "paper")

_STEPS_SHOWN, _STEPS_SHOWN_WITH_CUES = 100, 4


@dataclass(frozen=True, eq=False)
class Policy:
    """Only a Bayesian plans, so any other learner has no regions, curves or value."""

    scenario: Scenario
    method: str  # "lattice", "grid" or "paper"; "direct" if there was nothing to solve
    learner: Rule
    # One of each, or one for each step under `knows_end`.
    regions: tuple[Region, ...] = ()  # where the pull is above zero, myopia and optimism included
    curves: tuple[Curve, ...] = ()  # the payoff to come as the step begins, against belief
    value: float | None = None  # that payoff at birth, as the fox reckons it
    value_error: float | None = None
    converged: bool = True
    coarser: "Policy | None" = None  # the same solution on half the grid, to estimate errors
    paper_cues: Array | None = None  # the only cues that exist on the paper's grid
    # The best value, from which the learner's advantage was worked out, if it looks ahead. Unlike
    # `curves`, it leaves out the fox's noise and leanings.
    plan: tuple[Curve, ...] = ()

    @cached_property
    def choice(self) -> ChoiceRule:
        return ChoiceRule.of(self.scenario)

    @property
    def curve(self) -> Curve:
        return self.curves[0]

    @property
    def rougher(self) -> "Policy | None":
        """`coarser`, if its decisions came from a grid too and not only its curves."""
        return None if self.coarser and self.coarser.learner is self.learner else self.coarser

    @property
    def changes_with_step(self) -> bool:
        return len(self.regions) > 1

    @property
    def follows_regions(self) -> bool:
        """Whether the regions say all that a fox means to do. Under noise they do not."""
        return bool(self.regions) and not self.choice.noise

    @property
    def has_fixed_edges(self) -> bool:
        """Whether `table` says all about the choice. If not, figures need `chances`."""
        return len(self.regions) == 1 and not self.choice.is_random

    def region(self, step: int = 1) -> Region:
        return self.regions[step - 1 if self.changes_with_step else 0]

    def dig_chance(self, state: State, cue: Any, step: int = 1) -> Array:
        """The chance of choosing to dig. Exposure may override the choice."""
        if self.follows_regions:
            return self.choice.with_lapses(1.0 * self.region(step).contains(state, cue))
        return self.choice.chance(self.learner.advantage(state, cue, step), cue)

    def dig_cues(self, belief: float, step: int = 1) -> list[tuple[float, float]]:
        """The intervals of cues at which a fox with this belief would rather dig than pass."""
        if not self.regions:
            raise InputError("dig_cues needs a Bayesian rule: no other has a table of beliefs.")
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
        """How far an edge may be from its true place: in cue units, or without cues in log-odds.

        It is 1.5 times the most that any edge moved when the grid was last doubled. Beliefs at
        which the region changed shape, and edges past any cue that occurs, are not counted.
        """
        if self.rougher is None:
            return 0.0
        beliefs = np.r_[logit(np.linspace(0, 1, 2001)), np.linspace(-30, 30, 241)]
        low, high = self._cues(2, reach=6.5) if self.scenario.has_cues else (-30, 30)
        moved = 0.0
        for pair in zip(self.regions, self.rougher.regions, strict=True):
            fine, coarse = (
                np.array([r.edges]) if isinstance(r, BeliefRegion) else r.cue_edges(beliefs)
                for r in pair
            )
            moved = max(
                moved, _largest_move(fine.clip(low, high), coarse.clip(low, high), low, high)
            )
        return 1.5 * moved

    @cached_property
    def table(self) -> pd.DataFrame:
        """In step 1, a row for each interval of cues dug at each belief.

        Where none is, both ends are NaN. Only a Bayesian has rows.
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
        """The `chance` of digging on a grid of `step`, `belief` and any `cue`, for figures.

        A learner that is not Bayesian has `advantage` in place of `belief`. With cues there is
        also the `pull`, whose zero places an edge between the grid's nodes.
        """
        cues = self._cues(121, reach=3)
        table = self._chances_by_belief(cues) if self.regions else self._chances_by_advantage(cues)
        return table if self.scenario.has_cues else table.drop(columns=["cue", "pull"])

    @property
    def when_it_digs(self) -> str | None:
        """Whether it digs "always", "never" or "sometimes", over all beliefs and cues."""
        if self.choice.is_random:
            return "sometimes"
        if not self.regions:
            return None
        low, high = self.table.low_cue, self.table.high_cue
        if low.isna().all() and not self.explores:
            return "never"
        return "always" if ((low == -np.inf) & (high == np.inf)).all() else "sometimes"

    def to_dict(self) -> dict[str, Any]:
        """All but the value describe step 1. What has no meaning for the learner is None."""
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

    def _chances_by_belief(self, cues: Array) -> pd.DataFrame:
        has_cues, tables = self.scenario.has_cues, []
        most = _STEPS_SHOWN_WITH_CUES if has_cues else _STEPS_SHOWN
        beliefs = np.linspace(0, 1, 101 if has_cues else 401)
        belief, cue = (x.ravel() for x in np.meshgrid(beliefs, cues))
        for step in np.unique(np.linspace(1, len(self.regions), most).round().astype(int)).tolist():
            advantage = self.learner.advantage(logit(belief), cue, step)
            chance = self.dig_chance(logit(belief), cue, step)
            grid = pd.DataFrame({"step": step, "belief": belief, "cue": cue})
            tables.append(grid.assign(pull=self.choice.pull(advantage, cue), chance=chance))
        return pd.concat(tables, ignore_index=True)

    def _chances_by_advantage(self, cues: Array) -> pd.DataFrame:
        stakes, choice = self.scenario.true_payoffs, self.choice
        turn = -choice.pull(0.0, cues)  # the advantage at which the chance is a half
        margin = max(0.05 * (max(stakes) - min(stakes)), 3 * choice.noise) or 1.0
        low, high = min(*stakes, turn.min() - margin), max(*stakes, turn.max() + margin)
        advantages = np.linspace(low, high, 201 if self.scenario.has_cues else 801)
        advantage, cue = (x.ravel() for x in np.meshgrid(advantages, cues))
        grid = pd.DataFrame({"step": 1, "advantage": advantage, "cue": cue})
        return grid.assign(pull=choice.pull(advantage, cue), chance=choice.chance(advantage, cue))

    def _cues(self, count: int, reach: float) -> Array:
        """Even cues up to `reach` sds past every mean, or just 0 if there are no cues."""
        scenario = self.scenario
        if not scenario.has_cues:
            return np.zeros(1)
        ends = [cue.mean + side * reach * cue.sd for cue in scenario.sounds for side in (-1, 1)]
        return np.linspace(min(ends), max(ends), count)


def _largest_move(fine: Array, coarse: Array, low: float, high: float) -> float:
    """Between two tables (belief, edge), over the rows with equally many edges from low to high."""
    width = max(fine.shape[1], coarse.shape[1])
    inner = []
    for edges in (fine, coarse):
        edges = np.pad(edges, ((0, 0), (0, width - edges.shape[1])), constant_values=low)
        inner.append(np.sort(np.where((edges > low) & (edges < high), edges, np.nan)))
    alike = (np.isnan(inner[0]) == np.isnan(inner[1])).all(axis=1)
    return float(np.nan_to_num(abs(inner[0] - inner[1])[alike]).max(initial=0))
