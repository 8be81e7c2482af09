import math

import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim._study.configs import load_config
from paper_verdicts import verdicts

SMALL = {"replicates": 2, "paths": 20_000, "k": 200, "eps": 0.2, "level": 0.95}


@pytest.mark.parametrize("figure", range(1, 8))
def test_every_figure_simulates_a_million_paths(figure):
    config = load_config(f"das-ghosh/fig{figure}").model
    assert (config.paths, config.backend) == (10**6, "numba")


def test_figure_3_has_the_known_critical_values_and_covers_the_line(run):
    study, found, texts = run("das-ghosh/fig3", {"replicates": 200, "paths": 100_000})
    assert len(texts) == 1 + 2 + 4 + 4
    assert verdicts(found) == ["reproduced"] * 3
    values = pd.read_csv(study.folder / "critical-values.csv")
    row = values.query("eps == 0.2 and level == 0.95").iloc[0]
    assert (row["source"], row["paths"]) == ("simulated", 100_000)
    for name, expected in (("c", 3.739), ("d", 7.398)):  # good to 0.4%
        assert row[name] == pytest.approx(expected, abs=4 * row[f"{name}_se"] + 0.004 * expected)
    band = pd.read_csv(study.folder / "published-bands.csv").query("panel == 'c' and level == 0.95")
    unit = band["threshold"][band["rank"] == math.ceil(800 / math.e)].item() - band["origin"]
    np.testing.assert_allclose((band["upper"] - band["lower"]) / unit, 2 * row["d"] / 800**0.5)


def test_the_lognormal_misses_the_line_and_the_exact_band_holds_its_mean_excess(run):
    study, _, _ = run("das-ghosh/fig5", SMALL | {"replicates": 300, "k": 1000})
    row = study.summary.iloc[0]
    assert row["covers_line"] < 0.02
    assert row["exact_covers"] > 0.95 - 3 * math.sqrt(0.95 * 0.05 / 300)


def test_the_published_level_fails_at_xi_minus_a_quarter(run):
    study, found, _ = run("das-ghosh/level", SMALL | {"replicates": 500, "k": 1000})
    row = study.summary.iloc[0]
    assert row["covers_line"] == pytest.approx(0.09, abs=4 * math.sqrt(0.09 * 0.91 / 500))
    assert verdicts(found) == ["erratum"]


@pytest.mark.parametrize(("alpha", "columns"), [(4, ["d"]), (1.5, ["d_lower", "d_upper"])])
def test_another_law_brings_its_own_xi_and_gets_no_verdict(run, alpha, columns):
    study, found, _ = run("das-ghosh/fig3", SMALL | {"law": {"name": "pareto", "alpha": alpha}})
    row = pd.read_csv(study.folder / "critical-values.csv").iloc[0]
    assert row["xi"] == pytest.approx(1 / alpha)
    assert row[columns].notna().all()
    assert not found.claims


def test_where_there_is_no_published_band_the_exact_one_remains(run):
    study, found, _ = run("das-ghosh/fig3", SMALL | {"law": {"name": "pareto", "alpha": 2}})
    assert any("no published band at xi = 0.5" in note for note in found.notes)
    assert (study.folder / "exact-bands.csv").is_file()


def test_a_stand_in_scales_k_and_gets_no_verdict(run, data_dir):
    _, found, texts = run("das-ghosh/fig6", {"paths": None}, data_dir=data_dir)
    assert "Chicago" in texts[0]
    assert any(f"k = {math.ceil(329 * 5114 / 6575)} and " in note for note in found.notes)
    assert verdicts(found) == ["no data"] * 7


@pytest.mark.parametrize(
    ("config", "change", "words"),
    [
        ("fig3", {"xi": 0.5}, "no published band"),
        ("fig3", {"xi": "pikands"}, "Did you mean 'pickands'"),
        ("fig3", {"k": [800, 10_000]}, "below n"),
        ("fig3", {"paths": 3}, "paths"),
        ("fig6", {"paths": 3}, "paths"),
        ("fig6", {"xi": "known"}, "not known"),
    ],
)
def test_a_bad_config_names_its_fault(run, config, change, words):
    with pytest.raises(evtsim.InputError, match=words):
        run(f"das-ghosh/{config}", change)
