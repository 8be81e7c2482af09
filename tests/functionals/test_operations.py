"""Copies, Itô's sums, matrices, shifts and second times: against plain NumPy on the same paths."""

import json

import numpy as np
import pytest
from scipy import integrate, stats

import evtsim
from evtsim import EvtsimWarning, InputError, functional_quantiles, sample_functional
from evtsim._core.engine import engine
from evtsim._functionals import classical
from evtsim._functionals.grid import fitted_program
from evtsim._functionals.process import checked_process
from evtsim._functionals.program import GRIDS, from_json
from evtsim._functionals.simulate import values_of
from evtsim._functionals.trace import bound
from evtsim_kernels.reference import functional as reference
from known_laws import stable

pytestmark = pytest.mark.filterwarnings(
    "error::evtsim.EvtsimWarning", "ignore:JAX found no GPU:evtsim.EvtsimWarning"
)

STEPS, PATHS = 40, 70
T = np.arange(STEPS + 1) / STEPS
OU = {"name": "ou", "c": -3, "stationary": True}
FRACTIONAL = {"name": "fractional", "hurst": 0.7}


def paths_of(process, copies):
    """By copy, path and time."""
    process = checked_process(process)
    key = engine().key(process.stream)
    return reference.paths(process.walk(T), key, copies, 0, PATHS).swapaxes(1, 2)


def vectors(path):
    ws = path.copies(3)
    gram = [[path.integral(f * g) + (f is g) for g in ws] for f in ws]
    slopes = path.solve(gram, [path.integral(f, d=ws[0]) for f in ws])
    residual = path.cumulative(ws[1], d=ws[2]) - slopes[1] * ws[1]
    spread = path.integral(path.t, (0.25, 1), d=(ws[0], residual))
    smallest, _, largest = path.eigenvalues(gram)
    return path.sup(residual) + spread + slopes[2] + largest - 2 * smallest


def vectors_by_hand(ws):
    gram = integrate.trapezoid(ws[:, None] * ws, T).transpose(2, 0, 1) + np.eye(3)
    slopes = np.linalg.solve(gram, (ws[..., :-1] * np.diff(ws[0])).sum(-1).T[..., None])[..., 0]
    ito = np.cumsum(ws[1, :, :-1] * np.diff(ws[2]), axis=1)
    residual = np.column_stack([np.zeros(PATHS), ito]) - slopes[:, 1:2] * ws[1]
    spread = (T[:-1] * np.diff(ws[0]) * np.diff(residual))[:, 10:].sum(axis=1)
    eigenvalues = np.linalg.eigvalsh(gram)
    return residual.max(1) + spread + slopes[:, 2] + eigenvalues[:, 2] - 2 * eigenvalues[:, 0]


def two_times(path):
    x, t = path.x, path.t
    area, lag = path.cumulative(x), t - path.earlier(t)
    window = path.shift(area, 0.1) - path.shift(x, -0.2) * t
    slope = path.running_sup((area - path.earlier(area)) / lag, gap=0.25)
    memory = path.cumulative(np.exp(-lag) * path.earlier(x), gap=0.1)
    moving_average = path.cumulative(np.sqrt(lag), d=x)
    return (
        path.integral(window)
        + path.sup(slope)
        + path.last(memory + moving_average + path.running_sup(x, gap=0.5))
    )


def two_times_by_hand(ws):
    (x,) = ws
    area = integrate.cumulative_trapezoid(x, T, initial=0)
    window = area[:, 12:] - x[:, :29] * T[8:37]
    slopes = [(area[:, j] - area[:, i]) / (T[j] - T[i]) for j in range(41) for i in range(j - 9)]
    memory = integrate.trapezoid((np.exp(T - 1) * x)[:, :37], T[:37])
    moving_average = np.diff(x) @ np.sqrt(1 - T[:-1])
    last = memory + moving_average + x[:, :21].max(axis=1)
    return integrate.trapezoid(window, T[8:37]) + np.max(slopes, axis=0) + last


@pytest.mark.parametrize(
    ("f", "by_hand", "copies", "process"),
    [(vectors, vectors_by_hand, 3, OU), (two_times, two_times_by_hand, 1, FRACTIONAL)],
)
def test_each_operation_equals_numpy_on_the_same_paths(backend, f, by_hand, copies, process):
    ours = sample_functional(f, PATHS, process=process, steps=STEPS, backend=backend)
    np.testing.assert_allclose(ours, by_hand(paths_of(process, copies)), rtol=2e-4, atol=2e-4)


