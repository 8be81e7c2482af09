"""Files as archives and loggers write them: headings, times of day, codes and totals."""

import datetime
import json
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from evtsim import EvtsimWarning, InputError, read_series

pytestmark = pytest.mark.filterwarnings("error")
CASES = Path(__file__).parent / "cases"  # invented data
EXPECTED = json.loads((CASES / "expected.json").read_text())


def lines(text):
    return text.replace(" // ", "\n") + "\n"


def column(values):
    return "\n".join(["x", *map(str, values)])


@pytest.mark.parametrize(("name", "case"), EXPECTED.items())
def test_a_case_is_read_rightly_or_its_note_names_the_remedy(name, case):
    remedy = case.get("remedy", {})
    for option, value in remedy.items():
        with pytest.warns(EvtsimWarning, match=f"{option}={value!r}"):
            read_series(CASES / name, **case["options"])
    series = read_series(CASES / name, **case["options"], **remedy)
    assert (len(series), series.values.max()) == (case["n"], case["max"])
    assert series.values.sum() == pytest.approx(case["sum"], rel=1e-12)
    assert series.dates[0] == np.datetime64(case["first_date"])


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("date,time,x // 2001-02-03,20:40,1.5 // 2001-02-03,21:40,2.5", "2001-02-03T20:40"),
        (
            "x;Uhrzeit;Datum // 1,5;8:40:05;03.02.2001 // 2,5;9:40:05;03.02.2001",
            "2001-02-03T08:40:05",
        ),
        ("Date,Time (UTC),x // 2/13/2001,8:40 PM,1.5 // 2/13/2001,9:40 PM,2.5", "2001-02-13T20:40"),
        ("2001-02-03 20:40 1.5 // 2001-02-03 21:40 2.5", "2001-02-03T20:40"),
        ("date,hour,x // 20010203,24,1.5 // 20010204,1,2.5", "2001-02-04"),
        ("date,hhmm,x // 2001-02-03,0930,1.5 // 2001-02-03,1030,2.5", "2001-02-03T09:30"),
        (
            "date,hr,min,sec,x // 2001-02-03,1,2,3.5,1.5 // 2001-02-03,1,2,4,2.5",
            "2001-02-03T01:02:03.5",
        ),
        (
            "#YY MM DD hh mm x // #yr mo dy hr mn m // 2001 2 3 4 10 1.5 // 2001 2 3 4 0 2.5",
            "2001-02-03T04:10",
        ),
        ("year,doy,hour,x // 2004,366,5,1.5 // 2005,1,5,2.5", "2004-12-31T05"),
        ("year,month,x // 2001,2,1.5 // 2001,3,2.5", "2001-02"),
        ("Year,Month,x // 2001,Feb,1.5 // 2001,March,2.5", "2001-02"),
        ("year,quarter,x // 2001,2,1.5 // 2001,3,2.5", "2001-04"),
        ("month,x // 200102,1.5 // 200103,2.5", "2001-02"),
        ("date,x // 2001034,1.5 // 2001035,2.5", "2001-02-03"),
        ("period,x // 2001Q2,1.5 // 2001-Q3,2.5", "2001-04"),
        ("period,x // 2001m2,1.5 // 2001m10,2.5", "2001-02"),
        ("timestamp,x // 981158400000001,1.5 // 981158400000002,2.5", "2001-02-03T00:00:00.000001"),
        (
            "time_ns,x // " + " // ".join(f"98115840{s}000000000,{s + 1.5}" for s in range(5)),
            "2001-02-03",
        ),
        ("ts,x // " + " // ".join(f"98115840{s},{s + 1.5}" for s in range(5)), "2001-02-03"),
        (
            "last_modified,time,x // 2024-01-01,2001-02-03,1.5 // 2024-01-01,2001-02-04,2.5",
            "2001-02-03",
        ),
        ("date,duration,x // 2001-02-03,1:20,1.5 // 2001-02-04,0:40,2.5", "2001-02-03"),
    ],
)
def test_more_ways_to_write_the_time(read, text, first):
    series = read(lines(text))
    assert (series.values[:2].tolist(), series.dates[0]) == ([1.5, 2.5], np.datetime64(first))
    assert series.name in ("x", None)


