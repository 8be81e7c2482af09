import numpy as np
import pytest
from scipy import stats

from evtsim_kernels.backends import kernels
from evtsim_kernels.reference import draws as twin
from evtsim_kernels.streams import stream_key

KEY = stream_key(0, "bridge")


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [  # the known answers published with Random123
        ((0, 0), 0, (0x6B200159, 0x99BA4EFE)),
        ((0xFFFFFFFF, 0xFFFFFFFF), 2**64 - 1, (0x1CB996FC, 0xBB002BE7)),
        ((0x13198A2E, 0x03707344), 0x85A308D3243F6A88, (0xC4923A9C, 0x483DF7A0)),
    ],
)
def test_threefry_gives_the_published_answers(key, counter, expected):
    words = twin.threefry(key, np.array([counter], dtype=np.uint64))
    assert tuple(int(word[0]) for word in words) == expected


def test_the_stream_format_is_frozen(backend):
    draws = kernels(backend, "draws")
    assert KEY == (2532998890, 4093786587)
    assert stream_key(2**70, "ξ") == (11050482, 3448896880)
    assert draws.bits(KEY, 0, 1, 2).tolist() == [
        [[1881457531, 1008587654], [2438125324, 4004810351]]
    ]
    assert draws.bits(KEY, 2**32 + 5, 1, 1).tolist() == [[[2509481490, 2410636914]]]
    assert draws.uniforms(KEY, 0, 1, 1)[0, 0].hex() == "0x1.c0930decf0775p-2"
    assert draws.normals(KEY, 0, 1, 2)[0] == pytest.approx([0.122279, 1.279001], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("bits", 0), ("uniforms", 0), ("exponentials", 1e-14), ("normals", 2e-5)],
)
def test_back_ends_draw_the_same_across_the_32_bit_boundary(backend, name, tolerance):
    where = (KEY, 2**32 - 2, 5, 131)
    found = getattr(kernels(backend, "draws"), name)(*where)
    np.testing.assert_allclose(found, getattr(twin, name)(*where), rtol=0, atol=tolerance)


def test_normals_have_the_right_law_tails_and_independence():
    z = kernels("numba", "draws").normals(KEY, 0, 2000, 2000)
    for cut in (0.5, 2, 3, 4):
        p = stats.norm.sf(cut)
        for side in (z > cut, z < -cut):
            assert abs(side.mean() - p) < 4 * np.sqrt(p * (1 - p) / z.size)
    for first, second in ((z[:, :-1], z[:, 1:]), (z[:-1], z[1:])):
        assert abs(np.mean(first * second)) < 4 / np.sqrt(first.size)
        assert abs(np.mean((first**2 - 1) * (second**2 - 1))) < 4 * 2 / np.sqrt(first.size)


def test_exponentials_have_the_right_law():
    e = kernels("numba", "draws").exponentials(KEY, 0, 100, 1000).ravel()
    assert stats.kstest(e, "expon").pvalue > 1e-3
    assert stats.kstest(1.03 * e, "expon").pvalue < 1e-3
