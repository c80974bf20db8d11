"""Run every check, and combine the results into one verdict.

The checks form one family of tests. Holm's correction keeps the false-alarm rate of the whole
family, which is the probability that correct foxes fail any check, at or below `alpha`. A check
whose assumptions do not hold is *left out*, and the verdict lists it with the reason.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from numbers import Real
from typing import Any

import pandas as pd

from foxabm.common.arguments import require_type
from foxabm.common.completion import offers
from foxabm.common.defaults import DEFAULT_ALPHA
from foxabm.errors import InputError
from foxabm.planning import solve
from foxabm.planning.policy import Policy
from foxabm.population import Population
from foxabm.propagation import Distribution
from foxabm.scenario import Scenario
from foxabm.tables import SimulatedTable, Trials, read_simulated
from foxabm.validation.against_reference import ReferenceChecks
from foxabm.validation.all_foxes import AllFoxesChecks
from foxabm.validation.audit import Audit, audit_titles
from foxabm.validation.bellman import optimality
from foxabm.validation.check_results import CheckResult, LeftOut
from foxabm.validation.comparison_tables import side_by_side
from foxabm.validation.departure import Departure
from foxabm.validation.each_world import WorldChecks
from foxabm.validation.episodes import EpisodeChecks
from foxabm.validation.implied import with_implied_values
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.reported import ReportedChecks
from foxabm.validation.statistics import detectable, holm
from foxabm.validation.verdict_notes import (
    NOTHING_TO_REPLAY,
    custom_learner_notes,
    departure_notes,
    explanation,
    few_survivors_notes,
    imprecision_notes,
    replay_notes,
)

Check = Callable[[], CheckResult]

OUTCOMES = ("fail", "inconclusive", "pass")  # worst first


@offers(
    "alpha",
    "audited",
    "better_policy_gain",
    "cause",
    "checks",
    "detectable",
    "first_departure",
    "left_out",
    "notes",
    "outcome",
    "to_dict",
)
@dataclass(frozen=True, eq=False)
class Verdict:
    """The outcome of all the checks of a population, with the result of each.

    `foxabm.validate` returns a verdict, and the results of `foxabm.run` and `foxabm.check` hold one
    as `.verdict`. Printing it shows the outcome, the notes and any failed checks. A notebook shows
    the whole table of checks. docs/validation.md explains each check.

    Attributes
    ----------
    outcome : {"pass", "fail", "inconclusive"}
        It is "fail" if any check fails. It is "inconclusive" if none fails, but a world has fewer
        than 50 survivors or the exact result is too imprecise to test the foxes against. If the
        learner has no exact result, only the recorded steps are checked, and a note says so.
    alpha : float
        The false-alarm rate: correct foxes fail with at most this probability.
    checks : pandas.DataFrame
        A row for each check that was made. Its columns are `name` (such as "good: survival"),
        `world` (the world of birth of the foxes tested, or "all"), `p_value`, `adjusted_p_value`
        (after Holm's correction), `passed` (whether the adjusted p-value exceeds `alpha`) and
        `detail` (what was observed, in words).
    left_out : pandas.DataFrame
        A row for each check that does not apply, with the columns `name` and `reason`.
    detectable : dict of str to float
        For each world that has survivors, the smallest error in the share of foxes with the wrong
        belief that would be detected 95% of the time. A value of 0.02 is 2 percentage points.
        It is empty if there is no exact result.
    notes : list of str
        Sentences that explain a failure or an inconclusive outcome, or state a limit of the checks.
    audited : dict or None
        The numbers of "foxes" and "steps" that the audit checked, or None if there was no audit.
    first_departure : Departure or None
        The earliest step that the model rules out, in the first fox that has such a step. It has
        the attributes `fox`, `step`, `what`, `found`, `expected`, `row` and `life`.
    cause : str or None
        A common mistake that explains the failure, in words, if one was identified.
    better_policy_gain : float or None
        A bound on the expected lifetime payoff that a better policy could add, from Bellman's
        equation at a sample of beliefs. It is None if the check "all: best policy" was left out, as
        it is for a fox that is not optimal.

    Examples
    --------
    >>> import foxabm
    >>> policy = foxabm.solve("simple")
    >>> verdict = foxabm.validate(foxabm.propagate(policy), foxabm.simulate(policy, 500, seed=1))
    >>> verdict.outcome
    'pass'
    >>> list(verdict.checks.columns)
    ['name', 'world', 'p_value', 'adjusted_p_value', 'passed', 'detail']
    >>> verdict.audited["foxes"]
    500
    >>> verdict.first_departure is None
    True
    """

    outcome: str
    alpha: float
    checks: pd.DataFrame
    left_out: pd.DataFrame
    detectable: dict[str, float]
    notes: list[str]
    audited: dict[str, int] | None = None
    first_departure: Departure | None = None
    cause: str | None = None
    better_policy_gain: float | None = None
    # The tables that were tested, by name. A results folder stores these same tables.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Return the verdict as plain Python values, as under `validation` in the JSON output.

        Returns
        -------
        dict
            A key for each attribute, except that the outcome is under "verdict". Each of the two
            tables is a list with a dictionary for each row, and "first_departure" is a dictionary
            or None.
        """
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
    """Raise `InputError` unless the false-alarm rate is strictly between 0 and 1."""
    require_type("alpha", alpha, Real, f"a number, such as {DEFAULT_ALPHA}")
    if not 0 < alpha < 1:
        raise InputError(f"alpha = {alpha} must be between 0 and 1, such as {DEFAULT_ALPHA}.")


def validate(
    exact: Distribution,
    population: Population | pd.DataFrame | SimulatedTable,
    alpha: float = DEFAULT_ALPHA,
) -> Verdict:
    """Test whether simulated foxes agree with the exact result and with the model.

    The foxes' final beliefs, digs, lifespans and payoffs are compared with the exact result. Where
    single steps were recorded, each is checked against the model. foxabm's own steps and plan are
    also compared with the reference model, which is a separate implementation. docs/validation.md
    describes every check, and what a verdict of "pass" does and does not show.

    Parameters
    ----------
    exact : Distribution
        The exact result, from `foxabm.propagate`.
    population : Population or pandas.DataFrame
        The foxes to test: the result of `foxabm.simulate`, a table with a row for each fox, or a
        table of trials, with a row for each fox and step. docs/files.md lists the columns. To read
        a file, or to say how a table should be read, use `foxabm.check`.
    alpha : float, default 0.001
        The false-alarm rate of all the checks together. Correct foxes fail with at most this
        probability, provided that the exact result's estimated error covers its true error.

    Returns
    -------
    Verdict
        The `outcome` ("pass", "fail" or "inconclusive"), the table of `checks`, and any explanation
        of a failure. Foxes that fail do not raise an exception.

    Raises
    ------
    InputError
        If `alpha` is not between 0 and 1, if a table cannot be read, or if the foxes and the exact
        result have different worlds or numbers of steps.

    Examples
    --------
    >>> import foxabm
    >>> policy = foxabm.solve("simple")
    >>> exact = foxabm.propagate(policy)
    >>> foxes = foxabm.simulate(policy, 500, seed=1, trials=True)
    >>> foxabm.validate(exact, foxes).outcome
    'pass'

    A table of trials that records the probability of the good world, not the bad one, fails:

    >>> flipped = foxes.trials.assign(belief=1 - foxes.trials.belief)
    >>> verdict = foxabm.validate(exact, flipped)
    >>> verdict.outcome
    'fail'
    >>> "belief is given for the good world" in verdict.cause
    True
    """
    require_alpha(alpha)
    require_type("exact", exact, Distribution, "the result of foxabm.propagate")
    foxes = Population | pd.DataFrame | SimulatedTable
    require_type("population", population, foxes, "the result of foxabm.simulate, or a DataFrame")
    if isinstance(population, pd.DataFrame):
        population = read_simulated(exact.scenario, population)
        population.log.warn()
    if isinstance(population, SimulatedTable):
        return validate_table(
            exact.policy, exact, with_implied_values(exact.policy, population), alpha
        )
    return validate_population(exact, population, alpha)


def validate_table(
    policy: Policy, exact: Distribution | None, table: SimulatedTable, alpha: float
) -> Verdict:
    """Return the verdict on a table that another program wrote. `exact` is None if there is none.

    If the table fails, and a likely fault was noticed while it was read, that fault is given as the
    cause in place of any that the audit found.
    """
    if exact is None:
        verdict = validate_without_exact(policy, table.population, alpha, trials=table.trials)
    else:
        verdict = validate_population(exact, table.population, alpha, trials=table.trials)
    if verdict.outcome != "fail" or not table.likely_fault:
        return verdict
    departure = [str(verdict.first_departure)] if verdict.first_departure else []
    notes = [f"The likely cause: {table.likely_fault}.", *departure]
    return replace(verdict, notes=notes, cause=table.likely_fault)


def validate_population(
    exact: Distribution,
    population: Population,
    alpha: float,
    *,
    trials: Trials | None = None,
    more_checks: Mapping[str, Check] = {},
) -> Verdict:
    """Run every check that applies to a population, and return the verdict.

    `trials` are the recorded steps, if the foxes came from another program's table. `more_checks`
    are extra checks, by name, which share the false-alarm rate with the rest.
    """
    scenario, theirs = exact.scenario, population.scenario
    if (scenario.steps, list(scenario.true_worlds)) != (theirs.steps, list(theirs.true_worlds)):
        raise InputError("The foxes and the exact result must have the same steps and worlds.")

    worlds = [WorldChecks(exact, population, world) for world in population.shares.index]
    pooled, tables = AllFoxesChecks(exact, population), side_by_side(exact, population)
    audit, lives = None, None
    try:
        lives = _steps_to_audit(scenario, population, trials)
        pooled.needs_the_same_grid()
        audit = Audit(exact.policy, lives)
        of_steps = audit.all()
    except LeftOut as reason:
        of_steps = dict.fromkeys(audit_titles(exact.policy), reason.check)
    # Recorded steps go unaudited only if the exact result is on the paper's grid and the foxes are
    # not. Those foxes followed the default method's policy, so that policy is the one to compare
    # with the reference model.
    reference = ReferenceChecks(
        solve(scenario) if lives and not audit else exact.policy, lives, population
    )
    reported = [ReportedChecks(world, tables) for world in worlds]
    groups = {w.world: w.all() | r.all() for w, r in zip(worlds, reported, strict=True)}
    for world, group in groups.items():
        group |= EpisodeChecks(exact, population, world, tables.get("episodes")).all()
    groups["all"] = pooled.all() | of_steps | reference.all() | dict(more_checks)
    checks, left_out = run_checks(groups, alpha)
    level = alpha / len(checks)  # Holm's correction fails any p-value at or below this

    if not checks.passed.all():
        outcome = "fail"
        notes = explanation(exact, population, audit) or reference.explanation()
    else:
        notes = [*imprecision_notes(worlds), *few_survivors_notes(population)]
        notes = notes or [note for world in reported for note in world.imprecision_notes(level)]
        outcome = "inconclusive" if notes else "pass"
    notes += custom_learner_notes(scenario)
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


def validate_without_exact(
    policy: Policy, population: Population, alpha: float, *, trials: Trials | None = None
) -> Verdict:
    """Return the verdict on foxes that have no exact result, by replaying their recorded steps.

    `trials` is as in `validate_population`. Without recorded steps, the outcome is "inconclusive".
    """
    audit, lives = None, None
    try:
        lives = _steps_to_audit(policy.scenario, population, trials)
        audit = Audit(policy, lives)
        of_steps = audit.all()
    except LeftOut as reason:
        of_steps = dict.fromkeys(audit_titles(policy), reason.check)
    reference = ReferenceChecks(policy, lives, population)
    of_totals = {"totals against the exact result": LeftOut("there is no exact result").check}
    checks, left_out = run_checks({"all": of_steps | reference.all() | of_totals}, alpha)

    if not checks.passed.all():
        outcome, notes = "fail", departure_notes(audit) or reference.explanation()
    else:
        notes = few_survivors_notes(population) if audit else [NOTHING_TO_REPLAY]
        outcome = "inconclusive" if notes else "pass"
        notes += replay_notes(audit) if audit else []
    return Verdict(
        outcome,
        alpha,
        checks,
        left_out,
        {},
        [*notes, *custom_learner_notes(policy.scenario)],
        audited=audit.size if audit else None,
        first_departure=(audit and audit.first_departure) or reference.first_departure,
        cause=audit.cause if audit else None,
    )


def _steps_to_audit(
    scenario: Scenario, population: Population, trials: Trials | None
) -> RecordedTrials:
    """Return the steps to audit: all of a table's, or those of a simulation's first foxes."""
    if trials is not None:
        return RecordedTrials.of_table(scenario, trials)
    first_trials = population.first_trials
    if first_trials is None or first_trials.empty:
        raise LeftOut("there is no table of trials")
    if scenario.has_cues and "cue" not in first_trials:
        raise LeftOut("the trials have no cue column")
    return RecordedTrials(scenario, first_trials)


def run_checks(
    groups: dict[str, dict[str, Check]], alpha: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run the checks, and return the tables `Verdict.checks` and `Verdict.left_out`.

    `groups` holds the checks of each world, and those of "all" worlds, by title.
    """
    rows, left_out = [], []
    for world, group in groups.items():
        for title, check in group.items():
            name = f"{world}: {title}"
            try:
                result = check()
                rows.append((name, world, result.p_value, result.detail))
            except LeftOut as reason:
                left_out.append((name, str(reason)))
    checks = pd.DataFrame(rows, columns=["name", "world", "p_value", "detail"])
    checks.insert(3, "adjusted_p_value", holm(checks.p_value.to_numpy(float)))
    checks.insert(4, "passed", checks.adjusted_p_value > alpha)
    return checks, pd.DataFrame(left_out, columns=["name", "reason"])
