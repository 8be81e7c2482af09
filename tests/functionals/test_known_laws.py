"""Extrapolated quantiles against closed forms, and their standard errors against repeated seeds."""

import numpy as np
import pytest
from scipy import stats

from evtsim import EvtsimWarning, functional_quantiles
from evtsim._functionals import classical
from evtsim._functionals.extrapolation import Extrapolation
from evtsim._functionals.grid import fitted_program
from evtsim._functionals.sketch import Pool, sketched, summarised
from evtsim._functionals.trace import bound
from evtsim_kernels.paths.processes.stable import Stable
from known_laws import LAWS

pytestmark = pytest.mark.filterwarnings("error::evtsim.EvtsimWarning")

BODY = np.array([0.25, 0.5, 0.9, 0.95, 0.99])
QUICK = ("kolmogorov", "watson", "arcsine", "renyi", "stable supremum")
# Its denominator is often no larger than the grid's bias in it, so it gets a note.
UNSETTLED = "self-normalised"


def _z(name, paths, probabilities=BODY):
    known = LAWS[name]
    found = functional_quantiles(known.f, probabilities, paths, process=known.process)
    return (found.values - known.quantiles(probabilities)) / found.se


@pytest.mark.parametrize("name", QUICK)
def test_a_known_law(name):
    assert abs(_z(name, 100_000, BODY[:4])).max() < 4


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in LAWS if name != UNSETTLED])
def test_every_known_law_with_a_million_paths(name):
    # Near 1, the laws on [0, 1] have errors of 1e-5, which the grid's steps exceed.
    assert abs(_z(name, 10**6, BODY[:3] if LAWS[name].bracket[1] < 1 else BODY)).max() < 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("f", "process", "p", "point"),
    [
        (classical.kolmogorov, "bridge", 0.95, 1.3581),
        (classical.kuiper, "bridge", 0.95, 1.7473),
        (classical.watson, "bridge", 0.95, 0.18688),
        (classical.anderson_darling, "bridge", 0.95, 2.4924),
        (classical.dickey_fuller, "motion", 0.05, -1.941),
        (*LAWS["stable integral"][:2], 0.95, 1.4722),
    ],
)
def test_the_classical_points_are_within_three_in_a_thousand(f, process, p, point):
    found = functional_quantiles(f, p, 4 * 10**6, process=process)
    print(f"{found.values / point - 1:+.3%} (standard error {found.se / abs(point):.3%})")
    assert found.values == pytest.approx(point, rel=0.003)


def test_the_bias_is_that_of_a_random_walk():
    found = functional_quantiles(classical.kolmogorov, 0.9, 400_000, steps=256)
    assert found.steps == 256 and found.bias == pytest.approx(-0.5826 / 16, abs=found.se * 2)


@pytest.mark.parametrize("alpha", [1.2, 1.5, 2])
def test_extrapolation_takes_spitzers_mean_of_a_walks_maximum_to_its_limit(alpha):
    # In units of E max(X(1), 0), the mean is n^(-1/alpha) times a sum, and it tends to alpha.
    means = [
        np.sum(np.arange(1, n + 1) ** (1 / alpha - 1)) / n ** (1 / alpha) for n in (256, 64, 16)
    ]
    values = np.add.outer(means, np.linspace(-1, 1, 1001))
    program = fitted_program(bound(classical.supremum, None), Stable(alpha), 256)
    law = Extrapolation(summarised(values, map(sketched, values)), program.orders, 256)
    assert law.estimate(np.array([0.5])).values == pytest.approx(alpha, abs=1e-4)


def test_a_quantile_that_the_grid_cannot_settle_gets_a_note_of_the_right_size():
    known = LAWS["sup of a motion"]
    with pytest.warns(EvtsimWarning, match="0.01 quantile has not settled") as caught:
        found = functional_quantiles(known.f, [0.01, 0.9], 400_000, process="motion")
    assert found.notes == (str(caught[0].message),)
    doubt = float(found.notes[0].split("off by ")[1].split()[0])
    assert abs(found.values[0] - known.quantiles([0.01])[0]) < doubt + 3 * found.se[0]


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
def test_standard_errors_match_the_spread_over_seeds():
    # On so coarse a grid, extrapolation adds half to the error.
    runs = [
        functional_quantiles(
            classical.kolmogorov, [0.5, 0.9], 4000, steps=128, seed=seed, threads=1
        )
        for seed in range(200)
    ]
    values, errors = (np.array([getattr(run, name) for run in runs]) for name in ("values", "se"))
    assert abs(values.std(axis=0, ddof=1) / errors.mean(axis=0) - 1).max() < 3.5 / np.sqrt(400)


def test_an_atom_is_exact_and_its_edge_is_extrapolated():
    def excess(path):
        return np.maximum(path.sup(path.x) - 1, 0)

    p = np.array([0.3, 0.677, 0.692, 0.9])  # the atom holds 0.683, and 0.695 on the grid
    found = functional_quantiles(excess, p, 400_000, process="motion")
    assert found.values[:2].tolist() == [0, 0] and found.se[0] == 0
    assert abs((found.values[2:] - stats.halfnorm.ppf(p[2:]) + 1) / found.se[2:]).max() < 4


def test_pooled_batches_keep_the_quantiles_of_all_their_values():
    values, pool = np.random.default_rng(0).standard_cauchy((3, 300_000)), Pool()
    for batch in np.array_split(values, 37, axis=1):
        pool.add(summarised(batch, map(sketched, batch)))
    total = pool.total()
    for row, (kept, below, upto) in zip(values, total.sketches, strict=True):
        ranks = np.searchsorted(np.sort(row), kept)
        sds = np.sqrt(np.minimum(ranks, row.size - ranks))
        # Between ranks that are 2% apart, interpolation has 0.02/6 of a rank's own variance.
        assert (
            np.all(abs(below - ranks) <= 5 * (0.02 / 6) ** 0.5 * sds + 1e-9)
            and upto[-1] == total.paths
        )


def test_threads_do_not_change_a_byte():
    one, three = (
        functional_quantiles(classical.kolmogorov, BODY, 1_100_000, steps=128, threads=n)
        for n in (1, 3)
    )
    assert one.to_dict() == three.to_dict()
