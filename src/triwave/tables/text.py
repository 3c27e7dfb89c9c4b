"""Files as text."""

from pathlib import Path

from triwave.errors import InputError

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def read_bytes(path: Path, name: str, limit: int) -> bytes:
    """`name` is the file's in messages."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{name} is too large: the limit is {limit // 10**6} MB.")
    return data


def decoded(data: bytes, name: str) -> str:
    """The text, with Unix line endings. Another code page garbles only what is not ASCII."""
    import chardet

    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)
    if not found["encoding"] or "\0" in (text := data.decode(found["encoding"], "replace")):
        raise InputError(f"{name} is not a text file. Save it as UTF-8 text.")
    return tidied(text)


def tidied(text: str) -> str:
    """With Unix line endings, and without byte-order and end-of-file marks."""
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
