"""The sections of a case, each with its own keys and rules. Loads no numerical library."""

import math
import os
import re
from collections.abc import Callable
from functools import cached_property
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
from triwave.errors import InputError, brief, folded, suggest
from triwave.model.trace import Interpolation, Trace
from triwave.sizes import Sizes, of_aerosols
from triwave.tables.keys import Keys
from triwave.tables.memory import InMemory, in_memory

FOUR_WAVE = ("nls-3d", "bose-gas", "nls-2d", "mmt", "gravity")
DIAGONALS = ("q", "q2", "q3")
"""A quartet may use them, unless the case gives these names another meaning."""
SEA_STATE = ("frequency", "variance_spectrum", "significant_height", "peak_period")
MOMENTS = ("M0", "M1", "M2", "M3")
DIAMETERS = ("d10", "d50", "d90", "d32", "d43")
NUMBER_MEAN = "number_mean"
PERCENTILE = re.compile(r"(dn?|P)(\d\d?(?:\.\d+)?)")
"""The name of a percentile by mass, such as d80 or P80, or by number, such as dn50."""
AVERAGES = ("number_average", "weight_average", "dispersity")
UNSTATED = "as the file states"
"""The `quantity` of a file that has not been read yet."""
SHARES = ("mass", "number")
"""The quantities of a table that was read as shares of these."""
AIR = ("temperature", "pressure", "particle_density", "fractal_dimension", "primary_diameter")
_PARTICLES = ("shape", "size_unit")
_ACOUSTIC = ("sound_speed", "mass_density")
# For each system: the keys that it needs, then those that it may have.
SYSTEMS: dict[str | None, tuple[tuple[str, ...], tuple[str, ...]]] = {
    None: (("k1", "k2", "k3"), ()),
    "product": (("theta",), ("gamma", "delta")),
    "smoluchowski": (("kernel",), _PARTICLES),
    "acoustic-2d": ((), (*_ACOUSTIC, "dispersion_length")),
    "acoustic-3d": ((), _ACOUSTIC),
    "bogoliubov": ((), (*_ACOUSTIC, "healing_length")),
    "capillary": ((), ("surface_tension", "mass_density")),
    "custom": (
        ("dimension", "dispersion"),
        ("interaction", "prefactor", "quartet", "bosons", "condensate"),
    ),
    "aerosol": ((), (*AIR, "kernel", *_PARTICLES)),
    **dict.fromkeys(FOUR_WAVE, ((), ("coupling", "condensate"))),
    "mmt": ((), ("beta", "condensate")),
    "gravity": ((), ("gravity",)),
}
PAIR_VARIABLES = ("a", "b", "t")
MODEL_VARIABLES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("k1", "k2", "k3", "kernel"), PAIR_VARIABLES),
    **dict.fromkeys(("temperature", "pressure"), ("t",)),
    "dispersion": ("k",),
    "interaction": ("k", "k1", "k2"),
    "quartet": ("k", "k1", "k2", "k3"),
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


def _spelt(unit: object) -> object:
    word = str(folded(unit)).replace("³", "3").replace("^", "")
    return "µm" if word in ("um", "μm", "µm", "micron", "microns") else word


SizeUnit = Annotated[Literal["nm", "µm", "mm", "cm", "m"], BeforeValidator(_spelt)]
TimeUnit = Annotated[Literal["ms", "s", "min", "h", "d"], AnyCase]
VolumeUnit = Annotated[Literal["cm3", "l", "m3", "ft3"], BeforeValidator(_spelt)]
_OverOmega = Literal["density", "energy", "per-log", "per-log10", "count", "n(k)", "dn/dlogd"]
OverDiameter = Literal[
    "passing",
    "oversize",
    "retained",
    "volume-share",
    "number-passing",
    "dn",
    "dn/dlogd",
    "dn/dlnd",
    "dn/dd",
    "dw/dlogm",
]
_Unstated = Literal["as the file states"]


