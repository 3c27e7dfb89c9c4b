"""The derivatives of a run by its problem's parameters, carried along its grids and steps."""

from collections.abc import Callable

import numpy as np

from triwave.errors import InputError, brief
from triwave.model.problem import Problem
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation
from triwave.schemes.galerkin.terms.base import Space
from triwave.schemes.galerkin.variations import Variations
from triwave.solution.slopes import Slopes
from triwave.solution.spectra import Spectrum
from triwave.solvers.adapter import Sample
from triwave.stepping.rosenbrock import Rosenbrock, Step
from triwave.stepping.tangent import Fields, TangentStep, tangent_step

# These were set so that the derivatives of the tests' closed forms come out near the tolerance.
_SHARE = 0.3  # of its relative error that counts beside the solution's
_LEAST = 0.1  # of the solution: a smaller p·∂/∂p is held to this in place of its own size
_AT_ZERO = 20.0  # how much more its error counts in a cell that touches 0, where M0 divides it by ω
_SLIGHT, _MOST = 0.08, 16.0  # and more again, at most so much, as p·∂M0/∂p falls below this of M0


class Tangent:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._variations: Variations | None = None
        self._driving: tuple[Equation, Fields] | None = None
        self._step: TangentStep | None = None
        self.series: Array = np.empty((0, 0, 0))
        """Shaped (parameters, cells, coefficients)."""
        self._saved: list[Array] = []

    def start(self, space: Space) -> None:
        self.series = self._for(space).initial(space)
        self._saved = [self.series]

    def move(self, change: Callable[[Array], Array]) -> None:
        """To another grid or degree."""
        self.series, self._driving = np.array([change(each) for each in self.series]), None

    def beside(self, now: Sample) -> Sample:
        return self._with_slopes(now, self.series, self._scales(now, self.series))

    def attempt(
        self, equation: Equation, stepper: Rosenbrock, step: Step, end: Sample
    ) -> tuple[float, Sample]:
        """Follow the solution's step. Returns the weighted error, and the end of both."""
        variations = self._for(equation.space)
        if not self._driving or self._driving[0] is not equation:
            self._driving = equation, variations.rates(equation)
        start = np.zeros((len(self.series), len(step.start)))
        start[:, : self.series[0].size] = self.series.reshape(len(start), -1)
        self._step = tangent_step(
            stepper, step, start, equation.jacobians, self._driving[1], variations.vary
        )
        series, errors = self._shaped(self._step.at(1.0)), self._shaped(self._step.error)
        scales = self._scales(end, series)
        return float(_norms(errors * scales, end).max()), self._with_slopes(end, series, scales)

    def accept(self, saved: list[float]) -> None:
        """The last attempt, which passes saved times at these shares of its length."""
        assert self._step is not None
        *frames, self.series = (self._shaped(self._step.at(share)) for share in (*saved, 1.0))
        self._saved += frames

    def slopes(self, frames: list[Spectrum]) -> list[Slopes]:
        units = np.array([each.unit for each in self._problem.variations])[:, None, None]
        padded = [
            np.pad(x, ((0, 0), (0, 0), (0, frames[0].values.shape[1] - x.shape[2])))
            for x in self._saved
        ]
        return [Slopes(frame, series / units) for frame, series in zip(frames, padded, strict=True)]

    def _with_slopes(self, sample: Sample, series: Array, scales: Array) -> Sample:
        scaled, edges = series * scales, sample.mesh.edges
        if edges[0] == 0 and self._problem.ledger.power:
            per_energy = 1 / (edges[1:] + edges[:-1])
            slight = _SLIGHT * abs(sample.series[:, 0] @ per_energy) + 1e-300
            shares = np.abs(series[:, :, 0] @ per_energy) / slight
            scaled[:, 0] *= _AT_ZERO / shares.clip(1 / _MOST, 1)[:, None]
        return sample._replace(slopes=list(scaled))

    def _for(self, space: Space) -> Variations:
        if not self._variations or self._variations.size != space.size:
            self._variations = Variations(self._problem, space.size)
        return self._variations

    def _shaped(self, rows: Array) -> Array:
        return rows[:, : self.series[0].size].reshape(self.series.shape)

    def _scales(self, sample: Sample, series: Array) -> Array:
        size, sizes = _norms(sample.series[None], sample)[0], _norms(series, sample)
        if not sample.series.any() and series.any():
            name = self._problem.variations[int(series.any(axis=(1, 2)).argmax())].name
            raise InputError(
                f"The solution is zero where its derivative by {brief(name)} is not, so it cannot "
                "guide the grid. Take the derivative at a value nearby."
            )
        return np.asarray(_SHARE * size / (sizes + _LEAST * size + 1e-300))[:, None, None]


def _norms(series: Array, sample: Sample) -> Array:
    return np.asarray(np.linalg.norm(series * sample.weights[:, None], axis=(1, 2)))
