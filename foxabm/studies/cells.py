"""One cell of a sweep. This is what workers run."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from foxabm.errors import InputError
from foxabm.exact import propagate, solve
from foxabm.exact.distribution import ROUNDING
from foxabm.exact.walk import Walk
from foxabm.scenario import Scenario, load

Row = dict[str, Any]

_threadpools = cache(ThreadpoolController)


@dataclass(frozen=True)
class Job:
    """What all the cells of a sweep share."""

    base: Scenario
    keys: tuple[str, ...]
    method: str
    foxes: int | None
    seed: int | None
    engine: str
    alpha: float  # for one cell

    @property
    def is_quick(self) -> bool:
        """Whether cells look like they take the walk's closed forms. This only sizes batches."""
        plain = self.base.on_lattice and Walk.of(self.base).is_plain
        adds_a_part = any(
            k.count(".") and not k.startswith(("good.", "bad.", "learner.")) for k in self.keys
        )
        return plain and not adds_a_part and self.method == "auto" and self.foxes is None

    def __call__(self, cells: list[tuple[float, ...]]) -> list[Row]:
        # One BLAS thread: cells already fill the cores, and results must not depend on how many.
        with _threadpools().limit(limits=1):
            return [self._row(dict(zip(self.keys, cell, strict=True))) for cell in cells]

    def _row(self, changes: dict[str, float]) -> Row:
        try:
            return self._compute(load(self.base, changes))
        except InputError as error:
            return {"problem": " ".join(str(error).splitlines())}
        except MemoryError:  # no fault of the cell, so it must not be logged as done
            raise
        except Exception as error:  # one cell must not stop the rest
            return {"problem": f"{type(error).__name__}: {error}"}

    def _compute(self, scenario: Scenario) -> Row:
        if self.method == "auto" and self.foxes is None and scenario.on_lattice:
            walk = Walk.of(scenario)
            if walk.is_plain:
                barrier = walk.barrier()
                head = {
                    "explores": walk.start < barrier,
                    "value": walk.value(barrier),
                    "error": ROUNDING,
                }
                return head | _columns(walk.plain_shares(barrier))
        policy = solve(scenario, self.method)
        if not policy.converged:
            return {"problem": "The solver did not converge."}
        exact = propagate(policy)
        row = {
            "explores": policy.explores,
            "value": policy.value,
            "error": exact.shares.error.max(),
        }
        row |= _columns(exact.to_dict())
        if scenario.worlds_switch:
            now = np.array([1 - scenario.prior, scenario.prior]) @ exact.shares
            now = dict(zip(exact.shares, now, strict=True))
            for world, present in (("good", 1 - now["in_bad_now"]), ("bad", now["in_bad_now"])):
                row[f"wrong_if_now_{world}"] = (
                    now[f"wrong_in_{world}_now"] / present if present > 1e-12 else np.nan
                )
        if self.foxes is not None:
            from foxabm.population import simulate
            from foxabm.validation import validate

            foxes = simulate(
                policy, self.foxes, seed=self.seed, engine=self.engine, rows=False, workers=1
            )
            verdict = validate(exact, foxes, self.alpha)
            row |= {f"simulated_{name}": x for name, x in _columns(foxes.to_dict()).items()}
            for world, alive in foxes.shares.alive.items():
                row[f"alive_in_{world}"] = alive
            row |= {"verdict": verdict.outcome, "smallest_p_value": verdict.checks.p_value.min()}
            row["failed_checks"] = "; ".join(verdict.checks.name[~verdict.checks.passed])
        return row


def _columns(worlds: dict[str, dict[str, float]]) -> Row:
    row = {}
    for world, shares in worlds.items():
        headline = "believe_bad_in_actual" if world == "actual" else f"wrong_in_{world}"
        row[headline] = shares["believe_good" if world == "bad" else "believe_bad"]
        if world != "bad":
            row[f"unhurt_in_{world}"] = shares["believe_bad_unhurt"]
        row[f"payoff_in_{world}"] = shares["payoff"]
    return {name: float(x) for name, x in row.items()}
