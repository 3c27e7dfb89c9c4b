"""Files appear whole or not at all. Loads no numerical library."""

import contextlib
import errno
import glob
import os
import secrets
import stat
from collections.abc import Iterable
from pathlib import Path

from triwave.errors import InputError, OutputError

HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(HDF5_MARK)) == HDF5_MARK
    except OSError:
        return False


def check_writable(path: Path, overwrite: bool) -> None:
    """Refuse, before any work, a path that `write` would fail on. Makes missing folders."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write '{path}': it is a folder or a device. Name a file.")
        if path.exists() and not overwrite:
            raise InputError(_taken(path))
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"Cannot write '{path}': it is read-only. Choose another path.")
        path.parent.mkdir(parents=True, exist_ok=True)
        probe = _temporary(path.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot write '{path}': {cause}. Choose another path.") from None


def check_view(path: Path, suffixes: Iterable[str]) -> None:
    """A figure or a report replaces an older one, but its ending keeps it off any other file."""
    if path.suffix.lower() not in (suffixes := tuple(suffixes)):
        raise InputError(f"Cannot write '{path}': the name must end in {', '.join(suffixes)}.")
    check_writable(path, overwrite=not is_netcdf(path))


def write(
    path: Path,
    content: bytes | memoryview | Iterable[bytes],
    overwrite: bool = True,
    like: Path | None = None,
) -> None:
    """The file keeps the permissions of the one that it replaces, or else takes those of `like`."""
    target = path.resolve()
    temporary = _temporary(target)
    try:
        model = next((each.stat() for each in (target, like) if each and each.is_file()), None)
        mode = 0o600 if model else 0o666  # private until it has its own permissions
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if model:
                _take_permissions(temporary, model)
            file.writelines([content] if isinstance(content, bytes | memoryview) else content)
            file.flush()
            os.fsync(file.fileno())
        if not overwrite and target.exists():
            raise OutputError(_taken(path))
        temporary.replace(target)
    except OSError as error:
        raise OutputError(
            f"Cannot write '{path}': {error.strerror}. Earlier files are unharmed. "
            f"{_remedy(error)}, or choose another path."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def remove_leftovers(path: Path) -> None:
    """Remove the temporary files of writers that were killed."""
    target = path.resolve()
    for leftover in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.tmp"):
        leftover.unlink(missing_ok=True)


def _take_permissions(path: Path, model: os.stat_result) -> None:
    for owner in ((model.st_uid, -1), (-1, model.st_gid)) if hasattr(os, "chown") else ():
        with contextlib.suppress(OSError):  # not every user may give a file away
            os.chown(path, *owner)
    with contextlib.suppress(OSError):  # nor does every file system have modes
        path.chmod(stat.S_IMODE(model.st_mode))


def _remedy(error: OSError) -> str:
    if isinstance(error, PermissionError):  # also what Windows raises for a file that is open
        return "Close any program that has the file open, check its permissions"
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return "Free some space" if full else "Check the folder"


def _temporary(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")


def _taken(path: Path) -> str:
    return f"'{path}' exists. Choose another path, or replace it with --force (overwrite=True)."
