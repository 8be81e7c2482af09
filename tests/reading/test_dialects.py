"""Numbers written in random dialects come back the same, wherever the file is cut into pieces."""

import contextlib
import csv
import gzip
import io
import warnings

import numpy as np
import pytest

from evtsim import InputError, read_series
from evtsim._reading import text

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]


def random_file(seed):
    """The bytes of a file, the values and dates in it, and how many values are missing."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    n, digits = pick(40, 150, 600), pick(0, 1, 2, 3, 6)
    values = np.round(10 ** rng.uniform(-1, 7, n) * rng.choice([1, 1, 1, -1], n), digits)
    values[n // 2] = 7654321  # which no dialect leaves ambiguous
    dates = np.datetime64("1965-03-01") + np.cumsum(rng.integers(0, 4, n))
    absent = rng.random(n) < pick(0, 0.1)
    # With no header, a first row of a text and a blank cannot be told from a title.
    absent[[0, n // 2]] = False
    decimal, group = pick(".", ","), pick("", "", " ", "\xa0", "'", "other")
    group = {".": ",", ",": "."}[decimal] if group == "other" else group
    money, minus = pick("{}", "{}", "${}", "{} €", "EUR {}"), pick("-{}", "-{}", "({})", "{}-")
    date_format, label = pick(None, *DATE_FORMATS), pick(False, True)

    def number(x):
        plain = f"{abs(x):,.{digits}f}".translate({ord(","): group, ord("."): decimal})
        return (minus if x < 0 else "{}").format(money.format(plain))

    columns = {pick("loss", " Größe ", "Amount (EUR)"): [*map(number, values)]}
    for row in np.flatnonzero(absent):
        next(iter(columns.values()))[row] = pick("", "NA", "n/a", "#N/A")
    if date_format:
        columns["Date"] = [date.strftime(date_format) for date in dates.tolist()]
    if label:
        columns["cause"] = [pick("fire", "a, b", "x; y", 'a "b"', "Zürich", "a\nb") for _ in dates]
    names = [str(name) for name in rng.permutation(list(columns))]
    out, end = io.StringIO(), pick("\n", "\r\n", "\r")
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    writer = csv.writer(out, delimiter=pick(",", ";", "\t", "|"), quoting=quoting)
    writer.writerows(pick([], [], [["Claims of 1990, all lines"], []]))
    out.write(pick("", "# made 2001-01-01; 3,5\n"))
    if pick(True, True, False) or len(names) == 1:
        writer.writerow(names)
    for row in zip(*(columns[name] for name in names), strict=True):
        writer.writerow(row)
        out.write("\n" * (rng.random() < 0.01))
    content = out.getvalue().replace("\r\n", "\n").replace("\n", end)
    content = content.removesuffix(pick("", end))
    data = content.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))
    kept_dates = dates[~absent] if date_format else None
    return pick(bytes, bytes, gzip.compress)(data), values[~absent], kept_dates, absent.sum()


def check(seed, path, monkeypatch):
    data, values, dates, missing = random_file(seed)
    path.write_bytes(data)
    monkeypatch.setattr(text, "PIECE", [509, 4096, 1 << 20][seed % 3])
    series = read_series(path)
    np.testing.assert_array_equal(series.values, values)
    np.testing.assert_array_equal(series.dates, dates)
    assert series.missing == missing


@pytest.mark.parametrize("seed", range(50))
def test_a_random_dialect_round_trips(seed, tmp_path, monkeypatch):
    check(seed, tmp_path / "data", monkeypatch)


@pytest.mark.slow
def test_many_random_dialects_round_trip(tmp_path, monkeypatch):
    for seed in range(50, 2150):
        check(seed, tmp_path / "data", monkeypatch)


@pytest.mark.parametrize("decimal", ".,")
def test_every_float_is_read_exactly(decimal, tmp_path):
    values = np.random.default_rng(1).integers(0, 2**63, 2000).view(np.float64)
    values = values[np.isfinite(values)]
    (tmp_path / "x").write_text("\n".join(["x", *map(repr, values.tolist())]).replace(".", decimal))
    np.testing.assert_array_equal(read_series(tmp_path / "x", skip_footer=0), values)


def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path):
    rng = np.random.default_rng(2)
    outcomes = set()
    for seed in range(150):
        data = bytearray(random_file(seed)[0][: rng.integers(1, 900)])
        for at in rng.integers(len(data), size=4):
            data[at] = rng.choice(list(b'",;\t\n #0-.e(\xff\x00'))
        (tmp_path / "x").write_bytes(data)
        with warnings.catch_warnings(), contextlib.suppress(InputError):
            warnings.simplefilter("error", RuntimeWarning)
            outcomes.add(bool(np.isfinite(read_series(tmp_path / "x")).all()))
    assert outcomes == {True}


class TestBeyondTheSample:
    """A change far below the rows from which the dialect was worked out."""

    @pytest.fixture
    def read(self, tmp_path, monkeypatch):
        monkeypatch.setattr(text, "PIECE", 4096)

        def run(header, usual, odd):
            rows = [header, *[usual] * 1500, odd, *[usual] * 500]
            (tmp_path / "x").write_text("\n".join(rows))
            return read_series(tmp_path / "x")

        return run

    @pytest.mark.parametrize(
        "odd",
        ["2001-01-01;2,5", "2001-01-01,2,5", '2001-01-01,"2,5"', "Total,3", '2001-01-01,"2'],
    )
    def test_it_is_refused_with_its_row(self, read, odd):
        with pytest.raises(InputError, match="row 1502"):
            read("date,x", "2001-01-01,1.5", odd)

    def test_it_settles_the_decimal_mark_of_all_rows(self, read):
        assert set(read("d;x", "a;1.234", "a;2,5").values) == {1234, 2.5}
        assert set(read("x", "1,234", "2,5").values) == {1.234, 2.5}

    def test_it_settles_the_order_of_all_dates(self, read):
        assert read("d,x", "01/02/2001,1", "01/13/2001,2").dates[0] == np.datetime64("2001-01-02")

    def test_a_second_column_of_numbers_makes_the_choice_ambiguous(self, read):
        with pytest.raises(InputError, match="--column"):
            read("x,y", "1.5,", "1.5,2")

    @pytest.mark.parametrize("odd", ["", ",", " , ", "# b,7", "#b,7,8", "# a, b", '"",""'])
    def test_an_empty_row_or_a_comment_is_no_missing_value(self, read, odd):
        series = read("d,x", "a,1.5", odd)
        assert (len(series), series.missing) == (2000, 0)
