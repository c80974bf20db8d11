"""Write the notes of a verdict: why it failed or is inconclusive, and what it cannot show."""

import numpy as np

from foxabm.errors import option
from foxabm.population import Population
from foxabm.propagation import Distribution
from foxabm.scenario import Scenario
from foxabm.validation.audit import LOOSE_BELIEF, Audit
from foxabm.validation.each_world import WorldChecks
from foxabm.validation.statistics import interval

FEWEST_SURVIVORS = 50  # with fewer in any world, the verdict cannot be "pass"
# An error this small in an exact share never makes a verdict inconclusive by itself.
HARMLESS_ERROR = 0.001
_LIMITS_OF_A_REPLAY = (
    "With no exact result, this verdict rests on the replayed steps alone. It shows that those "
    "foxes learned and chose by the learner's rules, and met burrows and died at the scenario's "
    "rates. It does not test the shares and payoffs that are reported, nor any fox that was not "
    "replayed. Those numbers are estimates from a sample, with the intervals shown."
)
NOTHING_TO_REPLAY = (
    "This learner has no exact result, and there are no steps to replay, so these foxes were not "
    "tested. Give a table of trials, with a row for each fox and step."
)


def replay_notes(audit: Audit) -> list[str]:
    """Return notes on what a replay shows, for foxes that have no exact result."""
    if not audit.loose_steps:
        return [_LIMITS_OF_A_REPLAY]
    return [
        _LIMITS_OF_A_REPLAY,
        f"In {audit.loose_steps:,} of {len(audit.lives):,} steps, rounded cues leave the learner's "
        f"belief uncertain by more than {LOOSE_BELIEF}, so those steps were hardly tested. Save "
        "the cues with more digits.",
    ]


def custom_learner_notes(scenario: Scenario) -> list[str]:
    """Return a note on what no verdict can show of a custom learner, if there is one."""
    if not scenario.calls_custom_learner:
        return []
    return [
        f"The simulation and every check call {type(scenario.custom_learner).__name__}'s own "
        "methods, so the verdict cannot find a fault in its learn or advantage."
    ]


def explanation(exact: Distribution, population: Population, audit: Audit | None) -> list[str]:
    """Return notes that say where or why the foxes failed, if that can be identified."""
    if audit is None and _looks_flipped(exact, population):
        return [
            "The beliefs look like the probability of the good world. "
            "foxabm expects the probability of the bad one: give 1 - belief."
        ]
    return departure_notes(audit)


def departure_notes(audit: Audit | None) -> list[str]:
    """Return notes on the first step that the model rules out and on its cause, if there is one."""
    if audit is None or audit.first_departure is None:
        return []
    if audit.cause is None:
        return [str(audit.first_departure), *_belief_scale_notes(audit)]
    return [
        str(audit.first_departure),
        f"One cause explains every departure. In the program that made these foxes, {audit.cause}.",
    ]


def _belief_scale_notes(audit: Audit) -> list[str]:
    """Return advice if only beliefs depart, and the learner has no belief of its own."""
    only_beliefs_depart = audit.lives.from_table and list(audit.first_rows) == ["belief"]
    if audit.policy.scenario.has_belief or not only_beliefs_depart:
        return []
    return [
        "This learner has no belief, and foxabm shows its value on a scale of its own. If the "
        "table uses another scale, leave that column out with "
        f"{option('column', '', key='belief')}."
    ]


def imprecision_notes(worlds: list[WorldChecks]) -> list[str]:
    """Return a note for each world in which the exact result's error is too large for a "pass".

    Every check allows for that error, so agreement within a large error shows little.
    """
    notes = []
    for checks in worlds:
        count, error = checks.wrong_share[0], checks.exact.shares.error[checks.world]
        half_width = np.ptp(interval(count, checks.alive)) / 2
        if not (error <= HARMLESS_ERROR or error <= half_width):
            notes.append(
                "The exact result is too imprecise to test these foxes against. In the "
                f"{checks.world} world its error is {100 * error:.2g} percentage points, while the "
                f"foxes' 95% interval extends only {100 * half_width:.2g} either way. "
                f"{_advice_on_error(checks, half_width / error)}"
            )
    return notes


def _advice_on_error(checks: WorldChecks, ratio: float) -> str:
    """Return advice on what to do about an exact result whose error is too large.

    `ratio` is the half-width of the foxes' 95% interval divided by that error.
    """
    if checks.exact.refinement.can_be_refined:
        return (
            f"Give a tolerance of {HARMLESS_ERROR / 2:g} or less. If you call propagate yourself, "
            "leave out its resolution."
        )
    # An interval's width is proportional to 1 / sqrt(foxes), so with ratio^2 times as many foxes
    # it would just cover the error. Half of that number leaves a margin.
    share = ratio**2 / 2
    if not share * checks.alive > 2 * FEWEST_SURVIVORS:
        return "The error cannot be reduced. A scenario with fewer steps may have a smaller one."
    foxes = int(share * checks.population.tally.born.sum())
    return (
        f"The error cannot be reduced. With {foxes:,} foxes, sampling error would outweigh it, so "
        "a less strict verdict could be given."
    )


def few_survivors_notes(population: Population) -> list[str]:
    """Return a note for each world that should have foxes, but has too few survivors."""
    tally, prior = population.tally, population.scenario.prior
    expected = np.array([prior < 1, prior > 0]) if population.born_by_prior else tally.born > 0
    return [
        f"Survivors in the {world} world: {alive}, and a verdict of PASS needs "
        f"{FEWEST_SURVIVORS}. Use more foxes or fewer steps."
        for world, alive, has_foxes in zip(
            population.scenario.true_worlds, tally.alive, expected, strict=True
        )
        if has_foxes and alive < FEWEST_SURVIVORS
    ]


def _looks_flipped(exact: Distribution, population: Population) -> bool:
    """Return whether the shares fit far better with "believe bad" and "believe good" swapped."""
    seen = population.shares[["believe_bad", "believe_good"]].dropna()
    expected = exact.shares.loc[seen.index, seen.columns].to_numpy()
    as_given, flipped = (abs(seen.to_numpy()[:, ::way] - expected).sum() for way in (1, -1))
    return bool(flipped < as_given / 4)
