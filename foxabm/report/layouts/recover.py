"""The report of `recover`: what a planned experiment would be able to tell apart.

`recover` simulates the experiment from each learner in turn (the *true learner*), and then fits
every learner to each simulated data set.
"""

import pandas as pd

from foxabm.report.layouts.elements import FigureSpec, Layout, Summary, Tables, plural
from foxabm.report.layouts.fit import CLEAR_LEAD, format_number, join_names

# Two learners are told apart if the true one's penalised log evidence is higher by `CLEAR_LEAD` or
# more in at least this share of experiments.
_RELIABLE_SHARE = 0.8
# A parameter is poorly recovered if its true and fitted values correlate less than this.
_LOWEST_GOOD_CORRELATION = 0.5


def lay_out(summary: Summary, tables: Tables) -> Layout:
    """Return the layout of a recovery study, with a headline row for each true learner."""
    confusion, recovery = tables["confusion"], tables["recovery"]
    opening = [_describe_learners(summary, tables["experiments"]), _describe_parameters(recovery)]
    if len(summary["learners"]) > 1:
        share = confusion[confusion["true"] == confusion["fitted"]]["subjects"].mean()
        opening.insert(
            1,
            f"When learners are compared subject by subject, {share:.0%} of subjects are fitted "
            "best by their true learner.",
        )

    rows = []
    for name, found in summary["learners"].items():
        of_learner = recovery[recovery["learner"] == name]
        rows.append(
            {
                "true learner": name,
                "experiments won": f"{found['wins']:.0%}",
                "median lead": format_number(found["lead"]),
                "subjects recognised": f"{found['subjects_recognised']:.0%}",
                "coverage": f"{found['coverage']:.0%}",
                "correlations": ", ".join(
                    of_learner["parameter"] + " " + _correlations(of_learner)
                ),
            }
        )
    remarks = [
        "An experiment is won if the true learner fits it best, and a subject is recognised if "
        "its true learner fits that subject best. The lead is the true learner's penalised log "
        "evidence minus that of the best other learner. Coverage is the share of 95% intervals "
        "that contain the true value. Correlations are between true and fitted values.",
        *summary["notes"],
    ]
    if summary["repeats"] == 1:
        remarks.append(
            "Each learner's experiment was simulated once. Use --repeats to see how much the "
            "results vary."
        )

    caption = (
        "Each row is a true learner, and shows the share of its experiments or subjects that "
        "each learner fits best. The outlined cells are the correct answers."
    )
    figures = {
        "confusion": FigureSpec(
            "Which learner is mistaken for which", caption, "confusion", (confusion,)
        )
    }
    for place, (name, of_learner) in enumerate(recovery.groupby("learner", sort=False), start=1):
        estimates = tables["estimates"][tables["estimates"]["learner"] == name]
        correlations = dict(zip(of_learner["parameter"], _correlations(of_learner), strict=True))
        figures[f"parameters_{place}"] = FigureSpec(
            f"True and fitted parameters: {name}",
            "Each point is a subject, with its 95% interval. With perfect recovery, all points "
            "would lie on the line.",
            "true_against_fitted",
            (estimates, correlations),
        )
    details = recovery[["learner", "parameter", "drawn"]].assign(
        correlation=_correlations(recovery),
        coverage=recovery["coverage"].map("{:.0%}".format),
    )
    return Layout(
        "What can this experiment tell apart?",
        opening,
        pd.DataFrame(rows),
        figures,
        remarks=remarks,
        appendices={"Each parameter": details},
    )


def _describe_learners(summary: Summary, experiments: pd.DataFrame) -> str:
    """Return a sentence on which learners the design can and cannot tell apart."""
    subjects, sites = plural(summary["foxes"], "subject"), plural(summary["sites"], "site")
    design = f"With {subjects} at {sites} of {summary['scenario']['steps']:,} steps, this design"
    rivals = experiments[experiments["true"] != experiments["fitted"]]
    if rivals.empty:
        return f"{design} was simulated with only one learner, so no learners are compared."
    share_clearly_ahead = (
        (rivals["behind_true"] >= CLEAR_LEAD).groupby([rivals["true"], rivals["fitted"]]).mean()
    )
    unreliable_pairs = list(share_clearly_ahead.index[share_clearly_ahead < _RELIABLE_SHARE])
    if not unreliable_pairs:
        return f"{design} can tell all of these learners apart: {join_names(summary['learners'])}."
    mistaken = {
        name: [fitted for true, fitted in unreliable_pairs if true == name]
        for name in summary["learners"]
    }
    recognised = [name for name, others in mistaken.items() if not others]
    confused = [
        f"a true {name} from {join_names(others, 'or')}"
        for name, others in mistaken.items()
        if others
    ]
    can = f" can recognise {join_names(recognised)}, but" if recognised else ""
    return f"{design}{can} cannot reliably tell {'; nor '.join(confused)}."


def _describe_parameters(recovery: pd.DataFrame) -> str:
    """Return a sentence on which parameters, if any, the design recovers poorly."""
    if recovery["correlation"].isna().all():
        return "No true parameter varied enough for a correlation with its estimate."
    poor = recovery[recovery["correlation"] < _LOWEST_GOOD_CORRELATION]
    if poor.empty:
        return f"True and fitted parameters all correlate at {_LOWEST_GOOD_CORRELATION} or more."
    parts = [
        f"{join_names(of_learner['parameter'])} under {name}"
        for name, of_learner in poor.groupby("learner", sort=False)
    ]
    return (
        f"True and fitted values correlate poorly (under {_LOWEST_GOOD_CORRELATION}) for "
        f"{'; '.join(parts)}."
    )


def _correlations(recovery: pd.DataFrame) -> pd.Series:
    """Return the correlations of true and fitted values as text."""
    return recovery["correlation"].map(lambda r: "-" if pd.isna(r) else f"{r:.2f}")
