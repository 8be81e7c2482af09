"""How ``evtsim reproduce`` finds a paper, runs it and collects what it found.

A paper called ``some-paper`` is listed in `NAMES` and consists of:

- The module ``evtsim_experiments.some_paper``, which has a `Paper` called ``PAPER`` beside its
  study kind.
- The bundled configs ``configs/some-paper/*.yaml``, one for each figure or table, each with a
  ``title``. The report shows them in natural order of their names (``fig2`` before ``fig10``).

Each config is an ordinary study, run by `evtsim.run_study` in ``OUT/some-paper/NAME/``, so an
interrupted run resumes. A full run gives each config all cores in turn. With ``--quick`` the keys
in `Paper.quick` are set as ``--set`` would set them, and the configs run side by side on one core
each. ``--data-dir`` reaches a kind as ``context.data_dir``.

A kind's ``finish`` writes each figure with ``evtsim.plots._style.save`` and its numbers as CSV, and
then calls `write_findings`. The report is made from those findings alone.

Published values live in the paper's module, keyed by the experiment that they came from (the law,
n, the data, the method and so on), never by a config's name or by a flag in it. ``finish`` judges
only the claims whose experiment is the one that ran. So a config that a user has changed gets its
figure, no verdict on another experiment, and the note `OTHER_EXPERIMENT`.
"""

import dataclasses
import importlib
import json
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from evtsim import EvtsimWarning
from evtsim._papers import csv_text, warn, write_atomic
from evtsim_experiments.claims import Claim

NAMES = ("ghosh-resnick", "das-ghosh", "gardes", "wong-li", "murphy-tawn-varty")
CLAIM_COLUMNS = tuple(column.name for column in dataclasses.fields(Claim))
OTHER_EXPERIMENT = "These settings are not the paper's, so no published claim is judged."


@dataclass(frozen=True, kw_only=True)
class Paper:
    """What the report says of a paper, and how a quick run cuts it.

    `authors` is short ("Das and Ghosh"). `errata` are explained in our own words. `quick` gives, by
    config name ("fig3"), the keys that a quick run sets, which may be only those that count
    replicates or paths. `first` names the slowest configs, to be started before the others.
    """

    authors: str
    year: int
    title: str
    summary: str
    errata: Sequence[str] = ()
    quick: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    first: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """One config of a paper, as a run of ``evtsim reproduce`` sets it up."""

    paper: str
    path: Path
    overrides: Mapping[str, int]
    data_dir: Path | None

    @property
    def name(self) -> str:
        """The config's bundled name, which is also its folder under the report's."""
        return f"{self.paper}/{self.path.stem}"


@dataclass(frozen=True, kw_only=True)
class Picture:
    """A figure saved in the study's folder as ``name.png`` and ``name.pdf``."""

    name: str
    caption: str


@dataclass(frozen=True, kw_only=True)
class Table:
    """A table for the report, with its entries already formatted."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Findings:
    """All that the report shows of one config. `credits` name the sources of its data."""

    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    claims: Sequence[Claim] = ()
    notes: Sequence[str] = ()
    credits: Sequence[str] = ()


def load_paper(name: str) -> Paper:
    """The paper with one of the `NAMES`."""
    return importlib.import_module(f"evtsim_experiments.{name.replace('-', '_')}").PAPER


def write_findings(folder: Path, findings: Findings) -> None:
    """Write ``findings.json``, and the claims alone as ``claims.csv``."""
    rows = map(claim_row, findings.claims)
    write_atomic(folder / "claims.csv", csv_text(CLAIM_COLUMNS, rows))
    content = {"format": 1, **dataclasses.asdict(findings)}
    write_atomic(folder / "findings.json", json.dumps(content, indent=1, allow_nan=False))


def publish(folder: Path, find: Callable[[], Findings]) -> None:
    """Write what `find` returns. Its warnings join the notes, and each is then given once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EvtsimWarning)
        findings = find()
    doubts = list(dict.fromkeys(str(one.message) for one in caught))
    write_findings(folder, dataclasses.replace(findings, notes=[*doubts, *findings.notes]))
    warn(doubts)


def read_findings(folder: Path) -> Findings:
    """What `write_findings` wrote."""
    content = json.loads((folder / "findings.json").read_text(encoding="utf-8"))
    return Findings(
        pictures=[Picture(**item) for item in content["pictures"]],
        tables=[Table(**item) for item in content["tables"]],
        claims=[Claim(**item) for item in content["claims"]],
        notes=content["notes"],
        credits=content["credits"],
    )


def claim_row(claim: Claim) -> list[object]:
    """A claim's row of a CSV file, with no text that starts like a spreadsheet's formula."""
    return [_signed(value) for value in dataclasses.astuple(claim)]


def _signed(value: object) -> object:
    if isinstance(value, str) and value.startswith("-"):
        return Decimal(value) if re.fullmatch(r"-\d*\.?\d+", value) else f"−{value[1:]}"
    return value