def table_source(value: object) -> str | InMemory:
    """A path, or data in memory."""
    if isinstance(value, str | InMemory):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else in_memory(value)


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
    quartet: Function | None = None
    bosons: bool | None = None
    condensate: bool | None = None
    coupling: Positive | None = None
    beta: Annotated[float, Field(gt=-1.5)] | None = None
    gravity: Positive | None = None
    temperature: Function | None = None
    pressure: Function | None = None
    particle_density: Positive | None = None
    fractal_dimension: Annotated[float, Field(ge=1, le=3)] | None = None
    primary_diameter: Positive | None = None
    shape: Positive | None = None
    size_unit: SizeUnit | None = None
    factor: Function | None = None

    @property
    def sizes(self) -> Sizes | None:
        """None for waves."""
        shape = self.shape or math.pi / 6
        if self.system == "aerosol":
            return of_aerosols(shape, self.size_unit or "nm")
        return Sizes(shape, self.size_unit) if self.system == "smoluchowski" else None

    @property
    def physical(self) -> bool:
        return self.system not in (None, "product", "smoluchowski", "aerosol")

    @property
    def has_quartets(self) -> bool:
        return self.system in FOUR_WAVE or self.quartet is not None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.system not in SYSTEMS:
            hint = suggest(str(self.system), filter(None, SYSTEMS))
            raise InputError(f"model.system = {brief(self.system)} is not known. {hint}")
        needed, optional = SYSTEMS[self.system]
        for key, value in self:
            if value is None or key in ("system", "factor"):
                continue
            if key not in needed + optional:
                raise InputError(
                    f"model.{key} = {brief(value)} does not belong to {self._owner}, "
                    f"which takes {', '.join(needed + optional)}. Remove it."
                )
        return self

    def check_complete(self) -> None:
        """A model that populations inherit may leave to them what this asks for."""
        needed = SYSTEMS[self.system][0]
        for key in needed:
            if getattr(self, key) is None:
                raise InputError(
                    f"model.{key} is missing: {self._owner} needs {', '.join(needed)}."
                )
        if self.system == "custom" and self.interaction is None and self.quartet is None:
            raise InputError(
                f"model.interaction is missing: {self._owner} needs it for triads, or "
                "model.quartet."
            )
        if self.prefactor and self.interaction is None:
            raise InputError("model.prefactor multiplies model.interaction only. Remove it.")
        if self.condensate and not self.has_quartets:
            raise InputError("model.condensate needs four waves. Add model.quartet, or remove it.")
        if (self.fractal_dimension is None) != (self.primary_diameter is None):
            raise InputError("Give both model.fractal_dimension and model.primary_diameter.")

    @property
    def _owner(self) -> str:
        return f"system '{self.system}'" if self.system else "a model without model.system"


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


class Layout(Section):
    """What any table may leave open."""

    headings: dict[str, str] | None = None
    columns: list[Count] | None = None
    decimal: Literal[".", ","] | None = None

    def keys_of(self, section: str) -> Keys:
        """For the reader. The default quantity yields to a table's own heading."""
        given = {key: value for key, value in self if key in Keys._fields}
        if given.get("quantity") == UNSTATED or (
            section.startswith("forcing") and given["quantity"] in ("density", "rate")
        ):
            del given["quantity"]
        return Keys(section, **given)


class Classes(Layout):
    """What a table of size distributions may leave open."""

    size_unit: SizeUnit | None = None
    volume_unit: VolumeUnit | None = None
    sizes: Annotated[Literal["midpoints", "lower edges", "upper edges"] | None, AnyCase] = None
    edges: Annotated[list[Positive], Field(min_length=3, max_length=limits.TABLE_ROWS)] | None = (
        None
    )
    diameter: Annotated[Literal["volume", "mobility", "aerodynamic"] | None, AnyCase] = None
    monomer_mass: Positive | None = None


class Data(Layout):
    """A function of frequency: a formula or a table."""

    file: Annotated[str | InMemory, PlainValidator(table_source)] | None = None
    table: list[list[float]] | None = None
    note: str | None = None
    """What the reader of the file has to tell."""


class _Timed(Classes):
    time_unit: TimeUnit | None = None
    dates: Annotated[Literal["dmy", "mdy", "ymd"] | None, AnyCase] = None


class Reading(_Timed):
    """What a file of measurements leaves open."""

    quantity: Annotated[Literal[OverDiameter, _Unstated], AnyCase] = "as the file states"
    flagged: bool | None = None
    population: str | None = None
    """The population or the stream that was measured."""


class AnyTable(_Timed):
    """What a table leaves open, whatever its use."""

    quantity: Annotated[
        Literal[_OverOmega, OverDiameter, _Unstated, "rate", "rate(k)"], AnyCase
    ] = "as the file states"


class Mode(Section):
    """Log-normal in the diameter."""

    number: Annotated[float, Field(ge=0)]
    diameter: Positive
    sigma: Annotated[float, Field(gt=1)]


