import pytest

from evtsim import read_series


@pytest.fixture
def read(tmp_path):
    def run(content, *arguments, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, *arguments, **options)

    return run
