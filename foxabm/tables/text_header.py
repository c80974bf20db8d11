"""Find the delimiter and the header of a text file, from its first lines."""

import csv
import re
from itertools import accumulate

from foxabm.common import limits
from foxabm.errors import InputError
from foxabm.tables.column_names import STANDARD_NAMES, WantedColumns, normalised_name
from foxabm.tables.sheet import HEADER_WITHIN

_DELIMITERS = ",;\t| "
# A line with more fields than this is slow to search. It is taken as the header only if it is one
# of the first few lines, and has all the required columns.
_MANY_COLUMNS, _FIRST_FEW = 2000, 10


def find_header(lines: list[str], wanted: WantedColumns) -> tuple[str, int, list[str]]:
    """Return the delimiter, line number and headings of the line that is most like a header.

    A line that has all the required columns is taken at once, unless it is split by spaces.
    Otherwise the best line is returned, even if it lacks columns, so that an error can show it.
    """
    readings = []
    for delimiter in _DELIMITERS:
        for number, line in enumerate(lines[:HEADER_WITHIN], start=1):
            names = split_line(line, delimiter)
            if len(names) > _MANY_COLUMNS and number > _FIRST_FEW:
                continue
            if delimiter != " " and len(names) > 1 and not wanted.missing(names):
                if len(names) > limits.TABLE_COLUMNS:
                    raise InputError(
                        f"the header has more than the limit of {limits.TABLE_COLUMNS:,} columns."
                    )
                return delimiter, number, names
            if line.strip() and len(names) <= _MANY_COLUMNS:
                readings.append((delimiter, number, names))
    familiar = {*STANDARD_NAMES, *map(normalised_name, wanted.mapped.values())}

    def unlikeliness(reading: tuple[str, int, list[str]]) -> tuple[int, int, bool]:
        """Return a sort key, which is lowest for the most likely header.

        A line of prose above the table can also be split by spaces. So among lines that are split
        by spaces, the one with the fewest unfamiliar words is preferred.
        """
        delimiter, _, names = reading
        unfamiliar = set(map(normalised_name, names)) - familiar
        wordiness = 1 + len(unfamiliar) if delimiter == " " else 0
        return len(wanted.missing(names)), wordiness, len(names) < 2

    delimiter, number, header = min(readings, key=unlikeliness, default=(";", 1, [""]))
    if len(header) == 1:
        delimiter = ";"  # with only one column, any comma must be a decimal mark
    return delimiter, number, header


def has_row_names(
    header: list[str], lines: list[str], delimiter: str, wanted: WantedColumns
) -> bool | None:
    """Return whether each line starts with a name that has no heading, as in R's write.table.

    Such lines have one field more than the header. So do lines that end in a spare delimiter, and
    the two look alike if the last column is empty. If nothing tells them apart, this returns None.
    """
    # A line is not a whole row if it starts or ends within quotes.
    quotes = list(accumulate((line.count('"') for line in lines), initial=0))
    lines = [line for k, line in enumerate(lines) if quotes[k] % 2 == quotes[k + 1] % 2 == 0]
    lines = [line.rstrip("\n") for line in lines if split_line(line, delimiter) != header]
    rows = [split_line(line, delimiter) for line in lines]
    if delimiter == " ":  # `split_line` drops a blank last field, so it is put back
        rows = [
            [*row, ""] if line.endswith(" ") and len(row) == len(header) else row
            for line, row in zip(lines, rows, strict=True)
        ]
    if not rows or any(len(row) != len(header) + 1 for row in rows):
        return False
    # R puts quotes around row names, although they are numbers, and not around other numbers.
    if all(
        re.match(r'"\d+"', line) and any(map(is_number, line.split(delimiter))) for line in lines
    ):
        return True
    if not len({row[0] for row in rows}) == len(rows) > 2:
        return False
    if not any(row[-1] for row in rows):
        last_is_wanted = any(len(header) - 1 in wanted.candidates(o, header) for o in wanted.ours)
        is_mapped = header[-1].strip() in wanted.mapped.values()
        is_counted = all(row[0].isdigit() and row[0] != "0" for row in rows)
        return None if is_counted and not (last_is_wanted or is_mapped) else False

    def is_split_fraction(position: int) -> bool:
        """Return whether this field and the next look like halves of a number such as 0,25."""
        pairs = [(row[position], row[position + 1]) for row in rows]
        digits = all(whole in ("0", "1") and part.isdigit() for whole, part in pairs)
        return digits and any(whole == "0" and len(part) > 1 for whole, part in pairs)

    return delimiter != "," or not any(map(is_split_fraction, range(len(header))))


def is_number(text: str) -> bool:
    """Return whether a field is a plain number, without quotes."""
    return bool(re.fullmatch(r"\s*-?\d+([.,]\d+)?\s*", text))


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the fields of one line."""
    line = line.strip() if delimiter == " " else line.rstrip("\n")
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
