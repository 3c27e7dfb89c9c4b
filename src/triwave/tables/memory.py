"""Arrays, DataFrames and xarray objects, written as the plain table that they stand for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from triwave import limits
from triwave.errors import InputError, brief

NAME = "(data in memory)"


@dataclass(frozen=True)
class InMemory:
    text: str = field(repr=False)
    """With commas and decimal points."""


def in_memory(data: Any) -> InMemory:
    """A 2-D array holds rows; a tuple holds columns, and a dict holds them by their headings."""
    import pandas as pd
    import xarray as xr

    try:
        if isinstance(data, xr.Dataset | xr.DataArray):
            frame, above = _of_xarray(data)
        elif isinstance(data, tuple):
            frame, above = pd.DataFrame(dict(enumerate(data))), ""
        else:
            frame, above = pd.DataFrame(dict(data) if isinstance(data, Mapping) else data), ""
    except (ValueError, TypeError) as error:
        raise InputError(f"{brief(data)} is neither a path nor a table: {error}") from None
    if len(frame) > limits.TABLE_ROWS:
        raise InputError(f"The data has too many rows: the limit is {limits.TABLE_ROWS:,}.")
    return InMemory(above + _written(frame))


def _of_xarray(data: Any) -> tuple[Any, str]:
    """A DataFrame, and the line above it. Headings are names with their attribute `units`."""
    import pandas as pd

    arrays = list(data.data_vars.values()) if hasattr(data, "data_vars") else [data]
    dimensions = {each.dims for each in arrays}
    if len(dimensions) != 1 or not 1 <= arrays[0].ndim <= (2 if len(arrays) == 1 else 1):
        raise ValueError("select one variable over time and size, or some over one dimension.")
    first = arrays[0]
    if missing := [name for name in first.dims if name not in first.coords]:
        raise ValueError(f"its dimension {brief(missing[0])} has no coordinate.")
    axes = [first.get_index(name).rename(_heading(first[name])) for name in first.dims]
    if first.ndim == 1:
        return pd.DataFrame({_heading(each): each.values for each in arrays}, axes[0]), ""
    frame = pd.DataFrame(first.values, *axes)
    timed = axes[1].dtype.kind in "mM" or str(first.dims[1]).lower() in ("time", "t")
    quoted = _heading(first).replace('"', '""')
    return frame.T if timed else frame, (f'Units,"{quoted}"\n' if quoted else "")


def _heading(array: Any) -> str:
    unit = array.attrs.get("units")
    return f"{array.name or ''} {f'({unit})' if unit else ''}".strip()


def _written(frame: Any) -> str:
    import pandas as pd

    headed = list(frame.columns) != list(range(frame.shape[1]))
    wide = headed and all(isinstance(each, Real) for each in frame.columns)
    index, frame = frame.index, frame.copy()
    if wide:
        frame.columns, corner = frame.columns.astype(object), frame.columns.name or "size"
        frame.insert(0, corner, "")
    if index.dtype.kind == "m":
        frame.index = pd.Index(index.total_seconds(), name="time (s)")
    elif index.dtype.kind == "M":
        frame.index = index.rename("time")
    # Whole numbers without a name only count the rows.
    indexed = frame.index.name is not None or index.dtype.kind != "i"
    return str(frame.to_csv(index=indexed, header=headed, lineterminator="\n"))
