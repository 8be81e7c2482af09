import pytest
from scipy import stats

from evtsim_experiments import showcase
from evtsim_experiments.report import write_report


@pytest.mark.slow
def test_the_page_shows_a_functionals_table_and_a_league(tmp_path):
    table, league = showcase.functional(tmp_path, 1), showcase.league(tmp_path, 1)
    for entry, p in zip(table.table.rows[0][1:], (0.9, 0.95, 0.99), strict=True):
        value, error = map(float, entry.split("±"))
        assert value == pytest.approx(stats.kstwobign.ppf(p), abs=4 * error + 5e-4)
    assert ["mle", "n^(2/3)", "1.00"] in [row[:3] for row in league.table.rows]
    write_report(tmp_path, [], [table, league], quick=True)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert table.table.rows[0][1] in page and "score-test" in page
    assert all((tmp_path / name).is_file() for name in table.files + league.files)
