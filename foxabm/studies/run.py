"""One scenario, from question to report: by both routes, by one, or against another's foxes."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm import limits
from foxabm.defaults import DEFAULT_ALPHA, DEFAULT_FOXES
from foxabm.errors import InputError, require_choice
from foxabm.exact import Distribution, propagate, solve
from foxabm.parallel import Progress, count_workers, silent
from foxabm.policy import Policy
from foxabm.population import Cohort, Population, simulate
from foxabm.population.engines import choose_engine
from foxabm.population.foreign import Table, read_foxes
from foxabm.population.habitat import chance_of_second_world
from foxabm.population.luck import choose_seed
from foxabm.report import Findings
from foxabm.scenario import Source, load
from foxabm.studies.folder import Destination, claim
from foxabm.studies.store import preamble, save, timed
from foxabm.validation import Verdict, require_alpha, tables, validate

if TYPE_CHECKING:
    from foxabm.population.fox import Fox

_LIVES_CONSIDERED, _LIVES_SHOWN = 300, 3


@dataclass(eq=False, repr=False, kw_only=True)
class Run(Findings):
    """Findings, with the objects that they came from."""

    policy: Policy
    exact: Distribution | None = None
    population: Population | None = None
    verdict: Verdict | None = None


def run(
    scenario: Source,
    foxes: int = DEFAULT_FOXES,
    *,
    seed: int | None = None,
    world: str | None = None,
    method: str = "auto",
    against: str | None = None,
    alpha: float = DEFAULT_ALPHA,
    engine: str = "auto",
    fox_class: "type[Fox] | None" = None,
    rows: bool | None = None,
    workers: int | None = None,
    executor: Any = None,
    exact: bool = True,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Run:
    """Solve, propagate, simulate and validate. With `out`, also store the results and a report.

    `exact=False` leaves out the propagator, and so the validation.
    """
    scenario, fresh_seed = load(scenario), choose_seed(seed)
    engine, foxes = choose_engine(engine, foxes, fox_class)
    chance_of_second_world(scenario, world)
    require_alpha(alpha)
    count_workers(workers)
    if against is not None:
        require_choice("against", against, ["paper"])
        if method == "paper":
            raise InputError(
                "--against paper holds continuous foxes against the paper's grid, and --method "
                "paper puts the foxes on that grid too. Choose one."
            )
    rows = foxes <= limits.ROWS_BY_DEFAULT if rows is None else rows
    options = {"foxes": foxes, "world": world, "method": method, "engine": engine}
    request = {"scenario": scenario.to_dict(), "rows": rows, "fox": repr(fox_class), "exact": exact}

    with claim(
        out, request | options, seed=seed, fresh_seed=fresh_seed, overwrite=overwrite
    ) as folder:
        seed = folder.seed if folder else fresh_seed
        judged = {"against": against, "alpha": alpha} if exact else {}
        summary = preamble(
            "run" if exact else "simulate", "scenario.toml", seed=seed, **options, **judged
        )
        if fox_class is not None:
            summary["notes"] = [
                f"The foxes were of class {fox_class.__name__}, which only Python can repeat."
            ]
        result = _solved(summary, scenario, method, progress)
        if exact:
            _add_exact(result, solve(scenario, "paper") if against else result.policy, progress)
            summary["against"] = against
        assert seed is not None
        cohort = Cohort(result.policy, seed, engine, world, fox_class)
        with timed(summary, "load", progress):  # Mesa's import, or the kernel's compilation
            sample = cohort.live(range(min(foxes, _LIVES_CONSIDERED)), rows=True)[1]
        with timed(summary, "simulate", progress):
            population = simulate(
                result.policy,
                foxes,
                seed=seed,
                world=world,
                engine=engine,
                fox_class=fox_class,
                rows=rows,
                workers=workers,
                executor=executor,
                folder=folder.progress if folder else None,
                progress=progress,
            )
        _add_population(result, population, alpha, progress)
        result.tables["lives"] = _sample_lives(cohort, sample)
        result.tables["wrong_at_last_step"] = tables.wrong_at_last_step(population)
        save(
            result, folder, progress, population.rows if isinstance(population.rows, Path) else None
        )
    if result.folder and rows:
        result.population = replace(population, rows=result.folder / "foxes.parquet")
    return result


def run_exact(
    scenario: Source,
    *,
    method: str = "auto",
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Run:
    """Solve and propagate only."""
    scenario, summary = load(scenario), preamble("exact", "scenario.toml", method=method)
    with claim(out, {"exact": scenario.to_dict(), "method": method}, overwrite=overwrite) as folder:
        result = _solved(summary, scenario, method, progress)
        _add_exact(result, result.policy, progress)
        result.tables["beliefs"] = tables.beliefs(result.exact, None)
        save(result, folder, progress)
    return result


def check(
    scenario: Source,
    table: Table,
    *,
    columns: Mapping[str, str] | None = None,
    world: str | None = None,
    method: str = "auto",
    alpha: float = DEFAULT_ALPHA,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Run:
    """Validate foxes that another program simulated. `columns` maps our names to the table's."""
    scenario = load(scenario)
    require_alpha(alpha)
    mapped = [f"{ours}={theirs}" for ours, theirs in (columns or {}).items()]
    path = Path("TABLE" if isinstance(table, pd.DataFrame) else table).expanduser()
    with claim(out, {"check": scenario.to_dict()}, overwrite=overwrite) as folder:
        if folder and folder.would_replace(path):
            raise InputError(
                f"Results in {folder.path} would replace {path}. Choose another folder."
            )
        with suppress(ValueError):  # no relative path leads to another drive
            path = Path(os.path.relpath(path, folder.path)) if folder and path.exists() else path
        options = {"column": mapped, "world": world, "method": method, "alpha": alpha}
        summary = preamble("check", "scenario.toml", path, **options)
        with timed(summary, "read", progress):
            population, notes = read_foxes(scenario, table, columns, world)
        summary["notes"] = [f"All {len(population.table):,} rows of {path.name} were read.", *notes]
        result = _solved(summary, scenario, method, progress)
        _add_exact(result, result.policy, progress)
        _add_population(result, population, alpha, progress)
        save(result, folder, progress)
    return result


