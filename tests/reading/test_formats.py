"""Workbooks, typed files, packed files, standard input, limits of size, and the real data."""

import datetime
import decimal
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from evtsim import EvtsimWarning, InputError, read_series
from evtsim._reading import source, workbook

pytestmark = pytest.mark.filterwarnings("error")

DAYS = [datetime.date(2001, 1, day) for day in (1, 2, 3)]
TABLE = [["date", "loss"], *zip(DAYS, [1.234, None, 987], strict=True)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"  # the format is told from the content


def save_workbook(path, epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def assert_is_the_table(series):
    assert (series.values.tolist(), series.missing) == ([1.234, 987], 1)
    assert series.dates.tolist() == DAYS[::2]


@pytest.mark.parametrize("epoch", [None, datetime.datetime(1904, 1, 1)])
def test_a_workbook_with_a_title_a_margin_and_a_sheet_of_notes(path, epoch):
    rows = [["Losses"], [], *([None, *row] for row in TABLE)]
    save_workbook(path, epoch, notes=[["Read me"], ["Version", 2]], data=rows)
    assert_is_the_table(read_series(path))


def test_a_decimal_comma_in_a_text_cell_leaves_stored_numbers_alone(path):
    save_workbook(path, data=[["x"], [1.234], ["2,5"], ["1.234"], [1e-7]])
    assert read_series(path).values.tolist() == [1.234, 2.5, 1234, 1e-7]


def test_stored_whole_numbers_make_a_point_in_a_text_cell_ambiguous(path):
    with pytest.raises(InputError, match="--decimal"):
        read_series(save_workbook(path, data=[["x"], [987], ["1.340"]]))


def test_several_sheets_need_a_choice(path):
    save_workbook(path, fire=[["a"], [1], [2], [4]], wind=[["b"], [5], [6], [7]])
    with pytest.raises(InputError, match=r"'fire', 'wind'.*--sheet"):
        read_series(path)
    for options in ({"sheet": "Wind"}, {"sheet": 2}, {"column": "b"}):
        assert read_series(path, **options).values.tolist() == [5, 6, 7]


def test_a_workbooks_totals_and_uncomputed_formulas(path):
    with pytest.raises(InputError, match="--skip-footer 1"):
        read_series(save_workbook(path, data=[*TABLE, ["Total", 988.234]]))
    with pytest.warns(EvtsimWarning, match="formulas"):
        assert read_series(save_workbook(path, data=[*TABLE, [DAYS[0], "=1+1"]])).missing == 2


@pytest.mark.parametrize(
    "loss",
    [
        [1.234, None, 987],
        [1.234, np.nan, 987],
        ["1,2340", "NA", "987"],
        [decimal.Decimal("1.234"), None, decimal.Decimal(987)],
        pa.array(["1.2340", None, "987"]).dictionary_encode(),
    ],
)
def test_parquet(path, loss):
    table = {"flag": [True] * 3, "tags": [[1], [], [2]], "date": DAYS, "loss": loss}
    parquet.write_table(pa.table(table), path)
    assert_is_the_table(read_series(path))


def test_parquet_from_pandas_keeps_the_local_clock_and_ignores_the_index(path):
    index = pd.DatetimeIndex(DAYS, tz="Asia/Tokyo")
    pd.DataFrame({"loss": [1.234, None, 987]}, index).to_parquet(path)
    assert_is_the_table(read_series(path))
    pd.DataFrame({"loss": [5, 7, 6, 9]}, [9, 2, 5, 11]).to_parquet(path)
    assert read_series(path).values.tolist() == [5, 7, 6, 9]


def save_array(path, array):
    with path.open("wb") as file:
        np.save(file, array)
    return path


def test_npy(path):
    for array in ([3, 1, 2], [[3], [1], [2]], [[3, 1, 2]], np.array([3, 1, 2], ">f4")):
        assert read_series(save_array(path, array)).values.tolist() == [3, 1, 2]
    records = np.array(list(TABLE[1:]), [("date", "M8[D]"), ("loss", "f8")])
    assert_is_the_table(read_series(save_array(path, records)))
    save_array(path, [[1.5, 5], [2.5, 6]])
    assert read_series(path, 2).values.tolist() == [5, 6]
    with pytest.raises(InputError, match="--column"):
        read_series(path)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([1, None]), "pickled"),
        (np.ones((2, 2, 2)), "shape"),
        (np.array([1j, 2]), "complex"),
        (np.array([]), "no rows"),
        (np.array([1, np.inf]), "not finite"),
        (np.array([True, False]), "no column of numbers"),
    ],
)
def test_a_bad_array_is_refused(path, array, message):
    with pytest.raises(InputError, match=message):
        read_series(save_array(path, array))


