"""The largest jobs accepted. Anything past them is refused before work begins."""

from numbers import Real

from foxabm.errors import InputError

STEPS = 10_000
STEPS_WITH_MANY_STATES = 2_000  # for all but the plain walk of a Bayesian without cues
STEPS_WITH_CUES_AND_AN_END = 500  # each step then has a policy of its own
STATES = 10**6  # that a learner whose state is a tuple may reach, for an exact result
SMALLEST_DEATH_RATE = 1e-4
LARGEST_NUMBER = 1e30
CUE_SPREAD = 1e9  # the largest cue mean or sd, over the smallest sd
RESOLUTION = 4096  # of the propagator
# Refinement to a tolerance stops at these.
GRID_RESOLUTION = 1024  # or half of it, past 250 steps
WORK_ON_ATOMS = 2**17  # resolution times steps
WORK_IF_CUES_TEACH = 2**23  # resolution squared times steps
RESOLUTION_IF_CUES_TEACH = 1024  # however short the life, since memory grows as its square
FOXES = {"mesa": 10**7, "fast": 10**12}
ROWS_BY_DEFAULT = 10**6
ROWS_IN_MEMORY = 5 * 10**7
CELLS = 10**6
SLICES_DRAWN = 12  # of a sweep over three or more keys
SUBJECTS = 20_000  # in one fit
GROUPS = 12  # of subjects, compared in pairs
REPEATS = 1000  # of a planned experiment
SIMULATED_TRIALS = 10**7  # in all of those repeats together
WORKERS = 1024
SCENARIO_BYTES = 10**6
TABLE_BYTES = 4 * 10**9


def whole_number(name: str, value: float, low: int, high: int, cure: str = "") -> int:
    """`value` as an int, so that 1e6 is as good as 1_000_000."""
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not (number and low <= value <= high and value == int(value)):
        shown = f"{value:,}" if number else repr(value)
        raise InputError(
            f"{name} = {shown} must be a whole number from {low:,} to {high:,}. {cure}".strip()
        )
    return int(value)