def _solved(summary: dict[str, Any], scenario: Source, method: str, progress: Progress) -> Run:
    with timed(summary, "solve", progress):
        policy = solve(scenario, method)
    summary |= {
        "scenario": policy.scenario.to_dict(),
        "method": policy.method,
        "policy": policy.to_dict(),
    }
    return Run(summary, {"shares": pd.DataFrame(), "policy": policy.table}, policy=policy)


def _add_exact(result: Run, policy: Policy, progress: Progress) -> None:
    with timed(result.summary, "propagate", progress):
        result.exact = propagate(policy, progress=progress)
        result.summary["exact"] = result.exact.to_dict()
    result.tables["history"] = result.exact.history
    _add_shares(result, "exact", result.exact.shares)


def _add_population(result: Run, population: Population, alpha: float, progress: Progress) -> None:
    result.population = population
    result.summary |= {
        "seed": population.seed,
        "engine": population.engine,
        "fox_steps": population.fox_steps if "steps_lived" in population.columns else None,
        "simulated": population.to_dict(),
        "intervals": tables.intervals(population),
    }
    _add_shares(result, "simulated", population.shares)
    result.tables["beliefs"] = tables.beliefs(result.exact, population)
    if {"alive", "steps_lived"} <= population.columns:
        result.tables["survival"] = tables.survival(population)
    if result.exact is not None:
        with timed(result.summary, "validate", progress):
            result.verdict = validate(result.exact, population, alpha)
        result.summary["validation"] = result.verdict.to_dict()


def _add_shares(result: Run, route: str, shares: pd.DataFrame) -> None:
    rows = shares.reset_index()
    rows.insert(0, "route", route)
    result.tables["shares"] = pd.concat([result.tables["shares"], rows], ignore_index=True)


def _sample_lives(cohort: Cohort, sample: Any) -> pd.DataFrame:
    """In each world, the longest-lived few of those that end up wrong and of the rest."""
    from foxabm.population.fox import Fox
    from foxabm.population.model import trace

    wrong = (sample.belief > 0.5) != (sample.world == "bad")
    by_length = sample.assign(wrong=wrong).sort_values(
        "steps_lived", ascending=False, kind="stable"
    )
    chosen = by_length.groupby(["world", "wrong"], observed=True).head(_LIVES_SHOWN).fox
    options = {"seed": cohort.seed, "world": cohort.world, "fox_class": cohort.fox_class or Fox}
    lives = [trace(cohort.policy, fox=fox, **options) for fox in sorted(chosen)]  # type: ignore[arg-type]
    return pd.concat(lives, ignore_index=True)
