"""Test whether groups of subjects, such as patients and controls, differ in a parameter.

The statistic is Welch's t, computed on the subjects' posterior means on the transformed scale. For
groups with means m, variances v and sizes n:

    t = (m2 - m1) / sqrt(v1 / n1 + v2 / n2)

The posterior means come from one prior for all subjects, fitted without the group labels. So the
subjects are exchangeable under the null hypothesis, and a permutation test gives a p-value that is
valid for groups of any size. A p-value from Student's t distribution would only be approximate.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from foxabm.common.log_odds import Array
from foxabm.fitting.estimates import Estimates

# 10,000 permutations in all, made in batches to limit the memory used.
_BATCHES, _PERMUTATIONS_PER_BATCH = 20, 500


def compare_groups(estimates: Estimates, groups: pd.Series, seed: int) -> pd.DataFrame:
    """Return a table of tests, with a row for each measure and each pair of groups.

    The measures are the free parameters, and the gaps within pairs of them, such as `badger_rate`
    minus `rabbit_rate`. `groups` has each subject's group, or NA for a subject who is not compared.
    A difference is the second group's mean minus the first's.

    `p_adjusted` controls the family-wise error rate over all rows of the table: by the max-t method
    within a pair of groups, and by Bonferroni's correction across pairs.
    """
    measures, scales = _with_gaps(estimates)
    members = {
        name: (groups == name).to_numpy(bool, na_value=False) for name in group_names(groups)
    }
    pairs, rng = list(combinations(members, 2)), np.random.default_rng(seed)
    tables = []
    for first, second in pairs:
        names = {"parameter": measures.columns, "scale": scales, "first": first, "second": second}
        test = _permutation_test(
            measures[members[first]].to_numpy(), measures[members[second]].to_numpy(), rng
        )
        tables.append(pd.DataFrame({"learner": estimates.learner} | names | test))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(p_adjusted=(table["p_adjusted"] * len(pairs)).clip(upper=1))


def group_names(groups: pd.Series) -> list[str]:
    """Return the names of the groups in sorted order, ignoring missing values."""
    return sorted(groups.dropna().unique())


def _with_gaps(estimates: Estimates) -> tuple[pd.DataFrame, list[str]]:
    """Return the transformed estimates [subject, measure], and the name of each measure's scale.

    For each pair of parameters badger_X and rabbit_X, the measures include

        gap_in_X = transformed badger_X - transformed rabbit_X
    """
    measures, scales = estimates.transformed.copy(), list(estimates.parameters["scale"])
    for name, scale in zip(estimates.transformed, estimates.parameters["scale"], strict=True):
        kind = name.removeprefix("badger_")
        if kind != name and f"rabbit_{kind}" in measures:
            measures[f"gap_in_{kind}"] = measures[name] - measures[f"rabbit_{kind}"]
            scales.append(scale)
    return measures, scales


def _permutation_test(first: Array, second: Array, rng: np.random.Generator) -> dict[str, object]:
    """Compare two groups, each given as [subject, measure], and return columns of results.

    With t* the statistic after each of N random permutations of the labels:

        p          = (1 + number of permutations with |t*| >= |t|) / (1 + N)
        p_adjusted = the same, with |t*| replaced by its maximum over the measures

    The adjustment is Westfall and Young's max-t method. `low` and `high` are Welch's 95% confidence
    interval. A group of one subject has no variance, so it gives only the difference.
    """
    difference = {"difference": second.mean(axis=0) - first.mean(axis=0)}
    if min(len(first), len(second)) < 2:
        return difference | dict.fromkeys(["low", "high", "t", "p", "p_adjusted"], np.nan)
    welch = stats.ttest_ind(second, first, equal_var=False)
    low, high = welch.confidence_interval()

    everyone = np.vstack([first, second])
    everyone = everyone - everyone.mean(axis=0)
    labels = np.tile(np.arange(len(everyone)) < len(first), (_PERMUTATIONS_PER_BATCH, 1))
    permuted_t = np.vstack(
        [_absolute_t(everyone, rng.permuted(labels, axis=1)) for _ in range(_BATCHES)]
    )
    # Slightly reduced, so that a permutation that repeats the real split counts despite rounding.
    observed_t = _absolute_t(everyone, labels[:1]) * (1 - 1e-9)
    as_large, any_as_large = (
        permuted_t >= observed_t,
        permuted_t.max(axis=1, keepdims=True) >= observed_t,
    )
    p, p_adjusted = ((1 + hits.sum(axis=0)) / (1 + len(hits)) for hits in (as_large, any_as_large))
    columns = {"low": low, "high": high, "t": welch.statistic, "p": p, "p_adjusted": p_adjusted}
    return difference | columns


def _absolute_t(values: Array, in_first: Array) -> Array:
    """Return Welch's |t| as [split, measure], for several splits of the subjects into two groups.

    `values` is [subject, measure]. `in_first` is [split, subject], and is true for the members of
    the first group, which has the same size in every split.
    """
    means, squared_errors = [], []
    for members in (in_first, ~in_first):
        count = members[0].sum()
        mean, mean_square = members @ values / count, members @ values**2 / count
        means.append(mean)
        squared_errors.append((mean_square - mean**2) / (count - 1))
    return np.abs(means[0] - means[1]) / np.sqrt(
        np.maximum(squared_errors[0] + squared_errors[1], 1e-300)
    )
