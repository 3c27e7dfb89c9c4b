"""The shape of a case, and the rules between its keys. Loads no numerical library."""

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    field_validator,
    model_validator,
)

from triwave import limits
from triwave.cases.formula import RESERVED, Parameters, parse
from triwave.errors import InputError, brief, folded, suggest
from triwave.sphere import volume

FOUR_WAVE = ("nls-3d", "bose-gas")
_ACOUSTIC = ("sound_speed", "mass_density")
# For each system: the keys that it needs, then those that it may have.
SYSTEMS: dict[str | None, tuple[tuple[str, ...], tuple[str, ...]]] = {
    None: (("k1", "k2", "k3"), ()),
    "product": (("theta",), ("gamma", "delta")),
    "smoluchowski": (("kernel",), ()),
    "acoustic-2d": ((), (*_ACOUSTIC, "dispersion_length")),
    "acoustic-3d": ((), _ACOUSTIC),
    "bogoliubov": ((), (*_ACOUSTIC, "healing_length")),
    "capillary": ((), ("surface_tension", "mass_density")),
    "custom": (("dimension", "dispersion", "interaction"), ("prefactor",)),
    "aerosol": ((), ("temperature", "pressure", "particle_density")),
    **dict.fromkeys(FOUR_WAVE, ((), ("coupling",))),
}
PAIR_VARIABLES = ("a", "b", "t")
MODEL_VARIABLES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("k1", "k2", "k3", "kernel"), PAIR_VARIABLES),
    **dict.fromkeys(("temperature", "pressure"), ("t",)),
    "dispersion": ("k",),
    "interaction": ("k", "k1", "k2"),
}
FORCING_VARIABLES = ("w", "t")


def _function(value: object) -> object:
    if callable(value) or (isinstance(value, str | int | float) and not isinstance(value, bool)):
        return value
    raise ValueError("should be a formula in quotes, or a number")


Function = Annotated[str | float | Callable[..., Any], PlainValidator(_function)]
AnyCase = BeforeValidator(folded)
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]
Points = Annotated[list[float], Field(max_length=limits.BREAKPOINTS)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )


class Model(Section):
    system: Annotated[str | None, AnyCase] = None
    k1: Function | None = None
    k2: Function | None = None
    k3: Function | None = None
    theta: float | None = None
    gamma: float | None = None
    delta: float | None = None
    kernel: Function | None = None
    sound_speed: Positive | None = None
    mass_density: Positive | None = None
    dispersion_length: Positive | None = None
    healing_length: Positive | None = None
    surface_tension: Positive | None = None
    dimension: Literal[2, 3] | None = None
    dispersion: Function | None = None
    interaction: Function | None = None
    prefactor: Positive | None = None
    coupling: Positive | None = None
    temperature: Function | None = None
    pressure: Function | None = None
    particle_density: Positive | None = None

    @property
    def physical(self) -> bool:
        return self.system not in (None, "product", "smoluchowski", "aerosol")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.system not in SYSTEMS:
            hint = suggest(str(self.system), filter(None, SYSTEMS))
            raise InputError(f"model.system = {brief(self.system)} is not known. {hint}")
        needed, optional = SYSTEMS[self.system]
        owner = f"system '{self.system}'" if self.system else "a model without model.system"
        for key, value in self:
            if value is None or key == "system":
                continue
            if key not in needed + optional:
                raise InputError(
                    f"model.{key} = {brief(value)} does not belong to {owner}, "
                    f"which takes {', '.join(needed + optional)}. Remove it."
                )
        for key in needed:
            if getattr(self, key) is None:
                raise InputError(f"model.{key} is missing: {owner} needs {', '.join(needed)}.")
        return self


class Domain(Section):
    omega_min: Annotated[float, Field(ge=0)] = 0.0
    omega_max: Annotated[float, Field(le=1e60)]
    boundary: Annotated[Literal["open", "closed"], AnyCase] = "open"
    breakpoints: Points = []
    discrete: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.discrete and (
            self.omega_min > 1
            or self.omega_max % 1
            or not 2 <= self.omega_max <= limits.WHOLE_SIZES
        ):
            raise InputError(
                f"Whole sizes run from 1 to domain.omega_max = {self.omega_max:g}, which must be a "
                f"whole number from 2 to {limits.WHOLE_SIZES:g}; domain.omega_min does not apply."
            )
        if not self.omega_max > self.omega_min:
            raise InputError(
                f"The domain is empty: domain.omega_max = {self.omega_max:g} must be greater than "
                f"domain.omega_min = {self.omega_min:g}."
            )
        return self


class Data(Section):
    """A function of frequency: a formula or a table."""

    file: str | None = None
    columns: list[Count] | None = None
    decimal: Literal[".", ","] | None = None
    table: list[list[float]] | None = None
    note: str | None = None
    """What the reader of the file has to tell."""


class Amount(Data):
    quantity: Annotated[
        Literal["density", "energy", "per-log", "per-log10", "count", "n(k)", "dn/dlogd"], AnyCase
    ] = "density"


