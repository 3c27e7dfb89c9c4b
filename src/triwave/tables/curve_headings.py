"""The headings of a table against ω or k."""

import re
from typing import NamedTuple, NoReturn

from triwave.errors import brief
from triwave.tables.body import Body
from triwave.tables.headings import role, size_heading, split, weighting
from triwave.tables.sheet import Row, Sheet
from triwave.tables.units import Dimension, Unit, unit_of

_AXES = {
    "omega": r"ω|omega|w|(angular )?freq(uency)?( ω| omega| w)?|volume",
    "k": r"k|wave ?number( k)?",
    "any": r"x?|((ω|omega|w|bin) )?(lower|upper|from|to|low|high|lo|hi|min|max|left|right)( edge)?",
}
_VALUES = {
    "energy": r"e|energy( density| spectrum)?|(ω|omega|w) ?\*? ?n",
    "count": r"counts?",
    "rate": r"(damping|dissipation|loss)( rate)?|gamma|γ|nu|ν",
    "any": r"[nysf]?|value|(spectral |action |number )?density|spectrum|action|source|forcing|rate",
}
_OF_OMEGA = (Dimension(), Dimension(time=-1), Dimension(length=3))
_OF_K = (Dimension(), Dimension(length=-1))
_ARGUMENT = re.compile(r"\((ω|omega|w|k)\)", re.IGNORECASE)


class Understood(NamedTuple):
    quantity: str
    units: tuple[Unit, Unit] = (Unit(), Unit())
    """Of ω or k, and of the value."""
    against_omega: bool | None = None
    """Whether the headings name ω; None if there are none."""


def find_header(sheet: Sheet, body: Body) -> Row | None:
    """A comment or a title heads the columns only if it starts with a name that is known."""
    if (row := body.header) is None or not row.cells:
        return None
    cells, width = row.cells, len(body.rows[0].cells)
    if len(cells) == width and not row.commented:
        return row
    if len(cells) == 1 or (sheet.delimiter is None and len(cells) > width):
        words = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(cells))
        cells = re.split(r"\s\s+|\t", row.text.strip())  # names of several words
        if len(cells) != width:
            cells = [*words[:1], " ".join(words[1:])] if width == 2 else words
    name = split(cells[0])[0]
    known = name and (_named(name, _AXES) or role(name) in ("time", "date") or size_heading(name))
    wider = sheet.delimiter and len(row.cells) > width and not row.commented
    return row._replace(cells=cells) if (known and any(cells[1:])) or wider else None


def _named(name: str, names: dict[str, str]) -> str | None:
    return next((key for key, form in names.items() if re.fullmatch(form, name.lower())), None)


def understand(sheet: Sheet, header: Row, columns: list[int], usual: str) -> Understood:
    """Of these columns. Keys stand in for names that are not known, but not for units."""
    keys, line, first, last = sheet.keys, header.line, columns[0], columns[-1]
    cells = header.cells + [""] * (max(columns) + 1)
    (x, x_symbol), (y, y_symbol) = (split(_ARGUMENT.sub("", cells[j])) for j in (first, last))
    axis, value, places = _named(x, _AXES), _named(y, _VALUES), [j + 1 for j in columns]
    if _named(y, _AXES) in ("omega", "k") and not (axis or keys.columns):
        refuse_swapped(sheet, line)
    if not (x_unit := _unit_of_axis(x, x_symbol)):
        what = "a frequency ω, a wavenumber k or a particle's volume"
        sheet.fail(line, f"{brief(cells[first])} is not {what}, as it must be here.", first)
    for name, j in ((x, first), (y, last)):
        if re.match(r"log|ln|lg", name.lower()):
            sheet.fail(line, f"{brief(cells[j])} is a logarithm. Give the number itself.", j)
    if not ((axis and value) or keys.columns or keys.quantity):
        remedy = f"Set {keys.name('quantity')} to what the values are"
        if keys.section.startswith("forcing"):
            remedy = f"If these are ω and the {usual}, set {keys.name('columns')} = {places}"
        j = last if axis else first
        sheet.fail(line, f"{brief(cells[j])} is not understood. {remedy}.", j)
    if not (y_unit := unit_of(y_symbol)):
        sheet.fail(line, sheet.not_understood(cells[last], usual), last)
    quantity = keys.quantity or (
        value if value in ("energy", "count") and usual != "rate" else usual
    )
    of_sizes = not value and weighting(y) and y.lower() not in ("number", "mass", "volume")
    if of_sizes or value not in (None, "any", quantity.removesuffix("(k)")):
        sheet.fail(line, f"{brief(cells[last])} is not the {quantity} that is asked for.", last)
    if axis == ("omega" if quantity.endswith("(k)") else "k") and not keys.columns:
        remedy = f"Set {keys.name('quantity')}; or {keys.name('columns')} = {places} to ignore that"
        sheet.fail(line, f"it is against {x}, and '{quantity}' is not. {remedy}.", first)
    return Understood(quantity, (x_unit, y_unit), axis == "omega")


def _unit_of_axis(name: str, symbol: str) -> Unit | None:
    """None if the name or the unit is that of something else, such as a time or hertz."""
    axis, unit = _named(name, _AXES), unit_of(symbol)
    other = not axis and (role(name) or (size_heading(name) and name.lower() != "size"))
    fits = unit and unit.dimension in (_OF_K if axis == "k" else _OF_OMEGA)
    return unit if fits and not other and "hz" not in symbol.lower() else None


def refuse_swapped(sheet: Sheet, line: int) -> NoReturn:
    sheet.fail(
        line,
        f"the frequency seems to be the second column. Set {sheet.keys.name('columns')} to "
        "[2, 1] if it is, or to [1, 2] if it is not.",
    )
