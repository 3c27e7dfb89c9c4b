"""Tables as people save them. Whatever could be read in two ways is refused, by its line."""

import csv
import math
import re
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, NoReturn

from triwave import limits
from triwave.cases.numbers import decimal_marks, looks_numeric, tidy, to_number
from triwave.errors import InputError, brief

_DELIMITERS = (";", "\t", "|", ",", None)  # None is any white space; on a tie the first wins
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"  # but no spreadsheet's error, such as #REF!
_COMMENT = re.compile(rf'^\s*"?({_HASH}|%|!|//).*|(?<=[\s\d])\s*{_HASH}.*')
_FREQUENCY = re.compile(r"\W*(ω|omega|w|k|freq\w*|wavenumber)\b", re.IGNORECASE)
_NUMBER_INSIDE = re.compile(r"\d[.,]\d|(^|\s)\d")
_BLANK = ' \t,;|"\u00a0'
_GAPS = ("", "nan", "inf", "-inf", "na", "n/a", "null", "none", "-", "?")
_SAMPLE = 200

Row = tuple[int, list[str]]


class Reading(NamedTuple):
    rows: list[list[float]]
    """(x, value) in rising order; for counts they may be (lower, upper, count)."""
    note: str | None
    """What the summary should say of it."""


def read_table(
    text: str, name: str, key: str, quantity: str, columns: list[int] | None, decimal: str | None
) -> Reading:
    return _Table(name, key, quantity, columns, decimal).read(text)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [field.strip('"') for field in line.split()]
    if '"' in line and len(line) < csv.field_size_limit():
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        fields = line.split(delimiter)
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _delimiter(lines: list[str]) -> str | None:
    """The one under which most fields are numbers."""

    def score(delimiter: str | None) -> tuple[int, int]:
        rows = [[field for field in _split(line, delimiter) if field] for line in lines]
        counts = [(sum(map(looks_numeric, row)), len(row)) for row in rows]
        return sum(n >= 2 for n, _ in counts), sum(n == size >= 2 for n, size in counts)

    return max(_DELIMITERS, key=score)


@dataclass
class _Table:
    name: str
    key: str
    quantity: str
    columns: list[int] | None
    decimal: str | None

    def read(self, text: str) -> Reading:
        lines = self._lines(text)
        middle = max(0, (len(lines) - _SAMPLE) // 2)
        delimiter = _delimiter([line[:2000] for _, line in lines[middle : middle + _SAMPLE]])
        every = [(number, _split(line, delimiter)) for number, line in lines]
        del every[_end_of_numbers(every) :]
        rows = self._body(every)
        if len(rows) > limits.TABLE_ROWS:
            self._too_long()
        picked = self._pick(rows)
        decimal = self.decimal or self._decimal(picked, delimiter)
        numbered = [(self._numbers(row, decimal), row[0]) for row in picked]
        if not self.columns:
            self._check_not_swapped(every[: -len(rows)], numbered)
        return Reading(self._ordered(numbered), _skipped(lines[len(every) :]))

    def _fail(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"{self.name}, line {line}: {cause}")

    def _too_long(self) -> NoReturn:
        raise InputError(
            f"{self.name} has too many rows: the limit is {limits.TABLE_ROWS:,}. Thin it out."
        )

    def _lines(self, text: str) -> list[tuple[int, str]]:
        if text.count("\n") > 4 * limits.TABLE_ROWS:
            self._too_long()
        lines = []
        for number, line in enumerate(text.split("\n"), 1):
            if not line[:1].isdigit() or "#" in line:
                line = _COMMENT.sub("", line[:100_000])
            if line.strip(_BLANK):
                lines.append((number, tidy(line)))
        return lines

    def _body(self, rows: list[Row]) -> list[Row]:
        """Without the titles and headers. A faulty first row must not pass for one of those."""
        numeric = (i for i, (_, fields) in enumerate(rows) if sum(map(looks_numeric, fields)) >= 2)
        shapes = [len(fields) for _, fields in rows[-_SAMPLE:]]
        usual = max(set(shapes), key=shapes.count, default=0)
        first = next((i for i in numeric if len(rows[i][1]) == usual or _is_data(rows[i][1])), None)
        if first is None:
            where = f", line {rows[-1][0]}: no row has" if rows else " is empty: it needs rows of"
            raise InputError(f"{self.name}{where} two numbers, a frequency and a value.")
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
                    f"{self.key}.columns = {self.columns} should name two different columns, such "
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
            if len(fields) > usual and looks_numeric(fields[usual]):
                self._fail(number, f"it has {len(fields)} columns, and other rows have {usual}.")
        return [(number, [fields[i] for i in wanted]) for number, fields in rows]

    def _numeric_columns(self, rows: list[Row], widths: tuple[int, ...]) -> list[int]:
        sample = [fields for _, fields in rows[:_SAMPLE]]
        wanted = [
            i
            for i in range(max(map(len, sample)))
            if 2 * sum(i < len(row) and looks_numeric(row[i]) for row in sample) >= len(sample)
        ]
        if len(wanted) > max(widths):
            self._fail(
                rows[0][0],
                f"it has {len(wanted)} columns of numbers. Name the frequency's and the value's, "
                f"such as {self.key}.columns = [1, 2].",
            )
        return wanted if len(wanted) >= 2 else [0, 1]

    def _decimal(self, rows: list[Row], delimiter: str | None) -> str:
        fields = [field for _, row in rows for field in row if looks_numeric(field)]
        marks = decimal_marks(fields)
        if len(marks) == 2:  # the rarer mark is then reported on its line
            return max(".,", key=lambda mark: sum(mark in field for field in fields))
        if marks:
            return marks.pop()
        for number, row in rows:
            for field in row:
                if "," in field and (delimiter != ";" or any("." in other for other in fields)):
                    self._fail(
                        number,
                        f"the comma in {brief(field)} may mark decimals or thousands. "
                        f"Set {self.key}.decimal to ',' or '.'.",
                    )
                if "," in field:
                    return ","
        return "."

    def _numbers(self, row: Row, decimal: str) -> list[float]:
        line, values = row[0], []
        for field in row[1]:
            try:
                values.append(to_number(field, decimal))
            except ValueError:
                mark = f" with the decimal mark '{decimal}'" * looks_numeric(field)
                cause = (
                    f"{brief(field)} is not a finite number{mark}"
                    if field
                    else "a value is missing"
                )
                self._fail(line, f"{cause}. Correct the row, or start the line with #.")
        if not all(map(math.isfinite, values)):
            self._fail(line, "a value is not finite. Correct or remove the row.")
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
                f"the frequency seems to be the second column. Set {self.key}.columns to [2, 1] "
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
    sample = [fields for _, fields in rows[-10 * _SAMPLE :]]
    numeric = [fields for fields in sample if sum(map(looks_numeric, fields)) >= 2][:_SAMPLE]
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


def _skipped(lines: list[tuple[int, str]]) -> str | None:
    if not lines:
        return None
    (first, text), last = lines[0], lines[-1][0]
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
    faulty = [field.lower() in _GAPS or field[0] in "0123456789#*" for field in fields]
    if len(fields) == 2 and numeric[1] and _NUMBER_INSIDE.search(fields[0]):
        return not (fields[1].isdigit() and len(fields[1]) == 4 and not numeric[0])  # a year
    if len(fields) == 2 and numeric[0]:
        return not (fields[0].isdigit() and len(fields[0]) == 4 and fields[1].isalpha())  # a year
    return any(numeric) and all(map(max, numeric, faulty))
