"""On real kinds, the results have the same bytes however the work is split, stopped or resumed."""

import itertools
import json
import os

import pandas as pd
import pytest
from ruamel.yaml import YAML

from evtsim import run_study
from guaranteed import CONFIGS, chunks, results, smaller, without_figures

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and POSIX signals")


@pytest.fixture(autouse=True)
def no_figures():
    with without_figures():
        yield


@pytest.mark.parametrize("name", CONFIGS)
def test_shards_and_growth_give_the_same_bytes(name, whole_results):
    run_study(CONFIGS[name], "out", workers=1, overrides=smaller(name))
    kept = chunks("out")
    for shard in ("3/3", "1/2", "1/3", "2/3"):
        run_study(CONFIGS[name], "out", workers=1, shard=shard)
    assert results("out") == whole_results(name)
    assert kept.items() <= chunks("out").items()


@pytest.mark.parametrize("name", CONFIGS)
def test_the_shards_that_status_names_replace_lost_chunks(name, whole_results, cli):
    run_study(CONFIGS[name], "out", workers=1, shard="1/5")
    run_study(CONFIGS[name], "out", workers=1)
    first, *others = sorted(chunks("out"))
    first.write_bytes(first.read_bytes()[:-1])
    for path in others[1::4]:
        path.unlink()
    for shard in json.loads(cli("status", "out", "--json").out)["missing_shards"]:
        run_study("out", "out", workers=1, shard=(shard, 5))
    assert cli("status", "out").status == 0
    assert results("out") == whole_results(name)


@pytest.mark.parametrize("name", ["simulation", "simulation-built-in"])
def test_cells_that_share_samples_give_what_each_gives_alone(name, whole_results):
    grid = YAML(typ="safe").load(CONFIGS[name])["grid"]
    for method, k in itertools.product(grid["method"], grid["k"]):
        # A setting that nothing takes is refused, so a method without k needs company.
        methods = [method, "hill"] if method.endswith("first_value") else [method]
        alone = {"grid.method": methods, "grid.k": k, "chunk": 170}
        run_study(CONFIGS[name], "out", workers=1, overrides=alone)
    kept = chunks("out")
    run_study(CONFIGS[name], "out", workers=1)
    assert results("out") == whole_results(name) and chunks("out") == kept


@pytest.mark.guarantee
@pytest.mark.parametrize("name", CONFIGS)
def test_other_processes_give_the_same_bytes(name, whole_results, monkeypatch):
    from evtsim._study import job, workers

    # This process would finish so small a study before the others had started.
    monkeypatch.setattr(job, "Workers", lambda *_, **__: workers.Workers(2, here=False))
    run_study(CONFIGS[name], "out", workers=2)
    assert results("out") == whole_results(name)


@pytest.mark.guarantee
@pytest.mark.parametrize("name", CONFIGS)
def test_jax_agrees_with_numba(name):
    pytest.importorskip("jax")
    numba = run_study(CONFIGS[name], "numba", workers=1, overrides=smaller(name)).summary
    jax = run_study(CONFIGS[name], "jax", workers=1, overrides=smaller(name), backend="jax").summary
    pd.testing.assert_frame_equal(jax, numba, rtol=1e-4, atol=1e-6)  # Brownian paths are float32.


def kill_again_and_again(spawn, *arguments):
    """Gives the number of kills in each study and phase."""
    killer = spawn("-m", "guaranteed.killer", *arguments)
    output = killer.communicate(timeout=3600)[0]
    assert killer.returncode == 0, output
    counts = json.loads(output.splitlines()[-1])
    print(counts)
    return [study[phase] for study in counts.values() for phase in ("simulating", "collecting")]


@needs_fork
@pytest.mark.guarantee
def test_kill_9_loses_nothing(spawn):
    assert sum(kill_again_and_again(spawn, 1, 3)) >= 2 * len(CONFIGS)


@needs_fork
@pytest.mark.slow
def test_hundreds_of_kills_end_in_the_same_bytes(spawn):
    kills = kill_again_and_again(spawn, 4, 7, "--figures")
    assert sum(kills) >= 300 and min(kills) >= 8
