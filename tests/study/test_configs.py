from pathlib import Path

import numpy as np
import pytest

from evtsim import InputError, run_study
from evtsim._study import configs
from evtsim._study.configs import bundled_configs, load_config
from evtsim._study.document import parse_yaml

START = "kind: toy\nreplicates: 10\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 30)
)
MERGE_BOMB = "a0: &a0 {x: 1}\n" + "".join(
    f"a{i}: &a{i} {{<<: [*a{i - 1}, *a{i - 1}]}}\n" for i in range(1, 60)
)
DEEP_ALIASES = "a0: &a0 x\n" + "".join(f"a{i}: &a{i} [[[[*a{i - 1}]]]]\n" for i in range(1, 20))
BAD = {
    "top key": ("kind: toy\nreplicats: 10\n", "line 2: replicats", "Did you mean 'replicates'"),
    "kind": ("kind: tov\n", "line 1: kind", "Did you mean 'toy'"),
    "kind's key": ("seed: 1\nknid: toy\n", "line 2: knid", "Did you mean 'kind'"),
    "no kind": ("seed: 1\n", "kind", "toy"),
    "missing": ("kind: toy\n", "line 1: replicates", "missing"),
    "nested": (START + "grid:\n  k: 3\n  lwa: 1\n", "line 5: grid.lwa", "Did you mean 'law'"),
    "misplaced": (START + "k: 3\n", "line 3: k", "Did you mean 'grid.k'"),
    "too deep": (START + "grid:\n  seed: 3\n", "line 4: grid.seed", "top level"),
    "in a list": (START + "grid:\n  k:\n  - 3\n  - 0\n", "line 6: grid.k[1]", "1, not 0"),
    "in a union in a list": (
        START + "grid:\n  law:\n  - name: normal\n  - name: pareto\n    alpah: 3\n",
        "line 7: grid.law[1].alpah",
        "Did you mean 'alpha'",
    ),
    "in a bare union": (
        START + "grid:\n  law:\n    name: pareto\n    alpha: -1\n",
        "line 6: grid.law.alpha",
        "greater than 0, not -1",
    ),
    "tag": (START + "grid:\n  law:\n  - name: paretto\n", "line 5: grid.law[0].name", "'pareto'?"),
    "literal": (START + "grid: {side: [upper, lowr]}\n", "line 3: grid.side[1]", "'lower'?"),
    "bare literal": (START + "grid: {side: uper}\n", "line 3: grid.side", "'upper'?"),
    "fraction": ("kind: toy\nreplicates: 2.5\n", "line 2: replicates", "whole number, not 2.5"),
    "boolean": ("kind: toy\nreplicates: true\n", "line 2: replicates", "whole number"),
    "validator": (START + "hook: none.py\n", "line 3: hook", "there is no file none.py"),
    "cells": (START + "grid: {k: 13}\n", "unlucky"),
    "duplicate": (START + "replicates: 20\n", "line 3: replicates", "line 2"),
    "syntax": (START + "grid: {k: [1, 2}\n", "line 3", "not valid YAML"),
    "tab": (START + "grid:\n\tk: 1\n", "line 4", "not valid YAML"),
    "control": (START + "title: \x00\n", "not valid YAML"),
    "version": ("%YAML 1.7\n---\n" + START, "YAML"),
    "two documents": (START + "---\n" + START, "line 3"),
    "empty": ("", "mapping"),
    "list": ("- 1\n", "mapping"),
    "list as key": (START + "[1]: 2\n", "line 3", "key"),
    "long number": (START + f"seed: {'9' * 5000}\n", "line 3", "cannot read"),
    "later format": (START + "format: 2\nnew: 1\n", "line 3: format", "Upgrade"),
    "object": (START + "title: !!python/object/apply:os.mkdir [out]\n", "line 3", "not allowed"),
    "aliases": (BOMB, "limit"),
    "merges": (MERGE_BOMB, "limit"),
    "cycle": ("a: &a [*a]\n", "line 1", "holds itself"),
    "depth": ("a: " + "[" * 500 + "]" * 500, "limit"),
    "depth by aliases": (DEEP_ALIASES, "limit"),
    "size": (START + "#" * 300_000, "limit"),
    "grid": (START + f"grid: {{k: {[*range(400)]}, n: {[*range(400)]}}}", "160,000", "100,000"),
    "chunks": ("kind: toy\nreplicates: 1e18\n", "line 2: replicates", "limit is 10,000,000"),
}


