"""Defaults that the library and the command line share. `--help` reads them without NumPy."""

DEFAULT_FOXES = 20_000
PAPER_FOXES = 50_000
DEFAULT_ALPHA = 0.001
DEFAULT_SUBJECTS = 40
LEARNERS = ("constant", "delta", "delta-asymmetric", "myopic", "optimal", "optimal-asymmetric")
DEFAULT_TOLERANCE = 2e-5
SWEEP_TOLERANCE = 1e-4
