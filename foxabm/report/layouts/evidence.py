"""The words that the reports of `fit` and `recover` share: the task, the learners and evidence.

A learner's *log evidence* is the log-likelihood of the choices, with each subject's likelihood
averaged over the *group prior*, which is the fitted distribution of parameters across subjects.
Learners are ranked by their *penalised* log evidence, which subtracts a penalty for the number of
means, variances and covariances in that prior. See docs/fitting.md.
"""

from collections.abc import Iterable

import pandas as pd

from foxabm.common.leads import CLEAR_LEAD
from foxabm.report import labels
from foxabm.report.layouts.elements import Summary
from foxabm.report.layouts.scenario import (
    Settings,
    against_the_paper,
    describe_worlds,
    settings_of,
    variations,
)

SCALE_OF_A_LEAD = (
    f"A lead is a difference in penalised log evidence. It is called clear if {CLEAR_LEAD} or more "
    "is left once the numerical errors are taken off, which makes the choices about 20 times as "
    "probable."
)
HOW_LEARNERS_ARE_FITTED = (
    "Each learner was fitted hierarchically, with a normal distribution of transformed parameters "
    "across subjects that was estimated by empirical Bayes. Learners were ranked by their log "
    "evidence, less a BIC penalty on that distribution. Each subject's 95% credible intervals come "
    "from importance sampling."
)
LIMITS_OF_FREQUENCY = (
    "It cannot show how many really do, because each learner was fitted to all the subjects: a "
    "learner takes subjects from any simpler one that it contains, and two that act alike split "
    "them arbitrarily"
)

_TASK = (
    "A subject takes the place of the fox in a model of how anxiety can be learned. In each trial "
    "it either digs (approaches) or passes (avoids). A dig finds a rabbit (a gain) or a badger (a "
    "loss). Each site, such as one deck of cards, is a good or a bad world, and the subject has to "
    "learn which. A learner is a rule for how subjects learn and choose."
)


def fixed_settings(scenario: Summary, parameters: pd.DataFrame) -> Settings:
    """Return the scenario's settings, without its rule and the keys that every learner fits.

    `parameters` has a row for each `learner` and free `parameter`.
    """
    learning = parameters[parameters["learner"] != "constant"]
    counts = learning["parameter"].value_counts()
    fitted = {"rule", *counts.index[counts == learning["learner"].nunique()]}
    unused = {f"learner.{name}" for name in fitted}
    return {key: value for key, value in settings_of(scenario).items() if key not in unused}


def describe_task(settings: Settings) -> list[str]:
    """Return paragraphs on the task, and on the numbers that the scenario gives for it."""
    numbers = [
        *describe_worlds(settings),
        f"A learner that plans gives the next trial a weight of {1 - settings['death_rate']:g}.",
        *variations(settings),
    ]
    known = "The Bayesian learners are taken to know the scenario's numbers, unless one is fitted."
    origin = against_the_paper(settings, "The source of these numbers")
    return [_TASK, f"{known} {' '.join(numbers)} {origin}"]


def define_learner(name: str) -> str:
    """Return what a learner does, as a phrase that follows its name."""
    return labels.LEARNERS.get(name, labels.CUSTOM_LEARNER)


def parameter_term(learner: str, parameter: str) -> labels.Term:
    """Return the name and the meaning of one of a learner's free parameters.

    A custom learner may give a built-in key's name to a parameter of its own, so only its
    parameters of the choice rule are defined.
    """
    if learner in labels.LEARNERS or parameter in ("noise", "bias", "lapse", "cue_weight"):
        return labels.setting(parameter)
    return labels.Term(parameter, f"a parameter of {learner}")


def define_parameters(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return the meaning of each parameter, given pairs of a learner and a parameter."""
    terms = {parameter: parameter_term(learner, parameter) for learner, parameter in pairs}
    return {
        key: term.meaning if term.name == key else f"the {term.name}: {term.meaning}"
        for key, term in terms.items()
    }
