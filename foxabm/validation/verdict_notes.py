"""Write the notes of a verdict: why it failed or is inconclusive, and what it cannot show."""

import math

import numpy as np

from foxabm.common.binomial import binomial_interval
from foxabm.common.phrases import join_names, plural
from foxabm.errors import option
from foxabm.population import Population
from foxabm.propagation import Distribution
from foxabm.scenario import Scenario
from foxabm.validation.audit import LOOSE_BELIEF, Audit
from foxabm.validation.each_world import WorldChecks

FEWEST_SURVIVORS = 50  # with fewer in any world, the verdict cannot be "pass"
_ENOUGH_SURVIVORS = 2 * FEWEST_SURVIVORS  # advice aims for this many, to leave a margin for chance
_RARE = 0.1  # a probability of birth or of survival below this is named as the cause of too few
_MOST_FOXES_ADVISED = 10**7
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
        half_width = np.ptp(binomial_interval(count, checks.alive)) / 2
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
    if not share * checks.alive > _ENOUGH_SURVIVORS:
        return "The error cannot be reduced. A scenario with fewer steps may have a smaller one."
    foxes = int(share * checks.population.tally.born.sum())
    return (
        f"The error cannot be reduced. With {foxes:,} foxes, sampling error would outweigh it, so "
        "a less strict verdict could be given."
    )


def few_survivors_notes(population: Population) -> list[str]:
    """Return notes on the worlds that should have foxes but have too few survivors, with advice."""
    scenario, tally = population.scenario, population.tally
    worlds, foxes = list(scenario.true_worlds), int(tally.born.sum())
    by_prior = np.array([1 - scenario.prior, scenario.prior])
    births = by_prior if population.born_by_prior else tally.born / max(foxes, 1)
    short = [
        row for row, share in enumerate(births) if share and tally.alive[row] < FEWEST_SURVIVORS
    ]
    if not short:
        return []
    counts = " and ".join(f"the {worlds[row]} world has {tally.alive[row]}" for row in short)
    rarest = min(short, key=lambda row: births[row])
    return [
        f"A verdict of PASS needs {FEWEST_SURVIVORS} survivors in each world, but {counts}. "
        + _advice_on_survivors(population, worlds[rarest], float(births[rarest]))
    ]


def _advice_on_survivors(population: Population, world: str, birth_share: float) -> str:
    """Return sentences on why a world has few survivors, and on what would give it enough.

    `birth_share` is the probability that a fox is born in that world.
    """
    scenario, foxes = population.scenario, int(population.tally.born.sum())
    if scenario.death_rate == 1:
        return "No fox can survive a step, because death_rate = 1. Lower the death rate."
    survival, causes, cures = scenario.discount**scenario.steps, [], []
    is_rare_world = population.born_by_prior and birth_share < _RARE
    if is_rare_world:
        born = population.tally.born[population.row_of(world)]
        causes.append(
            f"With prior = {scenario.prior:.12g}, {f'only {born:,}' if born else 'none'} of the "
            f"{foxes:,} foxes {'was' if born < 2 else 'were'} born in the {world} world."
        )
    if survival < _RARE:
        chance = f"{survival:.2g}" if survival > 1e-300 else "almost 0"
        causes.append(
            f"With death_rate = {scenario.death_rate:g}, a fox's probability of surviving "
            f"{plural(scenario.steps, 'step')} is {chance}."
        )
    # In a rare world, the cures below are for foxes that are all born there.
    share = 1.0 if is_rare_world else birth_share
    if foxes * share * survival < _ENOUGH_SURVIVORS:
        if survival < _RARE:
            cures += _fewer_deaths(scenario, foxes * share)
        if _MOST_FOXES_ADVISED * share * survival >= _ENOUGH_SURVIVORS:
            needed = math.ceil(_ENOUGH_SURVIVORS / (share * survival))
            unit = 10 ** (len(str(needed)) - 2)  # round up to two significant digits
            cures.append(f"about {math.ceil(needed / unit) * unit:,} foxes")
        cures = cures or ["more foxes, with fewer steps or a lower death rate"]
    use = join_names(cures, "or") if cures else ""
    if not is_rare_world:
        return " ".join([*causes, f"Use {use or 'more foxes'}."])
    is_table = population.engine == "table"
    alone = (
        "check a table of foxes that were all born there"
        if is_table
        else f"add {option('world', world)}"
    )
    return " ".join([*causes, f"To test that world alone, {alone}{use and f', and use {use}'}."])


def _fewer_deaths(scenario: Scenario, born: float) -> list[str]:
    """Return the changes to a scenario, if any, under which enough of `born` foxes survive."""
    if born <= _ENOUGH_SURVIVORS:
        return []
    log_survival = math.log(_ENOUGH_SURVIVORS / born)
    steps = int(log_survival / math.log(scenario.discount))
    return [*[f"at most {plural(steps, 'step')}"] * (steps > 0), "a lower death rate"]


def _looks_flipped(exact: Distribution, population: Population) -> bool:
    """Return whether the shares fit far better with "believe bad" and "believe good" swapped."""
    seen = population.shares[["believe_bad", "believe_good"]].dropna()
    expected = exact.shares.loc[seen.index, seen.columns].to_numpy()
    as_given, flipped = (abs(seen.to_numpy()[:, ::way] - expected).sum() for way in (1, -1))
    return bool(flipped < as_given / 4)
