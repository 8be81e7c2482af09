import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest

import evtsim
from evtsim._bands.envelope import envelope, envelopes_for
from evtsim._core.engine import engine
from evtsim._kinds.envelope_table import KIND
from evtsim._tables import catalogue
from evtsim._tables.format import read_table
from gpd_samples import binomial_se, miss_rate

OWN = {
    "kind": "envelope_table",
    "xi": [-3, -3],
    "k": [20, 60],
    "eps": [0.1, 0.3],
    "level": [0.7, 0.9],
    "paths": 60_000,
    "batch": 20_000,
}


@pytest.mark.parametrize(
    ("xi", "wanted"),
    [
        (-0.5, [0.854, 1.15, 0.936, 1.064]),
        (0, [0.819, 1.202, 0.917, 1.088]),
        (0.3, [0.769, 1.33, 0.888, 1.136]),
    ],
)
def test_envelopes_match_an_independent_simulation(xi, wanted):
    """Its values are good to about 0.005, and two are rounded to 0.01."""
    lo, hi = envelope(xi, 1000, 0.2, 0.95)
    limits = [0.005, 0.005 if xi == 0 else 0.01, 0.005, 0.005]
    assert (abs(np.array([lo[0], hi[0], lo[-1], hi[-1]]) - wanted) < limits).all()


def test_the_table_reaches_its_corners_and_no_further():
    for point in [((-2, 0.99), 20, 0.6, 0.8), ((-2, 0.99), 10**6, 0.02, 0.995)]:
        assert envelopes_for(*point).table is catalogue.shipped("envelopes")
    inside = {"xi": (0, 0), "k": 100, "eps": 0.2, "level": 0.95}
    beyond = [("xi", (-2.01, -2.01)), ("xi", (0.991, 0.991)), ("k", 19), ("k", 10**6 + 1)]
    beyond += [("eps", 0.019), ("eps", 0.61), ("level", 0.79), ("level", 0.996)]
    for name, value in beyond:
        source = envelopes_for(**{**inside, name: value})
        assert source.table is None
        assert "simulated" in source.notes[0]


def test_envelopes_nest_by_level_and_stay_finite_at_the_corners():
    for xi in (-2, -0.3, 0, 0.5, 0.99):
        for k, eps in [(20, 0.02), (20, 0.6), (22, 0.6), (100, 0.02), (10**6, 0.02), (10**6, 0.6)]:
            counts = np.array([max(1, int(eps * k)), k - 1])
            lo, hi = np.stack([envelope(xi, k, eps, p, counts) for p in (0.8, 0.95, 0.995)], axis=1)
            assert (lo > 0).all() and (lo < hi).all() and np.isfinite(hi).all()
            assert (np.diff(lo, axis=0) < 0).all() and (np.diff(hi, axis=0) > 0).all()


def test_a_look_up_imports_nothing_heavy():
    code = (
        "import sys, evtsim; evtsim.mean_excess_band([i * i % 1009 for i in range(500)], xi=-1);"
        "print({'numba', 'scipy', 'jax', 'matplotlib', 'pydantic', 'pandas'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"


def test_a_users_table_serves_where_the_shipped_one_ends(tmp_path, monkeypatch):
    evtsim.run_study(OWN, out=tmp_path, workers=1)
    table = read_table(tmp_path / "envelopes.npz")
    assert (table.paths, table.config["xi"]) == (60_000, [-3, -3])
    monkeypatch.setenv("EVTSIM_TABLES", str(tmp_path))
    source = envelopes_for((-3, -3), 37, 0.17, 0.75)
    assert source.table.path == table.path and not source.notes
    rate = miss_rate(np.random.default_rng(1), -3, 37, 0.17, 0.75, 30_000, -3)
    assert abs(rate - 0.25) < 4 * binomial_se(0.25, 20_000)
    assert envelopes_for((0, 0), 37, 0.17, 0.9).table is catalogue.shipped("envelopes")


@pytest.mark.parametrize(
    ("change", "words"),
    [({"xi": [0.5, 0]}, "lower end"), ({"xi": [0, 1]}, "xi"), ({"level": [0.9, 0.9999]}, "paths")],
)
def test_a_bad_config_is_refused(tmp_path, change, words):
    with pytest.raises(evtsim.InputError, match=words):
        evtsim.run_study(OWN | change, out=tmp_path)


def test_export_lists_the_envelope_that_a_band_uses(cli):
    done = cli("table", "export", "envelopes", "--format=json", "--xi=0.2", "--k=50", "--level=0.9")
    entries = json.loads(done.out)["entries"]
    assert [entry["i"] for entry in entries] == list(range(10, 51))
    assert np.allclose(
        [[e[side] for e in entries] for side in ("lo", "hi")], envelope(0.2, 50, 0.2, 0.9)
    )
    assert all(0 < entry["hi_se"] < 0.002 for entry in entries)
    refused = cli("table", "show", "envelopes", "--k=5")
    assert refused.status == 2 and "does not reach" in refused.err


def test_verify_passes_the_table_and_catches_a_wrong_one():
    table, runner = catalogue.shipped("envelopes"), engine(seed=1)
    assert max(map(abs, KIND.verify(table, runner, 3, 30_000)["z"])) < 4
    wrong = dataclasses.replace(
        table, arrays={**table.arrays, "score": table.arrays["score"] - 0.1}
    )
    assert min(KIND.verify(wrong, runner, 3, 30_000)["z"]) < -4.5
