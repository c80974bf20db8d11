"""Say how many foxes are wrong about their world. Reports and the app share these sentences.

In this module, `shares` holds the measures of the foxes that were born in one world. If worlds can
switch, it also has the measures by present world, and a fox is judged by the world that it is in.
"""

from collections.abc import Mapping

import pandas as pd

from foxabm.common.belief_classes import wrong_belief, wrong_class
from foxabm.common.phrases import plural
from foxabm.report.layouts.elements import Summary
from foxabm.report.layouts.formats import percent
from foxabm.report.layouts.scenario import worlds_switch

MAY_HAVE_SWITCHED = "Worlds can switch after birth, so those foxes may well be right."


def mistakes(world: str, shares: Mapping[str, float]) -> dict[str, str]:
    """Return the measures that count wrong foxes, each with the words that follow its share."""
    if "in_bad_now" in shares:
        return {
            "wrong_in_good_now": "are now in a good world and fear it",
            "wrong_in_bad_now": "are now in a bad world and trust it",
        }
    wrongly = "wrongly " * (world != "actual")  # neither belief is right in the actual world
    return {wrong_class(world): f"{wrongly}believe that it is {wrong_belief(world)}"}


def who_is_wrong(results: Summary, scenario: Summary, foxes: str) -> list[str]:
    """Return sentences with the share of each world's survivors whose belief is wrong.

    `results` has the `shares` of each world, and `foxes` says whose they are.
    """
    survive, switches = f"that survive {plural(scenario['steps'], 'step')}", worlds_switch(scenario)
    if all(pd.notna(results.get(world, {}).get("in_bad_now")) for world in ("good", "bad")):
        return _wrong_about_present_world(results, scenario["prior"], foxes, survive)
    clauses = [
        f"{percent(shares[wrong_class(world)])} of those {'born ' * switches}in the {world} world "
        f"{'wrongly ' * (world != 'actual' and not switches)}believe that "
        f"{'their world' if switches else 'it'} is {wrong_belief(world)}"
        for world, shares in results.items()
        if pd.notna(shares.get(wrong_class(world)))
    ]
    if not clauses:
        return []
    return [f"Among {foxes} {survive}, {', and '.join(clauses)}.", *[MAY_HAVE_SWITCHED] * switches]


def _wrong_about_present_world(
    results: Summary, prior: float, foxes: str, survive: str
) -> list[str]:
    """Return the sentences of `who_is_wrong` for worlds that can switch."""
    good, bad = results["good"], results["bad"]
    clauses = [f"{percent(good[name])} {words}" for name, words in mistakes("good", good).items()]
    fearful, trusting = (
        percent((1 - prior) * good[name] + prior * bad[name]) for name in mistakes("good", good)
    )
    switched = f"{percent(good['in_bad_now'])} of them are now in a bad world."
    if (in_good := 1 - good["in_bad_now"]) > 1e-6:
        switched += f" Of the rest, {percent(good['wrong_in_good_now'] / in_good)} are anxious."
    return [
        f"Among {foxes} born in the good world {survive}, {', and '.join(clauses)}.",
        f"Worlds can switch, and {switched}",
        f"Of all survivors, wherever they were born, {fearful} wrongly fear a world that is now "
        f"good, and {trusting} wrongly trust one that is now bad.",
    ]


def nobody_digs(dig_rates: pd.Series) -> bool:
    """Return whether no fox digs, given the share that digs in each world and step."""
    return bool(dig_rates.max() < 1e-12)


def describe_no_digging(undecided: float) -> str:
    """Return what to say if no fox ever digs. `undecided` is the share that ends undecided."""
    if undecided > 1 - 1e-9:
        return (
            "No fox ever digs, so none learns anything and 100% stay undecided. None counts as "
            "anxious, but all avoid every burrow."
        )
    return "No fox ever digs, so all avoid every burrow, whatever they believe."
