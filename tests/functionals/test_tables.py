"""Tables of functionals: look-up, files, studies and the command line."""

import dataclasses
import functools
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evtsim
from evtsim import EvtsimWarning, InputError
from evtsim._functionals import classical
from evtsim._study.configs import bundled_configs
from evtsim._tables.format import read_table, write_table
from known_laws import LAWS, stable, sup_abs_motion

pytestmark = pytest.mark.filterwarnings("error::evtsim.EvtsimWarning")

RELEASED = Path(__file__).parents[1] / "formats" / "tables-1"
SOURCE = "def scaled(path, end, c):\n    return path.sup(c * abs(path.x), (0, end))\n"
NODES = {"end": [0.3, 0.45, 0.6, 0.8, 1], "c": [1, 2, 4]}
CONFIG = {"kind": "functional_table", "functional": "mine.py:scaled", "process": "motion"}


def scaled(path, end, c):
    return path.sup(c * abs(path.x), (0, end))


@pytest.fixture(scope="module")
def table():
    return evtsim.tabulate(scaled, NODES, 100_000, process="motion", steps=256)


def test_between_nodes_it_gives_the_true_law_within_its_errors(table):
    for end, c in ((0.37, 1.5), (0.9, 3), (1, 1)):
        for p in (0.1, 0.5, 0.933, 0.999):
            true = LAWS["drawdown"].quantiles([p])[0] * c * end**0.5
            found, se = table.quantile(p, end=end, c=c), table.quantile_se(p, end=end, c=c)
            assert type(found) is float and abs(found - true) < 4 * se < 0.06 * true
            assert table.p_value(found, end=end, c=c) == pytest.approx(1 - p, rel=1e-6)
        tail, se = table.p_value(2.0, end=end, c=c), table.p_value_se(2.0, end=end, c=c)
        assert abs(tail - 1 + sup_abs_motion(2 / c / end**0.5)) < 4 * se < 0.02


def test_a_node_is_what_one_call_gives(table):
    params = {"end": 0.6, "c": 2}
    alone = evtsim.functional_quantiles(
        scaled, [0.5, 0.95], 100_000, process="motion", params=params, steps=256
    )
    np.testing.assert_allclose(table.quantile([0.5, 0.95], **params), alone.values, rtol=1e-12)
    np.testing.assert_allclose(table.quantile_se(p=[0.5, 0.95], **params), alone.se, rtol=1e-12)


@pytest.mark.parametrize(
    ("p", "params", "message"),
    [
        (0.9, {"end": 0.2, "c": 1}, "does not reach end = 0.2"),
        (0.9, {"end": 1, "c": 4.01}, "does not extrapolate"),
        (1 - 1e-6, {"end": 1, "c": 1}, "does not reach the probability"),
        (0.9, {"end": 1}, "Give c"),
        (0.9, {"ends": 1, "c": 1}, "Did you mean 'end'"),
        (0.9, {"end": np.nan, "c": 1}, "finite number"),
        (None, {"probability": 0.9}, "Give p as the first"),
        (95, {"end": 1, "c": 1}, "Each probability"),
    ],
)
def test_it_refuses_what_it_does_not_hold(table, p, params, message):
    with pytest.raises(InputError, match=message):
        table.quantile(p, **params)


def test_a_p_value_beyond_the_table_is_its_bound_with_a_warning(table):
    with pytest.warns(EvtsimWarning, match="p-value is below 0.0001"):
        assert table.p_value(50, end=1, c=1) == pytest.approx(1e-4)


def test_nodes_that_are_far_apart_get_a_note_and_a_wide_error():
    sparse = evtsim.tabulate(scaled, {"end": [0.1, 1], "c": 1}, 20_000, process="motion", steps=256)
    with pytest.warns(EvtsimWarning, match="far apart"), pytest.warns(match="too few"):
        found = sparse.quantile(0.95, end=0.5)
    assert abs(found - 2.2414 * 0.5**0.5) < sparse.quantile_se(0.95, end=0.5)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_atom_that_the_grid_made_gets_a_note_and_a_wide_error(sign):
    options = {"paths": 20_000, "process": "motion", "steps": 128}
    table = evtsim.tabulate(lambda path: sign * path.sup(path.x), **options)
    for tail in (0.01, 0.04):
        p = tail if sign > 0 else 1 - tail
        with pytest.warns(EvtsimWarning, match="has not settled"):
            error = sign * table.quantile(p) - stats.halfnorm.ppf(tail)
        assert abs(error) < 2 * table.quantile_se(p)


