"""How foxes learn and choose, on arrays. A new built-in learner is one more file here.

The propagator, the audit and the fit use these. Simulated foxes have their own Bayes' rule and
delta rule in `population`, but take their parameters and their plan from here. A fault in those
would move both routes alike, and `validation/reference.py` is there to catch it.
"""

from foxabm.learners.bayes import BayesRule
from foxabm.learners.choice import ChoiceRule
from foxabm.learners.custom import CustomRule
from foxabm.learners.delta import DeltaRule
from foxabm.learners.rule import Rule, State

__all__ = ["BayesRule", "ChoiceRule", "CustomRule", "DeltaRule", "Rule", "State"]
