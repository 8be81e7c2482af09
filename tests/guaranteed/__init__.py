"""Small studies of real kinds, on which the runner's guarantees are tested."""

from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

from ruamel.yaml import YAML

CONFIGS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def smaller(name):
    """Overrides for less work, which the whole study then extends. They end inside a chunk."""
    config = YAML(typ="safe").load(CONFIGS[name])
    return {"paths": config["batch"]} if "paths" in config else {"replicates": 137}


def results(folder):
    """The bytes of all that a study leaves for its user, but the manifest, which has times."""
    files = (path for path in Path(folder).glob("[!.]*") if path.is_file())
    return {path.name: path.read_bytes() for path in files if path.name != "manifest.json"}


def chunks(folder):
    return {path: path.read_bytes() for path in Path(folder).glob("store/*/*.parquet")}


@contextmanager
def without_figures(*, but_for_curves=False):
    """Figures take longer than these studies. Tables and curves.csv are still written."""
    with ExitStack() as stack:
        stack.enter_context(mock.patch("evtsim.plots._study_pages.save_figures"))
        if not but_for_curves:
            stack.enter_context(mock.patch("evtsim.plots._study_pages.save_curves"))
        yield
