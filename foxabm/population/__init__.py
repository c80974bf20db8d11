"""The second route: foxes that live one step at a time. Read `fox.py` first."""

from foxabm.population.engines import Cohort, simulate
from foxabm.population.results import Population
from foxabm.population.tally import Tally

__all__ = ["Cohort", "Population", "Tally", "simulate"]
