"""How one Mesa fox learns and chooses."""
