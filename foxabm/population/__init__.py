"""The second route: foxes that live one step at a time. Read `fox.py` first."""

from foxabm.population.records.tally import Tally
from foxabm.population.results import Population
from foxabm.population.simulation import Cohort, simulate

__all__ = ["Cohort", "Population", "Tally", "simulate"]