@pytest.fixture(params=["csv", "xlsx", "parquet", "npy"])
def content(request, path):
    frame = pd.DataFrame({"x": [3.5, 1, 2]})
    {
        "csv": lambda: frame.to_csv(path, index=False),
        "xlsx": lambda: save_workbook(path, data=[["x"], [3.5], [1], [2]]),
        "parquet": lambda: frame.to_parquet(path),
        "npy": lambda: save_array(path, frame["x"]),
    }[request.param]()
    return path.read_bytes()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_format_comes_through_standard_input_and_gzip(content, pack, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(pack(content))))
    assert read_series("-").values.tolist() == [3.5, 1, 2]


def test_a_file_that_is_cut_off_is_refused(content, path):
    path.write_bytes((gzip.compress(content) if content.startswith(b"x") else content)[:-9])
    with pytest.raises(InputError, match="damaged"):
        read_series(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.random.default_rng(0).bytes(5000), "binary"),
        (bytes(5000), "binary"),
        (b"", "empty"),
        (bytes(range(256)), "binary"),
        (np.arange(1.0, 500).tobytes(), "binary"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "xls"),
        (b"1," * 3_000_000, "line longer"),
    ],
    ids=range(7),
)
def test_what_is_no_table_is_refused(path, data, message):
    path.write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_series(path)


def test_a_missing_file_and_a_folder_are_refused(path):
    with pytest.raises(InputError, match=r"data.*no such file"):
        read_series(path)
    with pytest.raises(InputError, match="folder"):
        read_series(path.parent)


class TestLimits:
    def test_a_large_file_is_refused_unread(self, path):
        with path.open("wb") as file:
            file.truncate(source.MOST_BYTES + 1)
        with pytest.raises(InputError, match="limit is 2048 MiB"):
            read_series(path)

    @pytest.mark.parametrize("last", [b"", gzip.compress(b"1\n")], ids=["stated", "understated"])
    def test_the_unpacked_size_of_gzip_counts(self, path, monkeypatch, last):
        monkeypatch.setattr(source, "MOST_BYTES", 1 << 20)
        path.write_bytes(gzip.compress(b"1.5\n" * (1 << 19)) + last)
        with pytest.raises(InputError, match="limit is 1 MiB"):
            read_series(path)

    def test_the_unpacked_size_of_a_workbook_counts(self, path, monkeypatch):
        monkeypatch.setattr(workbook, "MOST_BYTES", 1 << 20)
        with zipfile.ZipFile(save_workbook(path, data=TABLE), "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/padding.xml", bytes(1 << 20))
        with pytest.raises(InputError, match="limit is 1 MiB"):
            read_series(path)

    def test_rows_are_limited_in_every_format(self, content, path, monkeypatch):
        monkeypatch.setattr(source, "MOST_ROWS", 2)
        monkeypatch.setattr(workbook, "MOST_CELLS", 2)
        with pytest.raises(InputError, match="too large"):
            read_series(path)

    def test_the_stated_shape_of_an_array_counts(self, path):
        with path.open("wb") as file:
            header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
            np.lib.format.write_array_header_1_0(file, header)
        with pytest.raises(InputError, match="too large"):
            read_series(path)


@pytest.mark.parametrize(
    "name", ["danish", "secura", "tippecanoe", "chicago_ozone", "web_response_sizes"]
)
def test_the_real_data_need_no_option(data_dir, name):
    series = read_series(data_dir / f"{name}.csv")
    frame = pd.read_csv(data_dir / f"{name}.csv", dtype=str)
    np.testing.assert_array_equal(series, [float(text) for text in frame.iloc[:, -1]])
    dates = np.array(frame["date"].tolist(), "datetime64[D]") if "date" in frame else None
    np.testing.assert_array_equal(series.dates, dates)


def test_the_rdb_file_gives_the_same_as_its_csv(data_dir):
    rdb, csv = (read_series(data_dir / f"tippecanoe.{suffix}") for suffix in ("rdb", "csv"))
    np.testing.assert_array_equal(rdb, csv)
    np.testing.assert_array_equal(rdb.dates, csv.dates)
