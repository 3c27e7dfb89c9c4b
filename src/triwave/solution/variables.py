"""The name, dimensions and meaning of each output. Files, plots and exports read them here."""

from collections.abc import Iterable
from typing import NamedTuple

from triwave.cases.schema import Case
from triwave.cases.sections import NUMBER_MEAN, PERCENTILE
from triwave.model.budget import Ledger
from triwave.solution.words import worded


class Variable(NamedTuple):
    dims: tuple[str, ...]
    label: str
    description: str
    units: str = ""

    @property
    def attrs(self) -> dict[str, str]:
        return {"long_name": self.label, "description": self.description} | (
            {"units": self.units} if self.units else {}
        )


_TIME, _SPECTRUM = ("time",), ("time", "omega")
COORDINATES = ("time", "omega", "order", "k", "diameter", "frequency")
VARIABLES = {
    "time": Variable(_TIME, "time t", "the saved times"),
    "omega": Variable(("omega",), "frequency ω", "where the spectra are sampled"),
    "order": Variable(("order",), "order q", "the power of ω in a moment"),
    "k": Variable(("omega",), "wavenumber k", "the wavenumber of each frequency"),
    "diameter": Variable(("omega",), "diameter", "of a particle of each size"),
    "dN_dlogd": Variable(_SPECTRUM, "dN/dlog₁₀d", "number per decade of the diameter"),
    NUMBER_MEAN: Variable(_TIME, "number mean", "the mean diameter by number, ∫dN/∫N"),
    "d32": Variable(_TIME, "d32", "Sauter's mean diameter, ∫d³N/∫d²N"),
    "d43": Variable(_TIME, "d43", "the mean diameter by mass, ∫d⁴N/∫d³N"),
    "number_average": Variable(_TIME, "number average", "M1/M0"),
    "weight_average": Variable(_TIME, "weight average", "M2/M1"),
    "dispersity": Variable(_TIME, "dispersity", "the weight average over the number average"),
    "density": Variable(_SPECTRUM, "density N(ω)", "wave action per unit frequency"),
    "energy_flux": Variable(
        _SPECTRUM, "energy flux J(ω)", "the rate at which collisions carry energy up through ω"
    ),
    "action_flux": Variable(
        _SPECTRUM, "action flux Q(ω)", "the rate at which collisions carry action up through ω"
    ),
    "n_k": Variable(_SPECTRUM, "wave action n(k)", "wave action per unit volume of k-space"),
    "energy_k": Variable(_SPECTRUM, "energy spectrum E(k)", "energy per unit wavenumber"),
    "frequency": Variable(("omega",), "frequency f", "ω/2π"),
    "variance_spectrum": Variable(_SPECTRUM, "variance E(f)", "of the surface, per unit of f"),
    "significant_height": Variable(_TIME, "significant height", "4 × the root of the variance"),
    "peak_period": Variable(_TIME, "peak period", "1/f at the peak of the variance spectrum"),
    "moment": Variable(("time", "order"), "moment M_q", "∫ ω^q N dω: M0 action, M1 energy"),
    "entropy": Variable(_TIME, "entropy", "∫ ρ ln(N/ρ) dω; NaN while N vanishes somewhere"),
}
_AEROSOL_UNITS = {
    "time": "s",
    "omega": "um3",
    "dN_dlogd": "cm-3",
    "density": "cm-3 um-3",
    "energy_flux": "um3 cm-3 s-1",
}


def _percentile(name: str, kind: str, share: str) -> Variable:
    amount = "number" if kind == "dn" else "mass"
    return Variable(_TIME, name, f"the diameter below which {share}% of the {amount} lies")


def variables(ledger: Ledger, case: Case, scalars: Iterable[str] = ()) -> dict[str, Variable]:
    """With one for each line of the budgets, and in the words of the case."""
    matches = filter(None, map(PERCENTILE.fullmatch, case.diameters))
    declared = (
        {x[0]: _percentile(x[0], x[1], x[2]) for x in matches}
        | VARIABLES
        | {line.variable: Variable(_TIME, line.label, line.description) for line in ledger.lines}
    )
    units = _AEROSOL_UNITS | {line.variable: "um3 cm-3" for line in ledger.lines}
    units = units if case.model.system == "aerosol" else {}
    if (sizes := case.sizes) and sizes.unit:
        units |= dict.fromkeys(("diameter", *case.diameters), sizes.unit.replace("µ", "u"))
    units |= {"time": case.time_unit} if case.time_unit else {}
    own = {name: Variable(_TIME, name, "a variable of the equation") for name in scalars}
    own |= {x: Variable(_TIME, name, "as the case defines it") for name, x in case.outputs.items()}
    return {
        name: Variable(dims, worded(label, case), worded(description, case), units.get(name, unit))
        for name, (dims, label, description, unit) in declared.items()
    } | own
