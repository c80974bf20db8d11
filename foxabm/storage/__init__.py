"""Results folders: how they are written, resumed and read back.

- `folder.py` locks a folder for one job, and replaces its results only when the new ones are ready.
- `locks.py` takes the lock, on drives that have locks.
- `results.py` writes a summary and tables, reads them back, and holds the format's version number.
- `checksums.py` records a checksum of each stored table, and checks it when the table is read.
- `checkpoint.py` saves the finished tasks of a sweep or a fit. A simulation saves running totals
  instead, in `foxabm.population.records.running_totals`.
- `command.py` writes the command line that repeats a job.

docs/files.md describes what a folder holds.
"""
