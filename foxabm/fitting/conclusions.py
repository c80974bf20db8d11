"""Decide what a fit may conclude, by trying each claim under two forms of a learner.

A claim is tried under the learner as named, and under its flexible form (see `flexible.py`). If a
form's fit has several modes that fit almost equally well, the claim is tried in each of them.

    holds                   every one of these shows it, with the same sign
    not shown               none of them does
    depends on the model    otherwise

So a false claim holds no more often than it is shown by whichever form is true.

Asymmetry is tried on the best asymmetric learner, and the other claims on the best learner. But the
ranking can itself depend on a habit or a head start. So if another learner's flexible form clearly
fits better than that learner's, a gap or an effect is tried on both learners.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from foxabm.common.leads import is_clear_lead
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.effects import Effects, compare
from foxabm.fitting.estimates import Estimates, Mode
from foxabm.fitting.multiple_tests import ALPHA

HOLDS, DEPENDS, NOT_SHOWN = "holds", "depends on the model", "not shown"

_CLAIM = ["column", "level", "parameter"]  # the gap itself has no column
_ATTEMPT = ["learner", "form", "mode", "behind_best_mode"]
_RESULT = ["estimate", "low", "high", "p", "p_adjusted"]


class Fit(NamedTuple):
    """A candidate, and its estimates."""

    candidate: Candidate
    estimates: Estimates


class Forms(NamedTuple):
    """The fits of a learner as named and in its flexible form, both with any effects."""

    named: Fit
    flexible: Fit


@dataclass(frozen=True, eq=False)
class Conclusions:
    """What may be concluded from one data set.

    `summary` is the key `conclusions` of a fit's JSON. `claims` has a row for each gap or effect,
    under each form and mode in which it was tried. `tried` has the forms, best learner first.
    """

    summary: dict[str, Any]
    claims: pd.DataFrame
    tried: Sequence[Forms]


def learners_to_try(ranked: Sequence[Fit]) -> list[Fit]:
    """Return the fits, from those that are ranked, whose flexible forms the conclusions need.

    They are the best, and the best asymmetric one. If the best fails its test of misfit, the
    ranking is in doubt, and so every asymmetric learner is among them.
    """
    asymmetric = [fit for fit in ranked if fit.candidate.gaps]
    if _misfit_p(ranked[0].estimates) >= ALPHA:
        asymmetric = asymmetric[:1]
    return [ranked[0], *(fit for fit in asymmetric if fit is not ranked[0])]


def conclude(best: Estimates, tried: Sequence[Forms], effects: Effects) -> Conclusions:
    """Draw the conclusions, given the forms of `learners_to_try` and the best learner's own fit."""
    asymmetric = [forms for forms in tried if forms.named.candidate.gaps]
    attempts = [
        _gap(fit, mode, effects).assign(**labels)
        for fit, mode, labels in _attempts(_with_better_rival(asymmetric))
    ] + [
        _effect(fit, mode, effects, column).assign(**labels)
        for column in effects.values
        for fit, mode, labels in _attempts(_with_better_rival(tried))
    ]
    claims = pd.concat(attempts, ignore_index=True) if attempts else pd.DataFrame()
    claims = claims.reindex(columns=[*_CLAIM, *_ATTEMPT, *_RESULT])
    claims["shown"] = claims["p_adjusted"] < ALPHA
    of_gap = claims["column"].isna()
    of_effects = claims[~of_gap].groupby(_CLAIM, sort=False, dropna=False)
    summary = {
        "misfit": _misfit(best, tried[0].flexible.estimates),
        "asymmetry": _answer(claims[of_gap], ["parameter"]) if asymmetric else None,
        "differences": _differences(tried[0]) if len(best.subjects) > 1 else None,
        "effects": [_answer(rows, _CLAIM) for _, rows in of_effects],
    }
    return Conclusions(summary, claims, tried)


