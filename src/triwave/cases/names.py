"""The names that a case gives its formulas. Loads no numerical library."""

import unicodedata
from typing import NamedTuple

from triwave.cases.sections import AIR, Function, Model
from triwave.model.trace import Trace
from triwave.sizes import Sizes

Parameters = tuple[tuple[str, float], ...]
AIR_DEFAULTS = {"temperature": 293.15, "pressure": 101325.0, "particle_density": 1000.0}


class Names(NamedTuple):
    parameters: Parameters = ()
    definitions: tuple[tuple[str, Function], ...] = ()
    variables: tuple[str, ...] = ()
    sizes: Sizes | None = None
    """For particles, whose formulas may use diameters."""
    physical: bool = False
    """Whether integrals may use k."""
    air: tuple[Function, ...] = ()
    """For an aerosol: the arguments that fuchs(a, b) takes from the model."""
    inputs: tuple[tuple[str, Trace, tuple[Function, ...]], ...] = ()
    """Each with the formulas of its values."""
    populations: tuple[tuple[str, Sizes | None], ...] = ()
    """Those that the case names, each with its diameters."""
    own: int | None = None
    """The place of the population whose moments a bare name means. Otherwise it means their sum."""
    partner: Sizes | None = None
    """In a collision between populations: the diameters of b."""
    section: str = ""
    """Of the population, the transfer or the collision whose formulas these are."""

    def free(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """Those that the case does not define."""
        own = (x[0] for x in (*self.parameters, *self.definitions, *self.inputs))
        return tuple(sorted(set(names) - {*own, *self.variables}))

    def key(self, key: str) -> str:
        """How the user writes a key of this part of the case."""
        if self.section.startswith("transfers."):
            return f"{self.section}.rate"
        inner = key.removeprefix("model.") if self.section.startswith("collisions.") else key
        return f"{self.section}.{inner}" if self.section else key


def names_of(model: Model, parameters: Parameters = ()) -> Names:
    air: list[Function] = []
    if (sizes := model.sizes) and model.system == "aerosol":
        given = {key: getattr(model, key) for key in AIR}
        air = [usual if given[key] is None else given[key] for key, usual in AIR_DEFAULTS.items()]
        air += [
            model.fractal_dimension or 3,
            sizes.volume(model.primary_diameter or 1),
            sizes.shape,
        ]
    return Names(parameters, sizes=sizes, physical=model.physical, air=tuple(air))


def normal(text: str) -> str:
    """As Python's parser reads names: µ as μ, and ℓ as l."""
    return unicodedata.normalize("NFKC", text)
