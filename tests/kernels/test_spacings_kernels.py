import mpmath
import numpy as np
import pytest

import spacings_peers as twin
from evtsim_kernels.cpu import spacings

LAWS = {
    "weibull": [[0, 3, 2], [-1, 2, 0.5], [-100, 103, 60]],
    "burr": [[1, 2, 3], [1, 0.1, -20], [-3, 1e-3, 900], [5, 1e6, 3]],
    "gamma": [[0, 1, 3], [0.01, 3, 0.3], [-50, 0.05, 1000]],
    "student": [[3, 1, 0], [3, 0.1, 0], [3, 1, 1e-5], [3, 1, 0.009], [2, 0.5, 0.3], [2, 0.1, 2]],
}


def run(module, name, x, laws, count):
    gaps = np.abs(np.diff(x, prepend=x[0]))
    out = np.empty((len(laws), 3))
    log_gaps, counts = np.log(np.where(gaps > 0, gaps, 0.01)), np.full(len(laws), count)
    if module is spacings:  # the sample is the second of two, and starts at its second value
        x, log_gaps = (np.array([np.append(1, v) * 2, np.append(1, v)]) for v in (x, log_gaps))
        counts = np.tile([1, 1, count + 1], (len(laws), 1))
    data = (x, log_gaps, np.ones_like(x)) if module is spacings else (x, log_gaps)
    getattr(module, name)(*data, np.array(laws, float), counts, out)
    return out


@pytest.mark.parametrize("count", [2, 17, 33, 290, 300])
@pytest.mark.parametrize("name", LAWS)
def test_kernel_matches_its_twin(name, count):
    x = np.sort(np.random.default_rng(0).gamma(3, size=300))
    x[10], x[290] = x[9], x[289]
    ours, theirs = (run(module, name, x, LAWS[name], count) for module in (spacings, twin))
    assert np.isfinite(theirs).all()
    np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-7)


def test_spacings_survive_where_the_distribution_function_rounds_to_one():
    x = np.array([1.0, 2.0, 2.0 + 1e-13, 9.0, 9.001, 30.0])
    with mpmath.workdps(60):
        survival = [mpmath.exp(-(mpmath.mpf(v) ** 2)) for v in x]
        exact = float(sum(mpmath.log(survival[i] - survival[i + 1]) for i in range(5)))
    assert run(spacings, "weibull", x, [[0, 1, 2]], 6)[0, 1] == pytest.approx(exact, abs=1e-9)
