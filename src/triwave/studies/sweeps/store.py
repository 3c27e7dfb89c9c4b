"""The members done so far, each under a name made from its whole case."""

import hashlib
import json
import pickle
from pathlib import Path

from triwave import atomic
from triwave.cases.checking import to_plain
from triwave.cases.schema import Case
from triwave.cases.stored_case import holds_callables
from triwave.numerics.jit import digest
from triwave.studies.sweeps.member import Outcome


def name_of(case: Case, mode: str) -> str:
    """Equal for equal cases. With callables, it may be equal for different ones too."""

    def pickled(function: object) -> str:
        import cloudpickle

        try:
            return str(cloudpickle.dumps(function).hex())
        except (pickle.PicklingError, TypeError):
            return repr(function)

    text = json.dumps([mode, to_plain(case) | {"title": ""}], sort_keys=True, default=pickled)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


class MemberStore:
    """NAME.nc is an ordinary result file; NAME.json, written after it, is its summary."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        atomic.check_writable(folder / "member.json", overwrite=True)

    def put(self, name: str, outcome: Outcome) -> None:
        if outcome.file:
            atomic.write(self.folder / f"{name}.nc", outcome.file)
        record = {
            "summary": outcome.summary,
            "sha256": hashlib.sha256(outcome.file).hexdigest(),
            "solver": digest(""),
        }
        atomic.write(self.folder / f"{name}.json", json.dumps(record).encode())

    def get(self, name: str) -> Outcome | None:
        """None if the member is missing, damaged, or from another release of the solver."""
        try:
            record = json.loads((self.folder / f"{name}.json").read_bytes())
            if record["solver"] != digest(""):
                return None
            if record["sha256"] == hashlib.sha256().hexdigest():
                return Outcome(record["summary"])
            file = (self.folder / f"{name}.nc").read_bytes()
        except (OSError, ValueError, KeyError):
            return None
        return (
            Outcome(record["summary"], file)
            if hashlib.sha256(file).hexdigest() == record["sha256"]
            else None
        )

    def serves(self, name: str, case: Case) -> bool:
        """Whether the member is done, and provably for this case.

        Nothing proves that of a callable: it may call other modules, or read files.
        """
        outcome = None if holds_callables(case) else self.get(name)
        return outcome is not None and outcome.summary["status"] == "complete"
