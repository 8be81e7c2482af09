"""Text files as people save them: each gives the right numbers, or a message that names the fix."""

import re

import numpy as np
import pytest

from evtsim import EvtsimWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


def lines(text):
    return text.replace(" // ", "\n") + "\n"


SAME = {
    "bare": "1.5 // 1234.25 // -3",
    "padded": "  loss  //  1.5 // \t1234.25  //    // -3",
    "exponents": "1.5e0 // 1.23425E+03 // -0.3D+01",
    "decimal commas": "loss // 1,5 // 1234,25 // -3",
    "decimal commas without a header": "1,5 // 1234,25 // -3",
    "quoted decimal commas": 'day of week,loss // Mon,"1,5" // Tue,"1.234,25" // Wed,-3',
    "unquoted thousands": "loss // 1.5 // 1,234.25 // -3",
    "spaced thousands": "Claim size // 1,5 // 1 234,25 // -3",
    "narrow spaces": "a;b // x;1,5 // y;1\u202f234,25 // z;−3",
    "apostrophes": "loss // CHF 1.50 // CHF 1'234.25 // CHF -3.-",
    "dollars": 'loss // $1.50 // "$1,234.25" // -$3.00',
    "accounting": 'loss // " $  1.50 " // " $1,234.25 " // " $  (3.00)"',
    "brackets": "loss // €1.5 // €1234.25 // (€3)",
    "euros": "Schaden; // 1,50 €; // 1.234,25 €; // 3,00- €;".replace("3,00- €", "3,00 €-"),
    "trailing minus before a unit": "x // 1,50 EUR // 1234,25 EUR // 3,00- EUR",
    "trailing minus": "x // 1.5 // 1234.25 // 3-",
    "title": "Losses, 1980 //  // d,x // 1980-01-01,1.5 // 1980-01-01,1234.25 // 1980-01-02,-3",
    "metadata": "Station,12345 // d,x // 1980-01-01,1.5 // 1980-01-02,1234.25 // 1980-01-03,-3",
    "title without header": "Flows // 1980-01-01,1.5 // 1980-01-02,1234.25 // 1980-01-03,-3",
    "comments": '# a 12" gauge, "new // # 5,6 // x // 1.5 // #7.5 // 1234.25 // # end // -3',
    "numbered claims": "claim,loss // #101,1.5 // #102,1234.25 // #103,-3",
    "units row": "date,flow // ,m3/s // 1980-01-01,1.5 // 1980-01-02,1234.25 // 1980-01-03,-3",
    "bare separators": "a,b // ,, // x,1.5 // , //  ,  // y,1234.25 // z,-3 // , // ,",
    "sep line": "sep=; // a;b // x;1,5 // y;1234,25 // z;-3",
    "pandas index": ",loss // 0,1.5 // 1,1234.25 // 2,-3",
    "pandas series": ",0 // 0,1.5 // 1,1234.25 // 2,-3",
    "R row names": '"x" // "1" 1.5 // "2" 1234.25 // "3" -3',
    "R csv": '"","x" // "1",1.5 // "2",1234.25 // "3",-3',
    "years": "Accident Year,size // 1990,1.5 // 1988,1234.25 // 2001,-3",
    "water years": "Water year,x // 1998/99,1.5 // 1999/00,1234.25 // 2000/01,-3",
    "accident years": "AY,x // 1990,1.5 // 1988,1234.25 // 2001,-3",
    "aligned": "date         flow // 1980-01-01      1,5 // 1980-01-02  1234,25 // 1980-01-03  -3",
    "markdown": "| a | b | // |---|---| // | x | 1.5 | // | y | 1234.25 | // | z | -3 |",
    "tabs after commas": "a,\tb // x,\t1.5 // y,\t1234.25 // z,\t-3",
    "line break in a text": 'a,b // "one // two",1.5 // "x; 1; y",1234.25 // 12" pipe,-3',
    "full-width digits": "１．５ // 1234.25 // －３",
    "comma in a name": "Loss, EUR // 1,5 // 1234,25 // -3",
    "end of file mark": "x // 1.5 // 1234.25 // -3 // \x1a",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_a_dialect_gives_the_same_numbers_and_no_note(read, text):
    series = read(lines(text))
    assert (series.values.tolist(), series.missing) == ([1.5, 1234.25, -3], 0)


REFUSED = {
    "blank": (" //  // ", "no rows of data"),
    "header only": ("date,loss", "no column of numbers"),
    "text": ("name // Ann // Bob // Cy", "no column of numbers"),
    "dates only": ("date // 2001-01-01 // 2001-01-02", "no column of numbers"),
    "empty column": ("date,loss // 2001-01-01, // 2001-01-02,NA", "all its 2 cells are missing"),
    "html": ("<!DOCTYPE html> // <p>404</p>", "HTML"),
    "json": ("[1.5, 2, // 3]", "JSON"),
    "two columns": ("a,b // 1,5.5 // 2,6.5 // 3,1", "'a', 'b'.*--column"),
    "lone comma": ('x // "1,234" // "5,678"', "'1,234' in row 2.*--decimal point.*decimal='comma'"),
    "lone point among whole numbers": ("x // 987 // 1.340 // 12.500", "--decimal"),
    "number or columns": ("1,5 // 2,25 // 7,1", "--separator none"),
    "both marks": ("a;x // p;1.5 // q;2,25", "row 2.*row 3"),
    "dirty": ("x // 1.5 // about 2 // 3 // 4 // 5", "'about 2' in row 3.*--missing"),
    "dirty first": ("x // <0.5 // 2 // 3", "'<0.5' in row 2"),
    "dirty first with a date": (
        "d,x // 2001-01-01,M // 2001-01-02,3 // 2001-01-03,4",
        "'M' in row 2",
    ),
    "dirty first below a name": ("x // about 12 // 2 // 3", "'about 12' in row 2"),
    "infinite first": ("inf // 2 // 3", "row 1 is not finite"),
    "years only": ("year // 1990 // 1991", "no column of numbers, other than dates"),
    "words last": ("x // 1 // 2 // not a number", "row 4.*--skip-footer"),
    "years below a title": ("Claims //  // 1990,7898639 // 1991,7487232", "--separator comma"),
    "dirty last": ("x // 1 // 2 // 3 // abc", "'abc' in row 5"),
    "multiplier": ("x // 1 // 2.5k // 3", "'2.5k'"),
    "bad groups": ('x // 1.5 // "12,34.5" // 3', "'12,34.5'"),
    "infinite": ("x // 1 // inf // 3", "row 3 is not finite"),
    "overflow": ("x // 1 // 1e999 // 3", "row 3 is not finite"),
    "currencies": ("x // $1 // €2 // $3", "different units"),
    "some percentages": ("x // 5% // 0.04 // 3%", "different units"),
    "long row": ("d,x // a,5 // b,1,234 // c,7", "row 3 .* has 3 cell"),
    "long row before a blank": (
        "d,x,y // a,5,p // b,1,234, // c,7,q // d,8,r // e,9,s // f,2,t",
        "row 3 .* has 4 cell",
    ),
    "all rows long": ("d,x // 2001-01-01,1,5 // 2001-01-02,2,5", "2 names.*3 cells"),
    "other separator": ("d,x // a,5 // b,6 // c;7 // d,8", "row 4"),
    "gap between spaces": ("a b c // p 1 q // r s // t 3 u", "row 3"),
    "open quotation": ('x,t // 1,"a // 2,b // 3,"c" // 4,d', "quotation mark in row 2"),
    "ditto marks": ('x,t // 1,a // 2," // 3," // 4,d', "quotation mark in row 3"),
    "second table": ("x // 1 // 2 // x // 3", "row 4 repeats the header"),
    "total": ("d,x // 2001-01-01,1 // 2001-01-02,2 // Total,3", "--skip-footer 1"),
    "summaries": ("d,x // a,1 // b,2 //  // Sum:,3 // Mean,1.5", "--skip-footer 2"),
    "unlabelled total": ("x // 1.5 // 2 // 7 // 4 // 3 // 17.5", "sum of all the others"),
    "total on top": ("x // 17.5 // 1.5 // 2 // 7 // 4 // 3", "first value"),
    "undated last row": ("d,x // 2001-01-01,1 // 2001-01-02,2 // ,1.5", "--skip-footer 1"),
    "subtotal": ("d,x // a,1 // a,2 // a Total,3 // b,5 // b,1", "subtotal"),
    "bad date": (
        "d,x // 2001-02-28,1 // 2001-02-30,2",
        "'2001-02-30' in row 3.*--date-column none",
    ),
    "too wide for its cell": ("x // 1 // ######## // 2", "'########' in row 3"),
    "a total with rows below it": (
        "x // " + "2 // 3 // " * 10 + "50 // 2.5",
        "50 is the sum of the 20 values before it",
    ),
    "mixed orders": ("d,x // 13/01/2001,1 // 01/14/2001,2", "no one order"),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED)
def test_a_bad_or_ambiguous_file_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(lines(text))


SETTLED = [
    ('x // "1,234" // "5,678"', {"decimal": "point"}, [1234, 5678]),
    ("x // 1,234 // 5,678", {"decimal": "comma"}, [1.234, 5.678]),
    ("x // 987 // 1.340 // 1.001", {"decimal": ","}, [987, 1340, 1001]),
    ("x // 1,234 // 0,678", {}, [1.234, 0.678]),
    ("x // 1.234 // 5.670", {}, [1.234, 5.67]),
    ("x // 1.234 // 1.234.567 // 12,-", {}, [1234, 1234567, 12]),
    ("x // 1,234 // 12,34,567 // $ -", {}, [1234, 1234567, 0]),
    ("x;y // 1,234;2,5 // 5,678;1", {"column": "x"}, [1.234, 5.678]),
    ("1,5 // 2,25", {"decimal": "comma"}, [1.5, 2.25]),
    ("1,5 // 2,25", {"separator": "none"}, [1.5, 2.25]),
    ("1,5 // 2,25", {"column": 2}, [5, 25]),
    ("a, Big_Loss  // 1,5 // 2,6", {"column": "big loss"}, [5, 6]),
    ("a,A // 1,5 // 2,6", {"column": "A"}, [5, 6]),
    ("a,b // 1,5 // 2,6", {"column": "2"}, [5, 6]),
    ("date,2019,2020 // 1 Jan 2001,5,7 // 2 Jan 2001,6,8", {"column": "2020"}, [7, 8]),
    ("# a b // 1.5 5 // 2.5 6", {"column": "b"}, [5, 6]),
    ("0 // 1 // 2", {"header": True}, [1, 2]),
    ("x // 9 // 8 // y // 1 // 2", {"skip_rows": 3}, [1, 2]),
    ("d,x // a,1 // b,2 // Total,3 // , // ", {"skip_footer": 1}, [1, 2]),
    ("d,x // a,1 // b,2 // Total,3", {"skip_footer": 0}, [1, 2, 3]),
    ("loss type,x // Total,9 // Partial,2 // Total,3", {}, [9, 2, 3]),
    ("x // M // 1 // -9999.0 // inf // 2", {"missing": ["m", -9999, "inf"]}, [1, 2]),
    ("x // 1,5 // -99,9", {"missing": "-99,9"}, [1.5]),
    ("x // 1,5 // -99,9", {"missing": -99.9}, [1.5]),
    ("d,x // 2001-02-28,1 // 2001-02-30,2", {"date_column": "none"}, [1, 2]),
    ("a:b // x:1 // y:2", {"separator": ":"}, [1, 2]),
]


@pytest.mark.parametrize(("text", "options", "values"), SETTLED)
def test_an_option_or_another_cell_settles_the_matter(read, text, options, values):
    assert read(lines(text), **options).values.tolist() == values


NOTED = {
    "code": ("x // 1 // -9999 // 2", "--missing -9999", [1, -9999, 2]),
    "dollars": ('x // "$1,234" // $987', "separate thousands", [1234, 987]),
    "percent": ("x // 5% // 2.5 %", "not divided by 100", [5, 2.5]),
    "identifiers": ("claim_id,x // 17,1 // 5,2", "'claim_id'", [1, 2]),
    "footer": ("d,x // 2001-01-01,1 // 2001-01-02,2 // Source: USGS,", "row 4", [1, 2]),
    "footer of one column": ("x // 1 // 2 //  // End", "row 5", [1, 2]),
    "details above": ("Year,1990 //  // name,x // a,1 // b,2", "row 1 is left out", [1, 2]),
    "short row": ("d,x // 2001-01-01,1 // 2001-01-02 // 2001-01-03,2", "fewer cells", [1, 2]),
    "text in the first row": ("x // pending // 1 // 2", "Row 2", [1, 2]),
    "points and semicolons": ("d;x // a;1.234 // b;2.345", "--decimal comma", [1.234, 2.345]),
    "a dash below the name": ("x // - // 1 // 2", "Row 2 .* missing", [1, 2]),
    "a blank below the name": ('x // "" // 1 // 2', "--skip-rows 2", [1, 2]),
    "unknown dates": ("Date,x // 2001-364,1 // 2001-365,2", "No dates.*'2001-364'", [1, 2]),
    "no date": ("d,x // 2001-01-01,1 // ,2 // 2001-01-03,4", "row 3", [1, 2, 4]),
    "two dates": (
        "a,b,x // 2001-01-01,2001-02-01,1 // 2001-01-02,2001-03-01,2",
        "--date-c",
        [1, 2],
    ),
}


@pytest.mark.parametrize(("text", "note", "values"), NOTED.values(), ids=NOTED)
def test_a_doubt_is_noted_and_warned_of(read, text, note, values):
    with pytest.warns(EvtsimWarning, match=note):
        series = read(lines(text))
    assert series.values.tolist() == values
    assert re.search(note, series.notes[0])


def test_many_thousands_commas_among_small_whole_numbers_are_read_with_a_note(read):
    values = list(range(700, 4000, 37))
    with pytest.warns(EvtsimWarning, match="separate thousands"):
        assert read("x\n" + "".join(f'"{x:,}"\n' for x in values)).values.tolist() == values


def test_a_total_is_found_above_many_empty_rows(read):
    text = "d,x\n" + "a,1\nb,2\n" * 200 + "Total,600\n" + ",\n" * 5000
    with pytest.raises(InputError, match="row 402"):
        read(text)
    assert len(read(text, skip_footer=1)) == 400


def test_the_first_row_may_lack_its_value_where_there_is_no_header(read):
    assert read(lines("a,NA // b,1 // c,2")).missing == 1


def test_a_long_run_of_missing_values_may_come_first(read):
    series = read("x\n" + "NA\n" * 3000 + "1\n2\n")
    assert (series.values.tolist(), series.missing) == ([1, 2], 3000)


def test_a_code_among_its_neighbours_is_an_ordinary_value(read):
    assert read(lines("x // 950 // 998 // 999 // 970")).notes == ()


def test_blanks_are_counted_and_take_their_dates_with_them(read):
    marks = ["1", "", "NA", " n/a ", "NaN", "#DIV/0!", "-", "null", "2"]
    series = read("d,x\n" + "".join(f"2001-01-0{i},{x}\n" for i, x in enumerate(marks, 1)))
    assert (series.values.tolist(), series.missing) == ([1, 2], 7)
    assert series.dates.astype(str).tolist() == ["2001-01-01", "2001-01-09"]
    assert read(lines('x // NA // 1 // "" // #N/A //  // 2')).missing == 3


DATES = {
    "2001-12-31": "2001-12-31",
    "2001/12/31": "2001-12-31",
    "31/12/2001": "2001-12-31",
    "12/31/2001": "2001-12-31",
    "1.2.2001": "2001-02-01",
    "31 Dec 2001": "2001-12-31",
    "31-DEC-2001": "2001-12-31",
    "31DEC2001": "2001-12-31",
    "3. März 2001": "2001-03-03",
    "Monday, December 31st, 2001": "2001-12-31",
    "Mar 5, 2001": "2001-03-05",
    "Dec 2001": "2001-12-01",
    "2001-12": "2001-12-01",
    "20011231": "2001-12-31",
    "2001123123": "2001-12-31T23:00:00",
    "200112312330": "2001-12-31T23:30:00",
    "20011231233005": "2001-12-31T23:30:05",
    "2001-12-31 00:00:00": "2001-12-31",
    "2001-12-31T23:30:00Z": "2001-12-31T23:30:00",
    "2001-12-31T23:30:00-05:00": "2001-12-31T23:30:00",
    "12/31/2001 12:05 AM": "2001-12-31T00:05:00",
    "31.12.2001 1:05:07,25 pm": "2001-12-31T13:05:07.250000",
    "1009756800": "2001-12-31",
    "1009756801000": "2001-12-31T00:00:01",
}


@pytest.mark.parametrize(("text", "date"), DATES.items())
def test_spellings_of_dates(read, text, date):
    series = read(f"Date;x\n{text};1\n{text};2\n")
    assert (series.values.tolist(), series.dates.astype(str).tolist()) == ([1, 2], [date, date])


def test_dates_from_year_month_and_day_and_in_the_files_order(read):
    series = read(lines("Year Month Day flow // 2001 12 31 5 // 2000 2 29 7"))
    assert series.dates.astype(str).tolist() == ["2001-12-31", "2000-02-29"]


def test_year_month_and_day_need_no_header(read):
    series = read("".join(f"1999 12 {day} {day * day % 7}.5\n" for day in range(20, 32)))
    assert (series.values[0], str(series.dates[-1])) == (1.5, "1999-12-31")


def test_dates_that_fit_both_orders_are_used_only_once_the_order_is_given(read):
    text = lines("d,x // 01/02/2001,1 // 01/03/2001,2")
    with pytest.warns(EvtsimWarning, match="--date-order dmy"):
        assert read(text).dates is None
    assert read(text, date_order="dmy").dates[0] == np.datetime64("2001-02-01")
    assert read(text, date_order="mdy").dates[0] == np.datetime64("2001-01-02")
    assert read(lines("d,x // 01/01/2001,1 // 01/01/2002,2")).dates[1] == np.datetime64("2002")


@pytest.mark.parametrize(("text", "note"), [("31/12/89", "two digits"), ("32873", "serial")])
def test_short_years_and_serial_numbers_are_noted(read, text, note):
    with pytest.warns(EvtsimWarning, match=note):
        assert read(f"date,x\n{text},1\n{text},2\n").dates[0] == np.datetime64("1989-12-31")


@pytest.mark.parametrize("name", ["<script>", "=1+1", "$x_{", "[red]x[/]", "a\x1b[31m", "{0}%s"])
def test_a_hostile_name_stays_text(read, name):
    assert read(f"{name}\n1\n2\n").name == name
    with pytest.raises(InputError) as error:
        read(f"{name},y\n1,5\n2,7\n")
    assert repr(name) in str(error.value)


def test_an_encoding_that_cannot_be_guessed_is_given(read):
    data = "убыток;y\n1;5\n2;7\n".encode("cp1251")
    assert read(data, "Убыток", encoding="cp1251").values.tolist() == [1, 2]
    with pytest.raises(InputError, match="--encoding"):
        read(data, encoding="utf-8")


RDB = (
    "#\nagency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
    + "".join(
        f"USGS\t03331500\t2001-01-0{day}\t{value}\tA\n"
        for day, value in enumerate(["Ice", "429", "", "-999999", "1.250", "***", "Eqp"], 1)
    )
)


def test_rdb_codes_are_missing(read):
    series = read(RDB)
    assert (series.values.tolist(), series.missing) == ([429, 1.25], 5)
    assert series.dates.astype(str).tolist() == ["2001-01-02", "2001-01-05"]
    with pytest.raises(InputError, match="second table"):
        read(RDB + RDB)


def test_an_rdb_column_goes_by_its_description(read):
    title = "Discharge, cubic feet per second (Mean)"
    text = f"#   1   00060   00003   {title}\n{RDB}"
    assert read(text).name == read(text, "1_00060_00003").name == title


def test_two_sites_under_one_rdb_header_are_refused(read):
    with pytest.raises(InputError, match=r"several sites.*'03331500' and '07'"):
        read(RDB + "USGS\t03331500\t2002-01-01\t5\tA\n" * 2000 + "USGS\t07\t2001-01-01\t5\tA\n")


def test_a_flood_of_unknown_day_keeps_its_value(read):
    with pytest.warns(EvtsimWarning, match="'1913-03-00' in row 5"):
        series = read(RDB.replace("2001-01-02", "1913-03-00"))
    assert series.dates.astype(str).tolist() == ["1913-03-01", "2001-01-05"]


@pytest.mark.parametrize(
    "options",
    [
        {"column": 0},
        {"column": 3},
        {"column": "los"},
        {"decimal": ";"},
        {"date_order": "ydm"},
        {"separator": "ab"},
        {"encoding": "rot13"},
        {"missing": [object()]},
        {"skip_rows": -1},
        {"skip_rows": 50},
        {"skip_footer": 50},
        {"header": "yes"},
        {"sheet": 1},
    ],
)
def test_a_bad_option_is_refused(read, options):
    with pytest.raises(InputError):
        read("loss\n1\n2\n", **options)
