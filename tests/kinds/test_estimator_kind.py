"""The estimator kind against exact laws and the public estimators."""

import math

import pytest
from scipy import stats

import evtsim
from kind_studies import OneCell

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")


def test_hill_on_a_pareto_law_is_a_gamma_variable():
    k, xi, count, z = 20, 0.5, 40_000, stats.norm.ppf(0.95)
    row = OneCell("estimator", count, law={"name": "pareto", "alpha": 2}, k=k, level=0.9).summary()
    sd, exact = xi / math.sqrt(k), stats.gamma(k, scale=1 / k)
    assert row["bias_se"] == pytest.approx(sd / math.sqrt(count), rel=0.02)
    assert row["sd_se"] == pytest.approx(sd * math.sqrt((2 + 6 / k) / (4 * count)), rel=0.05)
    for name, value in (("bias", 0), ("sd", sd), ("rmse", sd)):
        assert row[name] == pytest.approx(value, abs=4 * row[f"{name}_se"])
    low, high = exact.sf(1 / (1 - z / math.sqrt(k))), exact.cdf(1 / (1 + z / math.sqrt(k)))
    for name, p in (("miss_low", low), ("miss_high", high), ("coverage", 1 - low - high)):
        assert row[name] == pytest.approx(p, abs=4 * math.sqrt(p * (1 - p) / count))


@pytest.mark.parametrize("method", ["hill", "moment", "pickands", "qq", "mle", "mps", "gardes"])
def test_a_replicate_agrees_with_tail_index(method):
    study = OneCell("estimator", 5, law={"name": "t", "df": 4}, n=800, k=90, method=method)
    found = study.outcomes()
    for replicate in range(5):
        alone = evtsim.tail_index(study.sample(replicate), k=90, method=method)
        ours = found["xi_hat"][replicate], found["xi_se"][replicate]
        assert ours == pytest.approx((alone.xi, alone.xi_se))
        assert study.outcomes(replicate, replicate + 1)["xi_hat"][0] == ours[0]


@pytest.mark.parametrize(
    ("method", "public"), [("guillou-hall", "guillou-hall"), ("threshold-model", "mps")]
)
def test_a_selector_is_one_cell_that_chooses_its_own_k(method, public):
    study = OneCell("estimator", 2, law="threshold-model", n=250, k=[30, 60], method=method)
    found, alone = study.outcomes(), evtsim.select_threshold(study.sample(1), method=public)
    assert study.cell.settings["k"] is None
    ours = [found[name][1] for name in ("xi_hat", "k_hat", "threshold")]
    assert ours == pytest.approx([alone.xi, alone.k, alone.threshold])
    assert study.summary()["k_mean"] == found["k_hat"].mean()


def test_an_undefined_estimate_is_a_miss_and_is_left_out_of_the_bias():
    study = OneCell("estimator", 300, law="normal", n=100, k=50)
    found, row = study.outcomes(), study.summary()
    assert row["failed"] == pytest.approx(300 * stats.binom.cdf(50, 100, 0.5), abs=35)
    assert "positive threshold" in row["first_error"]
    assert row["bias"] == pytest.approx(found["xi_hat"][~found["failed"]].mean())
    shares = [row[name] for name in ("coverage", "miss_low", "miss_high", "no_interval")]
    assert sum(shares) == pytest.approx(1)


def test_adjusting_for_dependence_widens_the_interval_as_analyze_does():
    grid = {"law": {"name": "pareto", "alpha": 2, "ar": 0.8}, "n": 5000, "k": 400}
    plain, adjusted = (OneCell("estimator", 2, dependence=d, **grid) for d in ("ignore", "adjust"))
    alone = evtsim.analyze(plain.sample(1), k=400, dependence="adjust").estimates["hill"]
    found = adjusted.outcomes()
    assert (found["xi_hat"][1], found["xi_se"][1]) == pytest.approx((alone.xi, alone.xi_se))
    assert found["xi_se"][1] > 1.2 * plain.outcomes()["xi_se"][1]


def test_adjusting_for_dependence_widens_a_quantiles_interval():
    grid = {"law": {"name": "pareto", "alpha": 2, "ar": 0.8}, "n": 5000, "k": 400, "method": "mle"}
    targets = {"far": {"quantile": 0.9999}}
    plain, adjusted = (
        OneCell("estimator", 1, targets=targets, dependence=d, **grid).outcomes()
        for d in ("ignore", "adjust")
    )
    # Dividing the information by tau is asking for sqrt(tau) times as many standard errors.
    z = stats.norm.ppf(0.975) * adjusted["xi_se"][0] / plain["xi_se"][0]
    level = float(2 * stats.norm.cdf(z) - 1)
    wider = OneCell("estimator", 1, targets=targets, level=level, **grid).outcomes()
    assert z > 2.5
    for end in ("far_lower", "far_upper"):
        assert adjusted[end][0] == pytest.approx(wider[end][0], rel=0.01)


def test_k_has_the_default_of_python():
    assert OneCell("estimator", 1, law="normal", n=1000).cell.settings["k"] == 100
