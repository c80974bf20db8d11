"""Import matplotlib, whatever MPLBACKEND says.

A notebook hands that variable down to every command that it starts, and matplotlib refuses to be
imported if it does not know the name. Our figures use no backend.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):  # the user's own plots still get it, if it is valid
        matplotlib.rcParams["backend"] = _backend