class Mode(Section):
    """Log-normal in the diameter."""

    number: Annotated[float, Field(ge=0)]
    diameter: Positive
    sigma: Annotated[float, Field(gt=1)]


class Initial(Amount):
    density: Function | None = None
    counts: (
        Annotated[list[Annotated[float, Field(ge=0)]], Field(max_length=limits.TABLE_ROWS)] | None
    ) = None
    modes: Annotated[list[Mode], Field(min_length=1, max_length=20)] | None = None
    sample: int | None = None
    time: float | None = None
    spectrum: dict[str, Any] | None = None

    @property
    def formula(self) -> Function | None:
        return self.density


class Source(Amount):
    formula: Function | None = None


class Damping(Data):
    formula: Function | None = None
    quantity: Annotated[Literal["rate", "rate(k)"], AnyCase] = "rate"


def _bare_formula(value: object) -> object:
    if value is None or isinstance(value, dict):
        return value
    return {"formula": _function(value)}


class Forcing(Section):
    source: Source | None = None
    damping: Damping | None = None
    growth: Damping | None = None

    _bare = field_validator("source", "damping", "growth", mode="before")(_bare_formula)


class Breakage(Section):
    rate: Damping | None = None
    kernel: Function | None = None
    fragments: Function | None = None

    _bare = field_validator("rate", mode="before")(_bare_formula)

    @property
    def in_halves(self) -> bool:
        return bool(folded(self.fragments) == "halves")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rate is None) == (self.kernel is None):
            raise InputError("Give exactly one of breakage.rate and breakage.kernel.")
        return self


def _saved(value: object) -> object:
    count = len(value) if isinstance(value, list) else value
    numbers = value if isinstance(value, list) else []
    if type(count) is not int or any(type(time) not in (int, float) for time in numbers):
        raise ValueError("should be a list of times, such as [1.0, 2.5], or a whole count")
    if not (numbers is value or count >= 1) or count > limits.SAVED_TIMES:
        raise ValueError(f"should name from 1 to {limits.SAVED_TIMES} saved times (the limit)")
    return value


class Time(Section):
    end: Positive
    save: Annotated[int | list[float], PlainValidator(_saved)] = []
    breakpoints: Points = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        for time in self.save if isinstance(self.save, list) else []:
            if not 0 <= time <= self.end * (1 + 1e-12):
                raise InputError(
                    f"time.save holds {time:g}, outside the run from 0 to time.end = {self.end:g}. "
                    "Remove it, or raise time.end."
                )
        return self

    def saved(self) -> list[float]:
        """The saved times in order, 0 and `end` among them."""
        if isinstance(self.save, int):
            inner = [self.end * i / (self.save - 1) for i in range(1, self.save - 1)]
        else:
            inner = [float(t) for t in self.save if t < self.end * (1 - 1e-12)]
        return sorted({0.0, *inner, self.end})


class Method(Section):
    scheme: Annotated[Literal["galerkin", "fv", "fv-conservative"], AnyCase] = "galerkin"
    tolerance: Annotated[float, Field(ge=1e-12, le=0.1)] = 1e-5
    estimate_error: bool = True
    degree: Annotated[int, Field(ge=1, le=7)] | None = None
    edges: list[float] | None = None
    grid: Annotated[Literal["uniform", "geometric"], AnyCase] | None = None
    cells: Count | None = None
    dt: Positive | None = None
    max_cells: Annotated[int, Field(ge=1, le=limits.GALERKIN_CELLS)] | None = None
    max_steps: Count | None = None


