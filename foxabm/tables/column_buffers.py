"""Columns that grow chunk by chunk, without being held twice when the chunks are joined."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from foxabm.common.log_odds import Array


class ColumnBuffer:
    """Numbers of one type."""

    def __init__(self) -> None:
        self._bytes = bytearray()
        self._dtype: Any = None

    @property
    def is_empty(self) -> bool:
        return not self._bytes

    def append(self, piece: Array) -> None:
        self._bytes += piece.tobytes()
        self._dtype = piece.dtype

    def finish(self) -> Any:
        return np.frombuffer(self._bytes, self._dtype)


class NameBuffer:
    """Text, as categories in the usual order (9 before 10), whatever the rows' order."""

    def __init__(self) -> None:
        self._pieces: list[pa.Array] = []

    def append(self, piece: pa.Array) -> None:
        self._pieces.append(piece)

    def finish(self) -> pd.Categorical:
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
    parts = pc.extract_regex(names, r"^(?P<letters>\D*)(?P<digits>\d{0,18})")
    number = pc.utf8_lpad(parts.field("digits"), 18, "0")
    keys = pa.table({"letters": parts.field("letters"), "number": number, "name": names})
    return pc.sort_indices(keys, [(key, "ascending") for key in keys.column_names]).to_numpy()
