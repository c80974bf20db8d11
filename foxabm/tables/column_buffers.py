"""Buffers that collect a column chunk by chunk.

Keeping a list of arrays and concatenating them would briefly hold the column in memory twice. These
buffers avoid that.
"""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from foxabm.common.log_odds import Array


class ColumnBuffer:
    """A growing column of numbers, all of one dtype."""

    def __init__(self) -> None:
        self._bytes = bytearray()
        self._dtype: Any = None

    @property
    def is_empty(self) -> bool:
        """Whether no number has been appended."""
        return not self._bytes

    def append(self, piece: Array) -> None:
        """Add the numbers of one chunk."""
        self._bytes += piece.tobytes()
        self._dtype = piece.dtype

    def finish(self) -> Any:
        """Return the whole column, as an array that shares the buffer's memory."""
        return np.frombuffer(self._bytes, self._dtype)


class NameBuffer:
    """A growing column of text, such as the names of subjects."""

    def __init__(self) -> None:
        self._pieces: list[pa.Array] = []

    def append(self, piece: pa.Array) -> None:
        """Add the names of one chunk."""
        self._pieces.append(piece)

    def finish(self) -> pd.Categorical:
        """Return the whole column as a Categorical, and empty the buffer.

        The categories are in natural order, with 9 before 10, whatever the order of the rows.
        """
        encoded = pa.chunked_array(self._pieces).dictionary_encode().combine_chunks()
        self._pieces.clear()
        order = _natural_order(encoded.dictionary)
        rank = np.argsort(order).astype(np.int32)
        categories = pd.Index(encoded.dictionary.take(order).to_pandas())
        names = pd.Categorical.from_codes(rank[encoded.indices.to_numpy()], categories)
        del encoded
        pa.default_memory_pool().release_unused()
        return names


def _natural_order(names: pa.Array) -> Array:
    """Return the indices that sort names by leading text, then first number, then whole name."""
    parts = pc.extract_regex(names, r"^(?P<letters>\D*)(?P<digits>\d{0,18})")
    number = pc.utf8_lpad(parts.field("digits"), 18, "0")
    keys = pa.table({"letters": parts.field("letters"), "number": number, "name": names})
    return pc.sort_indices(keys, [(key, "ascending") for key in keys.column_names]).to_numpy()
