"""What the page shows: a Mesa model with the exact answer beside it."""

from dataclasses import dataclass, replace
from functools import lru_cache

import pandas as pd

from foxabm.common.belief_classes import is_wrong
from foxabm.planning import solve
from foxabm.planning.policy import Policy
from foxabm.population import Population, Tally, simulate
from foxabm.population.model import FoxModel, trace
from foxabm.propagation import Distribution, propagate
from foxabm.scenario import Scenario, load
from foxabm.validation import comparison_tables

_TOLERANCE = 1e-4  # the last decimal shown, and quick enough for a slider


@dataclass(frozen=True)
class Settings:
    scenario: Scenario
    foxes: int = 2000
    seed: int = 1


@lru_cache(maxsize=16)
def _exact(scenario: Scenario) -> Distribution:
    return propagate(_policy(scenario), tolerance=_TOLERANCE)


def _policy(scenario: Scenario) -> Policy:
    """`solve(scenario)`, without solving again for what a Bayesian fox does not know of."""
    if not scenario.is_bayesian:
        return solve(scenario)
    unknown = {"actual": None, "exposure": None, "vicious_circle": None}
    steps = scenario.steps if scenario.learner.knows_end else 1
    return _living_in(scenario, _solved(load(scenario, unknown | {"steps": steps})))


_solved = lru_cache(maxsize=8)(solve)


def _living_in(scenario: Scenario, policy: Policy) -> Policy:
    coarser = policy.coarser and _living_in(scenario, policy.coarser)
    return replace(policy, scenario=scenario, coarser=coarser)


class Demonstration(FoxModel):
    def __init__(self, settings: Settings) -> None:
        self.settings, self.exact = settings, _exact(settings.scenario)
        super().__init__(self.exact.policy, settings.foxes, seed=settings.seed)

    def step(self) -> None:
        self.take_step()  # without collecting data

    @property
    def rule_table(self) -> pd.DataFrame:
        """What the rule is drawn from."""
        return self.policy.table if self.policy.has_fixed_edges else self.policy.chances

    def changed(self, settings: Settings) -> "Demonstration":
        """The same moment under other settings, so that their effect shows at once."""
        demonstration = Demonstration(settings)
        while demonstration.running and demonstration.steps_taken < self.steps_taken:
            demonstration.step()
        return demonstration

    def now(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The bars of belief, and each world's shares by both routes."""
        scenario, step = self.settings.scenario, self.steps_taken
        living = Population(scenario, Tally.of(scenario, self.table()), "mesa", None, True)
        simulated = comparison_tables.beliefs(None, living)
        exact = self.exact.histogram(step).rename(columns={"share": "exact"})
        history = self.exact.history
        exact_shares = history[history.step == step].set_index("world")
        shares = exact_shares.join(living.shares.add_suffix("_simulated"))
        return exact.merge(simulated, how="left"), shares

    def life(self, fox: int) -> pd.DataFrame:
        whole = trace(self.policy, seed=self.settings.seed, fox=fox)
        return whole[whole.step <= self.steps_taken]

    def anxious_after(self, fox: int) -> int | None:
        """The next fox that, without exposure, survives and fears a world that is not bad."""
        untreated = _policy(load(self.settings.scenario, {"exposure": None}))
        foxes = simulate(untreated, self.settings.foxes, seed=self.settings.seed).table
        mistaken = foxes[foxes.alive & is_wrong(foxes.world, foxes.belief)]
        anxious = mistaken.fox[mistaken.world != "bad"]
        return next(iter([*anxious[anxious > fox], *anxious]), None)
