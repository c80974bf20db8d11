"""Whole jobs: they put the parts together, and store the results."""
