"""Exceptions and warnings, and helpers that word them."""

import difflib
from collections.abc import Iterable
from typing import Any


class TriwaveError(Exception):
    """Base of every error that triwave raises on purpose."""


class InputError(TriwaveError, ValueError):
    """The case, a file or an argument is wrong. The message names the remedy."""


class OutputError(TriwaveError):
    """A file could not be written. Files that were there before are unharmed."""

    result: Any = None
    """The finished `Result` that could not be written."""


class SolverError(TriwaveError):
    """A run stopped early. `result` is the `Result` that it reached, or None."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class Unresolved(SolverError):
    """A run broke down numerically, which a tighter tolerance may mend."""


class TriwaveWarning(UserWarning):
    """The run finished, with a caveat such as a missed tolerance."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Name the choice nearest to `word`, or all of them if none is near."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(choices)}."


def brief(value: object, width: int = 60) -> str:
    """Quote a user's value, cut to a length that fits a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def folded(choice: Any) -> Any:
    """A choice in lower case, since it may be written in any."""
    return choice.lower() if isinstance(choice, str) else choice
