"""The main table of a comparison: each measure in both scenarios, and their difference."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from foxabm.jobs.compare.paired import PairedSums, birth_world_for
from foxabm.propagation import Distribution


@dataclass(frozen=True)
class Difference:
    """One row of the table: a measure in two scenarios, and the second minus the first.

    `first`, `second` and their difference `exact` come from the exact route, with the numerical
    `error` of that difference. `simulated` is the foxes' difference, and `low` and `high` are the
    ends of its 95% interval. For a scenario without an exact result, `first` or `second` is the
    simulated value, and `exact` and `error` are NaN.
    """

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


def differences_in(
    world: str,
    measures: Iterable[str],
    exact: list[Distribution | None],
    pairs: PairedSums,
    differ: bool,
) -> list[Difference]:
    """Return a row for each measure in one world. `differ` is false if the scenarios are equal."""
    rows = []
    for measure in measures:
        first, first_error = _value_and_error(exact[0], world, measure, pairs.first(measure))
        second, second_error = _value_and_error(exact[1], world, measure, pairs.second(measure))
        simulated, margin = pairs.difference(measure, scenarios_differ=differ)
        rows.append(
            Difference(
                world,
                measure,
                first,
                second,
                exact=math.nan if None in exact else second - first,
                error=first_error + second_error,
                simulated=simulated,
                low=simulated - margin,
                high=simulated + margin,
                simulated_first=pairs.first(measure),
                simulated_second=pairs.second(measure),
            )
        )
    return rows


def _value_and_error(
    exact: Distribution | None, world: str, measure: str, simulated: float
) -> tuple[float, float]:
    """Return the exact value and its error. Without an exact result, use the simulated value."""
    if exact is None:
        return simulated, math.nan
    birth_world = birth_world_for(exact.scenario, world)
    shares = exact.shares.loc[birth_world]
    if measure == "mean_episodes":
        return shares[measure], shares.error * (1 + shares[measure])
    return shares[measure], exact.payoff(birth_world)[2] if measure == "payoff" else shares.error
