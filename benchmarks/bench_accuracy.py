"""Time to accuracy: `rtol` against plain paths, as se² × CPU time of the whole call on one core."""

import time
from functools import partial

import numpy as np
from scipy import special

import evtsim
from benchmarks.harness import duration, figure
from evtsim._functionals import classical

SEEDS = 5
UPPER = [0.95, 0.99]


def drawdown(path):
    return path.sup(path.running_sup(path.x) - path.x)


def band_c(path):
    return path.sup(path.x / (4 * path.t**1.25), (0.2, 1))


def quantiles(f, p=UPPER, **options):
    def call(**more):
        result = evtsim.functional_quantiles(f, p, threads=1, **options, **more)
        return result.se / abs(result.values)

    return call


def critical(method, **more):
    result = evtsim.critical_values(0.25, method=method, threads=1, **more)
    return np.array([result.c_se / result.c, result.d_se / result.d])


def weighted(statistic, **more):
    result = evtsim.bridge_quantiles(UPPER, statistic, threads=1, **more)
    return result.se / result.values


# With each rtol, a call takes about as long as a million plain paths.
SIX = {
    "sup|B|": (quantiles(classical.kolmogorov), 1.7e-4),
    "Watson": (quantiles(classical.watson), 1.7e-4),
    "Anderson-Darling": (quantiles(classical.anderson_darling), 1.4e-4),
    "Dickey-Fuller": (quantiles(classical.dickey_fuller, [0.05, 0.01], process="motion"), 1.7e-4),
    "sup|W|/t^0.25": (
        quantiles(partial(classical.monitoring, gamma=0.25), process="motion"),
        1.2e-4,
    ),
    "the published band's c": (quantiles(band_c), 1.6e-4),
}
OTHERS = {
    "the drawdown": (quantiles(drawdown, process="motion"), 1.3e-4),
    "sup-Wald, q = 2": (quantiles(partial(classical.sup_wald, q=2, trim=0.15)), 3e-4),
    "bridge_quantiles, sup_abs": (partial(weighted, "sup_abs"), 2e-4),
    "bridge_quantiles, integral_square": (partial(weighted, "integral_square"), 2e-4),
    "the corrected band's c and d": (partial(critical, "corrected"), 1.5e-4),
    "the published band's c and d": (partial(critical, "published"), 1.5e-4),
}


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def gains(call, rtol, seeds, paths=10**6):
    """Plain paths and `rtol` take turns, so that both meet the same machine."""
    call(paths=10_000), call(rtol=max(rtol, 2e-4))
    costs = np.zeros((2, 2))
    for seed in range(seeds):
        for row, size in zip(costs, ({"paths": paths}, {"rtol": rtol}), strict=True):
            errors, seconds = timed(partial(call, seed=seed, **size))
            row += errors**2 * seconds
    return costs[0] / costs[1]


def main() -> None:
    six = np.array([gains(call, rtol, SEEDS) for call, rtol in SIX.values()])
    for name, (first, second) in zip(SIX, six, strict=True):
        figure(f"{name} at 95% ({second:.0f} at 99%)", first, "x", at_least=12)
    for level, gain in zip(UPPER, np.exp(np.log(six).mean(axis=0)), strict=True):
        figure(f"their geometric mean at {level:.0%}", gain, "x", at_least=25)
    for name, (call, rtol) in OTHERS.items():
        first, second = gains(call, rtol, 2)
        figure(f"{name} ({second:.0f} for the second value)", first, "x")

    spent = quantiles(lambda path: path.integral(path.x > 0), [0.5, 0.7], process="motion")
    figure("rtol on plain paths", gains(spent, 1.5e-3, 3).mean(), "x", at_least=0.9)
    _, seconds = timed(lambda: quantiles(classical.kolmogorov, 0.95)(rtol=1e-4))
    figure("Kolmogorov's 95% point to rtol=1e-4", seconds, "s", at_most=1)
    for name, f, process, point in (
        ("sup|B|", classical.kolmogorov, "bridge", special.kolmogi),
        ("Watson", classical.watson, "bridge", lambda p: (special.kolmogi(p) / np.pi) ** 2),
        ("the drawdown", drawdown, "motion", lambda p: -special.ndtri(p / 4)),
    ):
        for p, goal in (1e-6, 5), (1e-9, 10):
            call = partial(evtsim.functional_p_value, f, point(p), process=process, threads=1)
            result, seconds = timed(call)
            what = f"the error of a p-value of {p:g} for {name}, in {duration(seconds)}"
            figure(what, 100 * result.se / result.value, "%", at_most=goal)


if __name__ == "__main__":
    main()
