"""Keep the libraries' objects from the garbage collector.

They are never garbage, and searching them would take a sixth of a short command.
"""

import atexit
import gc


def wait_for_imports() -> None:
    """Collect nothing until `start_collecting`, nor on the way out."""
    gc.disable()
    gc.set_threshold(20_000)  # more libraries are imported later
    atexit.register(gc.freeze)


def start_collecting() -> None:
    """Among the objects that are made from now on."""
    if not gc.isenabled():
        gc.freeze()
        gc.enable()
