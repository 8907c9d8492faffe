"""A table of readings as plain Python values."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..store.reading import COLUMNS, FLAGS, Readings

_CHUNK_ROWS = 2000


def column_chunks(table: Readings) -> Iterator[dict[str, Sequence[Any]]]:
    """The fields of `Reading`, a few rows at a time, with None for what is unknown."""
    for start in range(0, len(table), _CHUNK_ROWS):
        chunk = table[start : start + _CHUNK_ROWS]
        yield {name: _plain(chunk, name) for name in COLUMNS}


def _plain(chunk: Readings, name: str) -> Sequence[Any]:
    values = chunk[name]
    if values.dtype.kind == "f":
        known = (values == 1 if name in FLAGS else values).astype(object)
        values = np.where(np.isfinite(values), known, np.array(None))
    return list(values.tolist())
