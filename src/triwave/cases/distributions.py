"""Measured size distributions in the terms of a model: its diameters, its ω and its volume."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from triwave.cases.names import AIR_DEFAULTS
from triwave.cases.sections import Model
from triwave.errors import InputError
from triwave.sizes import NANOMETRES, Sizes
from triwave.tables.series import ORDERS, Series
from triwave.tables.units import unit_of

_SHAPES = (1, 1, math.pi, math.pi / 6)  # of a sphere: its number, diameter, surface and volume
CUBIC_CENTIMETRE = 1e-6


class Scan(NamedTuple):
    quantity: str
    """"count" for numbers; "mass" or "number" for shares of those; "dn/dlogd" for points."""
    table: list[list[float]]
    """Rows of a class's lower and upper ω, and what it holds; or of a diameter and dN/dlog d."""
    note: str


class Distributions:
    """The samples of a series, for a model of particles."""

    def __init__(self, series: Series, model: Model, monomer_mass: float | None = None) -> None:
        assert model.sizes is not None
        self._series, self._model, self._own = series, model, model.sizes
        self._sheet, self._aerosol = series.grid.sheet, model.system == "aerosol"
        self._monomer = monomer_mass or 1.0
        if (molar := series.axis.kind == "molar") and self._aerosol:
            raise InputError(f"{self._sheet.name} needs model.system = 'smoluchowski'.")
        if monomer_mass and not molar:
            raise InputError(f"{self._sheet.keys.name('monomer_mass')} applies only to dW/dlogM.")

    def scan(self, i: int) -> Scan:
        """The sample in row i, in classes."""
        series, weight = self._series, self._series.weighting.weight
        classes, amounts, notes = series.read(i)
        if series.axis.kind == "molar":
            sizes = [(low / self._monomer, high / self._monomer) for low, high in classes]
            return self._described("mass", i, sizes, amounts, notes)
        if self._aerosol and not series.axis.metres:
            self._sheet.ask("the unit of its sizes", "size_unit", "'nm' or 'µm'")
        true, remark = self._true_diameter()
        converted = [(true(low), true(high)) for low, high in classes]
        span = (
            f"diameters from {classes[0][0]:.3g} to {classes[-1][1]:.3g} {series.axis.unit or ''}"
        )
        sizes = [(self._sizes.volume(low), self._sizes.volume(high)) for low, high in converted]
        notes = [*notes, span.strip(), *remark]
        if not series.is_relative:
            middles = [math.sqrt(a * b) for a, b in (classes if series.of_spheres else converted)]
            counts = [x * self._number(i, d) for x, d in zip(amounts, middles, strict=True)]
            return self._described("count", i, sizes, counts, notes)
        shares = series.weighting.share or series.unit.percent or series.unit.dimension.mass
        if ORDERS[weight] not in (0, 3) or (self._aerosol and not shares):
            raise InputError(
                f"{self._sheet.name} names no unit for its {weight}, such as µm³/cm³. Add it to "
                "the heading, or export the number."
            )
        return self._described("number" if weight == "number" else "mass", i, sizes, amounts, notes)

    def _described(
        self,
        quantity: str,
        i: int,
        sizes: list[tuple[float, float]],
        amounts: list[float],
        notes: list[str],
    ) -> Scan:
        numbers = self._series.numbers
        named = f"sample {numbers[i - 1]}: " if len(numbers) > 1 else ""
        bins = [[*edges, amount] for edges, amount in zip(sizes, amounts, strict=True)]
        return Scan(quantity, bins, named + "; ".join(notes))

    @property
    def has_points(self) -> bool:
        """Whether it is one column of a density by number, at sizes that need no conversion."""
        series, axis = self._series, self._series.axis
        form, weight, _ = series.weighting
        classed = axis.has_ranges or axis.position or self._sheet.keys.edges
        open_ended = any(label.side for label in axis.labels)
        return (
            series.grid.transposed
            and len(series.numbers) == 1
            and weight == "number"
            and form in ("per log", "per size", "per radius")
            and not (classed or open_ended or series.is_relative or series.grid.find("total"))
            and not self._is_converted
        )

    def points(self) -> Scan:
        """Diameters and dN/dlog d = d ln 10 dN/dd, in the model's units."""
        series, form = self._series, self._series.weighting.form
        stated = series.unit.volume or self._sheet.keys.volume_unit
        scale = series.scale * (self._per_volume if stated else 1.0)
        length, per = self._own.length / self._sizes.length, 2 if form == "per radius" else 1
        points = [
            (label.low, value or 0.0)
            for label, value in zip(series.axis.labels, series.values(1), strict=True)
        ]
        if form != "per log":
            points = [(d, value * d * math.log(10) / per) for d, value in _toward_zero(points)]
        table = [[length * d, scale * value] for d, value in points]
        return Scan("dn/dlogd", table, "; ".join(series.notes))

    @property
    def _sizes(self) -> Sizes:
        """For diameters in the file's unit. A model that names no unit takes the file's."""
        own, axis = self._own, self._series.axis
        if axis.metres and not (own.unit or axis.unit):
            raise InputError(
                f"{self._sheet.name} has sizes in several units, or in one that a case cannot "
                "have. Set model.size_unit to that of the case's diameters."
            )
        if not (own.unit and axis.metres):
            return own
        ratio = float(f"{1e-9 * NANOMETRES[own.unit] / axis.metres:.12g}")
        return replace(own, length=own.length * ratio)

    @property
    def _per_volume(self) -> float:
        """An aerosol's numbers are per cm³. Any other model's are per the file's own volume."""
        if not self._aerosol:
            return 1.0
        keys, volume = self._sheet.keys, self._series.unit.volume
        given = (unit := keys.volume_unit and unit_of(keys.volume_unit)) and unit.si
        if given and volume and not math.isclose(given, volume):
            raise InputError(
                f"{self._sheet.name} counts in another volume. Remove {keys.name('volume_unit')}."
            )
        if not (volume := volume or given or None):
            self._sheet.ask("the volume that it counts in", "volume_unit", "'cm3', 'l' or 'm3'")
        return float(f"{CUBIC_CENTIMETRE / volume:.12g}")

    def _number(self, i: int, diameter: float) -> float:
        """The particles of this diameter in an amount of 1 of the sample in row i."""
        series, weight = self._series, self._series.weighting.weight
        if not (order := ORDERS[weight]):
            return self._per_volume
        if not series.axis.metres:
            self._sheet.ask("the unit of its sizes", "size_unit", "'nm', 'µm' or 'mm'")
        shape = self._own.shape if order == 3 and not series.of_spheres else _SHAPES[order]
        density = self._density(i) if weight == "mass" else 1.0
        return self._per_volume / (density * shape * (diameter * series.axis.metres) ** order)

    def _density(self, i: int) -> float:
        """In kg/m³: that with which the instrument computed its masses, or else the model's."""
        series = self._series
        if (
            series.densities is not None
            and (own := series.grid.number(i, series.densities, series.decimal)) > 0
        ):
            return 1e3 * own
        if series.of_spheres or not self._model.particle_density:
            remedy = "Export the number" if series.of_spheres else "Set model.particle_density"
            raise InputError(f"{self._sheet.name} gives a mass, and no density. {remedy}.")
        return self._model.particle_density

    @property
    def _is_converted(self) -> bool:
        kind = self._series.axis.kind
        return kind == "aerodynamic" or (
            self._model.fractal_dimension is not None and kind != "volume"
        )

    def _true_diameter(self) -> tuple[Callable[[float], float], list[str]]:
        """From the file's diameter to that of the same volume, in the file's unit; and a remark."""
        from triwave.model.diameters import Particles

        axis, model = self._series.axis, self._model
        if not self._is_converted:
            return float, (
                ["these are optical diameters, used as they stand"]
                if axis.kind == "optical"
                else []
            )
        if not self._aerosol:
            raise InputError(
                f"{self._sheet.name} has aerodynamic diameters, which need an aerosol. "
                f"To use them as they stand, set {self._sheet.keys.name('diameter')} = 'volume'."
            )
        if axis.kind not in ("aerodynamic", "mobility"):
            self._sheet.ask(
                "how the aggregates were sized", "diameter", "'mobility', 'aerodynamic' or 'volume'"
            )
        air = {
            key: given if isinstance(given := getattr(model, key), float | int) else usual
            for key, usual in AIR_DEFAULTS.items()
        }
        primary = 1e-9 * NANOMETRES[self._own.unit or "nm"] * (model.primary_diameter or 1)
        temperature, pressure, density = air.values()
        particles = Particles(temperature, pressure, density, model.fractal_dimension or 3, primary)
        convert = particles.of_mobility if axis.kind == "mobility" else particles.of_aerodynamic
        metres, sphere = axis.metres or 1.0, (math.pi / 6 / self._own.shape) ** (1 / 3)
        how = f"at {density:g} kg/m³" if axis.kind == "aerodynamic" else "of aggregates"
        remark = f"these are {axis.kind} diameters, converted to those of the same volume {how}"
        return lambda d: sphere * convert(d * metres) / metres, [remark]


def _toward_zero(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """With more points after a size of 0, where dN/dlog d no longer tells dN/dd."""
    from scipy.interpolate import PchipInterpolator

    if points[0][0]:
        return points
    curve = PchipInterpolator([d for d, _ in points], [value for _, value in points])
    sizes = [points[1][0] / 2**k for k in range(20, 0, -1)]
    return [points[0], *((d, float(curve(d))) for d in sizes), *points[1:]]