def test_the_p_value_of_an_atom_includes_it():
    def rounded(path):
        return 0.7 * np.floor(path.sup(abs(path.x)) * 2)

    table = evtsim.tabulate(rounded, paths=10_000, steps=256, backend="numpy")
    assert table.p_value(0) == 1 and table.quantile(0.5) == pytest.approx(0.7)
    for statistic, edge in ((0.1, 0.5), (0.7, 0.5), (0.71, 1), (1.4, 1)):
        error = table.p_value(statistic) - stats.kstwobign.sf(edge)
        assert abs(error) < 4 * table.p_value_se(statistic) < 0.03


def test_stable_parameters_are_axes_in_the_process_or_in_params():
    alphas, options = [1.4, 1.5, 1.7], {"paths": 20_000, "steps": 256}
    one = evtsim.tabulate(classical.supremum, process=stable(alphas, -1), **options)
    two = evtsim.tabulate(
        classical.supremum, {"alpha": alphas, "beta": -1}, process="stable", **options
    )
    assert one.params == two.params == {"alpha": alphas, "beta": [-1]}
    found = one.quantile(0.9, alpha=1.5)
    assert found == two.quantile(0.9, alpha=1.5, beta=-1)
    assert abs(found - LAWS["stable supremum"].quantiles([0.9])) < 4 * one.quantile_se(
        0.9, alpha=1.5
    )


def test_an_axis_that_counts_copies_is_never_interpolated(tmp_path, cli):
    def squares(path, q, c):
        return c * sum(path.last(w) ** 2 for w in path.copies(q))

    params = {"q": [1, 3], "c": [1, 2, 3]}
    built = evtsim.tabulate(squares, params, 10_000, process="motion", steps=16, backend="numpy")
    table = evtsim.load_table(built.save(tmp_path / "t.npz"))
    assert table.discrete == ("q",)
    error = table.quantile(0.9, q=3, c=1.5) - 1.5 * stats.chi2.ppf(0.9, 3)
    assert abs(error) < 4 * table.quantile_se(0.9, q=3.0, c=1.5) < 0.5
    with pytest.raises(InputError, match="one of 1, 3"):
        table.quantile(0.9, q=2, c=1)
    assert "does not interpolate" in cli("table", "show", tmp_path, "--param", "q=2").err


def test_a_real_axis_that_picks_a_branch_with_more_copies_is_interpolated():
    def scaled_end(path, c):
        return c * path.last(path.copies(1 + int(c > 1))[-1])

    options = {"process": "motion", "steps": 16, "backend": "numpy"}
    assert not evtsim.tabulate(scaled_end, {"c": [0.5, 1.5]}, 1000, **options).discrete


def test_a_saved_table_opens_without_the_function_or_a_compiler(table, tmp_path):
    file = table.save(tmp_path / "package" / "scaled.npz")
    code = (
        f"import sys, evtsim; print(evtsim.load_table({str(file)!r}).p_value(2, end=0.5, c=1.5))\n"
        "assert not {'numba', 'scipy', 'pandas'} & sys.modules.keys()"
    )
    assert float(subprocess.check_output([sys.executable, "-c", code])) == table.p_value(
        2, end=0.5, c=1.5
    )
    with zipfile.ZipFile(tmp_path / "package.zip", "w") as package:
        package.write(file, "scaled.npz")
        assert evtsim.load_table(zipfile.Path(package, "scaled.npz")).params == table.params
    members = dict(np.load(file))
    members["array.value"][0, 0, 0] += 1e-9
    np.savez(tmp_path / "edited.npz", **members)
    (tmp_path / "cut.npz").write_bytes(file.read_bytes()[:-50])
    for name in ("edited.npz", "cut.npz"):
        with pytest.raises(InputError, match="damaged"):
            evtsim.load_table(tmp_path / name)


