"""Where a sheet holds size distributions: the sizes head its columns, or else its rows.

The second layout is transposed into the first. All text is in lower case.
"""

import math
import re
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from typing import NamedTuple

from triwave.cases import units
from triwave.cases.numbers import looks_numeric
from triwave.cases.sheet import DELIMITERS, GAPS, Row, Sheet

SIZE_WORD = re.compile(r"size|diam|midpoint|sieve|opening|apertur|screen|(?<![a-z/])dp?(?![a-z/])")
_NUMBER = r"(\d+(?:[.,]\d+)*(?:e[-+]?\d+)?|\.\d+)"
_UNIT = r"(?: ?[(\[]?[^\W\d]{0,2}[\ufffd?]?m[)\]]?)?"
_LABEL = re.compile(
    rf"([<>≤≥])?=? ?(?:([^\d<>]{{1,24}}?)[ _(]*)??{_NUMBER}{_UNIT}"
    rf"(?: ?(?:-|to|_) ?{_NUMBER}{_UNIT})?\)?"
)
_PAN = ("pan", "bottom", "receiver", "fines")
_COUNTER = re.compile(r"mesh|no\b|nr\b|#|index|sample|scan|record|^(channel|bin|class)$")
_EDGE = re.compile(r"(lower|upper|from|to|min|max|mid)\b|d_?(lo|up|hi|min|max|mid)")
_SUMMARY = re.compile(r"(mean|average|avg|st\.? ?d|sum|total|min|max)\w*\.?( dev\w*)?$")
_SHARE = re.compile(r"mass|weight|volume|pass|retain|cumul|%")
_FEWEST = 3  # sizes
_LEADING = 4  # columns that may hold the sizes


class Label(NamedTuple):
    """A size as a heading gives it: a number or a range, perhaps open on one `side`."""

    first: str
    second: str | None
    side: str | None
    text: str

    @property
    def value(self) -> float:
        """Good enough to put labels in order."""
        text = self.first.replace(",", "" if "." in self.first else ".")
        value = float(text.replace(".", "", text.count(".") - 1) if "." in text else text)
        return value * {"<": 1 - 1e-9, "≤": 1 - 1e-9, ">": 1 + 1e-9, "≥": 1 + 1e-9}.get(
            self.side or "", 1
        )


class Record(NamedTuple):
    """One distribution: a cell for each size, and its other cells with their headings."""

    line: int
    values: list[str]
    fields: list[tuple[str, str]]
    column: int = 0
    """From 1, if it is a column."""


class Block(NamedTuple):
    """Distributions on the same sizes. Exports that were joined give one block each."""

    preamble: list[str]
    title: str
    """The text beside the sizes."""
    labels: list[Label]
    uppers: list[Label] | None
    """If the classes' upper edges stand beside their lower ones."""
    records: list[Record]
    column: int = 0
    """That of the sizes, from 1; 0 if they are a row."""

    @property
    def in_rows(self) -> bool:
        return not self.column


def find_blocks(sheet: Sheet) -> tuple[list[Block], str | None]:
    """And the delimiter under which they were found."""
    for delimiter in DELIMITERS:
        rows = [
            row._replace(cells=[cell.lower() for cell in row.cells], text=row.text.lower())
            for row in sheet.rows(delimiter)
        ]
        across, down = list(_in_rows(rows)), list(_in_columns(rows))
        if across and down and _heads_rows(down[0], across[0]):
            across = []
        if blocks := across or down:
            if delimiter is None:
                _check_aligned(sheet, rows, blocks)
            return blocks, delimiter
    return [], None


def _label(cell: str) -> Label | None:
    if cell in _PAN:
        return Label("0", None, None, cell)
    found = _LABEL.fullmatch(cell) if len(cell) < 60 else None
    return Label(found[3], found[4], found[1], cell) if found else None


def _runs(cells: list[str]) -> Iterator[tuple[int, list[Label]]]:
    """The neighbouring cells that read as sizes under one prefix, and where they start."""
    start, run, prefix = 0, list[Label](), ""
    for place, cell in enumerate([*cells, ""]):
        label = _label(cell)
        own = re.match(r"[^\d<>≤≥.]*", cell * (cell not in _PAN))
        if run and not (label and own and own[0] == prefix):
            if len(run) >= _FEWEST:
                yield start, run
            run = []
        if label and own:
            start, prefix = start if run else place, own[0]
            run.append(label)


