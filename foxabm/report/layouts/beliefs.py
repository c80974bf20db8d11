"""Say how many foxes are wrong about their world. Reports and the app share these sentences.

In this module, `shares` holds the measures of the foxes that were born in one world. If worlds can
switch, it also has the measures by present world, and a fox is judged by the world that it is in.
"""

from collections.abc import Mapping

import pandas as pd

from foxabm.common.belief_classes import wrong_belief, wrong_class
from foxabm.report.layouts.formats import percent


def mistakes(world: str, shares: Mapping[str, float]) -> dict[str, str]:
    """Return the measures that count wrong foxes, each with the words that follow its share."""
    if "in_bad_now" in shares:
        return {
            "wrong_in_good_now": "are now in a good world and fear it",
            "wrong_in_bad_now": "are now in a bad world and trust it",
        }
    wrongly = "wrongly " * (world != "actual")  # neither belief is right in the actual world
    return {wrong_class(world): f"{wrongly}believe that it is {wrong_belief(world)}"}


def who_is_wrong(results: Mapping[str, Mapping[str, float]]) -> list[str]:
    """Return a clause for each world, with the share of its survivors whose belief is wrong."""
    clauses = []
    for world, shares in results.items():
        wrong = mistakes(world, shares)
        measure = next(iter(wrong)) if world != "bad" else list(wrong)[-1]
        born = "born " * ("in_bad_now" in shares)
        if pd.notna(shares.get(measure)):
            clauses.append(
                f"{percent(shares[measure])} of those {born}in the {world} world {wrong[measure]}"
            )
    return clauses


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
