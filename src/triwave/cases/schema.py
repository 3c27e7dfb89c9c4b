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
    DIAGONALS,
    DIAMETERS,
    FORCING_VARIABLES,
    FOUR_WAVE,
    MODEL_VARIABLES,
    MOMENTS,
    NUMBER_MEAN,
    PAIR_VARIABLES,
    SEA_STATE,
    SHARES,
    UNSTATED,
    Breakage,
    Classes,
    Collision,
    Damping,
    Domain,
    Experiment,
    Forcing,
    Function,
    Initial,
    Input,
    Method,
    Model,
    Nucleation,
    OverDiameter,
    Reading,
    Section,
    Shown,
    Source,
    Time,
    Transfer,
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
OF_POPULATIONS = re.compile("population|transfer|stream_.*")
_MOVING = ("growth", "diameter_growth", "diffusion", "diameter_diffusion")
_BY_DIAMETER = (
    ("model", "shape"),
    ("model", "size_unit"),
    ("initial", "modes"),
    ("forcing", "diameter_growth"),
    ("forcing", "diameter_diffusion"),
)
_ALTERNATIVES = {
    "forcing": [set(_MOVING[:2]), set(_MOVING[2:])],
    "nucleation": [{"omega", "diameter"}],
    "breakage": [{"rate", "kernel"}],
}
LONGEST_NAME = 200  # bytes; netCDF takes 256, and outputs add endings
_FIXED = re.compile(r"initial|.*\.initial$|breakage.fragments|model\.(?!k[123]|kernel|factor)")


