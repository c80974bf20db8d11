"""Run tasks on threads, processes or a cluster, and collect their results in order.

- `pool.py` has `WorkerPool`, which the rest of foxabm uses.
- `serialization.py` sends a function and the user's code to another process.
- `cluster.py` connects to Dask, and notices when the cluster can no longer work.
- `blas.py` and `memory.py` limit NumPy's threads and tune the memory management of one process.
"""

from foxabm.parallel.blas import one_blas_thread
from foxabm.parallel.cluster import connect
from foxabm.parallel.memory import keep_freed_memory
from foxabm.parallel.pool import WorkerPool, count_workers

__all__ = [
    "WorkerPool",
    "connect",
    "count_workers",
    "keep_freed_memory",
    "one_blas_thread",
]