@pytest.mark.parametrize(
    ("names", "spelling"),
    [
        ("date,clock", "%Y-%m-%d,%H:%M"),
        ("date,time", "%Y-%m-%d,%H:%M:%S+01:00"),
        ("LST_DATE,LST_TIME", "%Y%m%d,%H%M"),
        ("<DATE>,<TIME>", "%Y%m%d,%H%M%S"),
        ("date,hours,minutes", "%Y-%m-%d,%H,%M"),
        ("date,minute,hour", "%Y-%m-%d,%M,%H"),
        ("Y,M,D,H,Mi", "%Y,%m,%d,%H,%M"),
        ("year,month,date,hour,minute", "%Y,%m,%d,%H,%M"),
    ],
)
def test_a_column_that_orders_each_dates_rows_is_the_time_of_day(read, names, spelling):
    times = [datetime.datetime(2001, 2, 3, 20, 10) - datetime.timedelta(hours=n) for n in range(30)]
    series = read(f"{names},x\n" + "".join(f"{time:{spelling}},1.5\n" for time in times))
    assert series.name == "x" and series.dates.tolist() == times


def test_a_time_of_day_in_an_unknown_spelling_is_noted(read):
    with pytest.warns(EvtsimWarning, match="No times of day are read: column 'time' has '0.30'"):
        read("date,time,x\n" + "".join(f"2001-02-03,{hour}.30,1.5\n" for hour in range(24)), "x")


def test_durations_and_categories_are_no_part_of_the_time(read):
    calls = "".join(f"2001-02-03,{n * 7 % 10}:30,1.5\n" for n in range(30))
    assert read("date,call_time,x\n" + calls).dates.max() == np.datetime64("2001-02-03")
    rows = "".join(f"2001,{n // 3 + 1},{n % 3 + 1},1.5\n" for n in range(36))
    with pytest.warns(EvtsimWarning, match="told apart by column 'district'"):
        read("year,month,district,x\n" + rows, "x")


def test_years_are_dates_if_each_has_one_row(read):
    text = "year,x\n" + "".join(f"{year},{year % 7}.5\n" for year in range(1950, 1970))
    assert read(text).dates[1] == np.datetime64("1951-01-01")
    assert read(text.replace("1950", "1950.0")).dates.size == 20
    assert read(text + "1969,1\n").dates is None
    assert read(text + "1969,1\n", date_column="year").dates.size == 21


@pytest.mark.parametrize(
    "text", ["Month,x // Jul-71,1 // Aug-71,2", "year,x // 1971.5,1 // 1971.6,2"]
)
def test_months_in_an_unknown_spelling_are_noted(read, text):
    with pytest.warns(EvtsimWarning, match="No dates are read"):
        read(lines(text))


def test_hours_need_no_header(read):
    series = read("".join(f"2001 2 3 {hour} {hour}.5\n" for hour in range(23, 0, -1)))
    assert (series.values[0], series.dates[0]) == (23.5, np.datetime64("2001-02-03T23"))


@pytest.mark.parametrize(
    ("text", "note", "first"),
    [
        ("peak_dt,x // 1897-00-00,1 // 2000-03-00,2", "unknown", "1897-01-01"),
        ("date,time,x // 2001-02-03,,1 // 2001-02-03,9:00,2", "row 2.*midnight", "2001-02-03"),
        ("YY MM DD hh x // 96 02 03 04 1.5 // 96 02 03 05 2.5", "two digits", "1996-02-03T04"),
    ],
)
def test_a_time_that_is_partly_unknown_is_kept_with_a_note(read, text, note, first):
    with pytest.warns(EvtsimWarning, match=note):
        assert read(lines(text)).dates[0] == np.datetime64(first)


@pytest.mark.parametrize(("epoch", "serial"), [(None, 36925), (1904, 36925 - 1462)])
def test_serial_dates_follow_the_workbooks_epoch(tmp_path, epoch, serial):
    book = openpyxl.Workbook()
    book.epoch = datetime.datetime(epoch, 1, 1) if epoch else book.epoch
    for row in (["date", "time", "x"], *([serial, datetime.time(h), h] for h in (6, 7))):
        book.active.append(row)
    book.save(tmp_path / "x")
    with pytest.warns(EvtsimWarning, match="serial"):
        assert read_series(tmp_path / "x").dates[0] == np.datetime64("2001-02-03T06")


DATA = " // 2001-01-01,1.5,ok // 2001-01-02,2.5,ok"


@pytest.mark.parametrize(
    "text",
    [
        "Station,Mill // No.,4711 // date,x,flag" + DATA,
        "Station,Mill, // No.,4711, // Start,2001-01-01, // ,, // date,x,flag // ,m3/s," + DATA,
        "Lat,Lon,Height // 52.1,5.2,3 //  // date,x,flag" + DATA,
        "Cite us, please // J. Res., 14, 201-219. //  // date,x,flag" + DATA,
        "# date,x,flag // " + DATA,
        "# date,x,flag // # -,m,-" + DATA,
        "# date,x,flag // # ---------" + DATA,
        "# date,x,flag // -,m,-" + DATA,
    ],
)
def test_the_header_is_found_below_details_and_in_comments(read, text):
    for asked in ("x", None):
        series = read(lines(text), asked)
        assert (series.values.tolist(), series.name, series.dates.size) == ([1.5, 2.5], "x", 2)


