import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import evtsim
from evtsim._tables import catalogue
from evtsim._tables.interpolation import weights_and_doubt

pytestmark = pytest.mark.filterwarnings("ignore:d grows")


@pytest.mark.parametrize(
    ("xi", "level", "c"),
    [(0.25, 0.9, 1.42065), (0.25, 0.95, 1.63466), (-1, 0.9, 1.22159), (-1, 0.95, 1.35678)],
)
def test_look_ups_match_the_first_passage_values(xi, level, c):
    found = evtsim.critical_values(xi, level=level, method="published")
    assert found.source == "table"
    assert abs(found.c - c) < 4 * found.c_se < 0.002 * c


def test_look_ups_match_the_closed_form_beside_zero():
    generator = np.random.default_rng(1)
    for eps, level in zip(*generator.uniform((0.02, 0.8), (0.6, 0.995), (100, 2)).T, strict=True):
        found = evtsim.critical_values(-1e-9, eps, level, "published")
        exact = 1e-9 * stats.norm.isf((1 - level) / 4) * math.sqrt((1 - eps) / eps)
        assert abs(found.c - exact) < 4 * found.c_se < 0.003 * exact


@pytest.mark.parametrize("method", ["published", "corrected"])
def test_the_tables_reach_over_the_whole_promised_range(method):
    generator = np.random.default_rng(2)
    for xis in ((-2, 0.49), (0, 0), (0.51, 0.95)):
        spans = (xis, (0.02, 0.6), (0.8, 0.995))
        corners = np.array(np.meshgrid(*spans)).reshape(3, -1).T
        for point in [*corners, *generator.uniform(*np.transpose(spans), (400, 3))]:
            assert evtsim.critical_values(*point, method).source == "table"


@pytest.mark.parametrize("point", [(-2.01, 0.2, 0.95), (0.2, 0.61, 0.95), (0.2, 0.2, 0.79)])
def test_outside_the_tables_it_simulates_and_says_so(point):
    with pytest.warns(evtsim.EvtsimWarning, match="No table reaches"):
        assert evtsim.critical_values(*point).source == "simulated"


@pytest.mark.parametrize(
    "name", ["corrected", "published", "published-gumbel", "corrected-heavy", "published-heavy"]
)
def test_verify_finds_the_shipped_tables_right(name, cli):
    done = cli("table", "verify", name, "--entries", 3, "--paths", 2e5, "--seed", 1, "--json")
    assert done.status == 0 and json.loads(done.out)["z_max"] < 4


def test_each_shipped_table_was_built_from_its_bundled_config():
    from evtsim._study.configs import load_config

    for name in catalogue.shipped_names():
        config = load_config(f"tables/{name}").model.model_dump(mode="json", exclude={"draws"})
        assert catalogue.shipped(name).config == config
    assert sum(path.stat().st_size for path in catalogue.SHIPPED.iterdir()) < 1e7


def test_a_look_up_imports_nothing_heavy():
    code = (
        "import sys, evtsim, numpy\n"
        "evtsim.critical_values(0.25); evtsim.critical_values(0.7)\n"
        "evtsim.mean_excess_band(numpy.arange(1000.0) ** 1.1, xi=0.1)\n"
        "evtsim.load_table('sup-wald').p_value(12, q=2, trim=0.13)\n"
        "import evtsim._cli.main\n"
        "print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"numba", "jax", "matplotlib", "scipy", "pandas", "pydantic"} & {*run.stdout.split()}


def test_interpolation_is_exact_for_cubics_and_estimates_its_error():
    nodes = np.array([0, 0.3, 0.5, 0.9, 1.2, 1.3, 2])
    for x in (0.1, 0.7, 1.25, 1.9):
        window, weights, doubt = weights_and_doubt(nodes, x)
        assert weights @ nodes[window] ** 3 == pytest.approx(x**3)
        assert doubt @ nodes[window] ** 4 == pytest.approx(weights @ nodes[window] ** 4 - x**4)


OWN = {"kind": "critical_table", "xi": [-4, -3], "eps": [0.3, 0.7], "level": [0.6, 0.9]}
OWN |= {"paths": 60_000, "batch": 20_000, "steps": 64}


def test_a_users_table_resumes_and_serves_look_ups(tmp_path, cli, monkeypatch):
    config = tmp_path / "own.yaml"
    config.write_text(json.dumps(OWN))
    build = ("table", "build", config, "--workers", 1, "--out")
    assert cli(*build, tmp_path / "a", "--set", "paths=20000").status == 0
    assert "EVTSIM_TABLES" in cli(*build, tmp_path / "a").out
    cli(*build, tmp_path / "b")
    assert cli("table", "export", tmp_path / "a").out == cli("table", "export", tmp_path / "b").out

    monkeypatch.setenv("EVTSIM_TABLES", f"{tmp_path / 'a'}{os.pathsep}")
    for eps in OWN["eps"]:
        found, fresh = (evtsim.critical_values(-3, eps, 0.6, paths=n) for n in (None, 60_000))
        assert (found.source, found.paths) == ("table", 60_000)
        assert abs(found.d - fresh.d) < 4 * math.hypot(found.d_se, fresh.d_se)
        assert found.d_se == pytest.approx(fresh.d_se, rel=0.25)
    assert evtsim.critical_values(0.25).paths > 10**6
    with pytest.warns(evtsim.EvtsimWarning, match="No table reaches"):  # its nodes are too few
        evtsim.critical_values(-3.5, 0.3, 0.6)
    monkeypatch.setenv("EVTSIM_TABLES", str(tmp_path / "none"))
    with pytest.raises(evtsim.InputError, match="EVTSIM_TABLES names"):
        evtsim.critical_values(0.25)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"xi": [0.2, 0.7]}, "one side of 0.5"),
        ({"xi": [0, 0.1], "method": "published"}, "must stand alone"),
        ({"xi": 0.5}, "no corrected band"),
        ({"paths": 50_000}, "multiple of batch"),
        ({"level": 0.999}, "too small"),
    ],
)
def test_bad_table_configs(change, message, tmp_path):
    with pytest.raises(evtsim.InputError, match=message):
        evtsim.run_study(OWN | change, out=tmp_path)


def test_a_bridge_table_with_a_users_weight(tmp_path, cli):
    (tmp_path / "mine.py").write_text("def weight(t):\n    return 1 / t\n")
    config = {"kind": "bridge_quantiles", "statistic": "sup", "weight": "mine.py:weight"}
    config |= {"interval": [[0.1, 1], [0.5, 1]], "probabilities": [0.95], "paths": 100_000}
    (tmp_path / "b.yaml").write_text(json.dumps(config))
    built = cli("table", "build", tmp_path / "b.yaml", "--out", tmp_path / "out")
    assert built.status == 0 and "load_table" in built.out and "EVTSIM_TABLES" not in built.out
    (tmp_path / "mine.py").unlink()
    entries = json.loads(cli("table", "export", tmp_path / "out", "--format", "json").out)[
        "entries"
    ]
    for entry, sd in zip(entries, (3, 1), strict=True):
        assert abs(entry["value"] - 1.959964 * sd) < 4 * entry["value_se"]
    assert cli("table", "verify", tmp_path / "out", "--paths", 5e4, "--seed", 1).status == 0
