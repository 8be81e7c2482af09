"""A look-up's standard error includes the error of interpolating between the table's nodes."""

import numpy as np
import pytest

import evtsim
from evtsim._tables.format import Table, write_table


def _smooth(eps):
    return np.sqrt((1 - eps) / eps)


def test_a_table_without_noise_reports_the_error_of_its_interpolation(tmp_path, monkeypatch):
    nodes = np.geomspace(0.05, 0.5, 8)
    values = _smooth(nodes).reshape(1, -1, 1)
    table = Table(
        kind="critical_table",
        config={"method": "corrected"},
        seed=0,
        paths=1,
        steps=2,
        axes={"xi": np.array([0.1]), "eps": nodes, "level": np.array([0.95])},
        arrays={"c": values, "d": values, "c_se": 0 * values, "d_se": 0 * values},
    )
    write_table(table, tmp_path / "own.npz")
    monkeypatch.setenv("EVTSIM_TABLES", str(tmp_path))
    for eps in np.sqrt(nodes[1:] * nodes[:-1]):
        found = evtsim.critical_values(0.1, eps)
        assert found.paths == 1
        assert found.c_se == pytest.approx(abs(found.c - _smooth(eps)), rel=0.75)
