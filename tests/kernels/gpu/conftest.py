import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[3]))  # for the calls that the benchmarks also check


@pytest.fixture(scope="session")
def cases():
    from benchmarks import twins

    return twins.cases()


@pytest.fixture
def card():
    """A GPU's programs, on narrow tiles and on whatever device there is."""
    from evtsim_kernels.gpu import device

    with device.as_a_card(1024):
        yield


@pytest.fixture
def compilations():
    """A list that grows by one whenever XLA compiles a program."""
    from jax import monitoring

    seen = []

    def listen(event, duration, **details):
        if event.endswith("backend_compile_duration"):
            seen.append(details)

    monitoring.register_event_duration_secs_listener(listen)
    yield seen
    monitoring.unregister_event_duration_listener(listen)
