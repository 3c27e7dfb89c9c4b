"""Least squares for a case's parameters, from a loose tolerance to the case's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from triwave.cases.schema import Case
from triwave.errors import InputError, SolverError, brief
from triwave.files.case_reading import read_case
from triwave.files.measurements import DENSITY, Measurements
from triwave.numerics.types import Array
from triwave.solution.solution import Solution
from triwave.solution.spectra import Spectrum
from triwave.solvers.driver import integrate, trace
from triwave.solvers.replay import Leg
from triwave.studies.sensitivity import derivatives, with_values
from triwave.views.progress import Progress

_LOOSE = 1e-3
_MOST_TRIALS = 40  # of each stage
_FAINT = 1e-3  # of a spectrum's peak: fainter values count by their absolute misfit
_DEGENERATE = 1e-4  # the least singular value over the largest, of the scaled Jacobian


@dataclass(frozen=True)
class Fitted:
    parameters: dict[str, float]
    errors: dict[str, float]
    """Standard errors; infinite for a parameter that the data cannot determine."""
    correlations: Array
    residuals: Array
    """Model less data, over the uncertainty or else relative."""
    converged: bool
    warnings: list[str]


class _Misfit:
    """Positive parameters move in logarithms."""

    def __init__(
        self, case: Case, data: Measurements, start: dict[str, float], bar: Progress
    ) -> None:
        self.case, self._data, self._bar = case, data, bar
        self._names, self._logs = list(start), np.array(list(start.values())) > 0
        self._scales = np.abs(data.value)
        for time in np.unique(data.time):
            spectrum = (data.time == time) & (data.quantity == DENSITY)
            self._scales[spectrum] += _FAINT * self._scales[spectrum].max(initial=0)
        self._scales[self._scales == 0] = self._scales.max() or 1.0
        self._last: tuple[Case, list[Leg]] | None = None
        self.trials = 0

    def inward(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self._logs, np.log(np.maximum(values, 0)), values)

    def values(self, x: Array) -> dict[str, float]:
        return dict(
            zip(
                self._names,
                np.where(self._logs, np.exp(x.clip(None, 700)), x).tolist(),
                strict=True,
            )
        )

    def slopes(self, x: Array) -> Array:
        """Of the values against x."""
        return np.where(self._logs, list(self.values(x).values()), 1.0)

    def __call__(self, x: Array) -> Array:
        """Infinite where the solve fails, which shortens the step."""
        self.trials += 1
        self._bar.show(f"Fitting: trial {self.trials}", self.trials / (self.trials + 10))
        try:
            solution, path = trace(case := with_values(self.case, self.values(x)))
        except (SolverError, InputError):
            if self._last is None:
                raise
            return np.full(len(self._scales), np.inf)
        self._last = case, path
        return self._residuals(solution.frames)

    def jacobian(self, x: Array) -> Array:
        assert self._last is not None  # SciPy asks for it where it has just evaluated
        case, path = self._last
        return derivatives(case, path, self.values(x), self._residuals).T * self.slopes(x)

    def _residuals(self, frames: list[Spectrum]) -> Array:
        data, model = self._data, predicted(frames, self._data)
        if np.isnan(data.sigma).any():  # as logarithms, far from the data
            return np.arcsinh(model / self._scales / _FAINT) - np.arcsinh(
                data.value / self._scales / _FAINT
            )
        return (model - data.value) / data.sigma


def predicted(frames: list[Spectrum], data: Measurements) -> Array:
    model, times = np.empty(len(data.value)), np.array([frame.time for frame in frames])
    for time in np.unique(data.time):
        frame, now = frames[int(np.abs(times - time).argmin())], data.time == time
        spectral = data.quantity == DENSITY
        model[now & spectral] = frame.density(data.omega[now & spectral])
        model[now & ~spectral] = frame.moments()[data.quantity[now & ~spectral]]
    return model


def find_fit(
    case: Case,
    data: Measurements,
    start: dict[str, float],
    bounds: Mapping[str, tuple[float, float]],
    bar: Progress,
) -> tuple[Fitted, Solution]:
    if len(data.value) < len(start) or not data.time.any():
        raise InputError(
            "A fit needs at least as many measurements as parameters, and some after t = 0."
        )
    for name, (low, high) in bounds.items():
        if name not in start or not (low <= start[name] <= high and low < high):
            raise InputError(
                f"The bounds of {brief(name)} need a fitted parameter that starts within them."
            )
    case = read_case(case, {"time.end": float(data.time.max()), "time.save": np.unique(data.time)})
    misfit = _Misfit(case, data, start, bar)
    limits = np.array([bounds.get(name, (-np.inf, np.inf)) for name in start], float).T
    lower, upper, x = map(misfit.inward, (*limits, np.array(list(start.values()))))
    for tolerance in sorted({max(_LOOSE, case.method.tolerance), case.method.tolerance})[::-1]:
        misfit.case = read_case(
            case, {"method.tolerance": tolerance, "method.estimate_error": False}
        )
        # Steps are measured from the start, so that the first is about a factor e.
        found = least_squares(
            partial(_from, x, misfit),
            0 * x,
            partial(_from, x, misfit.jacobian),
            (lower - x, upper - x),
            method="dogbox" if bounds else "trf",
            xtol=tolerance**0.5 if tolerance > case.method.tolerance else 1e-3,
            ftol=1e-4,
            gtol=1e-3 * tolerance**2,
            max_nfev=_MOST_TRIALS,
        )
        x = x + found.x
    names, values = list(start), misfit.values(x)
    errors, correlations, blind = _covariance(
        np.asarray(found.jac), found.fun, not np.isnan(data.sigma).any()
    )
    warnings = [f"The fit did not converge in {misfit.trials} trials. Try another start."] * (
        found.status <= 0
    )
    if blind:
        listed = " and ".join(names[i] for i in blind)
        verdict = "cannot be told apart" if len(blind) > 1 else "is not determined"
        warnings.append(f"{listed} {verdict} by this data. Fix one, or measure something else.")
    on_bound = np.isclose(x, lower, 0, 1e-6) | np.isclose(x, upper, 0, 1e-6)
    warnings += [
        f"{names[i]} sits on its bound, where its error means little."
        for i in np.flatnonzero(on_bound)
    ]
    by_name = dict(zip(names, (errors * misfit.slopes(x)).tolist(), strict=True))
    fitted = Fitted(values, by_name, correlations, found.fun, bool(found.status > 0), warnings)
    return fitted, integrate(with_values(case, values))


def _from(start: Array, function: Callable[[Array], Array], step: Array) -> Array:
    return function(start + step)


def _covariance(
    jacobian: Array, residuals: Array, weighted: bool
) -> tuple[Array, Array, list[int]]:
    """Standard errors, correlations, and the parameters that the data cannot determine."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms = np.maximum(norms, 1e-3 * norms.max()) + 1e-300
    _, strengths, axes = np.linalg.svd(jacobian / norms, full_matrices=False)
    floor = _DEGENERATE * (strengths[0] or 1.0)
    blind = np.flatnonzero((np.abs(axes[strengths < floor]) > 0.1).any(axis=0))
    covariance = (axes.T / np.maximum(strengths, floor) ** 2) @ axes
    spread, freedom = np.sqrt(np.diag(covariance)), len(residuals) - len(norms)
    noise = 1.0 if weighted else np.sqrt(residuals @ residuals / freedom) if freedom else np.inf
    errors = noise * spread / norms
    errors[blind] = np.inf
    return errors, covariance / np.outer(spread, spread), blind.tolist()