class Case(Section):
    title: str = ""
    parameters: dict[str, float] | None = None
    model: Model
    domain: Domain
    initial: Initial
    forcing: Forcing = Field(default_factory=Forcing)
    breakage: Breakage | None = None
    time: Time
    method: Method = Field(default_factory=Method)

    def data(self) -> dict[str, Initial | Source | Damping]:
        """The functions of frequency that the case gives, by key."""
        given: dict[str, Initial | Source | Damping | None] = {
            "initial": self.initial,
            "forcing.source": self.forcing.source,
            "forcing.damping": self.forcing.damping,
            "forcing.growth": self.forcing.growth,
            "breakage.rate": self.breakage.rate if self.breakage else None,
        }
        return {key: data for key, data in given.items() if data is not None}

    @property
    def notes(self) -> dict[str, str]:
        return {key: data.note for key, data in self.data().items() if data.note}

    def variables(self, key: str) -> tuple[str, ...]:
        """The variables that the formula for `key` may use."""
        return (
            (("w",) if key == "initial" else FORCING_VARIABLES)
            + ("k",) * self.model.physical
            + ("d",) * (self.model.system == "aerosol")
        )

    @model_validator(mode="before")
    @classmethod
    def _by_system(cls, raw: Any) -> Any:
        """The defaults and the shorthands that depend on the system."""
        match raw:
            case {"model": {"system": name}, "domain": dict(domain)} if folded(name) == "aerosol":
                raw = raw | {"domain": _by_volume(domain)}
                if isinstance(initial := raw.get("initial"), dict) and "file" in initial:
                    from_result = "spectrum" in initial or str(initial["file"]).endswith(
                        (".nc", ".checkpoint")
                    )
                    raw["initial"] = {
                        "quantity": "density" if from_result else "dn/dlogd"
                    } | initial
            case {"model": {"system": name}, "domain": dict(domain)} if folded(name) in FOUR_WAVE:
                return raw | {"domain": {"boundary": "closed"} | domain}
        return raw

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, value, only in (
            ("domain.boundary", self.domain.boundary, "closed"),
            ("method.scheme", self.method.scheme, "galerkin"),
        ):
            if self.model.system in FOUR_WAVE and value != only:
                raise InputError(
                    f"{key} = '{value}' does not apply to the 4-wave system "
                    f"'{self.model.system}'. Remove it, or set it to '{only}'."
                )
        for key, data in self.data().items():
            self._check_data(key, data)
        self._check_formulas()
        self._check_grid()
        self._check_whole_sizes()
        self._check_particles()
        return self

    def _check_data(self, key: str, data: Initial | Source | Damping) -> None:
        name = formula_key(key)
        tabulated = any(
            getattr(data, k, None) is not None
            for k in ("file", "table", "spectrum", "counts", "modes")
        )
        if (data.formula is None) != tabulated:
            raise InputError(f"Give exactly one of {name} (a formula) and {key}.file (a table).")
        if data.quantity == "dn/dlogd" and self.model.system != "aerosol":
            raise InputError(f"{key}.quantity = 'dN/dlogd' needs model.system = 'aerosol'.")
        if data.quantity.endswith("(k)") and not self.model.physical:
            raise InputError(
                f"{key}.quantity = '{data.quantity}' needs a physical model.system, which "
                "relates k to ω. Choose one, or give the data over ω."
            )
        if data.formula is None:
            return
        if data.quantity == "count":
            raise InputError(
                f"{key}.quantity = 'count' needs bins: give {key}.file, not a formula."
            )
        for unused in ("columns", "decimal", "time"):
            if getattr(data, unused, None) is not None:
                raise InputError(f"{key}.{unused} applies only to {key}.file. Remove it.")

    @property
    def named(self) -> Parameters:
        return tuple((self.parameters or {}).items())

    def formulas(self) -> list[tuple[str | float, str, tuple[str, ...]]]:
        """Each formula of the case, with its key and its variables."""
        given = [
            (getattr(self.model, k), f"model.{k}", names) for k, names in MODEL_VARIABLES.items()
        ]
        given += [
            (d.formula, formula_key(key), self.variables(key)) for key, d in self.data().items()
        ]
        if breakage := self.breakage:
            given.append((breakage.kernel, "breakage.kernel", PAIR_VARIABLES))
            given += [(breakage.fragments, "breakage.fragments", ("w", "a"))] * (
                not breakage.in_halves
            )
        return [each for each in given if isinstance(each[0], str | int | float)]

    def uses(self, parameter: str) -> bool:
        return any(
            re.search(rf"(?<![\w.]){parameter}\b", str(text)) for text, *_ in self.formulas()
        )

    def _check_formulas(self) -> None:
        taken = RESERVED.union("wtab", *(names for *_, names in self.formulas()))
        for name, _ in self.named:
            if name in taken or not name.isidentifier():
                raise InputError(
                    f"parameters.{brief(name)[1:-1]} is no free name: it must be a word, and none "
                    "of the formulas' variables, constants or functions. Rename it."
                )
        for formula in self.formulas():
            parse(*formula, self.named)

    def _check_particles(self) -> None:
        system, initial = self.model.system, self.initial
        for key, value in (("forcing.growth", self.forcing.growth), ("breakage", self.breakage)):
            if value and system in FOUR_WAVE:
                raise InputError(f"{key} is not available for a 4-wave system. Remove it.")
        if (initial.modes or initial.sample is not None) and system != "aerosol":
            raise InputError("initial.modes and initial.sample need model.system = 'aerosol'.")
        if initial.modes and (
            initial.file or initial.table or initial.counts or initial.quantity != "density"
        ):
            raise InputError(
                "initial.modes is the whole of the initial data. Remove the other keys."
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
            f"model.system = '{self.model.system}'": self.model.system in FOUR_WAVE,
            f"method.scheme = '{method.scheme}'": method.scheme != "galerkin",
            "method.edges": method.edges is not None,
            "forcing.growth": self.forcing.growth is not None,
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


def _by_volume(domain: dict[str, Any]) -> dict[str, Any]:
    """Diameters in nm as volumes in µm³."""
    domain = dict(domain)
    for end in ("min", "max"):
        if (size := domain.pop(f"diameter_{end}", None)) is None:
            continue
        if f"omega_{end}" in domain or type(size) not in (int, float) or not 0 <= size < 1e20:
            raise InputError(
                f"domain.diameter_{end} should be a size in nm, in place of domain.omega_{end}."
            )
        domain[f"omega_{end}"] = volume(size)
    return domain


def formula_key(key: str) -> str:
    """The key under which users write the formula of a section."""
    return "initial.density" if key == "initial" else key
