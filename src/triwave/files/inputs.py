"""The table that an input names: a column of times, and one of values."""

from pathlib import Path
from typing import Any

from triwave.cases.schema import Case
from triwave.cases.sections import Input
from triwave.errors import InputError
from triwave.files.measurements import elapsed_times, scale_of_number
from triwave.tables.columns import read_columns
from triwave.tables.headings import role, split
from triwave.tables.memory import InMemory
from triwave.tables.sheet import PREAMBLE, open_sheet


def read_input(name: str, given: Input, source: Path | InMemory, case: Case) -> dict[str, Any]:
    """Its keys `times` and `values`. Of several columns, the one with its name is taken."""
    key = f"inputs.{name}"
    sheet = open_sheet(source, f"{key}.file", given.keys_of(key))
    table = read_columns(sheet, [name], [name])
    for cells in (row.cells for row in sheet.rows[:PREAMBLE] if len(row.cells) == 2):
        if table is None and role(cells[0]) == "time":
            other = [split(cells[1])[0].replace(" ", "_")]
            table = read_columns(sheet, other, other)
    if table is None:
        raise InputError(
            f"{sheet.name} needs a header: time, and {name}. Other headings can be translated by "
            f"{key}.headings."
        )
    times, scale = elapsed_times(table, case), scale_of_number(table, *table.columns.values())
    return {
        "times": [times[each.row] for each in table.values],
        "values": [scale * each.value for each in table.values],
    }
