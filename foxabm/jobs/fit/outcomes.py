"""Compare the outcomes in a table of trials with one another, and with the scenario's payoffs.

An outcome far outside the rest is probably a typing error, or a code for a missing value. The other
outcomes should be the scenario's payoffs, because a Bayesian learner works with those, while a
delta learner learns from the table's. `cautions.py` calls these functions.
"""

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.common.phrases import join_names, plural
from foxabm.errors import option
from foxabm.scenario import Scenario
from foxabm.tables import ReadingLog, Trials

_NINES = [10.0**digits - 1 for digits in range(2, 10)]  # usual codes for a missing value
_TIMES_AS_FAR = 4  # below 4.5, which is the ratio for a 10 among outcomes of 1 and -1
_TIMES_AS_FAR_FOR_NINES = 2
_FEW_VALUES = 10  # outcomes with fewer distinct values than this are taken to be discrete
_FEW_OUTCOMES = 10  # fewer outcomes than this do not show what the usual range is
_ROWS_NAMED = 5
_OTHER_SHARE = 0.25  # up to this share of the outcomes may differ from the payoffs
_ROUNDING = 0.01  # an outcome equals a payoff if they differ by no more than this fraction
_MEAN_TOLERANCE = 0.05  # the same, for the mean of outcomes that vary

# The payoffs that a rabbit (False) and a badger (True) may have.
Payoffs = dict[bool, list[float]]


def seen_outcomes(trials: Trials, scenario: Scenario) -> pd.DataFrame:
    """Return the columns `outcome` and `badger`, for the trials whose outcome the subject saw."""
    rows = trials.rows
    seen = rows.outcome.notna() & (rows.dug | scenario.learner.full_feedback)
    return rows.loc[seen, ["outcome", "badger"]]


def far_outside(seen: pd.DataFrame, scenario: Scenario) -> Array:
    """Return whether each outcome is far outside the rest. A payoff of the scenario never is.

    Distances are measured from the median. A code such as -99 or 9999 is far outside if it is over
    twice as far as any of the rest, however often it occurs. `_furthest_usual` judges the others.
    """
    outcomes = seen.outcome.to_numpy(float)
    is_payoff = _equals_any(outcomes, scenario.true_payoffs, _ROUNDING)
    is_code = np.isin(np.abs(outcomes), _NINES) & ~is_payoff
    if is_code.all():
        return np.zeros(len(outcomes), bool)
    median = np.median(outcomes[~is_code])
    distance = np.abs(outcomes - median)
    # Discrete outcomes may be nearly all the same, so their own size counts as a usual distance.
    is_discrete = len(pd.unique(outcomes[~is_code])) < _FEW_VALUES
    least = max(abs(median) if is_discrete else 0, distance[is_payoff].max(initial=0))
    usual = _furthest_usual(np.maximum(np.sort(distance[~is_code]), least), is_discrete)
    far = distance > usual * np.where(is_code, _TIMES_AS_FAR_FOR_NINES, 1)
    # If every badger has the same large loss, that is the task's cost, and not a mistake.
    badger = seen.badger.to_numpy(bool)
    if badger.sum() > 1 and np.ptp(outcomes[badger]) == 0:
        far &= is_code | ~badger
    return far