def _with_better_rival(tried: Sequence[Forms]) -> list[Forms]:
    """Return the first learner's forms, preceded by any whose flexible form is clearly the best."""
    if not tried:
        return []
    rival = max(tried, key=lambda forms: forms.flexible.estimates.score)
    ours, theirs = tried[0].flexible.estimates, rival.flexible.estimates
    is_better = is_clear_lead(theirs.score - ours.score, theirs.evidence_error, ours.evidence_error)
    return [rival, tried[0]] if is_better else [tried[0]]


def _attempts(tried: Sequence[Forms]) -> list[tuple[Fit, Mode, dict[str, Any]]]:
    """Return each mode of each form, with its labels for the table of claims."""
    return [
        (
            fit,
            mode,
            dict(zip(_ATTEMPT, (fit.candidate.name, form, n, mode.behind_best), strict=True)),
        )
        for forms in tried
        for form, fit in forms._asdict().items()
        for n, mode in enumerate(fit.estimates.modes, 1)
    ]


def _gap(fit: Fit, mode: Mode, effects: Effects) -> pd.DataFrame:
    """Return one row, which tests whether the mean gap is zero, or a lone subject's gap."""
    name, gap = next(iter(fit.candidate.gaps.items()))
    estimate = gap.weights @ mode.coefficients.mean[: len(gap.weights)] + gap.offset
    t = stats.t(max(effects.freedom, 1)) if len(effects.values) > 1 else stats.norm()
    below, above = mode.gap_errors
    low, high = estimate - t.ppf(0.975) * below, estimate + t.ppf(0.975) * above
    p = 2 * t.sf(abs(estimate) / (below if estimate > 0 else above))
    return pd.DataFrame([[name, estimate, low, high, p, p]], columns=["parameter", *_RESULT])


def _effect(fit: Fit, mode: Mode, effects: Effects, column: str) -> pd.DataFrame:
    """Return a row for the column's effect on each parameter, at each level."""
    rows = compare(fit.candidate, mode.coefficients, effects.freedom, effects.against_first(column))
    return rows.assign(column=column, level=rows["second"])


def _answer(rows: pd.DataFrame, labels: list[str]) -> dict[str, Any]:
    """Return the answer to one claim, with the estimate from the flexible form that fits best.

    A parameter that only the flexible form has cannot be shown by both, and so cannot hold.
    """
    agree = rows["shown"].all() and np.sign(rows["estimate"]).nunique() == 1
    answer = _word(agree and rows["form"].nunique() == 2, rows["shown"].any())
    main = rows[rows["form"] == "flexible"].iloc[0]
    names = {label: None if pd.isna(main[label]) else main[label] for label in labels}
    numbers = {key: float(main[key]) for key in ("estimate", "low", "high")}
    return names | {"answer": answer} | numbers | {"learner": main["learner"]}


def _word(all_show_it: bool, any_shows_it: bool) -> str:
    return HOLDS if all_show_it else DEPENDS if any_shows_it else NOT_SHOWN


def _misfit_p(estimates: Estimates) -> float:
    """Return the smallest adjusted p-value, or 1 if the trials are too few for any test."""
    return float(min(estimates.misfit["p"], default=1.0))


def _misfit(named: Estimates, flexible: Estimates) -> dict[str, Any]:
    failed = named.misfit[named.misfit["p"] < ALPHA]
    return {
        "found": not failed.empty,
        "p": _misfit_p(named),
        "where": failed.sort_values("z", key=abs, ascending=False).to_dict("records"),
        "tests": len(named.misfit),
        "flexible": {"found": _misfit_p(flexible) < ALPHA, "p": _misfit_p(flexible)},
    }


def _differences(forms: Forms) -> dict[str, Any]:
    """Return whether subjects differ. The p-value of a claim that needs both is the larger one."""
    p = {form: fit.estimates.homogeneity for form, fit in forms._asdict().items()}
    columns = {"parameter": "parameter", "sd": "estimate", "sd_low": "low", "sd_high": "high"}
    found = {
        "answer": _word(max(p.values()) < ALPHA, min(p.values()) < ALPHA),
        "p": max(p.values()),
    }
    for form, fit in forms._asdict().items():
        spreads = fit.estimates.parameters[list(columns)].rename(columns=columns)
        found[form] = {"p": p[form], "spreads": spreads.to_dict("records")}
    return found
