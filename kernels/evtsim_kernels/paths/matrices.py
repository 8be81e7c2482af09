"""Functions of a symmetric matrix on arrays. `evtsim_kernels.cpu.matrices` has them on lanes.

A matrix is an array by row, column and path, and a result one by entry and path.
"""

from typing import Any


def solve(xp: Any, matrix: Any, *right: Any) -> Any:
    """By Gauss and Jordan's elimination. It is NaN where the matrix is not positive definite."""
    rows = xp.concatenate([matrix, xp.stack(right)[:, None]], axis=1)
    for i in range(len(matrix)):
        pivot_row = rows[i] / xp.where(rows[i, i] > 0, rows[i, i], xp.nan)
        is_pivot = (xp.arange(len(matrix)) == i)[:, None, None]
        rows = xp.where(is_pivot, pivot_row, rows - rows[:, i, None] * pivot_row)
    return rows[:, -1]


def eigenvalues(xp: Any, matrix: Any) -> Any:
    """In ascending order. They are NaN where an entry is not finite."""
    finite = xp.isfinite(matrix).all(axis=(0, 1))
    by_path = xp.moveaxis(xp.where(finite, matrix, 0), -1, 0)
    return xp.where(finite, xp.linalg.eigvalsh(by_path).T, xp.nan)
