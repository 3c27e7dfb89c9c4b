"""A case as JSON text. A Python callable cannot be stored, so its name stands in for it."""

import json
from dataclasses import dataclass
from typing import Any, NoReturn

from triwave.cases.checking import check, to_plain
from triwave.cases.members import parts_of
from triwave.cases.schema import Case
from triwave.errors import InputError

_MARK = "python_callable"


@dataclass(frozen=True)
class Lost:
    """A callable that a file could not keep."""

    name: str

    def __call__(self, *_: object) -> NoReturn:
        raise InputError(
            f"This case held the Python callable {self.name}, which a file cannot keep. "
            "Give the case again, with its callables."
        )


def lost_callables(*sections: Any) -> list[Lost]:
    return [value for section in sections for _, value in section if isinstance(value, Lost)]


def sections(case: Case) -> list[Any]:
    """Those that may hold a callable."""
    found: list[Any] = [*(case.variables or {}).values(), (case.definitions or {}).items()]
    found += [enumerate(each.formulas) for each in (case.inputs or {}).values()]
    for part in parts_of(case):
        found += filter(None, [part.model, *part.data().values(), part.breakage, part.nucleation])
    return found


def holds_callables(case: Case) -> bool:
    return any(callable(v) for section in sections(case) for _, v in section)


def dump_case(case: Case | dict[str, Any]) -> str:
    def named(function: Any) -> dict[str, str]:
        name = getattr(function, "__name__", type(function).__name__)
        return {_MARK: function.name if isinstance(function, Lost) else name}

    return json.dumps(to_plain(case), default=named)


def load_case(text: str) -> Case:
    return check(Case, json.loads(text, object_hook=lambda d: Lost(d[_MARK]) if _MARK in d else d))
