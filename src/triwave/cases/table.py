"""A table of frequencies and values. What could be read in two ways is refused, by its line."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, NoReturn

from triwave import limits
from triwave.cases import sheet as sheets
from triwave.cases.numbers import looks_numeric
from triwave.cases.sheet import GAPS, SAMPLE, Sheet
from triwave.errors import InputError, brief

_FREQUENCY = re.compile(r"\W*(ω|omega|w|k|freq\w*|wavenumber)\b", re.IGNORECASE)
_NUMBER_INSIDE = re.compile(r"\d[.,]\d|(^|\s)\d")
_WIDE = 6  # columns of numbers, beyond which a table may be a series that lacks its headings

Row = tuple[int, list[str]]


class Reading(NamedTuple):
    rows: list[list[float]]
    """(x, value) in rising order; for counts they may be (lower, upper, count)."""
    note: str | None
    """What the summary should say of it."""


def read_table(
    sheet: Sheet, quantity: str, columns: list[int] | None, decimal: str | None
) -> Reading:
    return _Table(sheet, quantity, columns).read(decimal)


@dataclass
class _Table:
    sheet: Sheet
    quantity: str
    columns: list[int] | None

    def read(self, decimal: str | None) -> Reading:
        sheet = self.sheet
        lines = [row for row in sheet.rows(sheet.delimiter) if not row.commented]
        every = [(row.line, row.cells) for row in lines]
        del every[_end_of_numbers(every) :]
        rows = self._body(every)
        if len(rows) > limits.TABLE_ROWS:
            sheet.too_long()
        picked = self._pick(rows)
        decimal = decimal or sheet.decimal(picked, sheet.delimiter)
        numbered = [(self._numbers(row, decimal), row[0]) for row in picked]
        if not self.columns:
            self._check_not_swapped(every[: -len(rows)], numbered)
        return Reading(self._ordered(numbered), _skipped(lines[len(every) :]))

    def _fail(self, line: int, cause: str) -> NoReturn:
        self.sheet.fail(line, cause)

    def _body(self, rows: list[Row]) -> list[Row]:
        """Without the titles and headers. A faulty first row must not pass for one of those."""
        numeric = (i for i, (_, fields) in enumerate(rows) if sum(map(looks_numeric, fields)) >= 2)
        shapes = [len(fields) for _, fields in rows[-SAMPLE:]]
        usual = max(set(shapes), key=shapes.count, default=0)
        first = next((i for i in numeric if len(rows[i][1]) == usual or _is_data(rows[i][1])), None)
        if first is None:
            where = f", line {rows[-1][0]}: no row has" if rows else " is empty: it needs rows of"
            raise InputError(f"{self.sheet.name}{where} two numbers, a frequency and a value.")
        while (
            first
            and _is_data(rows[first - 1][1])
            and rows[first - 1][1] != [str(len(rows) - first)]
        ):
            first -= 1
        if first >= 2 and _between_header_and_data(rows[first - 2][1], rows[first - 1][1], usual):
            self._fail(rows[first - 1][0], "it is not a row of numbers. Correct or remove it.")
        return rows[first:]

    def _pick(self, rows: list[Row]) -> list[Row]:
        """The fields of the wanted columns."""
        widths = (2, 3) if self.quantity == "count" else (2,)
        if self.columns:
            if len(self.columns) not in widths or len(set(self.columns)) < len(self.columns):
                raise InputError(
                    f"{self.sheet.key}.columns = {self.columns} should name two different "
                    "columns, such "
                    "as [1, 3]; for counts, the two edges and the count will do too."
                )
            wanted = [column - 1 for column in self.columns]
        else:
            wanted = self._numeric_columns(rows, widths)
        shapes = [len(fields) for _, fields in rows]
        usual = max(set(shapes), key=shapes.count)
        for number, fields in rows:
            if len(fields) <= max(wanted):
                self._fail(
                    number, f"column {max(wanted) + 1} is missing. Complete or remove the row."
                )
            if len(fields) < usual and self.sheet.delimiter is None and self.columns:
                self._fail(number, "a cell is blank, and it is not clear which. Write nan in it.")
            if len(fields) > usual and looks_numeric(fields[usual]):
                self._fail(number, f"it has {len(fields)} columns, and other rows have {usual}.")
        return [(number, [fields[i] for i in wanted]) for number, fields in rows]

    def _numeric_columns(self, rows: list[Row], widths: tuple[int, ...]) -> list[int]:
        sample = [fields for _, fields in rows[:SAMPLE]]
        wanted = [
            i
            for i in range(max(map(len, sample)))
            if 2 * sum(i < len(row) and looks_numeric(row[i]) for row in sample) >= len(sample)
        ]
        if len(wanted) > _WIDE:
            self._fail(
                rows[0][0],
                f"it has {len(wanted)} columns of numbers. A series of size distributions needs "
                "its sizes as headings, and a system of particles. For one spectrum, save only "
                "its frequencies and its values.",
            )
        if len(wanted) > max(widths):
            self._fail(
                rows[0][0],
                f"it has {len(wanted)} columns of numbers. Name the frequency's and the value's, "
                f"such as {self.sheet.key}.columns = [1, 2].",
            )
        return wanted if len(wanted) >= 2 else [0, 1]

    def _numbers(self, row: Row, decimal: str) -> list[float]:
        line, values = row[0], [self.sheet.number(field, row[0], decimal) for field in row[1]]
        signed = self.quantity.startswith("rate")
        if (lowest := min(values[:-1] if signed else values)) < 0:
            self._fail(line, f"{lowest:g} is negative. Correct it, or set it to 0.")
        if len(values) == 3 and values[0] >= values[1]:
            self._fail(line, "the bin's upper edge is not above its lower edge.")
        return values

    def _check_not_swapped(self, above: list[Row], rows: list[tuple[list[float], int]]) -> None:
        named = [bool(_FREQUENCY.match(name)) for name in above[-1][1]] if above else []
        first, second = (_monotonic([row[i] for row, _ in rows]) for i in range(2))
        if named == [False, True] or (second and not first and named != [True, False]):
            self._fail(
                rows[0][1],
                f"the frequency seems to be the second column. "
                f"Set {self.sheet.key}.columns to [2, 1] "
                "if it is, or to [1, 2] if it is not.",
            )

    def _ordered(self, rows: list[tuple[list[float], int]]) -> list[list[float]]:
        rows.sort(key=lambda row: (row[0][0], row[1]))
        table = [rows[0][0]]
        for (before, earlier), (row, line) in pairwise(rows):
            if row == before and self.quantity != "count":
                continue
            if row[0] == before[0] or row[0] < before[-2] * (1 - 1e-5):
                self._fail(
                    line, f"{row[0]:g} is covered by line {earlier} already. Keep one of them."
                )
            table.append(row)
        if len(table) + len(table[0]) < 4:
            self._fail(rows[0][1], "this is the only row, and a table needs at least two.")
        return table


def _end_of_numbers(rows: list[Row]) -> int:
    """Where the closing text starts. A faulty last row must not pass for that."""
    sample = [fields for _, fields in rows[-10 * SAMPLE :]]
    numeric = [fields for fields in sample if sum(map(looks_numeric, fields)) >= 2][:SAMPLE]
    if not numeric:
        return len(rows)
    typical = numeric[len(numeric) // 2]
    column = next(i for i, field in enumerate(typical) if looks_numeric(field))
    return next(
        end
        for end in range(len(rows), 0, -1)
        if _is_data(fields := rows[end - 1][1])
        or (len(fields) == len(typical) and looks_numeric(fields[column]))
    )


def _skipped(lines: list[sheets.Row]) -> str | None:
    if not lines:
        return None
    first, text, last = lines[0].line, lines[0].text, lines[-1].line
    which = f"line {first}" if first == last else f"lines {first} to {last}"
    return f"skipped the text after the numbers, {which}: {brief(text.strip())}"


def _monotonic(values: list[float]) -> bool:
    return values in (sorted(values), sorted(values, reverse=True)) and values[0] != values[-1]


def _between_header_and_data(header: list[str], fields: list[str], usual: int) -> bool:
    named = len(header) == usual and _FREQUENCY.match(header[0])
    return bool(named and len(fields) >= usual and looks_numeric(fields[-1]))


def _is_data(fields: list[str]) -> bool:
    """Whether a row is meant as data, even if it is faulty."""
    numeric = [looks_numeric(field) for field in fields]
    faulty = [
        field.lower() in (*GAPS, "inf", "-inf") or field[0] in "0123456789#*" for field in fields
    ]
    if len(fields) == 2 and numeric[1] and _NUMBER_INSIDE.search(fields[0]):
        return not (fields[1].isdigit() and len(fields[1]) == 4 and not numeric[0])  # a year
    if len(fields) == 2 and numeric[0]:
        return not (fields[0].isdigit() and len(fields[0]) == 4 and fields[1].isalpha())  # a year
    return any(numeric) and all(map(max, numeric, faulty))
