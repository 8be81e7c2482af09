"""Small files that unpack to far too much are refused before the work is done."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from evtsim import InputError
from evtsim._reading import dialect, source, text, typed, workbook


def never(*arguments, **options):
    raise MemoryError("the work was begun")


def saved(table, **options):
    out = io.BytesIO()
    parquet.write_table(table, out, compression="zstd", store_schema=False, **options)
    return out.getvalue()


def test_a_long_text_that_many_rows_share_is_not_unpacked_for_each(read):
    long = pa.DictionaryArray.from_arrays(np.zeros(200_000, np.int32), ["1" * 20_000])
    before = pa.default_memory_pool().max_memory()
    with pytest.raises(InputError, match="not a number"):
        read(saved(pa.table({"x": long})), "x")
    assert pa.default_memory_pool().max_memory() - before < 400e6  # the texts are 4 GB


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_columns_stay_aligned_across_groups_beside_nested_ones(read, encoding):
    x = np.arange(1000) + 0.5
    nested = {"list": [[1, 2]] * 1000, "pair": [{"a": 1, "b": {"c": 2, "d": 3}}] * 1000}
    table = pa.table({**nested, "k.1": ["a", "b"] * 500, "x": x.astype(str)})
    how = dict.fromkeys(["k.1", "x"], encoding)
    content = saved(table, row_group_size=170, use_dictionary=False, column_encoding=how)
    assert read(content, where={"k.1": "b"}).values.tolist() == x[1::2].tolist()


@pytest.mark.parametrize(
    ("part", "tag", "filler", "message"),
    [
        ("sheet1", b"<sheetData>", b"<row>" + b"<c/>" * 400_000 + b"</row>", "columns"),
        ("sheet1", b"<sheetData>", (b"<row>" + b"<c/>" * 1000 + b"</row>") * 600, "too large"),
        ("styles", b"</fonts>", b"<x/>" * 1_100_000, "too large"),
    ],
    ids=["a row", "a sheet", "styles"],
)
def test_a_workbook_is_counted_before_it_is_parsed(read, monkeypatch, part, tag, filler, message):
    book, plain, out = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append([1])
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(tag, tag + filler * (part in name)))
    monkeypatch.setattr(workbook, "MOST_CELLS", 500_000)
    monkeypatch.setattr(openpyxl, "load_workbook", never)
    with pytest.raises(InputError, match=message):
        read(out.getvalue())


@pytest.mark.parametrize("cell", [b"1,", b"1 ", b'"1";', b"1\t"])
def test_the_columns_of_a_text_are_counted_before_it_is_split(read, monkeypatch, cell):
    content = (cell * 100_000 + b"1\n") * 30
    monkeypatch.setattr(dialect, "separator_of", never)
    with pytest.raises(InputError, match="the limit is 16384"):
        read(content)
    monkeypatch.setattr(source, "count_byte", never)  # which every unpacked piece passes
    with pytest.raises(InputError, match="the limit is 16384"):
        read(gzip.compress(content, 1))


def test_an_endless_line_further_down_is_refused_before_the_file_is_held(read, monkeypatch):
    monkeypatch.setattr(source, "LONGEST_LINE", 1 << 20)
    monkeypatch.setattr(text, "encoding_of", never)
    with pytest.raises(InputError, match="line longer"):
        read(b"x\n1\n2\n3\n" + b"1" * (3 << 20))


def test_repeated_texts_past_the_limit_are_measured_before_they_are_held(read, monkeypatch):
    long = pa.DictionaryArray.from_arrays(np.zeros(200_000, np.int32), ["a" * 390])
    content, held = saved(pa.table({"x": long})), []
    monkeypatch.setattr(source, "MOST_BYTES", 50 << 20)
    monkeypatch.setattr(typed, "BATCH", 5000)
    check = source.check_bytes

    def watched(*sizes):
        held.append(pa.total_allocated_bytes())
        check(*sizes)

    monkeypatch.setattr(source, "check_bytes", watched)
    with pytest.raises(InputError, match="too large"):
        read(content, "x")
    assert max(held) - min(held) < 10e6


def test_a_gzip_that_states_too_large_a_size_is_not_unpacked(read, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 1 << 20)
    monkeypatch.setattr(gzip, "GzipFile", never)
    with pytest.raises(InputError, match="too large"):
        read(gzip.compress(b"1.5\n" * 500_000, 1))
