"""Other programs' and other labs' tables, read as people really save them.

A file becomes a `Sheet` (`formats`), its header is matched to our `names`, and its `columns` are
parsed into `values`. The rows are then understood as `foxes` or as `trials`.
"""

from foxabm.tables.formats import Table
from foxabm.tables.foxes import read_foxes
from foxabm.tables.reading_options import Reading
from foxabm.tables.rounding import Rounding
from foxabm.tables.simulated import Simulated, read_simulated
from foxabm.tables.trials import Trials, read_trials

__all__ = [
    "Reading",
    "Rounding",
    "Simulated",
    "Table",
    "Trials",
    "read_foxes",
    "read_simulated",
    "read_trials",
]
