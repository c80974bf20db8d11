"""The report of `recover`: what a planned experiment would be able to tell apart.

`recover` simulates the experiment from each learner in turn (the *true learner*), and then fits
every learner to each simulated data set.
"""

import pandas as pd

from foxabm.common.binomial import binomial_interval
from foxabm.common.leads import is_clear_lead
from foxabm.common.phrases import join_names, plural
from foxabm.report.layouts import evidence, methods
from foxabm.report.layouts.elements import FigureSpec, Layout, Summary, Tables, TextTable
from foxabm.report.layouts.formats import format_number
from foxabm.report.layouts.recover_power import count_with_interval, describe_power, power_table

# Two learners can be told apart if the true one has a clear lead with at least this probability.
_RELIABLE_SHARE = 0.8
# With fewer experiments for each learner, even unbroken success is likely (0.5^4 > 0.05) in a
# design that fails half of the time.
_FEWEST_REPEATS = 5
_PAIRS_NAMED = 3
# A parameter is poorly recovered if its true and fitted values correlate less than this.
_LOWEST_GOOD_CORRELATION = 0.5


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a recovery study, with a row of results for each true learner."""
    experiments, repeats = tables["experiments"], summary["repeats"]
    settings = evidence.fixed_settings(summary["scenario"], tables["recovery"])
    design = (
        f"{plural(summary['foxes'], 'subject')} at {plural(summary['sites'], 'site')} of "
        f"{plural(summary['scenario']['steps'], 'trial')}"
    )
    procedure = (
        f"simulated {plural(repeats, 'experiment')} with {design} from each of "
        f"{join_names(summary['learners'])}"
    )
    # A folder from foxabm 0.2.0 has no table of power.
    of_power = describe_power(summary, tables["power"]) if "power" in tables else []
    is_planted = any(summary.get("planted", {}).values())
    aim = "find what was planted" if is_planted else "tell which rule of learning subjects follow"
    of_learners = [_results(summary, tables["estimates"])]
    of_conclusions = [power_table(tables["power"])] if "power" in tables else []
    results, *others = of_conclusions + of_learners if is_planted else of_learners + of_conclusions
    return Layout(
        question=f"With {design}, could an experiment {aim}?",
        warnings=_warnings(summary, experiments),
        lead=[
            *(of_power if is_planted else []),
            *_describe_learners(summary, experiments),
            *([] if is_planted else of_power),
            *_describe_subjects(summary),
            _describe_parameters(tables["recovery"]),
        ],
        trust=[
            f"This study {procedure}, and fitted every learner to each. An experiment's true "
            "learner is the one that made its choices.",
            evidence.SCALE_OF_A_LEAD
            if len(summary["learners"]) > 1
            else "With only one learner, no learners are compared.",
            "A count is followed by the exact 95% interval of its probability. Real subjects may "
            "follow none of these learners, and would then be harder to fit.",
        ],
        model=evidence.describe_task(settings),
        results=results,
        notes=[note for note in summary["notes"] if "did not converge" not in note],
        figures=_figures(summary, tables),
        appendices=[*others, _parameter_table(summary, tables["recovery"])],
        methods=[
            methods.model_used(summary, settings, fitted=True),
            f"We {procedure}, with seed {summary['seed']}, and fitted every learner to each.",
            evidence.HOW_LEARNERS_ARE_FITTED,
            "Rates of recovery and power are counts among these experiments, with Clopper-Pearson "
            "95% intervals.",
        ],
    )


def _clear_wins(experiments: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each experiment and rival, with whether the true learner clearly `won`."""
    rivals = experiments[experiments["true"] != experiments["fitted"]]
    errors = rivals["error"] if "error" in rivals else [0] * len(rivals)
    return rivals.assign(won=list(map(is_clear_lead, rivals["behind_true"], errors)))


def _warnings(summary: Summary, experiments: pd.DataFrame) -> list[str]:
    warnings = []
    if summary["repeats"] < _FEWEST_REPEATS:
        warnings += [
            f"With only {plural(summary['repeats'], 'experiment')} for each learner, this study is "
            "too small to judge the design.",
            "Repeat it with --repeats 20.",
        ]
    if failed := (~experiments["converged"]).sum():
        warnings.append(f"{failed:,} of {plural(len(experiments), 'fit')} did not converge.")
    return warnings


def _describe_learners(summary: Summary, experiments: pd.DataFrame) -> list[str]:
    """Return sentences on the pairs of learners that the design told apart least often.

    The design is judged by the binomial interval of the worst pair, and not by its count.
    """
    wins, repeats = _clear_wins(experiments), summary["repeats"]
    if wins.empty:
        return []
    counts = wins.groupby(["true", "fitted"], sort=False)["won"].sum().sort_values(kind="stable")
    low, high = binomial_interval(counts.iloc[0], repeats)
    if low >= _RELIABLE_SHARE:
        finding = "This design can tell all of these learners apart"
    elif high < _RELIABLE_SHARE:
        finding = "This design cannot reliably tell all of these learners apart"
    else:
        finding = "These experiments do not settle whether the design tells these learners apart"
    hardest = counts[counts < repeats].head(_PAIRS_NAMED)
    pairs = [
        f"a true {true} clearly beat {rival} in {count_with_interval(count, repeats, 'experiment')}"
        for (true, rival), count in hardest.items()
    ]
    always = count_with_interval(repeats, repeats, "experiment")
    counted = "; ".join(pairs) or f"each true learner clearly beat each other in {always}"
    return [
        f"{finding}: {counted}.",
        f"Reliably means with a probability of at least {_RELIABLE_SHARE:.0%}, for every pair.",
    ]


