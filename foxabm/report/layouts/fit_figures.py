"""The figures in the report of `fit`, with their captions."""

import pandas as pd

from foxabm.common.phrases import join_names
from foxabm.report.layouts import evidence
from foxabm.report.layouts.elements import FigureSpec, Summary, Tables


def figures_of(
    summary: Summary,
    tables: Tables,
    subjects: pd.DataFrame,
    parameters: pd.DataFrame,
    inside: pd.Series,
) -> dict[str, FigureSpec]:
    """Return the figures by name.

    `subjects` and `parameters` are the best learner's rows of those tables, and `inside` says which
    observed rates of digging lie in its bands.
    """
    best, ranked = summary["best"], list(tables["learners"]["learner"])
    figures = {}
    if len(ranked) > 1:
        figures["learners"] = FigureSpec(
            "The learners",
            "Left: a shorter bar is a better fit, if all subjects follow one learner. Right: how "
            "common each learner is, if each subject may follow a different one.",
            f"Bar charts that compare {len(ranked)} learners. The best is {best}.",
            "learner_evidence",
            (tables["learners"],),
            folded=True,
        )
    figures["digging"] = FigureSpec(
        "Observed and predicted digging",
        f"If {best} were the true learner, about 95% of the observed rates would lie in its shaded "
        f"bands. Here {inside.sum()} of {len(inside)} do (dots), and any others are crosses. Each "
        "prediction uses the subject's own parameters and earlier trials.",
        f"Observed rates of digging beside the predictions of {best}, with "
        f"{(~inside).sum()} of {len(inside)} outside their bands.",
        "digging",
        (tables["predictions"], ranked[:2]),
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
            "If the shaded histogram is wider than the outline, subjects differ by more than luck. "
            f"The outline is for simulated {best} learners that all have the same parameters. Each "
            "of their sites is bad with the scenario's probability.",
            "Histograms of how often subjects dig, and how often identical learners would.",
            "digging_spread",
            (tables["spread"],),
            folded=True,
        )
    return figures
