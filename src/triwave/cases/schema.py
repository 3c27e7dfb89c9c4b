"""A whole case, and the rules between its sections. Loads no numerical library."""

import math
import re
from itertools import pairwise
from typing import Any, Self, get_args

from pydantic import (
    Field,
    ValidationError,
    model_validator,
)

from triwave import limits
from triwave.cases.formula import RESERVED, arguments, parse
from triwave.cases.names import Names, names_of, normal
from triwave.cases.sections import (
    AVERAGES,
    DIAMETERS,
    FORCING_VARIABLES,
    FOUR_WAVE,
    MODEL_VARIABLES,
    MOMENTS,
    PAIR_VARIABLES,
    SHARES,
    UNSTATED,
    Breakage,
    Classes,
    Damping,
    Domain,
    Forcing,
    Function,
    Initial,
    Method,
    Model,
    Nucleation,
    OverDiameter,
    Reading,
    Section,
    Source,
    Time,
    Variable,
)
from triwave.errors import InputError, brief, folded
from triwave.model.budget import CONDENSATE
from triwave.model.expression import Node
from triwave.sizes import Sizes

_OUTPUTS = re.compile(
    "time|omega|order|density|moment|entropy|diameter|dN_dlogd|n_k|solver|parameter|status|message|"
    "value|mode|part|stable|eigenvalues|error_estimate|passing|condensate|(energy|action)_.*|.*_sensitivity|"
    + "|".join((*DIAMETERS, *AVERAGES))
)
_LONGEST_NAME = 200  # bytes; netCDF takes 256, and outputs add endings
_FIXED = re.compile(r"initial|.*\.initial$|breakage.fragments|model\.(?!k[123]|kernel|factor)")


