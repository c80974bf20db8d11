"""Provide `solve`, which finds the policy by the most accurate method that a scenario allows."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from foxabm.errors import InputError, require_choice
from foxabm.learners import BayesRule, CustomRule, DeltaRule
from foxabm.learners.delta import require_rates
from foxabm.learners.elementwise import require_elementwise
from foxabm.learners.extendable import with_plan
from foxabm.parallel import keep_freed_memory, one_blas_thread
from foxabm.planning.on_grid import GridSize, solve_on_grids
from foxabm.planning.paper_grid import solve_on_paper_grid
from foxabm.planning.policy import METHODS, Policy, with_scenario
from foxabm.planning.without_cues import solve_on_lattice, solve_to_a_known_end
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.scenario.sections import CHOICE_KEYS, HABIT_KEYS

# The sequences of grids that are solved in turn. The last grid gives the policy, and the others
# give a first guess and the estimate of its error. `_WITH_CUES_FROM_COARSE` is for
# `solve_on_finer_grids`, whose caller may stop at any grid.
_WITHOUT_CUES = GridSize(256), GridSize(512), GridSize(1024)
_WITH_CUES = GridSize(128, 64), GridSize(256, 128), GridSize(512, 256)
_WITH_CUES_AND_KNOWN_END = (
    GridSize(64, 48),
    GridSize(128, 64, region_multiple=2),
    GridSize(256, 128, region_multiple=2),
)
_WITH_CUES_FROM_COARSE = (
    GridSize(32, 48, region_multiple=2),
    GridSize(64, 96, region_multiple=2),
    GridSize(128, 128, region_multiple=2),
    GridSize(256, 192, region_multiple=2),
    GridSize(512, 256),
)

Solver = Callable[[Scenario], Iterable[Policy]]


def solve(scenario: Source, method: str = "auto", *, learner: Learner | None = None) -> Policy:
    """Find the policy that the fox of a scenario follows, and its expected payoff.

    For the optimal fox, this solves the dynamic program that maximises its expected lifetime
    payoff. A subclass of `BayesLearner` is given the same solution. For any other learner there is
    nothing to solve, and the policy just holds its rules.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The name of a bundled scenario ("simple" or "cues"), the path of a scenario file, a mapping
        of its keys, or a `Scenario` from `load`.
    method : {"auto", "paper"}, default "auto"
        "auto" uses an exact method where there is one, and otherwise a fine grid of beliefs.
        "paper" uses the grid of the paper's Appendix B.
    learner : Learner, optional
        A custom learner, which takes the place of the scenario's rule.

    Returns
    -------
    Policy
        The policy, with its `value`, its dig region (`table`, `dig_cues`) and their errors.

    Raises
    ------
    InputError
        If the scenario is not valid, or the method cannot handle its learner.

    Warns
    -----
    UserWarning
        If policy iteration did not converge, if a fox with the delta rule will never dig, or if the
        single cue threshold of the paper's method is not the best dig region.

    Examples
    --------
    The optimal fox of the paper's first scenario digs until it is 88% sure that its world is bad.

    >>> import foxabm
    >>> policy = foxabm.solve("simple")
    >>> round(policy.to_dict()["belief_threshold"], 4)
    0.884
    >>> round(policy.value, 4)
    3.6687
    """
    require_choice("method", method, METHODS)
    scenario = load(scenario, learner=learner)
    sizes = _WITH_CUES_AND_KNOWN_END if scenario.learner.knows_end else _WITH_CUES
    keep_freed_memory()
    with one_blas_thread():
        if method == "paper":
            policy = solve_on_paper_grid(scenario)
        else:
            *_, policy = _policies(scenario, partial(solve_on_grids, sizes=sizes))
    if not policy.converged:
        warnings.warn(
            "Policy iteration did not converge: the policy may not be optimal.", stacklevel=2
        )
    if scenario.learner.rule == "delta" and _never_digs(policy):
        warnings.warn(
            f"This delta fox will never dig: its first value is {policy.learner.start():g}, "
            "and passing teaches it nothing. Raise learner.first_value or learner.bias, or give "
            "it some learner.noise.",
            stacklevel=2,
        )
    return policy


def solve_on_finer_grids(scenario: Scenario, *, compiled: bool = False) -> Iterable[Policy]:
    """Return policies from successively finer grids, so that the caller can stop at any of them.

    These are only for calculations that simulate no foxes, such as the exact results of a sweep.
    Simulated foxes must follow the policy from `solve`, which does not depend on a tolerance. If no
    grid is needed, there is only one policy.

    Without cues, only the finest policy is returned. The beliefs that foxes reach are then far
    apart, so the thresholds from two coarse grids often fall in the same gap between them. The two
    policies would give the same shares, and wrongly appear to have no error.

    `compiled` chooses faster code for a scenario with cues, which may first have to be compiled.
    """
    plans = _policies(
        scenario, partial(solve_on_grids, sizes=_WITH_CUES_FROM_COARSE, compiled=compiled)
    )
    return plans if scenario.has_cues else list(plans)[-1:]


def _policies(scenario: Scenario, with_cues: Solver) -> Iterable[Policy]:
    """Choose the method, and return its policies, finest last.

    `with_cues` finds the built-in Bayesian's policies if the scenario has cues.
    """
    settings = scenario.learner
    if settings.cue_weight and not scenario.has_cues:
        raise InputError(
            f"learner.cue_weight = {settings.cue_weight:g} needs cues, and this scenario has none. "
            "Remove it, or give each world a badger_cue and a rabbit_cue."
        )
    if scenario.is_bayesian and settings.stickiness:  # a fox plans as if it had no habit
        plans = _bayesian_policies(
            _built_in_fox(scenario, HABIT_KEYS), with_cues, needs_advantage=True
        )
        return (with_scenario(scenario, plan) for plan in plans)
    if scenario.is_bayesian:
        return _bayesian_policies(scenario, with_cues)
    if scenario.uses_bayes_rule:
        # The choice rule plays no part in the plan, and leaving it out saves time.
        built_in = _built_in_fox(scenario, (*CHOICE_KEYS, *HABIT_KEYS))
        plans = _bayesian_policies(built_in, with_cues, needs_advantage=True)
        return (_checked(_following_plan(scenario, plan)) for plan in plans)
    if scenario.calls_custom_learner:
        return [_checked(Policy(scenario, "direct", CustomRule.of(scenario)))]
    return [Policy(scenario, "direct", require_rates(DeltaRule.of(scenario), "A delta learner"))]


def _bayesian_policies(
    scenario: Scenario, with_cues: Solver, *, needs_advantage: bool = False
) -> Iterable[Policy]:
    """Return the built-in Bayesian's policies, finest last.

    With `needs_advantage`, the size of the advantage must be accurate too, and not just its sign.
    """
    settings = scenario.learner
    if scenario.has_cues:
        return with_cues(scenario)
    if settings.knows_end:
        return [solve_to_a_known_end(scenario)]
    needs_advantage |= bool(settings.noise or settings.bias)
    exact = solve_on_lattice(scenario, needs_advantage) if scenario.on_lattice else None
    return [exact] if exact else solve_on_grids(scenario, _WITHOUT_CUES)


def _built_in_fox(scenario: Scenario, without: tuple[str, ...]) -> Scenario:
    """Return the scenario with its built-in Bayesian, and with these keys of [learner] removed."""
    return load(scenario.without_custom_learner(), {f"learner.{key}": None for key in without})


def _following_plan(scenario: Scenario, built_in: Policy) -> Policy:
    """Return the policy of a subclass of `BayesLearner`, given that of the built-in fox."""
    assert isinstance(built_in.learner, BayesRule)
    learner = with_plan(scenario.custom_learner, built_in.learner)
    coarser = built_in.coarser_for_decisions
    return Policy(
        scenario,
        "direct",
        replace(CustomRule.of(scenario), learner=learner),
        converged=built_in.converged,
        coarser=coarser and _following_plan(scenario, coarser),
        plan=built_in.plan,
    )


def _checked(policy: Policy) -> Policy:
    """Return the policy of a custom learner, unless the learner mixes up the foxes in an array."""
    assert isinstance(policy.learner, CustomRule)
    require_elementwise(policy.learner, policy.scenario)
    return policy


def _never_digs(policy: Policy) -> bool:
    """Return whether a fox does not dig at birth, and passing can never change that."""
    scenario, learner = policy.scenario, policy.learner
    settings = scenario.learner
    if policy.explores or scenario.exposure or settings.full_feedback or settings.stickiness < 0:
        return False
    if not isinstance(learner, CustomRule):
        return True
    # A subclass may learn from a pass, or grow bolder with age.
    state, cues = learner.start(), np.array([cue.mean for cue in scenario.distinct_cues])
    cues *= scenario.has_cues
    return not isinstance(state, tuple) and all(
        np.all(learner.learn(state, cues, False, np.nan, False, step) == state)
        and not np.any(policy.dig_chance(state, cues, step))
        for step in range(1, scenario.steps + 1)
    )
