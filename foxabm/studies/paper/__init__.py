"""Every figure and claim of Meacham and Bergstrom (2016)."""

from typing import Any

import numpy as np
import pandas as pd

from foxabm.defaults import DEFAULT_ALPHA, PAPER_FOXES
from foxabm.exact import propagate, solve
from foxabm.parallel import Progress, silent
from foxabm.policy import Policy
from foxabm.population import simulate
from foxabm.population.engines import choose_engine
from foxabm.population.luck import choose_seed, uniforms
from foxabm.population.model import trace
from foxabm.report import Findings
from foxabm.scenario import BUNDLED, load
from foxabm.scenario.reading import bundled
from foxabm.studies.folder import Destination, claim
from foxabm.studies.paper import appendix, sections
from foxabm.studies.paper.judging import Model
from foxabm.studies.store import preamble, save, timed
from foxabm.studies.sweep import sweep
from foxabm.validation import OUTCOMES, require_alpha, tables, validate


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
    """The claims are in `.table`. Figures A1 and A2 have `cells` by `cells` cells."""
    seed, (engine, foxes) = choose_seed(seed), choose_engine(engine, foxes)
    require_alpha(alpha)
    summary = preamble("paper", seed=seed, foxes=foxes, engine=engine, alpha=alpha)
    with claim(out, {"paper": foxes}, overwrite=overwrite) as folder:
        models, found = {}, {}
        for name in BUNDLED:
            with timed(summary, name, progress):
                policy = solve(bundled(name))
                exact = propagate(policy)
                population = simulate(
                    policy,
                    foxes,
                    seed=seed,
                    engine=engine,
                    rows=False,
                    workers=workers,
                    executor=executor,
                    progress=progress,
                )
                models[name] = Model(exact, population, propagate(solve(policy.scenario, "paper")))
            found[f"{name}_policy"] = policy.table
            found[f"{name}_beliefs"] = tables.beliefs(exact, population)
        simple = models["simple"].exact
        found |= {"simple_digs": simple.beliefs(), "lives": _two_lives(simple.policy, seed)}

        middles = (np.arange(cells) + 0.5) / cells
        grids = {
            "A1": {"good.p_badger": middles / 2, "bad.p_badger": 0.5 + middles / 2},
            "A2": {
                "cost": 1 / 3 + middles * (3 - 1 / 3),
                "discount": np.linspace(0.75, 0.99, cells),
            },
        }
        base = load(simple.scenario, {"steps": "lifespan"})
        for name, grid in grids.items():
            with timed(summary, name, progress):
                found[name] = sweep(
                    base, grid, workers=workers, executor=executor, progress=progress
                ).table

        with timed(summary, "claims", progress):
            claims = [
                *sections.without_cues(models["simple"]),
                *sections.with_cues(models["cues"]),
                *appendix.varying_rates(found["A1"]),
                *appendix.varying_stakes(found["A2"]),
                *appendix.method(models["simple"], models["cues"]),
            ]
            verdicts = {
                n: validate(m.exact, m.population, alpha / len(models)).outcome
                for n, m in models.items()
            }
        table = pd.DataFrame(claims)
        worst = min(verdicts.values(), key=OUTCOMES.index)
        summary |= {
            "scenarios": {name: model.exact.scenario.to_dict() for name, model in models.items()},
            "seed": seed,
            "engine": engine,
            "foxes": foxes,
            "validation": {"verdict": worst, "alpha": alpha, "models": verdicts},
            "claims": table.to_dict("records"),
        }
        findings = Findings(summary, {"claims": table} | found)
        save(findings, folder, progress)
    return findings


def _two_lives(policy: Policy, seed: int) -> pd.DataFrame:
    """The first foxes of the good world whose luck is that of Figure 1's two stories."""

    steps, p_badger = policy.scenario.steps, policy.scenario.good.p_badger
    numbers = np.arange(20_000)
    luck = np.array([uniforms(seed, numbers, step) for step in range(1, steps + 1)])
    survives = (luck[:, 3] >= policy.scenario.death_rate).all(axis=0)
    burrows = pd.Series(map("".join, np.where(luck[:, 0] < p_badger, "b", "r").T))[survives]
    unlucky, lucky = (
        trace(policy, seed=seed, fox=burrows.str.match(story).idxmax(), world="good")
        for story in ("brbb", "r{3,}(brr+){3,}$")
    )
    return pd.concat([unlucky, lucky], ignore_index=True)
