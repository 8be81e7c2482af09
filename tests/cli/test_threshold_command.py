import inspect
import json

import numpy as np
import pytest
from typer.main import get_command

import evtsim
from evtsim._cli.main import app
from evtsim.plots._style import new_figure
from threshold_peers import model_sample


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "claims.csv"
    rows = [f"{i},{value}" for i, value in enumerate([*model_sample(), "NA"])]
    path.write_text("\n".join(["id,loss", *rows]))
    return path


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bulk": "all"},
        {"method": "guillou-hall", "crossing": "sustained"},
        {"method": "eqd", "seed": 4},
    ],
)
def test_json_has_the_results_attributes(cli, file, options):
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    run = cli("threshold", file, "--column", "loss", "--json", *flags)
    printed, fit = json.loads(run.out), evtsim.select_threshold(model_sample(), **options)
    assert (run.status, printed["n"], printed["missing"], printed["k"]) == (0, 400, 1, fit.k)
    assert (printed["threshold"], printed["xi"]) == pytest.approx((fit.threshold, fit.xi))


def test_text_warnings_and_files(cli, file, tmp_path):
    run = cli("threshold", file, "--column", "loss", "--max-k", 40, "--out", tmp_path / "out")
    assert "of 400 values above it" in run.out
    assert run.err.count("Raise max_k") == 1
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "threshold.json",
        *(f"{name}.{suffix}" for name in ("profile", "qq") for suffix in ("csv", "png", "pdf")),
    }


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
def test_options_reach_the_method_and_its_estimator(cli, file):
    flags = "--method eqd --option candidates=0.7,0.9 --option resamples=20 --fit trimmed-hill"
    run = cli("threshold", file, "--column=loss", "--json", *flags.split(), "--option=fit.trim=3")
    fit = {"name": "trimmed-hill", "trim": 3}
    options = {"method": "eqd", "candidates": [0.7, 0.9], "resamples": 20, "fit": fit}
    expected, printed = evtsim.select_threshold(model_sample(), **options), json.loads(run.out)
    assert printed["xi"] == pytest.approx(expected.xi)
    assert printed["profile"]["value"] == pytest.approx(expected.profile.value)
    for bad in ("resamples", "fit.trim=3", "seed=1", "resamples=many", "bulk=t"):
        assert cli("threshold", file, "--column=loss", "--method=eqd", "--option", bad).status == 2


def test_all_methods_give_one_table_and_one_figure(cli, file, tmp_path):
    run = cli("threshold", file, "--column", "loss", "--method", "all", "--out", tmp_path / "out")
    rows = json.loads((tmp_path / "out" / "threshold.json").read_text())["rows"]
    assert len(rows) == 12 and all(f"\n{row['method']} " in run.out for row in rows)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "threshold.json",
        *(f"selectors.{suffix}" for suffix in ("csv", "png", "pdf")),
    }


def test_bad_input_has_status_2(cli, file):
    run = cli("threshold", file, "--column", "loss", "--bulk", "gama")
    assert (run.status, run.out) == (2, "")
    assert "Did you mean 'gamma'" in run.err


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
def test_plots_show_the_fit():
    x = model_sample()
    fit, rule = (evtsim.select_threshold(x, method=method) for method in ("mps", "guillou-hall"))
    panels = new_figure(2, 2)[1]
    bulk, tail = evtsim.plots.threshold_qq(fit, panels[0]).lines[1:]
    np.testing.assert_array_equal(tail.get_ydata(), np.sort(x)[-fit.k :])
    np.testing.assert_allclose(bulk.get_xdata(), fit.quantile(np.arange(1, 401 - fit.k) / 401))
    k, behind = evtsim.plots.threshold_profile(fit, panels[1]).lines[0].get_data()
    assert (k[behind.argmax()], behind.max()) == (fit.k, 0)
    assert evtsim.plots.threshold_profile(rule, panels[2]).lines[-1].get_xdata() == [rule.k]
    extended = evtsim.fit_extended_gpd(x, k=100)
    assert evtsim.plots.threshold_qq(extended, panels[3], log=True).get_xscale() == "log"
    for plot in (evtsim.plots.threshold_qq, evtsim.plots.threshold_profile):
        with pytest.raises(evtsim.InputError, match="select_threshold"):
            plot(x)


@pytest.mark.parametrize("command", ["analyze", "threshold"])
def test_every_option_of_the_reader_is_a_flag(cli, tmp_path, command):
    path = tmp_path / "claims.txt"
    rows = [f"{value:.6f}".replace(".", ",") for value in model_sample()]
    path.write_text("\n".join(["7", *rows, "?!", "-1", "7"]))
    flags = "--skip-rows 1 --skip-footer 1 --no-header --missing ?! --missing -1 --decimal comma"
    printed = json.loads(cli(command, path, "--json", *flags.split()).out)
    assert (printed["n"], printed["missing"]) == (400, 2)
    declared = {one.name for one in get_command(app).commands[command].params}
    assert declared > set(inspect.signature(evtsim.read_series).parameters) - {"path"}


def test_tail_index_gives_an_estimate_and_its_path(cli, file, tmp_path):
    flags = "--column loss --method trimmed-hill --option trim=3 --k 40 --json --out"
    printed = json.loads(cli("tail-index", file, *flags.split(), tmp_path / "out").out)
    logs = np.log(np.sort(model_sample())[::-1][:41])
    xi = (4 * (logs[3] - logs[40]) + (logs[4:40] - logs[40]).sum()) / 37
    assert (printed["xi"], printed["missing"]) == (pytest.approx(xi), 1)
    path = np.genfromtxt(tmp_path / "out" / "path.csv", delimiter=",", names=True)
    assert path["xi"][path["k"] == 40] == pytest.approx(xi)
    assert cli("tail-index", file, "--column=loss", "--k=5").err.count("fewer than 10") == 1
    for bad in ("name=1", "k=3", "trim=3"):
        assert cli("tail-index", file, "--column=loss", "--option", bad).status == 2
