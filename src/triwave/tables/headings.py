"""The grammar of a heading: a name, made of known words alone, and a unit."""

import re
from typing import NamedTuple

from triwave.tables.numbers import UNSIGNED

_ARGUMENT = re.compile(r"(log(?:10|₁₀)?|lg|ln) ?_?(?:[(\[](\w{1,3})[)\]]|(?=\w))", re.IGNORECASE)
_BRACKETED = re.compile(r"([^(\[]*)[(\[](.*)[)\]](.*)")
_TIME_UNIT = r"(?:ms|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?)"
_TRAILING = re.compile(
    rf"(.+?)(?: in |_|, ?| ?/ ?| )([nuµμmc]?m|microns?|k?g|(?!d$){_TIME_UNIT})|(.+?)(?: / |, )(.+)",
    re.IGNORECASE,
)
_WHEN = re.compile(
    rf"(?:^|[ ,_]+)(\()?(?:(?:after|at) )?(?:t ?= ?)?({UNSIGNED} ?{_TIME_UNIT})(?(1)\))$",
    re.IGNORECASE,
)
_ROLES = {
    "sample": r"(sample|scan|record)( ?#| no\.?| number)?",
    "date": r"date",
    "time": r"t|(start |elapsed )?time|elapsed|time ?stamp|date ?([/&]|and)? ?time( sample start)?",
    "total": r"(total|sum)( (number )?conc([.,]|entration)?| number| n)?",
    "flag": r"(status )?flags?|(detector |communication )?status|(instrument |classifier )?errors?",
}

_SIZE_WORDS = {
    "size": "size sizes diameter diameters diam d dp x sieve sieves aperture opening",
    "radius": "radius radii r rp",
    "aerodynamic": "aerodynamic da dae",
    "mobility": "mobility",
    "optical": "optical",
    "midpoints": "midpoint midpoints mid centre center",
    "lower edges": "lower from low",
    "upper edges": "upper to high",
    "": "particle class classes channel bin range edge limit bound boundary electrical",
}
_AMOUNT_WORDS = {
    "undersize": "passing undersize finer under below",
    "oversize": "oversize coarser over above",
    "retained": "retained",
    "cumulative": "cumulative cum",
    "number": "number count counts",
    "surface": "surface",
    "volume": "volume vol",
    "mass": "mass weight wt",
    "share": "percent percentage fraction share",
    "": "by of particle concentration conc",
}
_WEIGHTS = {"n": "number", "s": "surface", "a": "surface", "v": "volume", "m": "mass"}
_DERIVATIVE = re.compile(r"d([nsavm])(?: ?/? ?d(log10|log₁₀|log|lg|ln)? ?(d[pa]?|x|l|rp?))?")
_ISO_9276 = {"Q": "undersize", "1-Q": "oversize", "p": "class", "dQ": "class", "q": "per size"}


class SizeHeading(NamedTuple):
    unit: str = ""
    position: str | None = None
    """Whether the sizes are "midpoints", "lower edges" or "upper edges" of classes."""
    kind: str | None = None
    """Of diameter: "aerodynamic", "mobility" or "optical". Or "molar", for molar masses."""
    radius: bool = False
    logarithm: bool = False


class Weighting(NamedTuple):
    """What the numbers of a size distribution are."""

    form: str
    """Per "class"; "per log", "per ln", "per size" or "per radius"; or as in a sieve analysis,
    "undersize", "oversize" or "retained"."""
    weight: str = "mass"
    """By "number", "diameter", "surface", "volume" or "mass"."""
    share: bool = False
    """Whether the name says that they are parts of a whole."""

    def agrees(self, other: "Weighting") -> bool:
        both = {self.weight, other.weight}
        alike = len(both) == 1 or (both == {"mass", "volume"} and (self.share or other.share))
        return self.form == other.form and alike


QUANTITIES = {
    "passing": Weighting("undersize", share=True),
    "oversize": Weighting("oversize", share=True),
    "retained": Weighting("retained"),
    "volume-share": Weighting("class", "volume", share=True),
    "number-passing": Weighting("undersize", "number", share=True),
    "dn": Weighting("class", "number"),
    "dn/dlogd": Weighting("per log", "number"),
    "dn/dlnd": Weighting("per ln", "number"),
    "dn/dd": Weighting("per size", "number"),
    "dw/dlogm": Weighting("per log", "mass", share=True),
}
"""The values of the key `quantity` that make a table a size distribution."""


