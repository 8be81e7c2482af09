"""The report of ``evtsim reproduce``: ``index.html`` and ``claims.csv``."""

import io
import shlex
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from evtsim._papers import csv_text, read_document, render_page, write_atomic
from evtsim_experiments.claims import VERDICTS
from evtsim_experiments.papers import (
    CLAIM_COLUMNS,
    Experiment,
    Findings,
    claim_row,
    load_paper,
    read_findings,
)
from evtsim_experiments.showcase import Example


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One config's part of the page. `images` has each picture's PNG, width and height."""

    experiment: Experiment
    title: str
    config: str
    command: str
    findings: Findings
    images: Sequence[tuple[bytes, int, int]]
    files: Sequence[str]

    @property
    def anchor(self) -> str:
        return self.experiment.name.replace("/", "-")


def write_report(
    out: Path, experiments: Sequence[Experiment], examples: Sequence[Example] = (), *, quick: bool
) -> str:
    """Write the report on finished experiments, and return its verdicts in a few lines."""
    entries = [_entry(out, one) for one in experiments]
    rows = (
        [entry.experiment.paper, entry.experiment.name, *claim_row(claim)]
        for entry in entries
        for claim in entry.findings.claims
    )
    write_atomic(out / "claims.csv", csv_text(["paper", "config", *CLAIM_COLUMNS], rows))
    by_paper: dict[str, list[Entry]] = {}
    for entry in entries:
        by_paper.setdefault(entry.experiment.paper, []).append(entry)
    page = render_page(
        "report.html",
        package="evtsim_experiments",
        papers=[(name, load_paper(name), own) for name, own in by_paper.items()],
        entries=entries,
        examples=examples,
        credits=list(dict.fromkeys(line for e in entries for line in e.findings.credits)),
        quick=quick,
        verdicts=[v for v in VERDICTS if v != "needs full run" or _tally(entries)[v]],
        tally=_tally,
    )
    write_atomic(out / "index.html", page)
    width, lines = max(map(len, by_paper), default=0), []
    for name, own in by_paper.items():
        counts = _tally(own)
        words = [f"{counts[v]} {v}" for v in VERDICTS if v != "needs full run"]
        waiting = f"; {n} left for the full run" if (n := counts["needs full run"]) else ""
        lines.append(f"{name:<{width}}  {', '.join(words)}{waiting}")
    if quick:
        lines.append("This was a quick run, with fewer replicates and paths.")
    return "\n".join([*lines, f"The report is {out / 'index.html'}, with claims.csv beside it."])


def _tally(entries: Iterable[Entry]) -> Counter[str]:
    return Counter(claim.verdict for entry in entries for claim in entry.findings.claims)


def _entry(out: Path, one: Experiment) -> Entry:
    folder = out / one.name
    findings = read_findings(folder)
    words = ["evtsim", "run", one.name, "--out", one.name]
    for key, value in one.overrides.items():
        words += ["--set", f"{key}={value}"]
    if one.data_dir is not None:
        words += ["--data-dir", str(one.data_dir)]
    files = [
        path for suffix in ("pdf", "png", "csv") for path in sorted(folder.glob(f"*.{suffix}"))
    ]
    return Entry(
        experiment=one,
        title=read_document(one.path).data.get("title") or one.name,
        config=one.path.read_text(encoding="utf-8"),
        command=shlex.join(words),
        findings=findings,
        images=[_compact(folder / f"{picture.name}.png") for picture in findings.pictures],
        files=[path.name for path in files],
    )


def _compact(path: Path) -> tuple[bytes, int, int]:
    """A figure in 256 colours, which takes a third of the room in the page."""
    from PIL import Image

    with Image.open(path) as image:
        small = image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
    # Quantising averages the white background with its neighbours.
    small.putpalette([255 if part > 250 else part for part in small.getpalette() or ()])
    buffer = io.BytesIO()
    small.save(buffer, "PNG")
    return buffer.getvalue(), *small.size
