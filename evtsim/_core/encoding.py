"""The encoding of a user's text file."""

import sys

_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "cp1252"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
)


def encoding_of(content: bytes) -> str:
    """The one encoding of a whole file: ASCII, UTF-8, UTF-16, UTF-32 or Windows-1252."""
    import chardet

    # Under any smaller limit, chardet's compiled code copies the content twice.
    guess = chardet.detect(
        content, max_bytes=sys.maxsize, include_encodings=_ENCODINGS, compat_names=False
    )
    # chardet names none for what it takes to be binary, as it does a header that starts with BMW.
    return guess["encoding"] or "utf-8"
