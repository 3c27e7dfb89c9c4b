"""The files of a fit or a branch: its output, and beside that what it has reached so far."""

import hashlib
import time
from pathlib import Path

from triwave import atomic
from triwave.errors import InputError
from triwave.files import netcdf
from triwave.files.checkpoint import checkpoint_of
from triwave.files.netcdf import Group
from triwave.files.result_file import check_format

_INTERVAL = 1.0  # seconds between checkpoints, at least


class StudyFiles:
    """`content` names the kind of study. Only one with the same `task` may continue it."""

    def __init__(
        self, output: Path, content: str, task: object, resume: bool, overwrite: bool
    ) -> None:
        self.output, self._checkpoint = output, checkpoint_of(output, resume, overwrite)
        self._content, self._resume, self._overwrite = content, resume, overwrite
        self._task = hashlib.sha256(repr(task).encode()).hexdigest()
        self._due = 0.0

    def earlier(self) -> dict[str, Group] | None:
        """The groups of the checkpoint, if it is to be continued."""
        if not self._resume:
            return None
        if self.output.exists() and not (self._overwrite or self._checkpoint.exists()):
            self._read(self.output)  # the same study may replace it
            self._overwrite = True
        if not self._checkpoint.exists():
            return None
        groups = self._read(self._checkpoint)
        self._overwrite |= bool(groups[""].attrs["overwrite"])
        atomic.check_writable(self.output, self._overwrite)
        return groups

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def keep(self, root: Group, **groups: Group) -> None:
        attrs = root.attrs | {"task": self._task, "overwrite": int(self._overwrite)}
        atomic.write(
            self._checkpoint, netcdf.encode(Group(root.fields, attrs), **groups), like=self.output
        )
        self._due = time.monotonic() + _INTERVAL

    def finish(self, root: Group) -> None:
        data = netcdf.encode(Group(root.fields, root.attrs | {"task": self._task}))
        atomic.write(self.output, data, self._overwrite)
        self._checkpoint.unlink(missing_ok=True)

    def _read(self, path: Path) -> dict[str, Group]:
        groups = netcdf.decode(netcdf.read_bytes(path), path)
        check_format(groups[""].attrs, path)
        if groups[""].attrs.get("task") != self._task:
            raise InputError(
                f"'{path}' is not of this {self._content}: the case, the data or the options "
                "differ. Start again with --force (overwrite=True), or write to another file."
            )
        return groups
