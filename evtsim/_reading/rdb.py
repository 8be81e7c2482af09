"""What is peculiar to RDB, the tab-separated format of the U.S. Geological Survey."""

import re

import numpy as np

from evtsim._core.errors import InputError
from evtsim._reading.block import Block
from evtsim._reading.cells import Row
from evtsim._reading.options import quoted

CODE = re.compile(r"[A-Za-z][A-Za-z _]*|\*+")  # Ice, Eqp and so on, in place of a value
NO_DATA = -999999.0
_FORMAT = re.compile(r"\d+[sdn]", re.IGNORECASE)
_PARAMETER = re.compile(r"#\s+(\d+)\s+(\d{5})\s+(?:(\d{5})\s+)?(\S.*)")


def is_formats(row: Row) -> bool:
    """Whether the row is one such as ``5s 20d 14n``, which follows the names in an RDB file."""
    stated = sum(bool(_FORMAT.fullmatch(cell.strip())) for cell in row.cells)
    return stated >= max(2, len(row.cells) - 1)


def measured(names: list[str], formats: Row) -> list[str]:
    """The names of the columns that hold measurements, and not codes or counts."""
    pairs = zip(names, formats.cells, strict=False)
    numeric = (name for name, form in pairs if form.lower().endswith("n") or name == "peak_va")
    return [name for name in numeric if not name.endswith(("_cd", "_no", "_nu", "_id"))]


def titles(rows: list[Row], separator: str) -> dict[str, str]:
    """What the comments say that a column such as 51588_00060_00003 measures."""
    matches = (_PARAMETER.match(separator.join(row.cells)[:300]) for row in rows if row.comment)
    return {"_".join(filter(None, m.groups()[:3])): m[4].strip() for m in matches if m}


def without_headers(block: Block, names: list[str], value: int) -> Block:
    """The block without the two rows of heading that each further site may have."""
    if "site_no" not in names or (site := names.index("site_no")) not in block.columns:
        return block
    sites, codes = block.entries(site)
    if "site_no" in sites:
        for row in np.flatnonzero(codes == sites.index("site_no")):
            # A name such as 51588_00060_00003 starts with a number that is the site's own.
            place = block.place(value, row)
            if 0 < row < codes.size - 2 and codes[row - 1] == codes[row + 2]:
                raise InputError(
                    f"row {place.line} repeats the header, so a second table of the same site "
                    "starts there. Keep one table in a file."
                )
            if place.text.strip().lstrip("0123456789") != names[value].lstrip("0123456789"):
                raise InputError(
                    f"it holds several sites with different columns, such as {place} below "
                    f"{quoted(names[value])}. Download one site at a time."
                )
    heading = [text == "site_no" or bool(_FORMAT.fullmatch(text)) for text in sites]
    return block.at(np.flatnonzero(~np.array(heading)[codes]))
