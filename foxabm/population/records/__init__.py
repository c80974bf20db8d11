"""What is recorded about simulated foxes: counts, sums and tables.

Start with `fox_tables.py`, which says what an engine returns.

- `fox_tables.py` defines the table of foxes and the table of trials.
- `tally.py` reduces foxes to counts and sums, whose size does not grow with the population.
- `custom_columns.py` finds the columns that a subclass of `Fox` adds to a table.
- `running_totals.py` gathers the finished chunks, in memory or in a folder.
- `parquet_parts.py` joins the chunks' Parquet files into one.
"""