@pytest.mark.parametrize(
    ("f", "process", "backend"),
    [
        (two_times, FRACTIONAL, "numba"),
        (vectors, OU, "numba"),
        (classical.chan_tran, stable(1.5, 0), "jax"),
        pytest.param(two_times, stable(1.5, 0), "jax", marks=pytest.mark.slow),
        pytest.param(vectors, "bridge", "jax", marks=pytest.mark.slow),
    ],
    indirect=["backend"],
)
def test_a_stored_program_gives_the_same_values_on_every_grid_and_back_end(f, process, backend):
    program = fitted_program(bound(f, None), checked_process(process), 64)
    stored = from_json(json.loads(json.dumps(program.to_json())))
    ours = values_of(engine(backend), [stored], 5, 20, GRIDS)
    theirs = values_of(engine("numpy"), [program], 5, 20, GRIDS)
    np.testing.assert_allclose(ours, theirs, rtol=3e-4, atol=3e-4)


def test_the_first_copy_is_the_path_and_the_others_are_independent_of_it():
    def end(path, copy):
        return path.last(path.copies(3)[copy])

    options = {"process": stable(2, 0), "steps": 1, "backend": "numpy"}
    ends = [sample_functional(end, 4000, params={"copy": copy}, **options) for copy in range(3)]
    assert np.array_equal(ends[0], sample_functional(lambda p: p.last(p.x), 4000, **options))
    assert abs(np.corrcoef(ends) - np.eye(3)).max() < 4 / 4000**0.5


@pytest.mark.parametrize("shifts", [(0.15,), (0.37, -0.111), (1 / 3, 0.5)])
def test_all_three_grids_are_closed_under_the_shifts(shifts):
    def f(path):
        total = sum(path.shift(path.x, w) for w in shifts)
        return path.sup(total) + path.at(path.x, 0.123)

    times = fitted_program(bound(f, None), checked_process("motion"), 64).trace.times
    assert 0.123 in times[::16] and times[-1] == 1 and np.diff(times).max() <= 1 / 64
    for grid in (times, times[::4], times[::16]):
        for w in shifts:
            moved = (grid + w)[abs(grid + w - 0.5) < 0.5]
            assert abs(moved[:, None] - grid).min(axis=1).max() < 1e-11


def test_a_shift_between_the_given_steps_gets_a_grid_of_its_own():
    with pytest.warns(EvtsimWarning, match="never interpolated"):
        values = sample_functional(
            lambda p: p.at(p.shift(p.x, 0.37) - p.x, 0.2), 20_000, process="motion", steps=4
        )
    assert stats.kstest(values, stats.norm(0, 0.37**0.5).cdf).pvalue > 1e-3


def multiscale(path):
    def change(e):
        return e - path.earlier(e)

    length = change(path.t)
    penalty = np.sqrt(2 * np.log(np.e / length))
    return path.sup(path.running_sup(abs(change(path.x)) / np.sqrt(length) - penalty))


def test_increments_at_every_scale_are_sampled_and_not_extrapolated():
    with pytest.raises(InputError, match=r"no clean power.*sample_functional"):
        functional_quantiles(multiscale, 0.95, process="motion")
    (x,) = paths_of("motion", 1)
    lengths = np.arange(1, STEPS + 1)
    by_length = [abs(x[:, k:] - x[:, :-k]).max(axis=1) / np.sqrt(T[k]) for k in lengths]
    expected = (np.array(by_length).T - np.sqrt(2 * np.log(np.e / T[lengths]))).max(axis=1)
    ours = sample_functional(multiscale, PATHS, process="motion", steps=STEPS, backend="numpy")
    np.testing.assert_allclose(ours, expected, atol=1e-5)


def test_increments_that_vanish_at_short_scales_need_no_gap():
    def drawdown(path):
        return path.sup(path.running_sup(path.earlier(path.x) - path.x))

    def holder(path):
        rise = abs(path.x - path.earlier(path.x))
        return path.sup(path.running_sup(rise / (path.t - path.earlier(path.t)) ** 0.2))

    result = functional_quantiles(drawdown, 0.95, 20_000, process="motion", steps=128)
    assert result.values == pytest.approx(2.241403, abs=4 * result.se)
    assert fitted_program(bound(holder, None), checked_process("motion"), 64).orders == (0.5, 1)


@pytest.mark.parametrize(
    ("f", "process", "orders"),
    [
        (lambda p: p.integral(p.x, d=p.x), "motion", (1, 2)),
        (lambda p: p.integral(p.x, d=p.x), stable(1.5, 0), (1, 2)),
        (lambda p: p.integral(p.x, d=p.x), FRACTIONAL, (0.4, 0.8)),
        (lambda p: p.integral(p.t, d=p.x), {"name": "fractional", "hurst": 0.3}, (1, 2)),
        (lambda p: p.sup(p.cumulative(p.t, d=p.x)), "motion", (0.5, 1)),
        (lambda p: p.sup(p.cumulative(p.x, d=p.t)), "motion", (1, 2)),
        (lambda p: p.sup(p.shift(p.x, 0.5)), FRACTIONAL, (0.7, 1)),
        (classical.supremum, {"name": "fractional", "hurst": 0.3}, (0.3, 0.6)),
    ],
)
def test_the_powers_in_the_bias(f, process, orders):
    program = fitted_program(bound(f, None), checked_process(process), 64)
    assert program.orders == pytest.approx(orders)


