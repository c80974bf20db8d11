"""Find out whether the foxes of a user's class affect one another.

A large population is split among several Mesa models, which changes nothing if the foxes are
independent. Foxes that interact would see only those in their own model, so they must all be
simulated in one.
"""

from typing import Any

import pandas as pd

from foxabm.planning.policy import Policy
from foxabm.population.fox import Fox
from foxabm.population.model import FoxModel
from foxabm.population.records.fox_tables import COLUMNS

_FOXES = 32
_WAYS_TO_OTHER_FOXES = ("foxes", "living", "agents", "agents_by_type", "table")


class _WatchedModel(FoxModel):
    """A model that notes whether any fox, during its birth or a step, asks for the other foxes."""

    looked_at_others = False

    def __getattribute__(self, name: str) -> Any:
        if name in _WAYS_TO_OTHER_FOXES and vars(self).get("in_turn") is not None:
            self.looked_at_others = True
        return super().__getattribute__(name)


def foxes_interact(policy: Policy, seed: int, world: str | None, fox_class: type[Fox]) -> bool:
    """Return whether foxes of this class affect one another in a small test run.

    They do if a fox asks its model for the other foxes, or if the first 32 rows of the table of
    foxes differ between a population of 64 and one of 32.
    """

    def run_model(foxes: int) -> tuple[pd.DataFrame, bool]:
        """Return the first 32 foxes' rows, and whether any fox asked for the others."""
        model = _WatchedModel(policy, foxes, seed=seed, world=world, fox_class=fox_class)
        return model.run_to_end().filter(COLUMNS).head(_FOXES), model.looked_at_others

    among_more, looked_at_others = run_model(2 * _FOXES)
    if looked_at_others:
        return True
    among_fewer, _ = run_model(_FOXES)
    # A class that uses unseeded random numbers differs between any two runs. That is not an
    # interaction, so a difference counts only if the smaller run gives the same rows twice.
    return not among_fewer.equals(among_more) and among_fewer.equals(run_model(_FOXES)[0])
