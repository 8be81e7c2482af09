"""Whole studies on the JAX back end."""

import json

import pandas as pd
import pytest

pytest.importorskip("jax")

METHOD = """
import os, pathlib, time

def first(x, k):
    '''The largest value, once two processes have each drawn a sample.'''
    here = pathlib.Path(__file__).parent
    (here / f"{os.getpid()}.pid").touch()
    deadline = time.monotonic() + 120
    while len(list(here.glob("*.pid"))) < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    return x[0]
"""

CONFIG = """
kind: estimator
seed: 1
replicates: 20
backend: jax
grid:
  law: [{name: pareto, alpha: 3}, {name: stable, alpha: 1.5, beta: 1}]
  n: 200
  k: 20
  method: mine.py:first
"""


@pytest.mark.guarantee
def test_workers_share_the_device_and_give_the_bytes_of_one_process(tmp_path, cli):
    (tmp_path / "mine.py").write_text(METHOD)
    (config := tmp_path / "study.yaml").write_text(CONFIG)
    runs = {"two": ("--workers", 2), "one": ("--workers", 1), "numba": ("--backend", "numba")}
    for name, options in runs.items():
        assert cli("run", config, "--out", tmp_path / name, *options).status == 0
        assert len(list(tmp_path.glob("*.pid"))) >= 2
    two, one, numba = (tmp_path / name / "summary.csv" for name in runs)
    assert two.read_bytes() == one.read_bytes()
    pd.testing.assert_frame_equal(pd.read_csv(two), pd.read_csv(numba), rtol=1e-8)

    from evtsim_kernels.gpu.device import describe

    assert json.loads((tmp_path / "two" / "manifest.json").read_text())["device"] == describe()
