"""The chunk format: a Parquet file of per-replicate outcomes that carries its own checksum.

The footer's key ``evtsim`` holds JSON that starts ``{"evtsim_chunk_format": 1, "sha256": "``.
The checksum is the SHA-256 of ``CELL/START-STOP.parquet`` followed by the file's bytes less the 64
digits themselves. So it covers the footer and the name, and is checked without parsing Parquet.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from evtsim._core.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray

FORMAT = 1
NAME = re.compile(r"(\d{9,})-(\d{9,})\.parquet")
_MARK = b'{"evtsim_chunk_format": '
_HEADER = re.compile(re.escape(_MARK) + rb'(\d+), "sha256": "([0-9a-f]{64})"')


def chunk_name(cell_id: str, start: int, stop: int) -> str:
    """The chunk's path inside the store."""
    return f"{cell_id}/{start:09d}-{stop:09d}.parquet"


def encode(
    cell_id: str, start: int, stop: int, outcomes: Mapping[str, Any], provenance: Mapping[str, Any]
) -> bytes:
    """The file that holds these outcomes."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrays = {name: np.asarray(values) for name, values in outcomes.items()}
    arrays = {"replicate": np.arange(start, stop, dtype=np.int64)} | arrays
    for name, values in arrays.items():
        if values.shape[:1] != (stop - start,):
            raise TypeError(
                f"The outcome {name!r} has the shape {values.shape} for {stop - start} replicates."
            )
    table = pa.table({name: _to_arrow(name, values) for name, values in arrays.items()})
    footer = {
        "evtsim_chunk_format": FORMAT,
        "sha256": "0" * 64,
        "shapes": {name: values.shape[1:] for name, values in arrays.items() if values.ndim > 1},
        "provenance": provenance,
    }
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="snappy",
        column_encoding={"replicate": "DELTA_BINARY_PACKED"},
        use_dictionary=False,
        write_statistics=False,
        store_schema=False,
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"evtsim": json.dumps(footer)})
    return sign(chunk_name(cell_id, start, stop), sink.getvalue().to_pybytes())


def sign(name: str, data: bytes) -> bytes:
    """`data` with its checksum filled in."""
    header = _HEADER.match(data, data.rfind(_MARK))
    assert header is not None
    checksum = _checksum(name, data, header)
    return b"".join([data[: header.start(2)], checksum, data[header.end(2) :]])


def is_sound(name: str, data: bytes) -> bool:
    """Whether `data` is the whole, unchanged chunk of this name."""
    header = _HEADER.match(data, max(0, data.rfind(_MARK)))
    if header is None or header[2] != _checksum(name, data, header):
        return False
    if int(header[1]) > FORMAT:
        raise InputError(
            f"The chunk {name} has format {int(header[1])}, and this evtsim reads format "
            f"{FORMAT}. Upgrade evtsim."
        )
    return True


def _checksum(name: str, data: bytes, header: re.Match[bytes]) -> bytes:
    digest, view = hashlib.sha256(name.encode()), memoryview(data)
    digest.update(view[: header.start(2)])
    digest.update(view[header.end(2) :])
    return digest.hexdigest().encode()


def _to_arrow(name: str, values: NDArray[Any]) -> Any:
    # Built from buffers, because pyarrow.array() would make every worker import pandas.
    import numpy as np
    import pyarrow as pa

    count, kind = len(values), values.dtype.kind
    if kind in "UOT" and values.ndim == 1:
        if values.tolist().count(None) == count:  # as a column of errors mostly is
            return pa.nulls(count, pa.large_string())
        present = np.not_equal(values.astype(object), np.array(None))
        texts = values[present].tolist()
        if all(isinstance(text, str) for text in texts):
            parts = [text.encode(errors="backslashreplace") for text in texts]
            ends = np.zeros(count + 1, dtype=np.int64)
            ends[1:][present] = list(map(len, parts))
            contents = (np.packbits(present, bitorder="little"), ends.cumsum(), b"".join(parts))
            return pa.Array.from_buffers(pa.large_string(), count, [*map(pa.py_buffer, contents)])
    if kind not in "biuf":
        raise TypeError(f"The outcome {name!r} must hold numbers, booleans or strings.")
    flat = np.ascontiguousarray(values).ravel()
    content = pa.py_buffer(np.packbits(flat, bitorder="little") if kind == "b" else flat)
    array = pa.Array.from_buffers(pa.from_numpy_dtype(flat.dtype), flat.size, [None, content])
    if values.ndim == 1:
        return array
    offsets = np.arange(count + 1, dtype=np.int64) * (flat.size // count)
    return pa.Array.from_buffers(
        pa.large_list(array.type), count, [None, pa.py_buffer(offsets)], children=[array]
    )


class Chunk:
    """A chunk's file, open for reading."""

    def __init__(self, source: bytes | str) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        self._file = pq.ParquetFile(
            pa.BufferReader(source) if isinstance(source, bytes) else source
        )
        footer = json.loads(self._file.metadata.metadata[b"evtsim"])
        self.provenance: dict[str, Any] = footer["provenance"]
        self._shapes = footer["shapes"]

    @property
    def columns(self) -> list[str]:
        return list(self._file.schema_arrow.names)

    def read(self, columns: list[str] | None = None) -> dict[str, NDArray[Any]]:
        """These columns, or all. Strings come back as an array of objects."""
        table = self._file.read(columns, use_threads=False)
        arrays = {}
        for name, column in zip(table.column_names, table.columns, strict=True):
            array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
            shape = self._shapes.get(name)
            values = (array if shape is None else array.flatten()).to_numpy(zero_copy_only=False)
            arrays[name] = values if shape is None else values.reshape(len(array), *shape)
        return arrays
