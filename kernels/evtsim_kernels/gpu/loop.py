"""The loop over a tile's steps.

A plan is cut into pages of one length, so that one program serves a plan of any length and its loop
has a fixed number of turns. A GPU then runs the loop without reporting back after each turn. A turn
is one fused kernel that takes a few draws and stores no step.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from evtsim_kernels.gpu.device import Layout

_State = TypeVar("_State")
_PAGE_DRAWS = 64  # a multiple of every layout's `unroll`
_STRETCH, _FRESH, _DRAWS = 0, 1, 2  # where they start in a turn's marks


class Page(NamedTuple):
    """Some turns of a plan."""

    rows: Any  # by turn and draw
    marks: Any  # by turn: its stretch, whether it begins that stretch, and its draws' numbers


def pages(
    layout: Layout,
    rows: NDArray[Any],
    first_draw: int,
    idle: NDArray[Any],
    ends: Sequence[int] | None = None,
    draws: int = _PAGE_DRAWS,
) -> list[Page]:
    """`rows`, one for each draw from `first_draw` on, in pages of `draws` rows.

    The rows may fall into stretches, which stop before `ends`. The row `idle` must change nothing:
    it fills each stretch up to whole turns, and the last page up to its length.
    """
    bounds, unroll = [0, *([len(rows)] if ends is None else ends)], layout.unroll
    turns = [max(1, -((begin - end) // unroll)) for begin, end in pairwise(bounds)]
    turns[-1] += -sum(turns) % (draws // unroll)
    firsts, stretch = np.cumsum([0, *turns[:-1]]), np.repeat(np.arange(len(turns)), turns)
    places = np.arange(len(rows)) + np.repeat(firsts * unroll - bounds[:-1], np.diff(bounds))
    table = np.full((len(stretch) * unroll, *rows.shape[1:]), idle, rows.dtype)
    numbers = np.zeros(len(table), np.uint32)
    table[places], numbers[places] = rows, first_draw + np.arange(len(rows))
    marks = np.column_stack([stretch, np.diff(stretch, prepend=-1), numbers.reshape(-1, unroll)])
    shape = (len(table) // draws, draws // unroll)
    by_page = table.reshape(*shape, unroll, *rows.shape[1:])
    return list(map(Page, by_page, marks.astype(np.uint32).reshape(*shape, -1)))


def fold(
    layout: Layout,
    page: Page,
    draw: Callable[[Array, Array], Any],
    step: Callable[[_State, Array, Any], _State],
    state: _State,
    before: Callable[[_State, Array], _State] = lambda state, fresh: state,
    after: Callable[[_State, Array], _State] = lambda state, stretch: state,
) -> _State:
    """``state = step(state, row, draw(row, number))`` for each row of a page and its draw's number.

    On a card, each number of a row comes as an array over the lanes.
    Around each turn, `before` is told whether it begins a stretch, and `after` which it is in.
    """

    def turn_at(index: Any) -> Page:
        return Page(*(entry(part, index, layout) for part in page))

    def draws(turn: Page) -> list[Any]:
        return [draw(row, turn.marks[_DRAWS + at]) for at, row in enumerate(turn.rows)]

    def body(index: Array, carried: tuple[_State, list[Any]]) -> tuple[_State, list[Any]]:
        (state, ready), turn = carried, turn_at(index)
        state = before(state, turn.marks[_FRESH] != 0)
        for row, drawn in zip(turn.rows, ready or draws(turn), strict=True):
            state = step(state, row, drawn)
        return after(state, page.marks[index, _STRETCH]), draws(turn_at(index + 1)) if ready else []

    # XLA's CPU compiler makes a loop for each output, and would repeat the draws in each. So there
    # a turn makes the draws for the next one.
    first, turns = np.uint32(0), np.uint32(len(page.rows))
    return lax.fori_loop(first, turns, body, (state, draws(turn_at(0)) if layout.on_cpu else []))[0]


def entry(array: Array, index: Any, layout: Layout) -> Array:
    """``array[index]``, on a card repeated along a last axis of lanes.

    XLA would launch a kernel of its own to fetch single numbers, but fuses a look-up by lane into
    the turn. The copies are never made, since LLVM then sees that they are equal.
    """
    if layout.on_cpu:
        return lax.dynamic_index_in_dim(array, index, keepdims=False)
    return jnp.take(jnp.moveaxis(array, 0, -1), jnp.full(layout.lanes, index), -1, mode="clip")
