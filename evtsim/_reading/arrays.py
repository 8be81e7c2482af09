"""Arrow arrays to and from NumPy and Python.

Arrow's own conversions import pandas, which takes longer than reading a small file.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Positions = NDArray[np.intp]
POOL = pa.system_memory_pool()  # Arrow's own takes far longer to get large stretches of memory
BATCH = 1 << 17  # rows that are worked on at once


def of_texts(texts: Sequence[str]) -> Any:
    """An Arrow array of the texts."""
    encoded = [text.encode(errors="replace") for text in texts]
    return from_buffers(np.cumsum([0, *map(len, encoded)], dtype=np.int32), b"".join(encoded))


def from_buffers(offsets: NDArray[np.int32], data: bytes | Bytes) -> Any:
    """An Arrow array of the texts that lie between the offsets."""
    return pa.StringArray.from_buffers(offsets.size - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def take(array: Any, rows: Positions) -> Any:
    """The entries of an Arrow array at `rows`."""
    indices = pa.py_buffer(rows.astype(np.int64, copy=False))
    return array.take(pa.Array.from_buffers(pa.int64(), rows.size, [None, indices]))


def buffers(texts: Any) -> tuple[NDArray[np.int32], Bytes]:
    """The offsets and the bytes of an Arrow array of texts."""
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    return ends - ends[0], np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]


def view(array: Any, dtype: Any) -> NDArray[Any]:
    """The content of an Arrow array of numbers that has no nulls."""
    return np.frombuffer(array.buffers()[1], dtype, len(array) + array.offset)[array.offset :]
