"""Run every check, and hold the whole family at one false-alarm rate."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from foxabm.defaults import DEFAULT_ALPHA
from foxabm.errors import InputError
from foxabm.population import Population
from foxabm.propagation import Distribution
from foxabm.tables import Simulated, Trials, read_simulated
from foxabm.validation.audit import Audit, audit_titles
from foxabm.validation.bellman import optimality
from foxabm.validation.check import LeftOut, Outcome
from foxabm.validation.departure import Departure
from foxabm.validation.each_world import WorldChecks
from foxabm.validation.lives import Lives
from foxabm.validation.statistics import detectable, holm, interval
from foxabm.validation.whole import WholeChecks

Check = Callable[[], Outcome]

OUTCOMES = ("fail", "inconclusive", "pass")  # worst first
FEWEST_SURVIVORS = 50
HARMLESS_ERROR = 0.001  # in an exact share, however many foxes there are


@dataclass(frozen=True, eq=False)
class Verdict:
    outcome: str  # one of OUTCOMES
    alpha: float
    checks: pd.DataFrame  # name, world, p_value, adjusted_p_value, passed, detail
    left_out: pd.DataFrame  # name, reason
    detectable: dict[str, float]  # the smallest error in each wrong share that would be caught
    notes: list[str]
    audited: dict[str, int] | None = None  # the foxes and steps that were replayed
    first_departure: Departure | None = None
    cause: str | None = None  # a plain one that every departure fits
    better_policy_gain: float | None = None  # a bound, in lifetime payoff

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.outcome,
            "alpha": self.alpha,
            "checks": self.checks.to_dict("records"),
            "left_out": self.left_out.to_dict("records"),
            "detectable": self.detectable,
            "notes": self.notes,
            "audited": self.audited,
            "first_departure": self.first_departure and self.first_departure.to_dict(),
            "cause": self.cause,
            "better_policy_gain": self.better_policy_gain,
        }

    def __repr__(self) -> str:
        failed = [f"{c.name}: {c.detail}" for c in self.checks.itertuples() if not c.passed]
        head = f"{self.outcome} ({len(self.checks)} checks, alpha = {self.alpha:g})"
        return "\n".join([head, *self.notes, *failed])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        head = f"<p><b>{self.outcome}</b> at alpha = {self.alpha:g}</p>"
        return head + notes + self.checks.to_html()


def require_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise InputError(f"alpha = {alpha} must be between 0 and 1, such as {DEFAULT_ALPHA}.")


def validate(
    exact: Distribution,
    population: Population | pd.DataFrame | Simulated,
    alpha: float = DEFAULT_ALPHA,
) -> Verdict:
    """Test foxes, or a table of foxes or of trials, against an exact distribution.

    Correct foxes fail with chance at most `alpha`.
    """
    require_alpha(alpha)
    scenario, trials = exact.scenario, None
    if isinstance(population, pd.DataFrame):
        population = read_simulated(scenario, population)
    if isinstance(population, Simulated):
        population, trials = population.population, population.trials
    theirs = population.scenario
    if (scenario.steps, list(scenario.true_worlds)) != (theirs.steps, list(theirs.true_worlds)):
        raise InputError("The foxes and the exact result must have the same steps and worlds.")

    worlds = [WorldChecks(exact, population, world) for world in population.shares.index]
    whole = WholeChecks(exact, population)
    try:
        audit = Audit(exact.policy, _lives(whole, trials))
        of_steps = audit.all()
    except LeftOut as reason:
        audit, of_steps = None, dict.fromkeys(audit_titles(exact.policy), reason.check)
    groups = {w.world: w.all() for w in worlds} | {"all": whole.all() | of_steps}
    checks, left_out = _run(groups, alpha)

    if not checks.passed.all():
        outcome, notes = "fail", _explanation(exact, population, audit)
    else:
        notes = [*_too_rough(worlds), *_too_few(exact, population)]
        outcome = "inconclusive" if notes else "pass"
    if scenario.own is not None:
        notes.append(
            f"Both routes call {type(scenario.own).__name__}'s own methods, so the verdict cannot "
            "find a fault in its learn or advantage."
        )
    level = alpha / max(len(checks), 1)
    tested_policy = (checks.name == "all: best policy").any()
    return Verdict(
        outcome,
        alpha,
        checks,
        left_out,
        {w.world: detectable(w.alive, *w.wrong_share[1:], level) for w in worlds if w.alive},
        notes,
        audited=audit.size if audit else None,
        first_departure=audit.first_departure if audit else None,
        cause=audit.cause if audit else None,
        better_policy_gain=optimality(exact.policy).gain if tested_policy else None,
    )


def _lives(whole: WholeChecks, trials: Trials | None) -> Lives:
    """The lives to audit: all of a table's, or the first of a simulation's."""
    whole.needs_the_same_grid()
    scenario, first_trials = whole.exact.scenario, whole.population.first_trials
    if trials is not None:
        lives = Lives.of_table(scenario, trials)
    elif first_trials is not None and len(first_trials):
        lives = Lives(scenario, first_trials)
    else:
        raise LeftOut("there is no table of trials")
    if scenario.has_cues and "cue" not in lives.rows:
        raise LeftOut("the trials have no cue column")
    return lives


def _run(groups: dict[str, dict[str, Check]], alpha: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The checks that apply, as one family, and those that do not."""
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
    return checks, pd.DataFrame(left_out, columns=["name", "reason"])


def _explanation(exact: Distribution, population: Population, audit: Audit | None) -> list[str]:
    if audit and audit.first_departure:
        cause = [f"Every departure fits one cause: {audit.cause}."] if audit.cause else []
        return [str(audit.first_departure), *cause]
    if audit is None and _looks_flipped(exact, population):
        return [
            "The beliefs look like the probability of the good world. "
            "foxabm expects the probability of the bad one: give 1 - belief."
        ]
    return []


def _too_rough(worlds: list[WorldChecks]) -> list[str]:
    """Checks forgive the exact result's error, so agreement within a large one shows nothing."""
    notes = []
    for checks in worlds:
        count, error = checks.wrong_share[0], checks.exact.shares.error[checks.world]
        half_width = np.ptp(interval(count, checks.alive)) / 2
        if not (error <= HARMLESS_ERROR or error <= half_width):
            notes.append(
                f"The exact result is too rough to judge these foxes: in the {checks.world} world "
                f"its error is {100 * error:.2g} percentage points, and their 95% interval is "
                f"{100 * half_width:.2g} either way. Try a smaller tolerance or more resolution."
            )
    return notes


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
