import math

import pytest

from evtsim._tail.roots import first_root


@pytest.mark.parametrize(
    ("function", "end", "root"),
    [
        (math.cos, 100, math.pi / 2),
        (math.cos, -100, -math.pi / 2),
        (lambda x: math.exp(x) - 1e9, 600, math.log(1e9)),
        (lambda x: (x - 3) ** 3, 600, 3),
        (lambda x: 1 if x < 7.7 else -1, 600, 7.7),
        (lambda x: x, 5, 0),
    ],
)
def test_finds_the_first_root(function, end, root):
    assert first_root(function, 0, function(0), end, 0.1) == pytest.approx(root, abs=1e-10)


def test_no_root():
    assert first_root(math.exp, 0, 1, -30, 0.1) is None
