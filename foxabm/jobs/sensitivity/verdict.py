"""The verdict on a population of unlike foxes.

Each group of foxes is compared with the exact result for its own draw. A group is too small to show
much by itself, so the gaps are added up: over all the groups, and over those with the lower and the
higher values of each key. The steps of the first groups are also audited, and compared with the
reference model, as in a run.
"""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.jobs.sensitivity.unlike_foxes import chance_of_over
from foxabm.jobs.summary import Summary
from foxabm.report.labels import is_share
from foxabm.scenario import Scenario
from foxabm.validation.check_results import CheckResult, LeftOut
from foxabm.validation.event_counts import combine_tests
from foxabm.validation.statistics import empirical_bernstein, martingale_test
from foxabm.validation.verdict import Check, Verdict, run_checks
from foxabm.validation.verdict_notes import FEWEST_SURVIVORS, HARMLESS_ERROR, custom_learner_notes

# The foxes follow the policy from `solve`, and the exact result may use a coarser one. Its error is
# only an estimate, so this much more is allowed, as it is for the summary of a run.
_ALLOWANCE = 1e-4


def verdict_on(
    base: Scenario,
    sums: pd.DataFrame,
    cells: pd.DataFrame,
    keys: list[str],
    audits: list[Summary],
    alpha: float,
) -> Verdict:
    """Return the verdict. `sums` has a row for each measure and `draw`, an index of `cells`."""
    checks: defaultdict[str, dict[str, Check]] = defaultdict(dict)
    for name, groups in sums.groupby("measure", sort=False):
        world, exact = name.rpartition("_")[2], cells.loc[groups.draw].reset_index(drop=True)
        test = partial(_check_share, keys=keys) if is_share(name) else _check_mean
        checks[world][name] = partial(test, name, groups.reset_index(drop=True), exact)
    checks["all"] = _pooled_audits(audits)
    table, left_out = run_checks(checks, alpha)
    notes = [] if not table.passed.all() else _weaknesses(sums, cells)
    outcome = "fail" if not table.passed.all() else "inconclusive" if notes else "pass"
    audited = {size: sum(each["audited"][size] for each in audits) for size in ("foxes", "steps")}
    notes += custom_learner_notes(base)
    return Verdict(outcome, alpha, table, left_out, {}, notes, audited=audited if audits else None)


def _check_share(
    name: str, groups: pd.DataFrame, exact: pd.DataFrame, keys: list[str]
) -> CheckResult:
    """Test the number of foxes that count towards a share, against the sum of their chances."""
    chance, error, foxes = exact[name], exact.error + _ALLOWANCE, groups.counted
    low, high = (chance - error).clip(0, 1), (chance + error).clip(0, 1)

    def tests(subsets: dict[str, Array]) -> list[CheckResult]:
        found = []
        for where, chosen in subsets.items():
            seen, n = groups.total[chosen].sum(), foxes[chosen].to_numpy()
            if n.sum():
                gap = max(seen - n @ high[chosen], n @ low[chosen] - seen)
                p_value = martingale_test(gap, n @ (high * (1 - low))[chosen])
                detail = (
                    f"{seen:,.0f} of {n.sum():,} seen {where}, {n @ chance[chosen]:,.1f} expected"
                )
                found.append(CheckResult(p_value, detail))
        return found

    if not foxes.sum():
        raise LeftOut("there are no foxes to count")
    halves: dict[str, Array] = {}
    for key in [*keys, name]:
        is_low = (exact[key].rank() <= (len(exact) + 1) / 2).to_numpy()
        halves |= {
            f"at the lower values of {key}": is_low,
            f"at the higher values of {key}": ~is_low,
        }
    return combine_tests(tests({"in all": np.ones(len(exact), bool)}), tests(halves))


def _check_mean(name: str, groups: pd.DataFrame, exact: pd.DataFrame) -> CheckResult:
    """Test that the foxes' values, less the exact mean for each one's draw, have a mean of zero."""
    mean, foxes, count = exact[name], groups.counted, int(groups.counted.sum())
    if count < 2:
        raise LeftOut("there are no foxes to count")
    seen, expected = groups.total.sum() / count, foxes @ mean / count
    square = (groups.squares - 2 * mean * groups.total + foxes * mean**2).sum() / count
    variance = max(square - (seen - expected) ** 2, 0) * count / (count - 1)
    # A sweep states no error for a mean. An error in the shares moves it by at most this much.
    error = foxes @ ((exact.error + _ALLOWANCE) * groups.span) / count
    gap = abs(seen - expected) - error
    p_value = empirical_bernstein(gap, count, variance, 2 * groups.span.max())
    return CheckResult(p_value, f"{seen:.6g} seen, {expected:.6g} expected")


def _pooled_audits(audits: list[Summary]) -> dict[str, Check]:
    """Return each check of single steps, combined over the groups by Bonferroni's correction."""
    made: defaultdict[str, list[CheckResult]] = defaultdict(list)
    checks: dict[str, Check] = {}
    for audit in audits:
        for check in audit["checks"]:
            made[check["name"]].append(CheckResult(check["p_value"], check["detail"]))
        for check in audit["left_out"]:
            checks[check["name"]] = LeftOut(check["reason"]).check
    checks.pop("all: totals against the exact result", None)  # they are tested above
    checks |= {name: partial(_worst_of, results) for name, results in made.items()}
    return {name.removeprefix("all: "): check for name, check in checks.items()}


def _worst_of(results: list[CheckResult]) -> CheckResult:
    worst = min(results, key=lambda result: result.p_value)
    detail = f"in the worst of {len(results)} draws, {worst.detail}"
    return CheckResult(min(1.0, len(results) * worst.p_value), detail)


def _weaknesses(sums: pd.DataFrame, cells: pd.DataFrame) -> list[str]:
    """Return a sentence on each reason why agreement would show little."""
    survivors = sums[sums.measure.str.startswith("undecided")]
    fewest = int(survivors.groupby("measure").counted.sum().min())
    if fewest < FEWEST_SURVIVORS:
        return [
            f"A verdict of PASS needs {FEWEST_SURVIVORS} survivors in each world, but one has "
            f"{fewest}. Use more foxes, fewer steps or a lower death rate."
        ]
    notes = []
    if (unlikely := chance_of_over(1, survivors) < 0.2).any():
        notes.append(
            f"In {survivors.draw[unlikely].nunique()} of the draws, hardly any fox can be expected "
            "to survive, so the foxes do not represent them. Use more foxes, or lower death rates."
        )
    # One over the square root of n is the most that a share's 95% interval extends either way.
    if (error := cells.error[survivors.draw].mean()) > max(HARMLESS_ERROR, fewest**-0.5):
        notes.append(
            "The exact results are too imprecise to test these foxes against: their error is "
            f"{100 * error:.2g} percentage points. Give a smaller tolerance."
        )
    return notes
