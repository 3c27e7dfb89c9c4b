"""Rows of text for people. Loads no numerical library."""

import math
import textwrap

Row = tuple[str, str]
LIMITS = {
    "all": "",
    "low": ", low ω",
    "high": ", high ω",
    "inverse": ", inverse",
    "direct": ", direct",
}


def as_text(rows: list[Row]) -> str:
    width = max(len(label) for label, _ in rows) + 2
    return "\n".join(
        textwrap.fill(
            printable(text), 100, initial_indent=label.ljust(width), subsequent_indent=" " * width
        )
        for label, text in rows
    )


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(char if char.isprintable() else " " for char in text)


def with_uncertainty(value: float, uncertainty: float) -> str:
    digits = (
        8 if not (uncertainty and value) else math.ceil(math.log10(abs(value) / uncertainty)) + 1
    )
    return f"{value:#.{min(max(digits, 2), 10)}g} ± {uncertainty:.1g}"
