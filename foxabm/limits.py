"""The largest jobs accepted. Anything past them is refused before work begins."""

from numbers import Real

from foxabm.errors import InputError

STEPS = 10_000
STEPS_WITH_MANY_STATES = 2_000  # with cues, switching, exposure or full feedback
SMALLEST_DEATH_RATE = 1e-4
LARGEST_NUMBER = 1e30
CUE_SPREAD = 1e9  # the largest cue mean or sd, over the smallest sd
FOXES = {"mesa": 10**7, "fast": 10**12}
ROWS_BY_DEFAULT = 10**6
ROWS_IN_MEMORY = 5 * 10**7
CELLS = 10**6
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
