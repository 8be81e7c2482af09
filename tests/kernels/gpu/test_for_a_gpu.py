"""What can be known of the GPU's programs without one, and the tests that need one."""

from types import SimpleNamespace

import pytest

import evtsim
from benchmarks import gpu as command
from benchmarks import twins

jax = pytest.importorskip("jax")

from evtsim_kernels.gpu import device  # noqa: E402


class Card(SimpleNamespace):
    platform = "gpu"
    __hash__ = object.__hash__

    def memory_stats(self):
        return {"bytes_limit": self.gigabytes * 10**9}


def cards(monkeypatch, *gigabytes):
    found = [Card(device_kind=f"Card {size}GB", gigabytes=size) for size in gigabytes]
    monkeypatch.setattr(device, "devices", lambda: found)


def on_cpu():
    return device.describe().startswith("cpu")


def test_cards_are_named_and_counted(monkeypatch):
    cards(monkeypatch, 80, 80, 16)
    assert device.describe() == "2 x Card 80GB, 1 x Card 16GB"


def test_tiles_and_batches_follow_the_memory(monkeypatch):
    cards(monkeypatch, 60)
    lanes, batch = device.layout().lanes, device.batch_size(256)
    assert lanes > 10**6
    cards(monkeypatch, 60, 60, 60)
    assert device.batch_size(256) == 3 * batch
    cards(monkeypatch, 60, 3)
    assert device.layout().lanes == lanes // 8


@pytest.mark.parametrize("cost", [1, 136, 2**14, 2**14 + 1, 10**6, 10**9, 10**13])
def test_a_batch_is_whole_tiles_of_bounded_cost(monkeypatch, cost):
    cards(monkeypatch, 60, 60)
    size = device.batch_size(cost)
    assert size > 0
    assert size % (2 * device.layout(cost).lanes) == 0
    assert size * cost <= 2 * max(2**34, cost)


@pytest.mark.parametrize("unit", twins.cases())
def test_a_gpus_programs_agree_with_the_twins(card, cases, unit):
    case = cases[unit]
    assert case.error("numpy", 1100 if case.path_to_a_lane else 11) <= case.tolerance


def test_the_gpu_command_refuses_a_cpu(monkeypatch, capsys):
    monkeypatch.setattr(device, "describe", lambda: "cpu")
    assert command.main([]) == 2
    captured = capsys.readouterr()
    assert "no GPU" in captured.err
    assert "--allow-cpu" in captured.err
    assert captured.out == ""


def test_the_gpu_command_on_a_cpu_claims_no_gpu_figure(capsys):
    with jax.default_device("cpu"):
        assert command.main(["--allow-cpu"]) == 0
    out = capsys.readouterr().out
    assert "none of this is a GPU figure" in out
    assert "band step, on cpu" in out
    assert "goal" not in out


def test_the_gpu_command_times_nothing_after_a_failed_check(monkeypatch, capsys):
    wrong = twins.stable(1.5, 1)._replace(tolerance=0.0)
    monkeypatch.setattr(twins, "cases", lambda: {"stable draw": wrong})
    assert command.main(["--allow-cpu"]) == 1
    out = capsys.readouterr().out
    assert "FAILED stable draw" in out
    assert "/s" not in out


@pytest.mark.gpu
class TestOnAGpu:
    @pytest.fixture(autouse=True)
    def _needs_a_gpu(self):
        if on_cpu():
            pytest.skip("JAX has no GPU")

    def test_the_result_names_the_card(self):
        found = evtsim.bridge_quantiles(0.95, paths=10**8, backend="jax")
        assert jax.local_devices()[0].device_kind in found.device
        assert found.notes == ()
        assert found.values == pytest.approx(1.35810, abs=4 * found.se + 5e-4 * 1.35810)

    def test_every_card_agrees_with_numba_over_several_tiles(self, cases):
        count = device.layout().lanes * len(device.devices()) + 1001
        for unit in ("band step", "integral step", "S and T"):
            assert cases[unit].error("numba", count) <= cases[unit].tolerance

    def test_a_tile_of_bridges_stores_no_steps(self):
        plan = twins.band_plan(0.25, "corrected", twins.band_times(0.25, 0.2, 8192))
        card = device.devices()[0]
        before = card.memory_stats()["peak_bytes_in_use"]
        twins.bridge(plan).call("jax", device.layout().lanes)
        assert card.memory_stats()["peak_bytes_in_use"] - before < 512 * device.layout().lanes
