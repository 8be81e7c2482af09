import numpy as np
import pytest
from scipy import stats

import evtsim

pytestmark = pytest.mark.filterwarnings("ignore:JAX found no GPU")

P = np.array([0.95, 0.1, 0.5])


@pytest.mark.parametrize(
    ("statistic", "exact"), [("sup_abs", 1.35810), ("integral_square", 0.46136)]
)
def test_kolmogorov_and_cramer_von_mises(statistic, exact, backend, effort):
    found = evtsim.bridge_quantiles([0.95], statistic, paths=effort(10**6), backend=backend)
    assert abs(found.values[0] - exact) < 3 * found.se[0]


@pytest.mark.parametrize(
    ("statistic", "weight", "interval", "exact"),
    [
        ("sup", None, (0, 1), np.sqrt(-np.log1p(-P) / 2)),
        ("sup", lambda t: 1 / t, (0.01, 1), stats.halfnorm.ppf(P) * np.sqrt(99)),
        ("sup", lambda t: 1e-50 / (t - 1), (0, 0.9), stats.halfnorm.ppf(P) * 3e-50),
        ("sup", lambda t: (t > 0.2) / t, (0, 1), stats.halfnorm.ppf(P) * 2),
        ("sup_abs", lambda t: 2, (0, 1), 2 * stats.kstwobign.ppf(P)),
        # The Anderson-Darling statistic's limit: Marsaglia and Marsaglia (2004).
        ("integral_square", lambda t: (t * (1 - t)) ** -0.5, (0, 1), [2.49237, 0.34605, 0.77421]),
    ],
)
def test_weighted_statistics_with_known_laws(statistic, weight, interval, exact):
    found = evtsim.bridge_quantiles(P, statistic, weight, interval, paths=300_000)
    assert np.all(np.abs(found.values - exact) < 4 * found.se)
    assert np.all(found.se < 0.006 * found.values)


@pytest.mark.parametrize("statistic", ["sup", "sup_abs", "integral_square"])
def test_back_ends_agree_with_one_seed(statistic, backend):
    found, twin = (
        evtsim.bridge_quantiles(P, statistic, np.cos, (0.1, 1), 2000, 51, backend=name).values
        for name in (backend, "numpy")
    )
    assert found == pytest.approx(twin, rel=1e-4)


def test_one_probability_gives_one_number():
    found = evtsim.bridge_quantiles(0.9, paths=1000)
    assert isinstance(found.values, float) and "0.9: " in repr(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"probabilities": [0.5, 1]}, r"\(0, 1\), not 1"),
        ({"probabilities": []}, "empty"),
        ({"interval": (0.5, 0.2)}, "lower time"),
        ({"interval": (0, 2)}, r"\[0, 1\], not 2"),
        ({"statistic": "supabs"}, "Did you mean 'sup_abs'"),
        ({"weight": lambda t: t**-0.5}, "towards t = 0.*infinite"),
        ({"weight": lambda t: 1 / (1 - t), "statistic": "integral_square"}, "towards t = 1"),
        ({"weight": lambda t: np.sqrt(t - 0.5)}, "finite.*nan"),
        ({"weight": lambda t: 0 * t}, "zero"),
        ({"weight": lambda t: t[:3]}, "as many"),
        ({"weight": 2.0}, "must be a function"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(evtsim.InputError, match=message):
        evtsim.bridge_quantiles(**{"probabilities": [0.95], **options})
