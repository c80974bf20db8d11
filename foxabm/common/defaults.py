"""Default values that the library and the command line share.

They are in a module of their own so that `--help` can show them without importing NumPy.
"""

DEFAULT_FOXES = 20_000  # the number of foxes to simulate
PAPER_FOXES = 50_000  # the same, for `foxabm paper`
DEFAULT_ALPHA = 0.001  # the false-alarm rate of a verdict
DEFAULT_SUBJECTS = 40  # the number of subjects in an experiment that `recover` simulates
# The built-in learners that `fit` compares, unless it is told which.
LEARNERS = ("constant", "delta", "delta-asymmetric", "myopic", "optimal", "optimal-asymmetric")
DEFAULT_TOLERANCE = 2e-5  # the numerical error that is allowed in an exact share
SWEEP_TOLERANCE = 1e-4  # the same, for each cell of a sweep
SENSITIVITY_TOLERANCE = 1e-3  # the same, for each draw of a sensitivity analysis
DEFAULT_SAMPLES = 512  # the base size of a sensitivity analysis
