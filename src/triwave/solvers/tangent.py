"""The derivatives of a run by its problem's parameters, carried along its grids and steps."""

from collections.abc import Sequence

import numpy as np

from triwave.errors import InputError, brief
from triwave.model.problem import Problem
from triwave.model.switches import Switches
from triwave.model.terms.base import Term
from triwave.numerics.types import TINY, Array
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.space import Spaces
from triwave.schemes.galerkin.variations import Variations
from triwave.solution.slopes import Pair, Slopes
from triwave.solution.spectra import Spectrum
from triwave.solvers.frames import Frames
from triwave.stepping.events import Approach
from triwave.stepping.rosenbrock import Rosenbrock, Step
from triwave.stepping.tangent import Fields, TangentStep, tangent_step

_SHARE = 0.3  # of a derivative's relative error that counts beside the solution's
_LEAST = 0.1  # of the solution: a smaller p·∂/∂p is held to this in place of its own size
_DIFFERENCE = 1e-5  # the relative change of the state that gives the derivative of an output


class Tangent:
    def __init__(self, problem: Problem, frames: Frames) -> None:
        self._problem, self._variations, self._frames = problem, Variations(problem), frames
        self._driving: tuple[Equation, Fields] | None = None
        self._step: TangentStep | None = None
        self.states: Array = np.empty((0, 0))
        """The derivative of the state by each parameter, in rows."""
        self.slopes: list[Slopes] = []
        """Those of each saved frame."""

    def start(self, spaces: Spaces) -> None:
        self.states = self._variations.initial(spaces)

    def move(self, old: Spaces, new: Spaces) -> None:
        self.states = np.array([old.remeshed(slope, new) for slope in self.states])

    def scaled(self, state: Array, weights: Array) -> list[Array]:
        """The derivatives, at the sizes at which the solution's weights serve them too."""
        return list(self.states * scales_of(self._problem, self.states, state, weights))

    def attempt(
        self, equation: Equation, stepper: Rosenbrock, step: Step, weights: Array
    ) -> tuple[float, list[Array]]:
        """Follow the solution's step. Returns the weighted error, and the scaled end."""
        if not self._driving or self._driving[0] is not equation:
            self._driving = equation, self._variations.rates(equation.spaces)
        fields = equation.jacobians, self._driving[1], self._variations.vary
        self._step = tangent_step(stepper, step, self.states, *fields)
        scales = scales_of(self._problem, end := self._step.at(1.0), step.end, weights)
        return float(_norms(self._step.error * scales, weights).max()), list(end * scales)

    def cross(
        self, equation: Equation, approach: Approach, weights: Array, *ends: tuple[float, Array]
    ) -> None:
        """Add the jump (f⁻ − f⁺)·dτ/dp, after a step between these `ends` has straddled a switch.

        Its expression g would have reached 0 after the approach's gap, so dτ/dp = gap·(dg/dp)/g.
        """
        if (place := approach.place) is None:
            return
        (time, state), jump = ends[0], equation.rate(*ends[0]) - equation.rate(*ends[1])

        def value(terms: Sequence[Term], state: Array) -> float:
            now = Equation(Scheme(terms), equation.spaces).instant(time, state)
            return Switches(terms, 0).value(place, now)

        per_value = approach.gap / (value(equation.scheme.terms, state) or np.inf)
        for slope, variation in zip(self.states, self._problem.variations, strict=True):
            sides = variation.neighbours
            direct, total = (
                per_value
                * sum(each.weight * value(each.terms, state + each.change * x) for each in sides)
                for x in (0 * slope, slope)
            )
            if _norms(jump * direct, weights) > approach.tolerance:  # ∂f/∂p has been a spike
                raise InputError(
                    f"{brief(variation.name)} moves a threshold at which a formula jumps, and no "
                    "derivative is taken there. Smooth the jump with tanh, or sweep the parameter."
                )
            slope += jump * total

    def accept(self) -> None:
        assert self._step is not None
        self.states = self._step.at(1.0)

    def save(
        self, frame: Spectrum, share: float, spaces: Spaces, state: Array, weights: Array
    ) -> None:
        """Keep the derivatives at this `share` of the last attempt, where the solution has this
        `state` and `frame`."""
        slopes, pairs = self._step.at(share) if self._step else self.states, []
        for slope, variation in zip(slopes, self._problem.variations, strict=True):
            step = _step_along(slope, state, weights)
            above, below = (
                self._frames.of(frame.time, spaces, state + x * slope) for x in (step, -step)
            )
            pairs.append(Pair(above, below, 2 * step * variation.unit))
        self.slopes.append(self._frames.slopes(frame, spaces, state, pairs))


def scales_of(problem: Problem, slopes: Array, state: Array, weights: Array) -> Array:
    """A column of factors that make the errors of derivatives count beside the solution's."""
    size = _norms(state, weights)
    if not state.any() and slopes.any():
        name = problem.variations[int(slopes.any(axis=1).argmax())].name
        raise InputError(
            f"The solution is zero where its derivative by {brief(name)} is not, so it cannot "
            "guide the grid. Take the derivative at a value nearby."
        )
    return np.asarray(_SHARE * size / (_norms(slopes, weights) + _LEAST * size + TINY))[:, None]


def _norms(states: Array, weights: Array) -> Array:
    return np.asarray(np.linalg.norm(states * weights, axis=-1))


def _step_along(slope: Array, state: Array, weights: Array) -> float:
    return float(_DIFFERENCE * (_norms(state, weights) or 1) / (_norms(slope, weights) or 1))
