"""chi, the limit of P(Y is among its largest | X is), for a bivariate Student's t law."""

import numpy as np
from scipy import stats


def student_pairs(rng, n, rho, df):
    normal = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n)
    return normal / np.sqrt(rng.chisquare(df, (n, 1)) / df)


def true_chi(rho, df):
    return 2 * stats.t.sf(np.sqrt((df + 1) * (1 - rho) / (1 + rho)), df + 1)


def empirical(pairs, k):
    """The share of the k largest of X whose Y is among the k largest too."""
    worse_rank = np.sort(stats.rankdata(-pairs, axis=0).max(axis=1))
    return np.searchsorted(worse_rank, k, side="right") / k


def elliptical(pairs, k):
    """The formula, at a correlation from Kendall's tau and Hill's estimate for the distances."""
    rho = np.sin(np.pi / 2 * stats.kendalltau(*pairs.T).statistic)
    logs = np.log(np.sort(np.hypot(*pairs.T))[::-1])
    df = 1 / (np.cumsum(logs)[k - 1] / k - logs[k])
    return {"chi": true_chi(rho, df), "df": df}


empirical.vectorised = elliptical.vectorised = "k"
