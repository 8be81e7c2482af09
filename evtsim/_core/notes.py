"""A doubt about a result: its text, and a code for its cause."""


class Note(str):
    """A note is its text, so a result's ``.notes`` are strings to its users.

    Attributes
    ----------
    code
        The cause, such as "capped". Each cause has one rule, whatever the fit.
    beside
        A few words to stand beside every figure that the doubt bears on. Empty if it bears on none.
    """

    code: str
    beside: str

    def __new__(cls, code: str, text: str, beside: str = "") -> "Note":
        note = super().__new__(cls, text)
        note.code, note.beside = code, beside
        return note

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.code, str(self), self.beside


def code_of(note: str) -> str:
    """A note's cause. Plain text is a cause of its own."""
    return note.code if isinstance(note, Note) else note


def beside(note: str) -> str:
    """The words that a note puts beside a figure. Plain text has none."""
    return note.beside if isinstance(note, Note) else ""
