"""A case with the files that it names. Loads no numerical library unless one is a result."""

from collections.abc import Mapping
from typing import Any

from triwave.cases.case_file import CaseLike, check_case, override, read_raw
from triwave.cases.schema import Case
from triwave.files.attachments import Attachments


def read_case(
    case: CaseLike, overrides: Mapping[str, Any] | None = None, mode: str = "run"
) -> Case:
    """Check a case for the command `mode`, and read the files that it names into it."""
    if isinstance(case, Case) and not overrides and mode == "run":
        return case
    raw, folder = read_raw(case)
    return Attachments(folder).attach(check_case(override(raw, overrides or {}), mode))
