"""A result, a sweep or a branch as CSV, one row for each point."""

from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from triwave import atomic
from triwave.cases.schema import Case
from triwave.cases.sections import MOMENTS
from triwave.cases.stored_case import load_case
from triwave.errors import InputError, brief, folded, suggest
from triwave.solution.words import of_particles

if TYPE_CHECKING:
    import xarray

TABLES = ("spectra", "moments", "streams", "members")
_ROWS = 100_000


def export(dataset: "xarray.Dataset", path: Path, table: str, overwrite: bool) -> None:
    needs = {"streams": "transfer", "members": "status"}
    tables = [each for each in TABLES if each not in needs or needs[each] in dataset]
    if (table := folded(table)) not in tables:
        raise InputError(f"The table {brief(table)} is not known. {suggest(table, tables)}")
    if atomic.is_netcdf(path):
        raise InputError(f"'{path}' is a result file. Write the CSV to another path.")
    atomic.check_writable(path, overwrite)
    along = "value" if dataset.attrs["content"] == "branch" else "time"
    if along == "value":
        dataset = dataset.assign(growth_rate=dataset["eigenvalues"][:, 0, 0]).drop_vars(
            "eigenvalues"
        )
    of_streams = [name for name, x in dataset.data_vars.items() if "transfer" in x.dims]
    case = load_case(dataset.attrs["case"])
    if table == "streams":
        dataset = dataset[of_streams].rename(
            {x: str(x).removeprefix("stream_") for x in of_streams}
        )
    else:
        dataset = dataset.drop_vars(of_streams)
    orders = range(4 if "moment" in dataset else 0)
    columns = dataset.assign({f"M{q}": dataset["moment"].sel(order=q, drop=True) for q in orders})
    inner = {"spectra": {along, "omega"}, "members": set()}.get(table, {along})
    names = [
        name
        for name, column in columns.data_vars.items()
        if {along, "omega", "order"} & set(column.dims) == inner
    ]
    if not names:
        raise InputError(f"This sweep has no {table}. Export its 'members'.")
    names.sort(key=lambda name: name not in (*MOMENTS, "status"))
    rows = columns[names].to_dataframe(columns[names[0]].dims).reset_index()
    rows = rows.rename(columns=partial(_heading, case, set(rows.columns)))
    for name in rows.select_dtypes(exclude=["number", "bool"]):
        rows[name] = rows[name].map(_as_text)

    def chunks() -> Iterator[bytes]:
        for start in range(0, len(rows), _ROWS):
            yield rows[start : start + _ROWS].to_csv(index=False, header=not start).encode()

    atomic.write(path, chunks(), overwrite)


def _heading(case: Case, taken: Collection[str], name: str) -> str:
    """The amounts of particles are a mass. A name of the user's own stays."""
    ours = name.startswith("energy_") or name == "final_energy"
    renamed = name.replace("energy", "mass", 1) if ours and of_particles(case) else name
    return name if renamed in taken else renamed


def _as_text(value: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
