"""What happens at the ends of a table's axes, and just beyond them."""

import pytest

import evtsim


@pytest.mark.filterwarnings("ignore:d grows")
@pytest.mark.parametrize(
    ("computed", "written"),
    [
        ((0.25, 3 * 0.2, 0.7 + 0.1), (0.25, 0.6, 0.8)),
        ((0.4900000000000022, 0.2, 0.95), (0.49, 0.2, 0.95)),
        ((-2.0000000000000004, 0.2, 0.95), (-2, 0.2, 0.95)),
    ],
)
def test_an_end_that_is_missed_by_rounding_is_looked_up(computed, written):
    found, wanted = evtsim.critical_values(*computed), evtsim.critical_values(*written)
    assert computed != written and found.source == "table"
    assert (found.c, found.d) == pytest.approx((wanted.c, wanted.d), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "xi", "advice"),
    [
        ("corrected", 0.7, "in the table corrected-heavy"),
        ("published", 0, "in the table published-gumbel"),
        ("published-heavy", 0.25, "in the table published."),
        ("corrected", 0.490001, "it has xi -2 to 0.49"),
    ],
)
def test_a_point_beyond_a_table_gets_the_advice_that_fits(cli, name, xi, advice):
    done = cli("table", "show", name, "--xi", xi)
    assert done.status == 2 and advice in done.err
