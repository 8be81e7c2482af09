"""A table in a text file, read in pieces so that its size does not matter.

A piece whose lines are all regular rows is split in bulk. Any other is split row by row, with the
same result where both apply.
"""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import IO

import numpy as np

from evtsim._core.errors import InputError
from evtsim._reading import cells, dialect, regular, rows, source
from evtsim._reading.block import Block
from evtsim._reading.columns import Choice
from evtsim._reading.layout import find_layout
from evtsim._reading.options import Options, flag

PIECE = 1 << 20
SAMPLE_ROWS = 1000
_SAMPLE_BYTES = 1 << 18
_DIGIT = re.compile(rb"\d")
_FILLER = b' \t\r\n,;|"'
_NEWLINE, _RETURN, _SPACE = b"\n\r "


class TextTable:
    """CSV, TSV, RDB or plain columns."""

    def __init__(self, file: IO[bytes], options: Options) -> None:
        self._file, self._options = file, options
        self._encoding = dialect.encoding_of(source.start(file, 4096), options)
        dialect.check_text(source.start(file, 4096).decode(self._encoding or "latin-1", "replace"))
        self.expected_rows = source.expected_lines(file)
        first, head = options.skip_rows + 1, self._head()
        source.check_lines(head)
        self._separator = dialect.separator_of(head.decode(), options)
        sample = dialect.split(self._tidy(head).decode(), first, self._separator, whole=False)
        found = list(sample)
        source.check_columns(max((len(row.cells) for row in found), default=0))
        self.layout = find_layout(found, options, self._separator)

    def blocks(self, choice: Choice, notes: list[str]) -> Iterator[Callable[[], Block]]:
        """For each piece of the data in turn, a function that parses it."""
        rows.check_subtotals(self.layout, choice)
        reserve = 4 * (rows.FOOTER_ROWS + (self._options.skip_footer or 0))
        line, held = self.layout.start, b""
        for piece in chain(self._pieces(line - 1), [b""]):
            # The last lines read so far are held back, since they may be the footer.
            if not piece or _footer_start(piece, reserve) == 0:
                held, piece = held + piece, b""
            end = _cut(held, len(held) if piece else _footer_start(held, reserve))
            ready, held = held[:end], held[end:] + piece
            if ready:
                count = source.count_byte(ready, b"\n")
                source.check_rows(line + count - self.layout.start)
                yield partial(self._block, ready, range(line, line + count), choice)
                line += count
        source.check_rows(line + source.count_byte(held, b"\n") - self.layout.start)
        held = self._tidy(held).replace(b"\n\x1a\n", b"\n")  # the end-of-file mark of DOS
        last = list(dialect.split(held.decode(), line, self._separator))
        last = rows.without_footer(last, self.layout, choice, self._options, notes)
        yield partial(rows.to_block, last, self.layout, choice)

    def _head(self) -> bytes:
        """The first lines, with enough of them past the comments to show the table."""
        lines: list[bytes] = []
        count = size = 0
        for piece in self._pieces(self._options.skip_rows):
            for line in io.BytesIO(piece):
                lines.append(line.rstrip(b"\r\n") + b"\n")
                if not line.startswith(b"# "):
                    count, size = count + bool(_DIGIT.search(line)), size + len(line)
                if count >= SAMPLE_ROWS or (size > _SAMPLE_BYTES and len(lines) > 5):
                    return b"".join(lines)
            if len(lines) > _SAMPLE_BYTES:
                break
        return b"".join(lines)

    def _pieces(self, skip: int) -> Iterator[bytes]:
        """Runs of whole lines after the first `skip`, in UTF-8, each ending in LF or CR LF."""
        rest = b""
        for data in self._decoded():
            data, rest = rest + data, b""
            if b"\r" in data:
                if data.endswith(b"\r"):  # its line feed may be in the next piece
                    data, rest = data[:-1], b"\r"
                if _has_bare_return(data):
                    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            end = data.rfind(b"\n") + 1
            data, rest = data[:end], data[end:] + rest
            if len(rest) > source.LONGEST_LINE:
                raise source.line_too_long()
            if skip:
                *skipped, data = data.split(b"\n", min(skip, len(data)))
                skip -= len(skipped)
            if data:
                yield _as_utf8(data)
        if (rest := rest.rstrip(b"\r\x1a\0")) and not skip:
            yield _as_utf8(rest + b"\n")

    def _decoded(self) -> Iterator[bytes]:
        marked = source.start(self._file, 3) == codecs.BOM_UTF8
        self._file.seek(3 if marked else 0)
        if self._encoding is None or marked:
            while data := self._file.read(PIECE):
                yield data + self._file.readline(PIECE // 64)  # whole lines save copying later
            return
        decoder = codecs.getincrementaldecoder(self._encoding)()
        try:
            while data := self._file.read(PIECE):
                yield decoder.decode(data).replace("\ufeff", "").encode()
            yield decoder.decode(b"", True).encode()
        except UnicodeError:
            raise InputError(
                f"it is not valid {self._encoding} text. Name its encoding with {flag('encoding')}."
            ) from None

    def _tidy(self, piece: bytes) -> bytes:
        """The piece with Unix line ends, and between columns of spaces just one."""
        piece = piece.replace(b"\r", b"")
        if self._separator != " " or not piece:
            return piece
        data = np.frombuffer(piece.replace(b"\t", b" "), np.uint8)
        before = np.roll(data, 1)
        data = data[(data != _SPACE) | ((before != _SPACE) & (before != _NEWLINE))]
        return data.tobytes().replace(b" \n", b"\n")

    def _block(self, piece: bytes, lines: range, choice: Choice) -> Block:
        spaced = self._separator == " "
        width = len(self.layout.names)
        columns = regular.split(self._tidy(piece) if spaced else piece, len(lines), width, choice)
        if columns is not None:
            return Block(columns, lines)
        found = dialect.split(self._tidy(piece).decode(), lines.start, self._separator)
        return rows.to_block(found, self.layout, choice)


def _has_bare_return(piece: bytes) -> bool:
    data = np.frombuffer(piece + b" ", np.uint8)
    return bool(((data[:-1] == _RETURN) & (data[1:] != _NEWLINE)).any())


def _as_utf8(data: bytes) -> bytes:
    if not data.isascii():
        try:
            return cells.with_plain_digits(data.decode()).encode()
        except UnicodeDecodeError:
            return data.decode("cp1252", "replace").encode()
    return data


def _footer_start(data: bytes, count: int) -> int:
    """Where the last `count` lines start, not counting a run of empty rows at the end."""
    at = len(data) - 1 if data[-32:].strip(_FILLER) else len(data.rstrip(_FILLER))
    for _ in range(count):
        if (at := data.rfind(b"\n", 0, at)) < 0:
            break
    return at + 1


def _cut(data: bytes, end: int) -> int:
    """The start of a line, at or a little before `end`, that is outside quotation marks."""
    if data.find(b'"', 0, end) < 0 or source.count_byte(data[:end], b'"') % 2 == 0:
        return end
    at = end
    for _ in range(1000):
        at, later = data.rfind(b"\n", 0, max(at - 1, 0)) + 1, at
        if data.count(b'"', at, later) % 2:
            return at
    return end  # a stray mark, as in 12" pipe, and no quotation
