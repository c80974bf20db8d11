"""Build the tables that put the exact and the simulated results side by side.

A results folder stores these tables, and the report draws its figures from them. Either route may
be absent, and its columns are then left out. `simulated_low` and `simulated_high` are the ends of
the 95% interval of a `simulated` share.
"""

from itertools import product

import numpy as np
import pandas as pd

from foxabm.common.belief_classes import wrong_index
from foxabm.common.binomial import binomial_interval
from foxabm.common.log_odds import BAR_EDGES, Array
from foxabm.population import Population
from foxabm.population.episodes import ALIVE, EPISODES, ONSETS, SQUARES, SUM_OF, measures_of
from foxabm.propagation import Distribution
from foxabm.scenario.episodes import EPISODE_MEASURES


def side_by_side(
    exact: Distribution | None, population: Population | None
) -> dict[str, pd.DataFrame]:
    """Return every table that can be built from these results, by its name in a results folder."""
    by_route = {"exact": exact, "simulated": population}
    shares = {name: route.shares for name, route in by_route.items() if route is not None}
    tables = {"shares": pd.concat(shares, names=["route"]).reset_index()}
    tables["beliefs"] = beliefs(exact, population)
    if exact is not None:
        tables["history"] = exact.history
    if exact is not None or (population is not None and population.tally.choices.any()):
        tables["dig_rate"] = dig_rates(exact, population)
    if population is not None and {"alive", "steps_lived"} <= population.columns:
        tables["survival"] = survival(population)
    if population is not None and population.engine != "table":
        tables["wrong_at_last_step"] = wrong_at_last_step(population)
    if (exact and exact.scenario.episodes) or (population and population.has_episodes):
        tables["episodes"] = episodes(exact, population)
    return tables


def intervals(population: Population) -> dict[str, dict[str, list[float]]]:
    """Return a 95% interval for each simulated measure, by world and then by measure.

    A share has a Clopper-Pearson interval, and a mean has a normal approximation.
    """
    found: dict[str, dict[str, list[float]]] = {}
    for world, row in population.shares.iterrows():
        alive, born = int(row.alive), int(row.born)
        others = ["born", "alive", "payoff", "dig_rate", "mean_episodes"]
        shares = row.drop(others, errors="ignore").dropna()
        found[world] = {
            name: binomial_interval(round(x * alive), alive).tolist() for name, x in shares.items()
        }
        passes, digs = population.tally.choices[population.row_of(world), -1]
        if passes + digs:
            found[world]["dig_rate"] = binomial_interval(digs, passes + digs).tolist()
        if "payoff" in row and born > 1:
            squares = population.tally.payoffs[population.row_of(world), 1]
            margin = 1.96 * np.sqrt(max(squares / born - row.payoff**2, 0) / (born - 1))
            found[world]["payoff"] = [row.payoff - margin, row.payoff + margin]
        if population.has_episodes and alive > 1:
            sums = population.tally.episodes[population.row_of(world), -1]
            found[world]["mean_episodes"] = _interval_of_mean_episodes(sums).tolist()
    return found


def beliefs(exact: Distribution | None, population: Population | None) -> pd.DataFrame:
    """Return the histogram of final beliefs, with a row for each world and bar.

    A bar runs from `low` to `high`. With both routes, `residual` is the simulated share minus the
    exact one, in standard errors.
    """
    if population is None:
        assert exact is not None
        return exact.histogram().rename(columns={"share": "exact"})
    tally, tables = population.tally, []
    cuts = np.unique(abs(tally.edges[:, None] - BAR_EDGES).argmin(axis=0))
    bounds = np.r_[0, tally.edges[cuts], 1]
    for world in population.shares.index:
        table = pd.DataFrame({"world": world, "low": bounds[:-1], "high": bounds[1:]})
        counts = np.add.reduceat(tally.beliefs[population.row_of(world)].sum(0), np.r_[0, cuts + 1])
        table = _with_counts(table, counts, np.full(len(counts), counts.sum()))
        if exact is not None:
            table["exact"] = np.diff(np.r_[0, exact.cdf(world, bounds[1:-1])[0], 1]).clip(0)
            spread = np.sqrt(table.exact * (1 - table.exact) / max(counts.sum(), 1))
            table["residual"] = (table.simulated - table.exact) / spread.where(spread > 1e-9)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def wrong_at_last_step(population: Population) -> pd.DataFrame:
    """Return the share with the wrong belief among the foxes whose life ended at each step.

    Death is independent of belief, so they are a random sample of the foxes that reached that step.
    """
    tables = []
    for world in population.shares.index:
        lives = population.tally.lifespans[population.row_of(world)]
        table = pd.DataFrame({"world": world, "step": np.arange(len(lives))})
        wrong = lives[:, wrong_index(world)]
        tables.append(_with_counts(table, wrong, lives.sum(axis=1)).dropna())
    return pd.concat(tables, ignore_index=True)