class Case(Section):
    title: str = ""
    parameters: dict[str, float] | None = None
    definitions: dict[str, Function] | None = None
    variables: dict[str, Variable] | None = None
    model: Model
    domain: Domain
    initial: Initial
    forcing: Forcing = Field(default_factory=Forcing)
    breakage: Breakage | None = None
    nucleation: Nucleation | None = None
    measured: Reading | None = None
    time: Time
    method: Method = Field(default_factory=Method)

    def data(self) -> dict[str, Initial | Source | Damping]:
        """The functions of frequency that the case gives, by key."""
        given: dict[str, Initial | Source | Damping | None] = {
            "initial": self.initial,
            "forcing.source": self.forcing.source,
            "forcing.damping": self.forcing.damping,
            "forcing.growth": self.forcing.growth,
            "forcing.diameter_growth": self.forcing.diameter_growth,
            "breakage.rate": self.breakage.rate if self.breakage else None,
        }
        return {key: data for key, data in given.items() if data is not None}

    @property
    def notes(self) -> dict[str, str]:
        notes = {key: data.note for key, data in self.data().items() if data.note}
        return notes | {
            f"variables.{name}": f"starts from the result's {value:.7g}, unless reset = true"
            for name, value in self.carried.items()
        }

    @property
    def carried(self) -> dict[str, float]:
        """The variables that go on from the result with which the case starts."""
        earlier = (self.initial.spectrum or {}).get("variables", {})
        own = (self.variables or {}).items()
        return {name: earlier[name] for name, each in own if name in earlier and not each.reset}

    @property
    def grows(self) -> bool:
        return bool(self.forcing.growth or self.forcing.diameter_growth)

    @property
    def by_diameter(self) -> bool:
        """Whether its particles are stated, and so shown, by their diameters."""
        model, initial = self.model, self.initial
        marks = model.shape, model.size_unit, initial.modes, self.forcing.diameter_growth
        return model.system == "aerosol" or any(marks) or initial.quantity in (*SHARES, "dn/dlogd")

    @property
    def has_factor(self) -> bool:
        """Whether the kernels are multiplied by a number that may change."""
        kernels = [each for each in self.formulas() if each[1].startswith("model.k")]
        return self.model.factor is not None or any(
            parse(*x, self.names).quantities for x in kernels
        )

    def coordinates(self, key: str) -> tuple[str, ...]:
        """What the formula for the data `key` is a function of."""
        return (("w",) if key == "initial" else FORCING_VARIABLES) + ("k",) * self.model.physical

    @model_validator(mode="before")
    @classmethod
    def _by_system(cls, raw: Any) -> Any:
        """The defaults and the shorthands that depend on the system."""
        match raw:
            case {"model": {"system": name} as model, "domain": dict(domain)} if (
                folded(name) in FOUR_WAVE or model.get("quartet") is not None
            ):
                raw = raw | {"domain": {"boundary": "closed"} | domain}
        match raw:
            case {"model": dict(model), "domain": dict(domain)} if (
                "diameter_min" in domain or "diameter_max" in domain
            ):
                sizes = _sizes_of(model)
                shaped = {"shape": sizes.shape} if folded(model["system"]) != "aerosol" else {}
                raw = raw | {"domain": _by_volume(domain, sizes), "model": shaped | model}
        match raw:
            case {"initial": {"file": _} as initial} if not {"table", "spectrum"} & set(initial):
                raw = raw | {"initial": {"quantity": UNSTATED, **initial}}
        return raw

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_four_waves()
        for key, data in self.data().items():
            self._check_data(key, data)
        self._check_formulas()
        self._check_grid()
        self._check_whole_sizes()
        self._check_particles()
        return self

    def _check_four_waves(self) -> None:
        model, scheme = self.model, self.method.scheme
        if (model.has_quartets or model.bosons) and scheme != "galerkin":
            raise InputError(
                f"method.scheme = '{scheme}' does not apply to a 4-wave system or to bosons. "
                "Remove it, or set it to 'galerkin'."
            )
        if self.initial.condensate and not model.condensate:
            raise InputError("initial.condensate needs model.condensate = true.")
        if model.condensate and self.domain.omega_min > 0:
            raise InputError("model.condensate lies at ω = 0. Remove domain.omega_min.")

    def _check_data(self, key: str, data: Initial | Source | Damping) -> None:
        name = formula_key(key)
        tabulated = any(
            getattr(data, k, None) is not None
            for k in ("file", "table", "spectrum", "counts", "modes")
        )
        if (data.formula is None) != tabulated:
            raise InputError(f"Give exactly one of {name} (a formula) and {key}.file (a table).")
        by_diameter = data.quantity in (*get_args(OverDiameter), *SHARES)
        if by_diameter and not self.model.sizes:
            raise InputError(
                f"{key}.quantity = '{data.quantity}' needs model.system = 'aerosol' or "
                "'smoluchowski'."
            )
        if data.quantity.endswith("(k)") and not self.model.physical:
            raise InputError(
                f"{key}.quantity = '{data.quantity}' needs a physical model.system, which "
                "relates k to ω. Choose one, or give the data over ω."
            )
        if data.formula is None:
            return
        if data.quantity in ("count", UNSTATED) or (by_diameter and data.quantity != "dn/dlogd"):
            raise InputError(
                f"{key}.quantity = '{data.quantity}' needs bins: give {key}.file, not a formula."
            )
        for unused in ("time", *Classes.model_fields):
            if getattr(data, unused, None) is not None:
                raise InputError(f"{key}.{unused} applies only to {key}.file. Remove it.")

    @property
    def names(self) -> Names:
        return names_of(self.model, tuple((self.parameters or {}).items()))._replace(
            definitions=tuple((self.definitions or {}).items()),
            variables=(*[CONDENSATE] * bool(self.model.condensate), *(self.variables or ())),
        )

    def functions(self) -> list[tuple[Function, str, tuple[str, ...]]]:
        """Each formula or callable of the case, with its key and its coordinates."""
        given = [
            (getattr(self.model, k), f"model.{k}", names) for k, names in MODEL_VARIABLES.items()
        ]
        given += [
            (d.formula, formula_key(key), self.coordinates(key)) for key, d in self.data().items()
        ]
        given.append((self.model.factor, "model.factor", ("t",)))
        given += [(value, f"nucleation.{key}", ("t",)) for key, value in self.nucleation or ()]
        for name, variable in (self.variables or {}).items():
            given.append((variable.initial, f"variables.{name}.initial", ()))
            given.append((variable.rate, f"variables.{name}.rate", ("t",)))
        if breakage := self.breakage:
            given.append((breakage.kernel, "breakage.kernel", PAIR_VARIABLES))
            given += [(breakage.fragments, "breakage.fragments", ("w", "a"))] * (
                not breakage.in_halves
            )
        return [each for each in given if each[0] is not None]

    def formulas(self) -> list[tuple[Function, str, tuple[str, ...]]]:
        return [each for each in self.functions() if not callable(each[0])]

    def uses(self, parameter: str) -> bool:
        given = [*(each[0] for each in self.functions()), *(self.definitions or {}).values()]
        texts = (" ".join(arguments(x)) if callable(x) else normal(str(x)) for x in given)
        return any(re.search(rf"(?<![\w.]){normal(parameter)}\b", text) for text in texts)

    def _check_formulas(self) -> None:
        if len(self.variables or ()) > limits.VARIABLES:
            raise InputError(f"The case has too many variables: the limit is {limits.VARIABLES}.")
        names = self.names
        taken = RESERVED.union("wtab", *(coordinates for *_, coordinates in self.formulas()))
        taken |= {CONDENSATE} if self.model.condensate else set()
        for section in ("parameters", "definitions", "variables"):
            for name in getattr(self, section) or ():
                key = f"{section}.{brief(name)[1:-1]}"
                if normal(name) in taken or not name.isidentifier():
                    raise InputError(
                        f"{key} is no free name: it must be a word, and none of the formulas' "
                        "variables, constants or functions, nor another name of the case. "
                        "Rename it."
                    )
                if section == "variables" and (_OUTPUTS.fullmatch(name) or name in (*MOMENTS, "k")):
                    raise InputError(
                        f"{key} is the name of a variable of the result file. Rename it."
                    )
                if section == "variables" and len(name.encode()) > _LONGEST_NAME:
                    raise InputError(
                        f"{key} is too long a name for a result file: the limit is "
                        f"{_LONGEST_NAME} bytes. Shorten it."
                    )
                taken.add(normal(name))
        for name, _ in names.definitions:
            parse(
                name,
                "A use of definitions." + name,
                ("w", "t", "a", "b", "k", "k1", "k2", "k3"),
                names,
            )
        integrals: set[Node] = set()
        for given, key, coordinates in self.formulas():
            needs = parse(given, key, coordinates, names).quantities
            integrals |= _integrals_in(needs)
            if len(integrals) > limits.INTEGRALS:
                raise InputError(
                    f"With {key}, the case has more than {limits.INTEGRALS} different moments and "
                    "integrals, which is the limit. Join some: integral(f) + integral(g) is "
                    "integral(f + g)."
                )
            if needs and _FIXED.match(key):
                raise InputError(
                    f"{key} = {brief(given)} cannot depend on the solution, through a variable, a "
                    "moment or an integral. Use parameters in it, or model.factor for a kernel."
                )

    def _check_particles(self) -> None:
        initial, forcing = self.initial, self.forcing
        for key, value in (("forcing.growth", forcing.growth), ("breakage", self.breakage)):
            if value and self.model.has_quartets:
                raise InputError(f"{key} is not available for a 4-wave system. Remove it.")
        for key, given in (
            ("initial.modes", initial.modes),
            ("initial.sample", initial.sample is not None),
            ("forcing.diameter_growth", forcing.diameter_growth),
            ("nucleation.diameter", self.nucleation and self.nucleation.diameter is not None),
        ):
            if given and not self.model.sizes:
                raise InputError(f"{key} needs model.system = 'aerosol' or 'smoluchowski'.")
        if initial.modes and (
            initial.file or initial.table or initial.counts or initial.quantity != "density"
        ):
            raise InputError(
                "initial.modes is the whole of the initial data. Remove the other keys."
            )
        if initial.mass and initial.quantity not in SHARES and (initial.table or not initial.file):
            raise InputError(
                "initial.mass applies only to shares of the mass, as in a sieve analysis. "
                "Remove it."
            )
        if (growth := forcing.diameter_growth) and (forcing.growth or growth.formula is None):
            raise InputError("forcing.diameter_growth is a formula, in place of forcing.growth.")
        if self.nucleation and not self.grows:
            raise InputError(
                "Nuclei enter the spectrum only by growing. Add forcing.diameter_growth or "
                "forcing.growth, or else state them as forcing.source."
            )

    def _check_whole_sizes(self) -> None:
        initial, method = self.initial, self.method
        if initial.counts is not None and not self.domain.discrete:
            raise InputError("initial.counts lists whole sizes. Set domain.discrete = true.")
        if initial.counts and (
            initial.file or initial.table or any(initial.counts[int(self.domain.omega_max) :])
        ):
            raise InputError(
                "initial.counts must stand without initial.file, and end by domain.omega_max."
            )
        faults = {
            f"model.system = '{self.model.system}'": self.model.has_quartets,
            "model.bosons": self.model.bosons,
            f"method.scheme = '{method.scheme}'": method.scheme != "galerkin",
            "method.edges": method.edges is not None,
            "forcing.growth": self.grows,
        }
        for key in (key for key, given in faults.items() if given and self.domain.discrete):
            raise InputError(f"{key} does not apply to whole sizes. Remove it, or domain.discrete.")

    def _check_grid(self) -> None:
        method, low, high = self.method, self.domain.omega_min, self.domain.omega_max
        if method.grid == "geometric" and low == 0 and method.scheme != "galerkin":
            raise InputError(
                "method.grid = 'geometric' cannot start at domain.omega_min = 0. "
                "Set domain.omega_min above 0 (such as 1e-8), or use a uniform grid."
            )
        most = limits.GALERKIN_CELLS if method.scheme == "galerkin" else limits.FFT_CELLS
        if method.scheme != "galerkin" and (method.cells or 0) > most:
            raise InputError(
                f"method.cells = {method.cells} cannot fit in memory: the limit is {most}. "
                "Use fewer cells, or the galerkin scheme."
            )
        if (edges := method.edges) is None:
            return
        if method.grid or method.cells:
            raise InputError("method.edges replaces method.grid and method.cells. Remove those.")
        if not 2 <= len(edges) <= most + 1 or any(a >= b for a, b in pairwise(edges)):
            raise InputError(
                f"method.edges = {brief(edges)} must increase strictly, and make 1 to {most} cells."
            )
        if not (math.isclose(edges[0], low) and math.isclose(edges[-1], high)):
            raise InputError(
                f"method.edges run from {edges[0]:g} to {edges[-1]:g}, but must run from "
                f"domain.omega_min = {low:g} to domain.omega_max = {high:g}."
            )


