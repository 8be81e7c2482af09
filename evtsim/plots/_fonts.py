"""Drawing users' text in any script that an installed font covers."""

import contextlib
import functools
from pathlib import Path

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def fit_fonts(*artists: Artist) -> list[str]:
    """Give each text further fonts for the characters that its own lack. Notes any that remain."""
    notes = []
    for text in (text for artist in artists for text in artist.findobj(Text)):
        missing = {c for c in text.get_text() if not c.isascii() and c.isprintable()}
        families = list(text.get_fontfamily())
        for family in families if missing else ():
            missing -= _covered(_file_of(family), missing)
        if missing:
            more, missing = _further_families(frozenset(missing))
            text.set_fontfamily([*families, *more])
        if missing and text.get_gid() != "noted":
            text.set_gid("noted")
            notes.append(
                f"No installed font has the characters {''.join(sorted(missing))}, so the figures "
                "show them as boxes. Install one that has, such as a Noto font, or change the name."
            )
    return list(dict.fromkeys(notes))


def _file_of(family: str) -> str:
    return font_manager.findfont(font_manager.FontProperties(family=[family]))


def _covered(file: str, characters: set[str]) -> set[str]:
    with contextlib.suppress(OSError, RuntimeError):  # a font that is gone, or cannot be read
        font = FT2Font(file)
        return {character for character in characters if font.get_char_index(ord(character))}
    return set()


@functools.cache
def _further_families(characters: frozenset[str]) -> tuple[list[str], set[str]]:
    """Families that have these characters, and the characters that none has."""
    missing, families = set(characters), []
    for entry in _installed():
        if missing and _covered(entry.fname, missing):
            found = _covered(_file_of(entry.name), missing)  # in the face that will be used
            families += [entry.name] * bool(found)
            missing -= found
    return families, missing


@functools.cache
def _installed() -> list[font_manager.FontEntry]:
    """TrueType first, which a PDF embeds best. Fonts newer than Matplotlib's list join it."""
    manager = font_manager.fontManager
    for file in set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, NotImplementedError):
            manager.addfont(file)
    real = [e for e in manager.ttflist if e.style == "normal" and "Last Resort" not in e.name]
    return sorted(
        real,
        key=lambda e: (e.name != "DejaVu Sans", Path(e.fname).suffix != ".ttf", e.name, e.fname),
    )
