"""What the numbers of a size distribution are, by the words around them."""

import re
from typing import NamedTuple

_ORDERS = {"n": 0, "d": 1, "s": 2, "a": 2, "v": 3, "m": 3}
_WEIGHTS = {"number": "n", "diameter": "d", "surface": "s", "volume": "v", "mass": "m"}
_DERIVATIVE = re.compile(r"(?<![a-z])d_?([nsavmw])\W{0,2}d_?(log|ln)|(?<![a-z])d([nsvmw])/(dd)")
_DIFFERENCE = re.compile(r"(?<![a-z/])d([nsvw])(?![a-z/])|\(d(m)\)")
_PERCENT = re.compile(r"%|percent|fraction|share")


class Weighting(NamedTuple):
    form: str
    """Per "log", "ln" or "dd"; per "class"; a "share" of the whole; or that of a sieve analysis:
    "passing", "retained" or "oversize"."""
    weight: str = "m"
    """n, d, s, v or m: by number, diameter, surface, volume or mass."""

    @property
    def order(self) -> int:
        return _ORDERS[self.weight]

    @property
    def name(self) -> str:
        return next((name for name, x in _WEIGHTS.items() if x == self.weight), "surface")


QUANTITIES = {
    "passing": Weighting("passing"),
    "retained": Weighting("retained"),
    "volume-share": Weighting("share"),
    "dn": Weighting("class", "n"),
    "dn/dlogd": Weighting("log", "n"),
    "dn/dlnd": Weighting("ln", "n"),
}
"""The values of the key `quantity` that concern diameters."""


def stated(text: str, setting: str) -> Weighting | None:
    """In one heading or line. `setting` is the file's word for the weight w of "dw"."""
    if found := _DERIVATIVE.search(text) or _DIFFERENCE.search(text):
        weight, form = [*filter(None, found.groups()), "class"][:2]
        known = _WEIGHTS.get(setting) if weight == "w" else weight
        if known and form == "class" and "%" in text:
            return Weighting("share", known)
        return Weighting(form, known) if known and "cumul" not in text else None
    if re.search(r"passing|finer|undersize|under\b|below|%\s*<|<\s*%", text):
        return Weighting("passing") if "number" not in text else None
    if re.search(r"oversize|coarser|cum\w*\W.*retain|retain.*cum", text):
        return Weighting("oversize")
    if "retain" in text:
        return Weighting("retained")
    weight = next((x for name, x in _WEIGHTS.items() if name[:3] in text and x != "d"), None)
    if weight and _PERCENT.search(text) and not re.search(r"\bcum|conc|humid", text):
        return Weighting("share", "m" if weight == "v" else weight)
    return None
