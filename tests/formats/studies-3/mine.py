"""A user's file. The folder beside it holds its hash, so it never changes."""

from shift import SHIFT


def shifted(rng, n):
    return SHIFT + rng.random(n)


def trimmed_mean(data, k):
    return {"centre": sum(sorted(data)[k:-k]) / (len(data) - 2 * k)}
