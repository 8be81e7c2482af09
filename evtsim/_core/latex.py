"""A table in LaTeX, with the package booktabs alone, and with users' text kept as text."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Sequence

from evtsim._core.entries import Entry, Names, Row
from evtsim._core.errors import InputError, warn
from evtsim._core.words import FORMULA, one_line

_PAGE_ROWS = 36
_LONGEST_FORMULA = 200
# Widths in characters. A narrow table fits a journal's column. One that would not fit 16 cm even
# in \tiny is cut into parts, which fit the article class's 12 cm.
_NARROW, _PART, _WIDEST = 50, 100, 135
# TeX itself measures a wider table, since only it knows the document's line and font.
_FITTED = r"""\sbox0{\tablebody}%
\ifdim\wd0>\linewidth\sbox0{\footnotesize\tablebody}\fi
\ifdim\wd0>\linewidth\sbox0{\scriptsize\setlength{\tabcolsep}{2pt}\tablebody}\fi
\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}%
\else\sbox0{\tiny\setlength{\tabcolsep}{1.5pt}\tablebody}\fi\fi
\usebox0"""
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
    | {'"': "''", "`": r"\`{}", "−": "$-$", "†": r"$\dagger$", "‡": r"$\ddagger$"}
)
# pdfLaTeX's default fonts set accented Latin letters, but none of these.
_BEYOND_PDFLATEX = re.compile("[^ -\u017f‘’“”—…]|[«»ÐðÞþĄąĘęĮįŲųĐđĦħĸĿŀŉŊŋŦŧſ]")


@functools.cache
def checked_formula(formula: str) -> str:
    """A `math` label without any dollar signs around it, if both figures and LaTeX can set it.

    Matplotlib's parser knows only mathematics, so no command that reads or writes a file passes.
    """
    from matplotlib.mathtext import MathTextParser

    bare = formula.strip(" ").removeprefix("$").removesuffix("$")
    try:
        if not (bare.strip() and bare.isprintable() and len(bare) <= _LONGEST_FORMULA):
            raise ValueError(
                f"it must be one line of 1 to {_LONGEST_FORMULA} characters. In YAML, put a "
                "backslash in single quotes, not double ones"
            )
        if special := re.search(r"[$%#&]|\^\^", re.sub(r"\\.", "", bare)):
            raise ValueError(f"{special[0]} has a meaning of its own in LaTeX")
        MathTextParser("path").parse(f"${bare}$")
    except (ValueError, RecursionError) as error:
        reason = re.sub(r"^Parse\w*Exception: |\s*\(at char.*", "", str(error).splitlines()[-1])
        reason = re.sub(r"^Expected \{.*, found", "it is incomplete at", reason)  # a whole grammar
        raise InputError(
            f"The formula {formula[:80]!r} cannot be set: {reason}. Write it as between dollar "
            "signs in LaTeX, as in T_1, with the commands that Matplotlib's mathtext knows."
        ) from None
    return bare


def escape(text: str) -> str:
    """`text` as LaTeX that sets it."""
    return one_line(unicodedata.normalize("NFC", text), _plain, _formula)


def _plain(text: str) -> str:
    text = "".join(_ESCAPES.get(character, character) for character in text)
    return re.sub(r"(^|= )-(?=\d)", r"\1$-$", re.sub(r"-(?=-)", "-{}", text)).replace("–", "--")


def _formula(formula: str) -> str:
    commands = {ord(sign): f"\\{name} " for sign, name in _MATHS.items()}
    return f"${checked_formula(formula).translate(commands).rstrip()}$"


def table(
    caption: str,
    keys: Names,
    headings: Sequence[Names],
    rows: Sequence[Row],
    notes: Sequence[str],
    longtable: bool,
) -> str:
    """A float, or several if the rows or the columns would not fit a page."""
    packages = "booktabs"
    if longtable and len(rows) > _PAGE_ROWS:
        packages, text = "booktabs,longtable", _longtable(caption, keys, headings, rows)
    else:
        text = "\n".join(_floats(caption, keys, headings, rows, notes))
    names = itertools.chain([caption], keys, *headings, *(names for names, _ in rows))
    formulas = "".join(formula for name in names for _, formula in FORMULA.findall(name))
    if re.search(r"\\(?!mathrm)", formulas):
        packages += ",amsmath,amssymb"
    if foreign := "".join(dict.fromkeys(_BEYOND_PDFLATEX.findall(text.replace("\n", "")))):
        warn(
            [
                f"pdfLaTeX's default fonts lack the table's characters {foreign}. Use XeLaTeX or "
                "LuaLaTeX with a font that has them, or change the labels."
            ]
        )
    shrinks = " With graphicx too, it shrinks to any width." if _FITTED in text else ""
    return f"% Needs \\usepackage{{{packages}}}.{shrinks}\n{text}"


def _longtable(caption: str, keys: Names, headings: Sequence[Names], rows: Sequence[Row]) -> str:
    head = _head(keys, headings)
    lines = [
        r"\begingroup\setlength{\tabcolsep}{4pt}",
        rf"\begin{{longtable}}{_alignment(keys, headings)}",
    ]
    lines += [rf"\caption{{{escape(caption)}}} \\", *head, r"\endfirsthead", *head, r"\endhead"]
    return "\n".join([*lines, *_body(rows), r"\end{longtable}", r"\endgroup", ""])


def _floats(
    caption: str, keys: Names, headings: Sequence[Names], rows: Sequence[Row], notes: Sequence[str]
) -> list[str]:
    stubs = zip(keys, *(names for names, _ in rows), strict=True)
    stub_width = sum(max(map(_width, column)) for column in stubs)
    widths = _widths(headings, rows)
    room = _WIDEST if stub_width + sum(widths) <= _WIDEST else max(_PART - stub_width, _NARROW)
    parts = _column_parts(headings, widths, room)
    pieces = list(itertools.product(parts, range(0, len(rows), _PAGE_ROWS)))
    floats = []
    for number, (columns, first) in enumerate(pieces, 1):
        page = [(names, [row[c] for c in columns]) for names, row in rows[first:][:_PAGE_ROWS]]
        page[0] = (_filled(rows[: first + 1]), page[0][1])
        shown = [headings[column] for column in columns]
        tabular = [rf"\begin{{tabular}}{_alignment(keys, shown)}", *_head(keys, shown)]
        tabular += [*_body(page), r"\end{tabular}"]
        if stub_width + sum(widths[column] for column in columns) > _NARROW:
            tabular = [r"\newcommand{\tablebody}{%", *tabular[:-1], r"\end{tabular}}", _FITTED]
        lines = [
            r"\begin{table}",
            rf"\caption{{{escape(caption)}{' Continued.' if number > 1 else ''}}}",
            r"\medskip\centering\small\setlength{\tabcolsep}{4pt}",
            *tabular,
        ]
        if notes and number == len(pieces):
            lines += [r"\par\smallskip\raggedright\footnotesize"]
            lines += [rf"{escape(note)}\par" for note in notes]
        floats.append("\n".join([*lines, r"\end{table}", ""]))
    return floats


def _width(name: str) -> int:
    return len(one_line(name)) + 2


def _widths(headings: Sequence[Names], rows: Sequence[Row]) -> list[float]:
    """About how many characters each column takes, for its entries or its share of a heading."""
    widths: list[float] = [
        max(_width((e.value + e.se).replace("e", "×10") + e.signs) + 2 if e else 0 for e in column)
        for column in zip(*(entries for _, entries in rows), strict=True)
    ]
    for level in range(max(map(len, headings), default=0), 0, -1):
        for names, columns in _groups(headings, level):
            # TeX gives all that a heading lacks to the last column under it.
            widths[columns[-1]] += max(0, _width(names[-1]) - sum(widths[c] for c in columns))
    return widths


def _groups(headings: Sequence[Names], level: int) -> list[tuple[Names, list[int]]]:
    """The columns that share their headings' first `level` names."""
    runs = itertools.groupby(range(len(headings)), lambda column: headings[column][:level])
    return [(names, list(columns)) for names, columns in runs]


