"""The figures in the report of `fit`, with their captions."""

import pandas as pd

from foxabm.common.phrases import join_names
from foxabm.report.bands import with_bands
from foxabm.report.layouts import evidence
from foxabm.report.layouts.elements import FigureSpec, Summary, Tables

_CLAIMS_DRAWN = 4


def figures_of(
    summary: Summary,
    tables: Tables,
    subjects: pd.DataFrame,
    parameters: pd.DataFrame,
) -> dict[str, FigureSpec]:
    """Return the figures by name.

    `subjects` and `parameters` are the best learner's rows of those tables.
    """
    best, ranked = summary["best"], list(tables["learners"]["learner"])
    digging = tables.get("digging", tables["predictions"])  # its name in foxabm 0.2.0
    inside = with_bands(digging).query("learner == @best")["inside"]
    figures = {}
    if "claims" in tables and len(drawn := _claims_to_draw(tables["claims"])):
        figures["claims"] = FigureSpec(
            "Each claim, tried twice",
            "Each line is a 95% interval. A claim holds if all its marks are filled and lie on one "
            "side of zero. An effect's mark is filled only if it is shown after adjusting for the "
            "number of effects. The table of every effect has any that are not drawn.",
            "Estimates of each gap and effect, under the learner as named and its flexible form.",
            "claims",
            (drawn,),
        )
    if len(ranked) > 1:
        figures["learners"] = FigureSpec(
            "The learners",
            "Left: a shorter bar is a better fit, if all subjects follow one learner. Right: an "
            f"estimate of the share of subjects that follow each. {evidence.LIMITS_OF_FREQUENCY}.",
            f"Bar charts that compare {len(ranked)} learners. The best is {best}.",
            "learner_evidence",
            (tables["learners"],),
            folded=True,
        )
    figures["digging"] = FigureSpec(
        "Observed and predicted digging",
        f"If {best} were the true learner, about 95% of the observed rates would lie in its shaded "
        f"bands. Here {inside.sum()} of {len(inside)} do (dots), and any others are crosses. Each "
        "prediction uses the subject's own parameters and earlier trials. The rates share trials, "
        "so this count is a description and not a test.",
        f"Observed rates of digging beside the predictions of {best}, with "
        f"{(~inside).sum()} of {len(inside)} outside their bands.",
        "digging",
        (digging, ranked[:2]),
    )
    meanings = evidence.define_parameters((best, name) for name in parameters["parameter"])
    figures["subjects"] = FigureSpec(
        "Each subject's parameters",
        f"Each mark is one subject's estimate under {best}, with its 95% interval, and the dotted "
        "line is the median of all subjects. Where intervals overlap, the data hardly separate "
        "subjects. " + " ".join(f"{name} is {meaning}." for name, meaning in meanings.items()),
        f"Each subject's estimate of {join_names(meanings)}, in rising order.",
        "subject_parameters",
        (subjects, parameters),
    )
    if "spread" in tables:
        figures["spread"] = FigureSpec(
            "Luck or temperament?",
            "The shaded histogram is of the subjects, and it is a description and not a test. "
            f"The outline is for simulated {best} learners that all have the same parameters. Each "
            "of their sites is bad with the scenario's probability.",
            "Histograms of how often subjects dig, and how often identical learners would.",
            "digging_spread",
            (tables["spread"],),
            folded=True,
        )
    return figures


def _claims_to_draw(claims: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a few claims: the gap, effects on a gap, and those most nearly shown."""
    claim = claims.groupby(["column", "level", "parameter"], sort=False, dropna=False).ngroup()
    urgency = claims["p_adjusted"].where(
        ~claims["parameter"].astype(str).str.startswith("gap_in_"), -1
    )
    chosen = urgency.groupby(claim).min().dropna().nsmallest(_CLAIMS_DRAWN).index
    return claims[claim.isin(chosen)]
