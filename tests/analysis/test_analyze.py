import json
import re
import shlex
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import evtsim

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

HEAVY = np.random.default_rng(0).random(2000) ** -0.4


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def saved(path, values, name="x"):
    pd.DataFrame({name: values}).to_csv(path, index=False)
    return path


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize(
    ("name", "column", "k", "threshold", "xi", "interval", "domains"),
    [
        ("danish", "loss", 168, 6.435224, 0.4296, (0.267, 0.696), ["frechet"]),
        ("secura", "size", 52, 2964973, 0.0891, (-0.192, 0.681), ["weibull", "gumbel", "frechet"]),
    ],
)
def test_known_verdicts(cli, data_dir, name, column, k, threshold, xi, interval, domains):
    found = strict(cli("analyze", data_dir / f"{name}.csv", "--column", column, "--json").out)
    assert (found["k"], found["verdict"]["domains"], found["adjusted"]) == (k, domains, False)
    assert found["threshold"] == pytest.approx(threshold, abs=1e-6)
    assert found["estimates"]["mle"]["xi"] == pytest.approx(xi, abs=5e-5)
    ends = found["verdict"]["xi_lower"], found["verdict"]["xi_upper"]
    assert ends == pytest.approx(interval, abs=5e-4)


def test_the_river_is_adjusted_alike_from_both_files(cli, data_dir):
    rdb, csv = (
        strict(cli("analyze", data_dir / f"tippecanoe.{end}", "--json").out)
        for end in ("rdb", "csv")
    )
    for key in ("n", "k", "tau", "verdict", "band", "estimates", "straightness", "verdict_path"):
        assert rdb[key] == csv[key]
    assert csv["adjusted"]
    assert csv["tau"] == pytest.approx(4.14, abs=0.01)
    naive = strict(cli("analyze", data_dir / "tippecanoe.csv", "--json", "--dependence=ignore").out)
    assert csv["estimates"]["mle"]["xi_se"] == pytest.approx(
        naive["estimates"]["mle"]["xi_se"] * csv["tau"] ** 0.5
    )
    assert csv["verdict"]["xi_lower"] < 0 < naive["verdict"]["xi_lower"]


@pytest.mark.parametrize(
    ("name", "is_open"), [("chicago_ozone", False), ("web_response_sizes", True)]
)
def test_the_other_data_sets_need_no_option(cli, data_dir, name, is_open):
    band = strict(cli("analyze", data_dir / f"{name}.csv", "--json").out)["band"]
    assert band["upper_unbounded"] is is_open
    assert (band["upper"][0] is None) is is_open


def test_risk_options(cli, data_dir):
    river = [data_dir / "tippecanoe.csv", "--threshold", 3000, "--return-period", 100]
    assert "level 11643 9023 to 21293" in " ".join(cli("analyze", *river, "--run", 7).out.split())
    assert "Decluster" in cli("analyze", *river).err
    fires = cli("analyze", data_dir / "danish.csv", "--threshold=10", "--layer=50:50", "--json")
    assert strict(fires.out)["premiums"][0]["yearly"] == pytest.approx(17.02, abs=0.005)


def test_the_seasonal_option_analyses_residuals(data_dir):
    flow = evtsim.read_series(data_dir / "tippecanoe.csv")
    found = evtsim.analyze(flow, seasonal=True)
    residuals = evtsim.fit_ar(evtsim.scale_by_season(flow)).residuals
    assert (found.n, found.ar_order) == (27926, 25)
    assert found.xi == evtsim.analyze(residuals).xi


def test_it_agrees_with_the_separate_functions():
    found = evtsim.analyze(list(HEAVY), level=0.9, eps=0.1)
    band = evtsim.mean_excess_band(HEAVY, level=0.9, eps=0.1)
    np.testing.assert_array_equal([found.band.lower, found.band.upper], [band.lower, band.upper])
    for method, estimate in found.estimates.items():
        alone = evtsim.tail_index(HEAVY, method=method)
        assert (estimate.xi, estimate.xi_se) == (alone.xi, alone.xi_se)


