"""Run every check, and hold the whole family at one false-alarm rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from foxabm.defaults import DEFAULT_ALPHA
from foxabm.errors import InputError
from foxabm.exact import Distribution
from foxabm.population import Population
from foxabm.population.foreign import read_foxes
from foxabm.validation.check import LeftOut
from foxabm.validation.each_world import WorldChecks
from foxabm.validation.statistics import detectable, holm
from foxabm.validation.whole import WholeChecks

OUTCOMES = ("fail", "inconclusive", "pass")  # worst first
FEWEST_SURVIVORS = 50


@dataclass(frozen=True, eq=False)
class Verdict:
    outcome: str  # one of OUTCOMES
    alpha: float
    checks: pd.DataFrame  # name, world, p_value, adjusted_p_value, passed, detail
    left_out: pd.DataFrame  # name, reason
    detectable: dict[str, float]  # the smallest error in each wrong share that would be caught
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.outcome,
            "alpha": self.alpha,
            "checks": self.checks.to_dict("records"),
            "left_out": self.left_out.to_dict("records"),
            "detectable": self.detectable,
            "notes": self.notes,
        }

    def __repr__(self) -> str:
        failed = [f"{c.name}: {c.detail}" for c in self.checks.itertuples() if not c.passed]
        head = f"{self.outcome} ({len(self.checks)} checks, alpha = {self.alpha:g})"
        return "\n".join([head, *failed, *self.notes])

    def _repr_html_(self) -> str:
        return f"<p><b>{self.outcome}</b> at alpha = {self.alpha:g}</p>{self.checks.to_html()}"


def require_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise InputError(f"alpha = {alpha} must be between 0 and 1, such as {DEFAULT_ALPHA}.")


def validate(
    exact: Distribution, population: Population | pd.DataFrame, alpha: float = DEFAULT_ALPHA
) -> Verdict:
    """Test foxes, or a table of them, against an exact distribution.

    Correct foxes fail with chance at most `alpha`.
    """
    if isinstance(population, pd.DataFrame):
        population, _ = read_foxes(exact.scenario, population)
    require_alpha(alpha)
    scenario, theirs = exact.scenario, population.scenario
    if (scenario.steps, list(scenario.true_worlds)) != (theirs.steps, list(theirs.true_worlds)):
        raise InputError("The foxes and the exact result must have the same steps and worlds.")
    worlds = [WorldChecks(exact, population, world) for world in population.shares.index]
    groups = {w.world: w.all() for w in worlds} | {"all": WholeChecks(exact, population).all()}
    rows, left_out = [], []
    for world, group in groups.items():
        for title, check in group.items():
            name = f"{world}: {title}"
            try:
                outcome = check()
                rows.append((name, world, outcome.p_value, outcome.detail))
            except LeftOut as reason:
                left_out.append((name, str(reason)))
    checks = pd.DataFrame(rows, columns=["name", "world", "p_value", "detail"])
    checks.insert(3, "adjusted_p_value", holm(checks.p_value.to_numpy(float)))
    checks.insert(4, "passed", checks.adjusted_p_value > alpha)

    notes = _too_few(exact, population)
    outcome_name = "fail" if not checks.passed.all() else "inconclusive" if notes else "pass"
    if outcome_name == "fail" and _looks_flipped(exact, population):
        notes = [
            "The beliefs look like the probability of the good world. "
            "foxabm expects the probability of the bad one: give 1 - belief."
        ]
    level = alpha / max(len(checks), 1)
    reach = {w.world: detectable(w.alive, *w.wrong_share[1:], level) for w in worlds if w.alive}
    skipped = pd.DataFrame(left_out, columns=["name", "reason"])
    return Verdict(outcome_name, alpha, checks, skipped, reach, notes)


def _too_few(exact: Distribution, population: Population) -> list[str]:
    tally, prior = population.tally, exact.scenario.prior
    expected = np.array([prior < 1, prior > 0]) if population.by_prior else tally.born > 0
    return [
        f"Survivors in the {world} world: {alive}, and a pass needs {FEWEST_SURVIVORS}. "
        "Use more foxes or fewer steps."
        for world, alive, due in zip(exact.scenario.true_worlds, tally.alive, expected, strict=True)
        if due and alive < FEWEST_SURVIVORS
    ]


def _looks_flipped(exact: Distribution, population: Population) -> bool:
    seen = population.shares[["believe_bad", "believe_good"]].dropna()
    expected = exact.shares.loc[seen.index, seen.columns].to_numpy()
    as_given, flipped = (abs(seen.to_numpy()[:, ::way] - expected).sum() for way in (1, -1))
    return bool(flipped < as_given / 4)
