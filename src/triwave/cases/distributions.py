"""Size distributions as instruments save them. What a file leaves open is asked for by a key."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, NoReturn

from triwave.cases import channels, stamps, units, weighting
from triwave.cases.layout import SIZE_WORD, Block, Label, Record, find_blocks
from triwave.cases.numbers import looks_numeric
from triwave.cases.sections import Initial, Model, Reading
from triwave.cases.sheet import GAPS, Sheet
from triwave.cases.weighting import QUANTITIES, Weighting
from triwave.errors import InputError, brief
from triwave.sizes import NANOMETRES, Sizes

_AGREES = 0.02  # the sum of the classes and the file's total; rounding gives a tenth of this
_SHAPES = (1, 1, math.pi, math.pi / 6)
_NUMBERED = re.compile(r"(sample|scan|record) ?(#|no\b|nr\b|number|$)")
_TOTAL = re.compile(r"(total|sum)\W*($|\(|\[|conc|n\b|num|mass|vol|surf|count|#)|n_?tot")
_STATISTIC = re.compile(r"median|mean|mode|(lower|upper) size")
_HARDWARE = re.compile(r"tube|inlet|nozzle|orifice|impactor|dma|beam|lens|wave|path|d50")
_FLAG = re.compile(r"error|status|flag|fault|warning")
_FINE = re.compile(r"(normal( scan)?|no (error|fault)s?|ok|good|on|pass|false|valid|[0 .,x]+)$")
_KINDS = {
    "mobility": r"mobility diam",
    "aerodynamic": r"aerodynamic|\baps\b|\belpi\b",
    "optical": r"optical[ -](particle|diam|siz|equiv)|\bop[cs]\b|diam\w* \(optical",
}


class Scan(NamedTuple):
    quantity: str
    """"count" for numbers, or "mass" for shares of the mass."""
    bins: list[list[float]]
    """Rows of a class's lower and upper ω, and what it holds."""
    note: str


class Distributions:
    """All that a sheet holds, in the terms of a model."""

    def __init__(self, sheet: Sheet, keys: Reading | Initial, model: Model) -> None:
        blocks, delimiter = find_blocks(sheet)
        self._sheet, self._keys = sheet, keys
        self.scans = [
            _Scan(sheet, keys, model, block, record, delimiter)
            for block in blocks
            for record in block.records
        ]
        self.in_rows = any(block.in_rows for block in blocks)
        self.timed = any(stamps.is_timed(each.record.fields) for each in self.scans[:2])
        numbers = [each.field(_NUMBERED)[1] for each in self.scans]
        own = all(each.isdecimal() for each in numbers)
        self.samples = [int(x) if own else place for place, x in enumerate(numbers, 1)]

    @property
    def span(self) -> str:
        return f"{min(self.samples)} to {max(self.samples)}"

    def place(self, sample: int) -> int | None:
        if self.samples.count(sample) > 1:
            raise InputError(
                f"{self._sheet.name} has {self.samples.count(sample)} samples numbered {sample}, "
                "as if exports had been joined. Renumber them, or save them apart."
            )
        return self.samples.index(sample) if sample in self.samples else None

    def scan(self, place: int) -> Scan:
        found = self.scans[place].read()
        named = f"sample {self.samples[place]}: " * (len(self.scans) > 1)
        return found._replace(note=named + found.note)

    def times(self, places: Sequence[int]) -> stamps.Times:
        scans = [self.scans[each] for each in places]
        try:
            return stamps.times_of([each.record.fields for each in scans], scans[0].decimal)
        except ValueError as cause:
            raise InputError(f"{self._sheet.name} is a series of scans, but {cause}.") from None


