"""Defaults that the library and the command line share. `--help` reads them without NumPy."""

DEFAULT_FOXES = 20_000
PAPER_FOXES = 50_000
DEFAULT_ALPHA = 0.001