def test_verify_needs_no_code_and_catches_a_wrong_table(table, tmp_path, cli):
    file = table.save(tmp_path / "t.npz")
    assert cli("table", "verify", file, "--seed", 0, "--entries", 3).status == 0
    stored = read_table(file)
    programs = stored.arrays["programs"].tobytes()
    for change, status, message in (
        ({"value": stored.arrays["value"] * 1.03}, 1, "standard errors off"),
        (
            {"programs": np.frombuffer(programs.replace(b"absolute", b"unknown"), "u1")},
            2,
            "damaged",
        ),
    ):
        write_table(
            dataclasses.replace(stored, arrays={**stored.arrays, **change}),
            tmp_path / f"{status}.npz",
        )
        done = cli("table", "verify", tmp_path / f"{status}.npz", "--seed", 0, "--entries", 3)
        assert done.status == status and message in done.err


def test_shards_build_the_same_bytes_and_the_commands_read_them(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOURCE)
    own = {"params": {"end": 1, "c": [1, 2, 3]}, "paths": 30_000, "batch": 10_000, "steps": 256}
    Path("t.yaml").write_text(json.dumps(CONFIG | own))
    assert "load_table" in cli("table", "build", "t.yaml", "--out", "whole", "--workers", 1).out
    for shard in ("2/2", "1/2"):
        cli("run", "t.yaml", "--out", "parts", "--shard", shard, "--workers", 1)
    assert cli("collect", "parts").status == 0
    whole, parts = (read_table(Path(name, "functional.npz")) for name in ("whole", "parts"))
    assert all(
        array.tobytes() == parts.arrays[name].tobytes() for name, array in whole.arrays.items()
    )
    built = evtsim.load_table("whole")
    direct = evtsim.tabulate(scaled, own["params"], 30_000, process="motion", steps=256)
    assert built.quantile(0.9, c=2) == pytest.approx(
        direct.quantile(0.9, c=2), abs=built.quantile_se(0.9, c=2) / 2
    )
    chosen = ("--param", "c=1.5,2", "--probability", 0.95)
    frame = pd.read_csv(io.StringIO(cli("table", "export", "whole", *chosen).out))
    assert frame.value.tolist() == pytest.approx([built.quantile(0.95, c=c) for c in (1.5, 2)])
    shown = cli("table", "show", "whole").out
    value, _, bias = shown.split()[-3:]
    assert "c 1 to 3" in shown and len(bias.split(".")[1]) == len(value.split(".")[1])
    assert "does not reach c = 9" in cli("table", "show", "whole", "--param", "c=9").err


