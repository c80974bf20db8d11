"""What every format is opened as: a header, and the rows under it in chunks."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import pandas as pd

from foxabm.tables.column_names import WantedColumns
from foxabm.tables.values import as_text

CHUNK = 200_000  # rows
HEADER_WITHIN = 200  # rows

Row = tuple[int, Sequence[Any]]  # its number as a spreadsheet shows it, and its cells


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    # Given places in the header: those columns, named by place and indexed by row number.
    chunks: Callable[[list[int]], Iterator[pd.DataFrame]]
    notes: list[str] = field(default_factory=list)  # complete once the chunks have been read
    labels: Mapping[int, Mapping[Any, str]] = field(default_factory=dict)  # of codes, by place
    name: str | None = None  # in a workbook


class SheetBody:
    """Tells the rows of a table from what people leave between them and under them."""

    def __init__(self, header: list[str], wanted: WantedColumns) -> None:
        self.header = [as_text(title) for title in header]
        self.wanted = wanted
        self.notes: list[str] = []
        self.ended = False

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """All but empty rows and repeats of the header, up to the title of another table."""
        rows, after_gap = iter(rows), False
        for row in rows:
            if not any(map(as_text, row[1])):
                after_gap = True
                continue
            held = [row]
            if after_gap and is_table_title(row[1]) and len(self.header) > 1:
                below = next((later for later in rows if any(map(as_text, later[1]))), None)
                if below and self._is_another_header(below[1]):
                    self.notes.append(f"Another table starts in row {row[0]}, and is not read.")
                    self.ended = True
                    return
                held += [below] if below else []
            after_gap = False
            yield from (row for row in held if not self._repeats_header(row[1]))

    def _repeats_header(self, cells: Sequence[Any]) -> bool:
        """As where files were joined end to end."""
        pairs = zip(chain(cells, [""] * len(self.header)), self.header, strict=False)
        return all(as_text(cell) == title for cell, title in pairs)

    def _is_another_header(self, cells: Sequence[Any]) -> bool:
        titles = [text for text in map(as_text, cells) if text]
        all_words = not any(re.match(r"[+-]?[.,]?\d", title) for title in titles)
        return len(titles) > 1 and all_words and bool(self.wanted.missing(titles))


def is_table_title(cells: Sequence[Any]) -> bool:
    filled = [text for text in map(as_text, cells) if text]
    return len(filled) == 1 and filled[0][0].isalpha()


def chunk_of(rows: Sequence[Row], positions: list[int], dtype: Any) -> pd.DataFrame:
    """Some columns of these rows. The cells that a short row lacks are blank."""
    columns = {
        position: [cells[position] if position < len(cells) else "" for _, cells in rows]
        for position in positions
    }
    return pd.DataFrame(columns, index=[number for number, _ in rows], dtype=dtype)
