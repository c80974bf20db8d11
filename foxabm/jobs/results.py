"""What each kind of job computes. `format.py` turns these into what is stored."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from foxabm.errors import InputError
from foxabm.jobs.options import Accuracy, Simulation
from foxabm.planning.policy import Policy
from foxabm.population import Population
from foxabm.propagation import Distribution
from foxabm.report import Findings
from foxabm.scenario import Scenario
from foxabm.validation import Verdict


@dataclass(eq=False)
class Routes:
    """One scenario, by either route or by both."""

    policy: Policy
    exact: Distribution | None = None
    population: Population | None = None
    verdict: Verdict | None = None
    lives: pd.DataFrame | None = None  # a few foxes, step by step
    against: str | None = None
    no_verdict: str | None = None  # why the foxes have no exact result to be held against
    fox_class: type | None = None  # the user's own
    notes: list[str] = field(default_factory=list)


@dataclass(eq=False, repr=False, kw_only=True)
class Run(Findings):
    """Findings, with the objects that they came from."""

    policy: Policy
    exact: Distribution | None = None
    population: Population | None = None
    verdict: Verdict | None = None

    @property
    def trials(self) -> pd.DataFrame:
        """A row for each fox and step, if the job was asked for them."""
        if self.population is None:
            raise InputError("No foxes were simulated, so there are no trials.")
        return self.population.trials


@dataclass(frozen=True, eq=False)
class Life:
    """One fox, step by step."""

    policy: Policy
    seed: int
    fox: int
    steps: pd.DataFrame


@dataclass(frozen=True)
class Difference:
    """One figure in two scenarios, and the second minus the first by each route."""

    world: str
    measure: str
    first: float
    second: float
    exact: float
    error: float
    simulated: float
    low: float
    high: float
    simulated_first: float
    simulated_second: float


@dataclass(frozen=True)
class ChangesOfMind:
    """Among the foxes that survive both scenarios."""

    believed_bad: int  # in the first
    recovered: int  # of those, no longer in the second
    newly: int  # only in the second


@dataclass(frozen=True, eq=False)
class Comparison:
    first: Policy
    second: Policy
    accuracy: Accuracy
    simulation: Simulation
    differences: list[Difference]
    same_foxes: dict[str, ChangesOfMind]  # by world
    verdicts: dict[str, Verdict | None]  # for "first" and "second"; None without an exact result
    alpha: float  # for both together
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Sweep:
    base: Scenario
    axes: dict[str, list[float]]
    accuracy: Accuracy
    simulation: Simulation | None
    alpha: float  # for all cells together
    table: pd.DataFrame  # a row for each cell
    request: dict[str, Any]  # by which the same sweep is known again
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The paper's claims and figures."""

    claims: pd.DataFrame
    models: dict[str, Routes]  # by bundled name
    lives: pd.DataFrame  # of Figure 1
    sweeps: dict[str, pd.DataFrame]  # by figure
    simulation: Simulation
    alpha: float
