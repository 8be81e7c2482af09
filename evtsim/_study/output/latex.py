"""A table in LaTeX, with the package booktabs alone, and with users' text kept as text."""

import itertools
import re
import unicodedata
from collections.abc import Sequence

from evtsim._core.errors import warn
from evtsim._core.words import one_line
from evtsim._study.output.entries import Entry

Place = tuple[str, ...]
Row = tuple[Place, Sequence[Entry | None]]

_PAGE_ROWS = 36
# The most characters that a line of 16 cm takes in each size.
_SIZES = ((85, "small"), (95, "footnotesize"), (110, "scriptsize"))
_SHRUNK = r"\ifdefined\resizebox\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi"
_SIGNS = "αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΦΨΩ≤≥≠≈∞√→"
_COMMANDS = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho
    varsigma sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi
    Omega leq geq neq approx infty surd to"""
_MATHS = dict(zip(_SIGNS, _COMMANDS.split(), strict=True))
_ESCAPES = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # which would extend a \\ before them
    | {character: f"$\\{name}$" for character, name in _MATHS.items()}
    | {character: f"${character}$" for character in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {'"': "''", "`": r"\`{}", "−": "$-$", "–": "--", "†": r"$\dagger$", "‡": r"$\ddagger$"}
)
# pdfLaTeX's default fonts set accented Latin letters, but none of these.
_BEYOND_PDFLATEX = re.compile("[^ -\u017f‘’“”—…]|[«»ÐðÞþĄąĘęĮįŲųĐđĦħĸĿŀŉŊŋŦŧſ]")


def escape(text: str) -> str:
    """`text` as LaTeX that sets it."""
    text = one_line(unicodedata.normalize("NFC", text))
    return "".join(_ESCAPES.get(c, c) for c in re.sub(r"-(?=-)", "-\0", text)).replace("\0", "{}")


def table(
    caption: str, keys: Place, headings: list[Place], body: list[Row], notes: Sequence[str]
) -> str:
    """A float, or several if the rows would not fit a page."""
    width = _characters(keys, headings, body)
    size = next((name for most, name in _SIZES if width <= most), _SIZES[-1][1])
    wide = width > _SIZES[-1][0]
    floats = []
    for first in range(0, len(body), _PAGE_ROWS):
        rows = body[first : first + _PAGE_ROWS]
        rows[0] = (_filled(body[: first + 1]), rows[0][1])
        lines = [
            r"\begin{table}",
            rf"\caption{{{escape(caption)}{' Continued.' if first else ''}}}",
            rf"\medskip\centering\{size}\setlength{{\tabcolsep}}{{4pt}}",
            *[r"\sbox0{%"] * wide,
            rf"\begin{{tabular}}{{{'l' * len(keys)}{'r@{}l' * len(headings)}}}",
            r"\toprule",
            *_head(keys, headings),
            r"\midrule",
        ]
        for index, (stub, entries) in enumerate(rows):
            if index and len(stub) > 1 and stub[0] and not all(row[0][0] for row in rows):
                lines.append(r"\addlinespace")
            lines.append(" & ".join([*map(escape, stub), *map(_entry, entries)]) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}" + ("}" + _SHRUNK) * wide]
        if notes and first + _PAGE_ROWS >= len(body):
            small = "scriptsize" if size == "scriptsize" else "footnotesize"
            lines += [rf"\par\smallskip\raggedright\{small}", *(rf"{escape(n)}\par" for n in notes)]
        floats.append("\n".join([*lines, r"\end{table}", ""]))
    shrinks = " With graphicx too, it shrinks to the width of the text." * wide
    text = f"% Needs \\usepackage{{booktabs}}.{shrinks}\n" + "\n".join(floats)
    if foreign := "".join(dict.fromkeys(_BEYOND_PDFLATEX.findall(text.replace("\n", "")))):
        warn(
            [
                f"pdfLaTeX's default fonts lack the table's characters {foreign}. Use XeLaTeX or "
                "LuaLaTeX with a font that has them, or change the labels."
            ]
        )
    return text


def _filled(rows: list[Row]) -> Place:
    """The last row's names, with those that it leaves to the rows above."""
    names = list(rows[0][0])
    for stub, _ in rows:
        start = next((at for at, name in enumerate(stub) if name), len(stub))
        names[start:] = stub[start:]
    return tuple(names)


def _head(keys: Place, headings: list[Place]) -> list[str]:
    lines, depth = [], max(1, len(headings[0]))
    for level in range(1, depth + 1):
        cells = [escape(key) if level == depth else "" for key in keys]
        rules, at = "", len(keys) + 1
        for names, group in itertools.groupby(heading[:level] for heading in headings):
            span = 2 * len(list(group))
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{escape(''.join(names[-1:]))}}}")
            rules += rf"\cmidrule(lr){{{at}-{at + span - 1}}}" if any(names[-1:]) else ""
            at += span
        lines.append(" & ".join(cells) + r" \\" + (f" {rules}" if level < depth else ""))
    return lines


def _entry(entry: Entry | None) -> str:
    """Two cells, so that the values line up and so do the errors."""
    if entry is None:
        return "&"
    mark = {"best": r"\textbf{{\boldmath {}}}", "tie": r"\underline{{{}}}"}.get(entry.mark, "{}")
    se = rf"\,({_number(entry.se)})" if entry.se else ""
    signs = rf"\textsuperscript{{{escape(entry.signs)}}}" if entry.signs else ""
    return f"{mark.format(_number(entry.value))} & {se}{signs}"


def _number(text: str) -> str:
    digits, _, power = text.replace("inf", r"\infty").partition("e")
    return "--" if not text else rf"${digits}{{\times}}10^{{{power}}}$" if power else f"${digits}$"


def _characters(keys: Place, headings: list[Place], body: list[Row]) -> float:
    """About how wide the table is."""
    stubs = sum(max(map(len, names)) + 2 for names in zip(keys, *(r[0] for r in body), strict=True))
    widths = [
        max(len(e.value + e.se + e.signs) + 2 if e else 0 for e in column)
        for column in zip(*(entries for _, entries in body), strict=True)
    ]
    names = [len("".join(heading[-1:])) for heading in headings]
    return stubs + sum(max(pair) + 2 for pair in zip(widths, names, strict=True))
