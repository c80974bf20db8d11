"""The stored format: each typed result as a summary (`run.json`) and tables (`tables/`).

A result's first table is its main one. What a release stored must open in every later one, so a
change to what these functions give needs a new `FORMAT`.
"""

import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import pandas as pd

from foxabm.common import provenance
from foxabm.jobs.results import Comparison, Life, Reproduction, Routes, Run, Sweep
from foxabm.planning.policy import Policy
from foxabm.population import Population
from foxabm.report import Findings
from foxabm.scenario import Scenario
from foxabm.scenario.learner_interface import values_of
from foxabm.storage.command import Command
from foxabm.validation import OUTCOMES
from foxabm.validation import comparison_tables as route_tables
from foxabm.version import __version__

FORMAT = 3

Summary = dict[str, Any]
Tables = dict[str, pd.DataFrame]

_LIBRARIES = ("mesa", "numba", "numpy", "pandas", "scipy", "seaborn")


def heading(command: Command, seconds: dict[str, float]) -> Summary:
    """The start of every summary."""
    versions = {"foxabm": __version__, "python": platform.python_version()}
    return {
        "format": FORMAT,
        "command": command.name,
        "repeat": str(command),
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "fingerprint": provenance.fingerprint(),
        "seconds": seconds,
    }


def of_routes(routes: Routes) -> Run:
    summary = _policy_summary(routes.policy)
    if routes.exact is not None:
        summary["exact"] = routes.exact.to_dict()
        summary["tolerance"] = routes.exact.tolerance
        summary["meets_tolerance"] = routes.exact.meets_tolerance
    if routes.population is not None:
        summary |= _population_summary(routes.population) | _fox_class(routes.fox_class)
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


def _policy_summary(policy: Policy) -> Summary:
    return {
        "scenario": policy.scenario.to_dict(),
        "own_learner": own_learner(policy.scenario),
        "method": policy.method,
        "policy": policy.to_dict(),
    }


def _policy_tables(policy: Policy) -> Tables:
    if policy.has_fixed_edges:
        return {"policy": policy.table}
    return {"policy": policy.table, "chances": policy.chances}


def own_learner(scenario: Scenario) -> Summary | None:
    """All that is stored of a user's learner: words and numbers, and nothing to run."""
    if scenario.custom_learner is None:
        return None
    return {
        "name": type(scenario.custom_learner).__name__,
        "parameters": values_of(scenario.custom_learner),
        "has_belief": hasattr(scenario.custom_learner, "belief"),
    }


def _fox_class(fox_class: type | None) -> Summary:
    return {} if fox_class is None else {"fox_class": fox_class.__name__}


def _population_summary(population: Population) -> Summary:
    return {
        "seed": population.seed,
        "engine": population.engine,
        "fox_steps": population.fox_steps if "steps_lived" in population.columns else None,
        "simulated": population.to_dict(),
        "intervals": route_tables.intervals(population),
    }


def _routes_tables(routes: Routes) -> Tables:
    exact, population = routes.exact, routes.population
    tested = routes.verdict and routes.verdict.tables
    tables = dict(tested or route_tables.side_by_side(exact, population))
    tables |= _policy_tables(routes.policy)
    if routes.lives is not None:
        tables["lives"] = routes.lives
    if routes.verdict is not None and routes.verdict.first_departure is not None:
        tables["departure"] = routes.verdict.first_departure.life
    return tables


def of_life(life: Life) -> Findings:
    summary = _policy_summary(life.policy)
    summary |= {"seed": life.seed, "fox": life.fox, "life": life.steps.to_dict("records")}
    return Findings(summary, {"life": life.steps, **_policy_tables(life.policy)})


def of_comparison(comparison: Comparison) -> Findings:
    policies = {"first": comparison.first, "second": comparison.second}
    table = pd.DataFrame(comparison.differences)
    summary: Summary = {
        "scenarios": {name: policy.scenario.to_dict() for name, policy in policies.items()},
        "own_learners": {name: own_learner(policy.scenario) for name, policy in policies.items()},
        "seed": comparison.simulation.seed,
        "engine": comparison.simulation.engine,
        "policies": {name: policy.to_dict() for name, policy in policies.items()},
        "tolerance": comparison.accuracy.tolerance,
        "differences": table.to_dict("records"),
        "same_foxes": {world: asdict(counts) for world, counts in comparison.same_foxes.items()},
    }
    summary |= _fox_class(comparison.simulation.fox_class)
    verdicts = {name: verdict for name, verdict in comparison.verdicts.items() if verdict}
    if verdicts:
        outcomes = [v.outcome if v else "inconclusive" for v in comparison.verdicts.values()]
        summary["validation"] = {
            "verdict": min(outcomes, key=OUTCOMES.index),
            "alpha": comparison.alpha,
            "scenarios": {name: verdict.to_dict() for name, verdict in verdicts.items()},
        }
    if comparison.notes:
        summary["notes"] = comparison.notes
    return Findings(summary, {"differences": table})


def of_sweep(sweep: Sweep) -> Findings:
    summary: Summary = {
        "scenario": sweep.request["scenario"],
        "own_learner": own_learner(sweep.base),
        "vary": sweep.axes,
        "method": sweep.accuracy.method,
        "tolerance": sweep.accuracy.tolerance,
        "cells": len(sweep.table),
        "seed": None,
        "request": sweep.request,
    }
    if (simulation := sweep.simulation) is not None:
        summary |= {
            "seed": simulation.seed,
            "foxes": simulation.foxes,
            "engine": simulation.engine,
            "alpha": sweep.alpha,
        }
        summary |= _fox_class(simulation.fox_class)
        if "verdict" in sweep.table:
            summary["validation"] = _verdict_of_cells(sweep.table, sweep.alpha)
        if "no_verdict" in sweep.table:
            summary["no_verdict"] = next(reason for reason in sweep.table.no_verdict if reason)
    if sweep.notes:
        summary["notes"] = sweep.notes
    return Findings(summary, {"sweep": sweep.table})


def _verdict_of_cells(table: pd.DataFrame, alpha: float) -> Summary:
    counts = {name: int((table.verdict == name).sum()) for name in OUTCOMES}
    verdict = next((name for name, count in counts.items() if count), "inconclusive")
    if untested := len(table) - sum(counts.values()):
        counts["without a result"] = untested
    return {"verdict": verdict, "alpha": alpha, "cells": counts}


def of_reproduction(paper: Reproduction) -> Findings:
    tables, verdicts = {"claims": paper.claims}, {}
    for name, model in paper.models.items():
        assert model.exact is not None and model.verdict is not None
        verdicts[name] = model.verdict.outcome
        tables[f"{name}_policy"] = model.policy.table
        tables[f"{name}_beliefs"] = route_tables.beliefs(model.exact, model.population)
        if name == "simple":
            tables["simple_digs"] = model.exact.beliefs()
    worst = min(verdicts.values(), key=OUTCOMES.index)
    summary = {
        "scenarios": {name: m.policy.scenario.to_dict() for name, m in paper.models.items()},
        "seed": paper.simulation.seed,
        "engine": paper.simulation.engine,
        "foxes": paper.simulation.foxes,
        "validation": {"verdict": worst, "alpha": paper.alpha, "models": verdicts},
        "claims": paper.claims.to_dict("records"),
    }
    return Findings(summary, tables | {"lives": paper.lives} | paper.sweeps)
