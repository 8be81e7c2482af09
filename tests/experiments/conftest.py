"""Running a paper's config in a test: offline, in this process, and without rendering."""

import warnings

import pytest

import evtsim
from evtsim.plots import _style
from evtsim_experiments import datasets
from evtsim_experiments.papers import read_findings


@pytest.fixture
def offline(monkeypatch):
    """No data set is at hand unless a data folder has it, whatever the user's cache holds."""

    def unavailable(_):
        raise datasets.DataUnavailable("this is a test")

    monkeypatch.setenv("EVTSIM_OFFLINE", "1")
    monkeypatch.setattr(datasets, "_download", unavailable)


@pytest.fixture
def run(tmp_path, monkeypatch, offline):
    """Gives a config's study, its findings and the texts of its figure, heading first."""
    figures = []
    monkeypatch.setattr(_style, "save", lambda figure, *_: figures.append(figure))

    def run(config, overrides=None, **options):
        out = tmp_path / f"study{len(figures)}"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", evtsim.EvtsimWarning)
            study = evtsim.run_study(config, out, workers=1, overrides=overrides, **options)
        titles = [ax.get_title("left") for ax in figures[-1].axes]
        return study, read_findings(out), [figures[-1].get_suptitle(), *titles]

    return run