class Amount(Data):
    """Data that may also be log-normal modes, or the spectrum of an earlier result."""

    quantity: str
    modes: Annotated[list[Mode], Field(min_length=1, max_length=20)] | None = None
    time: float | None = None
    population: str | None = None
    """The population or the stream of that result."""
    spectrum: dict[str, Any] | None = None


class Initial(Amount, Classes):
    quantity: Annotated[Literal[_OverOmega, OverDiameter, _Unstated, "mass", "number"], AnyCase] = (
        "density"
    )
    mass: Positive | None = None
    condensate: Annotated[float, Field(ge=0)] | None = None
    density: Function | None = None
    counts: (
        Annotated[list[Annotated[float, Field(ge=0)]], Field(max_length=limits.TABLE_ROWS)] | None
    ) = None
    sample: int | None = None

    @property
    def formula(self) -> Function | None:
        return self.density


class Source(Amount):
    quantity: Annotated[_OverOmega, AnyCase] = "density"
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
    diameter_growth: Damping | None = None
    diffusion: Damping | None = None
    diameter_diffusion: Damping | None = None

    _bare = field_validator("*", mode="before")(_bare_formula)


class Nucleation(Section):
    rate: Function
    omega: Function | None = None
    diameter: Function | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.omega is not None and self.diameter is not None:
            raise InputError("Give nucleation.omega or nucleation.diameter, not both.")
        return self


class Variable(Section):
    initial: Function
    rate: Function
    reset: bool | None = None
    """Whether `initial` holds even in a case that starts from a result with this variable."""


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


class Input(Layout):
    times: Annotated[list[float], Field(min_length=2, max_length=limits.TABLE_ROWS)] | None = None
    values: list[Function] | None = None
    file: Annotated[str | InMemory, PlainValidator(table_source)] | None = None
    time_unit: TimeUnit | None = None
    interpolation: Annotated[Interpolation, AnyCase] = "linear"

    def check(self, key: str) -> None:
        if self.times is None and self.values is None and self.file is not None:
            return  # it has yet to be read
        if self.times is None or len(self.values or ()) != len(self.times):
            raise InputError(f"{key} needs a file, or as many values as times.")
        gap = 1 + (self.interpolation != "smooth")  # a time that stands twice is a jump
        falls = any(a > b for a, b in pairwise(self.times))
        if falls or any(a >= b for a, b in zip(self.times, self.times[gap:], strict=False)):
            raise InputError(
                f"The times of {key} must rise. Sort them, and remove those that repeat."
            )
        if not all(math.isfinite(x) for x in self.trace.values if x is not None):
            raise InputError(f"{key}.values must be finite.")

    @cached_property
    def _parts(self) -> tuple[Trace, tuple[Function, ...]]:
        given = self.values or [0.0, 0.0]
        numbers = tuple(float(x) if isinstance(x, int | float) else None for x in given)
        formulas = tuple(x for x, number in zip(given, numbers, strict=True) if number is None)
        return Trace(tuple(self.times or (0.0, 1.0)), numbers, self.interpolation), formulas

    @property
    def trace(self) -> Trace:
        return self._parts[0]

    @property
    def formulas(self) -> tuple[Function, ...]:
        """The values that are no plain numbers."""
        return self._parts[1]


def _sources(value: object) -> list[str | InMemory]:
    listed = isinstance(value, list) and all(isinstance(x, str | os.PathLike) for x in value)
    return [
        table_source(each) for each in (value if listed and isinstance(value, list) else [value])
    ]


class Experiment(Section):
    data: Annotated[list[str | InMemory], PlainValidator(_sources)]
    set: dict[str, Any] = {}
    fit: list[str] = []
    """The parameters that have a value of their own in this experiment."""


Percentiles = Annotated[list[Annotated[float, Field(gt=0, lt=100)]], Field(max_length=100)]


class Shown(Section):
    """The section [output]."""

    percentiles: Percentiles = []
    number_percentiles: Percentiles = []
    size_unit: SizeUnit | None = None
    solubility: Annotated[list[str], Field(min_length=3, max_length=3)] | None = None


class Transfer(Section):
    from_: str = Field(alias="from")
    to: str | None = None
    rate: Damping

    _bare = field_validator("rate", mode="before")(_bare_formula)


class Collision(Section):
    of: Annotated[list[str], Field(min_length=2, max_length=2)]
    into: str
    kernel: Function | None = None
    k1: Function | None = None
    k2: Function | None = None
    k3: Function | None = None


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
    unit: TimeUnit | None = None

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
