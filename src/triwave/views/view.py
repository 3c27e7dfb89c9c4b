"""A result with the user's choices for its figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from triwave.cases.checking import check
from triwave.cases.sections import Shown
from triwave.errors import InputError, brief, suggest
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array, Indices
from triwave.sizes import Sizes
from triwave.solution.solution import Solution
from triwave.solution.variables import VARIABLES
from triwave.solution.words import micrograms
from triwave.views.kinds import AXES, QUANTITIES
from triwave.views.noise import resolved

_CURVES = 6
_NATURAL = {"omega": "density", "k": "n(k)", "d": "dN/dlogd"}


@dataclass(frozen=True)
class View:
    result: Solution
    times: Sequence[float] | None = None
    """They have been saved."""
    axis: str | None = None
    quantity: str | None = None
    names: Sequence[str] | None = None
    """Of variables, inputs or definitions."""
    size_unit: str | None = None

    @cached_property
    def sizes(self) -> Sizes:
        """The diameters as they are drawn."""
        case, unit = self.result.case, check(Shown, {"size_unit": self.size_unit}).size_unit
        if (sizes := case.sizes_in(unit) if unit else case.shown_sizes) is None:
            raise InputError("Only particles have a diameter. Plot the 'spectra' over omega.")
        return sizes

    @cached_property
    def rows(self) -> Indices:
        """The frames that are drawn as curves."""
        result = self.result
        if result.facts.steady:
            return np.array([len(result.times) - 1])
        if self.times is None:
            return evenly(len(result.times), _CURVES)
        return np.unique([result.times.searchsorted(result.frame(t).time) for t in self.times])

    @cached_property
    def seen(self) -> Any:
        """By time and frequency: where the spectrum is above the solver's noise."""
        return resolved(self.result)

    @cached_property
    def along(self) -> str:
        """The axis: the user's, or the one that suits the quantity or the case."""
        case, given = self.result.case, self.axis
        if given is not None:
            return _choice("omega" if given in ("ω", "w") else given, "axis", AXES)
        if self.quantity is not None and (shown := self.shown(self.quantity)) != "density":
            return {"n(k)": "k", "E(k)": "k", "dN/dlogd": "d", "dN/dd": "d"}.get(
                shown, "d" if case.by_diameter else "omega"
            )
        return "d" if case.by_diameter and self.quantity is None else "omega"

    @property
    def across(self) -> tuple[Array, str]:
        """The axis at the sampled frequencies, and its label."""
        if self.along == "d":
            return self.sizes.diameter(self.result.arrays["omega"]), self.sizes.label
        return self._array(self.along), VARIABLES[self.along].label

    def shown(self, quantity: str | None = None) -> str:
        return _choice(quantity or self.quantity or _NATURAL[self.along], "quantity", QUANTITIES)

    def spectra(self, quantity: str | None = None) -> tuple[Array, str]:
        """A quantity by time and frequency, and its label."""
        case, omega, density = self.result.case, self._array("omega"), self._array("density")
        aerosol = case.model.system == "aerosol"
        match self.shown(quantity):
            case "n(k)":
                return self._array("n_k"), VARIABLES["n_k"].label
            case "E(k)":
                return self._array("energy_k"), VARIABLES["energy_k"].label
            case "energy":
                return omega * density, "energy density ωN"
            case "per-log":
                return omega * density, "action per ln ω"
            case "dN/dlogd" if case.sizes is None:
                raise InputError("Only particles have a dN/dlogd. Choose the quantity per-log.")
            case "dN/dlogd":
                return 3 * np.log(10) * omega * density, "dN/dlog₁₀d" + " (cm⁻³)" * aerosol
            case "dN/dd":
                unit = f" ({'cm⁻³ ' * aerosol}per {self.sizes.unit})" if self.sizes.unit else ""
                return 3 * omega * density / self.sizes.diameter(omega), "dN/dd" + unit
            case "mass" if self.along == "d":
                values = 3 * np.log(10) * omega**2 * density * micrograms(case)
                return values, "dM/dlog₁₀d" + " (µg/m³)" * aerosol
            case "mass":
                return omega**2 * density, "energy per ln ω"
        return density, VARIABLES["density"].label

    def _array(self, name: str) -> Array:
        if name not in self.result.arrays:
            raise InputError(
                f"'{name}' is defined only for a physical system. Plot the 'spectra' over omega."
            )
        return np.asarray(self.result.arrays[name])


def _choice(given: object, key: str, choices: Sequence[str]) -> str:
    if found := [each for each in choices if each.lower() == str(given).lower()]:
        return found[0]
    raise InputError(f"The {key} {brief(given)} is not known. {suggest(str(given), choices)}")
