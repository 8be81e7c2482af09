"""Functions of a symmetric matrix, a path to a lane. `evtsim_kernels.paths.matrices` defines them.

They loop over entries that lie in `spare`, `width` lanes to an entry, so that their code does not
grow with the matrix. The n by n matrix starts at the entry `matrix`. At `out` lie n entries, which
hold the further arguments and get the result, and then n² entries to work in.
"""

import functools
from typing import Any

from evtsim_kernels.cpu.jit import helper, inline
from evtsim_kernels.cpu.lanes import absolute, fma, load, select, sqrt, store


@functools.cache
def on_lanes(width: int) -> dict[str, Any]:
    """The functions by name."""

    @inline
    def get(spare: Any, entry: int) -> Any:
        return load(spare, entry * width, width, 0)

    @inline
    def put(spare: Any, entry: int, value: Any) -> None:
        store(spare, entry * width, value)

    @helper
    def add_multiple(spare: Any, to: int, of: int, count: int, factor: Any) -> None:
        for k in range(count):
            put(spare, to + k, fma(get(spare, of + k), factor, get(spare, to + k)))

    @helper
    def copy(spare: Any, to: int, of: int, count: int) -> None:
        for k in range(count * width):
            spare[to * width + k] = spare[of * width + k]

    @helper
    def solve(spare: Any, n: int, matrix: int, out: int) -> None:
        work = out + n
        copy(spare, work, matrix, n * n)
        for i in range(n):
            diagonal = work + i * n + i
            pivot = get(spare, diagonal)
            put(spare, diagonal, select(pivot > 0, pivot, float("nan")))
            for j in range(n):
                if j != i:
                    factor = -get(spare, work + j * n + i) / get(spare, diagonal)
                    add_multiple(spare, work + j * n + i + 1, diagonal + 1, n - i - 1, factor)
                    add_multiple(spare, out + j, out + i, 1, factor)
        for i in range(n):
            put(spare, out + i, get(spare, out + i) / get(spare, work + i * n + i))

    @helper
    def rotate(
        spare: Any, first: int, second: int, stride: int, n: int, cos: Any, sin: Any
    ) -> None:
        """Turn two rows, or two columns, by one angle."""
        for k in range(0, n * stride, stride):
            a, b = get(spare, first + k), get(spare, second + k)
            put(spare, first + k, cos * a - sin * b)
            put(spare, second + k, sin * a + cos * b)

    @helper
    def eigenvalues(spare: Any, n: int, matrix: int, out: int) -> None:
        """By Jacobi's rotations. Their number is fixed, so that no lane depends on another."""
        work = out + n
        copy(spare, work, matrix, n * n)
        for _ in range(7 + n // 3):
            for p in range(n):
                for q in range(p + 1, n):
                    off = get(spare, work + p * n + q)
                    ratio = (get(spare, work + q * n + q) - get(spare, work + p * n + p)) / (
                        2 * off
                    )
                    tan = 1 / (absolute(ratio) + sqrt(fma(ratio, ratio, 1)))
                    tan = select(off == 0, 0, select(ratio < 0, -tan, tan))
                    cos = 1 / sqrt(fma(tan, tan, 1))
                    rotate(spare, work + p * n, work + q * n, 1, n, cos, tan * cos)
                    rotate(spare, work + p, work + q, n, n, cos, tan * cos)
                    # Exact zeros, where rounding would leave numbers that shrink into slow ones.
                    put(spare, work + p * n + q, off - off)
                    put(spare, work + q * n + p, off - off)
        for i in range(n):  # sort by insertion
            put(spare, out + i, get(spare, work + i * n + i))
            for j in range(out + i, out, -1):
                low, high = get(spare, j - 1), get(spare, j)
                put(spare, j - 1, select(high < low, high, low))
                put(spare, j, select(high < low, low, high))

    return {"solve": solve, "eigenvalues": eigenvalues}
