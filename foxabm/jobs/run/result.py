"""The result of one scenario, and the summary and tables that are stored of it."""

from dataclasses import dataclass, field

import pandas as pd

from foxabm.common.completion import offers
from foxabm.errors import InputError
from foxabm.jobs.summary import (
    Summary,
    Tables,
    policy_tables,
    summarise_fox_class,
    summarise_policy,
)
from foxabm.planning.policy import Policy
from foxabm.population import Population
from foxabm.propagation import Distribution
from foxabm.report import Findings
from foxabm.validation import Verdict, comparison_tables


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


@offers("policy", "exact", "population", "verdict", "trials")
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


def result_of(routes: Routes) -> Run:
    summary = summarise_policy(routes.policy)
    if routes.exact is not None:
        summary["exact"] = routes.exact.to_dict()
        summary["tolerance"] = routes.exact.tolerance
        summary["meets_tolerance"] = routes.exact.meets_tolerance
    if routes.population is not None:
        summary |= _population_summary(routes.population) | summarise_fox_class(routes.fox_class)
    if routes.verdict is not None:
        summary["against"] = routes.against
        summary["validation"] = routes.verdict.to_dict()
    if routes.no_verdict is not None:
        summary["no_verdict"] = routes.no_verdict
    if routes.notes:
        summary["notes"] = routes.notes
    return Run(
        summary,
        _routes_tables(routes),
        policy=routes.policy,
        exact=routes.exact,
        population=routes.population,
        verdict=routes.verdict,
    )


def _population_summary(population: Population) -> Summary:
    return {
        "seed": population.seed,
        "engine": population.engine,
        "fox_steps": population.fox_steps if "steps_lived" in population.columns else None,
        "simulated": population.to_dict(),
        "intervals": comparison_tables.intervals(population),
    }


def _routes_tables(routes: Routes) -> Tables:
    exact, population = routes.exact, routes.population
    tested = routes.verdict and routes.verdict.tables
    tables = dict(tested or comparison_tables.side_by_side(exact, population))
    tables |= policy_tables(routes.policy)
    if routes.lives is not None:
        tables["lives"] = routes.lives
    if routes.verdict is not None and routes.verdict.first_departure is not None:
        tables["departure"] = routes.verdict.first_departure.life
    return tables
