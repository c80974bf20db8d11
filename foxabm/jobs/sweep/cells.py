"""Compute one cell of a sweep, as a row of its table. This is what the workers run.

docs/files.md defines the columns.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from foxabm.common.belief_classes import wrong_class
from foxabm.errors import InputError, NoExactResult
from foxabm.jobs.options import Accuracy, Simulation, Workers
from foxabm.planning import solve
from foxabm.planning.policy import Policy
from foxabm.planning.random_walk import RandomWalk
from foxabm.population import Population
from foxabm.propagation import Distribution, propagate
from foxabm.propagation.distribution import propagate_quickly
from foxabm.propagation.refinement import ROUNDING
from foxabm.scenario import Scenario, load
from foxabm.scenario.episodes import EPISODE_MEASURES
from foxabm.validation import validate
from foxabm.validation.verdict import validate_without_exact

Cell = tuple[Any, ...]  # a value for each key
Row = dict[str, Any]

# The columns of these measures come last, so that the others keep the places they have always had.
LATER_MEASURES = ("undecided", *EPISODE_MEASURES)

_SECONDS_PER_BATCH, _LARGEST_BATCH = 0.25, 100
# With fewer cue cells than this, compiled code would save less time than it takes to load.
_CELLS_WORTH_COMPILING = 10


@dataclass(frozen=True)
class CellEvaluator:
    """The settings that all cells of a sweep share. Call it with a cell's values to get its row."""

    base: Scenario
    keys: tuple[str, ...]
    accuracy: Accuracy
    simulation: Simulation | None
    alpha: float  # for all the cells together
    cells: int

    @property
    def runs_users_code(self) -> bool:
        """Whether the cells depend on a custom learner or on a subclass of `Fox`."""
        fox_class = self.simulation and self.simulation.fox_class
        return self.base.calls_custom_learner or fox_class is not None

    @property
    def seconds_per_cell(self) -> float:
        """A rough guess at the time for a cell. It only decides how work is divided."""
        if self.simulation is not None or self.accuracy.method == "paper":
            return 1.0
        has_closed_form = self.base.on_lattice and RandomWalk.of(self.base).has_closed_form
        keys_keep_closed_form = all(
            "." not in key or key.startswith(("good.", "bad.")) or key == "learner.optimism"
            for key in self.keys
        )
        is_quick = has_closed_form and keys_keep_closed_form and not self.base.episodes
        return 0.001 if is_quick else 0.0015 * self.base.steps

    def batch_size(self, workers: int) -> int:
        """Return how many cells to send at once: many, but few enough to keep all workers busy."""
        size = min(int(_SECONDS_PER_BATCH / self.seconds_per_cell), _LARGEST_BATCH)
        if workers > 1:
            size = min(size, self.cells // (4 * workers))
        return max(size, 1)

    def scenario_at(self, cell: Cell) -> Scenario:
        """Return the scenario with a cell's values, or raise `InputError` if that is not valid."""
        changes = dict(zip(self.keys, cell, strict=True))
        for key, value in changes.items():
            if value == "" or value != value:  # NaN is the only value that differs from itself
                raise InputError(f"{key} is blank.")
        return load(self.base, changes)

    def __call__(self, cell: Cell) -> Row:
        """Return a cell's row. If it has no result, the row says why, under "problem"."""
        try:
            return self._compute(self.scenario_at(cell))
        except InputError as error:
            return {"problem": " ".join(str(error).splitlines())}
        except (MemoryError, ImportError):  # these are not the cell's fault, so save no row for it
            raise
        except Exception as error:  # one cell must not stop the rest
            return {"problem": f"{type(error).__name__}: {error}"}

    def _compute(self, scenario: Scenario) -> Row:
        """Compute a cell by the quickest method that applies to it."""
        if self.simulation is not None:
            return self._with_foxes(scenario, self.simulation)
        if self.accuracy.method == "paper":
            return _exact_row(propagate(solve(scenario, "paper"), progress=False))
        may_be_closed = scenario.on_lattice and not scenario.episodes
        if may_be_closed and (walk := RandomWalk.of(scenario)).has_closed_form:
            return _closed_form_row(walk)
        is_large = self.cells >= _CELLS_WORTH_COMPILING
        compiled = is_large and scenario.has_cues and scenario.uses_bayes_rule and _can_compile()
        try:
            exact = propagate_quickly(scenario, self.accuracy.tolerance, compiled=compiled)
            return _exact_row(exact)
        except NoExactResult as reason:
            return {"problem": f"{reason} Give a number of foxes, to simulate the cell."}

    def _with_foxes(self, scenario: Scenario, simulation: Simulation) -> Row:
        """Compute a cell by both routes, and add its verdict."""
        policy = solve(scenario, self.accuracy.method)
        row = _policy_row(policy)
        foxes = simulation.simulate(policy, Workers(1))
        try:
            exact = propagate(policy, tolerance=self.accuracy.tolerance, progress=False)
        except NoExactResult as reason:
            verdict = validate_without_exact(policy, foxes, self.alpha / self.cells)
            row |= _simulated_row(foxes) | {"no_verdict": str(reason)}
        else:
            verdict = validate(exact, foxes, self.alpha / self.cells)
            row |= _exact_row(exact) | _simulated_row(foxes)
        row["verdict"] = verdict.outcome
        row["smallest_p_value"] = verdict.checks.p_value.min()
        row["failed_checks"] = "; ".join(verdict.checks.name[~verdict.checks.passed])
        return row


def _can_compile() -> bool:
    """Return whether numba's compiler is switched on. Importing numba takes a moment."""
    import numba

    return not numba.config.DISABLE_JIT


def _closed_form_row(walk: RandomWalk) -> Row:
    """Return the row of a cell whose shares follow from a random walk in closed form."""
    barrier = walk.barrier()
    row = {"explores": walk.start < barrier, "value": walk.value(barrier), "error": ROUNDING}
    return row | columns_of(walk.final_shares(barrier))


def _policy_row(policy: Policy) -> Row:
    if not policy.converged:
        raise InputError("The solver did not converge.")
    return {"explores": policy.explores, "value": policy.value}


def _exact_row(exact: Distribution) -> Row:
    worlds = exact.to_dict()
    row = _policy_row(exact.policy)
    row["error"] = max(shares["error"] for shares in worlds.values())
    row |= columns_of(worlds)
    if exact.scenario.worlds_switch:
        row |= _wrong_by_present_world(exact.scenario.prior, worlds)
    return row


def _simulated_row(foxes: Population) -> Row:
    worlds = foxes.to_dict()
    row = {f"simulated_{name}": x for name, x in columns_of(worlds).items()}
    return row | {f"alive_in_{world}": shares["alive"] for world, shares in worlds.items()}


def _wrong_by_present_world(prior: float, worlds: dict[str, dict[str, float]]) -> Row:
    """Return the share with the wrong belief, by the world that survivors are in at the end."""

    def overall(share: str) -> float:
        return (1 - prior) * worlds["good"][share] + prior * worlds["bad"][share]

    row = {}
    for world, present in (("good", 1 - overall("in_bad_now")), ("bad", overall("in_bad_now"))):
        wrong = overall(f"wrong_in_{world}_now")
        row[f"wrong_if_now_{world}"] = wrong / present if present > 1e-12 else np.nan
    return row


def columns_of(worlds: dict[str, dict[str, float]]) -> Row:
    """Return each world's measures under their names in a sweep, such as `wrong_in_good`."""
    row = {}
    for world, shares in worlds.items():
        headline = "believe_bad_in_actual" if world == "actual" else f"wrong_in_{world}"
        row[headline] = shares[wrong_class(world)]
        if world != "bad":
            row[f"unhurt_in_{world}"] = shares["believe_bad_unhurt"]
        row[f"payoff_in_{world}"] = shares["payoff"]
        row[f"dig_rate_in_{world}"] = shares.get("dig_rate", np.nan)
        row |= {f"{name}_in_{world}": shares[name] for name in LATER_MEASURES if name in shares}
    return {name: float(x) for name, x in row.items()}
