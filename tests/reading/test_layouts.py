"""Invented files in the layouts of weather and river services, of models and of tools."""

import datetime
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evtsim import EvtsimWarning, InputError, read_series
from evtsim._reading.read import read_each

pytestmark = pytest.mark.filterwarnings("error")
CASES = Path(__file__).parent / "cases"
DAYS = [datetime.date(1999, 1, 13) + datetime.timedelta(n) for n in range(30)]
VALUES = [n * 7 % 11 + 0.5 for n in range(30)]


def table(heading, row):
    """`row` is formatted with a date `d`, a value `x` and the row's index `n`."""
    rows = (row.format(d=d, x=x, n=n) for n, (d, x) in enumerate(zip(DAYS, VALUES, strict=True)))
    return "\n".join([heading.replace(" // ", "\n"), *rows, ""])


@pytest.mark.parametrize(
    ("name", "column", "size", "total", "first", "note"),
    [
        ("asctime-a.tsv", 3, 60, 9633, "2021-06-14T09:30:21", None),
        ("event-years-a.csv", "Deaths", 142, 4024, "1996-01-15", "'Start Year', 'Start Month'"),
        ("model-years-a.csv", "rain", 300, 10048.4, "0001-01-15", None),
        ("legend-a.txt", "FX", 40, 6350, "1999-01-13", None),
        ("station-table-a.csv", "Temperature", 40, 459.9, "1994-05-13", None),
        ("station-table-a.csv", None, 40, 459.9, "1994-05-13", None),
        ("flagged-a.txt", "rain", 48, 2888.4, "1998-01-01", r"^\d row\(s\) have (a flag|words)"),
    ],
)
def test_a_case_gives_its_values_and_dates(name, column, size, total, first, note, recwarn):
    series = read_series(CASES / name, column)
    assert (len(series), str(series.dates[0])) == (size, first)
    assert series.values.sum() == pytest.approx(total, rel=1e-12)
    assert bool(series.notes) == bool(note)
    assert all(re.search(note, one) for one in series.notes)


HISTORY = (
    "From;To;Height;Lat;Lon // " + "1971-02-01 00:00:00;1989-08-31 23:59:59;14.0;58.1;12.4 // "
)
LEGEND = "".join(f"C{n} = code {n} (0=no, 1=yes; 2=unsure) // " for n in range(60))
LAYOUTS = {
    "a long legend": (LEGEND + " // # STN,YYYYMMDD,  x // ", "  DB,{d:%Y%m%d},  {x}"),
    "a legend as wide as the table": ("R = rain, 0=no, 1=yes //  // # date,x,q", "{d},{x},ok"),
    "a legend without digits": ("x: rain, daily; q: quality // date;x;q", "{d};{x};ok"),
    "names above an empty comment": ("# Station 1: Mill // # date,x // #", "{d},{x}"),
    "a history of the same types": (HISTORY + " // Date;Time;x;Q;;Period:", "{d};00:00:00;{x};G"),
    "a history above commented names": (HISTORY + " // # date;q;x;r;s", "{d};a;{x};b;c"),
    "a list of stations": (
        "id,name,lat,lon // 1,Mill,52.1,5.2 // 2,Weir,52.3,5.1 //  // Readings // date,x",
        "{d},{x}",
    ),
    "details with a rule": ("Site,Mill // Area,34.5 // ----------- // date,x // ,m3/s", "{d},{x}"),
    "a header block": (
        "-BEGIN HEADER- // Dates (month/day/year): 01/13/1999 through 02/11/1999 // "
        "Location: Latitude 52.1 Longitude 5.2 // -END HEADER- // YEAR,MO,DY,x",
        "{d.year},{d.month},{d.day},{x}",
    ),
    "quoted details": (
        '"Station Name","MILL" // "Latitude","52.10" //  // "Legend" // "E","Estimated" //  // '
        '"Date/Time","x","Flag"',
        '"{d}","{x}",""',
    ),
    "units between spaces": (
        "Mill // Location 5078E 1767N 25m // A * marks an estimate. // yyyy mm dd x //     mm",
        "{d.year} {d.month} {d.day} {x}",
    ),
    "a suffix to each part": ("year_begin,month_begin,day_begin,x", "{d:%Y,%m,%d},{x}"),
    "short words for the parts": ("obs_yr,obs_mo,obs_dy,x", "{d:%Y,%m,%d},{x}"),
    "parts in German": ("Ereignis_Jahr;Ereignis_Monat;Ereignis_Tag;x", "{d:%Y;%m;%d};{x}"),
    "a plain year and a named month": ("Year,Event Month,Event Day,x", "{d:%Y,%m,%d},{x}"),
    "a letter before each part": ("iyear,imonth,iday,x", "{d:%Y,%m,%d},{x}"),
    "parts beside another year": ("x,Year,EventDay,EventMonth,EventYear", "{x},2020,{d:%d,%b,%Y}"),
    "the date command": ("when\tx", "{d:%a %b %e} 00:00:00 UTC {d.year}\t{x}"),
    "a name that starts as a picture does": ("BMW,date,x", "a,{d},{x}"),
}


