"""Files that stack several series, `where`, and a column of flags."""

import numpy as np
import pandas as pd
import pytest

from evtsim import EvtsimWarning, InputError, read_series
from evtsim._reading import text
from evtsim._reading.read import read_columns

pytestmark = pytest.mark.filterwarnings("error")
DAYS = pd.date_range("2001", periods=1500)
ONE = pd.DataFrame({"date": DAYS, "x": np.arange(1500) + 0.5})
TWO = pd.concat([ONE.assign(river="Upper"), ONE.assign(river="Lower", x=-ONE.x)])


@pytest.mark.parametrize("table", [TWO, TWO.sort_values("date", kind="stable")])
@pytest.mark.parametrize("save", ["to_csv", "to_parquet", "to_excel"])
def test_stacked_series_are_listed_and_chosen(tmp_path, monkeypatch, table, save):
    monkeypatch.setattr(text, "PIECE", 4096)
    path, count = tmp_path / "x.xlsx", 60 if save == "to_excel" else 1500
    getattr(table[table.date.isin(DAYS[:count])], save)(path, index=False)
    with pytest.warns(EvtsimWarning, match="'river' .'Upper' and 'Lower'.*--where river=Upper"):
        read_series(path)
    lower = read_series(path, where={"River": "lower"})
    assert (lower.values == -ONE.x[:count]).all()
    assert (lower.dates == DAYS[:count]).all()
    assert len(read_series(path, where={"river": ["Upper", "Lower"]})) == 2 * count
    with pytest.raises(InputError, match=r"'Middle'.* one of 'Upper' and 'Lower'"):
        read_series(path, where={"river": "Middle"})


def test_series_by_year_or_by_name_alone(read):
    years = "".join(f"{r},{y},{y % 7}.5\n" for r in ("Aire", "Nidd") for y in range(1950, 1970))
    with pytest.warns(EvtsimWarning, match="--where river=Aire"):
        read("river,year,flow\n" + years)
    with pytest.warns(EvtsimWarning, match="--where 'Station=Mill Bridge'"):
        read("Station,x\n" + "Mill Bridge,1.5\nWeir,2.5\n" * 3)


def test_a_usgs_water_data_table(read):
    rows = [
        f"-86.5,41.1,{site},{code},00003,2001-01-0{day},{day}.{code[-1]},,2024-05-01 10:00:00+00:00"
        for site in ("USGS-1", "USGS-2")
        for code in ("00060", "00065")
        for day in (3, 1, 2)
    ]
    head = "x,y,monitoring_location_id,parameter_code,statistic_id,time,value,qualifier"
    content = "\n".join([head + ",last_modified", *rows])
    with pytest.warns(EvtsimWarning, match="monitoring_location_id=USGS-1 --where parameter_code"):
        read(content)
    with pytest.warns(EvtsimWarning, match="'00060' and '00065'"):
        read(content, where=["monitoring_location_id=USGS-2"])
    series = read(content, where={"monitoring_location_id": "USGS-2", "parameter_code": 65})
    assert (series.values.tolist(), str(series.dates[0])) == ([3.5, 1.5, 2.5], "2001-01-03")


def test_one_site_of_an_rdb_file(read):
    def site(number, parameter="00060"):
        head = f"#\nagency_cd\tsite_no\tdatetime\t{number}_{parameter}\n5s\t15s\t20d\t14n\n"
        return head + "".join(f"USGS\t0{number}\t2001-01-0{d}\t{number}{d}\n" for d in (1, 2))

    with pytest.raises(InputError, match=r"'01', '02' and '03'.*--where site_no=01"):
        read(site(1) + site(2) + site(3))
    assert read(site(1) + site(2), where={"site_no": "02"}).values.tolist() == [21, 22]
    with pytest.raises(InputError, match="different columns"):
        read(site(1) + site(2, "00065"), where={"site_no": "02"})


@pytest.mark.parametrize("days", [30, 300, 3000])
def test_the_categories_of_claims_are_no_series(read, days):
    rng = np.random.default_rng(days)
    claims = {"date": np.sort(rng.integers(0, days, 300)).astype("datetime64[D]")}
    claims |= {name: rng.choice(list("abcdefgh"), 300) for name in ("line", "region", "cause")}
    assert read(pd.DataFrame({**claims, "x": rng.pareto(2, 300)}).to_csv(index=False)).notes == ()


@pytest.mark.parametrize("where", ["river", ["river"], {"river": []}, {"river": None}, {0: "a"}, 3])
def test_a_bad_where_is_refused(read, where):
    with pytest.raises(InputError, match="where"):
        read("river,x\na,1\n", where=where)


@pytest.mark.parametrize("words", [(0, 1), (0.0, 1.0), (False, True), ("No", "YES")])
@pytest.mark.parametrize("save", ["to_csv", "to_parquet", "to_excel"])
def test_flags_stay_beside_their_values(tmp_path, words, save):
    table = pd.DataFrame({"capped": [words[at] for at in (0, 1, 1, 0)], "x": [1.5, None, 3, 4]})
    getattr(table, save)(tmp_path / "x.xlsx", index=False)
    [(series, _, flags)] = read_columns(tmp_path / "x.xlsx", [None], flag_column="capped")
    assert (series.values.tolist(), flags.tolist()) == ([1.5, 3, 4], [False, True, False])


def test_a_value_needs_its_flag(tmp_path):
    (tmp_path / "x").write_text("x,capped\n1,0\n,\n2,maybe\n")
    [error] = read_columns(tmp_path / "x", [None], flag_column="capped")
    assert "'maybe' in row 4" in str(error)


@pytest.mark.parametrize(
    "rows",
    [
        [(place, day + 12 * place) for place in range(2) for day in range(14)],
        [(place, day) for day in range(3) for place in range(1500)],
    ],
    ids=["that barely overlap", "more than the first rows hold"],
)
def test_series_are_noticed(read, rows):
    text = "".join(f"c{place},2001-01-{day + 1:02},1.5\n" for place, day in rows)
    with pytest.warns(EvtsimWarning, match="--where county=c0"):
        read("county,date,x\n" + text)
