"""A table on a sheet of an xlsx workbook."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import IO, Any

from evtsim._core.errors import InputError
from evtsim._reading import cells, columns, rows, source
from evtsim._reading.block import Block
from evtsim._reading.cells import Kind, Row
from evtsim._reading.dialect import is_comment
from evtsim._reading.header import has_asked
from evtsim._reading.layout import SAMPLE_ROWS, find_layout
from evtsim._reading.options import Options, flag, listed, quoted

MOST_BYTES = 256 << 20
MOST_CELLS = 10_000_000
# By a piece of its name, each part that openpyxl parses. A sheet's limit is that of one row.
_MOST_TAGS = {"/worksheets/": 8 * source.MOST_COLUMNS, "sharedStrings": MOST_CELLS // 2}
_MOST_TAGS |= dict.fromkeys(("styles", "workbook", "Content_Types", ".rels"), 1_000_000)
_SAMPLE_CELLS = 250_000


class SheetTable:
    """The sheet that the options name, or else the only one that holds numbers."""

    def __init__(self, file: IO[bytes], options: Options) -> None:
        import openpyxl

        with source.guarded("workbook"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            _check_size(zipfile.ZipFile(file))
            load = partial(openpyxl.load_workbook, file, read_only=True, keep_links=False)
            book = load(data_only=True)
            sheet = _sheet(book.worksheets, options)
            blanks: set[tuple[int, int]] = set()
            self._rows = [row for row in _rows(sheet, blanks) if row.line > options.skip_rows]
            uncomputed = blanks and _has_formula(load()[sheet.title], blanks)
        width = max((len(row.cells) for row in self._rows[:SAMPLE_ROWS]), default=1)
        sample = self._rows[: max(30, min(SAMPLE_ROWS, _SAMPLE_CELLS // width))]
        for row in sample:
            row.cells.extend([""] * (width - len(row.cells)))
        self.layout = find_layout(sample, options)
        self.layout.serial_epoch = (datetime.datetime(1970, 1, 1) - book.epoch).days
        if uncomputed:
            self.layout.notes.append(
                "The workbook has formulas without a stored result, which count as blank. Open "
                "and save it in a spreadsheet program to compute them."
            )

    def read(self, choice: columns.Choice, notes: list[str]) -> Block:
        """The wanted columns of all rows of data."""
        data = [row for row in self._rows if row.line >= self.layout.sample[0].line]
        return rows.to_block(rows.without_footer(data, choice, notes), choice)


def _check_size(archive: zipfile.ZipFile) -> None:
    """Refuse an archive that is no workbook, or too large for openpyxl to parse in bounded memory.

    The stated sizes can be trusted, since `zipfile` never unpacks more than they say. Counting the
    tags is far quicker than parsing them, and openpyxl holds a sheet's row or any other part whole.
    """
    source.check_bytes(sum(entry.file_size for entry in archive.infolist()), MOST_BYTES)
    if not any(name.startswith("xl/workbook") for name in archive.namelist()):
        raise InputError(f"it is a zip archive, but no xlsx workbook. {source.SUPPORTED}")
    for name in archive.namelist():
        most = next((most for part, most in _MOST_TAGS.items() if part in name), None)
        tags = cell_count = 0
        with archive.open(name) as part:
            while most and (piece := part.read(1 << 18)):
                if "/worksheets/" in name and b"row" in piece:
                    tags = 0
                tags += source.count_byte(piece, b"<") - piece.count(b"</")
                cell_count += sum(map(piece.count, (b"<c ", b"c/>", b"<c>", b":c ", b"<row")))
                source.check_limit(tags, most, f"tags of XML in a row or a part such as {name!r}")
                source.check_limit(cell_count, MOST_CELLS, "cells")


def _sheet(sheets: list[Any], options: Options) -> Any:
    if options.sheet is not None:
        return sheets[columns.find(options.sheet, [sheet.title for sheet in sheets], "sheet")]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    heads = {sheet: list(islice(_rows(sheet, set()), 100)) for sheet in visible}
    counts = {s: sum(Kind.NUMBER in map(cells.kind, row.cells) for row in heads[s]) for s in heads}
    # A sheet of notes may have a number or two.
    filled = [sheet for sheet in visible if counts[sheet] >= min(3, max(counts.values()))]
    filled = [s for s in filled if any(has_asked(row, options) for row in heads[s])] or filled
    if len(filled) > 1 and counts[filled[0]]:
        raise InputError(
            f"it has {len(filled)} sheets with numbers: "
            f"{listed([quoted(sheet.title) for sheet in filled])}. Choose one with {flag('sheet')}."
        )
    return filled[0]


def _rows(sheet: Any, blanks: set[tuple[int, int]]) -> Iterator[Row]:
    """The rows that are not empty. `blanks` gets the places of the stored cells without a value."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # some programs state a wrong size
    count = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        source.check_limit(count := count + len(row) + 1, MOST_CELLS, "cells, with the empty ones")
        source.check_limit(len(row), source.MOST_COLUMNS, "columns")
        source.check_limit(line, 2**20, "rows in a sheet")  # as in a spreadsheet program
        stored = (cell for cell in row if cell.value is None and cell is not EMPTY_CELL)
        blanks.update((line, cell.column) for cell in stored if cell.data_type == "n")
        texts = [as_text(cell.value) for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield Row(line, texts, len(texts) == 1 and is_comment(texts[0]))


def _has_formula(sheet: Any, places: set[tuple[int, int]]) -> bool:
    sheet.reset_dimensions()
    formulas = (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f")
    return any((cell.row, cell.column) in places for cell in formulas)


def as_text(value: Any) -> str:
    """A typed value as a cell."""
    if value is None or value != value:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{cells.STORED}{value!r}"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return cells.with_plain_digits(str(value))