def test_the_path_is_the_verdict_at_each_k():
    values = np.round(np.convolve(HEAVY, np.ones(4), "valid"), 1)
    path = evtsim.analyze(values, dependence="adjust").verdict_path
    for j in (0, 5, -1):
        alone = evtsim.analyze(values, path.k[j], dependence="adjust").verdict
        assert path.xi_lower[j] == pytest.approx(alone.xi_lower, rel=1e-12)
        assert path.domains[j] == alone.domains


def test_the_lower_tail_is_the_upper_tail_of_the_negated_values():
    lower, upper = evtsim.analyze(-HEAVY, tail="lower"), evtsim.analyze(HEAVY)
    assert lower.verdict.to_dict() == upper.verdict.to_dict()
    assert "negated" in repr(lower)


def test_a_given_xi_that_the_data_contradict_gets_a_note():
    assert not evtsim.analyze(HEAVY, xi=0.4).notes
    assert "leaves that value out" in evtsim.analyze(HEAVY, xi=-0.2).notes[0]


def test_a_given_threshold_is_named_beside_the_one_that_the_verdict_uses():
    below = HEAVY[HEAVY <= 3].max()
    text = " ".join(str(evtsim.analyze(HEAVY, threshold=3)).split())
    assert f"above 3, measured from the next value down, {below:.7g}." in text


@pytest.mark.parametrize("threshold", [9.4, 9.93])
def test_significant_digits_do_not_make_the_plot_bend(threshold):
    """Just below a power of ten, where the step changes, a quarter of these were rejected."""
    samples = np.random.default_rng(4).exponential(threshold / np.log(2000 / 159), (150, 2000))
    recorded = np.where(samples < 9.95, samples.round(1), samples.round())
    found = [evtsim.analyze(x) for x in recorded]
    assert all(one.step == pytest.approx(0.1) for one in found if one.threshold % 1)
    assert sum(one.straightness.rejected for one in found) <= 7.5 + 3 * (150 * 0.05 * 0.95) ** 0.5


def test_a_bare_pair_is_not_taken_for_two_layers():
    with pytest.raises(evtsim.InputError, match=r"\[\(5, 10\)\]"):
        evtsim.analyze(HEAVY, layers=(5, 10))
    assert [one.limit for one in evtsim.analyze(HEAVY, layers=[5, (5, 10)]).premiums] == [
        np.inf,
        10,
    ]


def test_a_yearly_premium_carries_the_doubt_about_its_rate():
    days = pd.date_range("1950", periods=1000).append(pd.date_range("1990", periods=1000))
    for per_year, count in ((None, 1), (365, 0)):
        notes = evtsim.analyze(HEAVY, dates=days, layers=5, per_year=per_year).notes
        assert sum("without the gaps" in note for note in notes) == count


def test_notes_suggest_no_method_that_the_analysis_would_refuse():
    notes = evtsim.analyze(-HEAVY).notes
    assert any("no interior maximum" in note for note in notes)
    assert not any("method" in note for note in notes)


def test_negative_values_keep_their_rows_and_the_other_estimators():
    found = evtsim.analyze(np.append(HEAVY - 100, np.nan), nan_policy="omit")
    assert not found.notes and "positive threshold" in found.estimates["hill"].notes[0]
    assert (found.n, found.missing) == (2000, 1)
    assert found.to_dict()["estimates"]["hill"]["xi"] is None
    assert found.estimates["mle"].xi == pytest.approx(evtsim.analyze(HEAVY).xi)


