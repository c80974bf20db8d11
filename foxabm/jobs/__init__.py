"""Whole jobs, which put the parts of foxabm together: one to a file or folder.

Every job has the same shape, and can be read from top to bottom:

1. It loads its scenario and checks its arguments, which the classes in `options.py` collect.
2. It calls `start` in `job.py`, which locks a results folder and chooses the seed.
3. It computes its results, in stages that are timed.
4. It builds tables and a summary (the contents of `run.json`), which together are its `Findings`.
   `Job.finish` stores them with a report.

Begin with `run/`. The other jobs are `check.py`, `trace.py`, `compare/`, `sweep/`,
`sensitivity/`, `fit/`, `recover/` and `paper/`. `summary.py` has the parts of a summary that they
share.
"""
