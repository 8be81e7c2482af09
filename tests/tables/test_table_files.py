"""The table format, its exports, and what a damaged file does."""

import dataclasses
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim._tables import catalogue, format, straightness

SAMPLE = Path(__file__).parents[1] / "formats" / "tables-1" / "critical.npz"


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    content, original, path = SAMPLE.read_bytes(), format.read_table(SAMPLE), tmp_path / "t.npz"
    for at in range(0, len(content), 7):
        flipped = content[:at] + bytes([content[at] ^ 0x10]) + content[at + 1 :]
        for damaged in (flipped, content[:at]):
            path.write_bytes(damaged)
            try:
                table = format.read_table(path)
            except evtsim.InputError as error:
                assert "damaged" in str(error)
            else:  # a field of the archive that nothing reads
                np.testing.assert_equal(dict(table.arrays), dict(original.arrays))


def test_an_edited_value_fails_the_checksum(tmp_path):
    members = dict(np.load(SAMPLE))
    members["array.c"] = members["array.c"] * np.float32(1.01)
    np.savez(tmp_path / "t.npz", **members)
    with pytest.raises(evtsim.InputError, match="checksum"):
        format.read_table(tmp_path / "t.npz")


def test_a_later_format_is_refused(tmp_path, monkeypatch, cli):
    table = dataclasses.replace(format.read_table(SAMPLE), discrete=["xi"])
    with monkeypatch.context() as patch:
        patch.setattr(format, "FORMAT", 3)
        format.write_table(table, tmp_path / "t.npz")
    done = cli("table", "show", tmp_path / "t.npz")
    assert done.status == 2 and "format 3" in done.err and "Upgrade" in done.err


def test_verify_fails_a_wrong_table(tmp_path, cli):
    table = catalogue.shipped("published-gumbel")
    wrong = dataclasses.replace(table, arrays={**table.arrays, "d": table.arrays["d"] * 1.05})
    format.write_table(wrong, tmp_path / "t.npz")
    done = cli("table", "verify", tmp_path, "--entries", 1, "--paths", 2e5, "--seed", 1)
    assert done.status == 1 and "standard errors off" in done.err


def test_exports_hold_the_looked_up_values(cli, tmp_path):
    chosen = ("table", "export", "corrected", "--xi", "-0.5,0.25", "--eps", 0.2, "--level", 0.95)
    found = evtsim.critical_values(0.25)
    frame = pd.read_csv(io.StringIO(cli(*chosen).out))
    assert frame.xi.tolist() == [-0.5, 0.25] and frame.d[1] == pytest.approx(found.d, rel=1e-14)
    stored = json.loads(cli(*chosen, "--format", "json").out)
    assert stored["entries"][1]["c"] == found.c and stored["paths"] == found.paths
    assert f" {found.c:.4f} ({found.c_se:.4f}) |" in cli(*chosen, "--format", "markdown").out
    cli(*chosen, "--out", tmp_path / "t.tex")
    assert r"corrected & $-$0.5 & 0.2 & 0.95 & " in (tmp_path / "t.tex").read_text()
    assert "longtable" in cli("table", "export", "published", "--format", "latex").out


def test_a_title_stays_text(cli, tmp_path):
    table = format.read_table(SAMPLE)
    config = {**table.config, "title": r"<script> \input{x} 5% $x_{"}
    format.write_table(dataclasses.replace(table, config=config), tmp_path / "t.npz")
    latex = cli("table", "export", tmp_path, "--format", "latex").out
    assert r"\textbackslash{}input\{x\} 5\% \$x\_\{" in latex
    assert "<script>" not in cli("table", "export", tmp_path, "--format", "markdown").out


def test_every_shipped_table_shows_and_exports(cli):
    listing = cli("table", "list").out
    assert listing == cli("table", "show").out
    for name in catalogue.shipped_names():
        assert f"{name}: " in listing
        few = ("--probability", 0.95) if "probability" in catalogue.shipped(name).axes else ()
        assert json.loads(cli("table", "export", name, "--format", "json", *few).out)["entries"]
    assert cli("table", "show", "kiefer").status == cli("table", "show", "envelopes").status == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("show", "corected"), "Did you mean 'corrected'"),
        (("export", "corrected", "--xi", 0.7), "does not reach xi = 0.7"),
        (("export", "published", "--xi", 0), "published-gumbel"),
        (("export", "corrected", "--k", 100), "has no k"),
        (("export", "corrected", "--eps", "a"), "numbers with commas"),
        (("export", "corrected", "--format", "xls"), "csv, json, markdown, latex"),
    ],
)
def test_bad_requests(arguments, message, cli):
    done = cli("table", *arguments)
    assert done.status == 2 and message in done.err


def test_a_parameters_name_stays_text_in_a_header(cli, tmp_path):
    table = evtsim.tabulate_draws(lambda rng, size, **_: rng.random(size), {"<b>|_x_": 1}, 1000)
    file = table.save(tmp_path / "t.npz")
    header = cli("table", "export", file, "--format", "markdown").out.splitlines()[0]
    assert "<b>" not in header and r"\|\_x\_" in header


def test_load_table_opens_every_kind():
    band = evtsim.critical_values(0.25, 0.2, 0.943)
    table, point = evtsim.load_table("corrected"), {"xi": 0.25, "eps": 0.2}
    assert table.quantile(0.943, quantity="d", **point) == pytest.approx(band.d, rel=1e-5)
    assert table.quantile_se(0.943, quantity="c", **point) == pytest.approx(band.c_se, rel=0.01)
    test = straightness.look_up(0.3, 70, 0.95, 0.9)
    table = evtsim.load_table("straightness")
    assert table.p_value(0.9, xi=0.3, k=70) == pytest.approx(test["p_value"], rel=1e-4)
    score = evtsim.load_table("envelopes").quantile(0.95, k=100, **point)
    assert 1.96 < score < 3.4  # that of one point, and Bonferroni's for 80


def test_a_file_or_folder_comes_before_a_shipped_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("corrected").mkdir()
    assert evtsim.load_table("corrected").paths == catalogue.shipped("corrected").paths
    evtsim.load_table(SAMPLE).save("corrected/mine.npz")
    assert evtsim.load_table("corrected").paths == format.read_table(SAMPLE).paths


def test_an_unfinished_rebuild_does_not_serve_the_old_table(tmp_path, cli, monkeypatch):
    config = {"kind": "functional_table", "functional": "kolmogorov", "paths": 2000, "batch": 1000}
    evtsim.run_study(config, tmp_path, workers=1)
    old = (tmp_path / "functional.npz").read_bytes()
    evtsim.run_study(config | {"process": "motion"}, tmp_path, workers=1, shard="1/2")
    (tmp_path / "functional.npz").write_bytes(old)  # as the earlier releases left it
    for place in (tmp_path, tmp_path / "functional.npz"):
        with pytest.raises(evtsim.InputError, match="not finished"):
            evtsim.load_table(place)
    assert "not finished" in cli("table", "export", tmp_path).err
    evtsim.run_study(config | {"process": "motion"}, tmp_path, workers=1)
    assert evtsim.load_table(tmp_path).quantile(0.5) == pytest.approx(1.149, abs=0.06)
