"""Find how often simulated experiments reach each conclusion, and how many subjects one needs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from scipy import stats

from foxabm.common.binomial import binomial_interval
from foxabm.fitting.conclusions import DEPENDS, HOLDS, NOT_SHOWN, Conclusions
from foxabm.fitting.multiple_tests import ALPHA
from foxabm.fitting.recovery import Experiment

_POWER = 0.8  # for which the number of subjects is estimated


def answers_of(concluded: Sequence[tuple[Experiment, Conclusions]]) -> pd.DataFrame:
    """Return a row for each experiment and conclusion, with its answer and any estimate."""
    rows = [
        {"true": experiment.learner, "repeat": experiment.repeat} | row
        for experiment, conclusions in concluded
        for row in _answers(conclusions.summary, experiment)
    ]
    columns = ["true", "repeat", "conclusion", "parameter", "size", "answer"]
    return pd.DataFrame(rows).reindex(columns=[*columns, "estimate", "low", "high"])


def _answers(summary: dict[str, Any], experiment: Experiment) -> Iterator[dict[str, Any]]:
    """Yield the answers of one experiment. A misfit that is found counts as one that holds.

    A planted effect is not shown if the best learner lacks its parameter.
    """
    yield {"conclusion": "misfit", "answer": HOLDS if summary["misfit"]["found"] else NOT_SHOWN}
    if found := summary["asymmetry"]:
        yield found | {"conclusion": "asymmetry", "parameter": None, "size": experiment.gap}
    if found := summary["differences"]:
        yield {"conclusion": "differences", "answer": found["answer"]}
    effects = {name: {"answer": NOT_SHOWN} for name, size in experiment.effects.items() if size}
    for name, found in (effects | {row["parameter"]: row for row in summary["effects"]}).items():
        size = experiment.effects.get(name, 0.0)
        yield found | {"conclusion": "effect", "parameter": name, "size": size}


def power_of(answers: pd.DataFrame, subjects: int, repeats: int) -> pd.DataFrame:
    """Return a row for each true learner and conclusion.

    `power` is the share of the learner's experiments in which the conclusion holds, and `low` and
    `high` are its binomial interval. `depends` counts those in which it depends on the model.
    """
    rows = []
    for _, same in answers.groupby(["true", "conclusion", "parameter"], sort=False, dropna=False):
        first, holds = same.iloc[0], int((same["answer"] == HOLDS).sum())
        low, high = binomial_interval(holds, repeats)
        effects = answers[(answers["true"] == first["true"]) & (answers["conclusion"] == "effect")]
        tests = effects.groupby("repeat").size().median() if first["conclusion"] == "effect" else 1
        rows.append(
            first[["true", "conclusion", "parameter", "size"]].to_dict()
            | {"holds": holds, "depends": int((same["answer"] == DEPENDS).sum())}
            | {"experiments": repeats, "power": holds / repeats, "low": low, "high": high}
            | {"subjects_needed": _subjects_needed(same, subjects, tests)}
        )
    return pd.DataFrame(rows)


def _subjects_needed(answers: pd.DataFrame, subjects: int, tests: float) -> float:
    """Estimate how many subjects give 80% power for a true size, or return NaN without one.

    The standard error s of the flexible form's estimate is taken from the median width of its
    intervals. It falls as the square root of the number of subjects n. So for one of m tests:

        subjects needed = n ((z(1 - 0.025 / m) + z(0.8)) s / true size)^2
    """
    size, widths = answers["size"].iloc[0], (answers["high"] - answers["low"]).dropna()
    if not abs(size) > 0 or widths.empty:
        return math.nan
    error = widths.median() / (2 * stats.t.ppf(0.975, max(subjects - 2, 1)))
    distance = stats.norm.isf(ALPHA / 2 / tests) + stats.norm.ppf(_POWER)
    return float(math.ceil(subjects * (distance * error / size) ** 2))
