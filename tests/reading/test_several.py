"""Several series from one reading of a file: by column, or by the entries of a column."""

import io

import numpy as np
import pandas as pd
import pytest

from evtsim import InputError, read_series
from evtsim._reading.read import read_columns, read_each

pytestmark = pytest.mark.filterwarnings("error")
WIDE = "date,flow,soi,remark\n2001-01-01,1.5,,a\n2001-01-02,NA,0.5,b\n,,,\n2001-01-03,3.5,-1,c\n"


def test_columns_from_a_pipe_are_aligned_by_row_and_fail_alone(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(WIDE.encode())))
    flow, remark, soi = read_columns("-", [2, "remark", "SOI"])
    assert (flow.series.values.tolist(), flow.present.tolist()) == ([1.5, 3.5], [True, False, True])
    assert (soi.series.values.tolist(), soi.present.tolist()) == ([0.5, -1], [False, True, True])
    assert (soi.series.name, str(soi.series.dates[0])) == ("soi", "2001-01-02")
    assert isinstance(remark, InputError) and "standard input: 'a' in row 2" in str(remark)


@pytest.mark.parametrize("save", ["to_csv", "to_parquet", "to_excel"])
def test_each_entry_gives_what_where_gives(tmp_path, save):
    rows = [(s, year, "m", s + year / 8) for year in range(1950, 1970) for s in (7, 3, 5)]
    table = pd.DataFrame([*rows, (7, 1950, "ft", 1.0)], columns=["gauge", "year", "unit", "x"])
    table.loc[table.gauge == 3, "x"] = np.nan
    path = tmp_path / "x.xlsx"
    getattr(table, save)(path, index=False)
    each = read_each(path, "gauge", where={"unit": "m"})
    assert list(each) == ["7", "3", "5"]
    assert "all its 20 cells are missing" in str(each["3"])
    for entry in "75":
        alone = read_series(path, where={"gauge": entry, "unit": "m"})
        assert each[entry].series.values.tolist() == alone.values.tolist()
        assert each[entry].series.dates.tolist() == alone.dates.tolist()


def test_a_bad_cell_stops_only_its_own_series(tmp_path):
    (tmp_path / "x").write_text("site,x\nA,1\nB,2\na ,3\nB,oops\nA,4\n")
    each = read_each(tmp_path / "x", "site")
    assert each["A"].series.values.tolist() == [1, 3, 4]
    assert "'oops' in row 5" in str(each["B"])
