import pytest

from evtsim_experiments import showcase
from evtsim_experiments.report import write_report


@pytest.mark.slow
def test_the_page_shows_two_tables_and_a_league(tmp_path):
    table, league = showcase.functional(tmp_path, 1), showcase.league(tmp_path, 1)
    for _, entry, published, _ in table.table.rows:
        value, error = map(float, entry.split("±"))
        assert value == pytest.approx(float(published), abs=4 * error + 0.005)
    shipped = showcase.shipped()
    assert shipped.table.rows[1][2] == "11.47" and shipped.table.rows[1][1].startswith("11.8")
    assert ["mle", "n^(2/3)", "1"] in [row[:3] for row in league.table.rows]
    write_report(tmp_path, [], [shipped, table, league], quick=True)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert table.table.rows[0][1] in page and "score-test" in page
    assert all((tmp_path / name).is_file() for name in table.files + league.files)
