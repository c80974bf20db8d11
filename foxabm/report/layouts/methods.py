"""The sentences that the methods paragraphs of all reports share."""

from foxabm.common.phrases import plural
from foxabm.report.layouts.elements import Summary
from foxabm.report.layouts.scenario import Settings, list_settings

CITATION = (
    "Meacham F and Bergstrom C (2016), Adaptive behavior can produce maladaptive anxiety due to "
    "individual differences in experience, Evolution, Medicine, and Public Health "
    "2016(1):270-285, doi:10.1093/emph/eow024."
)


def model_used(summary: Summary, settings: Settings | None = None, *, fitted: bool = False) -> str:
    """Return the first sentence, which names the model, the software and any settings.

    `fitted` says that learners were fitted, so that the scenario names no rule of its own.
    """
    listed = ""
    if settings:
        if not fitted:
            settings = {"learner.rule": "optimal"} | settings
        listed = f", with these settings{' for whatever was not fitted' * fitted}: "
        listed += list_settings(settings)
    return (
        "We used the model of Meacham and Bergstrom (2016), as implemented in foxabm "
        f"{summary['versions']['foxabm']}{listed}."
    )


def exact_route(summary: Summary, error: float | None) -> str:
    """Return a sentence on how the exact shares were computed, with their largest error."""
    how = "The distribution of beliefs was propagated from step to step"
    if is_on_papers_grid(summary):
        return f"{how} on the grid of that paper's Appendix B, whose error was not estimated."
    return f"{how}, with {describe_error(error)}."


def is_on_papers_grid(summary: Summary) -> bool:
    """Return whether the exact results come from the paper's own numerical method."""
    return "paper" in (summary.get("method"), summary.get("against"))


def describe_error(error: float | None) -> str:
    """Return a phrase for the numerical error of exact shares, which is None if it is unknown."""
    if error is None:
        return "a numerical error that was not stored"
    if error < 1e-10:
        return "only rounding error"
    return f"an estimated numerical error of up to {100 * error:.2g} percentage points"


def simulated(summary: Summary, foxes: int, where: str = "") -> str:
    """Return a sentence with the number of simulated foxes and their seed."""
    return f"We simulated {plural(foxes, 'fox')}{where}, with seed {summary['seed']}."


def checked(validation: Summary) -> str:
    """Return a sentence on the outcome of the checks, and their level of significance."""
    outcome = {
        "pass": "found no discrepancy",
        "fail": "found a discrepancy",
        "inconclusive": "were inconclusive",
    }[validation["verdict"]]
    return (
        f"Tests of the foxes against the model {outcome} (family-wise significance level "
        f"{validation['alpha']:g})."
    )
