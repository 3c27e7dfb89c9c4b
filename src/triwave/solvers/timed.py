"""A run of the Galerkin scheme in time, however it steps: its start, its frames and its state."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import InputError, SolverError, Unresolved
from triwave.model.budget import OUTFLOW
from triwave.model.problem import Problem
from triwave.model.switches import Switches
from triwave.numerics.basis import restored, stored
from triwave.numerics.types import TINY, Array
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.refinement import Sample
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.weights import Emphasis
from triwave.solution.distance import WEAK
from triwave.solution.records import GalerkinState
from triwave.solution.solution import Solution
from triwave.solution.spectra import Series, Spectrum
from triwave.solvers.meshed import MeshedRun
from triwave.stepping.control import StepControl
from triwave.stepping.events import Approach

MOST_TRIES = 200  # of one step; at a tenth each, that spans the range of doubles
SHORTEST = 1e-9  # of the time: a formula that fails within so short a step fails in the solution
_LARGEST = 1e120  # the operator squares the energy, which must not overflow


class TimedRun(MeshedRun):
    def __init__(
        self, problem: Problem, method: Method, settings: Settings, emphasis: Emphasis | None = None
    ) -> None:
        super().__init__(problem, method, settings, emphasis)
        self.control, self.approach = StepControl(), Approach(settings.tolerance)
        self.switches = Switches(problem.terms, settings.tolerance)
        self._carry = 0.0
        """Time that has passed, but is below the spacing of doubles at `time`."""

    def advance(self) -> None:
        """Take a step. A formula that fails in a state which the run has reached ends the run."""
        try:
            self._advance()
        except InputError as fault:
            if not self._scheme.quantities:
                raise
            raise SolverError(f"The run stops at t = {self.time:.6g}: {fault}") from None

    @abstractmethod
    def check_regular(self) -> None:
        """Stop short of a singularity, and take note of what the user should know."""

    def current(self) -> Spectrum:
        return self._frame(self.time, self.space, self.y)

    def state(self) -> GalerkinState:
        space = self.space
        series = stored(space.basis, space.edges, self.series)
        return GalerkinState(
            time=self.time,
            steps=self.steps,
            rejected=self.rejected,
            y=np.concatenate([series.ravel(), self.y[space.budget], self.y[space.scalars]]),
            h=self.control.wanted,
            frames=len(self.frames),
            edges=self.mesh.edges,
            ranks=self.mesh.ranks,
            carry=self._carry,
            tolerance=self.settings.tolerance,
            degree=self.settings.degree,
            threshold=self.refinement.threshold,
        )

    @abstractmethod
    def _advance(self) -> None: ...

    @abstractmethod
    def _collisions(self, time: float, space: Space, state: Array) -> Array:
        """The part of the rate that moves energy along ω."""

    @abstractmethod
    def _save_start(self) -> None: ...

    def _begin(self, past: Solution | None) -> None:
        """From the initial data, or from where an earlier run stopped."""
        if past and isinstance(past.state, GalerkinState):
            self._resume(past, past.state)
            return
        mesh = self._first_mesh()
        self._project(mesh.changed(np.empty(0, int), extend=mesh.octave()))
        while finer := self._finer(self._with_flux(self.sample()), 1.0):
            self._project(finer)  # the first mesh must also hold the derivatives and the flux
        self._save_start()
        self._record()

    def _with_flux(self, sample: Sample) -> Sample:
        """With the collisions' rate, scaled so that its weighted error is that of the flux."""
        rates = self.space.series(self._collisions(self.time, self.space, self.y))
        energies = self.space.elements.integrals[1]
        peak = np.abs((energies * rates).sum(axis=1).cumsum()).max()
        peak += WEAK * abs(np.vdot(energies, self.series)) / self.problem.end + TINY
        scaled = rates * (energies[:, 0] / peak / sample.weights)[:, None]
        return sample._replace(series=np.concatenate([sample.series, scaled[None]]))

    def _resume(self, past: Solution, state: GalerkinState) -> None:
        self._restore(past, state)
        self.control.wanted, self._carry = state.h, state.carry
        first = self._first_mesh()
        space = self._space_of(mesh := replace(first, edges=state.edges, ranks=state.ranks))
        y = np.pad(state.y, (0, space.unknowns - len(state.y)))
        y[space.spectrum] = restored(space.basis, space.edges, space.series(y)).ravel()
        self.weights.raise_floor(past.history[:, 1].max())
        self.place(mesh, y, space)
        if not self.series.any():  # its cells are arbitrary
            self.regrid(first)
        # A later end may bring a source that the stored mesh has not seen.
        mesh, permanent = self.mesh, first.edges[first.ranks == 0]
        edges = np.union1d(mesh.edges, permanent)
        kept = np.isin(edges, permanent) | np.isin(edges, np.intersect1d(mesh.edges, first.lattice))
        self.regrid(replace(mesh, edges=edges, ranks=1 - kept))

    def _finer(self, end: Sample, limit: float) -> Mesh | None:
        """A mesh on which to take a step again, if its `end` has errors above the `limit`."""
        needed = self.refinement.needed(self.mesh, end, limit)
        return self.refinement.changed(self.mesh, end) if needed else None

    def _end_of(self, length: float, stop: float | None) -> tuple[float, list[tuple[float, float]]]:
        """The time after a step that may reach a `stop`; and the saved times in it, with their
        shares of it. Near a blow-up, steps can be shorter than the spacing of doubles at t."""
        elapsed = length + self._carry
        time = stop or min(self.time + elapsed, np.nextafter(self._window()[1], 0))
        due = [
            (each, 1.0 if each == stop else min(((each - self.time) - self._carry) / length, 1.0))
            for each in self._due(time)
        ]
        self._carry = 0.0 if stop else elapsed - (time - self.time)
        return time, due

    def _collapsed(self) -> Unresolved:
        return Unresolved(
            f"The time step collapsed at t = {self.time:.6g}: the solution is singular there. "
            "Check the kernels and the forcing."
        )

    def _record(self) -> None:
        by_cell = (self.space.elements.integrals[1:] * self.series).sum(axis=2)
        self.history.append(np.append(self.time, by_cell.sum(axis=1)))
        if by_cell[0].max() > _LARGEST:
            raise SolverError(
                f"The energy grows without bound: it passes {_LARGEST:g} at t = {self.time:.6g}. "
                "Check the sign of forcing.damping, or lower time.end."
            )
        largest = max(np.abs(by_cell[0]).max(), self.weights.least[1])
        if -by_cell[0].min() > 0.1 * largest + 1e3 * self.weights.floor:
            raise Unresolved(
                f"The grid no longer resolves the solution at t = {self.time:.6g}: a cell's energy "
                "is far below zero. Remove or refine method.edges, or raise method.max_cells."
            )

    def _keep(self, frame: Spectrum) -> None:
        """Save a frame, unless a moment is negative or the outflow falls beyond the tolerance."""
        if self.frames:
            history = np.array(self.history)[:, 1:]
            largest = np.append(self.frames[0].moments()[0], history.max(axis=0))
            floors = self.weights.floor * float(frame.edges[-1]) ** np.arange(-1, 3)
            noise = self.settings.tolerance * np.maximum(largest, self.weights.least) + floors
            place = self.problem.ledger[OUTFLOW]
            faults = [f"M{order} is negative" for order in np.flatnonzero(frame.moments() < -noise)]
            if self.frames[-1].ledger[place] - frame.ledger[place] > noise[1]:
                faults.append("the outflow falls")
            if faults:
                raise Unresolved(
                    f"The grid no longer resolves the solution at t = {frame.time:.6g}: "
                    f"{faults[0]}. Remove or refine method.edges, or tighten method.tolerance."
                )
        self.frames.append(frame)

    def _frame(self, time: float, space: Space, state: Array, flux: bool = True) -> Spectrum:
        rate = self._collisions(time, space, state) if flux else 0 * state
        scalars = dict(zip(space.names, state[space.scalars].tolist(), strict=True))
        series = space.series(state), space.series(rate)
        return Series(time, space.edges, *series, state[space.budget], space.basis, scalars)
