"""Do the foxes and the exact distribution agree?"""

from foxabm.validation.verdict import DEFAULT_ALPHA, Verdict, require_alpha, validate

__all__ = ["DEFAULT_ALPHA", "Verdict", "require_alpha", "validate"]
