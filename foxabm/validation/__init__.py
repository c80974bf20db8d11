"""Do the foxes and the exact distribution agree?"""

from foxabm.validation.verdict import OUTCOMES, Verdict, require_alpha, validate

__all__ = ["OUTCOMES", "Verdict", "require_alpha", "validate"]
