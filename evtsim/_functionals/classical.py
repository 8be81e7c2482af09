"""Classical limit laws, which a config names without a file. They also serve as examples."""

from typing import Any

import numpy as np

from evtsim._functionals.trace import Path


def kolmogorov(path: Path) -> Any:
    """On a bridge, the limit of sqrt(n) times the Kolmogorov-Smirnov statistic."""
    return path.sup(abs(path.x))


def kuiper(path: Path) -> Any:
    """On a bridge, the limit of sqrt(n) times Kuiper's statistic."""
    return path.sup(path.x) - path.inf(path.x)


def cramer_von_mises(path: Path) -> Any:
    """On a bridge, the limit of the Cramér-von Mises statistic."""
    return path.integral(path.x**2)


def watson(path: Path) -> Any:
    """On a bridge, the limit of Watson's statistic."""
    centred = path.x - path.integral(path.x)
    return path.integral(centred**2)


def anderson_darling(path: Path) -> Any:
    """On a bridge, the limit of the Anderson-Darling statistic."""
    return path.integral(path.x**2 / (path.t * (1 - path.t)))


def dickey_fuller(path: Path) -> Any:
    """On a motion, the limit of the unit-root t statistic, with no constant and no trend."""
    return (path.last(path.x) ** 2 - 1) / (2 * np.sqrt(path.integral(path.x**2)))


def supremum(path: Path) -> Any:
    return path.sup(path.x)


BY_NAME = {
    function.__name__.replace("_", "-"): function
    for function in (
        *(kolmogorov, kuiper, cramer_von_mises, watson, anderson_darling, dickey_fuller),
        supremum,
    )
}
