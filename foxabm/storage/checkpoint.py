"""Save the finished tasks of a sweep, a sensitivity analysis or a fit, so that it can resume.

The checkpoint is one file, with a line for each finished batch of tasks, in order. A line holds the
results as JSON, after a checksum of them and of their position in the job. A line that is damaged,
missing or out of place fails its checksum, and the job resumes from there.
"""

import json
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

from foxabm.common.write_errors import writing_to
from foxabm.errors import ChangedCodeError
from foxabm.parallel import WorkerPool, one_blas_thread

Task = TypeVar("Task")

_FILE = "tasks.jsonl"


def map_with_checkpoint(
    work: Callable[[Task], Any],
    tasks: Iterable[Task],
    pool: WorkerPool,
    folder: Path | None,
    *,
    depends_on_users_code: Callable[[Task, Any], bool],
    batch_size: int = 1,
) -> Generator[Any, None, None]:
    """Yield `work(task)` for each task in order, and compute only those not saved already.

    Results must be JSON data. They are saved in `folder`, or nowhere if it is None. Tasks go to the
    workers in batches of `batch_size`, which may differ when the job resumes.

    A user's code may have changed in a way that its fingerprint cannot show.
    `depends_on_users_code(task, result)` says whether a saved result depends on such code. Before
    any new work, the first and the last of those tasks are computed again, and `ChangedCodeError`
    is raised if either gives a different result.
    """
    waiting, finished = iter(tasks), 0
    to_recheck: list[tuple[Task, Any]] = []
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        for result in _saved_results(folder / _FILE):
            task = next(waiting)
            finished += 1
            if depends_on_users_code(task, result):
                to_recheck[1:] = [(task, result)]  # keep the first, and replace the last
            yield result

    repeated = [[task] for task, _ in to_recheck]
    batches = iter(lambda: list(islice(waiting, batch_size)), [])
    with closing(pool.map(partial(run_batch, work), chain(repeated, batches))) as done:
        for _, kept in to_recheck:
            if not same_numbers([kept], next(done)):
                raise ChangedCodeError(folder)
        for results in done:
            if folder is not None:
                with writing_to(folder / _FILE), (folder / _FILE).open("ab") as file:
                    file.write(_line(finished, results))
            finished += len(results)
            yield from results


def run_batch(work: Callable[[Task], Any], batch: list[Task]) -> list[Any]:
    """Return the result of each task. This is what a worker runs."""
    with one_blas_thread():
        return [work(task) for task in batch]


def same_numbers(first: Any, second: Any) -> bool:
    """Return whether two pieces of JSON data agree to nine significant digits.

    NaN agrees with NaN. The last digits are ignored because they can differ between machines.
    """

    def rounded(number: str) -> str:
        return f"{float(number):.9g}"

    first, second = (
        json.loads(json.dumps(data), parse_int=rounded, parse_float=rounded, parse_constant=str)
        for data in (first, second)
    )
    return first == second


def _line(position: int, results: list[Any]) -> bytes:
    """Return the line for a batch of results, the first of which is at this position in the job."""
    text = json.dumps(results).encode()
    return b"%08x %b\n" % (zlib.crc32(text, position), text)


def _saved_results(path: Path) -> Iterator[Any]:
    """Yield the results up to the first line that fails its checksum, and cut the file there."""
    with suppress(FileNotFoundError), path.open("r+b") as file:
        position = intact_bytes = 0
        for line in file:
            try:
                results = json.loads(line.partition(b" ")[2])
            except ValueError:
                break
            if line != _line(position, results):
                break
            position += len(results)
            intact_bytes += len(line)
            yield from results
        file.truncate(intact_bytes)
