"""The thresholds by which a sensitivity analysis and its report judge Sobol's indices."""

SMALL_INDEX = 0.05  # an index, or a difference between two, counts as small if it is below this
FEWEST_TO_RANK = 64  # with fewer base samples than this, keys are not ranked
# Nor are they if a measure's variance rests on fewer effective draws than this (see `sobol.py`).
FEWEST_EFFECTIVE = 50
