"""Numbers as spreadsheets and Fortran programs write them."""

import re
from collections.abc import Iterable

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eEdDqQ][-+]?\d+|(?<=\d)[-+]\d{3})?", re.ASCII)
UNSIGNED = r"(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+]?\d+)?"
_PLAIN_NUMBER = r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_DATUM = re.compile(
    rf"[-+<>≤≥]? ?{_PLAIN_NUMBER}(?: ?- ?{_PLAIN_NUMBER})? ?(?:[^\W\d]{{1,7}}|%)?"  # size or time
    r"|(?:\d+[-/.]\w+[-/.]\d+[ T]?)?(?:\d+:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M|Z|[-+][\d:]+)?)?"
)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (",.", ".,")
}
_SPACED = re.compile(r"(?<=\d)[\u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_EXPONENT = re.compile(r"[dDqQ]|(?<=\d)(?=[-+]\d{3}$)")
_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_PLAIN = _FULL_WIDTH | {ord("−"): "-", ord("–"): "-"}
_OTHER = {".": ",", ",": "."}


def tidy(line: str) -> str:
    """In plain characters, without the spaces or apostrophes that group digits."""
    return line if line.isascii() and "'" not in line else _SPACED.sub("", line).translate(_PLAIN)


def looks_numeric(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def looks_like_data(field: str) -> bool:
    """Whether it is a number, a size or a time, as against a heading."""
    return looks_numeric(field) or bool(field and _DATUM.fullmatch(field))


def decimal_marks(fields: Iterable[str]) -> set[str]:
    """The marks that some field uses in a way that cannot be a grouping of thousands."""
    marks: set[str] = set()
    for field in fields:
        for mark in ".,":
            if mark in field and mark not in marks and not _GROUPED[mark].fullmatch(field):
                marks.add(mark)
    return marks


def to_number(field: str, decimal: str) -> float:
    """Raises ValueError if `field` is no number with this decimal mark."""
    grouping = _OTHER[decimal]
    if not looks_numeric(field) or (grouping in field and not _GROUPED[grouping].fullmatch(field)):
        raise ValueError(field)
    text = field.replace(grouping, "").replace(decimal, ".")
    try:
        return float(text)
    except ValueError:
        return float(_EXPONENT.sub("e", text))