@pytest.mark.parametrize(("heading", "row"), LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("column", ["x", None])
def test_the_table_is_found_with_no_note(read, heading, row, column):
    series = read(table(heading, row), column)
    assert (series.values.tolist(), series.dates.tolist(), series.name) == (VALUES, DAYS, "x")


@pytest.mark.parametrize("at", [1, 3, 20])
def test_a_row_of_words_among_the_data_never_starts_the_table(read, at):
    lines = table("date,x", "{d},{x}").split("\n")
    with pytest.raises(InputError, match=rf"row {at + 2}\b"):
        read("\n".join([*lines[: at + 1], "closed,repair", *lines[at + 1 :]]))


def test_a_shorter_table_of_the_same_shape_is_left_out_with_a_note(read):
    with pytest.warns(EvtsimWarning, match="row 2 is left out"):
        assert len(read(table("opened,height // 1971-02-01,14 //  // date,x", "{d},{x}"))) == 30


@pytest.mark.parametrize("flagged", ["2.5*", "2.5 #", "2.5E", "2.5 (p)", "2,5**", "2.5†"])
def test_a_flag_is_left_out_with_a_note_or_counts_as_missing(read, flagged):
    text = f"name;x\na;1\nb;{flagged}\nc;{flagged[:3]}\nd;4\n"
    with pytest.warns(EvtsimWarning, match=rf"1 row.* flag.*{re.escape(flagged)}' in row 3"):
        assert read(text).values.tolist() == [1, 2.5, 2.5, 4]
    assert read(text, missing=flagged).values.tolist() == [1, 2.5, 4]


def test_labels_that_end_in_a_letter_are_no_flagged_numbers(read):
    assert read("flat,x\n12A,1.5\n14E,2.5\n").name == "x"


@pytest.mark.parametrize("row", ["1999 1 7.5 * 2.5", "1999 1 2.5", "1999 1 about 7.5 2.5"])
def test_words_between_spaces_may_not_move_the_numbers(read, row):
    with pytest.raises(InputError, match=r"row 32 .* cell"):
        read(table("yyyy mm tmax x", "1999 1 7.5 {x}") + row, "x")


@pytest.mark.parametrize("start", [0, 1, 850, 2290, 9990])
def test_a_models_years(read, start):
    years = range(start, start + 120)
    for heading, row in (("year,month,day,x", "{},3,1,1.5"), ("year,x", "{},1.5")):
        dates = read("\n".join([heading, *map(row.format, years)])).dates
        assert (dates.astype("datetime64[Y]").astype(int) + 1970).tolist() == list(years)


def test_years_from_96_are_short_unless_the_columns_are_named(read):
    text = "year,month,day,x\n96,1,2,1.5\n97,1,2,2.5\n"
    with pytest.warns(EvtsimWarning, match="two digits"):
        assert str(read(text).dates[0]) == "1996-01-02"
    assert str(read(text, date_column=[1, 2, 3]).dates[0]) == "0096-01-02"


def test_an_event_is_dated_by_its_start(read):
    with pytest.warns(EvtsimWarning, match="those of 'StartYear', 'StartMonth'"):
        series = read("EndYear,EndMonth,StartYear,StartMonth,x\n1997,1,1996,12,1.5\n")
    assert str(series.dates[0]) == "1996-12-01"


def test_an_event_of_unknown_day_keeps_its_year(read):
    text = "Start Year,Start Month,Start Day,x\n1996,3,5,1\n1997,4,,2\n1998,,,4\n"
    with pytest.warns(EvtsimWarning, match="row 3 leave the month or the day unknown"):
        assert read(text).dates.astype(str).tolist() == ["1996-03-05", "1997-04-01", "1998-01-01"]


@pytest.mark.parametrize(
    ("heading", "row", "options"),
    [
        ("a,b,c,x", "{d:%d,%m,%Y},{x}", {"date_column": ["c", "b", "a"]}),
        ("a,b,c,d,x", "{d:%Y,%m,%d},0,{x}", {"date_column": [1, 2, 3, 4]}),
        ("year,doy,x", "{d:%Y,%j},{x}", {"date_column": ["year", "doy"]}),
        ("a,b,c,x", "2020-01-01,00:00,{d},{x}", {"date_column": ["c", "b"]}),
        ("a,x", "{d:%d%m%Y},{x}", {"date_format": "%d%m%Y"}),
        ("a,x", "{d:%G-W%V-%u} +0{d.month}00,{x}", {"date_format": "%G-W%V-%u %z"}),
        ("a b c x", "{d:%b %d %y} {x}", {"date_column": [1, 2, 3], "date_format": "%b %d %y"}),
    ],
)
def test_options_say_where_the_dates_are_and_how_they_are_spelt(read, heading, row, options):
    series = read(table(heading, row), **options)
    assert (series.values.tolist(), series.dates.tolist()) == (VALUES, DAYS)


def test_a_format_that_does_not_fit_is_refused(read):
    with pytest.raises(InputError, match="no column starts with a date in the format '%Y/%j'"):
        read(table("a,x", "{d},{x}"), date_format="%Y/%j")
    with pytest.raises(InputError, match="'soon' in row 32 is not in the format '%Y/%j'"):
        read(table("a,x", "{d:%Y/%j},{x}") + "soon,1\n", date_format="%Y/%j")


@pytest.mark.parametrize("spelling", ["%d %b", "yyyy-mm-dd", "%Q", "%Y %Y", 5])
def test_a_format_must_give_the_year(read, spelling):
    with pytest.raises(InputError, match="date_format must"):
        read("x\n1\n", date_format=spelling)


@pytest.mark.parametrize(
    "spelling", ["%a %b %d %Y %H:%M:%S GMT+0200 (CEST)", "%H:%M %d/%m/%Y", "%Y_%m_%d", "%G-W%V-%u"]
)
def test_an_unknown_spelling_is_noted_whatever_the_column_is_called(read, spelling):
    text = table("began;x", f"{{d:{spelling}}};{{x}}")
    with pytest.warns(EvtsimWarning, match="No dates are read: column 'began'.*--date-format"):
        assert read(text).dates is None
    assert read(text, date_format=spelling).dates.tolist() == DAYS


@pytest.mark.parametrize(
    "label",
    ["CLM-2019-{n:05}", "10.0.{n}.1", "Mayfield {n}", "v1.2.{n}", "1:{n:02}", "01:20:{n:02}"],
)
def test_labels_are_not_taken_for_dates(read, label):
    assert read(table("name;x", label + ";{x}")).notes == ()


def test_a_part_of_a_date_that_is_not_read_is_noted(read):
    text = table("YEAR,BEGIN_YEARMONTH,BEGIN_DAY,x", "{d:%Y,%Y%m,%d},{x}")
    with pytest.warns(EvtsimWarning, match="'BEGIN_DAY'.*--date-format.*--date-column"):
        assert read(text, "x").dates is None
    assert read(text, "x", date_column=[2, 3], date_format="%Y%m %d").dates.tolist() == DAYS


def test_an_hour_is_not_taken_for_a_year(read):
    with pytest.warns(EvtsimWarning, match="No dates are read"):
        assert read(table("began;x", "{d:%b %d} 09:30:21;{x}")).dates is None


def test_decimal_years(read):
    text = table("time,x", "2000.{n:02},{x}")
    with pytest.warns(EvtsimWarning, match="decimal years"):
        guessed = read(text).dates
    told = read(text, date_format="decimal-year").dates
    expected = pd.Timestamp("2000") + pd.to_timedelta(np.arange(30) * 366 * 864, "s")
    assert (guessed == expected).all() and (told == expected).all()


@pytest.mark.parametrize(
    ("heading", "row", "days"),
    [
        ("time,x", "{y}-{m:02}-{d:02} 12:00:00", range(1, 31)),
        ("date,x", "{d}/{m}/{y}", range(1, 31)),
        ("date,x", "{y}{m:02}{d:02}", range(1, 31)),
        ("year,month,day,x", "{y},{m},{d}", range(1, 31)),
        ("time,x", "{y}-{m:02}-{d:02}", [30]),
    ],
)
def test_a_calendar_of_360_days_is_refused_by_name(read, heading, row, days):
    dates = [row.format(y=y, m=m, d=d) for y in (2041, 2042) for m in range(1, 13) for d in days]
    text = "\n".join([heading, *(f"{date},1.5" for date in dates)])
    with pytest.raises(InputError, match=r"calendar of 360 days.*--date-column none"):
        read(text)
    assert len(read(text, date_column="none")) == len(dates)


def test_one_stray_byte_loses_no_rows(read):
    half = "Zürich,1.5\nBern,2.5\n".encode() * 60_000
    content = b"station,x\n" + half + b"Gen\xe8ve,3.5\n" + half
    with pytest.raises(InputError, match=r"no row has 'Zürich'.*'ZÃ¼rich'.*two encodings"):
        read(content, where={1: "Zürich"})
    assert len(read(content, where={1: "ZÃ¼rich"})) == 120_000
    with pytest.raises(InputError, match="not valid utf-8"):
        read(content, encoding="utf-8")
    with pytest.raises(InputError, match=r"no row has 'Zürich'.*two encodings"):
        read(b"\xef\xbb\xbf" + content, where={"station": "Zürich"})
    assert len(read(b"\xef\xbb\xbf" + content, where={"station": "Bern"})) == 120_000
    assert read(b"\xef\xbb\xbf1.5,Bern\n2.5,Gen\xe8ve\n", column=1).values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize("name", ["Zürich", "Città", "Évry", "Œuf d’Ávila"])
@pytest.mark.parametrize(
    ("most", "last"), [("cp1252", "utf-8"), ("utf-8", "cp1252"), ("utf-8-sig", "cp1252")]
)
def test_a_name_in_two_encodings_loses_no_rows_in_silence(read, tmp_path, name, most, last):
    content = ("station,x\n" + f"{name},1.5\nBern,2.5\n" * 30).encode(most)
    content += f"{name},3.5\n".encode(last)
    assert not read(content, where={"station": "Bern"}).notes
    each = read_each(tmp_path / "data.csv", "station")
    assert not each.pop("Bern").series.notes
    assert len(each) == 2
    for spelling, reading in each.items():
        assert "two encodings" in reading.series.notes[0]
        with pytest.warns(EvtsimWarning, match="two encodings"):
            read(content, where={"station": spelling})
    with pytest.warns(EvtsimWarning, match="two encodings"):
        assert len(read(content, where={"station": list(each)})) == 31


def test_names_that_differ_in_an_accent_are_not_called_garbled(read):
    assert not read("station,x\nMünster,1.5\nMänster,2.5\n", where={1: "Münster"}).notes


def test_an_accent_far_down_decides_the_encoding(read):
    text = "station,x\n" + "Bern,2.5\n" * 150_000 + "Zürich,1.5\n"
    for encoding in ("utf-8", "cp1252"):
        assert read(text.encode(encoding), where={"station": "Zürich"}).values.tolist() == [1.5]


@pytest.mark.parametrize(
    "text",
    [
        "Mill,Alder // 2001-01-01,1.5,a // 2001-01-02,2.5,b",
        "Notes,more //  // # c // 2001-01-01,1.5,a // 2001-01-02,2.5,b",
        'a,"two // lines" // 2001-01-01,1.5,a // 2001-01-02,2.5,b',
        "d,x // a,1.5 // b,2.5 //  // Sum,4 // Mean,2 //  // Source: us",
        "d,x // 2001-01-01,1.5 // 2001-01-02,2.5 // ,4 //  // Source: us",
        "d,x // 2001-01-01,1.5 // 2001-01-02,2.5 // ,4 // ,NA",
        "x // 1.5 // 2.5 // 1.5 // 2.5 // 1.5 // 2.5 // 12 // NA //  // End of data",
        "x // 1.5 // not run // 2.5",
        "x // 1.5 // inf // 2.5",
        "d,x // 2001-01-01,1.5 // 2001-13-45,2.5",
        "1,5 // 2,5",
    ],
)
def test_the_first_advice_of_a_refusal_works(read, text, recwarn):
    text = text.replace(" // ", "\n")
    with pytest.raises(InputError) as refusal:
        read(text)
    option, value = re.search(r"--([\w-]+) ('.*?'|\S+) \(in", str(refusal.value)).groups()
    value = int(value) if option.startswith("skip") else shlex.split(value)[0]
    assert set(read(text, **{option.replace("-", "_"): value}).values) == {1.5, 2.5}


@pytest.mark.parametrize(
    ("names", "spelling", "bad"),
    [
        ("start", "%a %b %d 09:30:21 %Y", "**Mon Jun 14**"),
        ("start", "%a %b %d 09:30:21 %Y", ""),
        ("Start Year,Start Month,Start Day", "%Y,%m,%d", "1999,about 1,15"),
        ("year,month,day", "850,%m,%d", "850,2,31"),
        ("date", "850-%m-%d", "850-02-31"),
    ],
)
def test_a_bad_cell_among_unusual_dates_costs_only_the_dates(read, names, spelling, bad):
    dates = [day.strftime(spelling) for day in DAYS[:-1]] + [bad]
    text = f"{names},x\n" + "".join(f"{d},{x}\n" for d, x in zip(dates, VALUES, strict=True))
    with pytest.warns(EvtsimWarning, match="dates are not used: .*row 31"):
        series = read(text, "x")
    assert (series.values.tolist(), series.dates) == (VALUES, None)
    with pytest.raises(InputError, match="row 31"):
        read(text, "x", date_column=names.split(","))


@pytest.mark.parametrize("first", [850, 990, 9990, 12000])
@pytest.mark.parametrize("options", [{}, {"date_column": "date"}])
def test_a_models_years_need_not_have_four_digits(read, first, options):
    years = range(first, first + 30)
    text = "date,x\n" + "".join(f"{y}-01-15,{x}\n" for y, x in zip(years, VALUES, strict=True))
    assert list(map(str, read(text, **options).dates)) == [f"{y:04}-01-15" for y in years]


def test_a_year_that_lost_a_digit_is_not_a_models(read):
    text = "date,x\n" + "".join(f"{d},{x}\n" for d, x in zip(DAYS, VALUES, strict=True))
    with pytest.raises(InputError, match="'199-01-13' in row 2 is not a date"):
        read(text.replace("1999", "199", 1))
