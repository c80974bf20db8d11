"""Check foxabm's plan against Bellman's equation, as the reference model states it.

The *plan* is the best expected future payoff as a function of belief. It is stored as a *value
curve*, which is linear between its nodes. A *backup* applies Bellman's equation once to the curve,
and the *residual* is how much that changes a value. The correct plan has no residual.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from foxabm.planning.policy import Policy
from foxabm.validation import reference
from foxabm.validation.bellman import interpolation_error
from foxabm.validation.check_results import CheckResult, LeftOut

_ROUNDING = 1e-9  # arithmetic error, as a fraction of the largest value plus the largest payoff
# The error of a sum over a grid of cues, as a fraction of the largest payoff.
_CUE_GRID_ERROR = 1e-4
_BELIEFS_WITH_CUES, _BELIEFS_WITHOUT_CUES = 48, 2000  # how many are tested, over all steps together


class PlanCheck:
    """The check of a policy's plan, and the error that the plan may cause in an advantage."""

    def __init__(self, policy: Policy, fox: reference.ReferenceFox) -> None:
        self.policy, self.fox = policy, fox
        self.largest_payoff = max(max(world.reward, world.cost) for world in (fox.good, fox.bad))

    def check(self) -> CheckResult:
        """Check that the value curve satisfies Bellman's equation at a sample of beliefs.

        A curve that was computed on a grid has interpolation error, so a larger residual is allowed
        between its nodes than at them.
        """
        if not self.exists:
            raise LeftOut("this fox does not plan")
        if not self.has_every_curve:
            return CheckResult(
                0.0, f"the plan has the wrong number of value curves: {len(self.policy.plan)}"
            )
        table = self._backups
        wrong = table[~(table.residual <= table.allowed)]
        if wrong.empty:
            return CheckResult(1.0, f"Bellman's equation holds to {table.residual.max():.2g}")
        worst = wrong.sort_values("residual").iloc[-1]
        when = f"step {worst.step:.0f}" if self.fox.keys["knows_end"] else "every step"
        return CheckResult(
            0.0,
            f"in {when}, the plan's value at belief {worst.belief:.4g} is {worst.stated:.8g}, "
            f"but Bellman's equation in the reference model gives {worst.backed_up:.8g}",
        )

    @property
    def has_every_curve(self) -> bool:
        """Whether the plan has one value curve or, with a known end, one for each step.

        It is also true if the fox does not plan.
        """
        curves = self.fox.steps if self.fox.keys["knows_end"] else 1
        return not self.exists or len(self.policy.plan) == curves

    @property
    def exists(self) -> bool:
        """Whether the fox plans, according to the reference model."""
        return isinstance(self.fox, reference.BayesianFox) and self.fox.looks_ahead

    @cached_property
    def _largest_value(self) -> float:
        return max(abs(curve.values).max() for curve in self.policy.plan) if self.exists else 0.0

    @cached_property
    def grid_error(self) -> float:
        """The error in a value that is allowed because continuous cues are summed over a grid."""
        has_grid_of_cues = self.fox.has_cues and self.policy.method != "paper"
        return _CUE_GRID_ERROR * self.largest_payoff * has_grid_of_cues

    @cached_property
    @np.errstate(all="ignore")
    def _backups(self) -> pd.DataFrame:
        """The plan's `stated` value at some beliefs, its `backed_up` value, and their residual.

        Half of the beliefs are nodes of the curve, and half are evenly spaced. The column `allowed`
        has the largest residual that is acceptable at each.
        """
        assert isinstance(self.fox, reference.BayesianFox)
        plan, tables = self.policy.plan, []
        in_all = _BELIEFS_WITH_CUES if self.fox.has_cues else _BELIEFS_WITHOUT_CUES
        count = max(in_all // len(plan) // 2, 2)
        for step, curve in enumerate(plan, start=1):
            # An irrational offset gives each step different beliefs.
            evenly = (np.arange(count) + step * np.sqrt(0.5) % 1) / count
            nodes = curve.beliefs[(evenly * len(curve.beliefs)).astype(int)]
            others = np.round(evenly, 3) if self.policy.method == "paper" else evenly
            beliefs = np.r_[nodes, others]
            between_nodes = 2 * interpolation_error(curve.beliefs, curve.values)
            tables.append(
                {
                    "step": np.full(len(beliefs), step),
                    "belief": beliefs,
                    "stated": curve(beliefs),
                    "backed_up": self.fox.bellman(beliefs, step),
                    "allowed": np.repeat([0, between_nodes], count),
                }
            )
        table = pd.DataFrame({key: np.concatenate([t[key] for t in tables]) for key in tables[0]})
        table["allowed"] += self.grid_error + _ROUNDING * (
            self.largest_payoff + self._largest_value
        )
        return table.assign(residual=abs(table.stated - table.backed_up))

    def advantage_error(self, step: int) -> tuple[float, float]:
        """Return how far foxabm's advantage may be below, and above, the reference model's.

        If the decision depends neither on a plan nor on a grid of cues, foxabm's advantage is not
        allowed to be any higher. The check therefore fails if a fox digs at an advantage of exactly
        zero.
        """
        error = self.grid_error if self.policy.follows_regions else 0.0
        if self.policy.method == "paper":
            error += _ROUNDING * self.largest_payoff * self.fox.has_cues
        if self.exists and not (self.fox.keys["knows_end"] and step == self.fox.steps):
            error += _ROUNDING * (self.largest_payoff + self._largest_value)
            if self.policy.method == "lattice" and not self.fox.keys["knows_end"]:
                # foxabm's threshold for digging is exact, though the plan may not be. If Bellman's
                # equation holds to within r, then the plan is within r / death rate of the best
                # one.
                error += 2 * self._largest_residual / self.fox.death_rate
        return error + 10 * _ROUNDING * (self.largest_payoff + self._largest_value), error

    @cached_property
    def _largest_residual(self) -> float:
        """The largest residual, capped at what is allowed so that a wrong plan gains no leeway."""
        return float(np.minimum(self._backups.residual, self._backups.allowed).max())
