"""Tables of a user's own draws, and axes of words."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evtsim
from evtsim import InputError
from evtsim._tables.format import read_table

pytestmark = pytest.mark.filterwarnings("error::evtsim.EvtsimWarning")

SOURCE = """
def largest(rng, size, n, law="normal"):
    draw = rng.standard_normal if law == "normal" else rng.standard_exponential
    return draw((size, n)).max(axis=1)
"""
exec(SOURCE, NAMES := {})
largest = NAMES["largest"]
PARAMS = {"n": [4, 6, 8, 10, 12], "law": ["normal", "expon"]}


@pytest.fixture(scope="module")
def table():
    return evtsim.tabulate_draws(largest, PARAMS, 30_500)


def test_it_gives_the_true_law_between_numbers_and_at_words(table):
    assert table.params == PARAMS and table.discrete == ("law",) and "30,500 draws" in repr(table)
    for law, known in (("normal", stats.norm), ("expon", stats.expon)):
        for p in (0.5, 0.95):
            true, se = known.ppf(p ** (1 / 7)), table.quantile_se(p, n=7, law=law)
            assert abs(table.quantile(p, n=7, law=law) - true) < 4 * se < 0.04 * true
            assert abs(table.p_value(true, n=7, law=law) - 1 + p) < 4 * table.p_value_se(
                true, n=7, law=law
            )
    for params in ({"law": "gumbel"}, {"law": 1}, {"law": ["normal"]}, {}):
        with pytest.raises(InputError, match="one of 'normal', 'expon'"):
            table.quantile(0.5, n=7, **params)


def test_the_commands_read_an_axis_of_words(table, tmp_path, cli):
    file = table.save(tmp_path / "t.npz")
    chosen = ("--param", "law=expon", "--param", "n=7", "--probability", 0.9)
    frame = pd.read_csv(io.StringIO(cli("table", "export", file, *chosen).out))
    assert frame.law.tolist() == ["expon"]
    assert frame.value[0] == pytest.approx(table.quantile(0.9, n=7, law="expon"))
    assert "law {normal, expon}" in cli("table", "show", file).out
    assert "another seed" in cli("table", "verify", file).err


def test_a_law_of_atoms_and_an_axis_of_true_and_false():
    def heads(rng, size, fair):
        return rng.binomial(10, 0.5 if fair else 0.9, size)

    table = evtsim.tabulate_draws(heads, {"fair": [True, False]}, 20_000)
    assert table.quantile(0.5, fair=True) == 5 and table.quantile(0.5, fair=False) == 9
    error = table.p_value(7, fair=True) - stats.binom.sf(6, 10, 0.5)
    assert abs(error) < 4 * table.p_value_se(7, fair=True) < 0.02


def test_shards_of_a_study_draw_the_same(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOURCE)
    config = {"kind": "functional_table", "draws": "mine.py:largest", "paths": 6000, "seed": 3}
    config |= {"params": {"n": [2, 3], "law": "expon"}}
    evtsim.run_study(config, "whole", workers=1)
    direct = evtsim.tabulate_draws(largest, config["params"], 6000, seed=3)
    assert evtsim.load_table("whole").quantile(0.9, n=3) == direct.quantile(0.9, n=3)
    Path("t.yaml").write_text(json.dumps(config | {"batch": 2000}))
    for shard in ("2/2", "1/2"):
        cli("table", "build", "t.yaml", "--out", "parts", "--shard", shard, "--workers", 1)
    difference = evtsim.load_table("parts").quantile(0.9, n=3) - direct.quantile(0.9, n=3)
    assert abs(difference) < direct.quantile_se(0.9, n=3) / 4
    assert read_table(Path("parts/functional.npz")).steps is None
    for change, message in (({"steps": 64}, "no steps"), ({"functional": "watson"}, "either")):
        with pytest.raises(InputError, match=message):
            evtsim.run_study(config | change, "bad")


@pytest.mark.parametrize(
    ("f", "params", "message"),
    [
        (lambda rng, size: rng.random(), None, "must return size = 1000"),
        (lambda rng, size: rng.random((size, 2)), None, r"shape \(1000, 2\)"),
        (lambda rng, size: rng.random(size) + 1j, None, "complex128"),
        (lambda rng, size: np.full(size, np.nan), None, "NaN"),
        (lambda rng, size: np.ma.masked_less(rng.random(size), 0.5), None, "masked"),
        (lambda rng, size: np.random.default_rng(0).random(size), None, "the same draws"),
        (lambda rng, size, a: 1 / a, {"a": [0]}, r"\(a = 0\) failed with ZeroDivisionError"),
        (lambda rng, size, a: a, {"b": 1}, "required argument: 'a'"),
        (lambda rng, size, a: a, {"a": range(10**30)}, "from 1 to 10,000 values"),
        (lambda rng, size, a: a, {"a": ["x", "x"]}, "twice"),
        ("largest", None, "not a callable"),
    ],
)
def test_bad_functions_and_axes_are_refused(f, params, message):
    with pytest.raises(InputError, match=message):
        evtsim.tabulate_draws(f, params, 2000)


@pytest.mark.slow
def test_the_integral_of_a_squared_brownian_pillow():
    """By its expansion in sines, with the mean of the terms left out. The 95% point is 2.8434."""

    def pillow(rng, size):
        weights = np.outer(*[np.arange(1, 13) ** -2.0] * 2).ravel() / 2
        return rng.standard_normal((size, 144)) ** 2 @ weights + np.pi**4 / 72 - weights.sum()

    table = evtsim.tabulate_draws(pillow)
    assert abs(table.quantile(0.95) - 2.8434) < 3 * table.quantile_se(0.95) < 0.015