def _furthest_usual(distances: Array, is_discrete: bool) -> float:
    """Return the largest of these sorted distances that is not far outside the rest.

    Up to 3 distances, or 5% of them, are far outside if the smallest of them is over 4 times the
    next. Skewed outcomes have such gaps by chance. So for continuous outcomes the log of that ratio
    must also be over 8 times Hill's estimate of the heaviness of the tail, from the next m:

        mean of ln(distance / d) over those m, where d is the distance that follows them

    With m = 20, a Pareto tail has so large a gap with probability (1 + 8 / 20)^-20, or about 0.001.
    """
    count = len(distances)
    first = max(count - max(3, count // 20), _FEW_OUTCOMES)
    below, above = distances[first - 1 : -1], distances[first:]
    for gap in first + np.flatnonzero((above > _TIMES_AS_FAR * below) & (below > 0)):
        rest = distances[:gap][distances[:gap] > 0]
        tail = np.log(rest[-1 - min(20, max(1, len(rest) // 4)) :])
        heaviness = 0 if is_discrete or len(tail) < 2 else (tail[1:] - tail[0]).mean()
        if np.log(distances[gap] / rest[-1]) > 8 * heaviness:
            return float(rest[-1])
    return float(distances[-1])


def doubt_far_outcomes(trials: Trials, seen: pd.DataFrame, far: Array) -> list[str]:
    """Return a caution that names the first rows whose outcomes are far outside the rest."""
    if not far.any():
        return []
    heading, rest = trials.headings["outcome"], seen.outcome[~far]
    values = seen.outcome[far].sort_index()
    places = [
        f"{value:.15g} in {trials.name_of_row(row)} (subject {trials.rows.fox[row]})"
        for row, value in zip(values.index[:_ROWS_NAMED], values, strict=False)
    ]
    if len(values) > _ROWS_NAMED:
        places.append(f"as far out in {plural(len(values) - _ROWS_NAMED, 'more row')}")
    leave_out = option("where", f"!={values.iloc[0]:.15g}", key=heading)
    return [
        f"{heading} is {join_names(places)}, far outside the other outcomes, which are "
        f"{_describe(rest)}. Even one such value can change which learner fits best, because a "
        "delta learner learns from its size. If it is a typing error, correct it. If it is a code "
        "for a missing value, make the choice and the outcome blank, or leave out such rows with "
        f"{leave_out}{', and likewise for each other value' if values.nunique() > 1 else ''}."
    ]


def compare_with_payoffs(
    trials: Trials, seen: pd.DataFrame, scenario: Scenario, *, needs_badgers: bool
) -> ReadingLog:
    """Return a caution if the outcomes are not the scenario's payoffs, or a note if a few are not.

    Outcomes that vary are no scenario's payoffs. They need only a note if their means are the
    payoffs, and no learner tells badgers from rabbits.
    """
    heading, is_marked = trials.headings["outcome"], "badger" in trials.headings
    payoffs = {False: scenario.true_payoffs[::2], True: scenario.true_payoffs[1::2]}
    # Without a column of badgers, one that costs nothing is known only by its outcome of 0.
    wins_or_nothing = not seen.badger.any() and seen.outcome.nunique() == 2
    if not is_marked and 0 not in payoffs[False] and (0 in payoffs[True] or wins_or_nothing):
        seen = seen.assign(badger=seen.outcome <= 0)
    outcomes = {bool(badger): part for badger, part in seen.outcome.groupby(seen.badger)}
    if not is_marked and _equals_any(seen.outcome.to_numpy(), scenario.true_payoffs, 0).all():
        return ReadingLog()
    if _mostly_equal(outcomes, payoffs):
        return ReadingLog(notes=_count_others(heading, outcomes, payoffs, len(seen)))

    usual = {badger: float(part.mode().iloc[0]) for badger, part in outcomes.items()}
    varies = not _mostly_equal(outcomes, {badger: [value] for badger, value in usual.items()})
    if varies:
        usual = {badger: float(part.mean()) for badger, part in outcomes.items()}
    means_agree = varies and all(
        _equals_any(np.array([mean]), payoffs[badger], _MEAN_TOLERANCE)[0]
        for badger, mean in usual.items()
    )
    found = join_names(
        f"{_describe(part)} after a {'badger' if badger else 'rabbit'}"
        for badger, part in outcomes.items()
    )
    if means_agree and not needs_badgers:
        return ReadingLog(notes=[f"{heading} is {found}. The scenario's payoffs are its means."])
    advice = [] if means_agree else [_how_to_match(scenario, usual, varies)]
    if varies and needs_badgers:
        advice.append(
            "No Bayesian here can learn from outcomes that vary in size, so a delta learner may "
            "fit better for that reason alone. To leave the Bayesians out of a fit, give "
            f"{option('learners', 'constant,delta')}."
        )
    rabbit, badger = (join_names(_distinct(payoffs[kind]), "or") for kind in (False, True))
    caution = (
        f"The outcomes are not the scenario's payoffs. {heading} is {found}, but in the scenario a "
        f"rabbit pays {rabbit} and a badger {badger}. A Bayesian works with the scenario's "
        "payoffs, while a delta learner starts from the scenario's mean payoff and learns from the "
        f"table's, so the comparison of learners can be wrong. {' '.join(advice)}"
    )
    return ReadingLog(cautions=[caution])


def _equals_any(outcomes: Array, payoffs: list[float], tolerance: float) -> Array:
    """Return whether each outcome is one of the payoffs, to within a fraction of that payoff."""
    return np.any([np.abs(outcomes - each) <= tolerance * abs(each) for each in payoffs], axis=0)


def _others(outcomes: dict[bool, pd.Series], payoffs: Payoffs) -> dict[bool, pd.Series]:
    """Return the outcomes of each kind of occupant that are not among its payoffs."""
    return {
        badger: part[~_equals_any(part.to_numpy(float), payoffs[badger], _ROUNDING)]
        for badger, part in outcomes.items()
    }


def _mostly_equal(outcomes: dict[bool, pd.Series], payoffs: Payoffs) -> bool:
    """Return whether most outcomes of each occupant are its payoffs, and few in all are not."""
    others = _others(outcomes, payoffs)
    few = sum(map(len, others.values())) <= _OTHER_SHARE * sum(map(len, outcomes.values()))
    return few and all(len(others[badger]) < len(part) / 2 for badger, part in outcomes.items())


def _count_others(
    heading: str, outcomes: dict[bool, pd.Series], payoffs: Payoffs, total: int
) -> list[str]:
    """Return a note that counts the outcomes which are not payoffs, if there are any."""
    parts = [part for part in _others(outcomes, payoffs).values() if len(part)]
    if not parts:
        return []
    others = pd.concat(parts)
    return [
        f"Outcomes that are not the scenario's payoffs: {len(others):,} of {total:,}, in which "
        f"{heading} is {_describe(others)}. A delta learner learns from their values, and a "
        "Bayesian only from whether each is read as a badger or a rabbit."
    ]


def _how_to_match(scenario: Scenario, usual: dict[bool, float], varies: bool) -> str:
    """Return advice on how to give the scenario the usual outcome of each kind of occupant."""
    if (excess := max(usual.get(True, 0), 0) or min(usual.get(False, 0), 0)) != 0:
        change = f"Subtract {excess:.6g} from" if excess > 0 else f"Add {-excess:.6g} to"
        return (
            "In a scenario a badger cannot bring a gain, nor a rabbit a loss. "
            f"{change} each outcome that a subject saw, and set the reward and the cost to match."
        )
    worlds = {"good": scenario.good, "bad": scenario.bad} | scenario.true_worlds
    settings = []
    for badger, value in usual.items():
        key, size = "cost" if badger else "reward", float(f"{abs(value):.4g}")
        # A world's own reward or cost replaces the scenario's, so it must be set as well.
        own = [f"{name}.{key}" for name, w in worlds.items() if getattr(w, key) is not None]
        for each in own if len(own) == len(worlds) else [key, *own]:
            settings.append(option("set", int(size) if size.is_integer() else size, key=each))
    return f"To use the table's {'means' if varies else 'payoffs'}, give {join_names(settings)}."


def _distinct(values: list[float] | Array) -> list[str]:
    """Return the distinct values as text, in increasing order."""
    return [f"{value + 0:g}" for value in np.unique(values)]  # adding 0 turns -0 into 0


def _describe(outcomes: pd.Series) -> str:
    """Return words such as "-1 or 1" for up to three values, and "from -2 to 3.5" for more."""
    values = outcomes.unique()
    if len(values) <= 3:
        return join_names(_distinct(values), "or")
    return f"from {values.min():.4g} to {values.max():.4g}"