def _integrals_in(quantities: tuple[Node, ...]) -> set[Node]:
    """The integrals among these quantities, and within them."""
    own = {leaf: leaf.integrand for leaf in quantities if leaf.integrand}
    return set(own).union(*(_integrals_in(each.quantities) for each in own.values()))


def _sizes_of(model: dict[str, Any]) -> Sizes:
    """Of a model that has not been checked. One with a fault is refused later, by its key."""
    if (system := folded(model.get("system"))) not in ("aerosol", "smoluchowski"):
        raise InputError("A domain by diameter needs model.system = 'aerosol' or 'smoluchowski'.")
    own = {key: model[key] for key in ("shape", "size_unit") if key in model}
    try:
        return Model(system=system, kernel=0, **own).sizes or Sizes()
    except ValidationError:
        return Sizes()


def _by_volume(domain: dict[str, Any], sizes: Sizes) -> dict[str, Any]:
    domain = dict(domain)
    for end in ("min", "max"):
        if (size := domain.pop(f"diameter_{end}", None)) is None:
            continue
        if f"omega_{end}" in domain or type(size) not in (int, float) or not 0 <= size < 1e20:
            raise InputError(
                f"domain.diameter_{end} should be a size, in place of domain.omega_{end}."
            )
        domain[f"omega_{end}"] = sizes.volume(size)
    return domain


def formula_key(key: str) -> str:
    """The key under which users write the formula of a section."""
    return "initial.density" if key == "initial" else key
