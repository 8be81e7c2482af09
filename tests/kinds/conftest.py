import itertools

import pytest

import evtsim


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a study in this process and without figures. Each call has a new folder unless told."""
    for name in ("save_figures", "save_curves"):
        monkeypatch.setattr(f"evtsim.plots._study_pages.{name}", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    folders = itertools.count()

    def run(grid, replicates=20, *, kind="simulation", out=None, options=None, **keys):
        config = {"kind": kind, "seed": 1, "replicates": replicates, "grid": grid, **keys}
        options = {"workers": 1} | (options or {})
        return evtsim.run_study(config, out or f"out{next(folders)}", **options)

    return run
