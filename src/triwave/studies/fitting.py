"""Least squares for a case's parameters, from a loose tolerance to the case's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from triwave.cases.parameters import with_values
from triwave.cases.schema import Case
from triwave.errors import InputError, brief
from triwave.files.case_reading import read_case
from triwave.numerics.types import TINY, Array, Mask
from triwave.solution.measurements import DENSITY, Measurements
from triwave.solution.solution import Solution
from triwave.solvers.driver import integrate
from triwave.studies.misfit import Misfit
from triwave.views.progress import Progress

_LOOSE = 1e-3
_MOST_TRIALS = 40  # of each stage
_MOST_RESTARTS = 4
_SETTLED = 0.1  # standard errors that a further step of Gauss and Newton may still move
_DEGENERATE = 1e-4  # the least singular value over the largest, of the scaled Jacobian
_POOR = 6.0  # standard deviations of χ² above its mean


@dataclass(frozen=True)
class Fitted:
    parameters: dict[str, float]
    errors: dict[str, float]
    """Standard errors; infinite for a parameter that the data cannot determine."""
    correlations: Array
    residuals: Array
    """Model less data, on the scale of the data's noise."""
    converged: bool
    warnings: list[str]


def usable(case: Case, data: Measurements) -> Measurements:
    """Without the channels of scans that the domain leaves out. Other faults are refused."""
    domain, spectral, half = case.domain, data.quantity == DENSITY, data.width / 2
    outside = (data.omega - half < domain.omega_min) | (data.omega + half > domain.omega_max)
    if data.counted:
        return Measurements(*(getattr(data, each.name)[~outside] for each in fields(data)))
    if (bad := spectral & (outside | bool(domain.discrete) & (data.omega % 1 > 0))).any():
        raise InputError(
            f"The data has a density at omega = {data.omega[bad][0]:g}, which is not in the "
            "domain. Remove that row, or change the domain."
        )
    return data


def find_fit(
    case: Case,
    data: Measurements,
    start: dict[str, float],
    bounds: Mapping[str, tuple[float, float]],
    bar: Progress,
) -> tuple[Fitted, Solution]:
    """The case must save the data's times."""
    if len(data.value) < len(start) or not data.value.any():
        raise InputError("A fit needs as many measurements as parameters, and not all of them 0.")
    for name, (low, high) in bounds.items():
        if name not in start or not (low <= start[name] <= high and low < high):
            raise InputError(
                f"The bounds of {brief(name)} need a fitted parameter that starts within them."
            )
    limits = np.array([bounds.get(name, (-np.inf, np.inf)) for name in start], float).T
    values, final = np.array(list(start.values())), case.method.tolerance
    stages = [
        read_case(case, {"method.tolerance": each, "method.estimate_error": False})
        for each in (max(_LOOSE, final), final)
    ]
    positive = (values > 0) & ~(np.isfinite(limits[0]) & (limits[0] < 0))
    misfit = Misfit(stages[0], data, start, positive, bar)
    lower, upper, x = map(misfit.inward, (*limits, values))
    for stage in stages:
        misfit.begin(stage, far=stage is stages[0])
        found = _stationary(misfit, x, (lower, upper), stage.method.tolerance**0.5)
        x = found.x
    return _judged(found, misfit, data), integrate(with_values(case, misfit.values(x)))


class _Found(NamedTuple):
    x: Array
    residuals: Array
    jacobian: Array
    on_bound: Mask
    converged: bool


def _stationary(misfit: Misfit, x: Array, bounds: tuple[Array, Array], settled: float) -> _Found:
    """SciPy also stops where the misfit is only flat. So a full step of Gauss and Newton, in the
    parameters themselves, must gain nothing either."""
    for _ in range(_MOST_RESTARTS):
        found = _minimum(misfit, x, bounds, settled)
        x, residuals, jacobian = x + found.x, found.fun, np.asarray(found.jac)
        cost, on_bound = residuals @ residuals, np.isclose(x, bounds, 0, 1e-6).any(axis=0)
        norms = np.linalg.norm(jacobian, axis=0) + TINY
        free = jacobian / norms * (~on_bound & (norms > 1e-8 * misfit.resolution))
        scaled = np.linalg.lstsq(free, -residuals, _DEGENERATE)[0]
        gain, step = np.sum((free @ scaled) ** 2), scaled / norms
        vanishing = misfit.positive & (step < -0.9) & (norms**2 < _SETTLED**2 * cost)
        result = _Found(x, residuals, jacobian, on_bound | vanishing, True)
        if gain <= _SETTLED**2 * cost / max(len(residuals) - len(x), 1) + misfit.resolution**2:
            return result
        if (better := _descent(misfit, x, step, bounds, cost)) is None:
            felt = norms > misfit.resolution  # the others' derivatives may be noise
            return result._replace(
                converged=bool((np.abs(step) < settled**0.5)[felt & ~vanishing].all())
            )
        x = better
    return result._replace(converged=False)


def _descent(
    misfit: Misfit, x: Array, step: Array, bounds: tuple[Array, Array], cost: float
) -> Array | None:
    """A point along the `step` that is clearly better, if there is one."""
    values = np.array(list(misfit.values(x).values()))
    for share in (1, 0.3, 0.03):
        trial = values + share * step * misfit.slopes(x)
        trial = np.where(misfit.positive, np.maximum(trial, values / 10), trial)
        residuals = misfit(point := misfit.inward(trial).clip(*bounds))
        if residuals @ residuals < 0.99 * cost:
            return point
    return None


def _minimum(
    misfit: Misfit, start: Array, bounds: tuple[Array, Array], settled: float
) -> OptimizeResult:
    """As a step from the `start`, so that the first trial is about a factor e away."""
    return least_squares(
        partial(_from, start, misfit),
        0 * start,
        partial(_from, start, misfit.jacobian),
        (np.minimum(bounds[0] - start, 0), np.maximum(bounds[1] - start, 0)),  # for round-off
        method="dogbox" if np.isfinite(bounds).any() else "trf",
        xtol=settled,
        ftol=1e-4,
        gtol=1e-15,
        max_nfev=_MOST_TRIALS,
    )


def _judged(found: _Found, misfit: Misfit, data: Measurements) -> Fitted:
    x, residuals, jacobian, on_bound, converged = found
    values = misfit.values(x)
    names, freedom = list(values), len(residuals) - len(x)
    felt = np.linalg.norm(jacobian, axis=0) > misfit.resolution
    errors, correlations, blind = _covariance(jacobian * felt, residuals, data.weighted)
    warnings = []
    if not converged:
        warnings.append(f"The fit did not converge in {misfit.trials} trials. Try another start.")
    if blind:
        listed = " and ".join(names[i] for i in blind)
        verdict = "cannot be told apart" if len(blind) > 1 else "is not determined"
        warnings.append(f"{listed} {verdict} by this data. Fix one, or measure something else.")
    warnings += [
        f"{names[i]} sits on its bound, where its error means little."
        for i in np.flatnonzero(on_bound)
    ]
    if data.weighted and (chi2 := residuals @ residuals) > freedom + _POOR * np.sqrt(
        2 * freedom + 2
    ):
        warnings.append(
            f"The model misses the data: χ² is {chi2:.4g} for {freedom} degrees of freedom. The "
            "standard errors assume that it fits, and are too small."
        )
    by_name = dict(zip(names, (errors * misfit.slopes(x)).tolist(), strict=True))
    return Fitted(values, by_name, correlations, residuals, converged, warnings)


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
