"""A table on a sheet of an xlsx workbook."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import IO, Any

from evtsim._core.errors import InputError
from evtsim._reading import cells, columns, rows, source
from evtsim._reading.block import Block
from evtsim._reading.cells import Kind, Row
from evtsim._reading.layout import find_layout
from evtsim._reading.options import Options, flag, listed, quoted
from evtsim._reading.text import SAMPLE_ROWS

MOST_BYTES = 256 << 20
MOST_CELLS = 10_000_000
_MOST_SHEET_ROWS = 2**20  # as in a spreadsheet program
_MOST_IN_A_ROW = 8 * source.MOST_COLUMNS  # elements of XML
_MOST_ELEMENTS = 1_000_000  # in a part such as the styles
_SAMPLE_CELLS = 250_000
_EPOCH_1904 = 24107  # the serial number of 1970-01-01, in workbooks that count from 1904
_ROW = re.compile(rb"<(?:\w+:)?row[\s/>]")
_UNCOMPUTED = re.compile(rb"</f>\s*(?:<v\s*/>|<v></v>|</c>)")


class SheetTable:
    """The sheet that the options name, or else the only one that holds numbers."""

    def __init__(self, file: IO[bytes], options: Options) -> None:
        import openpyxl

        self._options = options
        remedy = "Open and save it again, or save it as CSV."
        with source.guarded("workbook", remedy), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            self._uncomputed = _inspect(zipfile.ZipFile(file))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            found = _rows(_sheet(book.worksheets, options), options.skip_rows)
            self._rows = list(found)
        self.expected_rows = len(self._rows)
        sample = self._rows[:SAMPLE_ROWS]
        width = max((len(row.cells) for row in sample), default=0)
        source.check_columns(width)
        sample = sample[: max(30, _SAMPLE_CELLS // max(width, 1))] if width > 250 else sample
        sample = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in sample]
        self._rows[: len(sample)] = sample
        self.layout = find_layout(sample, options)
        if book.epoch.year == 1904:
            self.layout.serial_epoch = _EPOCH_1904

    def blocks(self, choice: columns.Choice, notes: list[str]) -> Iterator[Callable[[], Block]]:
        """A function that gives all the data as one block."""
        rows.check_subtotals(self.layout, choice)
        if self._uncomputed:
            notes.append(
                "The workbook has formulas without a stored result, which count as blank. Open "
                "and save it in a spreadsheet program to compute them."
            )
        data = [row for row in self._rows if row.line >= self.layout.start]
        data = rows.without_footer(data, self.layout, choice, self._options, notes)
        yield partial(rows.to_block, data, self.layout, choice)


def _inspect(archive: zipfile.ZipFile) -> bool:
    """Refuse an archive that is too large or no workbook, and tell if a formula lacks its result.

    The stated sizes can be trusted, since `zipfile` never unpacks more than they say.
    """
    source.check_bytes(sum(entry.file_size for entry in archive.infolist()), MOST_BYTES)
    names = archive.namelist()
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in names):
        raise InputError(f"it is a zip archive, but no xlsx workbook. {source.SUPPORTED}")
    _check_elements(archive)
    sheets = (archive.read(name) for name in names if name.startswith("xl/worksheets/"))
    return any(
        b't="str"' not in xml[xml.rfind(b"<c ", 0, found.start()) : found.start()]
        for xml in sheets
        for found in _UNCOMPUTED.finditer(xml)
    )


def _check_elements(archive: zipfile.ZipFile) -> None:
    """Count what the XML holds before it is parsed, which takes far more time and memory."""
    cell_count = 0
    for name in archive.namelist():
        sheet, strings = "/worksheets/" in name, "sharedStrings" in name
        if not (sheet or strings or re.search(r"(styles|workbook\d*|\])\.xml$|\.rels$", name)):
            continue  # such as the cache of a pivot table, which is never parsed
        most = (4 * MOST_CELLS if sheet else MOST_CELLS / 2) if sheet or strings else _MOST_ELEMENTS
        elements = in_row = sheet_rows = 0
        with archive.open(name) as part:
            while piece := part.read(1 << 18):
                count = source.count_byte(piece, b"<") - piece.count(b"</")
                elements += count
                if sheet:
                    started = len(_ROW.findall(piece)) if b"row" in piece else 0
                    in_row = 0 if started else in_row + count
                    sheet_rows += started
                    cell_count += sum(map(piece.count, (b"<c ", b"c/>", b"<c>", b":c ")))
                if in_row > _MOST_IN_A_ROW:
                    source.check_columns(in_row)
                if elements > most or cell_count > MOST_CELLS or sheet_rows > _MOST_SHEET_ROWS:
                    raise _too_large()


def _too_large() -> InputError:
    return InputError(
        f"it is too large: the limit for a workbook is {MOST_CELLS:,} cells, and what a "
        "spreadsheet program can hold. Save the sheet as CSV."
    )


def _sheet(sheets: list[Any], options: Options) -> Any:
    if options.sheet is not None:
        return sheets[columns.find(options.sheet, [sheet.title for sheet in sheets], "sheet")]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(visible) == 1:
        return visible[0]
    heads = {sheet: [row.cells for row in islice(_rows(sheet, 0), 100)] for sheet in visible}
    counts = {
        sheet: sum(Kind.NUMBER in map(cells.kind, row) for row in head)
        for sheet, head in heads.items()
    }
    # A sheet of notes may have a number or two.
    filled = [sheet for sheet in visible if counts[sheet] >= min(3, max(counts.values()))]
    if isinstance(options.column, str):
        asked = cells.folded(options.column)
        named = [s for s in filled if any(asked in map(cells.folded, row) for row in heads[s])]
        filled = named or filled
    if len(filled) > 1 and counts[filled[0]]:
        raise InputError(
            f"it has {len(filled)} sheets with numbers: "
            f"{listed([quoted(sheet.title) for sheet in filled])}. Choose one with {flag('sheet')}."
        )
    return filled[0]


def _rows(sheet: Any, skip: int) -> Iterator[Row]:
    """The rows that are not empty, after the first `skip`."""
    sheet.reset_dimensions()  # some programs state a wrong size
    count = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if (count := count + len(values) + 1) > MOST_CELLS:
            raise _too_large()
        texts = [as_text(value) for value in values]
        while texts and not texts[-1]:
            texts.pop()
        if texts and line > skip:
            yield Row(line, texts)


def as_text(value: Any) -> str:
    """A typed value as a cell."""
    if value is None or value != value:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{cells.STORED}{value!r}"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return cells.with_plain_digits(str(value))
