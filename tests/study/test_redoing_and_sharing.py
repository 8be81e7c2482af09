"""Which chunks a run makes when some are damaged, or when two cells want the same ones."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import toy_kind
from evtsim import load_study, run_study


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


def test_a_label_names_rows_and_reruns_nothing(toy, simulated, monkeypatch):
    plain, cells = run_study(toy, "out", workers=1), toy_kind.Toy.cells
    assert "labels" not in Path("out/store/study.json").read_text()

    def labelled(*arguments):
        *others, last = cells(*arguments)
        return [*others, replace(last, labels={"law": "Heavy"})]

    monkeypatch.setattr(toy_kind.Toy, "cells", labelled)
    simulated()
    run_study(toy, "out", workers=1, overrides={"figures.size": "column"})
    study = load_study("out")
    assert simulated() == []
    assert list(study.summary)[:2] == ["law", "law.label"]
    assert study.summary.drop(columns="law.label").equals(plain.summary)
    assert study.outcomes(law="Heavy").equals(plain.outcomes(3))
    assert study.outcomes(law="pareto").equals(plain.outcomes(2))
    assert study.outcomes(law="pareto", k=5).equals(plain.outcomes(3))


def test_chunks_may_differ_in_their_columns(toy, monkeypatch):
    simulate = toy_kind.KIND.simulate

    def sometimes(cell, start, stop, context):
        count = stop - start
        more = {10: {"flag": np.ones(count, bool), "word": np.full(count, "a")}}.get(start, {})
        early = {"early": np.arange(count)} if start == 0 else {}
        return simulate(cell, start, stop, context) | more | early

    monkeypatch.setattr(toy_kind.KIND, "simulate", sometimes)
    arrays = run_study(toy, "out", workers=1).arrays(0)
    np.testing.assert_array_equal(arrays["flag"], [np.nan] * 10 + [1] * 10 + [np.nan] * 25)
    np.testing.assert_array_equal(arrays["early"], [*range(10)] + [np.nan] * 35)
    assert list(arrays["word"]) == [None] * 10 + ["a"] * 10 + [None] * 25
