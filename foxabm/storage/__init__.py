"""Results folders: how they are written, resumed and read back.

- `folder.py` claims a folder for one job, and replaces its results all at once.
- `results.py` writes a summary and tables, reads them back, and has the format's version.
- `checkpoint.py` keeps the finished tasks of a sweep or a fit. A simulation keeps running totals
  instead, in `foxabm.population.records.running_totals`.
- `command.py` writes the command line that repeats a job.

docs/files.md describes what a folder holds.
"""