@pytest.mark.parametrize("case", BAD)
def test_a_bad_config_is_explained_and_nothing_is_written(cli, case):
    text, *expected = BAD[case]
    Path("bad.yaml").write_text(text)
    result = cli("run", "bad.yaml", "--out", "out")
    assert result.status == 2
    assert result.err.startswith("Error: bad.yaml")
    assert len(result.err.splitlines()) == 1
    for words in expected:
        assert words in result.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--set", "grid.kk=3"], "--set grid.kk=3: grid.kk: unknown key 'kk'. Did you mean 'k'?"),
        (["--set", "gird.k=3"], "--set gird.k=3: gird: unknown key 'gird'. Did you mean 'grid'?"),
        (["--set", "grid.k=[3, 0]"], "--set grid.k=[3, 0]: grid.k[1]: must be greater"),
        (["--set", "grid.law.2.alpha=1"], "grid.law is a list of 2"),
        (["--set", "seed.x=1"], "seed has no keys"),
        (["--set", "seed"], "KEY=VALUE"),
        (["--set", "seed=[1"], "--set seed=[1: this is not valid YAML"),
        (["--backend", "numpi"], "Did you mean 'numpy'?"),
        (["--workers", "0"], "workers must be"),
        (["--shard", "0/2"], "counts from 1"),
        (["--shard", "3/2"], "'3/2'"),
        (["--shard", "half"], "I/N"),
    ],
)
def test_a_bad_option_is_explained(cli, toy, options, expected):
    result = cli("run", toy, "--out", "out", *options)
    assert result.status == 2
    assert expected in result.err
    assert not Path("out").exists()


def test_overrides_reach_into_lists(toy):
    typed = load_config(toy, ["replicates=1e4", "grid.law[1].alpha=2.5", "grid.k=[7, 8]"]).model
    given = {"replicates": 10_000, "grid.law.1.alpha": 2.5, "grid.k": np.array([7, 8])}
    assert typed == load_config(toy, given).model
    assert (typed.replicates, typed.grid.law[1].alpha, typed.grid.k) == (10_000, 2.5, [7, 8])


def test_yaml_is_version_1_2_and_plain():
    text = "a: &a {x: 1e3, y: no}\nb: {<<: *a, y: 010}\nc: 2020-01-01\nd: [~, true, 1_000]\n"
    assert parse_yaml(text, "t").data == {
        "a": {"x": 1000.0, "y": "no"},
        "b": {"x": 1000.0, "y": 10},
        "c": "2020-01-01",
        "d": [None, True, 1000],
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_files_from_windows_editors_are_read(encoding):
    Path("w.yaml").write_text(START + "title: ξ\n", encoding=encoding, newline="\r\n")
    assert load_config("w.yaml").model.title == "ξ"


def test_a_config_in_windows_1252_is_read():
    Path("w.yaml").write_text(START + "title: Fréchet\n", encoding="cp1252")
    assert load_config("w.yaml").model.title == "Fréchet"


def test_a_mapping_is_checked_and_left_unchanged():
    config = {"kind": "toy", "replicates": 5, "grid": {"k": (2, np.int64(3))}}
    assert list(run_study(config, "out", overrides={"grid.k.0": 4}).summary["k"]) == [4, 3]
    assert config["grid"]["k"] == (2, 3)
    with pytest.raises(InputError, match=r"hook: .* not a set"):
        run_study(config | {"hook": {1}}, "other")


def test_a_bundled_config_runs_by_name_and_is_listed(cli, toy, monkeypatch):
    monkeypatch.setattr(configs, "bundled_configs", lambda: {"paper/fig1": toy.absolute()})
    by_name = ("run", "paper/fig1", "--out", "paper/fig1")
    assert "replicates  20\n" in cli(*by_name, "--set", "replicates=5").out
    assert "replicates  180\n" in cli(*by_name).out
    assert "Did you mean 'paper/fig1'?" in cli("run", "paper/fig11", "--out", "out").err
    assert "paper/fig1  toy" in cli("list").out


def test_a_bundled_config_can_be_copied(cli, tmp_path):
    (tmp_path / "my.yaml").write_text(cli("show", "ghosh-resnick/theorem3-2").out, "utf-8")
    assert load_config(tmp_path / "my.yaml").model.title.endswith("0 < ξ < 1")
    wrong = cli("show", "gardes/fig")
    assert wrong.status == 2 and "Did you mean 'gardes/fig1'?" in wrong.err


@pytest.mark.parametrize("name", bundled_configs())
def test_every_bundled_config_is_valid(name):
    config = load_config(name)
    assert config.model.kind == config.document.data["kind"]
