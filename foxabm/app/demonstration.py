"""Hold what the page shows: a Mesa model of simulated foxes, and the exact result to match.

Policies and exact results are cached, so that returning a slider to a recent value is quick.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import pandas as pd

from foxabm.common.belief_classes import is_wrong
from foxabm.planning import solve
from foxabm.planning.policy import Policy, with_scenario
from foxabm.population import Population, Tally, simulate
from foxabm.population.model import FoxModel, trace
from foxabm.propagation import Distribution, propagate
from foxabm.scenario import Scenario, load
from foxabm.validation import comparison_tables

# The error allowed in the exact shares. It matches the last decimal that the page shows, and is
# loose enough for a slider to respond quickly.
_TOLERANCE = 1e-4
_CANDIDATES = 500  # the first foxes, among which the page chooses one to show at the start


@dataclass(frozen=True)
class Settings:
    """The scenario, the number of foxes and the seed, which determine a demonstration."""

    scenario: Scenario
    foxes: int = 2000
    seed: int = 1


@lru_cache(maxsize=16)
def _exact(scenario: Scenario) -> Distribution:
    """Return the exact distribution of beliefs for the scenario."""
    return propagate(_policy(scenario.without_episodes()), tolerance=_TOLERANCE, progress=False)


def _policy(scenario: Scenario) -> Policy:
    """Return the same policy as `solve(scenario)`, reusing a cached solution where possible.

    A Bayesian fox's policy does not depend on the actual world, exposure or the vicious circle, nor
    on `steps` unless the fox knows which step is its last. So the cache ignores those keys.
    """
    if not scenario.is_bayesian:
        return solve(scenario)
    ignored = {"actual": None, "exposure": None, "vicious_circle": None}
    steps = scenario.steps if scenario.learner.knows_end else 1
    return with_scenario(scenario, _cached_solve(load(scenario, ignored | {"steps": steps})))


_cached_solve = lru_cache(maxsize=8)(solve)


class Demonstration(FoxModel):
    """A Mesa model that also holds its `settings`, and the `exact` result for its scenario.

    Its `current_step` goes on rising after every simulated fox has died, for the exact result.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self.exact = settings, _exact(settings.scenario)
        super().__init__(self.exact.policy, settings.foxes, seed=settings.seed)
        self.current_step = 0
        self._life: dict[int, pd.DataFrame] = {}  # the whole life of the fox last asked for

    def step(self) -> None:
        """Advance every fox by one step. Unlike `FoxModel.step`, this collects no data."""
        if self.has_steps_left:
            self.take_step()
            self.current_step += 1

    @property
    def has_steps_left(self) -> bool:
        """Whether the scenario's last step is still to come."""
        return self.current_step < self.settings.scenario.steps

    @property
    def policy_table(self) -> pd.DataFrame:
        """The table from which the policy is drawn.

        It holds the edges of the dig region if one region determines every choice, and otherwise
        the probabilities of digging.
        """
        return self.policy.table if self.policy.has_fixed_edges else self.policy.chances

    def with_settings(self, settings: Settings) -> "Demonstration":
        """Return a new demonstration with these settings, advanced to the same step as this one.

        The visitor then sees the effect of a change at once.
        """
        demonstration = Demonstration(settings)
        for _ in range(self.current_step):
            demonstration.step()
        return demonstration

    def current_results(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the histogram of beliefs and each world's shares, at the current step.

        Both tables hold the exact and the simulated values. In the second, which is indexed by
        world, the simulated columns end in "_simulated".
        """
        scenario, step = self.settings.scenario, self.current_step
        living = Population(scenario, Tally.of(scenario, self.table()), "mesa", None, True)
        simulated = comparison_tables.beliefs(None, living)
        exact = self.exact.histogram(step).rename(columns={"share": "exact"})
        history = self.exact.history
        exact_shares = history[history.step == step].set_index("world")
        shares = exact_shares.join(living.shares.add_suffix("_simulated"))
        return exact.merge(simulated, how="left"), shares

    def life(self, fox: int) -> pd.DataFrame:
        """Return one fox's table from `trace`, from its birth to the current step."""
        if fox not in self._life:
            self._life = {fox: trace(self.policy, seed=self.settings.seed, fox=fox)}
        return self._life[fox][self._life[fox].step <= self.current_step]

    def next_anxious_fox(self, fox: int) -> int | None:
        """Return the number of the next fox after `fox` that would end up anxious without exposure.

        The search wraps round to the first fox, and returns None if there is no such fox.
        """
        foxes = _final_foxes(self.settings)
        anxious = foxes.fox[foxes.anxious]
        return next(iter([*anxious[anxious > fox], *anxious]), None)

    def fox_worth_watching(self) -> int:
        """Return the number of an anxious fox that digs often, or else of a long-lived fox."""
        foxes = _final_foxes(replace(self.settings, foxes=min(self.settings.foxes, _CANDIDATES)))
        ranked = foxes.sort_values(["anxious", "steps_lived", "alive", "digs"], ascending=False)
        return int(ranked.fox.iloc[0])


@lru_cache(maxsize=8)
def _final_foxes(settings: Settings) -> pd.DataFrame:
    """Return the table of foxes after the last step without exposure, with a column `anxious`.

    An anxious fox is a survivor that believes bad, and whose world at the end is not the bad one.
    """
    untreated = _policy(load(settings.scenario, {"exposure": None}))
    foxes = simulate(untreated, settings.foxes, seed=settings.seed, progress=False).table
    world = foxes.get("world_now", foxes.world)
    return foxes.assign(anxious=foxes.alive & is_wrong(world, foxes.belief) & (world != "bad"))
