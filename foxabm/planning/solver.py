"""Find the policy, by the most exact method that the scenario allows."""

import warnings
from collections.abc import Iterable

from foxabm.errors import InputError, require_choice
from foxabm.learners import CustomRule, DeltaRule
from foxabm.learners.elementwise import require_elementwise
from foxabm.parallel import keep_freed_memory, one_blas_thread
from foxabm.planning.on_grid import GridSize, plans_on_grids
from foxabm.planning.paper_grid import plan_on_paper_grid
from foxabm.planning.policy import METHODS, Policy
from foxabm.planning.without_cues import plan_on_lattice, plan_to_a_known_end
from foxabm.scenario import Learner, Scenario, Source, load

# The grids on the way to a policy.
_WITHOUT_CUES = GridSize(256), GridSize(512), GridSize(1024)
_WITH_CUES = GridSize(128, 64), GridSize(256, 128), GridSize(512, 256)
_WITH_CUES_TO_AN_END = GridSize(64, 48), GridSize(128, 64, rows=2), GridSize(256, 128, rows=2)
_WITH_CUES_FROM_ROUGH = (
    GridSize(32, 48, rows=2),
    GridSize(64, 96, rows=2),
    GridSize(128, 128, rows=2),
    GridSize(256, 192, rows=2),
    GridSize(512, 256),
)


def solve(scenario: Source, method: str = "auto", *, learner: Learner | None = None) -> Policy:
    """The policy that the scenario's fox follows, and its value.

    `method="paper"` uses the grid of the paper's Appendix B. A `learner` of your own takes the
    place of the scenario's rule.
    """
    require_choice("method", method, METHODS)
    scenario = load(scenario, learner=learner)
    sizes = _WITH_CUES_TO_AN_END if scenario.learner.knows_end else _WITH_CUES
    keep_freed_memory()
    with one_blas_thread():
        if method == "paper":
            policy = plan_on_paper_grid(scenario)
        else:
            *_, policy = _plans(scenario, sizes)
    if not policy.converged:
        warnings.warn(
            "Policy iteration did not converge: the policy may not be optimal.", stacklevel=2
        )
    if isinstance(policy.learner, DeltaRule) and _never_digs(policy):
        warnings.warn(
            f"This delta fox will never dig: its first value is {policy.learner.first_value:g}, "
            "and passing teaches it nothing. Raise learner.first_value or learner.bias, or give "
            "it some learner.noise.",
            stacklevel=2,
        )
    return policy


def solve_ever_finer(scenario: Scenario) -> Iterable[Policy]:
    """Policies from a coarse grid up, if a grid is needed. No simulated fox may follow them.

    Without cues there is only the finest. Beliefs then lie apart, so two coarse thresholds often
    fall in the same gap between them, and would seem to have no error.
    """
    plans = _plans(scenario, _WITH_CUES_FROM_ROUGH)
    return plans if scenario.has_cues else list(plans)[-1:]


def _plans(scenario: Scenario, with_cues: tuple[GridSize, ...]) -> Iterable[Policy]:
    keys = scenario.learner
    if keys.cue_weight and not scenario.has_cues:
        raise InputError(
            f"learner.cue_weight = {keys.cue_weight:g} needs cues, and this scenario has none. "
            "Remove it, or give each world a badger_cue and a rabbit_cue."
        )
    if scenario.custom_learner is not None:
        require_elementwise(own := CustomRule.of(scenario), scenario)
        return [Policy(scenario, "direct", own)]
    if keys.rule == "delta":
        return [Policy(scenario, "direct", DeltaRule.of(scenario))]
    if keys.knows_end and not scenario.has_cues:
        return [plan_to_a_known_end(scenario)]
    exact = plan_on_lattice(scenario) if scenario.on_lattice else None
    sizes = with_cues if scenario.has_cues else _WITHOUT_CUES
    return [exact] if exact else plans_on_grids(scenario, sizes)


def _never_digs(policy: Policy) -> bool:
    scenario = policy.scenario
    return not (policy.explores or scenario.exposure or scenario.learner.full_feedback)
