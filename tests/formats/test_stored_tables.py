"""A small table of each kind, in each released format, beside what it exported then."""

import io
from pathlib import Path

import pandas as pd
import pytest

from evtsim._tables.contents import READERS
from evtsim._tables.format import FORMAT, read_table

HERE = Path(__file__).parent


@pytest.mark.parametrize("path", sorted(HERE.glob("tables-*/*.npz")), ids=lambda path: path.stem)
def test_a_stored_table_gives_the_entries_that_it_gave(path, cli):
    then = pd.read_csv(path.with_suffix(".csv"))
    now = pd.read_csv(io.StringIO(cli("table", "export", path).out))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5)


def test_every_kind_and_every_format_has_a_sample():
    samples = list(map(read_table, HERE.glob("tables-*/*.npz")))
    assert {table.kind for table in samples} == {*READERS}
    assert {table.format for table in samples} == {*range(1, FORMAT + 1)}