def test_details_directly_above_a_table_without_dates(read):
    text = lines("Station,Mill // No.,4711 // River,Alder // year,x // 1990,1.5 // 1991,2.5")
    with pytest.warns(EvtsimWarning, match="Row 4"):
        assert read(text).values.tolist() == [1.5, 2.5]


def test_details_may_outnumber_the_rows(read):
    details = "".join(f"Detail {n},{n}\n" for n in range(50))
    assert len(read(details + "date,x,flag\n" + "2001-01-01,1.5,ok\n" * 25, "x")) == 25


@pytest.mark.parametrize("first", ["date", "", "Tag", "obs_time"])
def test_gauge_numbers_are_names(read, first):
    text = lines(f"{first},07104420,7104421 // 2001-01-01,1.5,3 // 2001-01-02,2.5,4")
    assert read(text, "07104420").values.tolist() == [1.5, 2.5]


def test_a_full_row_that_starts_with_a_hash_is_data(read):
    for text in ("id,x // A,1 // #AB,2 // C,3", "#v,2 // id,x // #A,1 // B,2 // C,3"):
        with pytest.warns(EvtsimWarning, match="start with #"):
            assert read(lines(text)).values.tolist() == [1, 2, 3]
    assert read(lines("tag,x // #a,1 // #b,2")).values.tolist() == [1, 2]
    assert read(lines("d,x // 2001-01-01,1 // #old,5 // 2001-01-02,2")).values.tolist() == [1, 2]


WAVES = np.random.default_rng(0).gamma(4, 0.5, 300).round(2).tolist()


@pytest.mark.parametrize("code", [99, 99.9, 999.99, 9998, 8888, 999999999, 32767, -9, -9.99, -99.9])
def test_a_code_that_stands_apart_is_noted(read, code):
    with pytest.warns(EvtsimWarning, match=f"--missing {code} "):
        read(column([*WAVES[:9], code, *WAVES[9:]]))


@pytest.mark.parametrize(
    ("code", "count"), [(255, 2), (-4.5, 2), (-1, 1), (-1000, 1), (1.70141e38, 1), (-1e34, 1)]
)
def test_a_stranded_value_is_noted_whatever_its_digits(read, code, count):
    with pytest.warns(EvtsimWarning, match=f"occurs {count} time.*--missing"):
        read(column([*WAVES[:9], *[code] * count, *WAVES[9:]]))


@pytest.mark.parametrize(
    "values",
    [[*WAVES, 255], [*WAVES, -4.5], [*WAVES, 255] * 2, [*WAVES, 9, 9], [*range(30), -1, -1]],
    ids=["an outlier", "a refund", "doubled rows", "a cap", "whole degrees"],
)
def test_other_extremes_are_no_code(read, values):
    assert read(column(values)).notes == ()


def test_several_codes_and_a_heap_inside_the_range_are_noted(read):
    with pytest.warns(EvtsimWarning) as caught:
        read(column([*WAVES, 99, 999, *[9999] * 5, 20000.5, -999, -9999, 1]))
    assert {str(one.message).split()[2] for one in caught} == {"9999", "-999", "-9999"}


@pytest.mark.parametrize("values", [range(60, 100), [*range(1, 80, 3), 99], [5, 999, 2500, 40]])
def test_nines_by_chance_are_no_code(read, values):
    assert read(column(values)).notes == ()


def test_an_unlabelled_total_of_gains_and_losses(read):
    gains = np.random.default_rng(5).normal(0, 100, 40).round(2)
    gains[7] -= gains.sum().round()  # so that the total is no extreme
    text = column([*gains, gains.sum().round(2)])
    with pytest.raises(InputError, match=r"sum of all the others.*--skip-footer 1"):
        read(text)
    assert len(read(text, skip_footer=1)) == 40
    assert len(read(column([1, -2, 3, -1, 2, -2, 1, 2]))) == 8  # small numbers match by chance


@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_narrow_floats_in_typed_files(tmp_path, kind):
    values = np.array([1.1, np.nan, 0.7], kind)
    np.save(tmp_path / "a.npy", values)
    parquet.write_table(pa.table({"x": pa.array(values, from_pandas=True)}), tmp_path / "b")
    for name in ("a.npy", "b"):
        assert read_series(tmp_path / name).values.tolist() == [1.1, 0.7]