def _ordered(run: list[Label]) -> bool:
    steps = [b.value - a.value for a, b in pairwise(run)]
    return min(steps) > 0 or max(steps) < 0


def _counts(run: list[Label]) -> bool:
    """Whether they number channels or samples."""
    return all(x.first.isdigit() and not x.text.endswith("m") for x in run) and (
        abs(run[-1].value - run[0].value) < len(run)
    )


def _filled(cells: list[str]) -> bool:
    return 2 * sum(looks_numeric(cell.rstrip(" %")) for cell in cells) > len(cells) - 2 > 0


def _in_rows(rows: list[Row]) -> Iterator[Block]:
    heads: list[tuple[int, slice, list[Label]]] = []
    span = slice(0)
    for i, row in enumerate(rows):
        if any(map(looks_numeric, row.cells[:1])) or (heads and _is_scan(row, span)):
            continue
        for start, run in sorted(_runs(row.cells), key=lambda found: -len(found[1])):
            own = slice(start, start + len(run))
            followed = any(_filled(each.cells[own]) for each in rows[i + 1 : i + 4])
            after = i and _filled(rows[i - 1].cells[own]) and not heads
            if start and _ordered(run) and not _counts(run) and followed and not after:
                heads, span = [*heads, (i, own, run)], own
                break
    done = 0
    for (i, span, run), end in zip(
        heads, [*(head[0] for head in heads[1:]), len(rows)], strict=False
    ):
        scans = [j for j in range(i + 1, end) if not rows[j].commented]
        lines = [(rows[j].line, 0, rows[j].cells) for j in scans]
        above = rows[i - 1].cells[span.start - 1 : span.stop] if i else []
        block = _block(rows[done:i], rows[i].cells, span, run, lines, above)
        if block.records:
            yield block
            done = 1 + next(j for j in scans if rows[j].line == block.records[-1].line)


def _is_scan(row: Row, span: slice) -> bool:
    """And not the header of a further export, which starts with a word."""
    return not re.match(r"[^\W\d]{4}[^\d]*$", row.cells[0] if row.cells else "") and _filled(
        row.cells[span]
    )


def _in_columns(rows: list[Row]) -> Iterator[Block]:
    rows = [
        row for row, after in zip_longest(rows, rows[1:]) if not row.commented or _heads(row, after)
    ]
    rows = _sizes_first(rows)
    for column in range(_LEADING):
        cells = [row.cells[column] if column < len(row.cells) else "" for row in rows]
        runs = [(start, run) for start, run in _runs(cells) if not _counts(run)]
        corner = cells[runs[0][0] - 1] if runs and runs[0][0] else ""
        if not runs or (_COUNTER.search(corner) and not units.length_unit(corner)):
            continue
        starts = [0, *(_next_export(rows, a + len(run), b) for (a, run), (b, _) in pairwise(runs))]
        found = [
            _transposed(rows[first:last], column, start - first, run)
            for (start, run), first, last in zip(
                runs, starts, [*starts[1:], len(rows)], strict=True
            )
        ]
        if all(block.records for block in found):
            yield from found
            return


def _sizes_first(rows: list[Row]) -> list[Row]:
    """Shares that pass rise as the sizes do, so only the headings tell the columns apart."""
    for i, row in enumerate(rows[:-1]):
        sized = [bool(SIZE_WORD.search(x) or units.length_unit(x)) for x in row.cells]
        if _heads(row, rows[i + 1]) and _SHARE.search(row.cells[0]) and sized.count(True) == 1:
            place = sized.index(True)
            if place and looks_numeric(rows[i + 1].cells[0]):
                return rows[:i] + [
                    x._replace(
                        cells=x.cells[place : place + 1] + x.cells[:place] + x.cells[place + 1 :]
                    )
                    for x in rows[i:]
                ]
    return rows


def _heads(row: Row, after: Row | None) -> bool:
    return bool(
        after
        and not after.commented
        and len(row.cells) == len(after.cells) > 1
        and not looks_numeric(row.cells[0])
    )


def _next_export(rows: list[Row], first: int, last: int) -> int:
    """Where the file's first heading comes again."""
    return next((i for i in range(first, last) if rows[i].cells[:1] == rows[0].cells[:1]), first)


