"""Which chunks a run makes when some are damaged, or when two cells want the same ones."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import toy_kind
from evtsim import run_study


def test_a_resubmitted_shard_redoes_its_damaged_chunk(cli, toy, simulated):
    shard = ("run", toy, "--out", "out", "--shard", "2/3", "--workers", 1)
    assert cli(*shard).status == 0
    chunk = min(Path("out").rglob("*.parquet"))
    whole = chunk.read_bytes()
    chunk.write_bytes(whole[:20] + bytes([whole[20] ^ 1]) + whole[21:])
    simulated()
    assert cli(*shard).status == 0
    start, stop = map(int, chunk.stem.split("-"))
    assert [entry[1:] for entry in simulated()] == [(start, stop)]
    assert "damaged" not in cli("status", "out").out


@pytest.mark.parametrize("counts", [(15, 45), (45, 15)])
def test_cells_that_differ_only_in_replicates_share_them(toy, simulated, monkeypatch, counts):
    cells = toy_kind.Toy.cells

    def twice(*arguments):
        return [replace(cells(*arguments)[0], replicates=count) for count in counts]

    monkeypatch.setattr(toy_kind.Toy, "cells", twice)
    summary = run_study(toy, "out", workers=1).summary
    means = [np.random.default_rng([1, r]).normal(0, 1, 2).mean() for r in range(45)]
    assert list(summary["replicates"]) == list(counts)
    assert list(summary["mean"]) == [np.mean(means[:count]) for count in counts]
    assert sum(stop - start for _, start, stop in simulated()) == 45
