"""A run of the Galerkin scheme in time, however it steps: its start, its frames and its state."""

from abc import abstractmethod
from collections.abc import Sequence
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
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Spaces
from triwave.schemes.galerkin.weights import Emphasis, Weights
from triwave.solution.distance import WEAK
from triwave.solution.records import GalerkinState
from triwave.solution.solution import Solution
from triwave.solution.spectra import Spectrum
from triwave.solvers.meshed import MeshedRun
from triwave.stepping.control import StepControl
from triwave.stepping.events import Approach

MOST_TRIES = 200  # of one step; at a tenth each, that spans the range of doubles
SHORTEST = 1e-9  # of the time: a formula that fails within so short a step fails in the solution
_LARGEST = 1e120  # the operator squares the energy, which must not overflow


class TimedRun(MeshedRun):
    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        emphasis: Sequence[Emphasis] | None = None,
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
        return self._frame(self.time, self.spaces, self.y)

    def state(self) -> GalerkinState:
        y = self.y.copy()
        for space, series in zip(self.spaces.parts, self.spaces.series(y), strict=True):
            series[...] = stored(space.basis, space.edges, series)
        return GalerkinState(
            time=self.time,
            steps=self.steps,
            rejected=self.rejected,
            y=y,
            h=self.control.wanted,
            frames=len(self.frames),
            edges=np.concatenate([mesh.edges for mesh in self.meshes]),
            ranks=np.concatenate([mesh.ranks for mesh in self.meshes]),
            carry=self._carry,
            tolerance=self.settings.tolerance,
            degree=self.settings.degree,
            threshold=self.refinement.threshold,
        )

    @abstractmethod
    def _advance(self) -> None: ...

    @abstractmethod
    def _collisions(self, time: float, spaces: Spaces, state: Array) -> Array:
        """The part of the rate that moves energy along ω."""

    @abstractmethod
    def _save_start(self) -> None: ...

    def _begin(self, past: Solution | None) -> None:
        """Start from the initial data, or from where an earlier run stopped."""
        if past and isinstance(past.state, GalerkinState):
            self._resume(past, past.state)
            return
        none = np.empty(0, int)
        self._project([mesh.changed(none, extend=mesh.octave()) for mesh in self._first_meshes()])
        # The first meshes must also hold the derivatives and the flux.
        while any(finer := self.finer(self.samples(self._scaled_flux()))):
            self._project([new or old for new, old in zip(finer, self.meshes, strict=True)])
        self._save_start()
        self._record()

    def _scaled_flux(self) -> Array:
        """The collisions' rate, scaled so that its weighted error is that of the flux."""
        spaces, rate = self.spaces, self._collisions(self.time, self.spaces, self.y)
        for space, rates, series, weights in zip(
            spaces.parts, *map(spaces.series, (rate, self.y, self.w)), strict=True
        ):
            energies = space.elements.integrals[1]
            peak = np.abs((energies * rates).sum(axis=1).cumsum()).max()
            peak += WEAK * abs(np.vdot(energies, series)) / self.problem.end + TINY
            rates *= (energies[:, 0] / peak / weights[:, 0])[:, None]
        return rate

    def _resume(self, past: Solution, state: GalerkinState) -> None:
        self._restore(past, state)
        self.control.wanted, self._carry = state.h, state.carry
        firsts, starts = self._first_meshes(), np.flatnonzero(np.diff(state.edges) < 0) + 1
        kept = zip(firsts, *(np.split(x, starts) for x in (state.edges, state.ranks)), strict=True)
        meshes = [replace(first, edges=edges, ranks=ranks) for first, edges, ranks in kept]
        spaces = self._spaces_of(meshes)
        y = np.pad(state.y, (0, spaces.unknowns - len(state.y)))
        for space, series in zip(spaces.parts, spaces.series(y), strict=True):
            series[...] = restored(space.basis, space.edges, series)
        for weights, largest in zip(self.weights, self.largest_moments(), strict=True):
            weights.raise_floor(largest[0])
        self.place(meshes, y, spaces)
        if self.is_empty:  # its cells are arbitrary
            self.regrid(firsts)
        # A later end may bring a source that the stored mesh has not seen.
        self.regrid([_with_permanent(*each) for each in zip(self.meshes, firsts, strict=True)])

    def largest_moments(self) -> Array:
        """M1 to M3 of each population, at their largest so far."""
        return np.reshape(np.array(self.history)[:, -3 * len(self.weights) :].max(axis=0), (-1, 3))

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
        moments = []
        for weights, (space, y) in zip(self.weights, self.spaces.each(self.y), strict=True):
            by_cell = (space.elements.integrals[1:] * space.series(y)).sum(axis=2)
            self._check_energies(by_cell[0], weights)
            moments.append(by_cell.sum(axis=1))
        self.history.append(np.hstack([self.time, sum(moments), *moments * self.problem.named]))

    def _check_energies(self, by_cell: Array, weights: Weights) -> None:
        if by_cell.max() > _LARGEST:
            raise SolverError(
                f"The energy grows without bound: it passes {_LARGEST:g} at t = {self.time:.6g}. "
                "Check the sign of forcing.damping, or lower time.end."
            )
        largest = max(np.abs(by_cell).max(), weights.least[1])
        if -by_cell.min() > 0.1 * largest + 1e3 * weights.floor:
            raise Unresolved(
                f"The grid no longer resolves the solution at t = {self.time:.6g}: a cell's energy "
                "is far below zero. Remove or refine method.edges, or raise method.max_cells."
            )

    def _keep(self, frame: Spectrum) -> None:
        """Save a frame, unless a moment is negative or the outflow falls beyond the tolerance."""
        reached = self.largest_moments() if self.frames else np.empty((0, 3))
        for population, later in zip(self.problem.populations, reached, strict=False):
            weights, name = self.weights[population.place], population.name
            first, last, now = (x.part(name) for x in (self.frames[0], self.frames[-1], frame))
            largest = np.append(first.moments()[0], later)
            floors = weights.floor * float(now.edges[-1]) ** np.arange(-1, 3) + weights.noise
            noise = self.settings.tolerance * np.maximum(largest, weights.least) + floors
            place = population.ledger[OUTFLOW]
            faults = [f"M{order} is negative" for order in np.flatnonzero(now.moments() < -noise)]
            if last.ledger[place] - now.ledger[place] > noise[1]:
                faults.append("the outflow falls")
            if faults:
                raise Unresolved(
                    f"The grid no longer resolves {name or 'the solution'} at t = {now.time:.6g}: "
                    f"{faults[0]}. Remove or refine method.edges, or tighten method.tolerance."
                )
        self.frames.append(frame)

    def _frame(self, time: float, spaces: Spaces, state: Array) -> Spectrum:
        return self._frames.of(time, spaces, state, self._collisions(time, spaces, state))


def _with_permanent(mesh: Mesh, first: Mesh) -> Mesh:
    """The mesh with the permanent edges of the `first` one."""
    permanent = first.edges[first.ranks == 0]
    edges = np.union1d(mesh.edges, permanent)
    kept = np.isin(edges, permanent) | np.isin(edges, np.intersect1d(mesh.edges, first.lattice))
    return replace(mesh, edges=edges, ranks=1 - kept)
