"""Check the measures of episodes: between the two routes, and against the reference model."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.common.log_odds import Array
from foxabm.planning.policy import Policy
from foxabm.population import Population
from foxabm.population.episodes import ALIVE
from foxabm.propagation import episodes as exact_route
from foxabm.scenario.episodes import EPISODE_MEASURES, Episodes
from foxabm.validation import reference
from foxabm.validation.check_results import CheckResult, LeftOut, PopulationChecks
from foxabm.validation.recorded_trials import RecordedTrials
from foxabm.validation.statistics import bennett, binomials

_SHARES = EPISODE_MEASURES[:-1]
# As in `reported.py`, a share before the last step may be off by this much beyond its stated error.
_ALLOWANCE = 2e-3


@dataclass(frozen=True, eq=False)
class EpisodeChecks(PopulationChecks):
    """The checks of episodes among the foxes that were born in `world`.

    They read `table`, which is the table "episodes" that a results folder stores.
    """

    world: str
    table: pd.DataFrame | None

    def all(self) -> dict[str, Callable[[], CheckResult]]:
        """Return the checks, by title. There are none unless the scenario has [episodes]."""
        if self.exact.scenario.episodes is None:
            return {}
        return {"episodes": self.at_the_end, "episodes by step": self.by_step}

    def at_the_end(self) -> CheckResult:
        """Check the four measures among the survivors, as the summary gives them."""
        exact, simulated = self._by_route()
        summaries = self.exact.to_dict()[self.world], self.population.to_dict()[self.world]
        last = [
            pd.DataFrame([summary], exact.index[-1:])[list(EPISODE_MEASURES)]
            for summary in summaries
        ]
        for summary, by_step in zip(last, (exact, simulated), strict=True):
            if not np.allclose(summary, by_step[summary.columns][-1:], 1e-9, 1e-9, equal_nan=True):
                return CheckResult(0.0, "the summary differs from the last step of the table")
        return self._test(last[0], last[1], 1e-9)

    def by_step(self) -> CheckResult:
        """Check the four measures, and the share whose first episode begins, in every step."""
        return self._test(*self._by_route(), _ALLOWANCE)

    def _by_route(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the exact and the simulated values, with a row for each step."""
        if self.population.scenario.episodes != self.exact.scenario.episodes:
            raise LeftOut("the foxes' scenario does not have the same [episodes]")
        if self.population.engine == "table" and not self.population.has_episodes:
            raise LeftOut("there is no table of trials")
        assert self.table is not None
        rows = self.table[self.table.world == self.world].pivot(index="step", columns="measure")
        return rows["exact"], rows["simulated"]

    def _test(self, exact: pd.DataFrame, simulated: pd.DataFrame, allowance: float) -> CheckResult:
        """Test each measure in each of these steps, with Bonferroni's correction."""
        row, sums = self.population.row_of(self.world), self.population.tally.episodes
        # Those alive after a step all took it, and include all that took the next.
        tally, living = self.population.tally, sums[row, 1:, ALIVE]
        took = np.r_[tally.choices[row, 1:].sum(axis=1), tally.alive[row]]
        if living[-1] != took[-1] or (living > took[:-1]).any() or (living < took[1:]).any():
            return CheckResult(0.0, "episodes were not counted among all the living foxes")
        steps = exact.index[sums[row, exact.index, ALIVE] > 0]
        if steps.empty:
            raise LeftOut("there are no foxes to count")
        exact, simulated, alive = exact.loc[steps], simulated.loc[steps], sums[row, steps, ALIVE]
        in_doubt = np.broadcast_to(self.population.episodes_in_doubt, sums.shape[:2])[row, steps]
        stated = self.exact.history.query("world == @self.world").error.to_numpy()[steps]
        error = stated + in_doubt / alive + allowance
        p_values = {"mean_episodes": self._test_means(exact, simulated, alive, error)}
        for name in exact.columns.intersection([*_SHARES, "onset"]):
            counts = np.rint(simulated[name].where(simulated[name].between(0, 1)) * alive)
            # An onset is the difference between two shares, so its error is twice theirs.
            slack = error * (2 if name == "onset" else 1)
            p_values[name] = binomials(counts.to_numpy(), alive, exact[name].to_numpy(), slack)
        tests = pd.DataFrame(p_values, steps).stack()
        step, name = tests.idxmin()
        values = f"{simulated[name][step]:.4g} simulated, {exact[name][step]:.4g} exact"
        detail = f"worst fit at {name} after step {step}: {values}"
        return CheckResult(min(1.0, len(tests) * tests.min()), detail)

    def _test_means(
        self, exact: pd.DataFrame, simulated: pd.DataFrame, alive: Array, error: Array
    ) -> Array:
        """Return a p-value for the mean number of episodes in each step, by Bennett's inequality.

        That needs a bound on the variance of the number N. Let M be the most episodes that fit into
        the steps so far. Since N² = [N >= 1] + 3 [N >= 2] + (N + 2) max(N - 2, 0),

            E[N²] <= lifetime prevalence + 3 relapsed + (M + 2) E[max(N - 2, 0)],

        where the last expectation is the mean less those two shares.
        """
        definition, mean = self.exact.scenario.episodes, exact.mean_episodes.to_numpy()
        assert definition is not None
        most = np.maximum((exact.index.to_numpy() + 1) // (definition.lasting + 1), 1)
        ever, relapsed, error = exact.lifetime_prevalence, exact.relapsed, error * (1 + mean)
        square = ever + 3 * relapsed + (most + 2) * (abs(mean - ever - relapsed) + 4 * error)
        sds = np.sqrt((square - np.maximum(mean - error, 0) ** 2).clip(0))
        gaps = abs(simulated.mean_episodes - mean) - error
        return np.array([bennett(*each) for each in zip(gaps, alive, sds, most, strict=True)])


def check_against_reference(
    policy: Policy, lives: RecordedTrials, population: Population | None
) -> CheckResult:
    """Check that both routes find the same episodes in these lives as the reference model does.

    `lives` are trials that foxabm simulated. If they are the first foxes of a `population` whose
    table of foxes is small enough to read, that table's `episodes` and `onset` are checked too.
    """
    keys, definition = policy.scenario.to_dict(), policy.scenario.episodes
    assert definition is not None
    by_life = [
        reference.episodes(keys, x.tolist()) for x in np.split(lives.belief, lives.starts[1:])
    ]
    in_episode, count = np.concatenate(by_life).T
    expected = dict(zip(EPISODE_MEASURES, (in_episode, count >= 1, count >= 2, count), strict=True))
    comparisons = [
        ("in_episode", lives.rows.in_episode.to_numpy(), in_episode),
        ("episodes", lives.rows.episodes.to_numpy(), count),
        *(
            (f"the exact route's {name}", found, expected[name])
            for name, found in _by_the_exact_route(definition, lives).items()
        ),
    ]
    for name, found, correct in comparisons:
        if len(wrong := np.flatnonzero(found != correct)):
            where = f"fox {lives.rows.fox.iloc[wrong[0]]}, step {lives.step[wrong[0]]}"
            return _mismatch(where, name, found[wrong[0]], correct[wrong[0]])
    has_rows = population is not None and population.rows is not None
    if population and has_rows and population.tally.born.sum() <= limits.ROWS_BY_DEFAULT:
        for fox, life in zip(population.table.itertuples(), by_life, strict=False):
            onset = next((step for step, (_, n) in enumerate(life, 1) if n), math.nan)
            for name, correct in (("episodes", life[-1][1]), ("onset", onset)):
                if not np.array_equal(getattr(fox, name), correct, equal_nan=True):
                    return _mismatch(f"fox {fox.fox}", name, getattr(fox, name), correct)
    return CheckResult(1.0, f"all match in {len(lives):,} steps of {len(by_life):,} foxes")


def _mismatch(where: str, name: str, found: float, correct: float) -> CheckResult:
    return CheckResult(
        0.0, f"at {where}, {name} is {found:g}, but the reference model gives {correct:g}"
    )


def _by_the_exact_route(definition: Episodes, lives: RecordedTrials) -> dict[str, Array]:
    """Return the measures after each row, with each life treated as a distribution of its own."""
    # With the longest lives first, the foxes that take any given step are at the front.
    starts = lives.starts[np.argsort(-lives.lengths, kind="stable")]
    channels = np.tile(exact_route.at_birth(definition.lasting), (len(starts), 1))
    found = {name: np.empty(len(lives)) for name in EPISODE_MEASURES}
    for step in range(1, lives.lengths.max() + 1):
        rows = starts[: np.count_nonzero(lives.lengths >= step)] + step - 1
        anxious = lives.belief[rows] > definition.anxious_above
        channels = exact_route.advanced(channels[: len(rows)], anxious, definition.lasting)
        for name, values in exact_route.measures(channels).items():
            found[name][rows] = values
    return found
