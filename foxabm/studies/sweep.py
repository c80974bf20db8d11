"""A grid of scenarios, which resumes if it is interrupted."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, suppress
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxabm import limits
from foxabm.defaults import DEFAULT_ALPHA
from foxabm.errors import InputError, require_choice
from foxabm.parallel import Crew, Progress, count_workers, silent
from foxabm.policy import METHODS
from foxabm.population.engines import choose_engine
from foxabm.population.luck import choose_seed
from foxabm.report import Findings
from foxabm.scenario import Source, load
from foxabm.scenario.keys import NUMERIC_KEYS
from foxabm.scenario.parts import to_number
from foxabm.scenario.reading import normal_key
from foxabm.studies.cells import Job, Row
from foxabm.studies.folder import Destination, NewFolder, claim
from foxabm.studies.store import open_results, preamble, save, timed
from foxabm.validation import OUTCOMES, require_alpha

_QUICK_BATCH = 100
_QUICK_CELLS_WITHOUT_WORKERS = 2000  # done before workers could have started
_FIRST_COLUMNS = ("explores", "value", "wrong_in_good", "wrong_in_bad", "error")
_TEXT_COLUMNS = ("verdict", "failed_checks", "problem")


def sweep(
    scenario: Source,
    vary: Mapping[str, str | Iterable[float]],
    foxes: int | None = None,
    *,
    seed: int | None = None,
    method: str = "auto",
    alpha: float = DEFAULT_ALPHA,
    engine: str = "auto",
    workers: int | None = None,
    executor: Any = None,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Findings:
    """Every combination of the values in `vary`, as a row of `.table`.

    Values are numbers, or text such as "1,2,5" or "0.1:0.9:9". With `foxes`, each cell is also
    simulated and validated, at a false-alarm rate of `alpha` for the whole sweep.
    """
    base, axes = load(scenario), _axes(vary)
    size = math.prod(map(len, axes.values()))
    limits.whole_number("cells", size, 1, limits.CELLS, "Use fewer values, or several sweeps.")
    require_choice("method", method, METHODS)
    require_alpha(alpha)
    workers, fresh_seed, judged = count_workers(workers), None, {}
    if foxes is None:
        seed = None
    else:
        foxes, fresh_seed = choose_engine(engine, foxes)[1], choose_seed(seed)
        engine = choose_engine(engine, min(foxes * size, limits.FOXES["mesa"]))[0]
        judged = {"foxes": foxes, "engine": engine, "alpha": alpha}
    # "lifespan" must stay unresolved, because it follows the death rate from cell to cell.
    request = {"scenario": base.to_dict() | {"steps": base.horizon}, "vary": list(axes.items())}
    request = json.loads(json.dumps(request | {"method": method} | judged))
    if not overwrite and (finished := _already_finished(out, request, seed)):
        return finished

    with claim(out, request, seed=seed, fresh_seed=fresh_seed, overwrite=overwrite) as folder:
        seed = folder.seed if folder else fresh_seed
        specs = [f"{key}={_spec(values)}" for key, values in axes.items()]
        summary = preamble("sweep", "scenario.toml", vary=specs, method=method, seed=seed, **judged)
        job = Job(base, tuple(axes), method, foxes, seed, engine, alpha / size)
        trivial = size == 1 or (job.is_quick and size <= _QUICK_CELLS_WITHOUT_WORKERS)
        crew = Crew(1 if trivial else min(workers, size), executor)
        with timed(summary, "sweep", progress):
            rows = _rows(job, axes, crew, folder.progress / "cells.jsonl" if folder else None)
            table = _tabulate(rows, axes, size, progress)
        summary |= request | {"vary": axes, "cells": size, "seed": seed, "request": request}
        if foxes is not None:
            summary["validation"] = _overall_verdict(table, alpha)
        findings = Findings(summary, {"sweep": table})
        save(findings, folder, progress)
    return findings


def _axes(vary: Mapping[str, str | Iterable[float]]) -> dict[str, list[float]]:
    if not vary:
        raise InputError("A sweep needs something to vary, as in --vary cost=1,2,5.")
    axes: dict[str, list[float]] = {}
    for given, values in vary.items():
        key = normal_key(given)
        if key not in NUMERIC_KEYS:
            raise InputError(f"{key} is not a number, so it cannot be varied. Use --set for it.")
        if key in axes or {key, *axes} >= {"discount", "death_rate"}:
            raise InputError(f"{key} is varied twice (discount is 1 - death_rate). Keep one.")
        try:
            numbers = list(dict.fromkeys(_values(values)))
        except ValueError as error:
            shown = values if isinstance(values, str) else "..."
            raise InputError(
                f"{key}={shown}: {str(error).removesuffix('.')}. "
                "Values are a,b,c or first:last:count."
            ) from None
        axes[key] = (
            [int(x) for x in numbers]
            if key.endswith(("steps", "_step")) and all(x.is_integer() for x in numbers)
            else numbers
        )
    return axes


def _values(values: str | Iterable[float]) -> list[float]:
    if not isinstance(values, str):
        return [to_number(value) for value in islice(values, limits.CELLS + 1)]
    if re.search(r"\d,0\d", values):
        raise ValueError("commas separate values, so they cannot mark thousands or decimals")
    if ":" not in values:
        return [to_number(value) for value in values.split(",")]
    if values.count(":") != 2:
        raise ValueError("a range has three parts")
    first, last, count = map(to_number, values.split(":"))
    return _evenly(first, last, limits.whole_number("count", count, 1, limits.CELLS))


def _evenly(first: float, last: float, count: int) -> list[float]:
    """Like `linspace`, but 0.3 is 0.3 and not 0.30000000000000004."""
    decimals = 14 - math.floor(math.log10(max(abs(first), abs(last)) or 1))
    return [round(x, decimals) + 0 for x in np.linspace(first, last, count).tolist()]


def _spec(values: list[float]) -> str:
    if len(values) > 3 and values == _evenly(values[0], values[-1], len(values)):
        return f"{values[0]}:{values[-1]}:{len(values)}"
    return ",".join(map(str, values))


def _already_finished(
    out: Destination, request: dict[str, Any], seed: int | None
) -> Findings | None:
    if out is not None and not isinstance(out, NewFolder):
        with suppress(InputError):
            stored = open_results(out)
            if stored.summary.get("request") == request and seed in (None, stored.summary["seed"]):
                return stored
    return None


def _rows(job: Job, axes: dict[str, list[float]], crew: Crew, log: Path | None) -> Iterator[Row]:
    """Each cell's row in order: first those in the log, then new ones, which are added to it."""
    cells = product(*axes.values())
    if log is not None:
        log.parent.mkdir(exist_ok=True)
        for row in _logged(log):
            next(cells)
            yield row
    batches = iter(lambda: list(islice(cells, _QUICK_BATCH if job.is_quick else 1)), [])
    with closing(crew.map(job, batches)) as results:
        for rows in results:
            if log is not None:
                with log.open("a", encoding="utf-8") as file:
                    file.write(json.dumps(rows) + "\n")
            yield from rows


