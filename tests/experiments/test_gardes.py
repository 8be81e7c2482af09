import math

import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim._core.samples import Samples
from evtsim._laws.spec import resolve_law
from evtsim._methods.catalogue import estimator
from evtsim_experiments.gardes.kind import expected_count, thresholds
from paper_verdicts import verdicts

# k: u, v, and the two estimators' means, from 10,000 replicates of an independent simulation.
KNOWN = {
    20: (0.98971, 0.97260, -0.716, -0.621),
    100: (0.96846, 0.92257, -0.649, -0.712),
    200: (0.95120, 0.86777, -0.721, -0.900),
    500: (0.90904, 0.62144, -1.031, -1.769),
}


def test_the_thresholds_and_the_means_are_the_known_ones(run):
    study, found, _ = run("gardes/fig1", {"replicates": 1000, "k.first": 20, "k.step": 20})
    table = pd.read_csv(study.folder / "estimates.csv").set_index(["method", "k"])
    for k, (u, v, *means) in KNOWN.items():
        for method, mean in zip(("gardes", "moment"), means, strict=True):
            row = table.loc[method, k]
            assert (row["u"], row["v"]) == pytest.approx((u, v), abs=6e-6)
            assert row["mean"] == pytest.approx(mean, abs=4 * row["mean_se"] * math.sqrt(1.1))
    assert verdicts(found) == ["erratum", "reproduced", "no data"]


def test_the_expected_count_of_a_uniform_sample():
    # Below its maximum a uniform sample is uniform, so a share 1 - u of the others lie above.
    assert expected_count(resolve_law("uniform"), 50, 0.7) == pytest.approx(1 + 49 * 0.3)


def test_the_paths_agree_with_the_librarys_estimators_and_another_law_is_not_judged(run):
    law = {"name": "gpd", "xi": -0.75}
    study, found, _ = run("gardes/fig1", {"law": law, "n": 300, "k.last": 60, "replicates": 5})
    (cell,), resolved = study.cells, resolve_law(law)
    top, (u, v) = resolved.top(resolved.stream(1, 300), 0, 5, 300, 300), thresholds(cell)
    outcomes = study.arrays(cell)
    above_u, above_v = ((top > share[-1] * top[:, :1]).sum(axis=1) for share in (u, v))
    by_definition = -np.log((1 - u[-1]) / (1 - v[-1])) / np.log(above_u / above_v)
    np.testing.assert_allclose(outcomes["gardes"][:, -1], by_definition)
    np.testing.assert_allclose(
        outcomes["moment"][:, -1], estimator("moment").estimate(Samples.of_top(top), 60).xi
    )
    assert not found.claims


@pytest.mark.parametrize(
    ("change", "words"),
    [({"law": "normal"}, "bounded tail"), ({"k.last": 900}, "below that"), ({"k.first": 4}, "5")],
)
def test_a_bad_config_names_its_fault(run, change, words):
    with pytest.raises(evtsim.InputError, match=words):
        run("gardes/fig1", change)
