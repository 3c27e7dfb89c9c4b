"""netCDF-4 files as bytes, so that the library never meets a full disk."""

import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from triwave.atomic import HDF5_MARK
from triwave.errors import InputError

with warnings.catch_warnings(action="ignore"):  # its wheels warn about NumPy's struct sizes
    import netCDF4

if TYPE_CHECKING:
    from xarray import Dataset

_LOCK = threading.RLock()  # the HDF5 library is not thread-safe


@contextmanager
def _locked() -> Iterator[None]:
    """With xarray's lock too, if it is loaded and so may be reading in another thread."""
    backend = sys.modules.get("xarray.backends.netCDF4_")
    with _LOCK, getattr(backend, "NETCDF4_PYTHON_LOCK", nullcontext()):
        yield


class Field(NamedTuple):
    dims: tuple[str, ...]
    values: Any
    attrs: Mapping[str, Any] = {}


class Group(NamedTuple):
    fields: dict[str, Field]
    attrs: dict[str, Any]


def encode(root: Group, **groups: Group) -> memoryview:
    """The bytes of a file.

    One that netCDF builds in memory cannot be opened for appending later, so it is built among
    the temporary files if they have ample room.
    """

    def build(name: str, memory: int | None = None) -> Any:
        file = netCDF4.Dataset(name, "w", memory=memory)
        _fill(file, root)
        for key, group in groups.items():
            _fill(file.createGroup(key), group)
        return file.close()

    size = sum(f.values.nbytes for group in (root, *groups.values()) for f in group.fields.values())
    size += sum(len(str(value)) for value in root.attrs.values())
    with _locked():
        with suppress(OSError, RuntimeError), tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "result.nc"
            with path.open("wb") as trial:  # meets a limit on the size of files
                trial.truncate(2 * size + 2**20)
            if shutil.disk_usage(folder).free > 10 * size + 2**26:
                build(str(path))
                return memoryview(path.read_bytes())
        return memoryview(build("memory.nc", memory=1024))


def _fill(target: Any, group: Group) -> None:
    for name, value in group.attrs.items():
        (target.setncattr_string if isinstance(value, str) else target.setncattr)(name, value)
    for name, (dims, values, attrs) in group.fields.items():
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in target.dimensions:
                target.createDimension(dim, size)
        if values.dtype.kind in "OU":
            variable = target.createVariable(name, str, dims)
            values = values.astype(object)
        else:
            variable = target.createVariable(
                name, values.dtype, dims, fletcher32=True, fill_value=False
            )
        variable.setncatts(attrs)
        variable[...] = values


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            start = file.read(len(HDF5_MARK))
            return start + file.read() if start == HDF5_MARK else start
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None


@contextmanager
def damage_named(name: object) -> Iterator[None]:
    """Turn whatever a damaged file raises into one clear message."""
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, AttributeError, TypeError) as error:
        cause = getattr(error, "strerror", None) or repr(error)
        raise InputError(
            f"'{name}' is truncated or damaged ({cause}). Restore it from a copy, or solve again."
        ) from None


def decode(data: bytes, name: object) -> dict[str, Group]:
    """The groups of a file by name; the root is ""."""
    if not data.startswith(HDF5_MARK):
        cause = "truncated" if HDF5_MARK.startswith(data) else "not netCDF-4"
        raise InputError(
            f"'{name}' is not a result file: it is {cause}. Give one that triwave wrote."
        )
    with _locked(), damage_named(name), netCDF4.Dataset("memory.nc", memory=data) as file:
        file.set_auto_mask(False)
        return {key: _read(group) for key, group in {"": file, **file.groups}.items()}


def _read(group: Any) -> Group:
    fields = {
        name: Field(variable.dimensions, np.asarray(variable[...]), vars(variable))
        for name, variable in group.variables.items()
    }
    return Group(fields, dict(vars(group)))


def as_dataset(group: Group) -> "Dataset":
    import xarray

    fields = {key: tuple(field) for key, field in group.fields.items()}
    return xarray.Dataset(fields, attrs=group.attrs)
