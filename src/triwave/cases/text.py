"""Text files as people save them: any byte-order mark, UTF-16, code pages, any line ending."""

import codecs
from pathlib import Path

from triwave.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, what: str, limit: int) -> str:
    """The text of `path` with Unix line endings. `what` names the file in messages."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read {what} '{path}': {error.strerror}. Check the path."
        ) from None
    if len(data) > limit:
        raise InputError(f"{what} '{path}' is too large: the limit is {limit // 10**6} MB.")
    try:
        text = _decode(data)
    except UnicodeError:
        text = "\0"
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise InputError(f"{what} '{path}' is not a text file. Save it as UTF-8 text.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every code page; only titles and comments can differ.
        return data.decode("cp1252", errors="replace")
