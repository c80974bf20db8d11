"""The verdict on a comparison, which checks each scenario as a run does, and then the table."""

import math
from functools import partial, reduce
from operator import add

from foxabm.jobs.compare.differences import Difference
from foxabm.jobs.compare.paired import SIDES, PairedFoxes, birth_world_for
from foxabm.population import Population, Simulator
from foxabm.propagation import Distribution
from foxabm.validation.check_results import CheckResult
from foxabm.validation.verdict import Verdict, validate_population, validate_without_exact


def verdicts_of(
    simulators: list[Simulator],
    exact: list[Distribution | None],
    paired_foxes: dict[str, PairedFoxes],
    differences: list[Difference],
    alpha: float,
) -> dict[str, Verdict]:
    """Return a verdict for each scenario, each at a false-alarm rate of `alpha / 2`.

    A scenario without an exact result is judged by a replay of its steps alone.
    """
    by_world = {
        world: [foxes.population(side, simulator) for side, simulator in enumerate(simulators)]
        for world, foxes in paired_foxes.items()
    }
    table_check = {"reported comparison": partial(_check_table, differences, exact, by_world)}
    all_foxes, verdicts = reduce(add, paired_foxes.values()), {}
    for side, (name, result) in enumerate(zip(SIDES, exact, strict=True)):
        population = all_foxes.population(side, simulators[side])
        if result is None:
            verdicts[name] = validate_without_exact(simulators[side].policy, population, alpha / 2)
        else:
            verdicts[name] = validate_population(
                result, population, alpha / 2, more_checks=table_check
            )
    return verdicts


def _check_table(
    differences: list[Difference],
    exact: list[Distribution | None],
    populations: dict[str, list[Population]],
) -> CheckResult:
    """Check that the table of differences holds the same values that the other checks tested."""

    def value(result: Distribution | Population | None, row: Difference) -> float:
        shares = (
            result.to_dict().get(birth_world_for(result.scenario, row.world), {}) if result else {}
        )
        return shares.get(row.measure, math.nan)

    for row in differences:
        first, second = (value(result, row) for result in exact)
        before, after = (value(foxes, row) for foxes in populations[row.world])
        expected = {"first": first, "second": second, "exact": second - first}
        expected |= {"simulated_first": before, "simulated_second": after}
        for column, right in (expected | {"simulated": after - before}).items():
            found, size = getattr(row, column), 1 + abs(row.first) + abs(row.second)
            is_close = math.isclose(found, right, rel_tol=1e-6, abs_tol=1e-9 * size)
            if not (is_close or math.isnan(right)):
                where = f"{row.measure} in the {row.world} world"
                detail = f"for {where}, {column} is {found:.6g} and not {right:.6g}"
                return CheckResult(0.0, detail)
    return CheckResult(1.0, "the table repeats the shares that were tested")
