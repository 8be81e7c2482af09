"""What can be known of the GPU's programs without one, and the tests that need one."""

from types import SimpleNamespace

import pytest

import evtsim
from benchmarks import twins

jax = pytest.importorskip("jax")

from evtsim_kernels.gpu import (  # noqa: E402
    device,
    draws,
    random,
    tiles,
)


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


@pytest.mark.guarantee
@pytest.mark.parametrize("unit", twins.cases())
def test_a_gpus_programs_agree_with_the_twins(card, cases, unit):
    case = cases[unit]
    assert case.error("numpy", 1100 if case.path_to_a_lane else 11) <= case.tolerance


def test_a_cards_blocks_agree_with_the_twins(card):
    for case in (twins.top(0.25, 5000, 1300), twins.ratios(0.25, 20, 101)):
        assert case.error("numpy", 11) <= case.tolerance


@pytest.mark.parametrize("count", [20_000, 10**5, 524_289, 10**6, 2**20 + 1, 6 * 10**7])
def test_a_cards_tiles_are_nearly_full(monkeypatch, count):
    cards(monkeypatch, 60)
    assert count / (count + -count % device.layout(256, count).lanes) >= 0.8
    for k in (10, 100, 101, 513, 1001, 70_000, 2**20 + 1):
        rows, width = device.block_shape(k, few := count // 10)
        assert few * k / ((few + -few % rows) * (k + -k % width)) >= 0.8
        assert rows * width <= 2**20 and width == device.block_shape(k)[1]


def test_a_cpu_keeps_the_keys_apart_from_the_draws():
    """If they are fused, the CPU compiler of JAX 0.11.0 to 0.12.0 never finishes."""
    with tiles.settings(), jax.default_device(jax.devices("cpu")[0]):
        lowered = draws._draws.lower(random.uniform, 1024, random.origin((1, 2), 0, 0, 5, 0))
        assert " conditional(" in lowered.compile().as_text()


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
