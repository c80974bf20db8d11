"""Simulate a population of unlike foxes, and estimate each measure's mean and luck from it alone.

The foxes are divided into *groups*. The foxes of a group share one draw of the keys, which is a row
of the design's first sample, and equally many are born in each world. Luck can then be estimated
from how much the foxes of one group differ.

Every draw must have equal weight, although draws may differ in how many foxes survive. So a draw
with more deaths gets more foxes, and each group's own mean is taken first.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from foxabm.common.log_odds import Array
from foxabm.jobs.sensitivity.sobol import interval, ratio, resampled_means
from foxabm.jobs.summary import Summary
from foxabm.jobs.sweep.cells import Cell, CellEvaluator, columns_of
from foxabm.planning import solve
from foxabm.population import Population, Simulator, Tally
from foxabm.population.episodes import SQUARES
from foxabm.population.simulation import foxes_to_audit
from foxabm.report.labels import is_share
from foxabm.scenario import Scenario
from foxabm.validation.verdict import validate_without_exact

FEWEST_IN_A_GROUP = 4  # two in each world
_FOXES_PER_GROUP, _FEWEST_GROUPS = 100, 32  # as far as the foxes and the samples allow
_AUDITED_GROUPS = 16  # the steps of the first foxes of this many groups are checked
_FEWEST_OF_EACH_KIND = 10  # for luck, this many foxes must count towards a share, and as many not
_MOST_UNEQUAL = 100  # no group gets more than about this many times the foxes of another


class Group(NamedTuple):
    """The foxes that share one draw: its row in the design, its values, and their numbers."""

    draw: int
    cell: Cell
    foxes: range


def divide_foxes(foxes: int, draws: pd.DataFrame, evaluator: CellEvaluator) -> list[Group]:
    """Divide the foxes among the first draws, so that each expects equally many survivors."""
    count = max(2 ** (max(foxes // _FOXES_PER_GROUP, 1).bit_length() - 1), _FEWEST_GROUPS)
    draws = draws[: min(count, foxes // FEWEST_IN_A_GROUP)]
    cells = list(draws.itertuples(index=False, name=None))
    scenarios = map(evaluator.scenario_at, cells)
    survival = np.array([scenario.discount**scenario.steps for scenario in scenarios])
    needs = 1 / np.maximum(survival, max(survival.max() / _MOST_UNEQUAL, 1e-100))
    spare = foxes - FEWEST_IN_A_GROUP * len(cells)
    ends = np.rint(spare * np.r_[0, needs.cumsum()] / needs.sum()).astype(int)
    ends += FEWEST_IN_A_GROUP * np.arange(len(ends))
    return [
        Group(draw, cell, range(start, stop))
        for draw, cell, start, stop in zip(draws.index, cells, ends, ends[1:], strict=False)
    ]


@dataclass(frozen=True)
class GroupSimulator:
    """Call it with a group to simulate its foxes. This is what the workers run."""

    evaluator: CellEvaluator
    seed: int
    engine: str

    def __call__(self, group: Group) -> Summary:
        """Return a group's `sums` for each measure and, for the first groups, its `audit`."""
        policy = solve(self.evaluator.scenario_at(group.cell))
        scenario, worlds = policy.scenario, list(policy.scenario.true_worlds)
        audited = foxes_to_audit(scenario) // (_AUDITED_GROUPS * len(worlds))
        audited *= group.draw < _AUDITED_GROUPS
        tally, trials = Tally.empty(scenario), []
        for k, world in enumerate(worlds):
            simulator = Simulator(policy, self.seed, self.engine, world)
            start, stop = (
                group.foxes.start + n * len(group.foxes) // len(worlds) for n in (k, k + 1)
            )
            for numbers in simulator.chunks(start, stop):
                chunk = simulator.simulate_chunk(numbers, rows=False, trials_before=start + audited)
                tally += chunk.tally
                trials += [] if chunk.trials is None else [chunk.trials]
        first_trials = pd.concat(trials, ignore_index=True) if trials else None
        foxes = Population(
            scenario, tally, self.engine, self.seed, born_by_prior=False, first_trials=first_trials
        )
        found: Summary = {"sums": _sums(foxes), "audit": None}
        if trials:
            verdict = validate_without_exact(policy, foxes, self.evaluator.alpha).to_dict()
            found["audit"] = {key: verdict[key] for key in ("checks", "left_out", "audited")}
        return found