def dig_rates(exact: Distribution | None, population: Population | None) -> pd.DataFrame:
    """Return, for each world and step, the share that dig among the foxes that take the step."""
    keys, routes = ["world", "step"], []
    if exact is not None:
        routes.append(exact.history.query("step > 0").set_index(keys).dig_rate.rename("exact"))
    if population is not None and population.tally.choices.any():
        counts = population.history.set_index(keys)
        routes.append(_with_counts(counts[[]], counts.digs.to_numpy(), counts.foxes.to_numpy()))
    return pd.concat(routes, axis=1).reset_index()


def survival(population: Population) -> pd.DataFrame:
    """Return, for each world and step, the share of the foxes born there that are still alive."""
    tally, scenario, tables = population.tally, population.scenario, []
    steps = np.arange(scenario.steps + 1)
    for world in population.shares.index:
        row = population.row_of(world)
        alive = np.r_[
            (tally.born[row] - tally.lifespans[row].sum(axis=1).cumsum())[:-1], tally.alive[row]
        ]
        columns = {"exact": scenario.discount**steps, "simulated": alive / tally.born[row]}
        tables.append(pd.DataFrame({"world": world, "step": steps} | columns))
    return pd.concat(tables, ignore_index=True)


def episodes(exact: Distribution | None, population: Population | None) -> pd.DataFrame:
    """Return a row for each world, step and `measure` of episodes, among the foxes then alive.

    The measures are those of the summary, and `onset`: the share whose first episode begins in that
    step. That is the rise in the lifetime prevalence.
    """
    keys, routes = ["world", "measure", "step"], []
    if exact is not None and exact.scenario.episodes:
        history = exact.history
        rise = history.groupby("world").lifetime_prevalence.diff().clip(0)
        values = history.assign(onset=rise).query("step > 0")
        long = values.melt(["world", "step"], [*EPISODE_MEASURES, "onset"], "measure", "exact")
        routes.append(long.set_index(keys))
    if population is not None and population.has_episodes:
        parts = []
        for (name, which), world in product(
            (SUM_OF | {"onset": ONSETS}).items(), population.shares.index
        ):
            sums = population.tally.episodes[population.row_of(world), 1:]
            part = pd.DataFrame({"world": world, "measure": name, "step": 1 + np.arange(len(sums))})
            if name == "mean_episodes":
                low, high = _interval_of_mean_episodes(sums)
                mean = measures_of(sums)[name]
                parts.append(part.assign(simulated=mean, simulated_low=low, simulated_high=high))
            else:
                parts.append(_with_counts(part, sums[:, which], sums[:, ALIVE]))
        routes.append(pd.concat(parts).set_index(keys))
    return pd.concat(routes, axis=1).reset_index()


def _interval_of_mean_episodes(sums: Array) -> Array:
    """Return the two ends of a 95% interval for the mean, from part of a `Tally.episodes`.

    The variance of one more fox, one episode from the mean, is added to that of the foxes. The
    interval then has some width even if all have had the same number.
    """
    alive = np.where(sums[..., ALIVE] > 1, sums[..., ALIVE], np.nan)
    mean = sums[..., EPISODES] / alive
    variance = (sums[..., SQUARES] - alive * mean**2 + 1) / (alive - 1)
    margin = 1.96 * np.sqrt(variance / alive)
    return np.array([np.maximum(mean - margin, 0), mean + margin])


def _with_counts(table: pd.DataFrame, counts: Array, trials: Array) -> pd.DataFrame:
    """Return the table with columns for the share `counts / trials` and its 95% interval."""
    low, high = binomial_interval(counts, trials)
    simulated = counts / np.where(trials > 0, trials, np.nan)
    return table.assign(simulated=simulated, simulated_low=low, simulated_high=high)
