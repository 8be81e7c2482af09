"""What a table says between its nodes, where the law is smooth, kinked, or unknown."""

import numpy as np
import pytest
from scipy import stats

import evtsim
from evtsim._tables.format import Table
from evtsim._tables.load import quantile_table

silent = pytest.mark.filterwarnings("error::evtsim.EvtsimWarning")

P = np.linspace(0.01, 0.99, 99)
SUP = stats.halfnorm.ppf(P)  # of Brownian motion
AT_95 = 94


def table_of(law, **axes):
    """A table of exact quantiles, which claims the errors of about a million paths."""
    grid = np.meshgrid(*axes.values(), indexing="ij")
    values = law(*(nodes[..., None] for nodes in grid))
    arrays = {"value": values, "value_se": 1e-3 * values, "bias": 0 * values, "doubt": 0 * values}
    axes = {name: np.array(nodes, float) for name, nodes in axes.items()} | {"probability": P}
    fields = {"kind": "functional_table", "config": {}, "seed": 0, "paths": 10**6, "steps": 512}
    return quantile_table(Table(axes=axes, arrays=arrays, **fields))


KINKED = {
    "down to an atom": (lambda c: np.maximum(SUP - c, 0), [0.5, 1, 1.5, 2]),
    "at a node": (lambda c: SUP * (1 - np.minimum(c, 0)) ** 2, [-1, -0.5, 0, 0.5, 1]),
    "in a gap's middle": (lambda c: SUP * (1 + abs(c)), [-2.5, -1.5, -0.5, 0.5, 1.5]),
    "on a curve": (lambda c: SUP * np.exp(c**2 / 4 + abs(c - 0.1) / 2), np.linspace(-1, 1, 9)),
    "a jump": (lambda c: SUP + (c > 0.3), np.linspace(-1, 1, 9)),
}


@pytest.mark.filterwarnings("ignore:The table's nodes are far apart")
@pytest.mark.parametrize("name", KINKED)
def test_the_stated_error_covers_a_kink(name):
    law, nodes = KINKED[name]
    table = table_of(law, c=nodes)
    for c in np.linspace(nodes[0], nodes[-1], 38):
        error = abs(table.quantile(0.95, c=c) - law(c)[AT_95])
        assert error <= 3.5 * table.quantile_se(0.95, c=c), c


@silent
def test_a_kink_at_a_node_is_interpolated_from_one_side_on_any_axis():
    def law(scale, xi):
        return SUP * np.sqrt(scale) * (1 - np.minimum(xi, 0)) ** 2

    table = table_of(law, scale=[1, 1.5, 2, 2.5, 3], xi=np.linspace(-1, 1, 9))
    for xi in (-0.1, 0.1):
        true = law(1.7, xi)[AT_95]
        assert table.quantile(0.95, scale=1.7, xi=xi) == pytest.approx(true, rel=1e-3)
        assert table.quantile_se(0.95, scale=1.7, xi=xi) < 3e-3 * true


@pytest.mark.parametrize("shape", [np.cosh, np.exp, np.square, lambda c: 2 + np.sin(c)])
@silent
def test_a_smooth_law_gets_no_note_and_a_small_error(shape):
    table = table_of(lambda c: SUP * shape(c), c=np.linspace(1, 3, 6))
    for c in np.linspace(1, 3, 14):
        true, se = SUP[AT_95] * shape(c), table.quantile_se(0.95, c=c)
        assert abs(table.quantile(0.95, c=c) - true) < se < 4e-3 * true


@silent
def test_a_power_on_geometric_nodes_is_no_kink():
    table = table_of(lambda n: SUP * n**-1.5, n=np.geomspace(0.5, 2, 7))
    assert table.quantile(0.95, n=1.8) == pytest.approx(SUP[AT_95] * 1.8**-1.5, rel=3e-3)
    assert table.quantile_se(0.95, n=1.8) < 5e-3 * table.quantile(0.95, n=1.8)


def test_two_nodes_are_too_few_to_know_the_error(tmp_path, cli):
    table = table_of(lambda g: SUP * np.cosh(g), g=[-1, 1])
    assert table.quantile(0.5, g=1) == pytest.approx(SUP[49] * np.cosh(1))
    for ask in (table.quantile, table.p_value):
        with pytest.warns(evtsim.EvtsimWarning, match="two nodes in g are too few"):
            ask(0.5, g=0)
    shown = cli("table", "show", table.save(tmp_path / "t.npz"), "--param", "g=0")
    assert "too few" in shown.err


def test_the_error_of_a_p_value_is_its_spread_over_seeds():
    """The bounds are three standard errors, if the 400 scores count as 200 independent ones."""
    true = np.array([0.75, 0.5, 0.25, 0.1])
    statistics, scores = stats.kstwobign.isf(true), []
    for seed in range(100):
        table = evtsim.tabulate(kolmogorov, paths=4000, steps=128, seed=seed, threads=1)
        curve = table._reader.curve({})  # without the notes on so coarse a grid
        scores.append((1 - curve.below(statistics) - true) / table.p_value_se(statistics))
    assert 0.85 < np.sqrt(np.mean(np.square(scores))) < 1.15


def kolmogorov(path):
    return path.sup(abs(path.x))
