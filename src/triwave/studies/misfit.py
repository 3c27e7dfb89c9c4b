"""The residuals of a case against measurements, and their derivatives by its parameters."""

import numpy as np

from triwave.cases.parameters import with_values
from triwave.cases.schema import Case
from triwave.errors import InputError, SolverError
from triwave.numerics.types import Array
from triwave.solution.measurements import DENSITY, Measurements
from triwave.solvers.driver import differentiate
from triwave.views.progress import Progress

# Values under these count by their absolute misfit, since the model knows them no better.
_FAINT_SPECTRUM = 1e-4  # of the peak of ωN
_FAINT_MOMENT = 1e-6  # of the measured value itself


class Misfit:
    """A function of x, which holds the logarithms of positive parameters."""

    def __init__(
        self, case: Case, data: Measurements, start: dict[str, float], bar: Progress
    ) -> None:
        self._data, self._bar = data, bar
        self.begin(case, far=True)
        self._names, self._logs = list(start), np.array(list(start.values())) > 0
        self._floors = data.sigma if data.weighted else _floors(data)
        self._jacobian: Array = np.empty(0)
        self.trials = 0

    def begin(self, case: Case, far: bool) -> None:
        """A stage. While `far` from the data, even values with uncertainties go in logarithms."""
        self._case, self._far, self._best = case, far, np.inf

    def inward(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self._logs, np.log(np.maximum(values, 0)), values)

    def values(self, x: Array) -> dict[str, float]:
        found = np.where(self._logs, np.exp(x.clip(None, 700)), x)
        return dict(zip(self._names, found.tolist(), strict=True))

    def slopes(self, x: Array) -> Array:
        """Of the values against x."""
        return np.where(self._logs, list(self.values(x).values()), 1.0)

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
        self._best = min(self._best, float(np.sqrt(np.mean((ours - theirs) ** 2))))
        return ours - theirs

    def jacobian(self, _: Array) -> Array:
        """SciPy asks for it where it has just evaluated."""
        return self._jacobian

    def _model(self, values: dict[str, float]) -> tuple[Array, Array]:
        solution, slopes = differentiate(with_values(self._case, values), values)
        model = self._data.predicted(solution.frame)
        if not np.isfinite(model).all():
            raise InputError("The model's M0 diverges, so it cannot be fitted. Leave M0 out.")
        return model, self._data.predicted(lambda t: slopes[np.abs(solution.times - t).argmin()])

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
        return gain * np.arcsinh(values / floors), gain / np.hypot(values, floors)


def _floors(data: Measurements) -> Array:
    sizes, spectral = np.abs(data.value), data.quantity == DENSITY
    floors = _FAINT_MOMENT * sizes
    for time in data.times:
        if (now := spectral & (data.time == time)).any():
            floors[now] = _FAINT_SPECTRUM * (sizes * data.omega)[now].max() / data.omega[now]
    for quantity in np.unique(data.quantity):
        same = data.quantity == quantity
        floors[same & (floors == 0)] = sizes[same].max() or 1.0
    return floors
