"""The layout of a sweep's dataset."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from xarray import Dataset

SCALARS = {
    "final_energy": "final energy M1",
    "error_estimate": "error estimate",
    "budget_residual": "budget residual",
    "decay_exponent": "late decay exponent",
    "kz_exponent": "measured exponent",
    "kz_exponent_uncertainty": "its uncertainty",
    "kz_exponent_theory": "KZ exponent",
    "kz_constant": "measured constant",
    "kz_constant_uncertainty": "its uncertainty",
    "kz_constant_theory": "KZ constant",
    "slowest_rate": "slowest relaxation rate",
    "blowup_time": "blow-up time",
    "blowup_time_uncertainty": "its uncertainty",
    "blowup_exponent": "transient exponent",
    "blowup_exponent_uncertainty": "its uncertainty",
    "blowup_exponent_theory": "KZ exponent",
    "seconds": "seconds",
}


def of_whole(dataset: "Dataset") -> "Dataset":
    """A sweep or a branch with the sum of its populations in their place."""
    if "population" not in dataset.dims:
        return dataset
    sums = {
        x: dataset[x].sum("population", skipna=False) for x in ("density", "energy_flux", "moment")
    }
    return dataset.assign(sums)


def parameters(sweep: "Dataset") -> list[str]:
    return [str(dim) for dim in sweep["status"].dims]


def members(sweep: "Dataset", dims: Sequence[str] | None = None) -> Iterator[tuple[str, "Dataset"]]:
    """Each combination of the parameters `dims` (by default all), with its values as a label."""
    dims = parameters(sweep) if dims is None else dims
    for index in np.ndindex(*(sweep.sizes[dim] for dim in dims)):
        member = sweep.isel(dict(zip(dims, index, strict=True)))
        values = [member[dim].item() for dim in dims]
        yield ", ".join(f"{v:.6g}" if isinstance(v, float) else str(v) for v in values), member
