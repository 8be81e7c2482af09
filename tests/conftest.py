import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

os.environ.setdefault("MPLBACKEND", "agg")
os.environ["EVTSIM_OFFLINE"] = "1"
os.environ.pop("EVTSIM_TABLES", None)

_DATA = Path(os.environ.get("EVTSIM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def data_dir():
    """The real data sets and R's reference values, which the repository does not carry."""
    if not (_DATA / "reference.json").is_file():
        pytest.skip("the real data sets are absent; set EVTSIM_TEST_DATA to their folder")
    return _DATA


@pytest.fixture(scope="session")
def reference(data_dir):
    return json.loads((data_dir / "reference.json").read_text())


@pytest.fixture(scope="session")
def questions(data_dir):
    return json.loads((data_dir / "reference-questions.json").read_text())


@pytest.fixture(scope="session")
def danish(data_dir):
    import numpy as np

    return np.loadtxt(data_dir / "danish.csv", delimiter=",", skiprows=1, usecols=1)


@pytest.fixture(scope="session")
def secura(data_dir):
    """In millions of euros."""
    import numpy as np

    return np.loadtxt(data_dir / "secura.csv", delimiter=",", skiprows=1, usecols=1) / 1e6


@pytest.fixture(params=["numba", "numpy", "jax"])
def backend(request):
    if request.param == "jax":
        pytest.importorskip("jax")
    return request.param


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; gives .status, .out and .err."""
    from evtsim._cli.main import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=captured.out, err=captured.err)

    return run
