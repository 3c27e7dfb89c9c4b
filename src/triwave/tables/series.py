"""A series of size distributions as a file holds it. Each sample is read when it is asked for."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from triwave.errors import InputError, brief
from triwave.tables import sieves
from triwave.tables.axis import Axis, Classes
from triwave.tables.grid import Grid
from triwave.tables.headings import Weighting, split
from triwave.tables.sheet import GAPS
from triwave.tables.units import Dimension, Unit, unit_of

AGREES = 0.02
"""How far the sum of the classes may be from a total. Rounding gives a tenth of this."""
ORDERS = {"number": 0, "diameter": 1, "surface": 2, "volume": 3, "mass": 3}
_FINE = re.compile(r"(normal( scan)?|no (error|fault)s?|ok|good|false|[0 .,]+)")
_SIEVED = ("undersize", "oversize", "retained")


class Distribution(NamedTuple):
    classes: Classes
    amounts: list[float]
    """In each class: a number, or m, m², m³ or kg, within the series' `unit.volume`; or shares."""
    notes: list[str]


@dataclass(frozen=True)
class Series:
    format: str
    axis: Axis
    weighting: Weighting
    unit: Unit
    per_decade: float | None = None
    """The classes in a decade, where the format fixes their edges so."""
    open_decades: float | None = None
    """The width of a first class that is open, where the format fixes it."""
    densities: int | None = None
    """The column of the density, in g/cm³, that the instrument assumed for its masses."""
    of_spheres: bool = False
    """Whether surfaces, volumes and masses were computed from the diameters as they stand."""
    notes: tuple[str, ...] = ()

    @property
    def grid(self) -> Grid:
        return self.axis.grid

    @property
    def is_relative(self) -> bool:
        """Whether it tells only the shape of the distribution."""
        by_number = self.weighting.weight == "number" and not self.weighting.share
        return self.unit.volume is None and (self.unit.percent or not by_number)

    @cached_property
    def numbers(self) -> list[int]:
        """The samples' own, or else their places from 1."""
        cells = [
            self.grid.cells[i][j] for j in self.grid.find("sample")[:1] for i in self.grid.samples
        ]
        own = cells and all(
            cell.isascii() and cell.isdecimal() and len(cell) < 19 for cell in cells
        )
        return [int(cell) for cell in cells] if own else list(self.grid.samples)

    @property
    def span(self) -> str:
        return f"{min(self.numbers)} to {max(self.numbers)}"

    def row_of(self, sample: int) -> int | None:
        if (count := self.numbers.count(sample)) > 1:
            raise InputError(
                f"{self.grid.sheet.name} has {count} samples numbered {sample}, as if exports had "
                "been joined. Renumber them, or save them apart."
            )
        return self.numbers.index(sample) + 1 if count else None

    def flags(self, i: int) -> list[str]:
        """The instrument's complaints about the sample in row i."""
        cells = ((self.grid.cells[i][j], self.grid.headings[j]) for j in self._flag_columns)
        return [
            f"{brief(cell)} under {brief(heading)}"
            for cell, heading in cells
            if cell.lower() not in GAPS and not _FINE.fullmatch(cell.lower())
        ]

    @cached_property
    def _flag_columns(self) -> list[int]:
        return self.grid.find("flag")

    @cached_property
    def _total_column(self) -> int | None:
        return next(iter(self.grid.find("total")), None)

    @cached_property
    def decimal(self) -> str:
        return self.grid.decimal(self.axis.columns)

    @cached_property
    def scale(self) -> float:
        """What turns a value times a class's width into an amount. Refused for a wrong unit."""
        unit, (form, weight, _) = self.unit, self.weighting
        linear = form in ("per size", "per radius")
        if unit.is_plain and (self.is_relative or weight == "number"):
            return unit.factor
        whole = Dimension(0, 1) if weight == "mass" else Dimension(ORDERS[weight])
        allowed = ([whole] if not self.weighting.share else []) + (
            [Dimension()] if unit.volume is None else []
        )
        per = 3 * (unit.volume is not None) + linear
        if unit.dimension not in [each._replace(length=each.length - per) for each in allowed]:
            raise InputError(
                f"{self.grid.sheet.name}: {brief(unit.text)} is no unit for its values, which are "
                f"{self.described}." + " One per size is written like 1/cm³/µm." * linear
            )
        if linear and not self.axis.metres:
            self.grid.sheet.ask("the unit of its sizes", "size_unit", "'nm', 'µm' or 'mm'")
        return unit.si * (unit.volume or 1) * (self.axis.metres or 1) ** linear

    @property
    def described(self) -> str:
        form, weight, _ = self.weighting
        return f"the {weight} {'in each class' if form == 'class' else form}"

    def values(self, i: int) -> list[float | None]:
        """Of row i, by rising size. Where blanks cannot hide a loss, they are None."""
        grid, columns = self.grid, self.axis.columns
        cells = [grid.cells[i][j].removesuffix("%" * self.unit.percent).strip() for j in columns]
        used = [k for k, cell in enumerate(cells) if cell]
        if not used:
            grid.fail(i, columns[0], "this sample has no values.")
        outside = self._total_column is not None  # instruments leave their unused channels blank
        values: list[float | None] = []
        for k, (j, cell) in enumerate(zip(columns, cells, strict=True)):
            skipped = outside and not used[0] <= k <= used[-1]
            unsieved = self.weighting.form in _SIEVED[:2] and cell.lower() in GAPS[:2]
            value = None if skipped or unsieved else grid.number(i, j, self.decimal, cell)
            if value and value < 0:
                grid.fail(i, j, f"{value:g} is negative. Correct it.")
            values.append(value)
        return values

    def total(self, i: int) -> float | None:
        """As the file states it, in the unit of the amounts."""
        if (j := self._total_column) is None:
            return None
        number, text = split(self.grid.cells[i][j])
        if not number and not self.grid.transposed:
            self.grid.fail(i, j, "this sample lacks its total. It may be cut short.")
        if number.lower() in GAPS:
            return None
        unit = unit_of(text or split(self.grid.headings[j])[1])
        linear = self.weighting.form in ("per size", "per radius")
        own = self.unit.dimension._replace(length=self.unit.dimension.length + linear)
        if unit is None or (unit.text and unit.dimension not in (own, self.unit.dimension)):
            self.grid.fail(0, j, f"the unit of the total is not that of {self.described}.")
        scale = unit.si * (self.unit.volume or 1) if unit.text else self._displayed
        return scale * self.grid.number(i, j, self.decimal, number)

    @property
    def _displayed(self) -> float:
        """The amount for which the file would write a total of 1."""
        return self.unit.factor if self.weighting.form in ("per size", "per radius") else self.scale

    def read(self, i: int) -> Distribution:
        """The sample in row i, checked against its total."""
        values = self.values(i)
        if self.weighting.form in _SIEVED:
            classes, amounts, notes = self._sieved(i, values)
        else:
            classes, amounts, notes = self._classified(i, values)
        if self.is_relative:
            if not (whole := sum(amounts)):
                self.grid.fail(i, self.axis.columns[0], "all the values of this sample are 0.")
            amounts = [each / whole for each in amounts]
        flags = [f"the instrument flags this scan, with {each}" for each in self.flags(i)]
        return Distribution(classes, amounts, [*notes, *self.notes, *flags])

    def _whole(self, largest: float) -> float | None:
        """The amount of which the values are shares. Without a unit, that is 1 or 100."""
        if self.unit.percent:
            return 1.0 if self.unit.is_plain else None
        bare = self.weighting.share and self.unit == Unit()
        return (100.0 if largest > 1 + AGREES else 1.0) if bare else None

    def _sieved(self, i: int, values: list[float | None]) -> Distribution:
        form, grid, columns = self.weighting.form, self.grid, self.axis.columns
        if self.unit.volume or (form != "retained" and not self.unit.is_plain):
            raise InputError(f"{grid.sheet.name}: give {self.described} in %, or as a fraction.")
        if self.axis.position == "midpoints":
            grid.fail(0, columns[0], f"{self.described} belongs to edges, and not to midpoints.")
        if form == "retained" and not (self.axis.metres or self.axis.labels[0].low == 0):
            # Without a pan at their end, sieves' numbers would pass for their sizes.
            grid.sheet.ask("the unit of its sieves", "size_unit", "'µm' or 'mm'")
        read = [
            sieves.Sieve(label, self.scale * value, j)
            for label, value, j in zip(self.axis.labels, values, columns, strict=True)
            if value is not None
        ]
        whole = self.total(i) or self._whole(max(each.value for each in read))
        found = sieves.classes_between(grid, i, form, read, whole)
        self._check(i, sum(found.amounts), whole)
        return Distribution(found.classes, found.amounts, [found.note(self.weighting.weight)])

    def _classified(self, i: int, values: list[float | None]) -> Distribution:
        form = self.weighting.form
        found = [
            (edges, self.scale * value * _width(form, *edges))
            for edges, value in zip(self._classes, values, strict=True)
            if value is not None
        ]
        classes, amounts = [edges for edges, _ in found], [amount for _, amount in found]
        total, read = self.total(i), sum(amounts)
        self._check(i, read, total if total is not None or form != "class" else self._whole(read))
        stated = "" if total is None else f"; the file states {total / self._displayed:.6g}"
        notes = [f"its {self.weighting.weight} adds up to {read / self._displayed:.6g}{stated}"]
        if self.axis.labels[0].side or self.axis.labels[-1].side:
            width = (
                f"{self.open_decades} decades wide"
                if self.open_decades
                else "as wide as its neighbour"
            )
            notes.append(f"an open class is taken as {width}")
        return Distribution(classes, amounts, notes)

    @cached_property
    def _classes(self) -> Classes:
        axis, filled = self.axis, self.weighting.form == "class"
        # Laser diffraction lists edges as often as midpoints, under the same headings.
        placed = axis.position or axis.has_ranges or axis.grid.sheet.keys.edges
        if filled and self.is_relative and not placed:
            axis.grid.sheet.ask(
                "where in their classes its sizes lie",
                "sizes",
                "'midpoints', 'lower edges' or 'upper edges'",
            )
        classes = axis.classes(filled, self.per_decade)
        if self.open_decades and axis.labels[0].side:
            classes[0] = (classes[0][1] / 10**self.open_decades, classes[0][1])
        return classes

    def _check(self, i: int, read: float, total: float | None) -> None:
        if total is not None and abs(read - total) > AGREES * max(read, total):
            read, total = read / self._displayed, total / self._displayed
            j = self.axis.columns[-1] if self._total_column is None else self._total_column
            self.grid.fail(i, j, f"the classes add up to {read:.6g}, not to {total:.6g}.")


def _width(form: str, low: float, high: float) -> float:
    widths = {
        "per log": math.log10(high / low),
        "per ln": math.log(high / low),
        "per size": high - low,
        "per radius": (high - low) / 2,
    }
    return widths.get(form, 1.0)
