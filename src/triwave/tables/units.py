"""The units in headings, by Pint."""

import math
import re
from functools import cache
from typing import Any, NamedTuple


class Dimension(NamedTuple):
    """The powers of each."""

    length: int = 0
    mass: int = 0
    time: int = 0


LENGTH, TIME = Dimension(length=1), Dimension(time=1)
_COUNTED = re.compile(r"#|\b(?:particles?|counts?|number|pt|no\.|n|rad)(?!\w)|^(?=/)")
_NONE = ("", "-", "a.u.", "arb. units")
_POWER = re.compile(r"(?<=[^\W\d])(?:\^|\*\*)?\{?(-?\d)\}?(?!\d)")
_FACTOR = r"(?:10\^-?\d\d?|\d+(?:\.\d+)?(?:e[-+]?\d\d?)?|[^\W\d]+(?:\^-?\d)?|%)"
_PRODUCT = re.compile(rf"[( ]*{_FACTOR}(?:[ */()]+{_FACTOR}){{0,6}}[ )]*")
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹·×", "-0123456789**")


class Unit(NamedTuple):
    text: str = ""
    si: float = 1.0
    """Its size in m, kg and s."""
    dimension: Dimension = Dimension()
    factor: float = 1.0
    """The plain number in it, such as the 1000 of 10³/cm³, or the 0.01 of %."""
    volume: float | None = None
    """For a concentration: the volume that it is per, in m³."""
    percent: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether it is a mere number."""
        return self.dimension == Dimension() and self.volume is None


@cache
def unit_of(text: str) -> Unit | None:
    """None unless all of `text` is understood. Letter case is ignored: no prefix is above kilo."""
    if (words := text.lower().strip()) in _NONE:
        return Unit()
    if words == "%":
        return Unit(text, 0.01, factor=0.01, percent=True)
    words = re.sub(r"(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", words).translate(_SUPERSCRIPTS)
    words = re.sub(r"^[x*] ?(?=\d)", "", re.sub(r" ?\bper\b", "/", words))
    words = re.sub(r"(?<=\d)e(?=[-+]?\d)", "\0", _COUNTED.sub("1", words))
    words = _POWER.sub(r"^\1", words).replace("\0", "e")
    # Pint would compute any expression, and take decibels for decibarns.
    if not _PRODUCT.fullmatch(words) or re.search(r"\bdb", words):
        return None
    try:
        return _measured(text, _registry().Quantity(1.0) * _registry().parse_expression(words))
    except Exception:  # Pint's parser raises errors of many kinds
        return None


def _measured(text: str, quantity: Any) -> Unit | None:
    powers = dict(quantity.dimensionality)
    dimension = Dimension(*(powers.pop(f"[{name}]", 0) for name in Dimension._fields))
    factor, volume, percent = float(quantity.magnitude), None, False
    for name, power in quantity.unit_items():
        one = _registry().Quantity(1.0, name).to_base_units()
        if (length := one.dimensionality.get("[length]", 0)) * power <= -3:
            volume = one.magnitude ** (3 / length)
        elif not one.dimensionality:
            factor, percent = factor * one.magnitude**power, name == "percent"
    si = float(quantity.to_base_units().magnitude)
    cancelled = re.search(r"[^\W\d].*/", _COUNTED.sub("", text)) and not quantity.unit_items()
    if powers or not 0 < si < math.inf or (cancelled and factor == 1):
        return None
    return Unit(text, si, dimension, factor, volume, percent)


@cache
def _registry() -> Any:
    from pint import UnitRegistry

    return UnitRegistry()
