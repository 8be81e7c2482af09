"""A table in a text file: CSV, TSV, RDB or plain columns.

Arrow splits each piece of the file whose lines are all full rows. Any other piece, and the two ends
of the file, go through Python's csv module row by row, with the same result where both apply.
"""

import contextlib
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from evtsim._core.encoding import encoding_of
from evtsim._core.errors import InputError
from evtsim._reading import cells, dialect, rows, source
from evtsim._reading.arrays import POOL, buffers, of_texts
from evtsim._reading.block import Block, joined
from evtsim._reading.columns import Choice
from evtsim._reading.layout import SAMPLE_ROWS, find_layout
from evtsim._reading.options import Options, flag
from evtsim_kernels.pool import default_threads, ordered_map

PIECE = 1 << 20  # characters
_SAMPLE_BYTES = 1 << 18
_MOST_THREADS = 4
_USUAL_MARKS = of_texts(["nan", "", "NA", "N/A", "n/a", "null", "NULL", "None", "-", "."])
# The byte order mark (joined files have one each), the same in Windows-1252, and DOS's end mark.
_INVISIBLE = ("\ufeff", "ï»¿", "\x1a")
_FILLER = b' \t\n,;|"'
_NEWLINE, _SPACE = b"\n "


class TextTable:
    """The layout comes from the first lines, and `read` goes through them all."""

    def __init__(self, file: IO[bytes], options: Options) -> None:
        self._options = options
        size = sum(map(len, source.within_limits(file)))  # checked before the whole file is held
        encoding = options.encoding or encoding_of(source.start(file, size))
        self._text = io.TextIOWrapper(file, encoding, "strict" if options.encoding else "replace")
        dialect.check_text(source.start(file, 4096).decode(encoding, "replace"))
        lines = self._first_lines()
        source.check_lines(lines)
        self._separator = dialect.separator_of(b"".join(lines).decode(), options)
        text = self._tidy(b"".join(lines)).decode()
        sample = dialect.split(text, options.skip_rows + 1, self._separator, whole=False)
        self.layout = find_layout(list(sample), options, self._separator)

    def read(self, choice: Choice, notes: list[str]) -> Block:
        """The wanted columns of all rows of data."""

        def split(run: tuple[bytes, range, bool]) -> Block:
            piece, lines, last = run
            if last or not (block := self._in_bulk(piece, lines, choice)):
                some = list(dialect.split(piece.decode(), lines.start, self._separator))
                some = rows.without_footer(some, choice, notes) if last else some
                block = rows.to_block(some, choice)
            _convert(block.columns, choice)
            return block

        return joined(list(ordered_map(split, self._runs(), min(default_threads(), _MOST_THREADS))))

    def _runs(self) -> Iterator[tuple[bytes, range, bool]]:
        """Runs of whole rows, their lines, and whether each is the last, which has any footer."""
        reserve = 4 * (rows.FOOTER_ROWS + (self._options.skip_footer or 0))
        line, held = self.layout.sample[0].line, b""
        for piece in self._pieces(line - 1):
            held += self._tidy(piece)
            end = _outside_quotes(held, _footer_start(held, reserve))
            ready, held = held[:end], held[end:]
            first, line = line, line + source.count_byte(ready, b"\n")
            source.check_limit(line + held.count(b"\n") - 2, source.MOST_ROWS, "rows")
            if ready:
                yield ready, range(first, line), False
        yield held, range(line, line), True

    def _first_lines(self) -> list[bytes]:
        """Enough lines past the comments to show the table."""
        lines: list[bytes] = []
        count = size = 0
        for line in chain.from_iterable(map(io.BytesIO, self._pieces(self._options.skip_rows))):
            lines.append(line)
            comment = line.startswith(b"# ")  # which counts for little, as there may be many
            count += not comment and bool(re.search(rb"\d", line))
            size += 1 if comment else len(line)
            if count >= SAMPLE_ROWS or (size > _SAMPLE_BYTES and len(lines) > 5):
                break
        return lines

    def _pieces(self, skip: int) -> Iterator[bytes]:
        """Runs of whole lines after the first `skip`, in UTF-8."""
        self._text.seek(0)
        try:
            while text := self._text.read(PIECE):
                rest = self._text.readline(source.LONGEST_LINE + 1)
                source.check_lines([rest.encode()] if len(rest) > source.LONGEST_LINE else [])
                text += rest
                for mark in _INVISIBLE:
                    if mark[0] in text:  # which is much quicker than replacing nothing
                        text = text.replace(mark, "")
                text = text.rstrip("\0")  # DOS pads a file's end
                text = text if text.isascii() else cells.with_plain_digits(text)
                *skipped, text = text.split("\n", min(skip, len(text)))
                skip -= len(skipped)
                if text and not skip:
                    yield (text if text.endswith("\n") else text + "\n").encode(errors="replace")
        except UnicodeError as error:
            near = getattr(error, "object", b"")[getattr(error, "start", 0) :][:30]
            raise InputError(
                f"it is not valid {self._text.encoding} text at {near!r}. Correct that, or name "
                f"its encoding with {flag('encoding')}."
            ) from None

    def _tidy(self, piece: bytes) -> bytes:
        """The piece with just one space between columns of spaces, as Arrow needs."""
        if self._separator != " " or not piece:
            return piece
        data = np.frombuffer(piece.replace(b"\t", b" "), np.uint8)
        before = np.roll(data, 1)
        data = data[(data != _SPACE) | ((before != _SPACE) & (before != _NEWLINE))]
        return data.tobytes().replace(b" \n", b"\n")

    def _in_bulk(self, piece: bytes, lines: range, choice: Choice) -> Block | None:
        """The wanted columns of a piece; None unless each line is a row of the usual width."""
        marked = re.findall(rb"\n[ \t]*#.*", b"\n" + piece) if b"#" in piece else ()
        # Arrow takes a quotation mark after padding for text, and a piece's end for a closing one.
        padded = (
            self._separator != " " and b'"' in piece and f'{self._separator} "'.encode() in piece
        )
        unclosed = piece[piece.rfind(b"\n", 0, -1) + 1 :].count(b'"') % 2
        if padded or unclosed or any(dialect.is_comment(line.decode()) for line in marked):
            return None
        width = [*self.layout.names, ""].index("", len(self.layout.shape))  # without any remarks
        names = [str(index) for index in range(width)]
        wanted = {str(index): pa.string() for index in choice.wanted}
        try:
            table = csv.read_csv(
                pa.py_buffer(piece),
                csv.ReadOptions(use_threads=False, block_size=len(piece) + 1, column_names=names),
                csv.ParseOptions(delimiter=self._separator),
                csv.ConvertOptions(check_utf8=False, column_types=wanted, include_columns=wanted),
            )
        except (pa.ArrowInvalid, pa.ArrowKeyError):
            return None
        if table.num_rows != len(lines):
            return None
        offsets, data = buffers(table[str(choice.value.index)].chunk(0))
        if not np.diff(offsets).all() or data.min() <= _SPACE or data.max() > 127:  # any blanks
            filler = f'{self._separator} \t"\xa0'.encode()
            if b"\n\n" in b"\n" + piece.translate(None, filler):  # an empty row
                return None
        columns = {index: table[str(index)].chunk(0) for index in choice.wanted}
        return Block(columns, np.arange(lines.start, lines.stop, dtype=np.int32))