def _transposed(rows: list[Row], column: int, start: int, run: list[Label]) -> Block:
    columns = [list(each) for each in zip_longest(*(row.cells for row in rows), fillvalue="")]
    lines = [(rows[start].line, i, x) for i, x in enumerate(columns, 1) if i > column + 1]
    width = max(len(row.cells) for row in rows[start : start + len(run)])
    preamble = [row for row in rows[: max(start - 1, 0)] if width < 3 or len(row.cells) < width]
    block = _block(preamble, columns[column], slice(start, start + len(run)), run, lines, [])
    return block._replace(column=column + 1)


def _block(
    preamble: list[Row],
    header: list[str],
    span: slice,
    run: list[Label],
    lines: list[tuple[int, int, list[str]]],
    above: list[str],
) -> Block:
    corner = header[span.start - 1] if span.start else ""
    uppers = None
    records: list[Record] = []
    unheaded = False
    for line, column, cells in lines:
        cells = cells + [""] * (len(header) - len(cells))
        own = cells[span.start - 1] if span.start else ""
        fields = [
            (x, y)
            for i, (x, y) in enumerate(zip(header, cells, strict=False))
            if not span.start <= i < span.stop
        ]
        labels = [each for cell in cells[span] if (each := _label(cell))]
        if len(labels) == len(run) and not records and _are_edges(run, labels, own):
            uppers = labels if _are_edges(run, labels, "") else uppers
        elif _filled(cells[span]) and not _SUMMARY.match(cells[0]):
            if SIZE_WORD.search(corner) and looks_numeric(own):  # a bare time above its column
                fields.append(("", own))
            unheaded |= _lacks_a_size(header, cells, span, in_rows=not column)
            records.append(Record(line, [x.rstrip(" %") for x in cells[span]], fields, column))
        elif records and cells[0][:1].isdigit() and any(x not in GAPS for x in cells[span]):
            records.append(Record(line, cells[span], fields, column))  # refused if it is used
    stray = [*header[span.stop : span.stop + 2], *header[max(span.start - 2, 0) : span.start]]
    broken = unheaded or any(looks_numeric(x) for x in stray) or not _ordered(run)
    text = [" | ".join(row.cells) for row in preamble]
    title = " | ".join([corner, *filter(None, above), run[1].text])
    return Block(text, title, [] if broken else run, uppers, records)


def _lacks_a_size(header: list[str], cells: list[str], span: slice, in_rows: bool) -> bool:
    """Whether a number beside the distribution has no heading, and is no time under a corner."""
    before, places, header, cells = span.start - 1, [span.stop], [*header, ""], [*cells, ""]
    if before > 0 and header[before - 1] not in GAPS and (in_rows or cells[before - 1]):
        places.append(before)
    return any(header[i] in GAPS and looks_numeric(cells[i]) for i in places)


def _are_edges(run: list[Label], others: list[Label], heading: str) -> bool:
    """Whether a further line holds sizes too: by its heading, or as each class's other edge."""
    ours, theirs = ([x.value for x in each] for each in (run, others))
    meet = ((ours[1:], theirs[:-1]), (ours[:-1], theirs[1:]))
    return bool(_EDGE.match(heading)) or any(
        all(math.isclose(a, b, rel_tol=1e-2) for a, b in zip(*pair, strict=True)) for pair in meet
    )


def _heads_rows(down: Block, across: Block) -> bool:
    """Both the first row and the first column rise. The corner says which holds the sizes."""
    corner = down.title.split(" | ")[0]
    if not down.labels or _label(corner):
        return False
    if SIZE_WORD.search(corner) and "time" not in corner:
        return True

    def is_even(block: Block) -> bool:
        steps = [abs(b.value - a.value) for a, b in pairwise(block.labels)]
        return not steps or max(steps) < 1.1 * min(steps) or block.labels[0].value == 0

    return is_even(across) and not is_even(down)


def _check_aligned(sheet: Sheet, rows: list[Row], blocks: list[Block]) -> None:
    """Between spaces, a blank cell or a heading of two words would shift the columns."""
    first = next(i for i, row in enumerate(rows) if row.line == blocks[0].records[0].line)
    if blocks[0].in_rows and len(rows[first].cells) != len(rows[first - 1].cells):
        sheet.fail(
            rows[first].line,
            "it has not as many cells as there are headings. Separate them by tabs or commas.",
        )