def _sums(foxes: Population) -> list[dict[str, Any]]:
    """Return a row for each measure of one group.

    `counted` of its `born` foxes count towards the measure, and each had the probability `reach` of
    doing so. `total` and `squares` are the sums of their values and of the squares of those, and no
    two values can differ by more than `span`.
    """
    scenario, tally, rows = foxes.scenario, foxes.tally, []
    for k, (world, measures) in enumerate(foxes.to_dict().items()):
        for name, mean in columns_of({world: measures}).items():
            counted, reach = int(tally.alive[k]), scenario.discount**scenario.steps
            if name.startswith("dig_rate"):
                counted, reach = int(tally.choices[k, -1].sum()), scenario.lifespans()[-1]
            elif name.startswith("payoff"):
                counted, reach = int(tally.born[k]), 1.0
            total = squares = mean * counted if counted else 0.0
            if name.startswith("payoff"):
                squares = float(tally.payoffs[k, 1])
            elif name.startswith("mean_episodes"):
                squares = float(tally.episodes[k, -1, SQUARES])
            counts = {"born": int(tally.born[k]), "reach": reach, "counted": counted}
            sums = {"total": total, "squares": squares, "span": _span(name, scenario)}
            rows.append({"measure": name} | counts | sums)
    return rows


def _span(name: str, scenario: Scenario) -> float:
    """Return the difference between the greatest and the least value that one fox can have."""
    if name.startswith("payoff"):
        return scenario.steps * (max(scenario.true_payoffs) - min(scenario.true_payoffs))
    return 1.0 if is_share(name) else (scenario.steps + 1) // 2


def estimate_from_foxes(name: str, groups: pd.DataFrame, seed: int) -> Summary:
    """Return a measure's `mean` and `luck`, from a row of `_sums` for each group.

    If k of a group's n foxes count as anxious, k / n estimates its p without bias, and so does
    k (n - k) / (n (n - 1)) for p (1 - p). A group needs n >= 1 for the first, and n >= 2 for the
    second. Each estimate is weighted by one over the probability of that, so that every draw counts
    equally. The bootstrap resamples whole groups.
    """
    n, k = groups.counted.to_numpy(float), groups.total.to_numpy()
    weights = [(n > most) / np.maximum(chance_of_over(most, groups), 1e-300) for most in (0, 1)]
    mean, product = k / np.maximum(n, 1), k * (n - k) / np.maximum(n * (n - 1), 1)
    means = resampled_means(np.array([weights[0] * mean, weights[1] * product, *weights]), seed)
    mean, product = ratio(means[:, :2], means[:, 2:]).T
    if not is_share(name):
        return {"mean": interval(mean, is_fraction=False), "luck": None}
    found = interval(mean)
    # If all the foxes are alike, the resamples do not vary. The rule of three then applies.
    margin = 3 / max(n.sum(), 3)
    found["low"] = float(np.minimum(found["low"], max(found["estimate"] - margin, 0)))
    found["high"] = float(np.maximum(found["high"], min(found["estimate"] + margin, 1)))
    luck = ratio(product, mean * (1 - mean))
    if min(k[n > 1].sum(), (n - k)[n > 1].sum()) < _FEWEST_OF_EACH_KIND:
        luck[:] = np.nan
    return {"mean": found, "luck": interval(luck)}


def chance_of_over(most: int, groups: pd.DataFrame) -> Array:
    """Return, for each group, the probability that more than `most` of its foxes are counted."""
    return bdtrc(most, groups.born.to_numpy(), groups.reach.to_numpy())
