"""Hold the plan's value curve to Bellman's equation, as the reference model states it."""

from functools import cached_property

import numpy as np
import pandas as pd

from foxabm.planning.policy import Policy
from foxabm.validation import reference
from foxabm.validation.bellman import cut_corner
from foxabm.validation.check_results import CheckResult, LeftOut

_ROUNDING = 1e-9  # of a value, as a share of the largest value and stake
_GRID_OF_CUES = 1e-4  # of the largest stake: what summing over a grid of cues may get wrong
_BELIEFS_WITH_CUES, _BELIEFS_WITHOUT_CUES = 48, 2000  # tried in a plan, over all its steps


class PlanCheck:
    def __init__(self, policy: Policy, fox: reference.ReferenceFox) -> None:
        self.policy, self.fox = policy, fox
        self.stake = max(max(world.reward, world.cost) for world in (fox.good, fox.bad))

    def check(self) -> CheckResult:
        """At its corners a value curve must satisfy Bellman's equation. Between them it is a line.

        A grid's curve has fewer corners than the true one, so there the error may be larger.
        """
        if not self.exists:
            raise LeftOut("this fox does not plan")
        if not self.is_whole:
            return CheckResult(0.0, f"the plan has a value curve for {len(self.policy.plan)} steps")
        table = self._backups
        wrong = table[~(table.residual <= table.allowed)]
        if wrong.empty:
            return CheckResult(1.0, f"Bellman's equation holds to {table.residual.max():.2g}")
        worst = wrong.sort_values("residual").iloc[-1]
        when = f"step {worst.step:.0f}" if self.fox.keys["knows_end"] else "every step"
        return CheckResult(
            0.0,
            f"in {when}, the plan's value at belief {worst.belief:.4g} is {worst.stated:.8g}, "
            f"where Bellman's equation in the reference model gives {worst.backed_up:.8g}",
        )

    @property
    def is_whole(self) -> bool:
        """Whether there is one value curve or, to a known end, one for each step."""
        curves = self.fox.steps if self.fox.keys["knows_end"] else 1
        return not self.exists or len(self.policy.plan) == curves

    @property
    def exists(self) -> bool:
        return isinstance(self.fox, reference.BayesianFox) and self.fox.looks_ahead

    @cached_property
    def _largest_value(self) -> float:
        return max(abs(curve.values).max() for curve in self.policy.plan) if self.exists else 0.0

    @cached_property
    def grid_error(self) -> float:
        has_grid_of_cues = self.fox.has_cues and self.policy.method != "paper"
        return _GRID_OF_CUES * self.stake * has_grid_of_cues

    @cached_property
    @np.errstate(all="ignore")
    def _backups(self) -> pd.DataFrame:
        """The plan's value at some beliefs, beside the value that Bellman's equation gives."""
        assert isinstance(self.fox, reference.BayesianFox)
        plan, tables = self.policy.plan, []
        in_all = _BELIEFS_WITH_CUES if self.fox.has_cues else _BELIEFS_WITHOUT_CUES
        count = max(in_all // len(plan) // 2, 2)
        for step, curve in enumerate(plan, start=1):
            evenly = (np.arange(count) + step * np.sqrt(0.5) % 1) / count  # others in each step
            corners = curve.beliefs[(evenly * len(curve.beliefs)).astype(int)]
            others = np.round(evenly, 3) if self.policy.method == "paper" else evenly
            beliefs = np.r_[corners, others]
            corner_error = 2 * cut_corner(curve.beliefs, curve.values)
            tables.append(
                {
                    "step": np.full(len(beliefs), step),
                    "belief": beliefs,
                    "stated": curve(beliefs),
                    "backed_up": self.fox.bellman(beliefs, step),
                    "allowed": np.repeat([0, corner_error], count),
                }
            )
        table = pd.DataFrame({key: np.concatenate([t[key] for t in tables]) for key in tables[0]})
        table["allowed"] += self.grid_error + _ROUNDING * (self.stake + self._largest_value)
        return table.assign(residual=abs(table.stated - table.backed_up))

    def advantage_error(self, step: int) -> tuple[float, float]:
        """How far below and above the reference's advantage foxabm's may be.

        Where nothing is planned or tabled it is never above, so that a fox must pass at a tie.
        """
        error = self.grid_error if self.policy.follows_regions else 0.0
        if self.policy.method == "paper":
            error += _ROUNDING * self.stake * self.fox.has_cues
        if self.exists and not (self.fox.keys["knows_end"] and step == self.fox.steps):
            error += _ROUNDING * (self.stake + self._largest_value)
            if self.policy.method == "lattice" and not self.fox.keys["knows_end"]:
                # The threshold is exact, though the plan may not be. If Bellman's equation holds
                # to within r, then the plan is within r / death rate of the best one.
                error += 2 * self._largest_residual / self.fox.death_rate
        return error + 10 * _ROUNDING * (self.stake + self._largest_value), error

    @cached_property
    def _largest_residual(self) -> float:
        return float(np.minimum(self._backups.residual, self._backups.allowed).max())
