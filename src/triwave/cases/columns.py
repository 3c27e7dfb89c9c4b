"""A table of measurements, read by its header."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from triwave.cases.numbers import looks_numeric
from triwave.cases.sheet import DELIMITERS, GAPS, Row, Sheet
from triwave.errors import brief

ALONG = {"density": "omega", "passing": "diameter"}
"""The quantities that need a size beside each value."""
_ALIASES = {"t": "time", "ω": "omega", "w": "omega", "d": "diameter", "sieve": "diameter"}
_UNIT = re.compile(r" *(?:[(\[](.*?)[)\]]|/ *(\S+)$|(%))")
_SIGMA = re.compile(r"sigma|σ|err(or)?s?|std?(dev)?|sd|se|dev|unc(ert\w*)?|±|standard")
_RELATIVE = ("rel", "relative", "pct", "percent")
_PLACEHOLDER = re.compile(r"-99+([.,][09]*)?")


class Column(NamedTuple):
    name: str
    """Empty if it is not used."""
    unit: str
    owner: str | None = None
    """For an uncertainty: the quantity that it belongs to."""
    relative: bool = False


class Value(NamedTuple):
    time: float
    name: str
    size: float
    """0 unless the quantity needs one."""
    value: float
    sigma: float


class Measured(NamedTuple):
    values: list[Value]
    units: dict[str, str]
    unused: list[str]


def read_columns(
    sheet: Sheet, names: Collection[str], signed: Collection[str], decimal: str | None
) -> Measured | None:
    """None if no header names a time and one of the quantities `names`."""
    for delimiter in DELIMITERS:
        rows = sheet.rows(delimiter)
        for place, row in enumerate(rows[:1000]):
            known = [_name(cell, names) for cell in row.cells]
            first = next((each for each in rows[place + 1 :] if not each.commented), row)
            heads = any(map(looks_numeric, first.cells)) or (delimiter and not row.commented)
            if "time" in known and set(known) & set(names) and heads:
                return _Table(sheet, row, names, signed).read(rows[place + 1 :], delimiter, decimal)
    return None


def _name(heading: str, names: Collection[str]) -> str:
    word = _UNIT.sub("", heading).strip()
    if word in names:
        return word
    word = re.sub(r"^(time|t)[_ ](s|sec|min|h)$", "time", word.lower())
    known = {each.lower(): each for each in (*names, "time", *ALONG.values())}
    return known.get(word) or _ALIASES.get(word, "")


class _Table:
    def __init__(
        self, sheet: Sheet, header: Row, names: Collection[str], signed: Collection[str]
    ) -> None:
        self._sheet, self._header, self._names, self._signed = sheet, header, names, signed
        self._measured = [x for cell in header.cells if (x := _name(cell, names)) in names]
        self._columns = [self._column(cell) for cell in header.cells]
        used = [each.name for each in self._columns if each.name]
        if twice := [name for name in used if used.count(name) > 1]:
            sheet.fail(header.line, f"it has two columns {brief(twice[0])}. Keep one.")
        for name, size in ALONG.items():
            if name in used and size not in used:
                sheet.fail(header.line, f"the column {name} needs a column {size} beside it.")

    def read(self, rows: list[Row], delimiter: str | None, decimal: str | None) -> Measured:
        sheet, columns, header = self._sheet, self._columns, self._header
        body = [
            (row.line, self._cells(row, delimiter))
            for row in rows
            if not row.commented and row.cells != header.cells
        ]
        decimal = decimal or sheet.decimal(((n, list(x.values())) for n, x in body), delimiter)
        values, time = [], None
        for line, cells in body:
            numbers = {k: sheet.number(x, line, decimal) for k, x in cells.items() if x}
            time = numbers.get("time", time)  # it may be written once for a block of rows
            for name in (each for each in self._measured if each in numbers):
                size = numbers.get(ALONG[name], -1.0) if name in ALONG else 0.0
                if time is None or time < 0 or (name in ALONG and size <= 0):
                    sheet.fail(line, "its time or its size is missing, or out of range.")
                sigma = self._sigma(name, numbers, line)
                if numbers[name] < 0 and not self._may_be_negative(name, cells, numbers, sigma):
                    sheet.fail(
                        line,
                        f"{name} = {cells[name]} is negative. If it is missing, leave it empty.",
                    )
                values.append(Value(time, name, size, numbers[name], sigma))
        unused = [
            x for x, column in zip(header.cells, columns, strict=True) if x and not column.name
        ]
        return Measured(values, {each.name: each.unit for each in columns}, unused)

    def _column(self, heading: str) -> Column:
        found = _UNIT.search(heading.lower())
        unit = next(filter(None, found.groups()), "") if found else ""
        if name := _name(heading, self._names):
            needed = name not in ALONG.values() or any(ALONG.get(x) == name for x in self._measured)
            return Column(
                name * needed,
                unit or re.sub(r"^[a-z]+[_ ]?", "", heading.lower()) * (name == "time"),
            )
        words = re.findall(r"[^\W_]+|±", _UNIT.sub("", heading).replace("σ", " σ "))
        words += re.findall(r"\w+", unit) * (_name(unit, self._names) != "" or unit in _RELATIVE)
        rest = [x for x in words if not _SIGMA.fullmatch(x.lower())]
        owners = [x for x in rest if x.lower() not in (*_RELATIVE, "of", "abs", "absolute")]
        if len(rest) == len(words):
            return Column("", unit)
        if not owners and len(self._measured) > 1:
            self._sheet.fail(
                self._header.line, f"it has the column {brief(heading)}. Name it like M0_sigma."
            )
        owner = _name("_".join(owners), self._names) if owners else self._measured[0]
        if owner not in self._measured:
            return Column("", unit)
        percent = "%" in unit or any(x.lower() in _RELATIVE[2:] for x in words)
        relative = (percent and owner != "passing") or any(
            x.lower() in _RELATIVE[:2] for x in words
        )
        return Column(f"{owner} sigma", "%" if percent else unit, owner, relative)

    def _cells(self, row: Row, delimiter: str | None) -> dict[str, str]:
        cells = row.cells
        if len(cells) > len(self._columns):
            self._sheet.fail(row.line, "it has more columns than the header.")
        if delimiter is None and len(cells) < len(self._columns):
            cells = self._sheet.aligned(row, self._header)
        given = dict(zip(self._columns, cells, strict=False))
        found = {each: given.get(each, "") for each in self._columns if each.name}
        return {k.name: "" if x.lower() in GAPS else x for k, x in found.items()}

    def _sigma(self, name: str, numbers: dict[str, float], line: int) -> float:
        column = next((each for each in self._columns if each.owner == name), None)
        if column is None or (sigma := numbers.get(column.name)) is None:
            return math.nan
        if column.relative:
            sigma *= abs(numbers[name]) / (100 if column.unit == "%" else 1)
        if sigma <= 0:
            self._sheet.fail(line, "an uncertainty is not above 0. Correct it.")
        return sigma

    def _may_be_negative(
        self, name: str, cells: dict[str, str], numbers: dict[str, float], sigma: float
    ) -> bool:
        """Noise may make it so, but -999 stands for a value that is missing."""
        plausible = name in self._signed or numbers[name] > -5 * sigma
        return plausible and not _PLACEHOLDER.fullmatch(cells[name])