def _describe_subjects(summary: Summary) -> list[str]:
    """Return sentences on the learner whose single subjects are recognised least often."""
    shares = {name: found["subjects_recognised"] for name, found in summary["learners"].items()}
    if len(shares) == 1:
        return []
    worst = min(shares, key=shares.__getitem__)
    count = _out_of(shares[worst], summary["repeats"] * summary["foxes"])
    return [
        "An experiment is judged on all its subjects together. Taken one by one, subjects were "
        f"recognised least often if they followed {worst} ({count})."
    ]


def _describe_parameters(recovery: pd.DataFrame) -> str:
    """Return a sentence on which parameters, if any, the design recovers poorly."""
    if recovery["correlation"].isna().all():
        return "No true parameter varied enough for a correlation with its estimate."
    poor = recovery[recovery["correlation"] < _LOWEST_GOOD_CORRELATION]
    if poor.empty:
        lowest = recovery["correlation"].min()
        return f"The subjects' true and fitted parameters all correlate at {lowest:.2f} or more."
    parts = [
        f"{join_names(of_learner['parameter'])} under {name}"
        for name, of_learner in poor.groupby("learner", sort=False)
    ]
    return (
        f"True and fitted values correlate poorly (under {_LOWEST_GOOD_CORRELATION}) for "
        f"{'; '.join(parts)}."
    )


def _out_of(share: float, total: int) -> str:
    """Return a share as a count, such as "17 of 20"."""
    return f"{round(share * total):,} of {total:,}"


def _results(summary: Summary, estimates: pd.DataFrame) -> TextTable:
    repeats, intervals = summary["repeats"], estimates["learner"].value_counts()
    rows = [
        {
            "true learner": name,
            "experiments won": count_with_interval(round(found["wins"] * repeats), repeats),
            "median lead": format_number(found["lead"]),
            "subjects recognised": _out_of(
                found["subjects_recognised"], repeats * summary["foxes"]
            ),
            "intervals that cover": _out_of(found["coverage"], intervals[name]),
        }
        for name, found in summary["learners"].items()
    ]
    terms = {name: evidence.define_learner(name) for name in summary["learners"]} | {
        "experiments won": "those in which the true learner fits best, by any lead",
        "median lead": "the true learner's lead over the best other learner",
        "subjects recognised": "those whose own choices are fitted best by their true learner",
        "intervals that cover": "the subjects' 95% intervals that contain the true parameter",
    }
    return TextTable("How well each learner was recovered", pd.DataFrame(rows), terms)


def _parameter_table(summary: Summary, recovery: pd.DataFrame) -> TextTable:
    subjects = summary["repeats"] * summary["foxes"]
    columns = {
        "correlation": _correlations(recovery),
        "intervals that cover": [_out_of(share, subjects) for share in recovery["coverage"]],
    }
    terms = evidence.define_parameters(recovery[["learner", "parameter"]].itertuples(index=False))
    terms["drawn"] = "where the simulated subjects' true values came from"
    terms["correlation"] = "between the subjects' true and fitted values, where 1 is perfect"
    rows = recovery[["learner", "parameter", "drawn"]].assign(**columns)
    return TextTable("Each parameter", rows, terms)


def _figures(summary: Summary, tables: Tables) -> dict[str, FigureSpec]:
    totals = summary["repeats"], summary["repeats"] * summary["foxes"]
    figures = {
        "confusion": FigureSpec(
            "Which learner is mistaken for which",
            "Each row is a true learner, and counts its experiments (left) or its subjects (right) "
            "by the learner that fits best. Any count outside the outlined cells is a mistake.",
            "Two tables of counts, of the true learner against the best-fitting one.",
            "confusion",
            (tables["confusion"], totals),
        )
    }
    for place, (name, rows) in enumerate(tables["recovery"].groupby("learner", sort=False), 1):
        estimates = tables["estimates"][tables["estimates"]["learner"] == name]
        correlations = dict(zip(rows["parameter"], _correlations(rows), strict=True))
        meanings = evidence.define_parameters((name, key) for key in correlations)
        figures[f"parameters_{place}"] = FigureSpec(
            f"True and fitted parameters: {name}",
            "Each point is a subject, with its whole 95% interval. With perfect recovery, all "
            "points would lie on the line, and the correlation r would be 1. "
            + " ".join(f"{key} is {meaning}." for key, meaning in meanings.items()),
            f"Fitted against true values of {join_names(correlations)}, for the learner {name}.",
            "true_against_fitted",
            (estimates, correlations),
            folded=place > 2,
        )
    return figures


def _correlations(recovery: pd.DataFrame) -> pd.Series:
    """Return the correlations of true and fitted values as text."""
    return recovery["correlation"].map(lambda r: "-" if pd.isna(r) else f"{r:.2f}")