@pytest.mark.parametrize(
    ("key", "source", "edited"),
    [
        ("functional", "def f(path):\n    return scale() * path.sup(abs(path.x))", "{}_size.py"),
        (
            "functional",
            "def f(path):\n    return path.sup(abs(path.x) * (read() + 0 * path.t))",
            "size",
        ),
        (
            "draws",
            "def f(rng, size):\n    return scale() * 0.83 * rng.normal(1, 0.1, size)",
            "{}_size.py",
        ),
    ],
)
def test_an_edit_beside_the_named_file_mixes_no_two_laws(key, source, edited, tmp_path, cli):
    module = tmp_path.name
    head = f"from {module}_size import scale\nfrom pathlib import Path\n"
    head += "read = lambda: float(Path(__file__).with_name('size').read_text())\n"
    (tmp_path / "mine.py").write_text(head + source)
    (tmp_path / f"{module}_size.py").write_text("scale = lambda: 1")
    (tmp_path / "size").write_text("1")
    config = {"kind": "functional_table", key: "mine.py:f", "paths": 2000, "batch": 1000}
    (tmp_path / "t.yaml").write_text(json.dumps(config | {"backend": "numpy"}))
    build = functools.partial(evtsim.run_study, tmp_path / "t.yaml", tmp_path / "out", workers=1)
    build(shard="1/2")
    file = tmp_path / edited.format(module)
    file.write_text(file.read_text().replace("1", "2.0"))
    with pytest.raises(InputError, match="has changed"):
        build(shard="2/2")
    build(redo_changed=True)
    done = cli("table", "build", tmp_path / "t.yaml", "--out", tmp_path / "out", "--redo-changed")
    assert done.status == 0
    assert evtsim.load_table(tmp_path / "out").quantile(0.5) == pytest.approx(1.655, abs=0.06)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"functional": "kolmogorof"}, "Did you mean 'kolmogorov'"),
        ({"params": {"end": [0.5, 1.5], "c": 1}}, "end of an interval"),
        ({"params": {"end": [0.5, 0.5], "c": 1}}, "twice"),
        ({"params": {"end": [], "c": 1}}, "from 1 to"),
        ({"params": {"end": 1}}, "required argument: 'c'"),
        ({"params": {"end": 1, "c": ["a", 1]}}, "Each value of c"),
        ({"params": {"end": list(range(200)), "c": list(range(200))}}, "40,000 nodes"),
        ({"process": "brownian"}, "process must be one of"),
    ],
)
def test_a_bad_config_is_refused_before_any_work(change, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOURCE)
    with pytest.raises(InputError, match=message):
        evtsim.run_study(CONFIG | change, out="out")
    assert not list(tmp_path.rglob("*.parquet"))


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if "watson" in name else pytest.mark.slow)
        for name in bundled_configs()
        if name.startswith("functionals/")
    ],
)
def test_a_bundled_table(name, tmp_path):
    evtsim.run_study(name, out=tmp_path, overrides={"paths": 50_000}, workers=1)
    table, short = (
        evtsim.load_table(tmp_path),
        name.removeprefix("functionals/").replace("stable-", "stable "),
    )
    point = {"alpha": 1.5, "beta": -1} if table.params else {}
    p, true = (
        (0.05, -1.941) if short == "dickey-fuller" else (0.95, LAWS[short].quantiles([0.95])[0])
    )
    assert abs(table.quantile(p, **point) - true) < 4 * table.quantile_se(p, **point)


def test_a_released_bridge_table_opens(cli):
    table, then = evtsim.load_table(RELEASED / "bridge.npz"), pd.read_csv(RELEASED / "bridge.csv")
    for low, high, p, value, se in then.itertuples(index=False):
        assert table.quantile(p, interval=(low, high)) == pytest.approx(value)
        assert table.quantile_se(p, interval=(low, high)) == pytest.approx(se)
        assert table.p_value(value, interval=(low, high)) == pytest.approx(1 - p)
    chosen = cli("table", "export", RELEASED / "bridge.npz", "--probability", p).out
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(chosen)), then[then.probability == p].reset_index(drop=True)
    )
    with pytest.raises(InputError, match="one of the table's"):
        table.quantile(p, interval=(0.123, 0.9))
    with pytest.raises(InputError, match="does not extrapolate"):
        table.p_value(0.01, interval=(low, high))
    with pytest.raises(InputError, match="Name one file"):
        evtsim.load_table(RELEASED)


@pytest.mark.slow
def test_a_bridge_table_interpolates_between_its_probabilities(tmp_path):
    config = {"kind": "bridge_quantiles", "probabilities": [0.99, 0.8, 0.9, 0.95], "paths": 200_000}
    evtsim.run_study(config, out=tmp_path, workers=1)
    table = evtsim.load_table(tmp_path)
    assert (
        abs(table.quantile(0.975) - stats.kstwobign.ppf(0.975))
        < 4 * table.quantile_se(0.975)
        < 0.03
    )


def test_the_stored_sample_still_verifies(cli):
    assert (
        cli(
            "table",
            "verify",
            RELEASED / "functional.npz",
            "--seed",
            1,
            "--backend",
            "numpy",
            "--entries",
            1,
        ).status
        == 0
    )
