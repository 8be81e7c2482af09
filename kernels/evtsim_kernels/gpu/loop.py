"""The loop over a tile's steps. On a GPU each turn is one fused kernel that stores no step."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from evtsim_kernels.gpu.device import Layout
from evtsim_kernels.pool import spans

_State = TypeVar("_State")
_PAGE_DRAWS = 256  # a multiple of every layout's `unroll`


class Page(NamedTuple):
    """A stretch of a plan, filled up to a fixed length with rows that change nothing."""

    rows: Any  # one for each draw
    draws: Any  # the index of the first draw, and the number of them


def pages(rows: NDArray[Any], first_draw: int, idle: NDArray[Any]) -> Iterator[Page]:
    """`rows` in pages, so that one program serves a plan of any length."""
    for at, count in spans(len(rows), _PAGE_DRAWS):
        page = np.empty((_PAGE_DRAWS, *rows.shape[1:]), rows.dtype)
        page[:count], page[count:] = rows[at : at + count], idle
        yield Page(page, np.array([first_draw + at, count], np.uint32))


def fold(
    layout: Layout,
    draw: Callable[[Array], Any],
    step: Callable[[_State, Array, Any], _State],
    state: _State,
    count: Any,
) -> _State:
    """``state = step(state, i, draw(i))`` for i below `count`, rounded up to whole turns."""

    def indices(turn: Array) -> list[Array]:
        return [turn * layout.unroll + offset for offset in range(layout.unroll)]

    def draws(turn: Any) -> list[Any]:
        return [draw(index) for index in indices(turn)]

    def body(turn: Array, carried: tuple[_State, list[Any]]) -> tuple[_State, list[Any]]:
        state, ready = carried
        for index, drawn in zip(indices(turn), ready or draws(turn), strict=True):
            state = step(state, index, drawn)
        return state, draws(turn + 1) if layout.ahead else []

    zero, turns = np.uint32(0), (count + layout.unroll - 1) // layout.unroll
    return lax.fori_loop(zero, turns, body, (state, draws(zero) if layout.ahead else []))[0]


def row_at(page: Page, index: Array) -> Array:
    return lax.dynamic_index_in_dim(page.rows, index, keepdims=False)
