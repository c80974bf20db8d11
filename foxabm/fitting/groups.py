"""Do groups of subjects differ in a parameter?

The statistic is Welch's t, on the posterior means of the transformed parameters. Those come from
one prior for all, which knows nothing of the groups, so subjects are exchangeable if the groups do
not differ. Shuffling them then gives a p-value that holds for groups of any size, as Student's
distribution does not.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from foxabm.common.log_odds import Array
from foxabm.fitting.estimates import Estimates

_BATCHES, _SHUFFLES = 20, 500  # in each batch


def compare_groups(estimates: Estimates, groups: pd.Series, seed: int) -> pd.DataFrame:
    """Second minus first, for each parameter and gap, and each pair of groups.

    `groups` has each subject's, or NA. `p_adjusted` allows for all of this learner's rows.
    """
    measures, scales = _with_gaps(estimates)
    members = {name: (groups == name).to_numpy(bool, na_value=False) for name in names_of(groups)}
    pairs, rng = list(combinations(members, 2)), np.random.default_rng(seed)
    tables = []
    for first, second in pairs:
        names = {"parameter": measures.columns, "scale": scales, "first": first, "second": second}
        test = _test(measures[members[first]].to_numpy(), measures[members[second]].to_numpy(), rng)
        tables.append(pd.DataFrame({"learner": estimates.learner} | names | test))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(p_adjusted=(table["p_adjusted"] * len(pairs)).clip(upper=1))


def names_of(groups: pd.Series) -> list[str]:
    return sorted(groups.dropna().unique())


def _with_gaps(estimates: Estimates) -> tuple[pd.DataFrame, list[str]]:
    """The transformed estimates and their scales, with `gap_in_X` = badger_X - rabbit_X."""
    measures, scales = estimates.transformed.copy(), list(estimates.parameters["scale"])
    for name, scale in zip(estimates.transformed, estimates.parameters["scale"], strict=True):
        kind = name.removeprefix("badger_")
        if kind != name and f"rabbit_{kind}" in measures:
            measures[f"gap_in_{kind}"] = measures[name] - measures[f"rabbit_{kind}"]
            scales.append(scale)
    return measures, scales


def _test(first: Array, second: Array, rng: np.random.Generator) -> dict[str, object]:
    """Both are [subject, measure]. The adjusted p-value holds each t against the largest of each
    shuffle (Westfall and Young's method). One subject alone has no variance to test."""
    difference = {"difference": second.mean(axis=0) - first.mean(axis=0)}
    if min(len(first), len(second)) < 2:
        return difference | dict.fromkeys(["low", "high", "t", "p", "p_adjusted"], np.nan)
    welch = stats.ttest_ind(second, first, equal_var=False)
    low, high = welch.confidence_interval()

    everyone = np.vstack([first, second])
    everyone = everyone - everyone.mean(axis=0)
    labels = np.tile(np.arange(len(everyone)) < len(first), (_SHUFFLES, 1))
    by_chance = np.vstack(
        [_size_of_t(everyone, rng.permuted(labels, axis=1)) for _ in range(_BATCHES)]
    )
    size = _size_of_t(everyone, labels[:1]) * (1 - 1e-9)  # so that the same split counts
    as_large, any_as_large = by_chance >= size, by_chance.max(axis=1, keepdims=True) >= size
    p, p_adjusted = ((1 + hits.sum(axis=0)) / (1 + len(hits)) for hits in (as_large, any_as_large))
    found = {"low": low, "high": high, "t": welch.statistic, "p": p, "p_adjusted": p_adjusted}
    return difference | found


def _size_of_t(values: Array, in_first: Array) -> Array:
    """|m1 - m2| / sqrt(v1 / n1 + v2 / n2), for each split [split, subject] and each measure."""
    means, errors = [], []
    for members in (in_first, ~in_first):
        count = members[0].sum()
        mean, mean_square = members @ values / count, members @ values**2 / count
        means.append(mean)
        errors.append((mean_square - mean**2) / (count - 1))
    return np.abs(means[0] - means[1]) / np.sqrt(np.maximum(errors[0] + errors[1], 1e-300))
