"""Functions are known by their content, so other code's results never mix with theirs."""

import functools
import importlib
import os
import subprocess
import sys
import threading
from pathlib import Path

import numba
import numpy as np
import pytest

import evtsim
from evtsim import EvtsimWarning, InputError
from evtsim._core.fingerprint import content_of

GRID = {"law": {"name": "pareto", "alpha": 2}, "n": 30, "k": 5}


@pytest.fixture
def rerun(run, tmp_path, monkeypatch):
    """Runs a method into one folder, and gives its distinct estimates."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def estimates(method, replicates, **options):
        study = run(
            GRID | {"method": method}, replicates, kind="estimator", out="out", options=options
        )
        return set(study.outcomes()["xi_hat"])

    yield estimates
    for name in ("own_methods", "own_helper", "own_constants"):
        sys.modules.pop(name, None)


def assert_seen(rerun, method, change, name):
    assert rerun(method(), 4) == rerun(method(), 6) == {1}
    change()
    with pytest.raises(InputError, match=f"{name}.* has changed.*redo_changed"):
        rerun(method(), 8)
    assert rerun(method(), 8, redo_changed=True) == rerun(method(), 10) == {2}


@pytest.mark.parametrize("method", ["own_methods.py:f", "own_methods:f"])
@pytest.mark.parametrize("indent", ["", "    "], ids=["at the top", "in the function"])
def test_an_edit_two_imports_away_is_seen(rerun, method, indent):
    Path("own_constants.py").write_text("VALUE = 1")
    Path("own_helper.py").write_text("from own_constants import VALUE")
    lines = ["def f(x, k):", "    return own_helper.VALUE"]
    lines.insert(bool(indent), f"{indent}import own_helper")
    Path("own_methods.py").write_text("\n".join(lines))
    edit = functools.partial(Path("own_constants.py").write_text, "VALUE = 2")
    assert_seen(rerun, lambda: method, edit, "the module own_constants")


@pytest.mark.parametrize("how", ["reloaded", "only edited", "replaced", "passed"])
def test_a_modules_new_function_is_seen(rerun, how):
    Path("own_methods.py").write_text("def f(x, k): return 1")
    module = importlib.import_module("own_methods")

    def change():
        if how == "replaced":
            module.f = lambda x, k: 2
            return
        Path("own_methods.py").write_text("def f(x, k): return 2")
        if how != "only edited":
            importlib.reload(module)

    assert_seen(rerun, lambda: module.f if how == "passed" else "own_methods:f", change, "")


@pytest.mark.parametrize("passed", [True, False])
def test_a_notebooks_changed_constant_is_seen(rerun, monkeypatch, passed):
    cells = {"__name__": "__main__"}
    exec("VALUE = 1\ndef inner(): return VALUE\ndef f(x, k): return inner()", cells)
    monkeypatch.setattr("__main__.f", cells["f"], raising=False)
    method = cells["f"] if passed else "__main__:f"
    assert_seen(rerun, lambda: method, lambda: cells.update(VALUE=2), "the function .*:f")


def test_a_function_that_fills_its_own_cache_is_still_the_same(rerun):
    cache = {}
    for replicates in (2, 4):
        assert rerun(lambda x, k: cache.setdefault(x[0], 1), replicates) == {1}
    assert len(cache) == 4


def made(value, wrap=lambda f: f):
    return wrap(lambda x: value)


def instance(value):
    class Method:
        def __call__(self, x):
            return self.value

    method = Method()
    method.value = value
    return method


@pytest.mark.parametrize(
    "make",
    [
        made,
        instance,
        lambda value: made(np.full(2000, 1) + (np.arange(2000) == 1000) * value),
        lambda value: made({"a": {value, "b"}}),
        lambda value: made(value, numba.njit),
        lambda value: made(value, functools.cache),
        lambda value: made(value, np.vectorize),
        lambda value: functools.partial(np.add, value),
        lambda value: eval(f"lambda x, y={value}: y"),
        lambda value: eval(f"lambda x: [y + {value} for y in x]"),
        lambda value: made([np.mean, np.median][value - 1]),
        lambda value: made([np.sin, np.cos][value - 1]),
    ],
)
def test_content_is_all_that_counts(make):
    assert content_of(make(1)).digest == content_of(make(1)).digest != content_of(make(2)).digest


def test_a_function_that_cannot_be_sent_runs_here_with_a_warning(run):
    lock = threading.Lock()
    grid = GRID | {"method": lambda x, k: {"pid": lock and os.getpid()}}
    with pytest.warns(EvtsimWarning, match="this process alone"):
        study = run(grid, options={"workers": 2})
    assert study.summary["pid.mean"][0] == os.getpid()


@pytest.mark.slow
def test_a_scripts_functions_run_on_workers_and_resume_in_another_process(run):
    Path("own_helper.py").write_text("SCALE = 1")
    Path("script.py").write_text(
        "import sys, evtsim, own_helper\n"
        "own_helper.SCALE = 3  # which a fresh import would not have\n"
        "def law(rng): return own_helper.SCALE + 0 * rng.random()\n"
        "grid = {'law': law, 'method': lambda u: {'u': u, 'away': sys.argv[0] == '-c'}}\n"
        "config = {'kind': 'simulation', 'replicates': int(sys.argv[1]), 'grid': grid}\n"
        "evtsim.run_study(config, 'out', workers=2)\n"
    )
    for replicates in ("8", "16"):
        subprocess.run([sys.executable, "script.py", replicates], check=True, timeout=300)
    row = evtsim.load_study("out").summary.iloc[0]
    assert (row["replicates"], row["u.mean"], row["away.mean"]) == (16, 3, 1)
    assert {path.suffix for path in Path("out/store").rglob("*.*")} <= {
        ".json",
        ".parquet",
        ".png",
        ".pdf",
    }
