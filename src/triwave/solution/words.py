"""Waves have a frequency, action and energy; particles a size, a number and mass."""

import re

from triwave.cases.schema import Case

_FOR_PARTICLES = {
    "frequency": "size",
    "wave action": "number",
    "action": "number",
    "energy": "mass",
}
_WORD = re.compile(rf"\b({'|'.join(_FOR_PARTICLES)})\b", re.IGNORECASE)


def of_particles(case: Case) -> bool:
    return case.model.system in ("smoluchowski", "aerosol")


def micrograms(case: Case) -> float:
    """For an aerosol, the µg/m³ in a unit of M1; otherwise 1."""
    return (case.model.particle_density or 1e3) / 1e3


def worded(text: str, case: Case) -> str:
    """One of the package's own labels, never a user's text, in the words of this case."""

    def swap(match: re.Match[str]) -> str:
        word = _FOR_PARTICLES[match[0].lower()]
        return word.capitalize() if match[0][0].isupper() else word

    return _WORD.sub(swap, text) if of_particles(case) else text
