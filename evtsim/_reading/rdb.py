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


def header(rows: list[Row]) -> tuple[int, list[str], list[str]] | None:
    """The index of the first row of data, the columns' names, and their types: s, d or n.

    None unless a row such as ``5s 20d 14n`` follows the names.
    """
    for at, row in enumerate(rows[1:6], 1):
        stated = [_FORMAT.fullmatch(cell.strip()) for cell in row.cells]
        if sum(map(bool, stated)) < max(2, len(stated) - 1):
            continue
        names = [cell.strip() for cell in rows[at - 1].cells]
        if len(names) != len(stated) or any(map(_FORMAT.fullmatch, names)):
            return None
        return at + 1, names, [found[0][-1].lower() if found else "s" for found in stated]
    return None


def titles(comments: list[Row]) -> dict[str, str]:
    """What the comments say that a column such as 51588_00060_00003 measures."""
    matches = (_PARAMETER.match(row.cells[0][:300]) for row in comments)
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
    return block.only(~np.array(heading, np.bool_)[codes])