@pytest.mark.parametrize(
    "content",
    [
        "x\n" + "7.0\n" * 200,
        "x\n1\n2\n3\n4\n5\n",
        "x\n" + "red\nblue\n" * 50,
        "",
        "\0\1\2" * 99,
        None,
    ],
    ids=["constant", "five", "text", "empty", "binary", "absent"],
)
def test_bad_files_get_one_message(cli, tmp_path, content):
    if content is not None:
        (tmp_path / "data.csv").write_text(content)
    run = cli("analyze", tmp_path / "data.csv", "--out", tmp_path / "out")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--k 5", "from 20 to 1999"),
        ("--k 50 --threshold 2", "not both"),
        ("--threshold 1000", "0 of the 2000 values"),
        ("--threshold 1.1 --tail lower", "negate the threshold"),
        ("--level 95", "level must be"),
        ("--tail left", "upper, lower"),
        ("--xi hil", "Did you mean 'hill'"),
        ("--xi nan", "xi"),
        ("--method published", "needs xi"),
        ("--layer 5x5", "RETENTION:LIMIT"),
        ("--layer 5:5:5", "retention or a pair"),
        ("--layer 1:5", "below the threshold"),
        ("--return-period 100", "--per-year"),
        ("--quantile 99", "p must be"),
        ("--shortfall 0.5", "below the threshold"),
        ("--quantile 0.999 --interval robst", "Did you mean 'robust'"),
        ("--level 0.9999999999999999", "away from 0 and from 1"),
        ("--k automatic", "whole number or 'auto'"),
        ("--k 50.5", "whole number"),
        ("--run soon", "or 'auto'"),
        ("--by days", "needs run"),
        ("--cap 0.5", "Every value reaches"),
        ("--seasonal", "needs dates"),
        ("--seasonal --layer 5", "residuals"),
    ],
)
def test_bad_options(cli, tmp_path, options, message):
    run = cli("analyze", saved(tmp_path / "data.csv", HEAVY), *options.split())
    assert run.status == 2
    assert message in run.err


def test_the_report_keeps_names_as_text_and_its_command_remakes_it(cli, tmp_path):
    name = "=1+1 <script>alert(1)</script> $x_{ [bold]"
    file, out = saved(tmp_path / "<img src=x> $y^{.csv", HEAVY, name), tmp_path / "out"
    options = [
        "--method",
        "corrected",
        "--xi",
        "0.45",
        "--layer",
        "5:2",
        "--layer",
        "6",
        "--header",
    ]
    run = cli("analyze", file, "--column", name, "--k", 500, *options, "--out", out)
    assert run.status == 0
    assert name in run.out
    page = Page((out / "report.html").read_text())
    assert "script" not in page.tags
    assert [source[:15] for source in page.sources] == ["data:image/png;"] * 5
    assert any(name in text for text in page.texts)
    assert (out / "band.png").read_bytes().startswith(b"\x89PNG")
    band = evtsim.mean_excess_band(HEAVY, 500, method="corrected", xi=0.45)
    np.testing.assert_allclose(pd.read_csv(out / "band.csv")["upper"], band.upper)

    before = {path: path.read_bytes() for path in out.iterdir()}
    for path in before:
        path.unlink()
    command = next(text for text in page.texts if text.startswith("evtsim analyze"))
    assert cli(*shlex.split(command)[1:]).status == 0
    assert {path: path.read_bytes() for path in out.iterdir()} == before


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ("", ["The mean excess plot", "How xi moves with k"]),
        ("--value=-50 --per-year 9", ["The figures against the threshold", "Return levels"]),
    ],
)
def test_a_report_leads_with_the_plots_that_bear_on_the_question(cli, tmp_path, options, shown):
    file = saved(tmp_path / "data.csv", -HEAVY[:100])
    done = cli("analyze", file, "--tail", "minima", *options.split(), "--out", tmp_path)
    lead, folded = (tmp_path / "report.html").read_text().split("<details>")
    assert done.status == 0 and re.findall("<h2>(.*)</h2>", lead) == shown
    assert "The QQ plot" in folded


def test_an_error_keeps_the_notes_that_may_explain_it(cli, tmp_path):
    coded = np.where(np.arange(HEAVY.size) % 5, HEAVY.clip(max=9).round(2), 99)
    file = saved(tmp_path / "data.csv", coded)
    for command in ("analyze", "tail-index"):
        done = cli(command, file)
        assert done.status == 2 and "--missing 99" in done.err
    with pytest.raises(evtsim.InputError, match="the maximum 99 occurs 400 times"):
        evtsim.analyze(coded)


def test_a_notebook_gets_a_table_and_escaped_names():
    page = Page(evtsim.analyze(pd.Series(HEAVY, name="<script>"))._repr_html_())
    assert (page.tags.count("tr"), page.tags.count("script")) == (7, 0)
    assert "'<script>'" in page.texts[0]
