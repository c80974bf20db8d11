"""Two scenarios on the same luck: the exact difference, and the paired simulated one."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from foxabm.defaults import DEFAULT_FOXES
from foxabm.exact import propagate, solve
from foxabm.logodds import TIE, Array
from foxabm.parallel import Progress, silent
from foxabm.population import Cohort
from foxabm.population.engines import choose_engine
from foxabm.population.habitat import chance_of_second_world
from foxabm.population.luck import choose_seed
from foxabm.report import Findings
from foxabm.scenario import Scenario, Source, load
from foxabm.studies.folder import Destination, claim
from foxabm.studies.store import preamble, save, timed

# Each measure is a ratio of sums over foxes: its own column, over `born` or `alive`.
_COLUMNS = (
    "born",
    "alive",
    "believe_bad",
    "believe_bad_unhurt",
    "undecided",
    "believe_good",
    "payoff",
)
_SECOND = len(_COLUMNS)  # where the second scenario's columns start


def compare(
    first: Source,
    second: Source,
    foxes: int = DEFAULT_FOXES,
    *,
    seed: int | None = None,
    world: str | None = None,
    method: str = "auto",
    engine: str = "auto",
    workers: int | None = None,
    executor: Any = None,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Findings:
    """Second minus first, for each world and measure, in `.table`.

    The foxes are shared equally between the worlds, and each lives once in each scenario.
    """
    scenarios, seed = (load(first), load(second)), choose_seed(seed)
    engine, foxes = choose_engine(engine, foxes)
    homes = _homes(scenarios, world)
    options = {"foxes": foxes, "world": world, "method": method, "engine": engine}
    summary = preamble("compare", "first.toml", "second.toml", seed=seed, **options)
    summary |= {"scenarios": {"first": scenarios[0].to_dict(), "second": scenarios[1].to_dict()}}
    with claim(out, {"compare": summary["scenarios"]} | options, overwrite=overwrite) as folder:
        with timed(summary, "solve", progress):
            policies = [solve(scenario, method) for scenario in scenarios]
        with timed(summary, "propagate", progress):
            exact = [propagate(policy) for policy in policies]
        rows, same_foxes = [], {}
        with timed(summary, "simulate", progress):
            for k, (label, pair) in enumerate(homes.items()):
                numbers = range(k * foxes // len(homes), (k + 1) * foxes // len(homes))
                cohorts = [Cohort(p, seed, engine, w) for p, w in zip(policies, pair, strict=True)]
                products = np.zeros((2 * _SECOND, 2 * _SECOND))
                chunks = cohorts[0].chunks(
                    numbers.start, numbers.stop, 2**12 if engine == "mesa" else 2**17
                )
                for part in (
                    cohorts[0].crew(workers, executor).map(partial(_products, cohorts), chunks)
                ):
                    products += part
                    progress("simulate", numbers.start + int(products[0, 0]), foxes)
                same_foxes[label] = _changes_of_mind(products)
                a, b = (e.shares.loc[w] for e, w in zip(exact, pair, strict=True))
                payoff_error = sum(e.payoff(w)[2] for e, w in zip(exact, pair, strict=True))
                for name in _COLUMNS[2:]:
                    error = payoff_error if name == "payoff" else a.error + b.error
                    paired = _paired(products, name, differ=scenarios[0] != scenarios[1])
                    rows.append((label, name, a[name], b[name], b[name] - a[name], error, *paired))
        columns = [
            "world",
            "measure",
            "first",
            "second",
            "exact",
            "error",
            "simulated",
            "low",
            "high",
        ]
        table = pd.DataFrame(rows, columns=columns)
        summary |= {
            "seed": seed,
            "engine": engine,
            "policies": {"first": policies[0].to_dict(), "second": policies[1].to_dict()},
            "differences": table.to_dict("records"),
            "same_foxes": same_foxes,
        }
        findings = Findings(summary, {"differences": table})
        save(findings, folder, progress)
    return findings


def _homes(scenarios: tuple[Scenario, Scenario], world: str | None) -> dict[str, list[str]]:
    """For each row of results, the world of birth in each scenario."""
    leader = scenarios[1] if scenarios[0].actual else scenarios[0]
    chance_of_second_world(leader, world)
    labels = [world] if world else list(leader.true_worlds)
    return {label: ["actual" if s.actual else label for s in scenarios] for label in labels}


def _products(cohorts: list[Cohort], numbers: range) -> Array:
    """The sums of products of every pair of columns, which is all that the intervals need."""
    columns = []
    for cohort in cohorts:
        foxes: Any = cohort.live(numbers, rows=True)[1]
        alive, lean = foxes.alive.to_numpy(), foxes.belief.to_numpy() - 0.5
        bad, good = alive & (lean > TIE), alive & (lean < -TIE)
        unhurt = bad & (foxes.badgers == 0)
        columns += [
            np.ones(len(foxes)),
            alive,
            bad,
            unhurt,
            alive & ~bad & ~good,
            good,
            foxes.payoff,
        ]
    matrix = np.array(columns, float)
    return np.einsum("if,jf->ij", matrix, matrix)


def _paired(products: Array, name: str, *, differ: bool) -> tuple[float, float, float]:
    """A difference of two ratios, and its 95% interval by the delta method."""
    top, bottom = _COLUMNS.index(name), _COLUMNS.index("born" if name == "payoff" else "alive")
    difference, influence = 0.0, np.zeros(len(products))
    for start, sign in ((0, -1), (_SECOND, 1)):
        count = products[0, start + bottom]
        if not count:
            return np.nan, np.nan, np.nan
        ratio = products[0, start + top] / count
        difference += sign * ratio
        influence[[start + top, start + bottom]] = sign / count, -sign * ratio / count
    variance = max(float(influence @ products @ influence), 0.0)
    if differ and name != "payoff":  # seeing no fox change its mind is no proof that none would
        variance += 2 / count**2
    margin = 1.96 * np.sqrt(variance)
    return difference, difference - margin, difference + margin


def _changes_of_mind(products: Array) -> dict[str, int]:
    alive, bad = _COLUMNS.index("alive"), _COLUMNS.index("believe_bad")
    before, both = products[bad, _SECOND + alive], products[bad, _SECOND + bad]
    after = products[alive, _SECOND + bad]
    return {
        "believed_bad": int(before),
        "recovered": int(before - both),
        "newly": int(after - both),
    }
