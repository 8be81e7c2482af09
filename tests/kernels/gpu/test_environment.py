"""Living beside the user's own JAX, and without it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import evtsim

PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"


def python(code, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != PREALLOCATE}
    run = subprocess.run(
        [sys.executable, "-c", code],
        env=inherited | {"JAX_PLATFORMS": "cpu"} | environment,
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.fixture
def jax():
    return pytest.importorskip("jax")


def test_other_back_ends_never_import_jax():
    code = """
import sys, evtsim
evtsim.critical_values(0.25, paths=2000, backend="numpy")
evtsim.sample_stable(1.5, 0, 3)
print("jax" in sys.modules)
"""
    assert python(code) == "False\n"


def test_without_jax_the_message_gives_the_install_command(monkeypatch, cli):
    monkeypatch.setitem(sys.modules, "jax", None)
    with pytest.raises(ValueError, match=r"pip install .*\[jax\]"):
        evtsim.sample_bridge(backend="jax")
    run = cli("critical", "--xi", 0.2, "--paths", 1000, "--backend", "jax")
    assert (run.status, "[cuda]" in run.err, "Traceback" in run.err) == (2, True, False)


@pytest.mark.slow
def test_unusual_settings_change_nothing_and_are_left_alone(jax, cases):
    expected = {unit: case.values("jax", 20) for unit, case in cases.items()}
    unusual = {
        "jax_enable_x64": True,
        "jax_numpy_dtype_promotion": "strict",
        "jax_numpy_rank_promotion": "raise",
        "jax_debug_nans": True,
        "jax_debug_infs": True,
        "jax_disable_jit": True,
        "jax_transfer_guard_host_to_device": "disallow",
    }
    usual = dict(jax.config.values)
    try:
        for name, value in unusual.items():
            jax.config.update(name, value)
        for unit, case in cases.items():
            assert np.array_equal(case.values("jax", 20), expected[unit])
        assert jax.config.values == usual | unusual
    finally:
        for name in unusual:
            jax.config.update(name, usual[name])


def test_the_users_arrays_keep_their_precision(jax, cases):
    before = jax.numpy.zeros(1).dtype, dict(jax.config.values)
    assert cases["stable draw"].call("jax", 1).dtype == np.float64
    assert (jax.numpy.zeros(1).dtype, jax.config.values) == before


def test_a_kernel_runs_inside_the_users_trace(jax, cases):
    expected = cases["normal"].call("jax", 1)
    assert np.array_equal(jax.jit(lambda: cases["normal"].call("jax", 1))(), expected)


@pytest.mark.slow
def test_every_device_works_and_the_values_are_those_of_one(jax):
    code = """
import json, jax, numpy as np
from benchmarks import twins
from evtsim_kernels.gpu import device, tiles

def places(offset, count):
    return jax.jit(lambda: 0)().devices().pop().id

def values():
    bridge = twins.bridge(twins.band_plan(0.2, "published", twins.band_times(0.2, 0.2, 16)))
    return [bridge.values("jax", 17_000), twins.stable(1.5, 1).values("jax", 200)]

def state():
    return [device.describe(), device.batch_size(256), tiles.each_tile(places, 30, 10)]

with jax.default_device(jax.devices()[1]):
    alone, one = values(), state()
print(json.dumps([one, state(), all(map(np.array_equal, alone, values()))]))
"""
    output = python(code, XLA_FLAGS="--xla_force_host_platform_device_count=2")
    one, both, same = json.loads(output)
    assert (one[0], one[2]) == ("cpu", [1, 1, 1])
    assert both == ["cpu (2 devices)", 2 * one[1], [0, 1, 0]]
    assert same


@pytest.mark.parametrize(
    ("first", "environment", "expected"),
    [("", {}, "false None"), ("import jax", {}, "None None"), ("", {PREALLOCATE: "1"}, "1 1")],
)
@pytest.mark.slow
def test_memory_is_taken_as_needed_unless_the_user_has_a_say(jax, first, environment, expected):
    code = f"""
{first}
import os
from evtsim_kernels.gpu import device
import jax

seen, start = [], jax.local_devices
jax.local_devices = lambda **options: seen.append(os.environ.get({PREALLOCATE!r})) or start()
device.describe()
print(seen[0], os.environ.get({PREALLOCATE!r}))
"""
    assert python(code, **environment).strip() == expected
