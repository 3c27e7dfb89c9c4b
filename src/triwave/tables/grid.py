"""A series of samples as a rectangle of cells: headings first, then one row for each sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NoReturn

from triwave.tables.headings import role, split
from triwave.tables.sheet import SAMPLE, Row, Sheet
from triwave.tables.units import Unit, unit_of


@dataclass(frozen=True)
class Grid:
    """It knows where in the file each cell stands, even if the samples are columns there."""

    sheet: Sheet
    cells: list[list[str]]
    lines: list[int]
    columns: list[int]
    """Of the file, as are `lines`."""
    transposed: bool = False

    @property
    def headings(self) -> list[str]:
        return self.cells[0]

    @property
    def samples(self) -> range:
        return range(1, len(self.cells))

    def find(self, wanted: str) -> list[int]:
        """The columns whose headings have this role."""
        return [j for j, heading in enumerate(self.headings) if role(heading) == wanted]

    def headed(self, columns: Sequence[int], headings: Sequence[str]) -> "Grid":
        """With other headings for these columns."""
        new = dict(zip(columns, headings, strict=True))
        first = [new.get(j, heading) for j, heading in enumerate(self.headings)]
        return replace(self, cells=[first, *self.cells[1:]])

    def place(self, i: int, j: int) -> tuple[int, int]:
        return (
            (self.lines[j], self.columns[i])
            if self.transposed
            else (self.lines[i], self.columns[j])
        )

    def fail(self, i: int, j: int, cause: str) -> NoReturn:
        line, column = self.place(i, j)
        self.sheet.fail(line, cause, column)

    def number(self, i: int, j: int, decimal: str, text: str | None = None) -> float:
        """The cell's, or that of `text` which is part of it."""
        return self.sheet.number(
            self.cells[i][j] if text is None else text, decimal, *self.place(i, j)
        )

    def unit(self, i: int, j: int, example: str) -> Unit:
        """In the heading at this place."""
        if (unit := unit_of(split(self.cells[i][j])[1])) is None:
            self.fail(i, j, self.sheet.not_understood(self.cells[i][j], example))
        return unit

    def decimal(self, columns: Sequence[int]) -> str:
        """The decimal mark in these columns, and in their headings."""
        some = self.cells[:SAMPLE]
        if self.transposed:
            return self.sheet.decimal((self.lines[j], [row[j] for row in some]) for j in columns)
        return self.sheet.decimal(
            (line, [row[j] for j in columns]) for line, row in zip(self.lines, some, strict=False)
        )


def of_rows(sheet: Sheet, rows: Sequence[Row]) -> Grid:
    """For a file whose samples are rows."""
    width = max(len(row.cells) for row in rows)
    cells = [row.cells + [""] * (width - len(row.cells)) for row in rows]
    return Grid(sheet, cells, [row.line for row in rows], list(range(width)))


def of_columns(sheet: Sheet, rows: Sequence[Row], chosen: Sequence[int] | None = None) -> Grid:
    """For a file whose samples are columns. The first of those `chosen` holds the headings."""
    every = [list(each) for each in zip_longest(*(row.cells for row in rows), fillvalue="")]
    chosen = list(chosen or range(len(every)))
    return Grid(sheet, [every[j] for j in chosen], [row.line for row in rows], chosen, True)
