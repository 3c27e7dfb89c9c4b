"""The members that a sweep asks for. Loads no numerical library."""

import math
from collections.abc import Iterable, Mapping, Sized
from itertools import islice, product
from pathlib import Path
from typing import Any

from triwave import limits
from triwave.cases.case_file import check_case, override
from triwave.cases.checking import check_key, to_plain
from triwave.cases.schema import Case
from triwave.errors import InputError, brief, suggest
from triwave.files.attachments import Attachments

MODES = ("run", "steady", "blowup")


def checked_values(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not (isinstance(vary, Mapping) and vary):
        raise InputError("A sweep needs keys and their values, such as model.theta = 0.5, 0.75, 1.")
    values = {}
    for key, given in vary.items():
        check_key(key)
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"{key} = {brief(given)} should be a list of the values to try.")
        _check_count(len(given) if isinstance(given, Sized) else 0)
        values[key] = [to_plain(value) for value in islice(given, limits.SWEEP_MEMBERS + 1)]
        if not values[key] or len(set(map(repr, values[key]))) < len(values[key]):
            raise InputError(
                f"{key} = {brief(values[key])} should list at least one value, each once."
            )
    _check_count(math.prod(map(len, values.values())))
    return values


def _check_count(count: int) -> None:
    if count > limits.SWEEP_MEMBERS:
        raise InputError(
            f"The sweep has {count:,} members, and the limit is {limits.SWEEP_MEMBERS:,}. Split it."
        )


def member_cases(
    raw: dict[str, Any], folder: Path, values: Mapping[str, list[Any]], mode: str
) -> list[Case | InputError]:
    """The case of each member in row-major order, or what is wrong with it."""
    if mode not in MODES:
        raise InputError(f"mode = {brief(mode)} is not known. {suggest(str(mode), MODES)}")
    cases: list[Case | InputError] = []
    files = Attachments(folder)
    for combination in product(*values.values()):
        try:
            cases.append(
                files.attach(
                    check_case(override(raw, dict(zip(values, combination, strict=True))), mode)
                )
            )
        except InputError as error:
            cases.append(error)
    if isinstance(cases[0], InputError) and not any(isinstance(case, Case) for case in cases):
        raise cases[0]
    return cases
