import pytest


@pytest.fixture
def effort(backend):
    """Scales a number of paths down for the slower back ends."""
    return lambda paths: paths if backend == "numba" else paths // 20
