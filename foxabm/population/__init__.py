"""The second route: foxes that live one step at a time. Read `fox.py` first."""

from foxabm.population.engines import DEFAULT_FOXES, Cohort, simulate
from foxabm.population.tally import Population, Tally

__all__ = ["DEFAULT_FOXES", "Cohort", "Population", "Tally", "simulate"]
