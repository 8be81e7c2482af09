"""What is peculiar to RDB, the tab-separated format of the U.S. Geological Survey."""

import re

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


def check_site(block: Block, column: int, site: str) -> None:
    """Refuse rows of another site than the first."""
    for other in map(str.strip, block.columns[column].unique().to_pylist()):
        if other not in (site, ""):
            raise InputError(
                f"it holds several sites, such as {quoted(site)} and {quoted(other)}, whose values "
                "are not one series. Download one site at a time."
            )