@pytest.mark.parametrize(
    ("f", "process", "message"),
    [
        (lambda p: p.sup(p.shift(p.x, 0.2), (0, 0.9)), "bridge", "only for t from 0 to 0.8"),
        (lambda p: p.last(p.shift(p.x, 0.2)), "bridge", "not at 1"),
        (lambda p: p.last(p.cumulative(p.earlier(p.shift(p.x, 0.2)))), "bridge", "not at 1"),
        (lambda p: p.sup(p.shift(p.x, 0.7) + p.shift(p.x, -0.7)), "bridge", "no time"),
        (lambda p: p.sup(p.shift(p.x, 0.1) + p.shift(p.x, 0.1 * np.pi)), "bridge", "multiples"),
        (lambda p: p.sup(p.shift(p.x, 1e-7)), "bridge", "multiples"),
        (lambda p: p.sup(p.shift(p.x, p.last(p.x))), "bridge", "finite number"),
        (lambda p: p.sup(p.x - p.earlier(p.x)), "bridge", "First run over the second time"),
        (lambda p: p.sup(p.running_sup(p.earlier(p.earlier(p.x)))), "bridge", "First run over"),
        (lambda p: p.sup(p.running_sup(p.earlier(p.x), gap=1)), "bridge", "gap must be"),
        (lambda p: p.sup(p.running_sup(p.earlier(p.x), gap=1e-3)), "bridge", "the limit"),
        (lambda p: p.integral(p.x, d=2), "bridge", "d must be a process"),
        (lambda p: p.integral(p.x, d=p.x), FRACTIONAL | {"hurst": 0.3}, "sample_functional"),
        (lambda p: p.sup(p.copies(2.5)[0]), "bridge", "number of copies"),
        (lambda p: p.sup(p.copies(10**9)[0]), "bridge", "number of copies"),
        (lambda p: p.solve([[p.x]], [1])[0], "bridge", "whole-path numbers"),
        (lambda p: p.solve([[p.sup(p.x)]], [1, 2])[0], "bridge", "list of 1 numbers"),
        (lambda p: p.solve([[-p.sup(p.x)]], [1])[0], "bridge", "positive definite"),
        (lambda p: p.eigenvalues([[1, p.sup(p.x)], [0, 1]])[0], "bridge", "symmetric"),
        (lambda p: p.eigenvalues(p.x)[0], "bridge", "A matrix is a list"),
        (lambda p: p.last(p.previous(p.x)), "bridge", "no attribute"),
        (classical.supremum, {"name": "ou"}, "needs its rate"),
        (classical.supremum, OU | {"c": 1}, "stationary only if"),
        (classical.supremum, OU | {"stationary": "no"}, "True or False"),
        (classical.supremum, FRACTIONAL | {"hurst": 1}, "hurst must be"),
    ],
)
def test_misuse_is_refused_with_its_cause(f, process, message):
    with pytest.raises(InputError, match=message):
        functional_quantiles(f, 0.9, 3000, process=process, backend="numpy")


def test_a_matrix_needs_each_product_only_once():
    trace = bound(classical.johansen_trace, {"q": 12}).trace(T)
    names = [op.name for op in trace.graph]
    assert (names.count("integral"), names.count("previous"), names.count("matrix")) == (78, 12, 1)


def test_a_value_that_float32_loses_is_redone_in_float64():
    def rare(path):  # float32 loses the small term, which matters only beyond the trial paths
        x = path.last(path.x)
        return np.sqrt(np.where(x > 3.3, (1 + x * 1e-9) - 1 - 1e-9, 1))

    options = {"process": "motion", "steps": 1, "backend": "numba"}
    x = evtsim.sample_functional(lambda p: p.last(p.x), 20_000, **options)
    values = evtsim.sample_functional(rare, 20_000, **options)
    assert (x > 3.3).any()
    np.testing.assert_allclose(values**2, np.where(x > 3.3, (x - 1) * 1e-9, 1), rtol=1e-4)


def test_an_ito_sum_over_a_second_time_may_have_a_pole_on_the_diagonal():
    def liouville(path):
        return path.last(path.cumulative((path.t - path.earlier(path.t)) ** -0.25, d=path.x))

    result = functional_quantiles(liouville, 0.9, 5000, process="motion")
    assert abs(result.values - 2**0.5 * stats.norm.ppf(0.9)) < 4 * result.se
