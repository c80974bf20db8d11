"""Import matplotlib even if the environment variable MPLBACKEND names an unknown backend.

A notebook passes that variable to every command that it starts, and importing matplotlib fails if
it does not know the name. foxabm's figures use no backend, so the variable is hidden during the
import and restored afterwards.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):  # a valid backend still applies to the user's own plots
        matplotlib.rcParams["backend"] = _backend