def _convert(columns: dict[int, Any], choice: Choice) -> None:
    """Let Arrow read plain numbers and ISO dates at once, which saves much time and memory."""
    date = choice.times.dates.get("text")
    if date is not None and date not in (choice.each, *choice.where):
        with contextlib.suppress(pa.ArrowInvalid):
            columns[date][:8].cast(pa.timestamp("us"))  # a failing cast is slow, so try a few
            columns[date] = columns[date].cast(pa.timestamp("us"), memory_pool=POOL)
    texts = columns[choice.value.index]
    offsets, data = buffers(texts)
    if choice.point_is_decimal or (choice.value.whole and ord(".") not in data):
        with contextlib.suppress(pa.ArrowInvalid):
            if (np.diff(offsets) <= 4).any():  # as short as a mark
                texts = pc.if_else(pc.is_in(texts, _USUAL_MARKS), _USUAL_MARKS[0], texts)
            texts[:8].cast(pa.float64())
            columns[choice.value.index] = texts.cast(pa.float64(), memory_pool=POOL)


def _footer_start(data: bytes, count: int) -> int:
    """Where the last `count` lines start, not counting a run of empty rows at the end."""
    at = len(data) - 1 if data[-32:].strip(_FILLER) else len(data.rstrip(_FILLER))
    for _ in range(count):
        if (at := data.rfind(b"\n", 0, at)) < 0:
            break
    return at + 1


def _outside_quotes(data: bytes, end: int) -> int:
    """The start of a line, at or a little before `end`, that is outside quotation marks."""
    if data.find(b'"', 0, end) < 0 or source.count_byte(data[:end], b'"') % 2 == 0:
        return end
    at = end
    for _ in range(1000):
        at, later = data.rfind(b"\n", 0, max(at - 1, 0)) + 1, at
        if data.count(b'"', at, later) % 2:
            return at
    return end  # a stray mark, as in 12" pipe, and no quotation
