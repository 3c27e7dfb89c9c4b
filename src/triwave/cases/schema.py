"""A whole case, and the rules between its sections. Loads no numerical library."""

import math
import re
from itertools import pairwise
from typing import Any, Self

from pydantic import (
    Field,
    model_validator,
)

from triwave import limits
from triwave.cases.formula import RESERVED, Parameters, parse
from triwave.cases.sections import (
    FORCING_VARIABLES,
    FOUR_WAVE,
    MODEL_VARIABLES,
    PAIR_VARIABLES,
    Breakage,
    Damping,
    Domain,
    Forcing,
    Initial,
    Method,
    Model,
    Section,
    Source,
    Time,
)
from triwave.errors import InputError, brief, folded
from triwave.sphere import volume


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
