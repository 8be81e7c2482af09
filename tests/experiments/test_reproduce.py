import csv
import html
import re
import shlex

import pytest

from evtsim._study.configs import load_config
from evtsim_experiments import reproduce
from evtsim_experiments.claims import VERDICTS, by_check
from evtsim_experiments.papers import NAMES, Findings, load_paper, write_findings
from evtsim_experiments.report import write_report

pytestmark = pytest.mark.usefixtures("offline")


def rows(folder):
    with (folder / "claims.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("paper", NAMES)
def test_a_quick_run_cuts_only_replicates_and_paths(paper):
    experiments = reproduce.find_experiments(paper, True, None)
    assert set(load_paper(paper).quick) <= {one.path.stem for one in experiments}
    for one in experiments:
        full = load_config(one.name).model
        assert full.title
        assert set(one.overrides) <= {"replicates", "paths"}
        assert all(value < getattr(full, key) for key, value in one.overrides.items())


def test_the_report_stands_alone_and_its_command_reruns_the_figure(cli, tmp_path, monkeypatch):
    out = tmp_path / "out"
    result = cli("reproduce", "gardes", "--quick", "--out", out)
    assert result.status == 0
    assert "1 reproduced, 0 not reproduced, 1 erratum, 1 no data" in result.out
    page = (out / "index.html").read_text(encoding="utf-8")
    assert "quick run" in page and "kind: gardes" in page
    assert [source[:22] for source in re.findall('src="(.*?)"', page)] == ["data:image/png;base64,"]
    assert all((out / link).is_file() for link in re.findall('href="([^#].*?)"', page))
    assert [(row["config"], row["verdict"]) for row in rows(out)] == [
        ("gardes/fig1", verdict) for verdict in ("erratum", "reproduced", "no data")
    ]
    assert (out / "gardes/fig1/figure.pdf").read_bytes().startswith(b"%PDF")

    monkeypatch.chdir(tmp_path)
    command = shlex.split(html.unescape(re.search("<code>(evtsim run .*?)</code>", page)[1]))
    assert cli(*command[1:], "--workers", 1).status == 0
    for name in ("estimates.csv", "figure.png"):
        again = tmp_path / "gardes/fig1" / name
        assert again.read_bytes() == (out / "gardes/fig1" / name).read_bytes()


@pytest.mark.slow
def test_a_second_run_simulates_only_what_is_missing(tmp_path):
    reproduce.reproduce("gardes", tmp_path, workers=1)
    lost, *kept = sorted(tmp_path.rglob("*.parquet"))
    before, times = rows(tmp_path), [path.stat().st_mtime_ns for path in kept]
    lost.unlink()
    reproduce.reproduce("gardes", tmp_path, workers=1)
    assert kept and lost.is_file() and rows(tmp_path) == before
    assert [path.stat().st_mtime_ns for path in kept] == times


def test_text_in_findings_stays_text(tmp_path):
    (one,) = reproduce.find_experiments("gardes", False, None)
    (tmp_path / one.name).mkdir(parents=True)
    claim = by_check("<script>", "x", "y", False, "z")
    write_findings(tmp_path / one.name, Findings(claims=[claim], notes=["<img onerror=x>"]))
    write_report(tmp_path, [one], quick=False)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "<img" not in page and "quick run" not in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["gardez"], "Did you mean 'gardes'"),
        (["--data-dir", "nowhere"], "--data-dir"),
        (["--workers", 0], "workers"),
    ],
)
def test_bad_input_stops_before_any_work(cli, tmp_path, arguments, words):
    result = cli("reproduce", "--out", tmp_path / "out", *arguments)
    assert result.status == 2 and words in result.err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_all_papers_side_by_side(cli, tmp_path):
    assert cli("reproduce", "--quick", "--workers", 2, "--out", tmp_path).status == 0
    assert {row["paper"] for row in rows(tmp_path)} == set(NAMES)
    assert {row["verdict"] for row in rows(tmp_path)} == set(VERDICTS)
    for paper, figures in {"ghosh-resnick": 9, "das-ghosh": 7, "gardes": 1}.items():
        assert len(list(tmp_path.glob(f"{paper}/fig*/figure.png"))) == figures
