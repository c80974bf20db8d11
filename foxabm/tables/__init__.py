"""Read tables that come from other programs and from experiments, in whatever form they were saved.

A *table of foxes* has a row for each fox, with its final belief and its totals. A *table of trials*
has a row for each fox and step. `foxabm check` reads either kind with `read_simulated`, and
`foxabm fit` reads observed trials with `read_trials`. Start with those two functions. docs/files.md
and docs/tables.md describe the accepted tables from the user's side.

These terms are used throughout the package:

- A *standard name* is foxabm's name for a column, such as `fox` or `dug`. Variables call it `ours`.
- A *heading* is the table's own name for a column. Some variables call it `theirs`.
- A *row number* is the number that a spreadsheet shows. It is the index of the DataFrames here, so
  that an error can name the row at fault even after the rows have been sorted or filtered.
- A *chunk* is a group of consecutive rows. A table is parsed one chunk at a time, to save memory.
- A *note* is a sentence that tells the user how the table was interpreted. A *caution* says that it
  is probably not what the user meant. The module `log` keeps both, and counts the rows left out.
- The *job* is the command for which the table is read: `check` or `fit`.
- A *missed* trial is one in which the subject gave no response.

A table is read in three stages. The first opens each file as a `Sheet`, which is a header and the
chunks under it:

    files            finds the files of a table that is a folder or a list
    formats          recognises a file's format, and passes it to one of the next modules
    archives         unpacks compressed files and archives
    delimited        reads CSV and other delimited text, whose header `text_header` finds
    netlogo          handles the output of NetLogo's BehaviorSpace
    workbooks        reads Excel and OpenDocument files, after `workbook_scan` has looked them over
    frames           reads DataFrames, and Parquet, Arrow and Stata files
    sheet            defines `Sheet`, and skips rows that hold no data

The second stage parses the columns into a `ParsedTable`, under their standard names:

    columns          runs this stage, and joins the files
    parsed_table     defines `ParsedTable`
    reading_options  holds the user's options, as a `ReadingOptions`
    column_names     matches headings to standard names
    row_filter       applies --where
    chunk_parser     decides how each standard column is parsed
    values           parses cells as keywords or names
    numeric          parses cells as numbers
    choices          parses the column that says whether a fox dug
    spellings        merges names that look the same but are encoded differently
    column_buffers   joins the parsed chunks

The third stage interprets the rows as foxes or as trials:

    foxes            turns a table of foxes into a `Population`
    beliefs          tells fractions from percentages and learned values
    last_step        finds each fox's final row, if the table has a row for each step
    trials           turns a table of trials into `Trials`
    order            sorts trials, and looks for repeated or missing steps
    birth_rows       recognises a table whose step 1 is the birth
    simulated        decides which kind of table `check` was given, and reads it
    cells            reads a sweep's table of cells, which needs only the first stage
    rounding         infers how the numbers were rounded when they were saved
"""

from foxabm.tables.files import Table, paths_of
from foxabm.tables.foxes import read_foxes
from foxabm.tables.log import ReadingLog
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.rounding import Rounding
from foxabm.tables.simulated import SimulatedTable, read_simulated
from foxabm.tables.trials import Trials, read_trials

__all__ = [
    "ReadingLog",
    "ReadingOptions",
    "Rounding",
    "SimulatedTable",
    "Table",
    "Trials",
    "paths_of",
    "read_foxes",
    "read_simulated",
    "read_trials",
]
