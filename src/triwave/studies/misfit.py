"""The residuals of a case against measurements, and their derivatives by its parameters."""

import numpy as np

from triwave.cases.parameters import with_values
from triwave.cases.schema import Case
from triwave.cases.sections import DIAMETERS, MOMENTS
from triwave.errors import InputError, SolverError
from triwave.numerics.types import TINY, Array, Mask
from triwave.solution.measurements import DENSITY, PASSING, Measurements
from triwave.solvers.driver import differentiate
from triwave.views.progress import Progress

# Values under these count by their absolute misfit, since the model knows them no better.
_FAINT_SPECTRUM = 1e-4  # of the peak of ωN
_FAINT_MOMENT = 1e-6  # of the measured value itself
_FAINT_VARIABLE = 1e-2  # of its largest value


class Misfit:
    """A function of x. A parameter is unit·exp(x) if it is positive, and else unit·sinh(x)."""

    def __init__(
        self, case: Case, data: Measurements, start: dict[str, float], positive: Mask, bar: Progress
    ) -> None:
        self._data, self._bar = data, bar
        self.begin(case, far=True)
        self._names, self.positive, values = list(start), positive, np.array(list(start.values()))
        self._floors = data.sigma if data.weighted else _floors(data)
        self._units = np.abs(values)
        if not values.all():  # its unit is the change that the data would clearly show
            model, derivatives = self._model(start)
            effects = np.abs(derivatives / np.hypot(model, data.value).clip(TINY)).max(axis=1)
            self._units = np.where(values, self._units, 1 / np.where(effects, effects, 1))
        self._jacobian: Array = np.empty(0)
        self.resolution = 0.0
        """The norm of the residuals that the solver's own error may make."""
        self.trials = 0

    def begin(self, case: Case, far: bool) -> None:
        """A stage. While `far` from the data, even values with uncertainties go in logarithms."""
        self._case, self._far, self._best = case, far, np.inf

    def inward(self, values: Array) -> Array:
        ratios = values / self._units
        with np.errstate(all="ignore"):
            logarithms = np.log(np.maximum(ratios, 0))
        return np.asarray(np.where(self.positive, logarithms, np.arcsinh(ratios)))

    def values(self, x: Array) -> dict[str, float]:
        found = self._units * np.where(self.positive, np.exp(x := x.clip(-300, 300)), np.sinh(x))
        return dict(zip(self._names, found.tolist(), strict=True))

    def slopes(self, x: Array) -> Array:
        """Of the values against x."""
        return np.asarray(np.hypot(list(self.values(x).values()), self._units * ~self.positive))

    def __call__(self, x: Array) -> Array:
        """Infinite where the solve fails, which shortens the step."""
        self.trials += 1
        so_far = f", residuals {self._best:.3g}" * bool(np.isfinite(self._best))
        self._bar.show(f"Fitting: trial {self.trials}{so_far}", self.trials / (self.trials + 10))
        try:
            model, derivatives = self._model(self.values(x))
        except (SolverError, InputError):
            if self._best == np.inf:  # there is no step to shorten
                raise
            return np.full(len(self._floors), np.inf)
        (ours, steepness), (theirs, _) = self._scaled(model), self._scaled(self._data.value)
        self._jacobian = (derivatives * steepness).T * self.slopes(x)
        self.resolution = self._case.method.tolerance * float(np.linalg.norm(model * steepness))
        self._best = min(self._best, float(np.sqrt(np.mean((ours - theirs) ** 2))))
        return ours - theirs

    def jacobian(self, _: Array) -> Array:
        """SciPy asks for it where it has just evaluated."""
        return self._jacobian

    def _model(self, values: dict[str, float]) -> tuple[Array, Array]:
        solution, slopes = differentiate(with_values(self._case, values), values)
        data, sizes = self._data, self._case.model.sizes
        model = data.predicted(solution.frame, sizes)
        if not np.isfinite(model).all():
            name, time = (x[np.isfinite(model).argmin()] for x in (data.quantity, data.time))
            cause = "diverges" if name == "M0" else f"is not defined at t = {time:g}"
            raise InputError(f"The model's {name} {cause}, so it cannot be fitted. Leave it out.")
        return model, data.predicted(lambda t: slopes[np.abs(solution.times - t).argmin()], sizes)

    def _scaled(self, values: Array) -> tuple[Array, Array]:
        """On a scale on which the noise is even, and the slope of that scale."""
        data, floors = self._data, self._floors
        if data.counted:  # the noise of a count is its root
            unit = data.width / (data.value * data.width).max()
            root = np.sqrt((values + floors).clip(floors / 2) * unit)
            return 2 * root, unit / root
        if data.weighted and not self._far:
            return values / floors, 1 / floors
        gain = np.hypot(data.value, floors) / floors if data.weighted else 1.0
        shares = data.quantity == PASSING  # their noise is absolute
        return (
            np.where(shares, values / floors, gain * np.arcsinh(values / floors)),
            np.where(shares, 1 / floors, gain / np.hypot(values, floors)),
        )


def _floors(data: Measurements) -> Array:
    sizes, spectral = np.abs(data.value), data.quantity == DENSITY
    floors = _FAINT_MOMENT * sizes
    for time in data.times:
        if (now := spectral & (data.time == time)).any():
            floors[now] = _FAINT_SPECTRUM * (sizes * data.omega)[now].max() / data.omega[now]
    for quantity in np.unique(data.quantity):
        same = data.quantity == quantity
        if quantity not in (DENSITY, *MOMENTS, *DIAMETERS):
            floors[same] = _FAINT_VARIABLE * sizes[same].max()
        floors[same & (floors == 0)] = sizes[same].max() or 1.0
    return np.where(data.quantity == PASSING, 1.0, floors)
