"""Bands around Weissman's (1978) estimate of the logarithms of high quantiles."""

import numpy as np
from scipy import stats

TAILS = np.geomspace(0.02, 1e-5, 30)  # the probabilities of exceeding them


def true_curve(law):
    return np.log(law.quantile(1 - TAILS))


def band(x, k, level, simultaneous):
    logs = np.log(np.sort(x)[::-1][: k + 1])
    xi, beyond = np.mean(logs[:k]) - logs[k], np.log(k / len(x) / TAILS)
    curve, se = logs[k] + xi * beyond, xi * np.sqrt((1 + beyond**2) / k)
    if not simultaneous:
        return {"curve": curve, "curve_se": se}
    # The curve is a line with two estimated coefficients, for which Scheffé's band holds.
    half_width = np.sqrt(stats.chi2.ppf(level, 2)) * se
    return {"curve": curve, "curve_lower": curve - half_width, "curve_upper": curve + half_width}
