"""Run every check, and hold the whole family at one false-alarm rate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common.defaults import DEFAULT_ALPHA
from foxabm.errors import InputError
from foxabm.planning import solve
from foxabm.planning.policy import Policy
from foxabm.population import Population
from foxabm.propagation import Distribution
from foxabm.scenario import Scenario
from foxabm.tables import Simulated, Trials, read_simulated
from foxabm.validation.against_reference import ReferenceChecks
from foxabm.validation.all_foxes import WholeChecks
from foxabm.validation.audit import Audit, audit_titles
from foxabm.validation.bellman import optimality
from foxabm.validation.check_results import CheckResult, LeftOut
from foxabm.validation.comparison_tables import side_by_side
from foxabm.validation.departure import Departure
from foxabm.validation.each_world import WorldChecks
from foxabm.validation.implied_beliefs import with_implied_beliefs
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.reported import ReportedChecks
from foxabm.validation.statistics import detectable, holm, interval

Check = Callable[[], CheckResult]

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
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # as tested, for storing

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
    if isinstance(population, pd.DataFrame):
        population = read_simulated(exact.scenario, population)
    if isinstance(population, Simulated):
        return judge_table(exact, with_implied_beliefs(exact.policy, population), alpha)
    return judge(exact, population, alpha)


def judge_table(exact: Distribution, table: Simulated, alpha: float) -> Verdict:
    """Another program's table. A fault that was seen in reading it explains a failure best."""
    verdict = judge(exact, table.population, alpha, trials=table.trials)
    if verdict.outcome != "fail" or not table.likely_fault:
        return verdict
    departure = [str(verdict.first_departure)] if verdict.first_departure else []
    notes = [f"The likely cause: {table.likely_fault}.", *departure]
    return replace(verdict, notes=notes, cause=table.likely_fault)


def judge(
    exact: Distribution,
    population: Population,
    alpha: float,
    *,
    trials: Trials | None = None,
    more_checks: Mapping[str, Check] = {},
) -> Verdict:
    """`trials` are those of another program's table. `more_checks` join the family."""
    scenario, theirs = exact.scenario, population.scenario
    if (scenario.steps, list(scenario.true_worlds)) != (theirs.steps, list(theirs.true_worlds)):
        raise InputError("The foxes and the exact result must have the same steps and worlds.")

    worlds = [WorldChecks(exact, population, world) for world in population.shares.index]
    whole, tables = WholeChecks(exact, population), side_by_side(exact, population)
    audit, lives = None, None
    try:
        lives = _lives(scenario, population, trials)
        whole.needs_the_same_grid()
        audit = Audit(exact.policy, lives)
        of_steps = audit.all()
    except LeftOut as reason:
        of_steps = dict.fromkeys(audit_titles(exact.policy), reason.check)
    # Foxes that measure the bias of the paper's grid followed the default method's policy.
    reference = ReferenceChecks(solve(scenario) if lives and not audit else exact.policy, lives)
    reported = [ReportedChecks(world, tables) for world in worlds]
    groups = {w.world: w.all() | r.all() for w, r in zip(worlds, reported, strict=True)}
    groups["all"] = whole.all() | of_steps | reference.all() | dict(more_checks)
    checks, left_out = _run(groups, alpha)
    level = alpha / len(checks)

    if not checks.passed.all():
        outcome = "fail"
        notes = _explanation(exact, population, audit) or reference.explanation()
    else:
        notes = [*_too_rough(worlds), *_too_few(exact, population)]
        notes = notes or [note for world in reported for note in world.too_rough(level)]
        outcome = "inconclusive" if notes else "pass"
    if scenario.custom_learner is not None:
        notes.append(
            f"Both routes and the reference model call {type(scenario.custom_learner).__name__}'s "
            "own methods, so the verdict cannot find a fault in its learn or advantage."
        )
    tested_policy = (checks.name == "all: best policy").any()
    return Verdict(
        outcome,
        alpha,
        checks,
        left_out,
        {w.world: detectable(w.alive, *w.wrong_share[1:], level) for w in worlds if w.alive},
        notes,
        audited=audit.size if audit else None,
        first_departure=(audit and audit.first_departure) or reference.first_departure,
        cause=audit.cause if audit else None,
        better_policy_gain=optimality(exact.policy).gain if tested_policy else None,
        tables=tables,
    )


def failure_without_exact(policy: Policy, population: Population, alpha: float) -> Verdict | None:
    """With no exact result foxes cannot pass, but they fail if they depart from the reference."""
    reference = ReferenceChecks(policy, _lives(policy.scenario, population, None))
    checks, left_out = _run({"all": reference.all()}, alpha)
    if checks.passed.all():
        return None
    notes, departure = reference.explanation(), reference.first_departure
    return Verdict("fail", alpha, checks, left_out, {}, notes, first_departure=departure)


def _lives(scenario: Scenario, population: Population, trials: Trials | None) -> RecordedTrials:
    """The lives to audit: all of a table's, or the first of a simulation's."""
    if trials is not None:
        return RecordedTrials.of_table(scenario, trials)
    first_trials = population.first_trials
    if first_trials is None or first_trials.empty:
        raise LeftOut("there is no table of trials")
    if scenario.has_cues and "cue" not in first_trials:
        raise LeftOut("the trials have no cue column")
    return RecordedTrials(scenario, first_trials)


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
        return [str(audit.first_departure), *(cause or _on_the_scale_of_belief(audit))]
    if audit is None and _looks_flipped(exact, population):
        return [
            "The beliefs look like the probability of the good world. "
            "foxabm expects the probability of the bad one: give 1 - belief."
        ]
    return []


def _on_the_scale_of_belief(audit: Audit) -> list[str]:
    only_beliefs_depart = audit.lives.from_table and list(audit.firsts) == ["belief"]
    if audit.policy.scenario.has_belief or not only_beliefs_depart:
        return []
    return [
        "This learner has no belief, and foxabm shows its value on a scale of its own. If the "
        "table uses another scale, leave that column out with --column belief=."
    ]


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
                f"{100 * half_width:.2g} either way. {_cure(checks, half_width / error)}"
            )
    return notes


def _cure(checks: WorldChecks, ratio: float) -> str:
    """`ratio` is the half-width of the foxes' interval over the exact result's error."""
    if checks.exact.refinement.can_be_refined:
        return f"Give a tolerance of {HARMLESS_ERROR / 2:g} or less, and no fixed resolution."
    share = ratio**2 / 2  # an interval's width goes as one over the root of the number of foxes
    if not share * checks.alive > 2 * FEWEST_SURVIVORS:
        return "It cannot be made finer. A scenario with fewer steps may have a smaller error."
    foxes = int(share * checks.population.tally.born.sum())
    return f"It cannot be made finer. {foxes:,} foxes could be judged, though less strictly."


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