def split(heading: str) -> tuple[str, str]:
    """The name and the unit, which is in brackets, a % sign, or a symbol at the end."""
    name, unit = _ARGUMENT.sub(lambda found: found[1] + (found[2] or ""), heading.strip()), ""
    if found := _BRACKETED.fullmatch(name):
        name, unit = f"{found[1]} {found[3]}", found[2].strip()
    elif "%" not in name and (found := _TRAILING.fullmatch(name)):
        name, unit = found[1] or found[3], found[2] or found[4]
    if "%" in unit and "/" not in unit:  # as in (wt%)
        name, unit = f"{name} {unit}", ""
    if "%" in name and not unit:
        name, unit = re.sub(r"(\bin )?%", " ", name), "%"
    return " ".join(name.replace("_", " ").split()), unit


def timed(heading: str) -> tuple[str, str]:
    """A heading such as "passing (%) after 2 min" as the rest, and its time."""
    found = _WHEN.search(heading[:200])
    return (heading[: found.start()], found[2]) if found else (heading, "")


def role(heading: str) -> str | None:
    """What a column that describes samples holds: "sample", "date", "time", "total" or "flag"."""
    name = split(heading)[0].lower()
    return next((key for key, form in _ROLES.items() if re.fullmatch(form, name)), None)


def size_heading(heading: str) -> SizeHeading | None:
    if found := re.fullmatch(
        r"(log(?:10)? ?)?(?:M|MW|mol(?:ar mass|ecular weight))", split(heading)[0], re.I
    ):
        return SizeHeading(split(heading)[1], kind="molar", logarithm=bool(found[1]))
    name, unit = split(heading)
    if not (meanings := _meanings(name, _SIZE_WORDS)):
        return None
    kinds = meanings & {"aerodynamic", "mobility", "optical"}
    positions = meanings & {"midpoints", "lower edges", "upper edges"}
    if len(kinds) > 1 or len(positions) > 1 or not (unit or meanings != {""}):
        return None
    return SizeHeading(
        unit, min(positions, default=None), min(kinds, default=None), "radius" in meanings
    )


def weighting(name: str) -> Weighting | None:
    """For the name in a heading, such as "dN/dlogDp", "Q3" or "cumulative mass retained"."""
    if found := _DERIVATIVE.fullmatch(name.lower()):
        weight, logarithm, by = found.groups()
        linear = "per radius" if by in ("r", "rp") else "per size" if by else "class"
        form = linear if not logarithm else "per ln" if logarithm == "ln" else "per log"
        return Weighting(form, _WEIGHTS[weight])
    if re.fullmatch(r"dwt? ?/ ?d(log|lg)(10)?m", name.lower()):
        return QUANTITIES["dw/dlogm"]
    if found := re.fullmatch(r"(Q|1-Q|p|dQ|q)([03])(?: (.*))?", name.replace("Δ", "d")):
        own = Weighting(_ISO_9276[found[1]], "number" if found[2] == "0" else "volume", True)
        rest = found[3] and _of_words(f"{found[3]} {own.weight}")
        return own if not found[3] or (rest and rest.agrees(own)) else None
    return _of_words(name)


def _of_words(name: str) -> Weighting | None:
    meanings = _meanings(name, _AMOUNT_WORDS)
    weights = meanings & {"number", "surface", "volume", "mass"}
    forms = meanings & {"undersize", "oversize", "retained"}
    if "cumulative" in meanings and forms <= {"retained"}:
        forms = {"oversize" if forms else "undersize"}
    if len(weights) > 1 or len(forms) > 1 or not (weights or forms):
        return None
    form = min(forms, default="class")
    return Weighting(
        form, min(weights, default="mass"), "share" in meanings or form.endswith("size")
    )


def _meanings(name: str, words: dict[str, str]) -> set[str]:
    """What the words of `name` mean; nothing at all, if one of them is not known."""
    known = {word: meaning for meaning, each in words.items() for word in each.split()}
    found = [known.get(word) for word in re.findall(r"[^ .\-]+", name.lower())]
    return set() if None in found else {each for each in found if each is not None}
