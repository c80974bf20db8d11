"""What the page shows: a Mesa model with the exact answer beside it."""

from dataclasses import dataclass, replace
from functools import lru_cache

import pandas as pd

from foxabm.exact import Distribution, propagate, solve
from foxabm.logodds import TIE
from foxabm.population import Population, Tally, simulate
from foxabm.population.model import FoxModel, trace
from foxabm.scenario import Scenario, load
from foxabm.validation import tables

_RESOLUTION = 256  # enough for the two decimals shown, and quick enough for a slider


@dataclass(frozen=True)
class Settings:
    scenario: Scenario
    foxes: int = 2000
    seed: int = 1


@lru_cache(maxsize=16)
def _exact(scenario: Scenario) -> Distribution:
    return propagate(solve(scenario), resolution=_RESOLUTION)


class Lesson(FoxModel):
    def __init__(self, settings: Settings) -> None:
        self.settings, self.exact = settings, _exact(settings.scenario)
        super().__init__(self.exact.policy, settings.foxes, seed=settings.seed)
        self.release()

    def step(self) -> None:
        if self.running:
            super().step()

    def changed(self, settings: Settings) -> "Lesson":
        """The same moment under other settings, so that their effect shows at once."""
        lesson = Lesson(settings)
        while lesson.running and lesson.steps_taken < self.steps_taken:
            lesson.step()
        return lesson

    def now(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The bars of belief, and each world's shares by both routes."""
        scenario, step = self.settings.scenario, self.steps_taken
        living = Population(scenario, Tally.of(scenario, self.table()), "mesa", None, True)
        simulated = tables.beliefs(None, living)
        exact = self.exact.histogram(step).rename(columns={"share": "exact"})
        history = self.exact.history.query(f"step == {step}").set_index("world")
        shares = history.join(living.shares, rsuffix="_simulated")
        return exact.merge(simulated, how="left"), shares

    def life(self, fox: int) -> pd.DataFrame:
        whole = trace(self.policy, seed=self.settings.seed, fox=fox)
        return whole[whole.step <= self.steps_taken]

    def anxious_after(self, fox: int) -> int | None:
        """The next fox that, without exposure, survives and fears a world that is not bad."""
        untreated = replace(self.policy, scenario=load(self.settings.scenario, {"exposure": None}))
        foxes = simulate(untreated, self.settings.foxes, seed=self.settings.seed).table
        anxious = foxes.fox[foxes.alive & (foxes.world != "bad") & (foxes.belief > 0.5 + TIE)]
        return next(iter([*anxious[anxious > fox], *anxious]), None)