class Case(Section):
    title: str = ""
    parameters: dict[str, float] | None = None
    definitions: dict[str, Function] | None = None
    variables: dict[str, Variable] | None = None
    inputs: dict[str, Input] | None = None
    model: Model
    domain: Domain
    initial: Initial
    forcing: Forcing = Field(default_factory=Forcing)
    breakage: Breakage | None = None
    nucleation: Nucleation | None = None
    populations: dict[str, dict[str, Any]] | None = None
    """The keys that each changes. `members.py` joins them to the case's own."""
    transfers: dict[str, Transfer] | None = None
    collisions: dict[str, Collision] | None = None
    measured: Reading | None = None
    experiments: dict[str, Experiment] | None = None
    """`check_case` drops them: only a fit reads them, from the keys as they were given."""
    output: Shown | None = None
    time: Time
    method: Method = Field(default_factory=Method)

    def data(self) -> dict[str, Initial | Source | Damping]:
        """The functions of frequency that the case gives, by key."""
        given: dict[str, Initial | Source | Damping | None] = {
            "initial": self.initial,
            **{f"forcing.{key}": data for key, data in self.forcing},
            "breakage.rate": self.breakage.rate if self.breakage else None,
        }
        return {key: data for key, data in given.items() if data is not None}

    @property
    def sizes(self) -> Sizes | None:
        """Its particles' diameters; None for waves, or for populations that differ in them."""
        own = (
            {sizes for _, sizes in self.names.populations}
            if self.populations
            else {self.model.sizes}
        )
        return own.pop() if len(own) == 1 else None

    @property
    def shown_sizes(self) -> Sizes | None:
        """The diameters in the unit of its plots."""
        return self.sizes_in(self.output.size_unit if self.output else None)

    def sizes_in(self, unit: str | None) -> Sizes | None:
        if (sizes := self.sizes) and unit and not sizes.unit:
            raise InputError(
                f"To show sizes in {unit}, their own unit must be known. Set model.size_unit."
            )
        return sizes.in_unit(unit) if sizes and unit else sizes

    @property
    def time_unit(self) -> str | None:
        return "s" if self.model.system == "aerosol" else self.time.unit

    @property
    def outputs(self) -> dict[str, str]:
        """The inputs and the definitions, each with its name in a result."""
        return {
            name: f"{section}.{name}" if self._is_taken(name) else name
            for section in ("inputs", "definitions")
            for name in getattr(self, section) or ()
            if len(name.encode()) <= LONGEST_NAME
        }

    @property
    def diameters(self) -> list[str]:
        """The names of the percentiles and the means that its results hold."""
        shown, own = (
            self.output or Shown(),
            {*(self.variables or ()), *(self.definitions or ()), *(self.inputs or ())},
        )
        more = [f"d{x:g}" for x in shown.percentiles] + [
            f"dn{x:g}" for x in shown.number_percentiles
        ]
        return list(dict.fromkeys([*DIAMETERS, *(x for x in (NUMBER_MEAN, *more) if x not in own)]))

    def _is_taken(self, name: str) -> bool:
        of_populations = self.linked and OF_POPULATIONS.fullmatch(name)
        fixed = (*MOMENTS, "k", *SEA_STATE * (self.model.system == "gravity"))
        return bool(_OUTPUTS.fullmatch(name) or name in fixed or of_populations)

    @property
    def linked(self) -> bool:
        """Whether it has populations or is one, so that no theory of a lone spectrum holds."""
        return bool(self.populations)

    @property
    def carried(self) -> dict[str, float]:
        """The variables that go on from the result with which the case starts."""
        spectra = [self.initial.spectrum, *self._of_populations("initial", "spectrum")]
        earlier = {k: x for each in spectra if each for k, x in each.get("variables", {}).items()}
        own = (self.variables or {}).items()
        return {name: earlier[name] for name, each in own if name in earlier and not each.reset}

    @property
    def grows(self) -> bool:
        """Whether particles move along ω, by growth or by diffusion."""
        return any(getattr(self.forcing, x) or self._of_populations("forcing", x) for x in _MOVING)

    @property
    def by_diameter(self) -> bool:
        """Whether its particles are stated, and so shown, by their diameters."""
        stated = any(
            getattr(getattr(self, section), key) or self._of_populations(section, key)
            for section, key in _BY_DIAMETER
        )
        modes = self.forcing.source and self.forcing.source.modes
        shares = self.initial.quantity in (*SHARES, "dn/dlogd")
        return bool(self.sizes and (self.model.system == "aerosol" or stated or modes or shares))

    def _of_populations(self, section: str, key: str) -> list[Any]:
        """The values that populations give a key, as they were written."""
        sections = [each.get(section) for each in (self.populations or {}).values()]
        return [each[key] for each in sections if isinstance(each, dict) and key in each]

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
        models = []
        match raw:
            case {"populations": dict(populations)} if populations:
                own = [
                    x.get("model") if isinstance(x, dict) else None for x in populations.values()
                ]
                models = [each if isinstance(each, dict) else {} for each in own]
                systems = [each.get("system") for each in models]
                shared = {"system": systems[0]} if systems.count(systems[0]) == len(systems) else {}
                raw = {"model": shared, "initial": {}} | raw
        match raw:
            case {"model": dict(model), "domain": dict(domain)}:
                if any(
                    folded(x.get("system")) in FOUR_WAVE or x.get("quartet") is not None
                    for x in (model, *models)
                ):
                    raw = raw | {"domain": (domain := {"boundary": "closed"} | domain)}
                if "diameter_min" in domain or "diameter_max" in domain:
                    raw = raw | _by_diameter(domain, model, models)
        match raw:
            case {"initial": initial}:
                raw = raw | {"initial": unread(initial)}
        return raw

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.populations:  # each of them is checked as a case of one spectrum
            self._check_formulas()
            self._check_grid()
        else:
            self.check_spectrum()
        return self

    def check_spectrum(self) -> None:
        self.model.check_complete()
        self._check_four_waves()
        for key, data in self.data().items():
            self._check_data(key, data)
        self._check_formulas()
        self._check_grid()
        self._check_whole_sizes()
        self._check_particles()
        if (
            (shown := self.output)
            and not self.model.sizes
            and shown != Shown(solubility=shown.solubility)
        ):
            raise InputError(
                "[output] has percentiles or a unit of size, which only particles have."
            )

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
        for unused in ("time", "population", *Classes.model_fields):
            if getattr(data, unused, None) is not None:
                raise InputError(f"{key}.{unused} applies only to {key}.file. Remove it.")

    @property
    def names(self) -> Names:
        model, populations = self.model, []
        for name, own in (self.populations or {}).items():
            keys = inherited("model", dict(model), own.get("model"))
            populations.append((name, _sizes_of(keys) if isinstance(keys, dict) else None))
        return names_of(model, tuple((self.parameters or {}).items()))._replace(
            definitions=tuple((self.definitions or {}).items()),
            variables=(*([CONDENSATE] if model.condensate else []), *(self.variables or ())),
            inputs=tuple((name, x.trace, x.formulas) for name, x in (self.inputs or {}).items()),
            populations=tuple(populations),
        )

    def functions(self) -> list[tuple[Function, str, tuple[str, ...]]]:
        """Each formula or callable of the case, with its key and its coordinates. Those of
        populations, transfers and collisions belong to its members."""
        given = [] if self.populations else self._of_spectrum()
        for name, variable in (self.variables or {}).items():
            given.append((variable.initial, f"variables.{name}.initial", ()))
            given.append((variable.rate, f"variables.{name}.rate", ("t",)))
        return [each for each in given if each[0] is not None]

    def _of_spectrum(self) -> list[tuple[Any, str, tuple[str, ...]]]:
        given = [
            (getattr(self.model, k), f"model.{k}", names) for k, names in MODEL_VARIABLES.items()
        ]
        given += [
            (d.formula, formula_key(key), self.coordinates(key)) for key, d in self.data().items()
        ]
        given.append((self.model.factor, "model.factor", ("t",)))
        given += [(value, f"nucleation.{key}", ("t",)) for key, value in self.nucleation or ()]
        if breakage := self.breakage:
            given.append((breakage.kernel, "breakage.kernel", PAIR_VARIABLES))
            given += (
                [(breakage.fragments, "breakage.fragments", ("w", "a"))]
                if not breakage.in_halves
                else []
            )
        return given

    def formulas(self) -> list[tuple[Function, str, tuple[str, ...]]]:
        return [each for each in self.functions() if not callable(each[0])]

    def uses(self, parameter: str) -> bool:
        given = [*(each[0] for each in self.functions()), *(self.definitions or {}).values()]
        given += [formula for each in (self.inputs or {}).values() for formula in each.formulas]
        texts = (" ".join(arguments(x)) if callable(x) else normal(str(x)) for x in given)
        return any(re.search(rf"(?<![\w.]){normal(parameter)}\b", text) for text in texts)

    def _check_formulas(self) -> None:
        if len(self.variables or ()) > limits.VARIABLES:
            raise InputError(f"The case has too many variables: the limit is {limits.VARIABLES}.")
        for name, each in (self.inputs or {}).items():
            each.check(f"inputs.{name}")
        if self.time.unit not in (None, self.time_unit):
            raise InputError("An aerosol's time is in seconds. Remove time.unit.")
        names = self.names
        taken = RESERVED.union("wtab", *(coordinates for *_, coordinates in self.formulas()))
        taken |= {CONDENSATE} if self.model.condensate else set()
        for section in ("parameters", "definitions", "variables", "inputs"):
            for name in getattr(self, section) or ():
                key = f"{section}.{brief(name)[1:-1]}"
                if normal(name) in taken or not name.isidentifier():
                    raise InputError(
                        f"{key} is no free name: it must be a word, and none of the formulas' "
                        "variables, constants or functions, nor another name of the case. "
                        "Rename it."
                    )
                if section == "variables" and self._is_taken(name):
                    raise InputError(
                        f"{key} is the name of a variable of the result file. Rename it."
                    )
                if section == "variables" and len(name.encode()) > LONGEST_NAME:
                    raise InputError(
                        f"{key} is too long a name for a result file: the limit is "
                        f"{LONGEST_NAME} bytes. Shorten it."
                    )
                taken.add(normal(name))
        for name in self.inputs or ():
            parse(name, f"A use of inputs.{name}", ("t",), names)
        for name, _ in names.definitions if not self.populations else ():
            parse(
                name,
                "A use of definitions." + name,
                ("w", "t", "a", "b", "k", "k1", "k2", "k3", *names.free(DIAGONALS)),
                names,
            )
        self.check_quantities()

    def check_quantities(self) -> None:
        """Whether each formula can be read, and may use the quantities that it does."""
        names, integrals = self.names, set[Node]()
        for given, key, coordinates in self.formulas():
            coordinates += names.free(DIAGONALS) * (key == "model.quartet")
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
                    f"{names.key(key)} = {brief(given)} cannot depend on the solution, "
                    "through a variable, a moment or an integral. Use parameters in it, or "
                    "model.factor for a kernel."
                )

    def _check_particles(self) -> None:
        initial, forcing = self.initial, self.forcing
        diffusion = forcing.diffusion or forcing.diameter_diffusion
        for key, value in (
            ("forcing.growth", forcing.growth),
            ("forcing.diffusion", diffusion),
            ("breakage", self.breakage),
        ):
            if value and self.model.has_quartets:
                raise InputError(f"{key} is not available for a 4-wave system. Remove it.")
        for key, given in (
            ("initial.modes", initial.modes),
            ("initial.sample", initial.sample is not None),
            ("forcing.source.modes", forcing.source and forcing.source.modes),
            ("forcing.diameter_growth", forcing.diameter_growth),
            ("forcing.diameter_diffusion", forcing.diameter_diffusion),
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
        if (
            (source := forcing.source)
            and source.modes
            and (source.file or source.table or source.quantity != "density")
        ):
            raise InputError(
                "forcing.source.modes is the whole of the source. Remove the other keys."
            )
        if (given_by_d := forcing.diameter_diffusion) and (
            forcing.diffusion or given_by_d.formula is None
        ):
            raise InputError(
                "forcing.diameter_diffusion is a formula, in place of forcing.diffusion."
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
            "forcing.diffusion": self.forcing.diffusion or self.forcing.diameter_diffusion,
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
    """The integrands among these quantities, and within them."""
    own = {leaf.integrand for leaf in quantities if leaf.integrand}
    return own.union(*(_integrals_in(each.quantities) for each in own))


def unread(initial: Any) -> Any:
    """A section [initial] whose file, if it has yet to be read, states its own quantity."""
    named = isinstance(initial, dict) and "file" in initial
    return (
        {"quantity": UNSTATED} | initial
        if named and not {"table", "spectrum"} & set(initial)
        else initial
    )


def inherited(section: str, shared: dict[str, Any], own: Any) -> Any:
    """A population's section, from the keys of the case's and its `own`.

    A key also replaces those that say the same in another way. `initial` is replaced as a whole,
    and so is the model of another system.
    """
    if own is None:
        return shared
    if not isinstance(own, dict) or section == "initial":
        return own
    system = own.get("system", None if "k1" in own else shared.get("system"))
    if section == "model" and folded(system) != folded(shared.get("system")):
        return own
    replaced = {
        key for group in _ALTERNATIVES.get(section, ()) if group & set(own) for key in group
    }
    return {key: value for key, value in shared.items() if key not in replaced} | own


def _by_diameter(
    domain: dict[str, Any], model: dict[str, Any], of_populations: list[dict[str, Any]]
) -> dict[str, Any]:
    """The domain in ω, and the model with its shape. Every population reaches diameter_max."""
    found = [_sizes_of(inherited("model", model, each)) for each in of_populations or [{}]]
    if not (shapes := set(filter(None, found))) or None in found:
        raise InputError("A domain by diameter needs model.system = 'aerosol' or 'smoluchowski'.")
    if len({each.volume(1.0) for each in shapes}) > 1 and domain.get("diameter_min"):
        raise InputError(
            "The populations share their range of ω, and differ in their shapes. Give "
            "domain.omega_min in place of domain.diameter_min."
        )
    own, largest = _sizes_of(model), max(shapes, key=lambda each: each.volume(1.0))
    shaped = {"shape": own.shape} if own and folded(model["system"]) != "aerosol" else {}
    return {"domain": _by_volume(domain, largest), "model": shaped | model}


def _sizes_of(model: dict[str, Any]) -> Sizes | None:
    """The diameters of a model that has not been checked. A fault is refused later, by its key."""
    if (system := folded(model.get("system"))) not in ("aerosol", "smoluchowski"):
        return None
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
