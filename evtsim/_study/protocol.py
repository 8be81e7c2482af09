"""The study-kind protocol: all that the runner knows about what it runs.

A kind turns a validated config into cells. The runner cuts each cell's replicates into chunks,
has the kind simulate them wherever and in whatever order it likes, stores the outcomes, and hands
them back in replicate order. A package offers a kind under the entry point group
``evtsim.kinds``.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Protocol

from pydantic import BeforeValidator, Field

from evtsim._core.config import Section, whole
from evtsim._core.user_code import UserCode

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray


_Inches = Annotated[float, Field(strict=True, ge=1.5, le=30)]


class Figures(Section):
    """How a study's figures look. No cell depends on it.

    `size` is a journal's column, its page, or a width and a height in inches. By default one panel
    takes a column, and more take a page. `title` replaces the config's, and "" leaves it out.
    `x` is the setting that goes across.
    """

    size: Literal["column", "page"] | tuple[_Inches, _Inches] | None = None
    style: Literal["colour", "color", "grey", "gray"] = "colour"
    font: Literal["sans", "serif"] = "sans"
    title: str | None = None
    x: str | None = None
    xscale: Literal["linear", "log"] | None = None


class StudyConfig(Section):
    """The keys that every config has. A kind's own model adds to them."""

    format: Literal[1] = 1
    kind: str
    title: str = ""
    seed: Annotated[int, Field(strict=True, ge=0), BeforeValidator(whole)] = 0
    backend: Literal["numba", "numpy", "jax"] = "numba"
    figures: Figures = Field(default=Figures(), exclude=True)


@dataclass(frozen=True, kw_only=True)
class StudyContext:
    """What a kind may need beside a cell. `folder` is where the config's relative paths start.

    With `raise_errors`, an exception in a user's function should surface and not be counted.
    """

    seed: int
    backend: str = "numba"
    threads: int = 1
    folder: Path = Path()
    data_dir: Path | None = None
    raise_errors: bool = False
    _code: UserCode = field(default_factory=UserCode, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Cell:
    """One row of a study's summary.

    `settings` is plain JSON and holds all that decides a replicate's outcome, bar the seed. With
    the seed, the kind's revision and `sources` (the SHA-256 of each user's file, by its name in
    the config) it makes the cell's id. `chunk` is the number of replicates stored together, and
    must follow from the settings alone. A cell that cannot exist gives its reason in `skipped`.

    The rest is no part of the id. `labels` gives a setting, by its key, the name that tables and
    legends show, and `math` a formula. `note` is a doubt about the cell. `fingerprints` has the
    hashes of further code that decides the outcomes, such as the modules that a user's file
    imports. Cells of one `group` and chunk go to the kind's ``simulate_together`` in one call.
    """

    settings: Mapping[str, Any]
    replicates: int
    chunk: int
    sources: Mapping[str, str] = field(default_factory=dict)
    skipped: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    math: Mapping[str, str] = field(default_factory=dict)
    note: str | None = None
    fingerprints: Mapping[str, str] = field(default_factory=dict)
    group: str | None = None

    @property
    def runs_users_code(self) -> bool:
        """Whether a user's function takes part."""
        return bool(self.sources or self.fingerprints)


class Outcomes(Protocol):
    """A cell's stored outcomes by column, in replicate order. A column is read when asked for."""

    def __getitem__(self, column: str) -> NDArray[Any]: ...

    def __contains__(self, column: object) -> bool: ...


class FinishedStudy(Protocol):
    """A complete study, as a kind's `finish` sees it."""

    @property
    def folder(self) -> Path: ...

    @property
    def cells(self) -> Sequence[Cell]: ...

    @property
    def summary(self) -> pd.DataFrame: ...

    def arrays(self, cell: Cell) -> Outcomes: ...


class StudyKind(Protocol):
    """A kind of study. Raise `revision` whenever its numbers change: revisions never mix.

    A kind whose cells have a `Cell.group` also has ``simulate_together(cells, start, stop,
    context)``, which gives in a list what `simulate` gives for each.
    """

    @property
    def revision(self) -> int: ...

    @property
    def config_model(self) -> type[StudyConfig]: ...

    def cells(self, config: Any, context: StudyContext) -> Sequence[Cell]:
        """The study's cells, in the order of the summary's rows. There may be none."""

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        """Outcomes of replicates ``start`` to ``stop - 1``, by column.

        An array has one entry (a number or a string) or one row of numbers for each replicate,
        which must depend only on the cell, the seed and the replicate's own number.
        """

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        """The columns that follow the cell's settings in its row of the summary."""

    def finish(self, config: Any, study: FinishedStudy, context: StudyContext) -> None:
        """Write figures, tables or whatever else a complete study leaves in its folder."""
