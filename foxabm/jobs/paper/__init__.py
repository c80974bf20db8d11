"""The `paper` job, which reproduces the figures and claims of Meacham and Bergstrom (2016).

The claims are listed in `sections.py` and `appendix.py`, and `claims.py` compares each with ours.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common.defaults import DEFAULT_ALPHA, PAPER_FOXES
from foxabm.common.progress import Progress, silent
from foxabm.jobs.job import start
from foxabm.jobs.options import Destination, Output, Simulation, VerdictOptions, Workers
from foxabm.jobs.paper import appendix, sections
from foxabm.jobs.paper.claims import ScenarioResults
from foxabm.jobs.sweep import sweep
from foxabm.jobs.sweep.axes import Vary
from foxabm.planning import solve
from foxabm.planning.policy import Policy
from foxabm.population.model import trace
from foxabm.population.random_streams import uniforms
from foxabm.propagation import propagate
from foxabm.report import Findings
from foxabm.scenario import BUNDLED
from foxabm.scenario.loading import bundled
from foxabm.storage.command import Command
from foxabm.validation import OUTCOMES, comparison_tables, validate


def paper(
    foxes: int = PAPER_FOXES,
    *,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    engine: str = "auto",
    cells: int = 100,
    workers: int | None = None,
    executor: Any = None,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Findings:
    """Compute both of the paper's scenarios and its two sweeps, and judge each claim.

    The result's `table` has a row for each claim. `foxes` is the number simulated in each scenario,
    and `alpha` is the false-alarm rate of both verdicts together. The sweeps of Figures A1 and A2
    give each of their two keys `cells` values. The other arguments are those of `foxabm.run`,
    except that an interrupted job starts again from the beginning.
    """
    simulation, verdict_options = (
        Simulation(foxes, seed, engine=engine, rows=False),
        VerdictOptions(alpha),
    )
    with start(Output(out, overwrite, progress), {"command": "paper"}, seed) as job:
        simulation = replace(simulation, seed=job.seed)
        models, verdicts, tables, sweeps = {}, {}, {}, {}
        for name in BUNDLED:
            with job.stage(name):
                policy = solve(bundled(name))
                exact = propagate(policy)
                population = simulation.simulate(policy, Workers(workers, executor), progress)
                verdict = validate(exact, population, verdict_options.alpha / len(BUNDLED))
                verdicts[name] = verdict.outcome
                tables[f"{name}_policy"] = policy.table
                tables[f"{name}_beliefs"] = comparison_tables.beliefs(exact, population)
                if name == "simple":
                    tables["simple_digs"] = exact.beliefs()
                models[name] = ScenarioResults(
                    exact, population, propagate(solve(policy.scenario, "paper"))
                )
        base = bundled("simple", {"steps": "lifespan"})
        for name, grid in _grids(cells).items():
            with job.stage(name):
                swept = sweep(base, grid, workers=workers, executor=executor, progress=progress)
                sweeps[name] = swept.table
        with job.stage("claims"):
            claims = [
                *sections.without_cues(models["simple"]),
                *sections.with_cues(models["cues"]),
                *appendix.figure_a1(sweeps["A1"], base),
                *appendix.figure_a2(sweeps["A2"], base),
                *appendix.formulas(models["simple"], models["cues"]),
            ]
        tables["lives"] = _two_lives(models["simple"].exact.policy, job.seed)
        claims_table = pd.DataFrame(claims)
        worst = min(verdicts.values(), key=OUTCOMES.index)
        summary = {
            "scenarios": {name: model.exact.scenario.to_dict() for name, model in models.items()},
            "seed": simulation.seed,
            "engine": simulation.engine,
            "foxes": simulation.foxes,
            "error": max(model.exact.shares.error.max() for model in models.values()),
            "validation": {"verdict": worst, "alpha": verdict_options.alpha, "models": verdicts},
            "claims": claims_table.to_dict("records"),
        }
        findings = Findings(summary, {"claims": claims_table} | tables | sweeps)
        return job.finish(
            Command("paper", flags=simulation.flags | verdict_options.flags), findings
        )


def _grids(cells: int) -> dict[str, Vary]:
    """Return the values that Figures A1 and A2 vary."""
    middles = (np.arange(cells) + 0.5) / cells
    return {
        "A1": {"good.p_badger": middles / 2, "bad.p_badger": 0.5 + middles / 2},
        "A2": {"cost": 1 / 3 + middles * (3 - 1 / 3), "discount": np.linspace(0.75, 0.99, cells)},
    }


def _two_lives(policy: Policy, seed: int) -> pd.DataFrame:
    """Return two foxes of the good world whose lives are like the two in Figure 1.

    A fox's burrows are written as text, with "b" for a badger and "r" for a rabbit. We take the
    first survivor that meets badgers early, and the first that meets them rarely.
    """

    steps, p_badger = policy.scenario.steps, policy.scenario.good.p_badger
    numbers = np.arange(20_000)
    draws = np.array([uniforms(seed, numbers, step) for step in range(1, steps + 1)])
    # Of the four draws in a step, the first decides the occupant and the last decides death.
    survives = (draws[:, 3] >= policy.scenario.death_rate).all(axis=0)
    burrows = pd.Series(map("".join, np.where(draws[:, 0] < p_badger, "b", "r").T))[survives]
    unlucky, lucky = (
        trace(policy, seed=seed, fox=burrows.str.match(pattern).idxmax(), world="good")
        for pattern in ("brbb", "r{3,}(brr+){3,}$")
    )
    return pd.concat([unlucky, lucky], ignore_index=True)
