"""The result of one scenario, and the summary and tables in which it is stored."""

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
    """What the stages of a job have computed for one scenario, by either route or by both."""

    policy: Policy
    exact: Distribution | None = None
    population: Population | None = None
    verdict: Verdict | None = None
    lives: pd.DataFrame | None = None  # a few foxes, step by step
    against: str | None = None  # the method of the exact result, if it is not that of the foxes
    no_exact: str | None = None  # why there is no exact result to compare the foxes with
    fox_class: type | None = None  # the user's subclass of Fox
    notes: list[str] = field(default_factory=list)


@offers("policy", "exact", "population", "verdict", "trials")
@dataclass(eq=False, repr=False, kw_only=True)
class Run(Findings):
    """The result of `foxabm.run` or `foxabm.check`.

    It has all that `Findings` has: `table`, `tables`, `summary`, `folder`, `figure_names`,
    `figure`, `records` and `to_dict`. It also keeps the objects that those were made from.

    Attributes
    ----------
    policy : Policy
        The policy that the foxes followed.
    exact : Distribution or None
        The exact result. It is None if none was asked for, or if the learner has none.
    population : Population or None
        The simulated foxes, or those that were read from another program's table.
    verdict : Verdict or None
        Whether the foxes agree with the model, and with the exact result if there is one.
    trials : DataFrame
        A row for each fox and step, after ``run(..., trials=True)``.

    Examples
    --------
    >>> import foxabm
    >>> result = foxabm.run("simple", 500, seed=1)
    >>> len(result.population.table), result.to_dict()["seed"]
    (500, 1)
    """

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
    """Return the result that users get, with the summary and tables that a folder stores."""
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
    if routes.no_exact is not None:
        summary["no_verdict"] = routes.no_exact  # a released name, which stays beside a verdict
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
    """Return the tables, with the main one first.

    If there is a verdict, its tables are reused, so that the numbers shown are those it checked.
    """
    exact, population = routes.exact, routes.population
    tested = routes.verdict and routes.verdict.tables
    tables = dict(tested or comparison_tables.side_by_side(exact, population))
    tables |= policy_tables(routes.policy)
    if routes.lives is not None:
        tables["lives"] = routes.lives
    if routes.verdict is not None and routes.verdict.first_departure is not None:
        tables["departure"] = routes.verdict.first_departure.life
    return tables