def _logged(log: Path) -> Iterator[Row]:
    """The log up to the first line that a kill cut short. The rest is cut off, to be redone."""
    with suppress(FileNotFoundError), log.open("r+b") as file:
        whole = 0
        for line in file:
            try:
                rows = json.loads(line if line.endswith(b"\n") else b"")
            except ValueError:
                break
            whole += len(line)
            yield from rows
        file.truncate(whole)


def _tabulate(
    rows: Iterator[Row], axes: dict[str, list[float]], size: int, progress: Progress
) -> pd.DataFrame:
    def blank(name: str) -> Any:
        return np.full(size, "", object) if name in _TEXT_COLUMNS else np.full(size, np.nan)

    columns = {name: blank(name) for name in (*_FIRST_COLUMNS, "problem")}
    with closing(rows):  # type: ignore[type-var]
        for index, row in enumerate(rows):
            for name, value in row.items():
                if name not in columns:
                    columns[name] = blank(name)
                columns[name][index] = value
            progress("sweep", index + 1, size)
    columns["problem"] = columns.pop("problem")
    grid = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    return grid.assign(**columns).astype({"explores": "boolean"})


def _overall_verdict(table: pd.DataFrame, alpha: float) -> dict[str, Any]:
    verdicts = table.get("verdict", pd.Series(dtype=str))
    counts = {name: int((verdicts == name).sum()) for name in OUTCOMES}
    verdict = next((name for name, count in counts.items() if count), "inconclusive")
    if untested := len(table) - sum(counts.values()):
        counts["without a result"] = untested
    return {"verdict": verdict, "alpha": alpha, "cells": counts}
