"""A large file is read in pieces, and where they are cut changes nothing."""

import pytest

from evtsim import EvtsimWarning, InputError, read_series
from evtsim._reading import text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_cut_inside_a_windows_line_end_adds_no_row(encoding, tmp_path, monkeypatch):
    lines = ["loss", *(f"{value}.5" for value in range(1200))]
    lines[1100] = "1x7"
    (tmp_path / "data.csv").write_bytes("\r\n".join(lines).encode(encoding))
    monkeypatch.setattr(text, "PIECE", 62)
    with pytest.raises(InputError, match=r"row 1101\b"):
        read_series(tmp_path / "data.csv")


def test_a_quoted_line_break_counts_in_the_numbers_of_later_rows(tmp_path):
    lines = ["remark,loss", *(f"fire,{value}.5" for value in range(2000))]
    lines[1100], lines[1500] = '"fire,\nthen flood",3.5', "fire,1x7"
    (tmp_path / "data.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"row 1502\b"):
        read_series(tmp_path / "data.csv")


def test_a_blank_date_in_an_early_piece_is_not_forgotten(tmp_path, monkeypatch):
    lines = ["date,loss", *(f"{1000 + value}-01-15,{value}.5" for value in range(2000))]
    lines[1100] = ",3.5"
    (tmp_path / "data.csv").write_text("\n".join(lines))
    monkeypatch.setattr(text, "PIECE", 4096)
    with pytest.warns(EvtsimWarning, match="no date, the first in row 1101"):
        series = read_series(tmp_path / "data.csv")
    assert series.dates is None and len(series) == 2000


def test_a_quoted_line_break_does_not_part_the_last_row_from_the_table(tmp_path):
    path = tmp_path / "claims.csv"
    path.write_text('cause,loss\nfire,1.5\nflood,2.5\n"a\nb",3.5\nhail,\n')
    assert read_series(path).missing == 1


@pytest.mark.parametrize("at", [1100, 1999])
def test_plain_pieces_join_with_one_that_is_not(read, monkeypatch, at):
    rows = [f"{1000 + n}-01-15,{'NA' if n == 7 else n + 0.125 * (n % 4)}" for n in range(2000)]
    rows[at] = f"15 Jan {1000 + at},{rows[at][11:]}*"
    monkeypatch.setattr(text, "PIECE", 4096)
    with pytest.warns(EvtsimWarning, match="1 row.* flag"):
        series = read("\n".join(["date,x", *rows]))
    kept = [n for n in range(2000) if n != 7]
    assert series.values.tolist() == [n + 0.125 * (n % 4) for n in kept]
    assert series.dates.astype(str).tolist() == [f"{1000 + n}-01-15" for n in kept]
