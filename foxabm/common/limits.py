"""The largest jobs and the most extreme inputs that foxabm accepts.

Most of these limits are checked before any work begins. docs/scenarios.md lists the ones that a
user is likely to meet.
"""

from numbers import Real

from foxabm.errors import InputError

# Scenarios.
# The most steps for a Bayesian fox without cues, switching, exposure, full feedback, random choices
# or `knows_end`.
STEPS = 10_000
STEPS_WITH_MANY_STATES = 2_000  # for any other scenario, since each step takes more work
STEPS_WITH_CUES_AND_AN_END = 500  # with cues and `knows_end`, a Bayesian has a policy per step
LASTING = 50  # `episodes.lasting`: the exact route's time and memory grow in proportion to it
SMALLEST_DEATH_RATE = 1e-4  # unless `knows_end` is set
LARGEST_NUMBER = 1e30  # the absolute value of any number in a scenario
CUE_SPREAD = 1e9  # the largest absolute cue mean or sd, divided by the smallest sd
SCENARIO_ENTRIES = 1_000  # keys, tables and items of lists; in a file, also lines that hold any
SCENARIO_LINE = 1_000  # characters in a key, a value, or a line without its comment and padding
SCENARIO_DOTS = 50  # in a line without its comment, which limits the parts of a dotted key
SCENARIO_DEPTH = 10  # levels of tables or lists within one another

# The exact route.
STATES = 10**6  # the different values of a state of several numbers that can be listed
STATE_NUMBERS = 4  # the numbers in a state that can be resampled, not counting a habit
RESOLUTION = 4096  # the highest `resolution`, which sets how finely the propagator divides states
# The propagator doubles its resolution until it meets the tolerance or one of the next four limits.
GRID_RESOLUTION = 1024  # for a distribution on a grid; it is halved beyond 250 steps
WORK_ON_POINT_MASSES = 2**17  # resolution * steps, for a distribution of point masses
# The next two are for point masses when the learner learns from the cue.
WORK_IF_LEARNING_FROM_CUES = 2**23  # resolution**2 * steps
RESOLUTION_IF_LEARNING_FROM_CUES = 1024  # for any number of steps: memory grows as resolution**2
# The next two are for a state of several numbers that is resampled.
RESOLUTION_IF_RESAMPLED = 1024
WORK_IF_RESAMPLED = 2**15  # resolution * steps

# Simulations.
FOXES = {"mesa": 10**7, "fast": 10**12}  # on each engine
ROWS_BY_DEFAULT = 10**6  # with more foxes than this, a row for each is kept only on request
ROWS_IN_MEMORY = 5 * 10**7  # more rows than this must be written to a folder
WORKERS = 1024  # worker processes

# Sweeps.
CELLS = 10**6
# A report draws a sweep over three or more keys as slices, in each of which only two keys vary.
SLICES_DRAWN = 12

# Fits.
SUBJECTS = 20_000  # in one fit
GROUPS = 12  # groups of subjects, which are compared in pairs
EFFECTS = 30  # scores, and levels of factors after the first, in one fit
OBSERVED_TRIALS = 10**7  # in one fit
REPEATS = 1000  # the times that `recover` simulates an experiment
SIMULATED_TRIALS = 10**7  # in all of those repeats together

# The sizes of input files.
SCENARIO_BYTES = 10**6
TABLE_BYTES = 4 * 10**9
TABLE_ROWS = 10**9
TABLE_COLUMNS = 16_384  # in a text file, as in Excel
LINE_CHARACTERS = 25 * 10**6  # in one line of a text file
WORKBOOK_CELLS = 2 * 10**7  # in the rectangles that hold the filled cells of all the sheets
# A compressed table or a workbook may unpack to this many bytes, or this many times its own size.
UNPACKED_BYTES = 2 * 10**8
UNPACKED_RATIO = 200


def whole_number(name: str, value: float, low: int, high: int, advice: str = "") -> int:
    """Return `value` as an int, or raise `InputError` unless it is a whole number in the range.

    The range includes `low` and `high`. A float such as 1e6 is accepted. The error message calls
    the value `name`, and ends with `advice`.
    """
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not (number and low <= value <= high and value == int(value)):
        shown = f"{value:,}" if number else repr(value)
        raise InputError(
            f"{name} = {shown} must be a whole number from {low:,} to {high:,}. {advice}".strip()
        )
    return int(value)