@dataclass
class _Scan:
    sheet: Sheet
    keys: Reading | Initial
    model: Model
    block: Block
    record: Record
    delimiter: str | None

    def field(self, heading: re.Pattern[str]) -> tuple[str, str]:
        return next(((k, x) for k, x in self.record.fields if heading.match(k)), ("", ""))

    @cached_property
    def decimal(self) -> str:
        sizes = [each.text for each in self.block.labels]
        rows = [(each.line, [*sizes, *each.values]) for each in self.block.records[:50]]
        return self.keys.decimal or self.sheet.decimal(rows, self.delimiter)

    @property
    def stated(self) -> Weighting | None:
        setting = self._setting("weight").split(" ")[0]
        found = (
            weighting.stated(text, setting) for text in self._texts() if not _FLAG.search(text)
        )
        return next(filter(None, found), None)

    @property
    def size_unit(self) -> str | None:
        """Beside the sizes; else of the statistics of them; else in the preamble."""
        headings, block = [key for key, _ in self.record.fields], self.block
        named = [x for x in (*headings, *block.preamble) if SIZE_WORD.search(x) or "channel" in x]
        for texts in ([block.title], filter(_STATISTIC.search, headings), named):
            found = {units.length_unit(x) for x in texts if not _HARDWARE.search(x)} - {None, "cm"}
            if len(found) == 1:
                return found.pop()
        return "nm" if self.is_mobility_export else None

    @property
    def is_mobility_export(self) -> bool:
        """The format with a line Channels/Decade is in nm and per cm³, unless it says otherwise."""
        own = self._setting("channels/decade") and self._diameters == "mobility"
        return bool(own and min((x.value for x in self.block.labels), default=0) >= 1)

    @property
    def volume_unit(self) -> str | None:
        texts = [" ".join(self.field(_TOTAL)), *self._texts()]
        usual = "cm3" if self.is_mobility_export else None
        return next(filter(None, map(units.volume_unit, texts)), usual)

    @property
    def sizes(self) -> Sizes:
        """For the file's own diameters."""
        sizes, unit = self.model.sizes, self.size_unit or self.keys.size_unit
        assert sizes is not None
        if self.keys.size_unit not in (None, unit):
            self._fail(f"its sizes are in {unit}. Remove {self.sheet.key}.size_unit")
        if not unit and self.model.system == "aerosol":
            self._ask("the unit of its sizes", "size_unit", "'nm' or 'µm'")
        ratio = NANOMETRES[sizes.unit] / NANOMETRES[unit] if sizes.unit and unit else 1
        return replace(sizes, length=sizes.length * ratio, unit=unit or sizes.unit)

    def read(self) -> Scan:
        if not self.block.labels:
            self._fail("its sizes do not rise or fall throughout, or one is missing or no number")
        kind, sizes, (labels, values) = self._weighting(), self.sizes, self._values()
        if kind.form in ("passing", "retained", "oversize"):
            classes, amounts, notes = self._sieved(kind.form, labels, values)
        else:
            classes, amounts, notes = self._classified(kind, labels, values)
        middles = [math.sqrt(low * high) for low, high in classes]
        if relative := kind.form not in ("log", "ln", "dd", "class") or self._is_relative(kind):
            amounts = [x * d ** (3 - kind.order) for x, d in zip(amounts, middles, strict=True)]
            scale = [1 / (sum(amounts) or math.inf)] * len(amounts)
        else:
            factor = self._to_number(kind, sizes)
            scale = [factor / middle**kind.order for middle in middles]
        bins = [
            [sizes.volume(low), sizes.volume(high), amount * each]
            for (low, high), amount, each in zip(classes, amounts, scale, strict=True)
        ]
        span = f"diameters from {classes[0][0]:.3g} to {classes[-1][1]:.3g} {sizes.unit or ''}"
        note = "; ".join([*notes, span.strip(), *self._caveats()])
        return Scan("mass" if relative else "count", bins, note)

    def _texts(self) -> list[str]:
        """That may say what the numbers are, the likeliest first."""
        block, corner = self.block, self.block.title.split(" | ")[0]
        own = [x for k, x in self.record.fields if k == corner or (block.in_rows and x[:1] == "d")]
        return [*own[:1], block.title, *own[1:], *block.preamble[::-1]]

    def _setting(self, name: str) -> str:
        found = (re.match(rf"{name}[^|:=]*[|:=] *([^|]*)", line) for line in self.block.preamble)
        return next((each[1].strip() for each in found if each), "")

    def _weighting(self) -> Weighting:
        own, given = self.stated, QUANTITIES.get(self.keys.quantity)
        if own and given and own != given and self.keys.quantity != "dn/dlogd":
            self._fail(f"its headings contradict {self.sheet.key}.quantity. Remove that key")
        if not (kind := own or given):
            if setting := self._setting("units"):
                self._fail(f"its units, {brief(setting)}, are not known. Export dw/dlogDp")
            choices = ", ".join(f"'{name}'" for name in QUANTITIES).replace("dn", "dN")
            self._ask("what its numbers are", "quantity", f"one of {choices}")
        return kind

    def _values(self) -> tuple[list[Label], list[float | None]]:
        """By rising size, with each class as one label. Blank ends are None."""
        labels, cells, decimal = self.block.labels, self.record.values, self.decimal
        if self.block.uppers:
            labels = [
                x._replace(second=y.first) for x, y in zip(labels, self.block.uppers, strict=True)
            ]
        used = [i for i, cell in enumerate(cells) if cell]
        usual = max(i for i, cell in enumerate(self.block.records[0].values) if cell)
        if not used or (used[-1] < usual and self.record is self.block.records[-1]):
            self._fail("this distribution lacks its last sizes. It may be cut short")
        values = [
            self.sheet.number(cell, self.record.line, decimal) if used[0] <= i <= used[-1] else None
            for i, cell in enumerate(cells)
        ]
        if (lowest := min(x or 0 for x in values)) < 0:
            self._fail(f"it holds {lowest:g}, which is negative. Correct it")
        order = 1 if labels[0].value < labels[-1].value else -1
        return labels[::order], values[::order]

    def _size(self, text: str) -> float:
        """A heading is text, so a spreadsheet may have left its point beside decimal commas."""
        decimal = self.decimal if "," in text or looks_numeric(self.block.labels[1].text) else "."
        return self.sheet.number(text, self.record.line, decimal)

    def _sieved(
        self, form: str, labels: list[Label], cells: list[float | None]
    ) -> tuple[channels.Classes, list[float], list[str]]:
        """The mass beyond the finest and the coarsest sieve fills one more class on each side."""
        pairs = [
            (0.0 if x.side in ("<", "≤") else min(map(self._size, filter(None, x[:2]))), y)
            for x, y in zip(labels, cells, strict=True)
            if y is not None
        ]
        pan = pairs.pop(0)[1] if pairs[0][0] == 0 else None
        sieves, values = [x for x, _ in pairs], [y for _, y in pairs]
        whole = 100.0 if max(values) > 1.001 or "%" in "".join(self._texts()[:2]) else 1.0
        if form == "retained":
            total = self._total()
            if pan is None and total is None and "%" not in "".join(self._texts()[:2]):
                self._fail("it does not say what passed the finest sieve. Add a row 'pan'")
            rest = (whole if total is None else total) - sum(values)
            amounts = [max(rest, 0) if pan is None else pan, *values]
            self._check(sum(amounts), total)
        else:
            below = values if form == "passing" else [whole - each for each in values]
            amounts = [b - a for a, b in pairwise([0, *below, whole])]
            if min(amounts) < -1e-3 * whole:
                self._fail(f"what passes must rise with the size, from 0 to {whole:g} at most")
        amounts, total = [max(each, 0) for each in amounts], sum(amounts) or 1
        edges = [sieves[0] / channels.BEYOND, *sieves, sieves[-1] * channels.BEYOND]
        note = (
            f"{amounts[0] / total:.2%} of the mass passed the finest sieve and "
            f"{amounts[-1] / total:.2%} stayed on the coarsest; each is spread over a factor of "
            f"{channels.BEYOND:g} in diameter beyond its sieve"
        )
        return list(pairwise(edges)), amounts, [note]

    def _classified(
        self, kind: Weighting, labels: list[Label], cells: list[float | None]
    ) -> tuple[channels.Classes, list[float], list[str]]:
        closed = [x for x in labels if not x.side]
        if len(closed) < 2 or not all(self._size(x.second or x.first) for x in closed):
            self._fail("a size is 0, so these cannot be the midpoints of classes")
        sizes, notes = [self._size(x.first) for x in closed], []
        if all(x.second for x in closed):
            ends = [
                sorted([a, self._size(x.second or "")]) for a, x in zip(sizes, closed, strict=True)
            ]
            classes = [(low or high / channels.BEYOND, high) for low, high in ends]
            classes = [
                (a, min(b, after[0])) for (a, b), after in pairwise([*classes, (math.inf, 0)])
            ]
        elif kind.form == "share" and cells.count(None) == 1 and len(closed) == len(labels):
            classes, cells = list(pairwise(sizes)), [x for x in cells if x is not None]
        else:
            per_decade = self._setting("channels/decade")
            classes, taken = channels.classes_of(
                sizes, self.block.title, float(per_decade) if per_decade.isdecimal() else None
            )
            notes += [f"the sizes are taken as {taken}"] * (kind.form == "share")
        first, last = (bool(x.side) for x in (labels[0], labels[-1]))
        (low, next_up), (next_down, high) = classes[0], classes[-1]
        classes = [
            *[(low * low / next_up, low)] * first,
            *classes,
            *[(high, high * high / next_down)] * last,
        ]
        found = [
            (each, x * _width(kind, *each))
            for each, x in zip(classes, cells, strict=True)
            if x is not None
        ]
        classes, amounts, total = [x for x, _ in found], [y for _, y in found], self._total()
        if first and kind.form in ("log", "ln") and amounts[0] and total is not None:
            wider = (total - sum(amounts[1:])) / amounts[0]  # the total shows how wide it counts
            if 1 < wider < 1 / math.log10(next_up / low):
                classes[0], amounts[0] = (low * (low / next_up) ** wider, low), amounts[0] * wider
        if first or last:
            notes.append("a class that is open is as wide as the total implies, or its neighbour")
        if kind.form == "share":
            self._check(sum(amounts), total or (100.0 if sum(amounts) > 2 else 1.0))
        else:
            self._check(sum(amounts), total)
            stated = f"; the file states {total:.6g}" if total is not None else ""
            notes.insert(0, f"its {kind.name} adds up to {sum(amounts):.6g}{stated}")
        return classes, amounts, notes

    def _total(self) -> float | None:
        heading, cell = self.field(_TOTAL)
        if heading and not cell and self.record is self.block.records[-1] and self.block.in_rows:
            self._fail("this distribution lacks its total. It may be cut short")
        number = re.match(r"[^ (\[%]*", cell)
        if not number or cell in GAPS:
            return None
        return self.sheet.number(number[0], self.record.line, self.decimal)

    def _check(self, read: float, total: float | None) -> None:
        if total is not None and abs(read - total) > _AGREES * max(read, total):
            self._fail(f"the classes add up to {read:.6g}, not to {total:.6g}")

    def _is_relative(self, kind: Weighting) -> bool:
        """Whether a volume or a mass has no unit of concentration."""
        return bool(kind.order and self.model.system != "aerosol" and not self.volume_unit)

    def _to_number(self, kind: Weighting, sizes: Sizes) -> float:
        """The number of particles of diameter 1 in one unit of the file; for aerosols, per cm³."""
        unit, factor = self.volume_unit or self.keys.volume_unit, 1.0
        if self.model.system == "aerosol":
            if not unit:
                self._ask("the volume that it counts in", "volume_unit", "'cm3', 'l' or 'm3'")
            factor /= units.CUBIC_CENTIMETRES[unit]
        if not kind.order:
            return factor
        texts = [x for x in (" ".join(self.field(_TOTAL)), *self._texts()) if units.volume_unit(x)]
        if not (prefix := next(filter(None, map(units.prefix, texts)), None)) or not sizes.unit:
            self._fail(f"it names no unit for its {kind.name}, such as µm³/cm³. Export the number")
        if kind.weight == "m":  # a nanogram at 1 g/cm³ is 1e12 nm³
            nanometres = prefix * 1e12 / self._density()
        else:
            nanometres = prefix**kind.order
        return factor * nanometres / NANOMETRES[sizes.unit] ** kind.order / _SHAPES[kind.order]

    def _density(self) -> float:
        """In g/cm³: the file's, or else the model's."""
        cell = self.field(re.compile(r"(particle )?density"))[1] or self._setting(
            "(?:particle )?density"
        )
        own = self.sheet.number(cell, self.record.line, self.decimal) if cell else 0.0
        if not (density := own or (self.model.particle_density or 0) / 1e3):
            self._fail("it gives a mass, and no density. Set model.particle_density")
        return density

    @property
    def _diameters(self) -> str:
        text = " | ".join([*self.block.preamble, *(key for key, _ in self.record.fields)])
        return next((name for name, form in _KINDS.items() if re.search(form, text)), "mobility")

    def _caveats(self) -> Iterable[str]:
        if (kind := self._diameters) != "mobility":
            yield f"these are {kind} diameters, and are used as they stand"
        for heading, cell in self.record.fields:
            if _FLAG.search(heading) and cell not in GAPS and not _FINE.match(cell):
                yield f"the instrument flags this scan, with {brief(cell)} under {brief(heading)}"

    def _ask(self, what: str, key: str, choices: str) -> NoReturn:
        self._fail(f"it does not state {what}. Set {self.sheet.key}.{key} to {choices}")

    def _fail(self, cause: str) -> NoReturn:
        self.sheet.fail(self.record.line, f"{cause}.")


def _width(kind: Weighting, low: float, high: float) -> float:
    widths = {"log": math.log10(high / low), "ln": math.log(high / low), "dd": high - low}
    return widths.get(kind.form, 1.0)
