"""The units that headings name. All text is in lower case."""

import re

_MICRO = r"(?:â?[µμ]|u|[\ufffd?æ]+)"  # as well as it survives a wrong encoding
_LENGTH = re.compile(
    rf"(?<![a-z/])(?:(nm|nanomet\w+)|({_MICRO}m|microns?|micromet\w+)|(mm|millimet\w+)|(cm)"
    r"|((?<=[(\[])m(?=[)\]])))(?![a-z/²³^â\ufffd]|[-23])"
)
_CUBED = r"(?:\^?3|â?³|[\ufffd?ü]+)"
_INVERSE = r"\^?\{?(?:-3|⁻³)"
_PER_VOLUME = {
    "cm3": rf"/ ?(?:cm{_CUBED}|cc|ml)|cm{_INVERSE}|per (?:cm{_CUBED}|cc)",
    "l": rf"/ ?(?:l\b|lit(?:er|re)|dm{_CUBED})|\bl\^?-1|per lit(?:er|re)",
    "m3": rf"/ ?m{_CUBED}|\bm{_INVERSE}|per m{_CUBED}",
    "ft3": rf"/ ?(?:ft{_CUBED}|cf\b)",
}
CUBIC_CENTIMETRES = {"cm3": 1.0, "l": 1e3, "m3": 1e6, "ft3": 28316.846592}
_AMOUNT = re.compile(rf"(?<![a-z])(?:(n)|({_MICRO})|(m)|(c))(?:m|g)[^/a-z]{{0,3}}(?:â[²³])? ?/")
_SECONDS = {
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86400.0,
}


def length_unit(text: str) -> str | None:
    found = _LENGTH.search(text)
    return ("nm", "µm", "mm", "cm", "m")[found.lastindex - 1] if found and found.lastindex else None


def volume_unit(text: str) -> str | None:
    """That which a concentration is per."""
    if re.search(r"densit|(?<![a-zµμ\ufffd?])k?g ?/", text):
        return None
    return next((unit for unit, form in _PER_VOLUME.items() if re.search(form, text)), None)


def prefix(text: str) -> float | None:
    """That of the length or the mass in a unit such as µm²/cm³ or mg/m³, over nano."""
    found = _AMOUNT.search(text)
    return (1.0, 1e3, 1e6, 1e7)[found.lastindex - 1] if found and found.lastindex else None


def seconds(text: str) -> float | None:
    """In the unit of time that the text names."""
    forms = _SECONDS.items()
    return next((x for form, x in forms if re.search(rf"(?<![a-z])({form})\b", text)), None)