def _column_parts(headings: Sequence[Names], widths: list[float], room: float) -> list[list[int]]:
    """The columns of each float. Those under one heading stay together if they fit."""
    parts: list[list[int]] = [[]]
    for _, group in _groups(headings, -1):
        for piece in [group] if sum(widths[c] for c in group) <= room else [[c] for c in group]:
            if parts[-1] and sum(widths[c] for c in parts[-1] + piece) > room:
                parts.append([])
            parts[-1] += piece
    return parts


def _filled(rows: Sequence[Row]) -> Names:
    """The last row's names, with those that it leaves to the rows above."""
    names = list(rows[0][0])
    for stub, _ in rows:
        start = next((at for at, name in enumerate(stub) if name), len(stub))
        names[start:] = stub[start:]
    return tuple(names)


def _alignment(keys: Names, headings: Sequence[Names]) -> str:
    return f"{{{'l' * len(keys)}{'r@{}l' * len(headings)}}}"


def _head(keys: Names, headings: Sequence[Names]) -> list[str]:
    lines, depth = [r"\toprule"], max([1, *map(len, headings)])
    for level in range(1, depth + 1):
        cells, rules = [escape(key) if level == depth else "" for key in keys], ""
        for names, columns in _groups(headings, level):
            name, span = "".join(names[-1:]), 2 * len(columns)
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{escape(name)}}}")
            if name and level < depth:
                start = len(keys) + 2 * columns[0] + 1
                rules += rf" \cmidrule(lr){{{start}-{start + span - 1}}}"
        lines.append(" & ".join(cells) + r" \\" + rules)
    return [*lines, r"\midrule"]


def _body(rows: Sequence[Row]) -> list[str]:
    """With a little space before each group of rows that share their first name."""
    lines: list[str] = []
    grouped = any(len(names) > 1 and not names[0] for names, _ in rows)
    for names, entries in rows:
        if lines and grouped and names[0]:
            lines.append(r"\addlinespace")
        lines.append(" & ".join([*map(escape, names), *map(_entry, entries)]) + r" \\")
    return [*lines, r"\bottomrule"]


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
