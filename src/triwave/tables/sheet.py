"""Text as rows of cells, and cells as numbers."""

import csv
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, NoReturn

from triwave import limits
from triwave.errors import InputError, brief
from triwave.tables.keys import Keys
from triwave.tables.memory import NAME, InMemory
from triwave.tables.numbers import decimal_marks, looks_like_data, looks_numeric, tidy, to_number
from triwave.tables.text import decoded, read_bytes

DELIMITERS = (";", "\t", "|", ",", None)  # None is any white space; on a tie the first wins
GAPS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "?")
SAMPLE = 200  # rows that show the form of a table
PREAMBLE = 1000  # rows among which the headings stand
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"  # but no spreadsheet's error, such as #REF!
_MARK = re.compile(rf'\s*("?)({_HASH}|%|!|//)+ *')
_REMARK = re.compile(rf"(?<=\d)\s*{_HASH}.*|\s#( +[^\s,;]|[A-Za-z]{{4}}\w*\s).*")
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')  # a unit in brackets stays with its name
_UNSPLIT = re.compile(
    r"\d[;\t|]+[-.\d]|^[-+\d.eE]+( +[-+]?[\d.][-+\d.eE]*)+$"
)  # two numbers in a cell
_BLANK = ' \t,;|"\u00a0'


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str
    commented: bool = False
    """Its mark is not among the cells, since NumPy writes a header so."""


def open_sheet(source: Path | InMemory, what: str, keys: Keys) -> "Sheet":
    """`what` names the table's use in messages."""
    if isinstance(source, InMemory):
        return Sheet(source.text, f"{what} {NAME}", keys._replace(decimal="."))
    name = f"{what} '{source}'"
    return Sheet(decoded(read_bytes(source, name, limits.TABLE_BYTES), name), name, keys)


class Sheet:
    """`name` is the file's in messages."""

    def __init__(self, text: str, name: str, keys: Keys) -> None:
        self.name, self.keys = name, keys
        if text.count("\n") - text.count("\n\n") > limits.TABLE_ROWS + PREAMBLE:
            raise InputError(
                f"{name} has too many rows: the limit is {limits.TABLE_ROWS:,}. Thin it out."
            )
        self._lines: list[tuple[int, str, bool]] = []
        for number, line in enumerate(text.split("\n"), 1):
            mark = None if line[:1].isdigit() else _MARK.match(line)
            if mark:
                line = mark[1] + " " * (mark.end() - len(mark[1])) + line[mark.end() :]
            if "#" in line:
                line = _REMARK.sub("", line[:100_000])
            if line.strip(_BLANK):
                self._lines.append((number, tidy(line), bool(mark)))

    @cached_property
    def delimiter(self) -> str | None:
        """The one under which most cells are data."""
        lines = [text for _, text, commented in self._lines if not commented]
        middle = max(0, (len(lines) - SAMPLE) // 2)

        def score(delimiter: str | None) -> tuple[int, ...]:
            split = (_split(line[:2000], delimiter) for line in lines[middle : middle + SAMPLE])
            rows = [[cell for cell in cells if cell] for cells in split]
            data = [sum(map(looks_like_data, row)) for row in rows]
            # White space parts the words of any title too, so only rows of data count for it.
            sound = (
                not any(map(_UNSPLIT.search, row)) if delimiter else n == len(row)
                for row, n in zip(rows, data, strict=True)
                if n >= 2
            )
            parted = sum(n > 0 and len(row) > 1 for row, n in zip(rows, data, strict=True))
            return sum(sound), sum(n >= 2 for n in data), parted

        return max(DELIMITERS, key=score)

    @cached_property
    def rows(self) -> list[Row]:
        """With the cells that the key `headings` names replaced."""
        rows = [Row(n, _split(text, self.delimiter), text, mark) for n, text, mark in self._lines]
        if names := {tidy(old).strip(): new for old, new in (self.keys.headings or {}).items()}:
            if absent := names.keys() - {cell for row in rows for cell in row.cells}:
                raise InputError(
                    f"{self.name} has no cell {brief(min(absent))}. Correct "
                    f"{self.keys.name('headings')}."
                )
            rows = [row._replace(cells=[names.get(x, x) for x in row.cells]) for row in rows]
        return rows

    def fail(self, line: int, cause: str, column: int | None = None) -> NoReturn:
        """Columns count from 0 here, and from 1 in the message."""
        place = f"line {line}" + ("" if column is None else f", column {column + 1}")
        raise InputError(f"{self.name}, {place}: {cause}")

    def ask(self, what: str, key: str, choices: str) -> NoReturn:
        raise InputError(
            f"{self.name} does not state {what}. Set {self.keys.name(key)} to {choices}."
        )

    def not_understood(self, heading: str, example: str) -> str:
        return (
            f"{brief(heading)} is not understood. Write it like '{example}', in the file or by "
            f"{self.keys.name('headings')} = {{ {brief(heading)} = '...' }}."
        )

    def decimal(self, rows: Iterable[tuple[int, Sequence[str]]]) -> str:
        """The decimal mark of all these lines' cells. Refused if it could group thousands too."""
        if self.keys.decimal:
            return self.keys.decimal
        delimiter = self.delimiter
        cells = [(n, i, x) for n, row in rows for i, x in enumerate(row) if looks_numeric(x)]
        marks = decimal_marks(cell for *_, cell in cells)
        if len(marks) == 2:  # the rarer mark is then reported on its line
            return max(".,", key=lambda mark: sum(mark in cell for *_, cell in cells))
        if marks:
            return marks.pop()
        marks = {mark for mark in ".," if any(mark in cell for *_, cell in cells)}
        hundreds = {column for _, column, cell in cells if len(cell) == 3 and cell.isdigit()}
        for line, column, cell in cells:
            comma, grouped = "," in cell, column in hundreds and delimiter in (";", "\t")
            if (comma and (delimiter != ";" or len(marks) == 2)) or (grouped and set(cell) & marks):
                self.fail(
                    line,
                    f"the {'comma' if comma else 'point'} in {brief(cell)} may mark decimals or "
                    f"thousands. Set {self.keys.name('decimal')} to ',' or '.'.",
                )
        return "," if "," in marks else "."

    def number(self, cell: str, decimal: str, line: int, column: int | None = None) -> float:
        try:
            if abs(value := to_number(cell, decimal)) < float("inf"):
                return value
            cause = "a value is not finite"
        except ValueError:
            mark = f" with the decimal mark '{decimal}'" * looks_numeric(cell)
            cause = f"{brief(cell)} is not a finite number{mark}" if cell else "a value is missing"
        return self.fail(line, f"{cause}. Correct the row, or start the line with #.", column)

    def aligned(self, row: Row, header: Row) -> list[str]:
        """The cells of a short row in a table aligned by spaces, each under its own heading."""
        heads = [found.span() for found in _WORD.finditer(header.text.expandtabs())]
        cells = [""] * len(heads)
        for found in _WORD.finditer(row.text.expandtabs()):
            under = [i for i, (a, b) in enumerate(heads) if a < found.end() and found.start() < b]
            if len(under) != 1 or cells[under[0]] or "  " not in row.text + header.text.strip():
                self.fail(row.line, "a cell is blank, and it is not clear which. Write nan in it.")
            cells[under[0]] = found[0].strip('"')
        return cells


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        words = _WORD.findall(line) if set(line) & set('"([') else line.split()
        return [word.strip('"') for word in words]
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
