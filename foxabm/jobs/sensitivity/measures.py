"""Summarise each measure of a sensitivity analysis, from its value in every cell of the design."""

from itertools import pairwise

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.common.sensitivity import SMALL_INDEX
from foxabm.jobs.sensitivity.sobol import interval, is_reliable, statistics_of
from foxabm.jobs.summary import Summary
from foxabm.report.labels import is_share


def summarise_measures(cells: pd.DataFrame, keys: list[str], seed: int) -> Summary:
    """Return the summary of each result column of `cells`, which holds the whole design.

    A base sample is a row of each of the design's samples. It is used for a measure only if all its
    cells have a value of that measure, and `samples` says how many are.
    """
    errors, found = cells.error.to_numpy().reshape(len(keys) + 2, -1), {}
    for name in cells.columns.drop([*keys, "error", "problem"]):
        values = cells[name].to_numpy(float, na_value=np.nan).reshape(errors.shape)
        complete = ~np.isnan(values).any(axis=0)
        if complete.sum() > 1:
            found[name] = _summarise(name, values[:, complete], errors[:, complete], keys, seed)
    return found


def _summarise(name: str, values: Array, errors: Array, keys: list[str], seed: int) -> Summary:
    """Return the summary of one measure. `values` and `errors` have the axes (sample, row)."""
    statistics, share, samples = statistics_of(values, seed), is_share(name), values.shape[1]
    mean = interval(statistics.mean, is_fraction=share)
    error = float(errors[:2].mean()) if share else np.nan
    if share:  # the numerical errors of the cells may all have the same sign
        mean |= {"low": max(mean["low"] - error, 0), "high": min(mean["high"] + error, 1)}
    low, high = np.quantile(values[:2], [0.025, 0.975])
    reliable = is_reliable(values)
    return {
        "mean": mean,
        "spread": {"sd": np.sqrt(statistics.variance[0]), "low": low, "high": high},
        "first": dict(zip(keys, map(interval, statistics.first.T), strict=True)),
        "total": dict(zip(keys, map(interval, statistics.total.T), strict=True)),
        "luck": interval(statistics.luck) if share else None,
        "too_few_to_rank": _unranked(statistics.total, keys, reliable),
        "reliable": reliable,
        "samples": samples,
        "error": error,
    }


def _unranked(total: Array, keys: list[str], reliable: bool) -> list[list[str]]:
    """Return the pairs of keys, next to each other by total index, whose order is not known.

    It is not known if the interval of the difference between their indices includes 0, unless that
    interval shows them to be within `SMALL_INDEX` of each other. If the intervals are not
    `reliable`, no order counts as known.
    """
    if np.isnan(total[0]).any():
        return []
    pairs = []
    for higher, lower in pairwise(np.argsort(-total[0].clip(0, 1), kind="stable")):
        gap = interval(total[:, higher] - total[:, lower], is_fraction=False)
        is_known = gap["low"] > 0 or max(-gap["low"], gap["high"]) < SMALL_INDEX
        if not (reliable and is_known):
            pairs.append([keys[higher], keys[lower]])
    return pairs


def table_of_indices(measures: Summary) -> pd.DataFrame:
    """Return a row for each measure and key, with both indices and their intervals."""
    return pd.DataFrame(
        {"measure": name, "key": key}
        | {
            index + suffix: measure[index][key][part]
            for index in ("first", "total")
            for part, suffix in (("estimate", ""), ("low", "_low"), ("high", "_high"))
        }
        for name, measure in measures.items()
        for key in measure["total"]
    )
