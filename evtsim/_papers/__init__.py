"""All that the papers' package uses of evtsim beyond its public names. None of it is stable.

This file has what any paper needs: config types, laws, the methods' registries and files.
`mean_excess` has the published bands and limits, and `figures` the plots' style.
"""

# ruff: noqa: F401
from evtsim._core import checks
from evtsim._core.config import Axis, Count, Probability, Section, refuse
from evtsim._core.data import Floats, Series, as_series
from evtsim._core.errors import warn
from evtsim._core.files import csv_text, output_folder, write_atomic, write_csv
from evtsim._core.progress import silenced
from evtsim._core.samples import Samples
from evtsim._kinds.grid import MOST_HELD, chunk_size, sample_fault
from evtsim._kinds.measures import share
from evtsim._kinds.replicates import Replicates
from evtsim._laws.bulks import BULKS
from evtsim._laws.law import Law
from evtsim._laws.spec import LawSpec, resolve_law
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.selector import SELECTORS
from evtsim._report.page import render_page
from evtsim._study.configs import bundled_configs, read_document
from evtsim._study.job import count_workers
from evtsim._study.protocol import FinishedStudy, Outcomes
from evtsim_kernels.backends import kernels
from evtsim_kernels.streams import stream_key


def uniforms(seed: int, label: str, size: int) -> Floats:
    """Uniform numbers from the stream of this label, the same on every machine."""
    return kernels("numpy", "draws").uniforms(stream_key(seed, label), 0, 1, size)[0]
