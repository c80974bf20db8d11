"""Small tools and constants that every other part of the package may use.

The files are independent enough to read in any order.

- `log_odds.py`: beliefs as log-odds, and the grids and bins on which beliefs are tabulated.
- `belief_classes.py`: whether a belief counts as good, undecided or bad, and whether it is wrong.
- `defaults.py`: default values that the library and the command line share.
- `leads.py` and `sensitivity.py`: thresholds that a job and its report share.
- `limits.py`: the largest jobs that foxabm accepts.
- `arguments.py`: errors for a Python argument of the wrong type.
- `progress.py`: showing how far a long job has come.
- `text.py`: reading text files in any encoding, and numbers as people type them.
- `phrases.py`: counts and lists of names, as they appear in a sentence.
- `disk.py`: writing files so that a crash cannot leave half of one, and tables as Parquet or CSV.
- `write_errors.py`: errors that name the file or folder that could not be written.
- `provenance.py`: hashes of source code, which show whether an unfinished job may resume.
- `compiling.py`: the decorators that compile code with numba, and the cache of what they compile.
- `completion.py`: what tab completion shows on public objects.
"""
